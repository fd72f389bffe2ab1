"""The paths from one transmitter to the array, slot by slot."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays.array import Array
from .obstacles import MAX_DELAY_SAMPLES, Reflection, Shadow, drawn
from .scenario import Scenario
from .trajectory import COLD_START_DEG, Trajectory, fold

# The levels of a scenario's ``num_reflections``, under the direct path.
REFLECTION_DB = (10.0, 20.0)
# A reflection with an angular spread consists of so many rays.
NUM_RAYS = 8


class Paths(NamedTuple):
    """One slot's paths (P,). Without a table of rays, the first is the direct one."""

    gain: np.ndarray  # complex, with this slot's phases
    aoa_deg: np.ndarray
    elevation_deg: np.ndarray
    delay_samples: np.ndarray
    aod_deg: np.ndarray


def _departure(own: Reflection) -> tuple[float, float]:
    """Its offset from the direct path's angle of departure, and the share of that angle's motion that it makes."""
    offset_deg = -own.offset_deg if own.aod_offset_deg is None else own.aod_offset_deg
    return offset_deg, own.follows if own.aod_follows is None else own.aod_follows


class Surroundings:
    """Draws a scenario's paths.

    Attributes:
        aoa_deg, elevation_deg: The true direction. With ``reflections`` or ``rays`` it is the strongest path's.
        aod_deg: That path's angle of departure.
    """

    def __init__(
        self,
        array: Array,
        scenario: Scenario,
        motion: np.random.Generator,
        fixed: np.random.Generator,
        transmits: bool = False,
    ) -> None:
        self._is_line = array.places is None
        self._trajectory = trajectory = Trajectory(scenario, motion, self._is_line)
        self.aoa_deg, self.elevation_deg, self._moved_deg = trajectory.start_deg, trajectory.elevation_deg, 0.0
        self._direct_deg, self._parts = trajectory.start_deg, (scenario.reflections, scenario.blockages)
        # Each ray has its first angle, amplitude, `follows`, `rate_deg`, delay, elevation and `_departure`.
        angles_deg = fixed.uniform(*array.view.fov_deg, scenario.num_reflections)
        levels = 10 ** (-fixed.uniform(*REFLECTION_DB, scenario.num_reflections) / 20)
        rows = [
            (angle_deg, level, 0.0, 0.0, 0.0, 0.0, angle_deg - 90, 0.0)
            for angle_deg, level in zip(angles_deg, levels, strict=True)
        ]
        self._reflections = [drawn(each, fixed) for each in scenario.reflections]
        for own in self._reflections:
            offsets_deg = own.spread_deg * fixed.standard_normal(NUM_RAYS) if own.spread_deg else np.zeros(1)
            level = 10 ** (own.level_db / 20) / len(offsets_deg) ** 0.5
            rest = (
                level,
                own.follows,
                own.rate_deg,
                round(own.delay_samples),
                trajectory.elevation_deg,
                *_departure(own),
            )
            rows += [(trajectory.start_deg + own.offset_deg + each, *rest) for each in offsets_deg - offsets_deg.mean()]
        self._rays = np.reshape(rows, (-1, 8)).T
        self._shadows = [Shadow(each, np.random.default_rng(fixed.integers(2**63))) for each in scenario.blockages]
        is_drawn = scenario.start_deg is None and transmits
        self.aod_deg = self._start_aod_deg = fixed.uniform(*COLD_START_DEG) if is_drawn else scenario.aod_deg
        if scenario.rays is not None:
            self._traced(scenario, int(scenario.rays.step[0]), 1.0, np.random.default_rng(0))

    def advance(self, scenario: Scenario, slot: int, gain: complex, rng: np.random.Generator) -> Paths:
        """The next slot's paths. The direct one has this ``gain`` while it is clear."""
        if (scenario.reflections, scenario.blockages) != self._parts:
            raise ValueError("reflections and blockages cannot change during a run; block the path with blockage_slots")
        loss_db = sum(each.loss_db(slot) for each in self._shadows)
        if scenario.blockage_slots and scenario.blockage_slots[0] <= slot < scenario.blockage_slots[1]:
            loss_db += scenario.blockage_db
        if scenario.rays is not None:
            step = min(slot // scenario.ray_slots, scenario.rays.num_steps - 1)
            return self._traced(scenario, step, 10 ** (-loss_db / 20), rng)
        self.aoa_deg, self.elevation_deg = self._trajectory.advance(scenario), self._trajectory.elevation_deg
        self._moved_deg += (self.aoa_deg - self._direct_deg + 180) % 360 - 180
        self._direct_deg, gain = self.aoa_deg, gain * 10 ** (-loss_db / 20)
        swung_deg = scenario.aod_swing_deg * math.sin(2 * math.pi * (slot + 1) / scenario.aod_swing_slots)
        self.aod_deg = fold(self._start_aod_deg + swung_deg)
        direct = Paths(*np.array([[gain]]), *np.array([[self.aoa_deg], [self.elevation_deg], [0.0], [self.aod_deg]]))
        if not self._rays.size:
            return direct
        start_deg, levels, follows, rate_deg, delays, elevations_deg, aod_offsets_deg, aod_follows = self._rays
        gains = levels * np.exp(2j * np.pi * rng.random(len(levels)))  # their lengths change by many wavelengths
        rays = gains, start_deg + follows * self._moved_deg + rate_deg * slot, elevations_deg, delays
        aods_deg = self._start_aod_deg + aod_offsets_deg + aod_follows * swung_deg
        best = max(self._reflections, key=lambda each: each.level_db, default=None)
        if best and 10 ** (best.level_db / 20) > abs(gain):
            moved_deg = best.offset_deg + best.follows * self._moved_deg + best.rate_deg * slot
            self.aoa_deg = float(self._seen(self._trajectory.start_deg + moved_deg, 0.0)[0])
            self.aod_deg = fold(self._start_aod_deg + np.dot(_departure(best), (1, swung_deg)))
        return Paths(*map(np.append, direct, (*rays, aods_deg)))

    def _seen(self, aoa_deg: np.ndarray | float, elevation_deg: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """A line sees only the angle from its axis."""
        if not self._is_line:
            return np.mod(aoa_deg, 360), np.asarray(elevation_deg)
        cosine = np.cos(np.radians(aoa_deg)) * np.cos(np.radians(elevation_deg))
        return np.degrees(np.arccos(cosine)), np.zeros_like(cosine)

    def _traced(self, scenario: Scenario, step: int, shadow: float, rng: np.random.Generator) -> Paths:
        rays = scenario.rays.at(step)
        gains = rays.gain * np.where(rays.is_direct, shadow, 1)
        if scenario.random_phase:
            gains = gains * np.exp(2j * np.pi * rng.random(len(gains)))
        aoa_deg, elevation_deg = self._seen(rays.aoa_deg, rays.elevation_deg)
        if len(gains):
            best = np.abs(gains).argmax()
            self.aoa_deg, self.elevation_deg = float(aoa_deg[best]), float(elevation_deg[best])
            self.aod_deg = fold(float(rays.aod_deg[best]))
        delays = (rays.delay_ns - rays.delay_ns.min(initial=np.inf)) * 1e-9 * (scenario.sample_rate or 0)
        return Paths(gains, aoa_deg, elevation_deg, np.minimum(np.round(delays), MAX_DELAY_SAMPLES), rays.aod_deg)
