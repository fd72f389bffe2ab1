"""Running a tracker against the simulator, and scoring the runs."""

import functools
import inspect
import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.shapes import angle_between_deg, direction
from .simulator import Simulator

OFF_DEG = 3.0
RATE_SNR = 100.0


class Steerer(Protocol):
    """A tracker or a baseline."""

    @property
    def beam(self) -> Beam:
        """The beam to apply to the next slot."""

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Any:
        """Return an object with both angles, their spreads, and ``locked``."""


@dataclass(frozen=True, eq=False)
class Runs:
    """What happened in each slot of one run (K,), or of many (runs, K). The beam is the one in force."""

    true_deg: np.ndarray
    aoa_deg: np.ndarray
    aoa_std_deg: np.ndarray
    locked: np.ndarray
    num_active: np.ndarray
    link: np.ndarray
    true_elevation_deg: Any = 0.0
    elevation_deg: Any = 0.0
    snr: Any = RATE_SNR  # at a link gain of 1

    def __post_init__(self) -> None:
        for name in ("true_elevation_deg", "elevation_deg", "snr"):
            checks.assign(self, **{name: np.broadcast_to(getattr(self, name), self.link.shape)})

    @classmethod
    def stack(cls, runs: list["Runs"]) -> "Runs":
        """Join single runs."""
        return cls(**{name: np.stack([getattr(run, name) for run in runs]) for name in cls.__dataclass_fields__})

    def since(self, slot: int) -> "Runs":
        """Leave out the slots before this one."""
        return Runs(**{name: getattr(self, name)[..., slot:] for name in self.__dataclass_fields__})

    @functools.cached_property
    def error_deg(self) -> np.ndarray:
        """The angle between the estimate and the truth."""
        found = direction(self.aoa_deg, self.elevation_deg)
        return angle_between_deg(found, direction(self.true_deg, self.true_elevation_deg))

    @property
    def rmse_deg(self) -> float:
        """The root mean square error over all slots."""
        return float(np.sqrt(np.mean(self.error_deg**2)))

    @property
    def off(self) -> float:
        """The share of slots that are more than `OFF_DEG` wrong."""
        return float(np.mean(np.heaviside(self.error_deg - OFF_DEG, 0)))

    @property
    def link_db(self) -> float:
        """The mean gain towards the true angle; 0 dB is the whole array, aligned."""
        return float(10 * np.log10(np.mean(self.link)))

    @property
    def rates(self) -> np.ndarray:
        """Each slot's bits per symbol."""
        return np.log2(1 + self.snr * self.link)

    @property
    def rate(self) -> float:
        """Their mean. Unlike the mean gain, it counts what a missed beam costs."""
        return float(np.mean(self.rates))

    @property
    def cover(self) -> float:
        """The share of slots whose error is under twice the reported spread; NaN if none is reported."""
        return np.nan if np.isnan(self.aoa_std_deg).all() else float(np.mean(self.error_deg < 2 * self.aoa_std_deg))

    def within(self, slot: int) -> float:
        """The share of runs that are within `OFF_DEG` at ``slot``."""
        return float(np.mean(np.heaviside(OFF_DEG - self.error_deg[..., slot], 1)))


def link_gain(array: Array, weights: np.ndarray, aoa_deg: Any, elevation_deg: Any = 0.0) -> np.ndarray:
    """``abs(wᴴa)² / (wᴴw M)`` for ``weights`` (..., M) and angles that broadcast with them."""
    output = np.sum(weights.conj() * array.response(aoa_deg, elevation_deg), axis=-1)
    return np.abs(output) ** 2 / (np.sum(np.abs(weights) ** 2, axis=-1) * array.num_elements)


def record_loop(array: Array, simulator: Simulator, tracker: Steerer) -> Runs:
    """Run ``tracker`` until the simulator ends. The tracker gets each slot and its beam, and nothing else.

    A user's tracker may take no beam, and give any part of an estimate.
    """
    if not (hasattr(getattr(tracker, "beam", None), "weights") and hasattr(tracker, "step")):
        raise checks.refuse("tracker", tracker, "needs a step(slot), and a beam such as array.steer(90) gives")
    rows, weights, received, scenario = [], [], [], simulator.scenario
    takes_beam = len(inspect.signature(tracker.step).parameters) > 1
    simulator.apply(newest := _as_beam(tracker.beam))
    while (slot := simulator.read()) is not None:
        in_force = simulator.beam
        found = tracker.step(slot.samples, *[in_force] * (takes_beam and in_force is not newest))
        simulator.apply(newest := _as_beam(tracker.beam))
        aoa_deg = found if isinstance(found, float) else getattr(found, "aoa_deg", math.nan)
        std_deg = math.hypot(getattr(found, "aoa_std_deg", math.nan), getattr(found, "elevation_std_deg", 0.0))
        elevations_deg = slot.true_elevation_deg, getattr(found, "elevation_deg", 0.0)
        rows.append((slot.true_aoa_deg, aoa_deg, std_deg, getattr(found, "locked", True), *elevations_deg))
        weights.append(in_force.weights)
        received.append(scenario.has_paths and simulator.received_gain())
    true_deg, aoa_deg, aoa_std_deg, locked, true_elevation_deg, elevation_deg = np.array(rows).T
    link, snr = link_gain(array, np.array(weights), true_deg, true_elevation_deg), RATE_SNR
    if scenario.has_paths:
        link, snr = np.array(received), array.num_elements / max(scenario.noise_power, 1e-9)
    return Runs(
        true_deg,
        aoa_deg,
        aoa_std_deg,
        locked != 0,
        np.count_nonzero(weights, axis=1),
        link,
        true_elevation_deg,
        elevation_deg,
        snr,
    )


def _as_beam(beam: Any) -> Beam:
    """A user's beam needs only weights."""
    if isinstance(beam, Beam):
        return beam
    weights = np.array(beam.weights, np.complex64)
    return Beam(weights, (weights != 0).astype(np.uint8))
