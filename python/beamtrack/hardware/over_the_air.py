"""Calibrating an array through its front end."""

import math
from pathlib import Path

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.calibration import Calibration
from ..arrays.probing import READINGS_PER_ELEMENT, ProbeCalibrator
from ..formats.calibration import save_calibration
from ..loop.front_end import FrontEnd, as_slot, power_in
from ..streams.calibrating import Calibrator

# A front end that gives so many unusable slots in a row is taken to be gone.
PATIENCE = 20


def measure(front_end: FrontEnd, array: Array, angles_deg: tuple[float, float]) -> Calibration:
    """`calibrate_over_the_air`, with all that is known of the result."""
    if array.is_digital:
        direct = Calibrator(array, angles_deg)
        for _ in range(READINGS_PER_ELEMENT * array.num_elements):
            if (read := front_end.read()) is None:
                break
            direct.add(as_slot(read, -1).samples.reshape(-1, array.num_elements))
        return direct.result(None)
    calibrator, unusable = ProbeCalibrator(array, angles_deg), 0
    probes: dict[int, Beam] = {}
    for beam_id in range(calibrator.num_readings):
        probes[beam_id] = calibrator.probe(beam_id)
        front_end.apply(probes[beam_id])
        if unusable == PATIENCE or (read := front_end.read()) is None:
            break
        slot = as_slot(read, beam_id)
        unusable = unusable + 1 if math.isnan(power := power_in(slot)) else 0
        if slot.beam_id in probes:
            calibrator.add(probes[slot.beam_id], power)
    return calibrator.result()


def calibrate_over_the_air(
    front_end: FrontEnd,
    array: Array,
    aoa_deg: float = 90.0,
    *,
    elevation_deg: float = 0.0,
    output: str | Path | None = None,
) -> np.ndarray:
    """Measure the elements' gains (M,) on one still source, for ``Array(calibration=...)``.

    It takes 16 slots for each element, and raises ValueError if the source is too weak.

    Args:
        front_end: As for `close_loop`. It may give samples or readings of power, and may apply the beams late.
        array: The antenna array. Only phases that its shifters have are asked for.
        aoa_deg, elevation_deg: The source's direction.
        output: A calibration file to write.
    """
    result = measure(front_end, array, (aoa_deg, elevation_deg))
    if output:
        save_calibration(output, result)
    return result.gains
