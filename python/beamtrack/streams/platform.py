"""Where the array stands and which way it faces, over time."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

# Poses are interpolated across a gap of up to so many seconds, and held for half of that into a longer one.
LONGEST_GAP_S = 2.0
# A live platform remembers so many poses.
MEMORY = 600


class Pose(NamedTuple):
    """Numbers in degrees, or arrays of them. NaN is unknown."""

    heading_deg: Any = math.nan  # of the array's +x axis, clockwise from true north
    lat: Any = math.nan
    lon: Any = math.nan


def checked_pose(heading_deg: Any = None, lat: Any = None, lon: Any = None) -> Pose:
    """None and NaN are unknown."""
    limits = {"heading_deg": (heading_deg, 1e6), "lat": (lat, 90), "lon": (lon, 360)}
    pose = Pose(
        *(
            math.nan if value is None or value != value else checks.real(name, value, -limit, limit)
            for name, (value, limit) in limits.items()
        )
    )
    if math.isnan(pose.lat) != math.isnan(pose.lon):
        raise ValueError(f"lat={lat} and lon={lon}: give both or neither")
    return pose


class Platform:
    """Poses in the order of their times.

    Args:
        times_s: (N,)
        poses: (N, 3)
        lasts: Whether each holds until the next, however long that takes.
    """

    def __init__(self, times_s: ArrayLike = (), poses: ArrayLike = (), lasts: bool = False) -> None:
        self._times_s, self._poses = np.array(times_s, float), np.reshape(np.array(poses, float), (-1, 3))
        self._lasts = np.full(len(self._times_s), lasts)
        steps_s = np.diff(self._times_s)
        usual_s = 0.0 if lasts or not len(steps_s) else float(np.median(steps_s))
        self._longest_s = max(LONGEST_GAP_S, 3 * usual_s)

    @classmethod
    def fixed(cls, pose: Pose) -> "Platform":
        """One that never moves."""
        return cls() if np.isnan(pose).all() else cls([0.0], [pose], lasts=True)

    def __len__(self) -> int:
        return len(self._times_s)

    @property
    def known(self) -> Pose:
        """Which parts any pose has."""
        return Pose(*np.isfinite(self._poses).any(axis=0).tolist())

    @property
    def span_s(self) -> tuple[float, float]:
        """The times that the poses cover."""
        if self._lasts.all():
            return -math.inf, math.inf
        return self._times_s[0] - self._longest_s / 2, self._times_s[-1] + self._longest_s / 2

    def add(self, pose: Pose, time_s: float, lasts: bool) -> None:
        """Take in the newest pose. It replaces any of the same or a later time."""
        end = int(np.searchsorted(self._times_s, time_s))
        kept = slice(max(end - MEMORY, 0), end)
        self._times_s, self._lasts = np.append(self._times_s[kept], time_s), np.append(self._lasts[kept], lasts)
        self._poses = np.vstack([self._poses[kept], pose])

    def overridden(self, pose: Pose) -> "Platform":
        """The same, with those parts fixed that this ``pose`` has."""
        return self._with(np.where(np.isnan(pose), self._poses, pose)) if len(self) else self.fixed(pose)

    def turned(self, axis_deg: float, sign: int) -> "Platform":
        """As a filter must see it whose ``aoa_deg`` starts at this angle from +x, and runs with this sign."""
        return self._with((self._poses - [axis_deg, 0, 0]) * [sign, 1, 1])

    def _with(self, poses: np.ndarray) -> "Platform":
        other = copy.copy(self)
        other._poses = poses
        return other

    def at(self, times_s: Any = None) -> Pose:
        """The poses at these times, or the newest one."""
        if not len(self):
            return Pose(*np.full((3, *np.shape(times_s)), np.nan))
        if times_s is None:
            return Pose(*self._poses[-1])
        times_s = np.asarray(times_s, float)
        first = np.maximum(np.searchsorted(self._times_s, times_s, "right") - 1, 0)
        second = np.minimum(first + 1, len(self) - 1)
        since_s, gap_s = times_s - self._times_s[first], self._times_s[second] - self._times_s[first]
        is_between = (since_s >= 0) & (gap_s > 0) & (gap_s <= self._longest_s)
        change = np.nan_to_num((self._poses[second] - self._poses[first] + 180) % 360 - 180)
        poses = self._poses[first] + change * (since_s / np.where(is_between, gap_s, np.inf))[..., None]
        is_known = is_between | self._lasts[first] | (np.abs(since_s) <= self._longest_s / 2)
        return Pose(*np.moveaxis(np.where(is_known[..., None], poses, np.nan), -1, 0))


class StreamTime:
    """The time of each sample of a stream, from the last one whose time was known.

    Attributes:
        sample_rate: The owner keeps this up to date.
    """

    def __init__(self) -> None:
        self.sample_rate: float | None = None
        self._offset, self._time_s = 0, 0.0

    def note(self, offset: int, time_s: float) -> None:
        """Take in one sample's time."""
        self._offset, self._time_s = offset, time_s

    def at(self, offsets: Any) -> Any:
        """In seconds, or None without a sample rate."""
        return self._time_s + (offsets - self._offset) / self.sample_rate if self.sample_rate else None
