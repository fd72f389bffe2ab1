"""Tables of the elements' positions."""

import dataclasses
import os
import warnings

import numpy as np

from .table import Table, read_table
from .units import METRES

_AXES = (
    ("x", "east", "easting", "e"),
    ("y", "north", "northing", "n"),
    ("z", "up", "height", "u", "h", "elev", "elevation", "alt", "altitude"),
)
_NUMBERINGS = ("channel", "ch", "element", "antenna", "ant", "index", "number", "no", "nr", "id", "name", "n", "")
_HEADER = "name its columns x_m, y_m and z_m in a header row"


def load_positions(path: str | os.PathLike, wavelength_m: float) -> np.ndarray:
    """Read (M, 3) in metres: the columns x, y and z or east, north and up; with no header the only two or three."""
    table = read_table(os.fspath(path))
    if table.title.rpartition("\n")[2].startswith("#") and table.find_quantity(*_AXES[0], *_AXES[1]) is None:
        table = dataclasses.replace(table, headers=[], caption=table.title)  # that was a comment
    columns = _named_axes(table) if table.headers else _bare_axes(table)
    positions = np.zeros((len(table.rows), 3))
    units = METRES | {"wavelengths": wavelength_m}
    # A unit that only some columns name holds for the others too, if they agree.
    named = {table.unit_of(column, units) for column in columns if column is not None} - {None}
    for values, column in zip(positions.T, columns, strict=False):
        if column is not None:
            if len(named) > 1 and table.unit_of(column, units) is None:
                raise ValueError(f"{path}: column {column + 1} has no unit, and the others differ; {_HEADER}")
            values[:] = table.quantity(column, units, min(filter(None, named), default="m"))
    if not positions.any():
        raise ValueError(f"{path} has no positions; {_HEADER}")
    return positions[_order(table, columns)]


def _bare_axes(table: Table) -> list[int | None]:
    columns = table.numeric_columns()
    if len(columns) not in (2, 3):
        raise ValueError(f"{table.path} has {len(columns)} columns of numbers; {_HEADER}")
    first = table.quantity(columns[0], dict.fromkeys(METRES, 1.0), "m")
    if first[0] in (0, 1) and (np.diff(first) == 1).all():
        raise ValueError(f"{table.path}: the first column may number the elements, or be their x; {_HEADER}")
    return list(columns)


def _named_axes(table: Table) -> list[int | None]:
    columns = [table.find_quantity(*names) for names in _AXES]
    if columns[1] == table.find("n") and columns[0] != table.find_quantity("east", "easting", "e"):
        columns[1] = None  # beside x, an n counts the elements
    unknown = [
        column
        for column in table.numeric_columns()
        if column not in columns and column not in [table.find(name) for name in _NUMBERINGS]
    ]
    if unknown:
        names = ", ".join(table.name_of(column) for column in unknown)
        if None in columns:
            missing = " and ".join("xyz"[axis] for axis in range(3) if columns[axis] is None)
            raise ValueError(
                f"{table.path} has no {missing}, but a column of unknown meaning ({names}); remove that, or {_HEADER}"
            )
        warnings.warn(f"{table.path}: the column {names} is not used", stacklevel=2)
    return columns


def _order(table: Table, used: list[int | None]) -> np.ndarray:
    """The rows in the order of the channels. Other numbers may be mere labels."""
    rows, column = np.arange(len(table.rows)), table.find(*_NUMBERINGS)
    if column is None or column in used or column not in table.numeric_columns():
        return rows
    order = np.argsort(table.readings(column), kind="stable")
    if table.names[column] in ("channel", "ch"):
        return order
    if (order != rows).any():
        warnings.warn(
            f"{table.path}: the column {table.name_of(column)} is out of order, and the rows are taken as they stand; "
            "name it channel to sort by it",
            stacklevel=2,
        )
    return rows
