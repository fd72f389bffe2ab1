"""Running a tracker against the simulator, and scoring the runs."""

import functools
import inspect
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.shapes import angle_between_deg, direction
from ..loop.closed_loop import close_loop
from ..loop.front_end import PowerMeter
from .simulator import Simulator
from .steering import nearest_entry

OFF_DEG = 3.0
RATE_SNR = 100.0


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
    is_probe: Any = False
    aod_error_deg: Any = 0.0

    def __post_init__(self) -> None:
        for name in ("true_elevation_deg", "elevation_deg", "snr", "is_probe", "aod_error_deg"):
            checks.assign(self, **{name: np.broadcast_to(getattr(self, name), self.link.shape)})

    @classmethod
    def stack(cls, runs: list["Runs"]) -> "Runs":
        """Join single runs."""
        return cls(**{name: np.stack([getattr(run, name) for run in runs]) for name in cls.__dataclass_fields__})

    def unstack(self) -> list["Runs"]:
        """The single runs."""
        return [
            Runs(*fields) for fields in zip(*(getattr(self, name) for name in self.__dataclass_fields__), strict=True)
        ]

    def since(self, slot: int) -> "Runs":
        """Leave out the slots before this one."""
        return Runs(**{name: getattr(self, name)[..., slot:] for name in self.__dataclass_fields__})

    @functools.cached_property
    def error_deg(self) -> np.ndarray:
        """The angle between the estimate and the truth. With two ends, the squares of both ends' add up."""
        found, truth = direction(self.aoa_deg, self.elevation_deg), direction(self.true_deg, self.true_elevation_deg)
        return np.asarray(np.hypot(angle_between_deg(found, truth), self.aod_error_deg))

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
    def outage(self) -> float:
        """The share of slots whose SNR is under 0 dB."""
        return float(np.mean(self.snr * self.link < 1))

    @property
    def probing(self) -> float:
        """The share of slots whose beam was marked as a probe."""
        return float(np.mean(self.is_probe))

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


class _Method:
    """A tracker, a baseline or a user's method as a `Steerer`. It may take no beam, and its own need only weights."""

    def __init__(self, method: Any, codebooks: tuple[np.ndarray | None, np.ndarray | None]) -> None:
        if not (hasattr(getattr(method, "beam", None), "weights") and hasattr(method, "step")):
            raise checks.refuse("tracker", method, "needs a step(slot), and a beam such as array.steer(90) gives")
        self._method, self._codebooks = method, codebooks
        self._takes_beam = len(inspect.signature(method.step).parameters) > 1
        self._own: list[Any] = []  # by the ids that the loop knows them by
        self._take_beam()

    def _applied(self, own: Any, codebook: np.ndarray | None, transmit: Beam | None = None) -> Beam:
        weights = np.array(own.weights, np.complex64)  # a copy, since the method may write to its own
        weights = weights if codebook is None else codebook[nearest_entry(codebook, weights)]
        return Beam(weights, weights != 0, 90.0, len(self._own), None, bool(getattr(own, "probing", False)), transmit)

    def _take_beam(self) -> None:
        far = getattr(own := self._method.beam, "transmit", None)
        self.beam = self._applied(own, self._codebooks[0], far and self._applied(far, self._codebooks[1]))
        self._own.append(own if isinstance(own, Beam) else self.beam)

    def _own_of(self, beam: Beam) -> Any:
        own = self._own[beam.id]
        is_mixed = beam.transmit is not None and beam.transmit.id != beam.id
        return replace(own, transmit=self._own[beam.transmit.id].transmit) if beam.transmit and is_mixed else own

    def step(self, slot: np.ndarray, beam: Beam | None = None, elapsed: float = 1) -> Any:
        found = self._method.step(slot, self._own_of(beam)) if beam and self._takes_beam else self._method.step(slot)
        self._take_beam()
        return found

    def step_power(self, power: float, beam: Beam | None = None, elapsed: float = 1) -> Any:
        found = self._method.step_power(power, beam and self._own_of(beam))
        self._take_beam()
        return found


def record_loop(
    array: Array,
    simulator: Simulator,
    method: Any,
    in_power: bool = False,
    codebook: np.ndarray | None = None,
    transmit_codebook: np.ndarray | None = None,
) -> Runs:
    """Run a ``method`` until the simulator ends. It gets each slot or its power, and its beam, and nothing else.

    It may return an angle, or any part of an estimate. With a ``codebook``, the nearest entry stands for its beam.
    """
    rows, beams, received, scenario = [], [], [], simulator.scenario
    is_summed = scenario.has_paths or simulator.transmit_array is not None
    for slot, found in close_loop(
        PowerMeter(simulator) if in_power else simulator, _Method(method, (codebook, transmit_codebook))
    ):
        aoa_deg = found if isinstance(found, float) else getattr(found, "aoa_deg", math.nan)
        std_deg = math.hypot(getattr(found, "aoa_std_deg", math.nan), getattr(found, "elevation_std_deg", 0.0))
        aod_error_deg = 0.0
        if simulator.transmit_array:
            aod_error_deg = getattr(found, "aod_deg", math.nan) - slot.true_aod_deg
            aoa_deg, std_deg = (slot.true_aoa_deg, 0.0) if array.num_elements == 1 else (aoa_deg, std_deg)
            std_deg = math.hypot(std_deg, getattr(found, "aod_std_deg", math.nan))
        elevations_deg = slot.true_elevation_deg, getattr(found, "elevation_deg", 0.0)
        rows.append(
            (slot.true_aoa_deg, aoa_deg, std_deg, getattr(found, "locked", True), *elevations_deg, aod_error_deg)
        )
        beams.append(simulator.beam)
        received.append(is_summed and simulator.received_gain())
    true_deg, aoa_deg, aoa_std_deg, locked, true_elevation_deg, elevation_deg, aod_errors_deg = np.array(rows).T
    weights = array.quantise(np.array([each.weights for each in beams]))
    link, snr = link_gain(array, weights, true_deg, true_elevation_deg), RATE_SNR
    if is_summed:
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
        [each.probing for each in beams],
        aod_errors_deg,
    )
