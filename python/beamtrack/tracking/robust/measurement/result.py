"""What every kind of measurement gives the filter."""

from typing import NamedTuple

from ....numerics.jit import kernel
from ... import response


class Reduced(NamedTuple):
    """A slot or a reading as a few rows. Their energies are shares of ``scale``, so that float32 holds any input."""

    rows: response.Rows  # with no live channel if the slot is missed
    scale: float
    energy: float  # of the whole slot, of which a pilot's row holds a part
    eigenvalue: float  # the most that any spatial signature explains
    quietest: float  # the noise power by the channel that the others predict best, which leaves a second source out
    snapshots: float  # the independent samples of noise in each channel,
    signal_snapshots: float  # and in what a direction explains: 1 after the pilot's correlation
    fading: float  # the relative variance of the amplitude that is new in each slot


class Measurement(NamedTuple):
    """The likelihood's parameters for one slot. Its energies have the unit in which the noise has a power of 1."""

    dof: float  # K
    tail_dof: float  # of Student's tail
    level_scale: float  # turns a level into the amplitude of the slot
    is_digital: bool  # the slot hears every direction, and has slopes
    edge: float  # the amplitude gain at which the beam's main lobe ends
    best: float  # the most energy that any direction explains
    temperature: float  # by which the differences in energy between directions overstate their evidence
    sharpness: float  # the factor on a lobe's curvature that gives the precision of its peak
    fading: float


@kernel
def missed(rows: response.Rows) -> Reduced:
    """A slot that holds nothing."""
    return Reduced(response.Rows(rows.samples, 1, 0.0, rows.scales, 0), 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0)
