"""The rows that each kind of pose file gives, from a table or a GPX track."""

import math
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..formats.tables.table import Table, read_table
from ..formats.tables.units import SECONDS
from ..formats.times import EARLIEST_UTC_S, any_utc_seconds
from .places import HARMLESS, read_places

# A row has these, of which any but the time may be NaN. The track is the course over ground.
TIME, HEADING, LAT, LON, TRACK, SPEED = range(6)
_UTC_NAMES = ("time_utc", "utc_time", "utc", "datetime", "date_time", "timestamp", "unix_time", "epoch", "gps_time")
_GPX_FIELDS = {"compass": HEADING, "heading": HEADING, "course": TRACK, "bearing": TRACK, "speed": SPEED}
_GPX_HARMLESS = (
    rf"{HARMLESS}|name|cmt|src|link|sym|type|fix|sat|ageofdgpsdata|dgpsid|hr|cad|[aw]?temp|depth|power|[hv]acc"
)


def _times_s(table: Table, start_utc: float | None) -> tuple[np.ndarray, list[int | None]]:
    """From the recording's start, or if they are large since 1970; and the columns that were read."""
    date, elapsed = table.find("date", "utc_date", "date_utc"), table.find_quantity("time", "t")
    utc = table.find(*_UTC_NAMES)
    if (column := next((each for each in (elapsed, utc, date) if each is not None), None)) is None:
        raise ValueError(f"{table.path} needs a header with a column time, in seconds or in UTC")
    if not any(":" in text for text in table.texts(column)):
        times_s = table.quantity(column, SECONDS, "s")
        while np.median(times_s) > 10 * EARLIEST_UTC_S:  # Unix time in milliseconds or less
            times_s = times_s / 1000
        is_since_1970 = np.median(times_s) > EARLIEST_UTC_S
        if not is_since_1970 and (column != elapsed or (date is not None and not table.unit_of(column, SECONDS))):
            table.refuse_rows(times_s == times_s, "the time must be like 2026-05-01T12:00:00.5Z, or Unix time")
        return times_s, [column]
    days = [""] * len(table.rows) if date in (None, column) else table.texts(date or 0)
    texts = (f"{day} {text}".strip() for day, text in zip(days, table.texts(column), strict=True))
    times_s = np.array([any_utc_seconds(text, start_utc) for text in texts])
    table.refuse_rows(np.isnan(times_s), "the time must be like 2026-05-01T12:00:00.5Z")
    return times_s, [column, date]


def table_rows(path: str | Path, start_utc: float | None) -> np.ndarray:
    """A column bearing or course is the track."""
    table = read_table(path)
    rows, (places, used) = np.full((len(table.rows), 6), math.nan), read_places(table)
    heading = table.find_quantity("heading", "true_heading", "heading_true", "hdg", "compass")
    track = table.find_quantity("course", "track", "cog", "bearing")
    if heading is None and places is None:
        raise ValueError(f"{path} needs a header with time_s or time_utc, and heading_deg or lat and lon")
    rows[:, TIME], columns = _times_s(table, start_utc)
    for k, column in ((HEADING, heading), (TRACK, track)):
        rows[:, k] = math.nan if column is None else table.without_gaps(column).real_degrees(column, math.nan)
    if heading is not None and "compass" in table.name_of(heading):
        warnings.warn(f"{path}: the compass is taken to show true north", stacklevel=2)
    rows[:, LAT : LON + 1] = math.nan if places is None else places
    table.refuse_rows(np.isnan(rows[:, LAT]) != np.isnan(rows[:, LON]), "a place needs both lat and lon")
    table.warn_unused([*used, *columns, heading, track], HARMLESS)
    return rows


def gpx_rows(path: str | Path, text: str, start_utc: float | None) -> np.ndarray:
    """The track's points. Namespaces do not matter, so an extension's compass counts too."""
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"{path} is not valid GPX: {error}") from None
    rows = []
    others: set[str] = set()
    for number, point in enumerate(root.findall(".//{*}trkpt") or root.findall(".//{*}wpt"), 1):
        leaves = {
            each.tag.rpartition("}")[2].lower(): (each.text or "").strip() for each in point.iter() if not len(each)
        }
        row = [any_utc_seconds(leaves.get("time", ""), start_utc), *[math.nan] * 5]
        try:
            row[LAT], row[LON] = float(point.get("lat", "nan")), float(point.get("lon", "nan"))
            for name in filter(leaves.get, _GPX_FIELDS):
                row[_GPX_FIELDS[name]] = float(leaves[name])
        except ValueError as error:
            raise ValueError(f"{path}, point {number}: {error}") from None
        others.update(name for name, value in leaves.items() if value)
        rows.append(row)
    if "compass" in others:
        warnings.warn(f"{path}: the compass is taken to show true north", stacklevel=2)
    if unused := sorted(name for name in others - set(_GPX_FIELDS) if not re.fullmatch(_GPX_HARMLESS, name)):
        warnings.warn(f"{path}: the points' {', '.join(unused[:12])} is not used", stacklevel=2)
    return np.array(rows, float).reshape(-1, 6)
