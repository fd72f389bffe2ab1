"""An array as the kernels hold it: its elements, its channels and its newest beam."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import cos_turns, sin_turns
from ...numerics.jit import kernel, scalar
from ...numerics.records import new_rows
from ...numerics.vectors import fill
from .manifold import Manifold

# Every direction is taken to have at least this share of the mean gain, which keeps 0 / 0 out of the nulls.
NULL_DEPTH = 1e-3
# Real elements differ from their model by this share of their power: about 1 dB and 8 degrees.
ELEMENT_ERROR = 0.03
# A real beam's amplitude differs by this share from its table (0.5 dB).
PATTERN_ERROR = 0.06

# At endfire a lobe is flat to second order. It is taken to be as curved as where sin(aoa) is this.
ENDFIRE_SINE = 0.1


class Layout:
    """The fields of `Aperture.layout`."""

    num_elements: int
    num_channels: int
    is_digital: bool  # every element has a channel, so every slot hears every direction
    has_patterns: bool  # the array is known only by its beams' measured gains
    transmits: bool  # each element has an amplifier, which a wide beam keeps on
    independent: float  # channels, in diffuse multipath
    fewest: int  # enabled elements
    most: int
    phase_steps: float  # of the shifters in a turn; 0 if they are continuous
    spacing: float
    lobe_deg: float  # the least width of the lobe in which a digital array's slot gives slopes; 0 on any other
    pattern_edge: float  # the amplitude gain under which a measured pattern counts as not hearing a direction
    pattern_error: float  # the relative variance of a beam's amplitude around its model
    sidelobe_gain: float  # the mean one, if a beam has half of its power in them
    error_gain: float  # the power gain that the elements' errors add to any beam in any direction
    # The newest beam:
    count: int
    index: int  # in the codebook, or -1
    steer_deg: float
    steer_elevation_deg: float
    slope: float  # of a line's phases, in turns per element, which a retune does not change


class Side:
    """The fields of `Aperture.sides`: the array as a uniform line, across one of a beam's two widths.

    A direction is known to it by its cosine along that line.
    """

    num_elements: int
    num_channels: int
    fewest: int
    most: int
    spacing: float
    bending: float  # how fast a wave's match falls with the cosine: 1 - bending × error²
    per_aoa: float  # the cosine's change per radian, at the direction that was faced
    per_second: float  # the same for the second angle
    aoa_curving: float  # its negative second derivatives: the cosine itself, or 0 for an angle that it ignores
    second_curving: float
    # What the next beam is to have:
    count: int
    dither: float  # beside the direction, in distances from its peak to its first null
    spread: float  # of the cosine, for which a codebook's entry is chosen


class Aperture(NamedTuple):
    """Memory for an array of M elements, seen from S directions."""

    layout: np.ndarray  # (1,) Layout
    sides: np.ndarray  # one Side for each angle that is tracked
    gains: np.ndarray  # (M,) of the elements
    gain_turns: np.ndarray  # (M,) their phases
    manifold: Manifold  # with the same gains
    weights: np.ndarray  # (M,) the newest beam; in a pair, the transmit weights follow
    codebook: np.ndarray  # (entries, M) weights
    entries: np.ndarray  # (entries,) BookEntry
    patterns: np.ndarray  # (M, PATTERN_POINTS) measured amplitude gains from 0 to 180 degrees; or no rows
    shape: Any  # the named tuple of `line`, `positions` or `pair`


class Matches(NamedTuple):
    """Directions, and how a slot matches each: rows (S,). A pair is for both tracked angles."""

    angles_deg: tuple[np.ndarray, np.ndarray]
    beam: np.ndarray  # the amplitude gain of the beam in force, relative to the whole array's
    explained: np.ndarray  # the slot's energy along the wave
    slopes: tuple[np.ndarray, np.ndarray]  # of that, per degree; on a digital array only
    curvatures: tuple[np.ndarray, np.ndarray]  # of a lobe there, relative to its height
    tie: np.ndarray  # the mixed curvature, over the root of those two
    is_mesh: bool  # the directions are rows of like second angles, which all have the same angles of arrival


def new_matches(aoa_deg: np.ndarray, second_deg: np.ndarray, *, is_mesh: bool = False) -> Matches:
    """Allocate for the directions in these rows."""
    beam, explained, tie, *rest = new_rows(7, aoa_deg.size)
    return Matches((aoa_deg, second_deg), beam, explained, (rest[0], rest[1]), (rest[2], rest[3]), tie, is_mesh)


class Rows(NamedTuple):
    """A slot, reduced to a few rows with the same covariance."""

    samples: np.ndarray  # (2, used or more, C) planar
    used: int
    energy: float
    scales: np.ndarray  # (C,) what whitened the channels' noise
    live: int  # channels with an enabled element


class BookEntry:
    """The fields of `Aperture.entries`."""

    count: int  # enabled elements
    energy: float  # of its weights
    peak_deg: float
    peak_elevation_deg: float


@kernel
def scale_channels(gains: np.ndarray, in_force: np.ndarray, channel_scale: np.ndarray) -> int:
    """Write the factor that gives each channel the noise of one element, and return how many channels are live."""
    group, live = in_force.size // channel_scale.size, 0
    for channel in range(channel_scale.size):
        enabled = 1.0 if gains[channel] != 0 else 0.0
        if group > 1:
            enabled = 0.0
            for n in range(channel * group, (channel + 1) * group):
                enabled += in_force[n].real ** 2 + in_force[n].imag ** 2
        channel_scale[channel] = 1 / math.sqrt(enabled) if enabled else 0.0
        live += enabled > 0
    return live


@kernel
def active_share(aperture: Aperture, in_force: np.ndarray) -> float:
    """Of the elements."""
    active = 0
    for weight in in_force:
        active += weight != 0
    return active / in_force.size


@kernel
def whole(aperture: Aperture, k: int) -> Aperture:
    """One array has both of its sides."""
    return aperture


@kernel
def per_unit_gain(explained: np.ndarray, beam: np.ndarray, slot: Rows, elements: int) -> None:
    """Turn bᴴRb into the explained energy bᴴRb / bᴴb, and bᴴb into an amplitude relative to the whole array's."""
    least_gain, least_energy, most = f32(NULL_DEPTH * slot.live), f32(NULL_DEPTH * slot.energy), f32(slot.energy)
    scale = f32(1 / elements)
    for i in range(beam.size):
        gain = max(beam[i], f32(0)) + least_gain
        explained[i] = min((max(explained[i], f32(0)) + least_energy) / gain, most)
        beam[i] = np.sqrt(gain * scale)
    if slot.scales.size == 1:  # any angle explains all of it
        fill(explained, slot.energy)


@scalar
def shifter(turns: float, steps: float) -> complex:
    """The weight that a shifter of so many ``steps`` really gives for this phase."""
    turns = np.floor(turns * steps + 0.5) / steps if steps > 0 else turns
    fraction = f32(turns - np.floor(turns))
    return complex(cos_turns(fraction), sin_turns(fraction))


@kernel
def widest_allowed(aperture: Aperture, count: int) -> float:
    """The elements of the codebook's width that is nearest to a beam of ``count``. No narrower entry may compete.

    On average the narrowest beam always gains most, also when it mostly misses.
    """
    best, least = 1e9, 1e30
    for index in range(aperture.entries.size):
        own = aperture.entries[index].count
        apart = max(own / count, count / own) + 1e6 * own * (own > aperture.layout[0].most)
        if apart < least:
            best, least = float(own), apart
    return best


@kernel
def take_entry(aperture: Aperture, index: int) -> None:
    """Make a codebook entry the newest beam."""
    layout = aperture.layout[0]
    layout.index, layout.steer_deg = index, aperture.entries[index].peak_deg
    layout.steer_elevation_deg = aperture.entries[index].peak_elevation_deg
    for n in range(layout.num_elements):
        aperture.weights[n] = aperture.codebook[index, n]
