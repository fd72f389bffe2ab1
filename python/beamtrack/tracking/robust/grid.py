"""A grid of directions over the field of view, with cells about a lobe wide."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...arrays import shapes
from ...arrays.array import Array
from ...numerics.jit import kernel
from ...numerics.records import dtype_of, new_rows
from .. import response
from ..settings import Settings

# No cell is wider than this, however small the array.
WIDEST_CELL_DEG = 10.0

# Two ends have so many pairs of cells that each reaches from a narrow beam's peak to its first null.
PAIR_CELL_LOBES = 1.8

# An element's power falls with about this power of the sine of the angle from its line's axis.
ELEMENT_EXPONENT = 1.5


class Ruler:
    """The fields of `Grid.rulers`: the cells along one angle."""

    low_deg: float
    pitch_deg: float
    count: int


class Grid(NamedTuple):
    """G cells. The angle of arrival runs fastest."""

    rulers: np.ndarray  # (2,) Ruler
    matches: response.Matches  # the cells' directions, and how a slot matches each
    places: tuple[np.ndarray, np.ndarray, np.ndarray]  # (G,) their unit vectors, or both ends' cosines, in lobes
    metric: np.ndarray  # (3, 3) what scales a unit vector so
    in_sector: np.ndarray  # (G,) 1 in a codebook's sector, and 0 outside it
    distances: np.ndarray  # (G,) what `measure_distances` wrote


def _lobe_deg(settings: Settings) -> float:
    """An end's measured patterns count as a line's whose beams are as steep."""
    patterns = settings.end and settings.array.patterns
    return shapes.lobe_deg(
        (Array(max(round(patterns.equivalent_elements), 2)) if patterns else settings.array).positions
    )


def cell_counts(settings: Settings) -> list[int]:
    """Along each angle. A filter that follows one of several targets has no grid."""
    counts = []
    for (low, high), own in zip(settings.spans_deg, settings.ends or (settings, settings), strict=True):
        lobes = PAIR_CELL_LOBES if own.end and not own.array.is_digital else 1.0
        counts += [max(math.ceil((high - low) / min(lobes * _lobe_deg(own), WIDEST_CELL_DEG)), 1)]
    return [0, 0] if settings.num_others else counts


def likely_cells(settings: Settings, grid: Grid) -> np.ndarray:
    """(G,) the prior of a path, with a mean of 1.

    Two ends cannot try all pairs at once, and their elements hear most at broadside, so they look there first.
    """
    sines = np.prod(np.sin(np.radians(grid.matches.angles_deg)), axis=0)
    likely = sines**ELEMENT_EXPONENT + 0.01 if settings.ends else np.ones(len(sines))
    return np.asarray(likely * len(likely) / (likely.sum() or 1))


def new_grid(settings: Settings) -> Grid:
    """Lay the cells out."""
    counts, rulers = cell_counts(settings), np.zeros(2, dtype_of(Ruler))
    for ruler, (low, high), count in zip(rulers, settings.spans_deg, counts, strict=True):
        ruler["low_deg"], ruler["pitch_deg"], ruler["count"] = low, (high - low) / max(count, 1), count
    aoa_deg, elevation_deg, *places, in_sector, distances = new_rows(7, math.prod(counts))
    in_sector[:] = 1
    centres = (ruler["low_deg"] + ruler["pitch_deg"] * (np.arange(ruler["count"]) + 0.5) for ruler in rulers)
    aoa_deg[:], elevation_deg[:] = (each.ravel() for each in np.meshgrid(*centres))
    variances, axes = np.linalg.eigh(np.cov(2 * np.pi * settings.array.positions.T, bias=True))
    metric = np.ascontiguousarray((axes * np.sqrt(np.maximum(variances, 0))).T)
    scaled = metric @ shapes.direction(aoa_deg, elevation_deg).T
    if settings.ends:
        ends = zip(settings.ends, (aoa_deg, elevation_deg), strict=True)
        scaled = [np.cos(np.radians(own)) / math.radians(_lobe_deg(end)) for end, own in ends]
    for place, values in zip(places, scaled, strict=False):
        place[:] = values
    matches = response.new_matches(aoa_deg, elevation_deg, is_mesh=True)
    return Grid(rulers, matches, tuple(places), metric, in_sector, distances)  # type: ignore[arg-type]


@kernel
def find_cells(grid: Grid, aoa_deg: np.ndarray, elevation_deg: np.ndarray, cells: np.ndarray) -> None:
    """Write the cell of each direction."""
    first, second = grid.rulers[0], grid.rulers[1]
    low, per_turn, last = f32(first.low_deg - 1e-3), f32(360 / first.pitch_deg), f32(first.count - 1)
    bottom, per_degree, top = f32(second.low_deg), f32(1 / (second.pitch_deg + 1e-9)), f32(second.count - 1)
    columns = f32(first.count)
    for i in range(cells.size):
        turns = (aoa_deg[i] - low) * f32(1 / 360)
        column = min(np.floor((turns - np.floor(turns)) * per_turn), last)
        row = min(max(np.floor((elevation_deg[i] - bottom) * per_degree), f32(0)), top)
        cells[i] = np.int32(row * columns + column)


@kernel
def _scaled(metric: np.ndarray, x: float, y: float, z: float) -> f32:
    return f32(metric[0] * x + metric[1] * y + metric[2] * z)


@kernel
def measure_distances(grid: Grid, aoa_deg: float, elevation_deg: float) -> None:
    """Write each cell's square distance from a direction, in lobes. Near it, a beam's gain is exp(-that)."""
    aoa, up, (xs, ys, zs), out = math.radians(aoa_deg), math.radians(elevation_deg), grid.places, grid.distances
    u, v, w = math.cos(up) * math.cos(aoa), math.cos(up) * math.sin(aoa), math.sin(up)
    x, y, z = _scaled(grid.metric[0], u, v, w), _scaled(grid.metric[1], u, v, w), _scaled(grid.metric[2], u, v, w)
    for g in range(out.size):
        out[g] = (xs[g] - x) ** 2 + (ys[g] - y) ** 2 + (zs[g] - z) ** 2
