"""Poses from a table, a GPX track, an NMEA log, or a recording's own metadata."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..formats.recordings.samples import Recording
from ..formats.text import read_text
from ..formats.times import EARLIEST_UTC_S
from ..streams.platform import Platform
from .course import MOVING, Course
from .geodesy import legs
from .nmea import nmea_rows
from .places import is_no_fix, points_m
from .pose_rows import HEADING, LAT, LON, SPEED, TIME, TRACK, gpx_rows, table_rows

# No platform moves this fast, in m/s.
TOO_FAST = 1000.0
# A file's track is not believed if it usually lies so many degrees from the way between its places.
OFF_THE_WAY_DEG = 30.0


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
        rows = gpx_rows(path, text, start_utc)
    elif re.search(r"\$[A-Z]{5}\s*,", text[:65536]):
        rows = nmea_rows(path, text, start_utc)
    else:
        rows = table_rows(path, start_utc)
    rows[np.isinf(rows)] = np.nan
    if not len(rows := rows[np.isfinite(rows[:, TIME])]):
        raise ValueError(f"{path} holds no pose with a time")
    rows = rows[rows[:, TIME].argsort(kind="stable")]
    if np.median(rows[:, TIME]) > EARLIEST_UTC_S / 10:
        if start_utc is None:
            text = f"the recording has no time, so it is taken to start with {path}; give --start-utc"
            warnings.warn(text, stacklevel=2)
        rows[:, TIME] -= rows[0, TIME] if start_utc is None else start_utc
    fixes, headings = _real_fixes(path, rows), _first_of_each_time(rows[np.isfinite(rows[:, HEADING])])
    if not len(headings) and len(fixes):
        headings = _with_course(path, fixes)
    times_s = np.unique(rows[:, TIME])
    lasts = len(times_s) == 1
    heading, place = (Platform(own[:, TIME], own[:, HEADING : LON + 1], lasts).at(times_s) for own in (headings, fixes))
    # Where one sensor has many more rows than the other, the rarer one says how long a gap may be.
    usual_s = max(np.median(np.diff(own[:, TIME])) if len(own) > 1 else 0.0 for own in (headings, fixes))
    return Platform(times_s, np.column_stack([heading.heading_deg, place.lat, place.lon]), lasts, usual_s)


def _first_of_each_time(rows: np.ndarray) -> np.ndarray:
    return rows[np.unique(rows[:, TIME], return_index=True)[1]]


def _real_fixes(path: str | Path, rows: np.ndarray) -> np.ndarray:
    """The rows with a place, but for 0, 0 and for leaps there and back."""
    fixes = rows[np.isfinite(rows[:, LAT] + rows[:, LON])]
    is_bad = is_no_fix(fixes[:, LAT : LON + 1]) | (np.abs(fixes[:, LAT]) > 90)
    left_out, fixes = fixes[is_bad, TIME].tolist(), _first_of_each_time(fixes[~is_bad])
    if len(fixes) > 3:
        metres = np.linalg.norm(np.diff(points_m(fixes[:, LAT : LON + 1]), axis=0), axis=1)
        leaps = metres > TOO_FAST * np.maximum(np.diff(fixes[:, TIME]), 1)
        is_bad = np.append(not leaps[1], leaps) & np.append(leaps, not leaps[-2])
        left_out, fixes = left_out + fixes[is_bad, TIME].tolist(), fixes[~is_bad]
    if left_out:
        text = f"{path}: {len(left_out)} places are 0, 0 or far from their neighbours, and are left out"
        warnings.warn(f"{text}; the first is at {min(left_out):.1f} s", stacklevel=3)
    return fixes


def _with_course(path: str | Path, fixes: np.ndarray) -> np.ndarray:
    """Without a compass, take the receiver's track, or else the way between the places just before and after."""
    rows, times_s = fixes.copy(), fixes[:, TIME]
    if len(rows) > 1:
        metres, courses_deg = legs(rows[:, LAT], rows[:, LON])
        way = np.append(0, np.cumsum(metres * np.exp(1j * np.radians(courses_deg))))
        ends_s = [np.clip(times_s + side, times_s[0], times_s[-1]) for side in (-0.5, 0.5)]
        velocity = (np.interp(ends_s[1], times_s, way) - np.interp(ends_s[0], times_s, way)) / (ends_s[1] - ends_s[0])
        both = (np.abs(velocity) >= MOVING) & np.isfinite(rows[:, TRACK]) & ~(rows[:, SPEED] < MOVING)
        off_deg = np.abs(np.angle(velocity[both] * np.exp(-1j * np.radians(rows[both, TRACK])), deg=True))
        if len(off_deg) > 2 and np.median(off_deg) > OFF_THE_WAY_DEG:
            warnings.warn(f"{path}: its course disagrees with its places, so the heading is from those", stacklevel=3)
            rows[:, TRACK] = rows[:, SPEED] = np.nan
        for k, own in ((TRACK, np.angle(velocity, deg=True)), (SPEED, np.abs(velocity))):
            rows[:, k] = np.where(np.isnan(rows[:, k]), own, rows[:, k])
    course = Course()
    rows[:, HEADING] = [course.heading_deg(np.nan, *row) for row in rows[:, [TRACK, SPEED]].tolist()]
    return rows
