"""At which sample each beam starts: on a grid of periods, which follows the packets' trigger tags."""

import math
from collections import OrderedDict, deque

# A trigger is on the grid within this share of a period.
ON_GRID = 1 / 16
# The packets' period is the mean over so many of them, in which the nominal one counts as the second number.
MEAN_PERIODS, NOMINAL_PERIODS = 256, 4
# Beams that come in a burst queue for up to so many starts. A queue that has not run empty for the second number of
# beams only adds delay, and is shortened.
MOST_QUEUED, QUEUE_MEMORY = 32, 64
KEPT_BEAMS = 256


class Starts:
    """Gives each period at most one beam, in the order in which they come.

    Attributes:
        is_late: Whether a period went without a beam before the newest one.
    """

    def __init__(self, period: int, offset: int) -> None:
        self._period, self._offset, self._origin = float(period), offset, float(offset)
        self._is_triggered, self._counted, self.is_late = False, 0, False
        self._last: int | None = None
        self._queued: deque[int] = deque(maxlen=QUEUE_MEMORY)
        self._given: OrderedDict[int, tuple[str, int | None]] = OrderedDict()

    def trigger(self, position: int) -> None:
        """Move the grid to a packet. A trigger within the last packet is a false one."""
        passed = position + self._offset - self._origin
        count = round(passed / self._period)
        error = passed - count * self._period
        if self._is_triggered and count > 0 and abs(error) <= max(ON_GRID * self._period, 1):
            self._counted = min(self._counted + count, MEAN_PERIODS)
            self._period += error / (max(self._counted, count) + NOMINAL_PERIODS)
        elif self._is_triggered and passed < self._period:
            return
        self._origin, self._is_triggered = position + self._offset, True

    def gap(self, position: int, lost: int) -> None:
        """So many samples are missing here. Packets keep their times, and a framer without them starts anew."""
        self._origin = self._origin - lost if self._is_triggered else position + self._offset
        self._last = None if self._last is None else self._last - lost

    def _from(self, earliest: float) -> int:
        return round(self._origin + math.ceil((earliest - self._origin) / self._period) * self._period)

    def _next(self, earliest: int) -> int | None:
        soonest = self._from(earliest)
        following = soonest if self._last is None else self._from(self._last + self._period / 2)
        self.is_late = soonest > following
        self._queued.append(queued := round((following - soonest) / self._period))
        if queued > MOST_QUEUED or (len(self._queued) == QUEUE_MEMORY and min(self._queued) > 0):
            self._queued.clear()
            return None
        self._last = max(soonest, following)
        return self._last

    def start_of(self, beam_id: int, end: str, earliest: int) -> int | None:
        """A start from ``earliest`` on, or None if the beam is dropped. Both ends' beams of one id share theirs."""
        first_end, start = self._given.pop(beam_id, (end, None))
        if first_end != end:
            self.is_late = False
            return start
        self._given[beam_id] = end, (start := self._next(earliest))
        if len(self._given) > KEPT_BEAMS:
            self._given.popitem(last=False)
        return start
