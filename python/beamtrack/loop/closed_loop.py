"""The closed loop around any front end, with no message between a slot and the next beam."""

from collections import OrderedDict
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ..arrays.beam import Beam
from ..tracking.results import Estimate
from .front_end import FrontEnd, Slot, as_slot

HISTORY = 4096


class Steerer(Protocol):
    """What the loop needs of a `Tracker`."""

    @property
    def beam(self) -> Beam:
        """The beam to apply to the next slot."""

    def step(self, slot: np.ndarray, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Update with samples."""

    def step_power(self, power: float, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Update with a reading of power."""


class BeamHistory:
    """The beams that a ``beam_id`` may name."""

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


def close_loop(front_end: FrontEnd, tracker: Steerer) -> Iterator[tuple[Slot, Estimate]]:
    """Apply the tracker's beam, read a slot and track it, until the front end returns None. Yield both each time.

    Args:
        front_end: An object with ``apply(beam)`` and ``read()``. That returns the samples (D, channels), or one reading
            of power. A late front end returns an object instead, with ``samples`` or ``power``, the ``beam_id`` that
            was in force, and perhaps ``elapsed``; a slot whose beam is unknown then counts as missed.
        tracker: A `Tracker`.
    """
    history = BeamHistory(tracker.beam)
    while True:
        front_end.apply(newest := tracker.beam)
        if (slot := front_end.read()) is None:
            return
        slot = as_slot(slot, newest.id)
        beam = None if slot.beam_id == newest.id else history.find(slot.beam_id)
        is_unknown = beam is None and slot.beam_id != newest.id
        is_lost = is_unknown and (slot.power is not None or np.shape(slot.samples)[1:] != newest.weights.shape)
        if slot.power is None:
            estimate = tracker.step(np.zeros_like(slot.samples) if is_lost else slot.samples, beam, slot.elapsed)
        else:
            estimate = tracker.step_power(np.nan if is_lost else slot.power, beam, slot.elapsed)
        history.add(tracker.beam)
        yield slot, estimate
