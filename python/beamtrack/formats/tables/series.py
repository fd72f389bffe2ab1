"""Trajectories and pilots from files."""

import re
import warnings
from pathlib import Path

import numpy as np

from .table import read_table

_ANGLE_NAMES = ("aoa_deg", "true_deg", "angle_deg", "aoa", "angle", "azimuth_deg", "azimuth")
_ELEVATION_NAMES = ("elevation", "elev", "el")
_COUNTER_NAMES = ("slot", "index", "sample", "n", "k")


def load_npy(path: str | Path, mapped: bool = False) -> np.ndarray:
    """Read a ``.npy`` file of numbers. Pickled objects are never loaded."""
    try:
        values = np.load(path, mmap_mode="r" if mapped else None, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is not a complete .npy file of numbers ({error})") from None
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iufc":
        raise ValueError(f"{path} must hold one array of numbers")
    return values


def load_angles(path: str | Path, is_line: bool = True) -> np.ndarray:
    """Read the angle of each slot from a table: its column aoa_deg, or its only one besides a slot number.

    Empty cells, and slots that a column named "slot" leaves out, are NaN.
    """
    return load_directions(path, is_line)[:, 0]


def load_directions(path: str | Path, is_line: bool) -> np.ndarray:
    """`load_angles`, and beside them (K, 2) the column elevation_deg, or NaN without one."""
    table = read_table(path)
    table.refuse_text_below(*_ANGLE_NAMES)
    column, second = table.find(*_ANGLE_NAMES), table.find_quantity(*_ELEVATION_NAMES)
    if column is None:
        if table.width > 2 or (table.width == 2 and not (np.diff(table.real_column(0)) > 0).all()):
            raise ValueError(f"{path} has {table.width} columns; name the one with the angle aoa_deg in a header row")
        column = table.width - 1
        if column in (table.find(*_COUNTER_NAMES), second):
            raise ValueError(f"{path} has no angles, only the column {table.names[column]}; add one named aoa_deg")
        if re.search("bearing|heading", name := "".join(table.names[column : column + 1])):
            raise ValueError(f"{path} has only {name}, which runs clockwise; add a column aoa_deg, which does not")
        if name and table.width > 1 and not re.search("aoa|angle|azimuth", name):
            warnings.warn(f"{path}: the column {name} is taken for aoa_deg", stacklevel=2)
    angles = np.full((len(table.rows), 2), np.nan)
    limits = (0, 180, " (broadside is 90)") if is_line else (-360, 360, ""), (-90, 90, "")
    for values, index, (low, high, hint) in zip(angles.T, (column, second), limits, strict=True):
        if index is not None:
            values[:] = table.real_degrees(index, np.nan)
            for (line, _), angle in zip(table.rows, values, strict=True):
                if angle < low or angle > high:
                    raise ValueError(f"{path}, line {line}: {angle:g} is outside {low} to {high} degrees{hint}")
    if np.isnan(angles[:, 0]).all():
        raise ValueError(f"{path}, column {column + 1} holds no angles")
    numbering = table.find("slot")
    if numbering is None:
        return angles
    slots = table.real_column(numbering)
    if (slots % 1).any() or slots.min() < 0 or slots.max() > 1e8 or len(np.unique(slots)) != len(slots):
        raise ValueError(f"{path}: the column slot must hold each slot's number once, counted from 0")
    by_slot = np.full((int(slots.max()) + 1, 2), np.nan)
    by_slot[slots.astype(int)] = angles
    return by_slot


def load_path(path: str | Path) -> np.ndarray:
    """Read a trajectory to simulate. Slots that it leaves out are interpolated."""
    angles = load_angles(path, is_line=False)
    known = np.flatnonzero(np.isfinite(angles))
    return np.interp(np.arange(len(angles)), known, np.unwrap(angles[known], period=360)) % 360


def load_pilot(path: str | Path) -> np.ndarray:
    """Read a pilot from ``.npy``, or from a table: one column such as 1-2j, or the real and the imaginary part."""
    if Path(path).suffix.lower() == ".npy":
        return load_npy(path).astype(complex).ravel()
    table = read_table(path)
    table.refuse_text_below("pilot")
    real, imag = table.find("real", "re", "i"), table.find("imag", "im", "imaginary", "q")
    if real is None or imag is None:
        columns = [index for index in range(table.width) if index != table.find(*_COUNTER_NAMES)]
        if len(columns) == 1:
            return table.column(columns[0]).astype(complex)
        is_polar = any(re.match("mag|amp|abs|gain|pha|ang|arg", name) for name in table.names)
        if len(columns) != 2 or is_polar:
            raise ValueError(f"{path} has no columns real and imag; give the pilot so, and name them in a header row")
        real, imag = columns
        if any(table.names):
            warnings.warn(
                f"{path}: the columns {table.name_of(real)} and {table.name_of(imag)} are taken for real and imag",
                stacklevel=2,
            )
    table.warn_unused([real, imag, table.find(*_COUNTER_NAMES)])
    return table.real_column(real) + 1j * table.real_column(imag)
