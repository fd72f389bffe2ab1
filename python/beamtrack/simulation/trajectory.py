"""The true angle, slot by slot."""

import math

import numpy as np

from .scenario import Scenario

ROAD_ENDS_DEG = (35.0, 150.0)
JUMP_DEG = (5.0, 20.0)
LEAP_DEG = (3.0, 10.0)
COLD_START_DEG = (30.0, 150.0)


def fold(aoa_deg: float) -> float:
    """The angle in 0..180 at which a linear array sees a target, also one behind it."""
    return abs((aoa_deg + 180) % 360 - 180)


class Trajectory:
    """Draws the angles of a scenario. The scenario is passed on every slot, so that it can change during a run."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator, is_line: bool) -> None:
        self._rng, self._is_line, self.elevation_deg = rng, is_line, scenario.elevation_deg
        self._heading = float(rng.choice([-1, 1]))
        self._slot = 0
        self._displacement_deg = 0.0
        if scenario.motion == "drive-by":
            self._aoa_deg = ROAD_ENDS_DEG[self._heading < 0]
        elif scenario.motion == "path":
            self._aoa_deg = float(scenario.path_deg[0])
        else:
            self._aoa_deg = rng.uniform(*COLD_START_DEG) if scenario.start_deg is None else scenario.start_deg
        self.start_deg = self._aoa_deg

    def advance(self, scenario: Scenario) -> float:
        """Return the next slot's angle, and leave its elevation in `elevation_deg`."""
        rng = self._rng
        step, jitter = rng.standard_normal(2).tolist()
        if scenario.motion == "walk":
            first, end = scenario.hurry_slots or (0, 0)
            self._aoa_deg += (scenario.hurry_deg if first <= self._slot < end else scenario.step_deg) * step
        elif scenario.motion == "swing":
            phase = 2 * math.pi * (self._slot + 1) / scenario.swing_slots
            self._aoa_deg = self.start_deg + scenario.swing_deg * math.sin(phase)
        elif scenario.motion == "steady":
            self._aoa_deg += scenario.rate_deg
        elif scenario.motion == "drive-by":
            self._drive(abs(scenario.rate_deg))
        else:
            self._aoa_deg = scenario.path_deg[min(self._slot, len(scenario.path_deg) - 1)]
        if scenario.wander_deg:
            self._displacement_deg += scenario.wander_deg * rng.standard_normal()
        if self._slot == scenario.jump_slot:
            self._displacement_deg += rng.choice([-1, 1]) * rng.uniform(*JUMP_DEG)
        if scenario.leap_probability and rng.random() < scenario.leap_probability:
            self._displacement_deg += rng.choice([-1, 1]) * rng.uniform(*LEAP_DEG)
        self._slot += 1
        if scenario.elevation_step_deg:
            self.elevation_deg = (
                fold(self.elevation_deg + scenario.elevation_step_deg * rng.standard_normal() + 90) - 90
            )
        aoa_deg = float(self._aoa_deg + self._displacement_deg + scenario.jitter_deg * jitter)
        return fold(aoa_deg) if self._is_line else aoa_deg % 360

    def _drive(self, peak_rate_deg: float) -> None:
        """Move at constant speed along a road parallel to the array, and turn round at its ends."""
        position = math.tan(math.radians(self._aoa_deg - 90)) + self._heading * math.radians(peak_rate_deg)
        self._aoa_deg = 90 + math.degrees(math.atan(position))
        if not ROAD_ENDS_DEG[0] <= self._aoa_deg <= ROAD_ENDS_DEG[1]:
            self._heading = math.copysign(1, 90 - self._aoa_deg)
