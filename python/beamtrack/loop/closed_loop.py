"""The closed loop around any front end, with no message between a slot and the next beam."""

import dataclasses
import logging
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ..arrays.beam import Beam
from ..throttled_log import ThrottledLog
from ..tracking.results import Estimate
from ..tracking.skew import MOST_SKEW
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
    """The beams that a ``beam_id`` may name. It gives ``report`` what is wrong with the far end, or None."""

    def __init__(self, first: Beam, report: Callable[[str, str | None], None]) -> None:
        self._recent: OrderedDict[int, Beam] = OrderedDict({first.id: first})
        self._in_force = [first, first]  # at each end, which may hold one beam for any number of slots
        self._report, self._skew = report, 0

    def add(self, beam: Beam) -> None:
        """Remember a new beam."""
        self._recent[beam.id] = beam
        if len(self._recent) > HISTORY:
            self._recent.popitem(last=False)

    def _at(self, end: int, beam_id: int) -> Beam | None:
        self._in_force[end] = self._recent.get(beam_id, self._in_force[end])
        return self._in_force[end] if self._in_force[end].id == beam_id else None

    def find(self, beam_id: int, transmit_id: int | None = None) -> Beam | None:
        """The beam with this id, and the transmit beam with the other, if they are still known."""
        beam = self._at(0, beam_id)
        if beam is None or beam.transmit is None or transmit_id is None:
            return beam
        far, skew, trouble = self._at(1, transmit_id), beam_id - transmit_id, None
        if far is None:
            trouble = "the far end has no known transmit beam in force; slots count as missed until it applies one"
        elif skew > self._skew and beam_id > MOST_SKEW:  # by then a steady delay has shown
            trouble = f"transmit beams are lost or late; the far end still has {transmit_id} at beam {beam_id}"
        self._report("far end", trouble)
        self._skew = skew
        return far and (beam if far is beam else dataclasses.replace(beam, transmit=far.transmit))


def close_loop(front_end: FrontEnd, tracker: Steerer) -> Iterator[tuple[Slot, Estimate]]:
    """Apply the tracker's beam, read a slot and track it, until the front end returns None. Yield both each time.

    Args:
        front_end: An object with ``apply(beam)`` and ``read()``. That returns the samples (D, channels), or one reading
            of power. A late front end returns an object instead, with ``samples`` or ``power``, the ``beam_id`` that
            was in force, and perhaps ``elapsed``; a slot whose beam is unknown then counts as missed. If the far
            end applies ``beam.transmit`` at other times, that object also has its ``transmit_beam_id``.
        tracker: A `Tracker`.
    """
    history = BeamHistory(
        tracker.beam, getattr(tracker, "report", None) or ThrottledLog(logging.getLogger("beamtrack").warning).warn
    )
    while True:
        front_end.apply(newest := tracker.beam)
        if (slot := front_end.read()) is None:
            return
        slot = as_slot(slot, newest.id)
        is_newest = slot.beam_id == newest.id and slot.transmit_beam_id is None
        found = newest if is_newest else history.find(slot.beam_id, slot.transmit_beam_id)
        is_steered = slot.power is not None or np.shape(slot.samples)[1:] != newest.weights.shape or newest.transmit
        beam, is_lost = None if found is newest else found, found is None and is_steered
        if slot.power is None:
            estimate = tracker.step(np.zeros_like(slot.samples) if is_lost else slot.samples, beam, slot.elapsed)
        else:
            estimate = tracker.step_power(np.nan if is_lost else slot.power, beam, slot.elapsed)
        history.add(tracker.beam)
        yield slot, estimate
