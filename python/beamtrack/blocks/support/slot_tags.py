"""What the tags on a stream of slots tell the tracker."""

from dataclasses import dataclass
from typing import Any

import pmt

from ...streams.schedule import Run
from ...throttled_log import ThrottledLog
from ...tracking.settings import checked_pilot
from .messages import (
    ELAPSED,
    RX_FREQ,
    RX_TIME,
    SLOT_PERIOD_S,
    beam_id_of,
    frequency_of,
    positive_of,
    time_of,
    time_tag,
)

# These tags of a slot become keys of its beam's message.
PASSED_ON = "cell_id", "ssb_index", "burst_end"
_READERS = {
    "beam_id": beam_id_of,
    "transmit_beam_id": beam_id_of,
    "elapsed": positive_of,
    "rx_time": lambda value: sum(time_of(value)),
    "slot_period_s": positive_of,
    "rx_freq": frequency_of,
    "pilot": lambda value: checked_pilot(pmt.to_python(value)),
} | dict.fromkeys(PASSED_ON, beam_id_of)


def read_tags(tags: list[Any], readers: dict[str, Any], log: ThrottledLog, shift: int = 0) -> dict[int, dict[str, Any]]:
    """The values of the tags that ``readers`` knows, by offset plus ``shift``. A malformed one is only logged."""
    values: dict[int, dict[str, Any]] = {}
    for tag in tags:
        key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else ""
        if key in readers:
            try:
                value = readers[key](tag.value)
            except ValueError as error:
                log.warn(key, f"ignoring a {key} tag: {error}")
            else:
                values.setdefault(tag.offset + shift, {})[key] = value
    return values


def read_slot_tags(tags: list[Any], log: ThrottledLog, shift: int) -> dict[int, dict[str, Any]]:
    """`read_tags` for the tracker's input."""
    return read_tags(tags, _READERS, log, shift)


def tags_of_run(run: Run) -> list[tuple[Any, Any]]:
    """The keys and values that go with a run's first slot."""
    tags = [] if run.elapsed == 1 else [(ELAPSED, pmt.from_double(run.elapsed))]
    tags += [] if run.frequency_hz is None else [(RX_FREQ, pmt.from_double(run.frequency_hz))]
    if run.time is not None:
        tags += [(RX_TIME, time_tag(*run.time))]
        tags += [] if run.period_s is None else [(SLOT_PERIOD_S, pmt.from_double(run.period_s))]
    return tags


@dataclass
class SlotClock:
    """The time of each slot, from the last ``rx_time`` tag and the slot period."""

    anchor: tuple[int, float] | None = None  # a slot's offset and its time
    period_s: float | None = None

    def update(self, offset: int, tags: dict[str, Any]) -> None:
        """Take in one slot's tags."""
        self.period_s = tags.get("slot_period_s", self.period_s)
        if "rx_time" in tags:
            self.anchor = offset, tags["rx_time"]

    def time_s(self, offset: int) -> float | None:
        """The time of a slot from the last tagged one on, if it is known."""
        if self.anchor is None or (self.period_s is None and offset != self.anchor[0]):
            return None
        return self.anchor[1] + (offset - self.anchor[0]) * (self.period_s or 0.0)
