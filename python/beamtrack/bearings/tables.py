"""Tables of bearings, grouped by their transmitter."""

import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..formats.tables.table import Table, read_table
from ..formats.tables.units import HERTZ, METRES
from .geodesy import Map
from .locating import JITTER_M
from .places import HARMLESS, is_no_fix, points_m, read_places
from .server import SAME_CHANNEL_HZ

_GROUPS = ("target", "transmitter", "fox", "group", "gid")
# What `track` and the log have beside a bearing.
_OUR_OTHERS = r"slot|(start|duration)_.*|aoa_deg|bearing_deg|snr_db|num_active|fit|bandwidth_hz|cell_id|ssb_index"
# A place is a slip if it lies this far from the others, and so many times as far as they lie from their middle.
SLIP_M, SLIP_RATIO = 100e3, 20.0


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
    is_slip = np.zeros(len(rows), bool)
    points = points_m(rows[is_used, :2]) if parts[0][1] else rows[is_used, :2]
    apart_m = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    if len(np.unique(points, axis=0)) > 3 and (usual_m := np.quantile(apart_m, 0.7)) > JITTER_M:
        is_slip[is_used] = apart_m > max(SLIP_M, SLIP_RATIO * usual_m)
    for table, own in zip(tables, np.split(is_slip, np.cumsum([len(table.rows) for table in tables])), strict=False):
        table.warn_rows(own, "the place is over 100 km from the others")
    middle, is_used = rows[is_used][apart_m.argmin(), :2], is_used & ~is_slip
    rows, names, plane = rows[is_used], names[is_used], None
    if parts[0][1]:
        plane = Map(*middle)
        rows[:, :2], convergence_deg = plane.place(*rows[:, :2].T)
        rows[:, 2] += convergence_deg
    groups = [(name, rows[names == name]) for name in dict.fromkeys(names)]
    return [Bearings(name, own[:, :2], own[:, 2], _spreads(own[:, 3])) for name, own in groups], key, plane


def _spreads(std_deg: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(std_deg).all() else np.nan_to_num(np.abs(std_deg), nan=np.nanmax(std_deg))


def _numbers(table: Table) -> tuple[np.ndarray, bool]:
    """Rows of the place, the bearing, its spread and the frequency; and whether the places are on the globe."""
    places, used = read_places(table)
    is_global, bearing = places is not None, table.find_quantity("true_bearing")
    east, north = table.find_quantity("east", "easting"), table.find_quantity("north", "northing")
    if places is None and east is not None and north is not None:
        used = [east, north]
        places = np.column_stack([table.without_gaps(k).quantity(k, METRES, "m", np.nan) for k in (east, north)])
    if bearing is None or places is None:
        raise ValueError(f"{table.path} needs a header with true_bearing_deg, and lat and lon or east_m and north_m")
    rows = np.column_stack([places, np.full((len(places), 3), np.nan)])
    std, frequency = table.find_quantity("aoa_std", "std"), table.find_quantity("frequency", "freq")
    for k, column in ((2, bearing), (3, std)):
        rows[:, k] = np.nan if column is None else table.without_gaps(column).real_degrees(column, np.nan)
    if frequency is not None:
        rows[:, 4] = _frequencies_hz(table.without_gaps(frequency), frequency)
    locked = table.find("locked")
    table.warn_unused([*used, bearing, std, frequency, locked, table.find(*_GROUPS)], f"{HARMLESS}|{_OUR_OTHERS}")
    for is_bad, why in (
        (np.zeros(len(rows), bool) if locked is None else table.readings(locked) == 0, "the tracker was not locked"),
        (np.isnan(rows[:, :3]).any(axis=1), "the place or the bearing is missing"),
        (is_no_fix(places) & is_global, "0, 0 is what a receiver writes without a fix"),
        ((np.abs(rows[:, :4]) > [1e8, 1e8, 720, 180]).any(axis=1), "a number is too large to be meant"),
    ):
        table.warn_rows(is_bad & ~np.isinf(rows[:, 2]), why)
        rows[is_bad, 2] = np.inf
    return rows, is_global


def _frequencies_hz(table: Table, column: int) -> np.ndarray:
    values = table.quantity(column, HERTZ, "hz", np.nan)
    if not any(table.split_units(column, HERTZ)[1]) and not (np.abs(values) > 1e5).any():
        warnings.warn(f"{table.path}: the column {table.name_of(column)} is taken to be in MHz", stacklevel=2)
        return 1e6 * values
    return values


def _names(tables: list[Table], frequencies_hz: np.ndarray) -> tuple[str, np.ndarray]:
    """The column that tells the transmitters apart, and each row's name. Near frequencies are one."""
    columns = [table.find(*_GROUPS) for table in tables]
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
