"""A calibration over the air in a running loop: probing beams stand in for the tracker's, which coasts."""

from pathlib import Path

import numpy as np

from ..arrays.beam import Beam
from ..arrays.probing import ProbeCalibrator
from ..loop.front_end import Slot, power_in
from ..tracking.interface import Tracking
from ..tracking.results import Track


class Probing:
    """Takes at least ``num_slots`` slots, and as many as the array needs.

    Attributes:
        beam: The newest one.
    """

    def __init__(
        self, engine: Tracking, angles_deg: tuple[float, float], num_slots: int, output: str | Path | None
    ) -> None:
        settings = engine.settings
        if settings.transmit_array is not None:
            raise ValueError("calibrate each end on its own, with a tracker that has no transmit array")
        if settings.codebook is not None or (settings.max_active or np.inf) < engine.array.num_elements:
            raise ValueError(
                "calibration sets any phase on all elements, which a codebook or max_active does not allow"
            )
        self.calibrator, self.output = ProbeCalibrator(engine.array, angles_deg), output
        self._engine, self._left, self.beam = engine, max(num_slots, self.calibrator.num_readings), engine.latest.beam

    @property
    def is_done(self) -> bool:
        """Whether all slots are in."""
        return self._left == 0

    def step(self, slot: np.ndarray, elapsed: float, beam: Beam | None, is_power: bool) -> Track:
        """Take in a slot (D, C) that had this ``beam``, or else the newest. The last slot gets the tracker's beam."""
        self.calibrator.add(beam or self.beam, power_in(Slot(slot, -1)))
        track = self._engine.run(np.full((1, *slot.shape), np.nan, np.complex64), [elapsed], is_power=is_power)
        self._left -= 1
        if self._left:
            self.beam = self.calibrator.probe(self._engine.latest.beam.id)
            track.weights[0], track.mask[0] = self.beam.weights, self.beam.mask
        return track
