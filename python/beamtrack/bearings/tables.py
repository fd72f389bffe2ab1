"""Tables of bearings, grouped by their transmitter."""

import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..formats.tables.table import Table, read_table
from ..formats.tables.units import METRES
from .geodesy import Map
from .server import SAME_CHANNEL_HZ

_PLACES = (("lat", "latitude"), ("lon", "longitude")), (("east", "easting"), ("north", "northing"))


class Bearings(NamedTuple):
    """Those of one transmitter, on a map in metres."""

    name: str
    positions_m: np.ndarray
    bearings_deg: np.ndarray
    std_deg: np.ndarray | None


def load_bearings(paths: Sequence[str | Path]) -> tuple[list[Bearings], str, Map | None]:
    """The groups, the column that names them, and the map if the places are latitudes and longitudes."""
    tables = [read_table(path) for path in paths]
    parts = list(map(_numbers, tables))
    if len({is_global for _, is_global in parts}) > 1:
        raise ValueError("some tables have lat and lon, and others east_m and north_m; give all the same")
    rows = np.concatenate([own for own, _ in parts])
    key, names = _names(tables, rows[:, 4])
    is_used = np.isfinite(rows[:, :3]).all(axis=1)
    if not is_used.any():
        raise ValueError(f"{paths[0]} has no row with both a place and a true bearing")
    if not is_used.all():
        warnings.warn(f"{(~is_used).sum()} rows are not locked, or lack a place or a bearing", stacklevel=2)
    rows, names, plane = rows[is_used], names[is_used], None
    if parts[0][1]:
        plane = Map(*rows[len(rows) // 2, :2])
        rows[:, :2], convergence_deg = plane.place(*rows[:, :2].T)
        rows[:, 2] += convergence_deg
    groups = [(name, rows[names == name]) for name in dict.fromkeys(names)]
    return [Bearings(name, own[:, :2], own[:, 2], _spreads(own[:, 3])) for name, own in groups], key, plane


def _spreads(std_deg: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(std_deg).all() else np.nan_to_num(np.abs(std_deg), nan=np.nanmax(std_deg))


def _numbers(table: Table) -> tuple[np.ndarray, bool]:
    """Rows of the place, the bearing, its spread and the frequency; and whether the places are on the globe."""
    found = [[table.find_quantity(*names) for names in pair] for pair in _PLACES]
    bearing, place = table.find_quantity("true_bearing"), next((pair for pair in found if None not in pair), None)
    if bearing is None or place is None:
        raise ValueError(f"{table.path} needs a header with true_bearing_deg, and lat and lon or east_m and north_m")
    rows, is_global = np.full((len(table.rows), 5), np.nan), place is found[0]
    for k, column in enumerate([*place, bearing, table.find_quantity("aoa_std", "std"), table.find("frequency_hz")]):
        if column is not None and k < 2 and not is_global:
            rows[:, k] = table.without_gaps(column).quantity(column, METRES, "m", np.nan)
        elif column is not None:
            rows[:, k] = table.without_gaps(column).real_degrees(column, np.nan)
    if is_global:
        table.refuse_rows((np.abs(rows[:, :2]) > [90, 360]).any(axis=1), "lat and lon must be in degrees")
    if (locked := table.find("locked")) is not None:
        rows[table.readings(locked) == 0, 2] = np.nan
    return rows, is_global


def _names(tables: list[Table], frequencies_hz: np.ndarray) -> tuple[str, np.ndarray]:
    """The column that tells the transmitters apart, and each row's name. Near frequencies are one."""
    columns = [table.find("target") for table in tables]
    if any(column is not None for column in columns):
        if None in columns:
            raise ValueError(f"{tables[columns.index(None)].path} has no column target, as the other tables have")
        labels = [label for table, column in zip(tables, columns, strict=True) for label in table.labels(column or 0)]
        spellings: dict[str, str] = {}  # a name keeps its first spelling, whatever the case and spacing of later ones
        keys = [" ".join(unicodedata.normalize("NFKC", label).casefold().split()) for label in labels]
        return "target", np.array(list(map(spellings.setdefault, keys, labels)), object)
    names, order = np.full(len(frequencies_hz), "", object), np.argsort(frequencies_hz)
    order = order[np.isfinite(frequencies_hz[order])]
    for group in (
        np.split(order, np.flatnonzero(np.diff(frequencies_hz[order]) > SAME_CHANNEL_HZ) + 1) if len(order) else ()
    ):
        names[group] = f"{np.median(frequencies_hz[group]):.0f}"
    return "frequency_hz" if len(order) else "target", names
