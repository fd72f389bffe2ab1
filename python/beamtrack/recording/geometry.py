"""An array's shape as users give it: in a few letters, in a table, or in a recording."""

import dataclasses
import os
import re

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import shapes
from ..arrays.array import SPEED_OF_LIGHT_M_S, Array, spacing_from_pitch
from .table import read_table

Shape = Array | str | os.PathLike | None
# An element may lie off its place on a uniform line by this share of the pitch.
LINE_TOLERANCE = 0.03
_FORMS = "line, grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m, kraken:0.17m, or a table's name"
_METRES = {"": 1.0, "_m": 1.0, "_cm": 0.01, "_mm": 0.001}


def array_for(
    shape: Shape, num_elements: int | None, spacing: float, pitch_m: float | None, frequency_hz: float | None
) -> tuple[Array, float | None]:
    """The ideal digital array, and its spacing in metres if that is how its size was given."""
    text = str(shape or "line").strip().lower() if shape is None or isinstance(shape, str) else ""
    grid = re.fullmatch(r"grid\s*:\s*(\d{1,4})\s*[x×]\s*(\d{1,4})", text)
    circle = re.fullmatch(r"(circle|kraken)\s*:\s*(\d*[.,]?\d+)\s*(m|cm|mm|)", text)
    if isinstance(shape, Array):
        array, pitch_m = shape, None
    elif text == "line" or grid:
        spacing = spacing if pitch_m is None else spacing_from_pitch(pitch_m, frequency_hz)
        array = (
            Array.grid(int(grid[1]), int(grid[2]), spacing)
            if grid
            else Array(64 if num_elements is None else num_elements, spacing)
        )
    elif circle:
        radius, count = float(circle[2].replace(",", ".")), 5 if num_elements is None else num_elements
        if circle[3]:
            radius *= _METRES[f"_{circle[3]}"] / _wavelength_m(frequency_hz)
        array = Array.circle(count, radius, clockwise=circle[1] == "kraken")
        pitch_m = array.spacing * _wavelength_m(frequency_hz) if circle[3] else None
    elif isinstance(shape, str | os.PathLike) and os.path.isfile(shape):
        array = array_at(load_positions(shape), frequency_hz)
        pitch_m = array.spacing * _wavelength_m(frequency_hz)
    else:
        raise checks.refuse("shape", shape, f"is no file, and must be like {_FORMS}")
    if num_elements not in (None, array.num_elements):
        raise ValueError(f"the shape has {array.num_elements} elements, but there are {num_elements}")
    return dataclasses.replace(array, num_channels=None), pitch_m


def array_at(points_m: ArrayLike, frequency_hz: float | None) -> Array:
    """The array with elements at these positions in metres. A line keeps its own axis, from its first element on."""
    points, _ = shapes.checked_positions(points_m)
    length_m = float(np.linalg.norm(points[-1] - points[0]))
    pitch_m, errors_m = length_m / (len(points) - 1), points - np.linspace(points[0], points[-1], len(points))
    if np.linalg.norm(errors_m, axis=1).max() <= LINE_TOLERANCE * pitch_m:
        return Array(len(points), spacing_from_pitch(pitch_m, frequency_hz))
    if shapes.principal_axes(points)[0] == 1:
        points = np.outer((points - points[0]) @ (points[-1] - points[0]) / length_m, [1, 0, 0])
    return Array.at(points / _wavelength_m(frequency_hz))


def load_positions(path: str | os.PathLike) -> np.ndarray:
    """Read (M, 2 or 3) in metres: the columns x, y and z, or with no header the only two or three."""
    table = read_table(os.fspath(path))
    if not table.headers and table.width in (2, 3):
        return np.column_stack([table.real_column(column) for column in range(table.width)])
    positions = np.zeros((len(table.rows), 3))
    for values, axis in zip(positions.T, "xyz", strict=True):
        if (column := table.find(*(axis + unit for unit in _METRES))) is not None:
            below = "_" + table.headers[-1][column].strip("[()]")
            values[:] = table.real_column(column) * _METRES.get(below, _METRES[table.names[column][1:]])
    if not positions.any():
        raise ValueError(f"{path} has no positions; name its columns x_m, y_m and z_m in a header row")
    return positions


def _wavelength_m(frequency_hz: float | None) -> float:
    if frequency_hz is None:
        raise ValueError("a shape in metres needs the carrier's frequency_hz")
    return SPEED_OF_LIGHT_M_S / checks.positive("frequency_hz", frequency_hz)
