"""Where the array stands and which way it faces, over time."""

import copy
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

# Poses are interpolated across a gap of up to so many seconds, and held for half of that into a longer one.
LONGEST_GAP_S = 2.0
# A live platform remembers so many poses.
MEMORY = 600
# Past the newest live pose, the turn and the motion go on for up to so many seconds. The turn's rate may change by
# so many degrees a second in each, and a pose's time may be wrong by so many seconds.
AHEAD_S, TURN_CHANGE, TIMING_ERROR_S = 1.5, 5.0, 0.4
# A receiver reports about so many seconds after its fix. A pose that seems to be as late as within the span is taken to
# be on the stream's own clock.
USUAL_DELAY_S, SAME_CLOCK_S = 0.3, (-0.3, 0.9)
NO_HEADING = "without a compass, the heading is known only from 2 m/s up, and then while the vehicle stands"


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


class PoseClock:
    """Puts the times of live poses on a stream's clock, from when they arrive.

    Attributes:
        offset_s: What to add to a pose's time.
        is_paced: Whether the poses have kept pace with the stream, unlike those of a file that are sent ahead.
    """

    def __init__(self) -> None:
        self.offset_s, self.is_paced = 0.0, False
        self._recent: deque[tuple[float, float]] = deque()  # the stream's time at arrival, and how late the pose seemed

    def take(self, told_s: float, now_s: float) -> None:
        """Note a pose's own time, and that of the stream's newest sample."""
        recent, late_s = self._recent, now_s - told_s
        if recent and abs(late_s - recent[-1][1]) > LONGEST_GAP_S:  # one of the clocks was set
            recent.clear()
        recent.append((now_s, late_s))
        while len(recent) > MEMORY or recent[0][0] < now_s - 10:
            recent.popleft()
        passed_s = now_s - recent[0][0]
        self.is_paced = passed_s > 0.5 and abs(late_s - recent[0][1]) < 0.75 * passed_s
        if self.is_paced:
            # The stream comes in buffers, so its time is the most nearly right when a pose seems latest.
            late_s = float(np.quantile([each for _, each in recent], 0.9))
            if SAME_CLOCK_S[0] < late_s < SAME_CLOCK_S[1]:
                self.offset_s = 0.0
            elif abs(late_s - USUAL_DELAY_S - self.offset_s) > TIMING_ERROR_S / 2:
                self.offset_s = late_s - USUAL_DELAY_S
        elif abs(late_s - self.offset_s) > 60:
            self.offset_s = late_s


class Platform:
    """Poses in the order of their times.

    Args:
        times_s: (N,)
        poses: (N, 3)
        lasts: Whether each holds until the next, however long that takes.
        usual_s: The time between two poses, if not their median.
    """

    def __init__(
        self, times_s: ArrayLike = (), poses: ArrayLike = (), lasts: bool = False, usual_s: float = 0.0
    ) -> None:
        self._times_s, self._poses = np.array(times_s, float), np.reshape(np.array(poses, float), (-1, 3))
        self._lasts = np.full(len(self._times_s), lasts)
        steps_s = np.diff(self._times_s)
        usual_s = 0.0 if lasts or not len(steps_s) else usual_s or float(np.median(steps_s))
        self._longest_s = max(LONGEST_GAP_S, 3 * usual_s)
        self._clock = PoseClock()
        self._rates: np.ndarray | None = None  # per second, at the newest of poses that come as the stream goes on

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

    def add(self, pose: Pose, told_s: float | None, now_s: float | None) -> None:
        """Take in the newest pose, when the stream has got to ``now_s``. One without a time holds until the next."""
        time_s, before_s = now_s or 0.0, self._clock.offset_s
        if told_s is not None and now_s is not None:
            self._clock.take(told_s, now_s)
            time_s, self._times_s = told_s + self._clock.offset_s, self._times_s + (self._clock.offset_s - before_s)
        end = int(np.searchsorted(self._times_s, time_s))  # it replaces any of the same or a later time
        kept = slice(max(end - MEMORY, 0), end)
        self._times_s = np.append(self._times_s[kept], time_s)
        self._lasts = np.append(self._lasts[kept], told_s is None)
        self._poses = np.vstack([self._poses[kept], pose])
        self._rates = None
        if told_s is not None and self._clock.is_paced:
            self._longest_s = max(
                1.5 * LONGEST_GAP_S, 3 * float(np.median(np.diff(self._times_s[-9:], prepend=time_s)))
            )
            earlier = max(int(np.searchsorted(self._times_s, time_s - 0.5, "right")) - 1, 0)
            passed_s, change = (
                time_s - self._times_s[earlier],
                (self._poses[-1] - self._poses[earlier] + 180) % 360 - 180,
            )
            self._rates = np.nan_to_num(change) / passed_s if 0.2 < passed_s <= self._longest_s else np.zeros(3)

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
        if self._rates is not None:
            beyond_s = np.maximum(times_s - self._times_s[-1], 0)
            poses = poses + self._rates * np.minimum(beyond_s, AHEAD_S)[..., None]
            is_known = is_known | ((beyond_s > 0) & (beyond_s < self._longest_s))
        return Pose(*np.moveaxis(np.where(is_known[..., None], poses, np.nan), -1, 0))

    def heading_error_deg(self, times_s: np.ndarray) -> np.ndarray | None:
        """What the timing of live poses adds to the heading's standard deviation; None for any others."""
        if self._rates is None:
            return None
        beyond_s = np.maximum(times_s - self._times_s[-1], 0)
        return np.asarray(np.hypot(self._rates[0] * TIMING_ERROR_S, TURN_CHANGE / 2 * beyond_s**2 * self._rates.any()))

    def trouble(self, heading_deg: float) -> str | None:
        """Why the poses gave no ``heading_deg``, if they did not."""
        if not math.isnan(heading_deg):
            return None
        if np.isnan(self._poses[-1]).all():
            return "there is no true bearing, since the receiver has no fix or cannot be reached"
        if math.isnan(self._poses[-1, 0]):
            return f"there is no true bearing, since the pose has no heading; {NO_HEADING}"
        return "there is no true bearing, since no pose has come for the stream's present time"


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
