"""The beam that is most likely to hear a transmitter that is not detected now."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....numerics.jit import kernel
from ....numerics.records import new_rows
from ....numerics.resampling import choose_parents
from ....numerics.vectors import fill
from ..births import NUM_LEVELS, Births, level_number
from ..grid import Grid, find_cells, measure_distances
from ..level import UNKNOWN_LEVEL, detection_probability, weakest_energy
from ..particles import Cloud
from .under_way import NUM_BEAMS, SEARCH, first_awaited

# So many directions are tried, each with so many widths.
DIRECTIONS = 12
WIDTHS = 4


class Search(NamedTuple):
    """This part's memory, for G cells and S particles."""

    track_mass: np.ndarray  # (NUM_LEVELS, G) the probability that the track is in each cell, and visible
    chances: np.ndarray  # (WIDTHS, G) that a beam of each width finds something there
    awaited: np.ndarray  # (G,) what `mark_awaited` wrote
    cells: np.ndarray  # (S,) the particles'
    candidates: np.ndarray  # (DIRECTIONS + 1,) cells


def new_search(cells: int, particles: int) -> Search:
    """Allocate."""
    track_mass, chances = (np.zeros((rows, cells), np.float32) for rows in (NUM_LEVELS, WIDTHS))
    (awaited,) = new_rows(1, cells)
    return Search(track_mass, chances, awaited, np.zeros(particles, np.uint32), np.zeros(DIRECTIONS + 1, np.uint32))


@kernel
def place_track(search: Search, grid: Grid, cloud: Cloud, existence: float, dof: float) -> None:
    """Sum the particles into the cells. A blocked one may be back by the next slot."""
    cells = search.cells[: cloud.weight.size]
    fill(search.track_mass.reshape(search.track_mass.size), 0.0)
    find_cells(grid, cloud.axes[0].angle_deg, cloud.axes[1].angle_deg, cells)
    for i in range(cells.size if existence else 0):
        number = level_number(dof * (cloud.level[i] or UNKNOWN_LEVEL) ** 2, dof)
        search.track_mass[number, cells[i]] += existence * cloud.weight[i] * (0.1 + 0.9 * cloud.visible[i])


@kernel
def _covered(distance: f32, narrowness: f32) -> f32:
    """A beam's gain at a square ``distance`` in lobes: about exp(-that), and 0 from its first null on."""
    return max(f32(1) - narrowness * distance * f32(1 / 3), f32(0)) ** 2


@kernel
def mark_awaited(search: Search, grid: Grid, under_way: np.ndarray, beam_id: int, lag: float) -> None:
    """Write how far the search's beams that are still under way cover each cell."""
    awaited, angles_deg = search.awaited, grid.matches.angles_deg
    fill(awaited, 0.0)
    for earlier in range(first_awaited(beam_id, lag), beam_id):
        sent = under_way[earlier % NUM_BEAMS]
        if sent.purpose == SEARCH:
            measure_distances(grid, angles_deg[0][sent.cell], angles_deg[1][sent.cell])
            for g in range(awaited.size):
                awaited[g] = max(awaited[g], _covered(grid.distances[g], f32(sent.share**2)))


@kernel
def choose_probe(
    search: Search,
    grid: Grid,
    births: Births,
    lowest: int,
    dof: float,
    shares: tuple[float, float],
    sides: int,
    offset: float,
) -> tuple[int, float]:
    """The cell to point at, and the share of the elements across each side, which lies between the ``shares``.

    It counts the track as `place_track` left it, and births from the level ``lowest`` on, where no beam is awaited.
    """
    chances, awaited, ratio = search.chances, search.awaited, (shares[1] / shares[0]) ** (1 / (WIDTHS - 1))
    for w in range(WIDTHS):
        gain, row = (shares[0] * ratio**w) ** sides, chances[w]
        fill(row, 1e-20)
        for number in range(lowest, NUM_LEVELS):
            found, intensity = (
                f32(detection_probability(gain * weakest_energy(dof) * 4.0**number, dof)),
                births.intensity[number],
            )
            for g in range(row.size):
                row[g] += found * (intensity[g] + search.track_mass[number, g])
        for g in range(row.size):
            row[g] *= f32(1.001) - awaited[g]
    choose_parents(chances[WIDTHS // 2], offset, search.candidates)
    best, best_cell, best_share, distances, angles_deg = -1.0, 0, shares[0], grid.distances, grid.matches.angles_deg
    for cell in search.candidates[:DIRECTIONS]:
        measure_distances(grid, angles_deg[0][cell], angles_deg[1][cell])
        for w in range(WIDTHS if ratio > 1 else 1):
            share, row, chance = shares[0] * ratio**w, chances[w], f32(0)
            for g in range(row.size):
                chance += row[g] * _covered(distances[g], f32(share * share))
            if chance > best:
                best, best_cell, best_share = float(chance), int(cell), share
    return best_cell, best_share
