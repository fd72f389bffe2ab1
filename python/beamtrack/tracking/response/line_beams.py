"""The uniform line's beams: from a direction and a width to weights."""

import math

import numpy as np
from numba.extending import register_jitable
from numpy import float32 as f32

from ...numerics.jit import kernel
from .aperture import Aperture, Layout, shifter, take_entry, widest_allowed
from .patterns import look_at

ROOT = 1.165  # of tan x = 2x: the paper's equation 20

# A quadratic phase that reaches so many turns at the ends, for each time that the beam is to be wider, comes closest to
# the pattern of as many times fewer elements.
SPOILING_TURNS = 0.155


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


@register_jitable
def spoiling_turns(wider: float) -> float:
    """The quadratic phase at a line's ends that makes its beam so many times ``wider``."""
    return SPOILING_TURNS * math.sqrt(max(wider**2 - 1 / wider**2, 0.0))


@kernel
def _steer(aperture: Aperture, cosine: float, first: int, count: int, end_turns: float) -> None:
    """Make the newest beam from ``count`` elements from ``first`` on, pointed at cos(angle) = ``cosine``.

    A quadratic phase, which reaches ``end_turns`` at both ends, widens it.
    """
    layout, weights = aperture.layout[0], aperture.weights
    layout.count, layout.slope = count, layout.spacing * cosine
    layout.steer_deg = math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))
    for n in range(weights.size):
        weights[n] = 0
    enabled, own, slope, steps = weights[first:], aperture.gain_turns[first:], layout.slope, layout.phase_steps
    for n in range(count):
        enabled[n] = shifter(slope * (first + n) + own[n] + end_turns * ((2 * n + 1) / count - 1) ** 2, steps)


@kernel
def steer_from_edge(aperture: Aperture, aoa_deg: float, count: int) -> None:
    """The paper's w = a(φ, M_k): elements 0..count-1 stay on, and element 0 is the phase reference."""
    _steer(aperture, math.cos(math.radians(aoa_deg)), np.int64(0), count, 0.0)


@kernel
def _best_entry(aperture: Aperture, cosine: float, cosine_spread: float, most: float) -> int:
    """The entry of up to ``most`` elements with the best expected gain, for a cos(aoa) of this mean and spread.

    An entry's gain is a polynomial in z, so its mean needs only each E[z**lag].
    """
    elements, moments, patterns = aperture.weights.size, aperture.shape.polynomial, aperture.shape.patterns
    for lag in range(elements):
        phase = 2 * math.pi * aperture.layout[0].spacing * lag
        decay = math.exp(-min(0.5 * (phase * cosine_spread) ** 2, 40.0))
        moments[0, lag], moments[1, lag] = decay * math.cos(phase * cosine), decay * math.sin(phase * cosine)
    best, best_gain = 0, f32(-1)
    for index in range(aperture.entries.size):
        if aperture.entries[index].count <= most:
            gain = f32(0)
            for lag in range(elements):
                gain += patterns[index, lag].real * moments[0, lag] - patterns[index, lag].imag * moments[1, lag]
            if gain > best_gain:
                best, best_gain = index, gain
    return best


@kernel
def face(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Bring the side up to date for this direction."""
    side, aoa = aperture.sides[0], math.radians(angles_deg[0])
    side.per_aoa, side.aoa_curving = -math.sin(aoa), math.cos(aoa)


@kernel
def form_beam(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Make the newest beam as wide as the side asks, or take the best of its book."""
    side = aperture.sides[0]
    cosine = math.cos(math.radians(angles_deg[0])) + side.dither / (side.count * side.spacing)
    if aperture.layout[0].has_patterns:
        look_at(aperture, angles_deg[0], 1.0 if abs(side.dither) < 1 else -1.0)
    elif aperture.entries.size:
        take_entry(aperture, _best_entry(aperture, cosine, side.spread, widest_allowed(aperture, side.count)))
    elif aperture.layout[0].transmits:
        _steer(aperture, cosine, np.int64(0), side.num_elements, spoiling_turns(side.num_elements / side.count))
    else:
        _steer(aperture, cosine, (side.num_elements - side.count) // 2, side.count, 0.0)
