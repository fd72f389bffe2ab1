"""An array as the kernels hold it: its elements, its channels and its newest beam."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays.beam import Beam
from ...numerics.jit import kernel
from ..results import Result


class Layout:
    """The fields of `Aperture.layout`."""

    num_elements: int
    num_channels: int
    fewest: int  # enabled elements
    most: int
    phase_steps: float  # of the shifters in a turn; 0 if they are continuous
    spacing: float
    fewest_wavelengths: float  # the aperture of the widest beam
    lobe_deg: float  # the least width of the lobe in which a slot gives slopes; 0 if it gives none
    bending: float  # how fast a wave's match falls with cos(aoa): 1 - bending × error²
    # The newest beam:
    count: int
    index: int  # in the codebook, or -1
    steer_cosine: float
    slope: float  # in turns per element, which a retune does not change


class Aperture(NamedTuple):
    """Memory for an array of M elements, seen from S directions."""

    layout: np.ndarray  # (1,) Layout
    gains: np.ndarray  # (M,) of the elements
    gain_turns: np.ndarray  # (M,) their phases
    weights: np.ndarray  # (M,) the newest beam
    codebook: np.ndarray  # (entries, M) weights
    patterns: np.ndarray  # (entries, M) each entry's gain, as a polynomial
    entries: np.ndarray  # (entries,) Entry
    polynomial: np.ndarray  # (2, M + 3) scratch, planar
    z_real: np.ndarray  # (S,) scratch: each direction's phase step
    z_imag: np.ndarray
    spare: np.ndarray  # (S,) scratch


class Rows(NamedTuple):
    """A slot, reduced to a few rows with the same covariance."""

    samples: np.ndarray  # (2, used or more, C) planar
    used: int
    energy: float
    scales: np.ndarray  # (C,) what whitened the channels' noise
    live: int  # channels with an enabled element


class Entry:
    """The fields of `Aperture.entries`."""

    count: int  # enabled elements
    peak_cosine: float


@kernel
def scale_channels(gains: np.ndarray, in_force: np.ndarray, channel_scale: np.ndarray) -> int:
    """Write the factor that gives each channel the noise of one element, and return how many channels are live."""
    group, live = in_force.size // channel_scale.size, 0
    for channel in range(channel_scale.size):
        enabled = int(gains[channel] != 0)
        if group > 1:
            enabled = 0
            for n in range(channel * group, (channel + 1) * group):
                enabled += in_force[n] != 0
        channel_scale[channel] = 1 / math.sqrt(enabled) if enabled else 0.0
        live += enabled > 0
    return live


@kernel
def report_beam(aperture: Aperture, result: Result, weights: np.ndarray, mask: np.ndarray) -> None:
    """Copy the newest beam to ``result``, ``weights`` (M,) and ``mask`` (M,)."""
    layout = aperture.layout[0]
    result.steer_deg = math.degrees(math.acos(min(max(layout.steer_cosine, -1.0), 1.0)))
    result.index = layout.index
    for n in range(weights.size):
        weights[n] = aperture.weights[n]
        mask[n] = aperture.weights[n] != 0


def first_beam(aperture: Aperture) -> Beam:
    """The newest beam, before any slot has reported one."""
    layout, weights = aperture.layout[0], aperture.weights.copy()
    steer_deg = math.degrees(math.acos(min(max(layout["steer_cosine"], -1.0), 1.0)))
    return Beam(
        weights, (weights != 0).astype(np.uint8), steer_deg, 0, int(layout["index"]) if layout["index"] >= 0 else None
    )
