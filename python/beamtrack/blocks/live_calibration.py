"""Calibrating in a running flowgraph."""

from pathlib import Path
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..arrays.array import Array
from ..arrays.calibration import Calibration, Calibrator
from ..recording.calibration_file import save_calibration
from .messages import from_dict

NUM_SLOTS = 100


def request_of(message: Any) -> dict[str, Any]:
    """The arguments of ``calibrate`` in a message: a dict, or a pair such as GRC's button sends. Others say nothing."""
    names = ("aoa_deg", "num_slots", "output")
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    elif pmt.is_real(message) or pmt.is_integer(message):
        return {"aoa_deg": pmt.to_double(message)}
    return from_dict(message, names) if pmt.is_dict(message) else {}


class CalibrationRun:
    """Collects the next slots of a source at a known angle."""

    def __init__(self, array: Array, aoa_deg: float, num_slots: int, output: str | Path | None) -> None:
        if not array.is_digital:
            raise ValueError(f"calibration needs every element's samples, but num_channels={array.num_channels}")
        self.remaining = checks.whole("num_slots", num_slots, 1)
        self._calibrator = Calibrator(array, aoa_deg)
        self._output = output

    def add(self, slots: np.ndarray) -> None:
        """Take in up to `remaining` slots (K, D, M)."""
        self._calibrator.add(slots.reshape(-1, slots.shape[2]))
        self.remaining -= len(slots)

    def finish(self, frequency_hz: float | None, wiring: dict[str, bool]) -> tuple[Calibration | None, dict[str, Any]]:
        """Return the calibration if there is one, and a report. One that cannot be saved is still returned."""
        try:
            result = self._calibrator.result(frequency_hz, **wiring)
        except ValueError as error:
            return None, {"ok": False, "error": str(error)}
        report = {"ok": True, "fit": result.fit, "phase_error_deg": result.phase_error_deg, "gains": result.gains}
        try:
            if self._output:
                save_calibration(self._output, result)
        except (ValueError, OSError) as error:
            report["error"] = f"it is in use, but was not saved: {error}"
        return result, report
