"""Keeping a flowgraph going on whatever a front end returns."""

from typing import Any

import numpy as np

from .. import checks
from ..arrays.beam import Beam
from ..throttled_log import ThrottledLog
from ..tracking.inputs import checked_power, checked_slot
from .front_end import FrontEnd, Slot, as_slot


class Screened:
    """A front end whose slots the tracker always accepts. A bad field is logged and replaced; bad samples are missed.

    Args:
        front_end: Any front end.
        shape: (D, channels) of a missed slot.
        fixed_length: Whether every slot must have D snapshots, as with a pilot.
    """

    def __init__(self, front_end: FrontEnd, shape: tuple[int, int], fixed_length: bool, log: ThrottledLog) -> None:
        self._front_end, self._log, self._newest_id = front_end, log, -1
        self._missed, self._fixed_length = np.zeros(shape, np.complex64), fixed_length
        self._rules: dict[str, tuple[Any, Any]] = {  # each field's check, and what replaces a value that fails it
            "beam_id": (lambda value: checks.whole("beam_id", value, -(2**63)), -1),
            "transmit_beam_id": (lambda value: value is None or checks.whole("transmit_beam_id", value, -(2**63)), -1),
            "elapsed": (lambda value: checks.positive("elapsed", value), 1.0),
            "frequency_hz": (lambda value: None if value is None else checks.positive("frequency_hz", value), None),
            "true_aoa_deg": (float, np.nan),
        }

    def apply(self, beam: Beam) -> None:
        """Pass the beam on."""
        self._newest_id = beam.id
        self._front_end.apply(beam)

    def close(self) -> None:
        """Close the front end, if it can be closed."""
        getattr(self._front_end, "close", lambda: None)()

    def read(self) -> Slot | None:
        """The next slot."""
        if (read := self._front_end.read()) is None:
            return None
        try:
            slot = as_slot(read, self._newest_id)
            slot = slot._replace(samples=self._checked_samples(slot))
        except (TypeError, ValueError) as error:
            self._log.warn("slot", f"a slot from the front end counts as missed: {error}")
            return Slot(self._missed, self._newest_id)
        for name, (check, instead) in self._rules.items():
            try:
                check(getattr(slot, name))
            except (TypeError, ValueError) as error:
                self._log.warn(name, f"ignoring the front end's {name}: {error}")
                slot = slot._replace(**{name: instead})
        return slot

    def _checked_samples(self, slot: Slot) -> np.ndarray:
        slot_len, channels = self._missed.shape
        if slot.power is not None:
            if channels != 1:
                raise ValueError(f"it is a reading of power, but num_channels={channels}")
            return checked_power(slot.power)
        samples = checked_slot(slot.samples, channels)
        if checks.slot_length(len(samples), channels) != slot_len and self._fixed_length:
            raise ValueError(f"it has {len(samples)} snapshots, and the pilot {slot_len}")
        return samples
