"""The beam that is most likely to hear a transmitter that is not detected now."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....arrays.array import Array
from ....arrays.codebook import gain_tables
from ....numerics.jit import kernel, strict
from ....numerics.records import new_rows
from ....numerics.resampling import choose_parents
from ....numerics.vectors import dot, fill
from ... import response
from ...settings import Settings
from ..births import NUM_LEVELS, Births, level_number
from ..grid import Grid, find_cells
from ..level import FOUND, UNKNOWN_LEVEL, share_found
from ..likelihood import MAIN_LOBE
from ..particles import Cloud
from .under_way import CHECK_SIDELOBE, NUM_BEAMS, SEARCH, first_awaited

# So many directions are tried, each with so many widths at each end.
DIRECTIONS = 12
WIDTHS = 4
# Two ends have more pairs of widths than one slot has time for. It tries those that promise most, and a promise that is
# not put to the test grows by this factor.
PROMISE_GROWTH = 1.3


class Search(NamedTuple):
    """This part's memory, for G cells and S particles."""

    track_mass: np.ndarray  # (NUM_LEVELS, G) the probability that the track is in each cell, and visible
    shares: np.ndarray  # (W, 2) of the elements across each side, for each of W widths
    narrowness: np.ndarray  # (W, 3) their squares along each of the grid's places; 0 where a slot hears all
    gains: np.ndarray  # (W, G) of the best beam of each width for each cell; 0 if none covers it
    is_tried: np.ndarray  # (W,) whether it differs from the widths after it
    promises: np.ndarray  # (W,) the chance of its best beam, when it was last tried
    chances: np.ndarray  # (G,) that a beam of the width on trial finds something there
    awaited: np.ndarray  # (G,) what `mark_awaited` wrote
    cells: np.ndarray  # (S,) the particles'
    candidates: np.ndarray  # (DIRECTIONS + 1,) cells


class Reach(NamedTuple):
    """One width of one array."""

    share: float  # of the elements across each side
    narrowness: float
    gains: np.ndarray  # of its best beam for each direction


class Probe(NamedTuple):
    """A beam of the search."""

    cell: int  # that it points at
    width: int
    chance: float  # the number of transmitters that it is expected to find


def new_search(settings: Settings, cells: int, particles: int) -> Search:
    """Allocate."""
    widths = WIDTHS ** (len(settings.ends) or 1)
    track_mass, gains = (np.zeros((rows, cells), np.float32) for rows in (NUM_LEVELS, widths))
    shares, narrowness, is_tried = np.zeros((widths, 2)), np.zeros((widths, 3), np.float32), np.zeros(widths, bool)
    indices = np.zeros(particles, np.uint32), np.zeros(DIRECTIONS + 1, np.uint32)
    return Search(track_mass, shares, narrowness, gains, is_tried, np.ones(widths), *new_rows(2, cells), *indices)  # type: ignore[call-arg]


def _reach_of(end: response.Aperture, array: Array, angles_deg: tuple[np.ndarray, np.ndarray]) -> list[Reach]:
    """Each of one array's widths. Free beams hear every direction alike."""
    side, counts, ones = end.sides[0], end.entries["count"], np.ones(len(angles_deg[0]))
    if array.num_channels == array.num_elements:
        return [Reach(1.0, 0.0, ones)] * WIDTHS
    if array.patterns:  # two ends that each keep the root of a main lobe's edge are within that edge together
        gains, peaks = array.patterns.amplitudes(angles_deg[0]) ** 2, end.patterns.max(axis=1) ** 2
        best = gains.max(axis=1) * (gains.max(axis=1) > MAIN_LOBE**0.5 * peaks[gains.argmax(axis=1)])
        return [Reach(1.0, 1.0, best)] * WIDTHS
    widths = []
    for share in np.geomspace(side["fewest"], side["most"], WIDTHS) / side["num_elements"]:
        gains = share ** len(end.sides) * ones
        if len(counts):
            nearest = counts[np.abs(np.log(counts / (gains[0] * array.num_elements))).argmin()]
            book = end.codebook[counts <= nearest]
            powers = (np.abs(book) ** 2).mean(axis=1).max() if end.layout[0]["transmits"] else 1.0
            best = np.max([each.max(axis=1) for each in gain_tables(book, array, angles_deg)], axis=0)
            gains = powers * best * (best > MAIN_LOBE * nearest / array.num_elements)
        widths.append(Reach(share, share**2, gains))
    return widths


def learn_reach(search: Search, grid: Grid, aperture: response.Aperture, settings: Settings) -> None:
    """Write the widths, and what is heard with each. Two ends are tried with each pair of theirs."""
    if not settings.is_steered:
        return
    aoa_deg, second_deg = grid.matches.angles_deg
    if settings.ends:
        columns = grid.rulers[0]["count"]
        ends = zip(response.ends_of(aperture), settings.ends, (aoa_deg[:columns], second_deg[::columns]), strict=True)
        pairs = itertools.product(*(_reach_of(end, own.array, (angles, 0 * angles)) for end, own, angles in ends))
        widths = [(near, far, np.outer(far.gains, near.gains).ravel()) for near, far in pairs]
    else:
        widths = [(each, each, each.gains) for each in _reach_of(aperture, settings.array, (aoa_deg, second_deg))]
    for w, (near, far, gains) in enumerate(widths):
        search.shares[w], search.gains[w] = (near.share, far.share), gains * grid.in_sector
        search.narrowness[w] = near.narrowness, far.narrowness, near.narrowness
    search.is_tried[:] = [not (own == search.shares[w + 1 :]).all(axis=1).any() for w, own in enumerate(search.shares)]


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
def _cover(search: Search, grid: Grid, cell: int, w: int, out: np.ndarray) -> None:
    """Write the gain of a beam on this cell: about exp(-the square distance in lobes), up to its first null."""
    (xs, ys, zs), (a, b, c) = grid.places, search.narrowness[w]
    x, y, z = xs[cell], ys[cell], zs[cell]
    for g in range(out.size):
        distance = a * (xs[g] - x) ** 2 + b * (ys[g] - y) ** 2 + c * (zs[g] - z) ** 2
        out[g] = max(f32(1) - distance * f32(1 / 3), f32(0)) ** 2


@kernel
def mark_awaited(search: Search, grid: Grid, under_way: np.ndarray, beam_id: int, lag: float) -> None:
    """Write how far the search's beams that are still under way cover each cell."""
    awaited, covered = search.awaited, grid.distances
    fill(awaited, 0.0)
    for earlier in range(first_awaited(beam_id, lag), beam_id):
        sent = under_way[earlier % NUM_BEAMS]
        if sent.purpose == SEARCH or sent.purpose == CHECK_SIDELOBE:
            _cover(search, grid, sent.cell, sent.width, covered)
            for g in range(awaited.size):
                awaited[g] = max(awaited[g], covered[g])


@strict
def _add_found(gains: np.ndarray, level: f32, intensity: np.ndarray, own: np.ndarray, out: np.ndarray) -> None:
    for g in range(out.size):
        out[g] += share_found(gains[g] * level) * (intensity[g] + own[g])


@kernel
def _fill_chances(search: Search, births: Births, lowest: int, w: int) -> None:
    gains, row, awaited = search.gains[w], search.chances, search.awaited
    fill(row, 1e-20)
    for number in range(lowest, NUM_LEVELS):
        _add_found(gains, f32((1 << 2 * number) / FOUND), births.intensity[number], search.track_mass[number], row)
    for g in range(row.size):
        row[g] *= f32(1.001) - awaited[g]


@kernel
def choose_probe(search: Search, grid: Grid, births: Births, lowest: int, offset: float) -> Probe:
    """The beam that is most likely to find something where no beam is awaited.

    It counts the track as `place_track` left it, and births from the level ``lowest`` on.
    """
    best, covered, promises, untried = Probe(0, 0, -1.0), grid.distances, search.promises, 0
    for w in range(promises.size):
        promises[w] = min(PROMISE_GROWTH * promises[w], 1.0)
        untried |= search.is_tried[w] << w
    for _ in range(WIDTHS):
        w = -1
        for other in range(promises.size):
            w = other if untried >> other & 1 and (w < 0 or promises[other] > promises[w]) else w
        if w < 0:
            break
        untried, promises[w] = untried - (1 << w), 1e-9
        _fill_chances(search, births, lowest, w)
        choose_parents(search.chances, offset, search.candidates)
        for cell in search.candidates[:DIRECTIONS]:
            _cover(search, grid, np.int64(cell), w, covered)
            chance = 1.0 * dot(search.chances, covered)
            promises[w] = max(promises[w], chance)
            if chance > best.chance:
                best = Probe(np.int64(cell), w, chance)  # type: ignore[arg-type]
    return best
