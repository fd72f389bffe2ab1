"""The uniform line's beams: from a direction and a width to weights."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import cos_turns, dirichlet, sin_turns
from ...numerics.jit import kernel, scalar
from .aperture import Aperture, Layout

ROOT = 1.165  # of tan x = 2x: the paper's equation 20
# A search starts at this spread, in distances from the whole array's peak to its first null: there the paper's rule
# asks for about a quarter of the elements. Small arrays never spread that far, so there is a limit in cos(aoa) too.
SEARCH_WIDTHS, SEARCH_COSINE = 1.8, 0.25
# A codebook entry may have this many times the elements that are asked for, as widths come in octaves.
CODEBOOK_SLACK = 1.4


@kernel
def active_elements(layout: Layout, aoa_deg: float, error_deg: float) -> int:
    """The paper's M_k of equation 15, for any spacing, held within the layout's limits.

    The equation is infinite for an error of 0, and wherever an angle and its neighbour mirror each other in the axis.
    """
    aoa, error = math.radians(aoa_deg), math.radians(min(error_deg, 90.0))
    above = max(abs(math.cos(aoa) - math.cos(aoa + error)), 1e-12)
    below = max(abs(math.cos(aoa) - math.cos(aoa - error)), 1e-12)
    count = ROOT / (2 * math.pi * layout.spacing) * (1 / above + 1 / below)
    return int(min(max(count + 0.5, layout.fewest), layout.most))


@kernel
def _cosine_spread(aoa_deg: float, spread_deg: float) -> float:
    """The standard deviation of cos(aoa), to second order so that it holds at endfire."""
    spread = math.radians(min(spread_deg, 60.0))
    return spread * math.hypot(math.sin(math.radians(aoa_deg)), 0.7 * spread * math.cos(math.radians(aoa_deg)))


@kernel
def is_too_spread(layout: Layout, aoa_deg: float, spread_deg: float, step_deg: float) -> bool:
    """Tell whether no one beam covers such a spread. What the motion adds in one slot never counts as that."""
    limit = min(SEARCH_WIDTHS / (layout.most * layout.spacing), SEARCH_COSINE)
    return bool(_cosine_spread(aoa_deg, spread_deg) > max(limit, 2 * math.radians(step_deg)))


@kernel
def _steer(layout: Layout, gain_turns: np.ndarray, cosine: float, first: int, count: int, weights: np.ndarray) -> None:
    """Write ``weights`` (M,) that point ``count`` elements from ``first`` at cos(angle) = ``cosine``.

    ``gain_turns`` (M,) is each element's own phase. The shifters' step is applied, so these are the true weights.
    """
    slope, steps = layout.spacing * cosine, layout.phase_steps
    for n in range(weights.size):
        weights[n] = 0
    enabled, own = weights[first:], gain_turns[first:]
    for n in range(count):
        turns = slope * (first + n) + own[n]
        turns = np.floor(turns * steps + 0.5) / steps if steps > 0 else turns
        fraction = f32(turns - np.floor(turns))
        enabled[n] = complex(cos_turns(fraction), sin_turns(fraction))


@kernel
def steer_from_edge(aperture: Aperture, aoa_deg: float, count: int) -> None:
    """The paper's w = a(φ, M_k): elements 0..count-1 stay on, and element 0 is the phase reference."""
    layout = aperture.layout[0]
    layout.count, layout.steer_cosine = count, math.cos(math.radians(aoa_deg))
    layout.slope = layout.spacing * layout.steer_cosine
    _steer(layout, aperture.gain_turns, layout.steer_cosine, 0, count, aperture.weights)


@kernel
def _best_entry(aperture: Aperture, cosine: float, cosine_spread: float, most: float) -> int:
    """The codebook entry with the best expected gain, for a cos(aoa) that is normal with this mean and spread.

    Only entries of up to ``most`` elements compete, or else the widest: on average the narrowest beam always gains
    most, also when it mostly misses. An entry's gain is a polynomial in z, so its mean needs only each E[z**lag].
    """
    elements, moments, patterns, entries = (
        aperture.weights.size,
        aperture.polynomial,
        aperture.patterns,
        aperture.entries,
    )
    for lag in range(elements):
        phase = 2 * math.pi * aperture.layout[0].spacing * lag
        decay = math.exp(-min(0.5 * (phase * cosine_spread) ** 2, 40.0))
        moments[0, lag], moments[1, lag] = decay * math.cos(phase * cosine), decay * math.sin(phase * cosine)
    fewest = elements
    for index in range(entries.size):
        fewest = min(fewest, entries[index].count)
    best, best_gain = 0, f32(-1)
    for index in range(entries.size):
        if entries[index].count <= max(most, fewest):
            gain = f32(0)
            for lag in range(elements):
                gain += patterns[index, lag].real * moments[0, lag] - patterns[index, lag].imag * moments[1, lag]
            if gain > best_gain:
                best, best_gain = index, gain
    return best


@kernel
def form_beam(aperture: Aperture, aoa_deg: float, spread_deg: float, count: int, lean: float) -> None:
    """Make the newest beam from the middle ``count`` elements, or take the codebook's best for this spread.

    It points beside ``aoa_deg`` by ``lean`` times the distance from its peak to its first null.
    """
    layout = aperture.layout[0]
    cosine = math.cos(math.radians(aoa_deg)) + lean / (count * layout.spacing)
    layout.steer_cosine, layout.count = cosine, count
    if aperture.entries.size == 0:
        _steer(layout, aperture.gain_turns, cosine, (layout.num_elements - count) // 2, count, aperture.weights)
        return
    most = min(CODEBOOK_SLACK * count, layout.most)
    layout.index = _best_entry(aperture, cosine, _cosine_spread(aoa_deg, spread_deg), most)
    layout.steer_cosine = aperture.entries[layout.index].peak_cosine
    for n in range(layout.num_elements):
        aperture.weights[n] = aperture.codebook[layout.index, n]


@kernel
def look_away(layout: Layout, aoa_deg: float) -> float:
    """The lean that puts a far null of the narrowest beam on ``aoa_deg``."""
    return -math.copysign(layout.most // 2, 90 - aoa_deg)


@kernel
def in_nulls(layout: Layout, aoa_deg: float, spread_deg: float) -> float:
    """A spread that, times a beam's count of elements, is in distances from its peak to its first null."""
    return float(layout.spacing * _cosine_spread(aoa_deg, spread_deg))


@scalar
def amplitude_at(nulls: f32, count: f32) -> f32:
    """The amplitude gain of ``count`` elements over its peak, so many distances to the first null beside that."""
    turns = nulls / count
    return abs(dirichlet(turns - np.floor(turns + f32(0.5)), count)) / count


@kernel
def phase_information(layout: Layout, count: int) -> float:
    """What the channels' phases tell of the angle: Fisher's information per unit of SNR and square null distance."""
    group, first = layout.num_elements // layout.num_channels, (layout.num_elements - count) // 2
    variance = 0.0
    for channel in range(first // group, (first + count - 1) // group + 1):
        low, high = max(channel * group, first), min((channel + 1) * group, first + count)
        variance += (high - low) / count * ((low + high - count) / 2 - first) ** 2
    return 2 * math.tau**2 * variance / count**2


@kernel
def bias_deg(layout: Layout, aoa_deg: float, stray: float) -> float:
    """By how much an angle errs if a ``stray`` signal, relative to the wave's, falls on the channels at random."""
    cosine = math.sqrt(stray / (2 * layout.bending * max(layout.num_channels - 1.5, 1.0)))
    # Near endfire the angle goes with the root of the cosine's error.
    return math.degrees(cosine / math.sqrt(math.sin(math.radians(aoa_deg)) ** 2 + cosine / 2 + 1e-12))
