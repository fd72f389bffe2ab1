"""The beam that is most likely to hear a transmitter that is not detected now."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....arrays.array import Array
from ....arrays.codebook import gain_tables
from ....numerics.jit import kernel
from ....numerics.records import new_rows
from ....numerics.resampling import choose_parents
from ....numerics.vectors import fill
from ... import response
from ..births import NUM_LEVELS, Births, level_number
from ..grid import Grid, find_cells, measure_distances
from ..level import FOUND, UNKNOWN_LEVEL, share_found
from ..likelihood import MAIN_LOBE
from ..particles import Cloud
from .under_way import CHECK_SIDELOBE, NUM_BEAMS, SEARCH, first_awaited

# So many directions are tried, each with so many widths.
DIRECTIONS = 12
WIDTHS = 4


class Search(NamedTuple):
    """This part's memory, for G cells and S particles."""

    track_mass: np.ndarray  # (NUM_LEVELS, G) the probability that the track is in each cell, and visible
    shares: np.ndarray  # (WIDTHS,) of the elements across each side
    gains: np.ndarray  # (WIDTHS, G) of the array's best beam of each width for each cell; 0 if none covers it
    chances: np.ndarray  # (WIDTHS, G) that a beam of each width finds something there
    awaited: np.ndarray  # (G,) what `mark_awaited` wrote
    cells: np.ndarray  # (S,) the particles'
    candidates: np.ndarray  # (DIRECTIONS + 1,) cells


class Probe(NamedTuple):
    """A beam of the search."""

    cell: int  # that it points at
    share: float  # of the elements across each side
    chance: float  # the number of transmitters that it is expected to find


def new_search(cells: int, particles: int) -> Search:
    """Allocate."""
    track_mass, gains, chances = (np.zeros((rows, cells), np.float32) for rows in (NUM_LEVELS, WIDTHS, WIDTHS))
    (awaited,) = new_rows(1, cells)
    indices = np.zeros(particles, np.uint32), np.zeros(DIRECTIONS + 1, np.uint32)
    return Search(track_mass, np.zeros(WIDTHS), gains, chances, awaited, *indices)


def learn_reach(search: Search, grid: Grid, aperture: response.Aperture, array: Array) -> None:
    """Write the widths, and what the array hears with each. Free beams hear every direction alike."""
    side, counts = aperture.sides[0], aperture.entries["count"]
    search.shares[:] = np.geomspace(side["fewest"], side["most"], WIDTHS) / side["num_elements"]
    search.gains[:] = search.shares[:, None] ** len(aperture.sides)
    if len(counts) and not array.is_digital:
        for gains in search.gains:
            nearest = counts[np.abs(np.log(counts / (gains[0] * array.num_elements))).argmin()]
            tables = gain_tables(aperture.codebook[counts <= nearest], array, grid.matches.angles_deg)
            best = np.max([each.max(axis=1) for each in tables], axis=0)
            gains[:] = best * grid.in_sector * (best > MAIN_LOBE * nearest / array.num_elements)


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
        if sent.purpose == SEARCH or sent.purpose == CHECK_SIDELOBE:
            measure_distances(grid, angles_deg[0][sent.cell], angles_deg[1][sent.cell])
            for g in range(awaited.size):
                awaited[g] = max(awaited[g], _covered(grid.distances[g], f32(sent.share**2)))


@kernel
def choose_probe(search: Search, grid: Grid, births: Births, lowest: int, offset: float) -> Probe:
    """The beam that is most likely to find something where no beam is awaited.

    It counts the track as `place_track` left it, and births from the level ``lowest`` on.
    """
    chances, shares = search.chances, search.shares
    first = 0 if shares[0] < shares[-1] else WIDTHS - 1
    for w in range(first, WIDTHS):
        gains, row = search.gains[w], chances[w]
        fill(row, 1e-20)
        for number in range(lowest, NUM_LEVELS):
            intensity, own, level = births.intensity[number], search.track_mass[number], f32(4.0**number / FOUND)
            for g in range(row.size):
                row[g] += share_found(gains[g] * level) * (intensity[g] + own[g])
        for g in range(row.size):
            row[g] *= f32(1.001) - search.awaited[g]
    choose_parents(chances[max(first, WIDTHS // 2)], offset, search.candidates)
    best, distances, angles_deg = Probe(0, shares[0], -1.0), grid.distances, grid.matches.angles_deg
    for cell in search.candidates[:DIRECTIONS]:
        measure_distances(grid, angles_deg[0][cell], angles_deg[1][cell])
        for w in range(first, WIDTHS):
            share, row, chance = shares[w], chances[w], f32(0)
            for g in range(row.size):
                chance += row[g] * _covered(distances[g], f32(share * share))
            if chance > best.chance:
                best = Probe(0 + cell, share, 1.0 * float(chance))
    return best
