"""Two rivals for a link with several paths: the oracle, and beam management in the style of 5G NR."""

import itertools
import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import shapes
from ..arrays.array import Array
from ..arrays.beam import Beam
from .baselines import Guess
from .simulator import Simulator
from .steering import Measuring, Plan, Round, Steering, arccos_deg, output_of, paired


class Oracle:
    """Knows each path's angle and mean power in the next slot, but not its phase. It uses the whole array."""

    def __init__(
        self,
        array: Array,
        simulator: Simulator,
        codebook: np.ndarray | None = None,
        transmit_codebook: np.ndarray | None = None,
    ) -> None:
        far = simulator.transmit_array
        self._ends = [Steering(array, codebook), Steering(far, transmit_codebook, True)] if far else []
        self._book = np.eye(array.num_elements) if array.patterns else codebook
        self._array, self._simulator, self._channel = array, simulator, simulator.twin_channel()
        self._offsets_deg = min(shapes.lobe_deg(array.positions), 10.0) * np.linspace(-1.5, 1.5, 13)
        self._guesses: list[Guess] = []
        for _ in range(1 + simulator.scenario.delay_slots):
            self._look_ahead()

    def _look_ahead(self) -> None:
        """Take the book's best entry, or else the best of some directions around the strongest paths.

        With two ends, aim both along the strongest.
        """
        self._channel.advance(self._simulator.scenario)
        source = self._channel.transmitters[0]
        paths, (aoa_deg, elevation_deg) = source.paths, source.direction_deg
        self._guesses.append(Guess(aoa_deg, elevation_deg=elevation_deg, aod_deg=source.aod_deg))
        if self._ends:
            self.beam = paired(
                self._ends, np.cos(np.radians([aoa_deg, source.aod_deg])), [end.width(1) for end in self._ends]
            )
            return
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
    Procedure(1.0, 4, 2560, 24),
    Procedure(0.5, 2, 160, 6),
    Procedure(0.5, 2, 160, 1),
    Procedure(0.25, 1, 160, 1),
)


class BeamManagement(Measuring):
    """A periodic sweep, refinement among neighbouring beams, and beam failure recovery, on a line or on two.

    These are the procedures P-1 to P-3 of 3GPP TR 38.802, and the recovery of TS 38.321, section 5.17. Like every
    method, it gets one pilot in each slot, through the beam that also carries the data. It is told the noise.
    """

    # The beam has failed after so many slots in a row with under this share of its usual power.
    FAILURES, FAILURE_SHARE = 3, 0.1
    # Recovery tries so many of the last sweep's best beams, and takes the first with this SNR.
    CANDIDATES, USABLE_SNR = 3, 4.0

    def __init__(
        self,
        ends: Sequence[Steering],
        pilot: np.ndarray,
        noise_power: float,
        start_deg: Sequence[float] | None,
        procedure: Procedure,
    ) -> None:
        self._ends, self._pilot, self._procedure = ends, pilot / np.linalg.norm(pilot), procedure
        self._noise_power, self._active = noise_power, [end.width(procedure.share) for end in ends]
        self._wide = [end.width(procedure.share / procedure.coarseness) for end in ends]
        self._coarseness = [max(round(active / wide), 1) for active, wide in zip(self._active, self._wide, strict=True)]
        self._counts = np.array(
            [math.ceil(2 * wide * end.array.spacing) for end, wide in zip(ends, self._wide, strict=True)]
        )
        self._cosines, self._usual = np.cos(np.radians(start_deg or [90.0] * len(ends))), 0.0  # one for each end
        self._candidates: list[np.ndarray] = []
        self._failed = 0.0, self._cosines  # a beam's usual SNR, and its cosines
        super().__init__(self._run(start_deg is None))

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Take the slot's SNR for a reading."""
        self.take(abs(np.vdot(self._pilot, output_of(slot, beam or self.beam))) ** 2 / self._noise_power, beam)
        aoa_deg, *far = map(arccos_deg, self._cosines)
        return Guess(aoa_deg, aod_deg=far[0] if far else math.nan)

    def _measure(self, cosines: Any, widths: list[int]) -> Generator[Round, np.ndarray, np.ndarray]:
        beams = [paired(self._ends, each, widths) for each in cosines]
        return (yield Round(beams, paired(self._ends, self._cosines, self._active)))

    def _refine(
        self, cosines: np.ndarray, reaches: list[int], widths: list[int]
    ) -> Generator[Round, np.ndarray, float]:
        """Narrow each end in turn to the best of the beams around these, serve that, and return its SNR."""
        for k, end in enumerate(self._ends):
            tried, widths = np.tile(cosines, (2 * reaches[k] + 1, 1)), self._active[: k + 1] + widths[k + 1 :]
            tried[:, k] = np.clip(cosines[k] + end.pitch(widths[k]) * np.arange(-reaches[k], reaches[k] + 1), -1, 1)
            snrs = yield from self._measure(tried, widths)
            cosines = tried[snrs.argmax()]
        self._cosines = cosines
        return float(snrs.max())

    def _sweep(self) -> Plan:
        cosines = np.array(list(itertools.product(*((2 * np.arange(count) + 1) / count - 1 for count in self._counts))))
        snrs = yield from self._measure(cosines, self._wide)
        best, *self._candidates = cosines[np.argsort(-snrs)]
        if (np.abs(best - self._cosines) > 2 / self._counts).any() or not self._usual:
            self._candidates.insert(0, self._cosines)
            yield from self._try(best)

    def _try(self, cosines: np.ndarray) -> Plan:
        """Change to the best beam around this one, unless the serving beam is better."""
        before = self._cosines
        snr = yield from self._refine(cosines, self._coarseness, self._wide)
        self._cosines, self._usual = (self._cosines, snr) if snr > self._usual else (before, self._usual)

    def _watch(self) -> Plan:
        """Measure the strongest beam that has failed, for as long as it promises more."""
        if self._failed[0] > 2 * self._usual:
            (snr,), loss = (yield from self._measure([self._failed[1]], self._wide)), math.prod(self._coarseness)
            if snr * loss > max(self._usual, self.USABLE_SNR * loss):
                yield from self._try(self._failed[1])

    def _recover(self) -> Plan:
        self._failed = max((self._failed[0] / 2, self._failed[1]), (self._usual, self._cosines), key=lambda own: own[0])
        self._usual = 0.0
        for cosines in self._candidates[: self.CANDIDATES]:
            (snr,) = yield from self._measure([cosines], self._wide)
            if snr > self.USABLE_SNR:
                yield from self._try(cosines)
                return
        yield from self._sweep()

    def _run(self, is_cold: bool) -> Plan:
        procedure, failures, served = self._procedure, 0, 0
        if is_cold:
            yield from self._sweep()
        while True:
            (snr,) = yield from self._measure([self._cosines], self._active)
            served, failures = served + 1, (failures + 1) * (snr < self.FAILURE_SHARE * self._usual)
            self._usual += (snr - self._usual) * (0.0 if failures else 0.1 if self._usual else 1.0)
            if failures == self.FAILURES:
                failures = 0
                yield from self._recover()
            elif served % procedure.sweep_slots == 0:
                yield from self._sweep()
            elif served % procedure.refine_slots == 0:
                yield from self._refine(self._cosines, [1] * len(self._ends), self._active)
                yield from self._watch()
