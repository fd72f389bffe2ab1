"""Poses from a table, a GPX track, an NMEA log, or a recording's own metadata."""

import contextlib
import datetime
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.recordings.samples import Recording
from ..formats.tables.table import read_table
from ..formats.tables.units import SECONDS
from ..formats.text import read_text
from ..formats.times import utc_seconds
from ..streams.platform import Platform
from .course import Course
from .geodesy import legs, optional

_KNOT_M_S, NAN = 1852 / 3600, math.nan
# The readers give rows of these.
_TIME, _HEADING, _LAT, _LON, _TRACK, _SPEED = range(6)


def platform_of(recording: Recording) -> Platform:
    """From SigMF's geolocations and aperture azimuths."""
    starts = np.array([start for start, *_ in recording.poses], np.int64)
    lost = [max(each.lost for each in recording.segments if each.start <= max(start, 0)) for start in starts]
    times_s = (starts + np.array(lost)) / (recording.sample_rate or 1.0)
    return Platform(times_s, [pose for _, *pose in recording.poses], lasts=True)


def load_poses(path: str | Path, start_utc: float | None) -> Platform:
    """Their times count from the recording's start, which is ``start_utc`` in seconds since 1970."""
    text = read_text(path)
    if re.search(r"<(\w+:)?gpx\b", text[:4096], re.IGNORECASE):
        rows, is_utc = _read_gpx(path, text), True
    elif re.search(r"\$[A-Z]{5}\s*,", text[:65536]):
        rows, is_utc = _read_nmea(path, text), True
    else:
        rows, is_utc = _read_table(path)
    if not len(rows):
        raise ValueError(f"{path} holds no pose with a time")
    rows = rows[np.unique(rows[:, _TIME], return_index=True)[1]]
    if is_utc and start_utc is None:
        warnings.warn(f"the recording has no time, so it is taken to start with {path}; give --start-utc", stacklevel=2)
    rows[:, _TIME] -= is_utc * (rows[0, _TIME] if start_utc is None else start_utc)
    if np.isnan(rows[:, _HEADING]).all():
        _follow_track(rows)
    return Platform(rows[:, _TIME], rows[:, [_HEADING, _LAT, _LON]], lasts=len(rows) == 1)


def _follow_track(rows: np.ndarray) -> None:
    """Without a compass, take the receiver's track, or else the way between the places a second before and after."""
    placed = np.flatnonzero(np.isfinite(rows[:, _LAT]))
    if np.isnan(rows[:, _TRACK] + rows[:, _SPEED]).all() and len(placed) > 1:
        times_s, lat, lon = rows[placed][:, [_TIME, _LAT, _LON]].T
        metres, courses_deg = legs(lat, lon)
        way = np.append(0, np.cumsum(metres * np.exp(1j * np.radians(courses_deg))))
        ends_s = [np.clip(times_s + side, times_s[0], times_s[-1]) for side in (-0.5, 0.5)]
        velocity = (np.interp(ends_s[1], times_s, way) - np.interp(ends_s[0], times_s, way)) / (ends_s[1] - ends_s[0])
        rows[placed, _TRACK], rows[placed, _SPEED] = np.angle(velocity, deg=True), np.abs(velocity)
    course = Course()
    rows[:, _HEADING] = [course.heading_deg(NAN, *row) for row in rows[:, [_TRACK, _SPEED]].tolist()]


def _read_table(path: str | Path) -> tuple[np.ndarray, bool]:
    table = read_table(path)
    utc, elapsed = table.find("time_utc", "utc", "datetime", "timestamp"), table.find_quantity("time", "t")
    columns = [table.find_quantity(*names) for names in (("heading",), ("lat", "latitude"), ("lon", "longitude"))]
    if (utc, elapsed) == (None, None) or (columns[0] is None and None in columns[1:]):
        raise ValueError(f"{path} needs a header with time_s or time_utc, and heading_deg or lat and lon")
    table.warn_unused([utc, elapsed, *columns])
    rows = np.full((len(table.rows), 6), NAN)
    if elapsed is not None:
        rows[:, _TIME] = table.quantity(elapsed, SECONDS, "s")
    elif utc is not None:
        rows[:, _TIME] = list(map(utc_seconds, table.texts(utc)))
        table.refuse_rows(np.isnan(rows[:, _TIME]), "time_utc must be like 2026-05-01T12:00:00.5Z")
    for values, column in zip(rows.T[_HEADING:], columns, strict=False):
        values[:] = NAN if column is None else table.without_gaps(column).real_degrees(column, NAN)
    table.refuse_rows(np.isnan(rows[:, _LAT]) != np.isnan(rows[:, _LON]), "a place needs both lat and lon")
    table.refuse_rows((np.abs(rows[:, _LAT]) > 90) | (np.abs(rows[:, _LON]) > 360), "lat and lon must be in degrees")
    return rows, elapsed is None


def _read_gpx(path: str | Path, text: str) -> np.ndarray:
    gpxpy = optional("gpxpy", "a GPX file")
    try:
        points = [point for point, *_ in gpxpy.parse(re.sub(r"^\s*<\?xml.*?\?>", "", text)).walk() if point.time]
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise ValueError(f"{path} is not valid GPX: {error}") from None
    rows = [(_seconds(each.time), NAN, each.latitude, each.longitude, each.course, each.speed) for each in points]
    return np.array(rows, float).reshape(-1, 6)


def _seconds(time: datetime.datetime) -> float:
    return (time if time.tzinfo else time.replace(tzinfo=datetime.timezone.utc)).timestamp()


def _read_nmea(path: str | Path, text: str) -> np.ndarray:
    """RMC sentences give the fixes, and HDT sentences the heading at the fix before them."""
    pynmea2, rows, damaged = optional("pynmea2", "an NMEA file"), [], 0
    for line in re.findall(r"\$[A-Z]{2}(?:RMC|HDT)\b[^$\r\n]*", text):
        damaged += 1
        with contextlib.suppress(ValueError, TypeError):  # the parser's errors are of the first kind
            sentence = pynmea2.parse("".join(line.split()))
            if sentence.sentence_type == "RMC" and sentence.status == "A":
                track_deg, speed = _number(sentence.true_course), _KNOT_M_S * _number(sentence.spd_over_grnd)
                rows.append([_seconds(sentence.datetime), NAN, sentence.latitude, sentence.longitude, track_deg, speed])
            elif sentence.sentence_type == "HDT" and rows and math.isnan(rows[-1][_HEADING]):
                rows[-1][_HEADING] = _number(sentence.heading)
            damaged -= 1
    if damaged:
        warnings.warn(f"{path}: {damaged} sentences are damaged, and are left out", stacklevel=2)
    if not rows:
        raise ValueError(f"{path} holds no RMC sentence with a fix")
    return np.array(rows, float)


def _number(value: Any) -> float:
    return NAN if value in (None, "") else float(value)
