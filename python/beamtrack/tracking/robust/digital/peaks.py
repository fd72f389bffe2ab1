"""On a digital array: from each particle's match to the peak of the lobe that it lies on."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....numerics.jit import kernel
from ....numerics.records import new_rows
from ... import response

# A lobe is taken for a parabola up to this share of its width.
REACH_LOBES = 0.5


class Peaks(NamedTuple):
    """The parabola through each direction's energy: rows (S,). A pair is for the angle and the elevation."""

    offsets_deg: tuple[np.ndarray, np.ndarray]  # from the direction to the peak
    curvatures: tuple[np.ndarray, np.ndarray]  # of the energy, with the other angle left free
    rise: np.ndarray  # of the energy, up to the peak


def new_peaks(count: int) -> Peaks:
    """Allocate."""
    rows = new_rows(5, count)
    return Peaks((rows[0], rows[1]), (rows[2], rows[3]), rows[4])


@kernel
def _scale_by_height(relative: np.ndarray, energy: np.ndarray, noise: f32, least: f32, out: np.ndarray) -> None:
    for i in range(energy.size):
        out[i] = relative[i] * max(energy[i] - noise, least)


@kernel
def _along_one(slope: np.ndarray, curvature: np.ndarray, reach: f32, offset_deg: np.ndarray, rise: np.ndarray) -> None:
    for i in range(rise.size):
        offset_deg[i] = min(max(slope[i] / curvature[i], -reach), reach)
        rise[i] = f32(0.5) * curvature[i] * offset_deg[i] * offset_deg[i]


@kernel
def _along_two(matches: response.Matches, reach: f32, out: Peaks) -> None:
    for i in range(out.rise.size):
        first, second, tie = out.curvatures[0][i], out.curvatures[1][i], f32(0.99) * matches.tie[i]
        mixed, free = tie * np.sqrt(first) * np.sqrt(second), f32(1) - tie * tie
        alone, other = matches.slopes[0][i] / first, matches.slopes[1][i] / second
        a = min(max((alone - mixed / first * other) / free, -reach), reach)
        b = min(max((other - mixed / second * alone) / free, -reach), reach)
        out.offsets_deg[0][i], out.offsets_deg[1][i] = a, b
        out.rise[i] = f32(0.5) * (first * a * a + second * b * b) + mixed * a * b
        out.curvatures[0][i], out.curvatures[1][i] = first * free, second * free


@kernel
def find_peaks(matches: response.Matches, axes: int, lobe_deg: float, noise: float, least: float, out: Peaks) -> None:
    """Take one Newton step. A lobe's height is its energy over the ``noise`` that is in it, and at ``least`` that."""
    reach = f32(REACH_LOBES * lobe_deg)
    for k in range(axes):
        _scale_by_height(matches.curvatures[k], matches.explained, f32(noise), f32(least), out.curvatures[k])
    if axes == 1:
        _along_one(matches.slopes[0], out.curvatures[0], reach, out.offsets_deg[0], out.rise)
    else:
        _along_two(matches, reach, out)
