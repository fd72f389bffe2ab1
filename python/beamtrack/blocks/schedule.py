"""Where the slots lie in a stream of samples. The framer and the combiner each run this, and so they agree."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import checks


class Run(NamedTuple):
    """Slots that follow each other at the period."""

    start: int  # the first one's offset in the stream
    slots: int
    elapsed: float  # periods since the slot before
    time: tuple[int, float] | None  # the first one's, if it does not follow from the slot before
    frequency_hz: float | None  # if it is new


class Schedule:
    """Finds the slots: ``slot_len`` snapshots every ``period``, or at each trigger, and never across a break."""

    def __init__(
        self,
        slot_len: int,
        period: int | None,
        trigger_tag: str | None,
        sample_rate: float | None,
        warn: Callable[[str, str], None],
    ) -> None:
        if trigger_tag is not None and not isinstance(trigger_tag, str):
            raise checks.refuse("trigger_tag", trigger_tag, "must be a tag's name, or None")
        self.slot_len, self.trigger_tag = slot_len, trigger_tag or None
        self.period = slot_len if period is None else checks.whole("period", period, slot_len)
        self.sample_rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
        self.start = None if self.trigger_tag else 0  # of the next slot; None until a trigger comes
        self._counts_time = period is not None or not self.trigger_tag
        self._warn = warn
        self._anchor = None if sample_rate is None else (0, 0, 0.0)  # an offset with its whole and fractional seconds
        self._has_clock = False  # whether the anchor came from the radio
        self._lost = 0.0  # samples in gaps since the last slot began
        self._previous: int | None = None
        self._is_regular = False
        self._frequency_hz: float | None = None
        self._new_frequency_hz: float | None = None
        self._tags_done = -1

    def advance(self, end: int, tags: dict[int, dict[str, Any]], quota: int) -> tuple[int, list[Run]]:
        """Go on to the offset ``end``, completing at most ``quota`` slots. Return the offset reached, and the slots.

        When the quota runs out, this stops one sample short of the next slot's end.
        """
        runs = []
        for offset in [*sorted(offset for offset in tags if self._tags_done < offset < end), end]:
            if self.start is not None and self.start + self.slot_len <= offset:
                due = 1 if self.trigger_tag else (offset - self.start - self.slot_len) // self.period + 1
                if count := min(due, quota):
                    runs.append(self._complete(self.start, count))
                    quota -= count
                if count < due:
                    return self.start + self.slot_len - 1, runs
            if offset < end:
                self._read(offset, tags[offset])
        return end, runs

    def _complete(self, start: int, count: int) -> Run:
        is_measured = self._previous is not None and self._counts_time
        elapsed = (start - (self._previous or 0) + self._lost) / self.period if is_measured else 1.0
        time = None
        if self._anchor and (self.sample_rate or start == self._anchor[0]) and not self._is_regular:
            offset, seconds, fraction = self._anchor
            time = seconds, fraction + (start - offset) / (self.sample_rate or 1.0)
        run = Run(start, count, elapsed, time, self._new_frequency_hz)
        self._previous, self._lost, self._new_frequency_hz = start + (count - 1) * self.period, 0.0, None
        self._is_regular = not self.trigger_tag
        self.start = None if self.trigger_tag else self._previous + self.period
        return run

    def _read(self, offset: int, tags: dict[str, Any]) -> None:
        self._tags_done = offset
        is_break = "rx_time" in tags and self._set_clock(offset, *tags["rx_time"])
        if tags.get("rx_rate", self.sample_rate) != self.sample_rate:
            is_break |= self.sample_rate is not None
            self.sample_rate, self._is_regular = tags["rx_rate"], False
        if tags.get("rx_freq", self._frequency_hz) != self._frequency_hz:
            is_break |= self._frequency_hz is not None
            self._frequency_hz = self._new_frequency_hz = tags["rx_freq"]
        if is_break:
            self._is_regular = False
            if self.start is not None and self.start < offset:
                self.start = None if self.trigger_tag else offset
        if self.trigger_tag in tags and self.start is None:
            self.start = offset

    def _set_clock(self, offset: int, seconds: int, fraction: float) -> bool:
        """Take in an ``rx_time``, and tell whether it shows a gap."""
        before, had_clock = self._anchor, self._has_clock
        self._anchor, self._has_clock = (offset, seconds, fraction), True
        if before is None or not had_clock:
            self._is_regular = False
            return False
        if self.sample_rate is None:
            self._warn(
                "rate", "an rx_time tag may mark a gap, but its length is unknown without sample_rate or rx_rate"
            )
            return True
        lost = ((seconds - before[1]) + (fraction - before[2])) * self.sample_rate - (offset - before[0])
        self._lost += max(round(lost), 0)  # a clock that was set back is a break, but no time is lost
        return abs(lost) > 0.5
