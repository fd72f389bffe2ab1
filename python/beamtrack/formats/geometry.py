"""An array's shape as users give it: in a few letters, in a table, or in a recording."""

import dataclasses
import math
import os
import re

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import shapes
from ..arrays.array import SPEED_OF_LIGHT_M_S, Array, spacing_from_pitch
from .tables.positions import load_positions
from .tables.units import METRES

Shape = Array | str | os.PathLike | None
# An element may lie off its place on a uniform line by this share of the pitch.
LINE_TOLERANCE = 0.03
_FORMS = "line, grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m, kraken:0.17m, or a table's name"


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
            radius *= METRES[circle[3]] / _wavelength_m(frequency_hz)
        array = Array.circle(count, radius, clockwise=circle[1] == "kraken")
        pitch_m = array.spacing * _wavelength_m(frequency_hz) if circle[3] else None
    elif (points_m := table_positions(shape, frequency_hz)) is not None:
        try:
            array = array_at(points_m, frequency_hz)
        except ValueError as error:
            raise ValueError(f"{shape}: {error}") from None
        pitch_m = array.spacing * _wavelength_m(frequency_hz)
    else:
        raise checks.refuse("shape", shape, f"is no file, and must be like {_FORMS}")
    if num_elements not in (None, array.num_elements):
        named = f"the shape {shape}" if text else "the shape"
        raise ValueError(f"{named} has {array.num_elements} elements, but there are {num_elements}")
    return dataclasses.replace(array, num_channels=None), pitch_m


def array_at(points_m: ArrayLike, frequency_hz: float | None) -> Array:
    """The array with elements at these positions in metres. A line keeps its own axis, from its first element on."""
    points, _ = shapes.checked_positions(points_m)
    length_m = float(np.linalg.norm(points[-1] - points[0]))
    if _is_uniform_line(points):
        return Array(len(points), spacing_from_pitch(length_m / (len(points) - 1), frequency_hz))
    if shapes.principal_axes(points)[0] == 1:
        points = np.outer((points - points[0]) @ (points[-1] - points[0]) / length_m, [1, 0, 0])
    return Array.at(points / _wavelength_m(frequency_hz))


def line_orientation(points_m: ArrayLike) -> tuple[float, int] | None:
    """For elements on a line, its direction anticlockwise from +x and the sign with which ``aoa_deg`` adds to that.

    A line cannot tell its two sides apart. The source is taken to be on that of +x, SigMF's boresight, or else +y.
    """
    points, _ = shapes.checked_positions(points_m)
    x, y, z = (points[-1] - points[0]) / np.linalg.norm(points[-1] - points[0])
    if shapes.principal_axes(points)[0] > 1 and not _is_uniform_line(points):
        return None
    if abs(z) > LINE_TOLERANCE:
        raise ValueError("the elements' line is not level, so its angle gives no bearing")
    return math.degrees(math.atan2(y, x)), int(np.sign(-y if abs(y) > LINE_TOLERANCE else x))


def _is_uniform_line(points: np.ndarray) -> bool:
    errors = points - np.linspace(points[0], points[-1], len(points))
    pitch = np.linalg.norm(points[-1] - points[0]) / (len(points) - 1)
    return bool(np.linalg.norm(errors, axis=1).max() <= LINE_TOLERANCE * pitch)


def table_positions(shape: Shape, frequency_hz: float | None) -> np.ndarray | None:
    """The positions in metres, if ``shape`` names a table."""
    is_file = isinstance(shape, str | os.PathLike) and os.path.isfile(shape)
    return load_positions(shape, _wavelength_m(frequency_hz)) if is_file else None  # type: ignore[arg-type]


def _wavelength_m(frequency_hz: float | None) -> float:
    if frequency_hz is None:
        raise ValueError("a shape in metres needs the carrier's frequency_hz")
    return SPEED_OF_LIGHT_M_S / checks.positive("frequency_hz", frequency_hz)
