"""Everything that the default method's kernels read and write, allocated once."""

from typing import NamedTuple

import numpy as np

from ...numerics.randomness import Counter
from ...numerics.records import new_record, new_rows
from ...numerics.summary import HISTOGRAM_BINS, HISTOGRAM_COPIES
from .. import response
from ..model import Model, unit_pilot
from ..settings import Settings


class State(Counter):
    """The fields of the record with what all particles share."""

    noise: float  # the noise power
    noise_dof: float  # the degrees of freedom behind that estimate
    unit: float  # the power that the likelihood takes for the noise
    peak: float  # the strongest recent slot's energy
    misfit: float  # a running sum: the share of the signal that no plane wave explains
    misfit_weight: float
    offset_turns: float  # the carrier's frequency offset, per sample
    step_scale: float  # the motion's measured step over aoa_step_deg
    evidence: float  # recent log-likelihood ratio of a signal over noise
    lag: float  # slots from a beam's choice until it is in force, beyond the first
    beam_id: int
    locked: bool
    searching: bool


class Cloud(NamedTuple):
    """The particles: one row (S,) for each quantity."""

    aoa_deg: np.ndarray
    rate_deg: np.ndarray  # per slot
    level: np.ndarray  # the whole array's amplitude, in units of the noise
    level_variance: np.ndarray
    presence: np.ndarray  # the probability that a signal is there
    weight: np.ndarray


class Notes(NamedTuple):
    """What one stage of a slot leaves for the next: rows (S,) again."""

    steps: np.ndarray  # each particle's standard normal step
    beam: np.ndarray  # the amplitude gain of the beam in force, relative to the whole array's
    explained: np.ndarray  # the slot's energy along the particle's wave
    expected: np.ndarray  # the amplitude that the particle foretold
    variance: np.ndarray  # of that
    innovation: np.ndarray  # the measured amplitude less the expected one
    error: np.ndarray  # the variance of that measurement
    likelihood: np.ndarray
    spare: np.ndarray  # holds nothing from one kernel to the next


class Workspace(NamedTuple):
    """Memory that lasts for a tracker's life."""

    model: np.ndarray  # (1,) Model
    state: np.ndarray  # (1,) State
    aperture: response.Aperture
    cloud: Cloud
    notes: Notes
    indices: np.ndarray  # (S + 1,) scratch
    histogram: np.ndarray  # scratch for `fill_histogram`


class SlotSpace(NamedTuple):
    """Memory whose size depends on the slot's D snapshots of C channels."""

    samples: np.ndarray  # (2, D, C) planar
    channel_scale: np.ndarray  # (C,) whitens the channels' noise
    vectors: np.ndarray  # (2, 2, C) scratch, planar
    terms: np.ndarray  # scratch for `response.receive`
    covariance: np.ndarray  # (C, C) if there are more snapshots than channels, and no pilot
    pilot: np.ndarray  # (D,) of unit energy, or empty
    transform: np.ndarray  # (2, bins, C) planar, with a pilot
    twiddles: np.ndarray  # (bins / 2,)
    spectra: np.ndarray  # (2, bins): this slot's, and the running sum


def new_workspace(settings: Settings) -> Workspace:
    """Allocate."""
    count = settings.num_particles
    return Workspace(
        model=new_record(Model),
        state=new_record(State),
        aperture=response.new_aperture(settings),
        cloud=Cloud(*new_rows(len(Cloud._fields), count)),
        notes=Notes(*new_rows(len(Notes._fields), count)),
        indices=np.zeros(count + 1, np.uint32),
        histogram=np.zeros(HISTOGRAM_COPIES * HISTOGRAM_BINS, np.float32),
    )


def new_slot_space(settings: Settings, slot_len: int) -> SlotSpace:
    """Allocate for slots of ``slot_len`` snapshots."""
    channels, pilot = settings.array.num_channels, settings.pilot
    # At least two bins per resolution cell, for the interpolation of a peak.
    bins = 0 if pilot is None else 1 << (2 * slot_len - 1).bit_length()
    side = channels if pilot is None and slot_len > channels else 0
    rows = min(slot_len, channels) if pilot is None else 1
    return SlotSpace(
        samples=np.zeros((2, slot_len, channels), np.float32),
        channel_scale=np.zeros(channels, np.float32),
        vectors=np.zeros((2, 2, channels), np.float32),
        terms=np.zeros((2, response.terms_length(settings, rows)), np.float32),
        covariance=np.zeros((side, side), np.complex128),
        pilot=unit_pilot(settings),
        transform=np.zeros((2, bins, channels), np.float32),
        twiddles=np.exp(-2j * np.pi * np.arange(bins // 2) / max(bins, 1)).astype(np.complex64),
        spectra=np.zeros((2, bins), np.float32),
    )
