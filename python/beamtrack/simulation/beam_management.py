"""Two rivals for a link with several paths: the oracle, and beam management in the style of 5G NR."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..arrays import shapes
from ..arrays.array import Array
from ..arrays.beam import Beam
from .baselines import Guess
from .simulator import Simulator
from .steering import Measuring, Plan, Round, Steering, arccos_deg, output_of


class Oracle:
    """Knows each path's angle and mean power in the next slot, but not its phase. It uses the whole array."""

    def __init__(self, array: Array, simulator: Simulator, codebook: np.ndarray | None = None) -> None:
        self._book = np.eye(array.num_elements) if array.patterns else codebook
        self._array, self._simulator, self._channel = array, simulator, simulator.twin_channel()
        self._offsets_deg = min(shapes.lobe_deg(array.positions), 10.0) * np.linspace(-1.5, 1.5, 13)
        self._guesses: list[Guess] = []
        for _ in range(1 + simulator.scenario.delay_slots):
            self._look_ahead()

    def _look_ahead(self) -> None:
        """Take the book's best entry, or else the best of some directions around the strongest paths."""
        self._channel.advance(self._simulator.scenario)
        source = self._channel.transmitters[0]
        paths, (aoa_deg, elevation_deg) = source.paths, source.direction_deg
        self._guesses.append(Guess(aoa_deg, elevation_deg=elevation_deg))
        powers, waves = np.abs(paths.gain) ** 2, self._array.response(paths.aoa_deg, paths.elevation_deg)
        if self._book is not None:
            gains = np.abs(self._book.conj() @ waves.T) ** 2 @ powers / (np.abs(self._book) ** 2).sum(axis=1)
            self.beam = Beam(weights := self._book[gains.argmax()], weights != 0)
            return
        if len(paths.gain) > 1:
            strongest = np.argsort(-powers)[:3]
            angles_deg = (paths.aoa_deg[strongest, None] + self._offsets_deg).ravel()
            elevations_deg = np.repeat(paths.elevation_deg[strongest], len(self._offsets_deg))
            best = (np.abs(self._array.response(angles_deg, elevations_deg).conj() @ waves.T) ** 2 @ powers).argmax()
            aoa_deg, elevation_deg = angles_deg[best], elevations_deg[best]
        self.beam = self._array.steer(aoa_deg, None, elevation_deg)

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """It has no use for the slot."""
        self._look_ahead()
        return self._guesses.pop(0)


class Procedure(NamedTuple):
    """The settings of `BeamManagement`."""

    share: float  # of the elements, in the serving beam
    coarseness: int  # a sweep's beams are this many times as wide
    sweep_slots: int  # from one sweep to the next
    refine_slots: int  # from one refinement to the next


# The scoreboard plays each of these, and reports the one with the best data rate.
PROCEDURES = (
    Procedure(1.0, 1, 640, 24),
    Procedure(1.0, 2, 320, 24),
    Procedure(1.0, 2, 160, 12),
    Procedure(1.0, 4, 160, 24),
    Procedure(1.0, 4, 320, 24),
    Procedure(0.5, 2, 160, 6),
    Procedure(0.5, 2, 160, 1),
    Procedure(0.25, 1, 160, 1),
)


class BeamManagement(Measuring):
    """A periodic sweep, refinement among neighbouring beams, and beam failure recovery, on a line.

    These are the procedures P-1 and P-3 of 3GPP TR 38.802, and the recovery of TS 38.321, section 5.17. Like every
    method, it gets one pilot in each slot, through the beam that also carries the data. It is told the noise.
    """

    # The beam has failed after so many slots in a row with under this share of its usual power.
    FAILURES, FAILURE_SHARE = 3, 0.1
    # Recovery tries so many of the last sweep's best beams, and takes the first with this SNR.
    CANDIDATES, USABLE_SNR = 3, 4.0

    def __init__(
        self, steering: Steering, pilot: np.ndarray, noise_power: float, aoa_deg: float | None, procedure: Procedure
    ) -> None:
        self._steering, self._pilot, self._procedure = steering, pilot / np.linalg.norm(pilot), procedure
        self._noise_power, self._active = noise_power, steering.width(procedure.share)
        self._wide, self._pitch = steering.width(procedure.share / procedure.coarseness), steering.pitch(self._active)
        self._coarseness = max(round(self._active / self._wide), 1)
        self._cosine, self._usual = math.cos(math.radians(aoa_deg or 90.0)), 0.0
        self._candidates: list[float] = []
        self._failed = 0.0, 0.0  # a beam's usual SNR, and its cosine
        super().__init__(self._run(aoa_deg is None))

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Take the slot's SNR for a reading."""
        self.take(abs(np.vdot(self._pilot, output_of(slot, beam or self.beam))) ** 2 / self._noise_power, beam)
        return Guess(arccos_deg(self._cosine))

    def _measure(self, cosines: np.ndarray, width: int) -> Generator[Round, np.ndarray, np.ndarray]:
        beam = self._steering.beam
        return (yield Round([beam(each, width) for each in cosines], beam(self._cosine, self._active)))

    def _refine(self, cosine: float, reach: int) -> Generator[Round, np.ndarray, float]:
        """Serve the best of the beams around this one, and return its SNR."""
        cosines = np.clip(cosine + self._pitch * np.arange(-reach, reach + 1), -1, 1)
        snrs = yield from self._measure(cosines, self._active)
        self._cosine = float(cosines[snrs.argmax()])
        return float(snrs.max())

    def _sweep(self) -> Plan:
        count = math.ceil(2 * self._wide * self._steering.array.spacing)
        cosines = (2 * np.arange(count) + 1) / count - 1
        snrs = yield from self._measure(cosines, self._wide)
        best, *self._candidates = cosines[np.argsort(-snrs)]
        if abs(best - self._cosine) > 2 / count or not self._usual:
            self._candidates.insert(0, self._cosine)
            yield from self._try(best)

    def _try(self, cosine: float) -> Plan:
        """Change to the best beam around this one, unless the serving beam is better."""
        before = self._cosine
        snr = yield from self._refine(cosine, self._coarseness)
        self._cosine, self._usual = (self._cosine, snr) if snr > self._usual else (before, self._usual)

    def _watch(self) -> Plan:
        """Measure the strongest beam that has failed, for as long as it promises more."""
        if self._failed[0] > 2 * self._usual:
            (snr,) = yield from self._measure(np.array([self._failed[1]]), self._wide)
            if snr * self._coarseness > max(self._usual, self.USABLE_SNR * self._coarseness):
                yield from self._try(self._failed[1])

    def _recover(self) -> Plan:
        self._failed, self._usual = max((self._failed[0] / 2, self._failed[1]), (self._usual, self._cosine)), 0.0
        for cosine in self._candidates[: self.CANDIDATES]:
            (snr,) = yield from self._measure(np.array([cosine]), self._wide)
            if snr > self.USABLE_SNR:
                yield from self._try(cosine)
                return
        yield from self._sweep()

    def _run(self, is_cold: bool) -> Plan:
        procedure, failures, served = self._procedure, 0, 0
        if is_cold:
            yield from self._sweep()
        while True:
            (snr,) = yield from self._measure(np.array([self._cosine]), self._active)
            served, failures = served + 1, (failures + 1) * (snr < self.FAILURE_SHARE * self._usual)
            self._usual += (snr - self._usual) * (0.0 if failures else 0.1 if self._usual else 1.0)
            if failures == self.FAILURES:
                failures = 0
                yield from self._recover()
            elif served % procedure.sweep_slots == 0:
                yield from self._sweep()
            elif served % procedure.refine_slots == 0:
                yield from self._refine(self._cosine, 1)
                yield from self._watch()
