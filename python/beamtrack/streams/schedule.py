"""Where the slots lie in a stream of samples. The framer and the combiner each run this, and so they agree."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import checks
from .beam_ids import BeamIds
from .clock import Clock

# The slot length where none is given. A period of a stream has an angle once it has this many samples.
SLOT_LEN = 64


class Run(NamedTuple):
    """Slots that follow each other at the period."""

    start: int  # the first one's offset in the stream
    slots: int
    elapsed: float  # periods since the slot before
    time: tuple[int, float] | None  # the first one's, if it does not follow from the slot before
    frequency_hz: float | None  # if it is new
    period_s: float | None = None


class Break(NamedTuple):
    """Where the samples before and after do not belong together."""

    offset: int
    lost: int  # samples, as far as is known


class Schedule:
    """Finds the slots: ``slot_len`` snapshots every ``period``, or at each trigger, and never across a break.

    A slot starts ``offset`` samples into its period. With ``flywheel``, slots go on at the period between triggers.

    Attributes:
        beam_ids: The changes of each end's beam that the tags have shown, by the tag's name.
    """

    def __init__(
        self,
        slot_len: int,
        period: int | None,
        trigger_tag: str | None,
        sample_rate: float | None,
        warn: Callable[[str, str], None],
        offset: int = 0,
        flywheel: bool = False,
    ) -> None:
        if trigger_tag is not None and not isinstance(trigger_tag, str):
            raise checks.refuse("trigger_tag", trigger_tag, "must be a tag's name, or None")
        self.slot_len, self.trigger_tag = slot_len, trigger_tag or None
        self.period = slot_len if period is None else checks.whole("period", period, slot_len)
        if flywheel and self.trigger_tag and period is None:
            raise ValueError("flywheel needs the period, at which slots go on while no trigger comes")
        if period is not None and offset + slot_len > self.period:
            raise checks.refuse("offset", offset, f"puts a slot of {slot_len} past the end of period={self.period}")
        self._offset, self._runs_free = offset, flywheel or not self.trigger_tag
        self.beam_ids = {"beam_id": BeamIds(), "transmit_beam_id": BeamIds()}
        self._is_triggered = False  # whether the next slot has had its trigger
        self.clock = Clock(sample_rate, warn)
        self.position = 0  # of the next sample. It counts on through a restart, as GNU Radio's offsets do not.
        self.start = self._first_start(0)  # of the next slot; None until a trigger comes
        self._counts_time = period is not None or not self.trigger_tag
        self._lost = 0.0  # samples in gaps since the last slot began
        self._previous: int | None = None
        self._is_regular = False
        self._sent_frequency_hz: float | None = None
        self._tags_done = -1

    def advance(self, count: int, tags: dict[int, dict[str, Any]], quota: int) -> tuple[int, list[Run | Break]]:
        """Go on by ``count`` samples, completing at most ``quota`` slots. Return how far it got, and what it passed.

        When the quota runs out, this stops one sample short of the next slot's end.
        """
        first, end = self.position, self.position + count
        events: list[Run | Break] = []
        for offset in [*sorted(offset for offset in tags if self._tags_done < offset < end), end]:
            if self.start is not None and self.start + self.slot_len <= offset:
                due = (offset - self.start - self.slot_len) // self.period + 1 if self._runs_free else 1
                if slots := min(due, quota):
                    events.append(self._complete(self.start, slots))
                    quota -= slots
                if slots < due:
                    end = self.start + self.slot_len - 1
                    break
            if offset < end:
                events += self._read(offset, tags[offset])
        self.position = end
        return end - first, events

    def restart(self) -> None:
        """Begin the rhythm anew, after a stop in which buffered samples were lost."""
        self.start, self._previous, self._is_regular = self._first_start(self.position), None, False
        self._tags_done, self._is_triggered = self.position - 1, False

    def _first_start(self, position: int) -> int | None:
        return position + self._offset if self._runs_free else None

    def _complete(self, start: int, count: int) -> Run:
        is_measured = self._previous is not None and self._counts_time
        elapsed = (start - (self._previous or 0) + self._lost) / self.period if is_measured else 1.0
        frequency_hz = None if self.clock.frequency_hz == self._sent_frequency_hz else self.clock.frequency_hz
        time = None if self._is_regular else self.clock.time(start)
        period_s = self.period / self.clock.sample_rate if self.clock.sample_rate else None
        self._previous, self._lost = start + (count - 1) * self.period, 0.0
        self._is_regular, self._sent_frequency_hz = not self.trigger_tag, self.clock.frequency_hz
        self.start, self._is_triggered = self._previous + self.period if self._runs_free else None, False
        return Run(start, count, elapsed, time, frequency_hz, period_s)

    def _read(self, offset: int, tags: dict[str, Any]) -> list[Break]:
        self._tags_done, lost = offset, self.clock.read(offset, tags)
        self._is_regular &= lost is None and not {"rx_time", "rx_rate"} & set(tags)
        if lost is not None:
            self._lost += lost
            if self.start is not None and self.start < offset:
                self.start, self._is_triggered = self._first_start(offset), False
        if self.trigger_tag in tags and not self._is_triggered:
            self.start, self._is_triggered = offset + self._offset, True
        for name in self.beam_ids.keys() & tags.keys():
            self.beam_ids[name].note(offset, tags[name])
        return [] if lost is None else [Break(offset, lost)]
