"""A beam across one of its widths, for any shape: what it covers, and what it tells."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import dirichlet
from ...numerics.jit import kernel, scalar
from .aperture import Side

# A search starts at this spread, in distances from the whole array's peak to its first null: there the paper's rule
# asks for about a quarter of the elements. Small arrays never spread that far, so there is a limit in the cosine too.
SEARCH_WIDTHS, SEARCH_COSINE = 1.8, 0.25


@kernel
def cosine_spread(side: Side, spreads_deg: tuple[float, float]) -> float:
    """The standard deviation of the cosine for those of both angles, to second order so that it holds at endfire."""
    aoa, second = math.radians(min(spreads_deg[0], 60.0)), math.radians(min(spreads_deg[1], 60.0))
    second_order = 0.7 * (side.aoa_curving * aoa**2 + side.second_curving * second**2)
    return math.sqrt((side.per_aoa * aoa) ** 2 + (side.per_second * second) ** 2 + second_order**2)


@kernel
def is_too_spread(side: Side, spreads_deg: tuple[float, float], step_deg: float, count: float) -> bool:
    """Tell whether a beam of ``count`` elements cannot cover such a spread. One slot's motion never counts as that."""
    limit = min(SEARCH_WIDTHS / (4 * count * side.spacing), SEARCH_COSINE)
    return bool(cosine_spread(side, spreads_deg) > max(limit, 2 * math.radians(step_deg)))


@scalar
def amplitude_at(nulls: f32, count: f32) -> f32:
    """The amplitude gain of ``count`` elements over its peak, so many distances to the first null beside that."""
    turns = nulls / count
    return abs(dirichlet(turns - np.floor(turns + f32(0.5)), count)) / count


@kernel
def phase_information(side: Side, count: int) -> float:
    """What the channels' phases tell of the angle: Fisher's information per unit of SNR and square null distance."""
    group, first = side.num_elements // side.num_channels, (side.num_elements - count) // 2
    variance = 0.0
    for channel in range(first // group, (first + count - 1) // group + 1):
        low, high = max(channel * group, first), min((channel + 1) * group, first + count)
        variance += (high - low) / count * ((low + high - count) / 2 - first) ** 2
    return 2 * math.tau**2 * variance / count**2


@kernel
def bias_deg(side: Side, per_radian: float, channels: float, unexplained: float) -> float:
    """An angle's error if an ``unexplained`` power, relative to the wave's, falls on independent ``channels``.

    The wave's amplitude and angle take 1.5 of them. One more is Student's allowance for a power that is judged from
    so few.
    """
    cosine = math.sqrt(unexplained / (2 * side.bending * max(channels - 2.5, 1.0)))
    # Near endfire the angle goes with the root of the cosine's error.
    return math.degrees(cosine / math.sqrt(per_radian**2 + cosine / 2 + 1e-12))
