"""What the tags on a stream of slots tell the tracker."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import pmt

from ..arrays.beam import Beam
from ..throttled_log import ThrottledLog
from .messages import number_of, positive_of, time_of

_READERS = {
    "beam_id": lambda value: int(number_of(value)),
    "elapsed": positive_of,
    "rx_time": lambda value: sum(time_of(value)),
    "slot_period_s": positive_of,
    "rx_freq": positive_of,
}
HISTORY = 4096


def read_tags(tags: list[Any], readers: dict[str, Any], log: ThrottledLog) -> dict[int, dict[str, Any]]:
    """Return the values of the tags that ``readers`` knows, by offset. A malformed one is logged and left out."""
    values: dict[int, dict[str, Any]] = {}
    for tag in tags:
        key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else ""
        if key in readers:
            try:
                value = readers[key](tag.value)
            except ValueError as error:
                log.warn(key, f"ignoring a {key} tag: {error}")
            else:
                values.setdefault(tag.offset, {})[key] = value
    return values


def read_slot_tags(tags: list[Any], log: ThrottledLog) -> dict[int, dict[str, Any]]:
    """`read_tags` for the tracker's input."""
    return read_tags(tags, _READERS, log)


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


class BeamHistory:
    """The beams that a ``beam_id`` tag may name."""

    def __init__(self, first: Beam) -> None:
        self._recent: OrderedDict[int, Beam] = OrderedDict({first.id: first})
        self._in_force = first  # kept apart, since a front end may hold one beam for any number of slots

    def add(self, beam: Beam) -> None:
        """Remember a new beam."""
        self._recent[beam.id] = beam
        if len(self._recent) > HISTORY:
            self._recent.popitem(last=False)

    def find(self, beam_id: int) -> Beam | None:
        """The beam with this id, if it is still known."""
        self._in_force = self._recent.get(beam_id, self._in_force)
        return self._in_force if self._in_force.id == beam_id else None
