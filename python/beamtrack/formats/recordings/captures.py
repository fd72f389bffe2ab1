"""From what each file says about its stretches of samples, to the segments of one recording."""

import math
from bisect import bisect_right
from fractions import Fraction
from typing import NamedTuple

from .samples import Points, Segment

# Frequencies and rates that differ by less than this share are the same: a tuner or a float32 has rounded them.
ROUNDING = 1e-7


def agree(first: float | None, second: float | None) -> bool:
    """Whether two frequencies or rates, which may be unknown, are the same but for rounding."""
    return math.isclose(first or 0, second or 0, rel_tol=ROUNDING)


class Capture(NamedTuple):
    """One file's account of its samples from ``start`` on."""

    start: int
    lost: int | None = None  # snapshots that are missing before it in all, if the file counts them
    time_s: Fraction | None = None  # of its first snapshot
    resolution_s: float = 0.0  # of that time
    frequency_hz: float | None = None
    phase_offsets_deg: tuple[float, ...] = ()  # of each of the file's channels
    points_m: Points | None = None  # the same
    is_calibration: bool = False


def segments_of(files: list[list[Capture]], sample_rate: float | None) -> list[Segment]:
    """Join the files' captures, and keep those at which something changes. A first one covers what precedes it."""
    starts = [[capture.start for capture in captures] for captures in files]
    gaps = [_lost(captures, sample_rate) for captures in files]
    segments: list[Segment] = []
    for start in sorted({0, *(start for own in starts for start in own[1:])}):
        indices = [max(bisect_right(own, start) - 1, 0) for own in starts]
        now = [captures[index] for captures, index in zip(files, indices, strict=True)]
        counted = {capture.lost for capture in now} - {None}
        if len(counted) > 1 or not all(agree(capture.frequency_hz, now[0].frequency_hz) for capture in now):
            raise ValueError(f"the recordings differ in frequency or gaps at sample {start}, so they are not one array")
        points = [capture.points_m for capture in now if capture.points_m is not None]
        before_hz = segments[-1].frequency_hz if segments else None
        segment = Segment(
            start,
            start + max(lost[index] for lost, index in zip(gaps, indices, strict=True)),
            before_hz if agree(before_hz, now[0].frequency_hz) else now[0].frequency_hz,
            sum((capture.phase_offsets_deg for capture in now), ()),
            sum(points, ()) if len(points) == len(now) else None,
            any(capture.is_calibration for capture in now),
        )
        if not segments or segments[-1]._replace(start=start, position=start + segments[-1].lost) != segment:
            segments.append(segment)
    return segments


def _lost(captures: list[Capture], sample_rate: float | None) -> list[int]:
    """The snapshots that are missing before each capture: as the file counts them, or else as its times show."""
    found, lost = [], 0
    anchor: tuple[Fraction, float, int] | None = None  # the last time, its resolution and its position
    for capture in captures:
        if capture.lost is not None:
            lost = max(lost, capture.lost)
        elif capture.time_s is not None and anchor and sample_rate:
            late = float(capture.time_s - anchor[0]) * sample_rate - (capture.start + lost - anchor[2])
            if late > 0.5 + max(capture.resolution_s, anchor[1]) * sample_rate:
                lost += round(late)
        if capture.time_s is not None:
            anchor = capture.time_s, capture.resolution_s, capture.start + lost
        found.append(lost)
    return found
