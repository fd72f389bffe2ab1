"""Whether a digital array would hear another direction just as it hears the track's."""

import math
from typing import NamedTuple

import numpy as np

from ....numerics.jit import kernel
from ....numerics.records import new_rows
from ... import response
from ..grid import Grid, measure_distances
from .reflections import NEAR_LOBES

# The closer look at a rival direction has so many points, and is repeated so often on a third of the width.
POINTS = 32
ROUNDS = 4
# Multiples of these cover a square evenly (Roberts, 2018).
_STRIDES = (0.7548776662466927, 0.5698402909980532)


class Ambiguity(NamedTuple):
    """This part's memory."""

    points: response.Matches


def new_ambiguity() -> Ambiguity:
    """Allocate."""
    return Ambiguity(response.new_matches(*new_rows(2, POINTS)))


@kernel
def find_alias(
    ambiguity: Ambiguity,
    grid: Grid,
    aperture: response.Aperture,
    spans: np.ndarray,
    wave: response.Rows,
    terms: np.ndarray,
    track_deg: tuple[float, float],
) -> tuple[float, float, float]:
    """The distant direction that is most like the track's unit ``wave``: their squared correlation, and both angles."""
    response.receive(aperture, aperture.weights, wave, terms, grid.matches)
    measure_distances(grid, track_deg[0], track_deg[1])
    best, aoa_deg, elevation_deg, matches = 0.0, 0.0, 0.0, grid.matches
    for g in range(grid.distances.size):
        if matches.explained[g] > best and grid.distances[g] > NEAR_LOBES**2:
            best, aoa_deg, elevation_deg = matches.explained[g], matches.angles_deg[0][g], matches.angles_deg[1][g]
    matches = ambiguity.points
    for turn in range(ROUNDS if best > 0.5 else 0):  # a cell's centre is at least half as good as its best point
        for k in range(2):
            ruler, centre_deg = grid.rulers[k], elevation_deg if k else aoa_deg
            low, high = ruler.low_deg, ruler.low_deg + ruler.count * ruler.pitch_deg
            for i in range(POINTS):
                angle_deg = centre_deg + 2 * ruler.pitch_deg / 3**turn * (
                    i * _STRIDES[k] - math.floor(i * _STRIDES[k]) - 0.5
                )
                matches.angles_deg[k][i] = angle_deg if k == 0 and spans[0].wraps else min(max(angle_deg, low), high)
        response.receive(aperture, aperture.weights, wave, terms, matches)
        for i in range(POINTS):
            if matches.explained[i] > best:
                best, aoa_deg, elevation_deg = matches.explained[i], matches.angles_deg[0][i], matches.angles_deg[1][i]
    return best, aoa_deg, elevation_deg
