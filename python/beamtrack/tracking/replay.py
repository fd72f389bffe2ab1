"""Tracking through slots whose beams were chosen earlier."""

import dataclasses
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from .engine import Engine
from .inputs import checked_headings, checked_periods
from .interface import Tracking
from .results import Track, joined

COMPARED_BEAMS = 4096
# No probe can be added to a recording. But once its own tracker has served a direction for so many slots in a row, that
# one had ruled out a sidelobe there.
SERVED_SLOTS = 32


def _covers(array: Array, beam: Beam, aoa_deg: float, elevation_deg: float) -> bool:
    """Whether this direction has a quarter of the gain that the beam has where it points."""
    waves = array.response([aoa_deg, beam.steer_deg], [elevation_deg, beam.elevation_deg])
    there, ahead = np.abs(waves @ beam.weights.conj())
    return bool(there > ahead / 2)


class Replay:
    """A beam's id tells the tracker what the beam was for. That holds only while it would have chosen the same."""

    def __init__(self, engine: Tracking) -> None:
        self._engine, self._is_same, self._served = engine, True, 0
        self._chosen: OrderedDict[int, Beam] = OrderedDict()

    def _as_known(self, beam: Beam) -> Beam:
        self._chosen[self._engine.latest.beam.id] = self._engine.latest.beam
        if len(self._chosen) > COMPARED_BEAMS:
            self._chosen.popitem(last=False)
        if own := self._chosen.get(beam.id):
            self._is_same &= np.array_equal(own.weights, beam.weights)
        if beam.transmit and (own := self._chosen.get(beam.transmit.id)) and own.transmit:
            self._is_same &= np.array_equal(own.transmit.weights, beam.transmit.weights)
        if self._is_same:
            return beam
        self._served = (self._served + 1) * (not beam.probing)
        if self._served % SERVED_SLOTS == SERVED_SLOTS - 1 and isinstance(self._engine, Engine):
            settings, latest = self._engine.settings, self._engine.latest
            ends = [(settings.array, beam, latest.aoa_deg), (settings.transmit_array, beam.transmit, latest.aod_deg)]
            if all(_covers(array, each, deg, latest.elevation_deg) for array, each, deg in ends if array and each):
                self._engine.rule_out_sidelobes()
        return dataclasses.replace(beam, id=-1)

    def run(
        self,
        slots: np.ndarray,
        beams: Sequence[Beam],
        elapsed: ArrayLike | None,
        heading_deg: ArrayLike | None,
        is_power: bool,
    ) -> Track:
        """Update with slots (K, D, channels), each of which had one of the ``beams``."""
        if not (hasattr(beams, "__len__") and len(beams) == len(slots) and all(isinstance(b, Beam) for b in beams)):
            raise checks.refuse("beams", beams, f"must be a list of {len(slots)} Beams, one for each slot")
        periods, headings_deg = checked_periods(elapsed, len(slots)), checked_headings(heading_deg, len(slots))
        headings_deg = np.where(headings_deg < 0, np.nan, headings_deg)
        parts = [
            self._engine.run(slots[k, None], periods[k, None], self._as_known(beam), None, is_power, headings_deg[k])
            for k, beam in enumerate(beams)
        ]
        return joined(parts or [self._engine.run(slots, None, is_power=is_power)])
