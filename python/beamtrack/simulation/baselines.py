"""Other ways to follow a target, for the scoreboard. Each has a tracker's ``beam`` and ``step``."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from .steering import Measuring, Plan, Round, Steering, arccos_deg, output_of


class Guess(NamedTuple):
    """A baseline's estimate. The spread is NaN where the method has none."""

    aoa_deg: float
    aoa_std_deg: float = math.nan
    locked: bool = True
    elevation_deg: float = 0.0
    elevation_std_deg: float = 0.0
    aod_deg: float = math.nan


def _whitened(array: Array, beam: Beam) -> tuple[np.ndarray, np.ndarray]:
    """Each element's factor (C, M / C) on its way to a channel with one element's noise, and each channel's (C,)."""
    if array.is_digital:  # the whole aperture's main lobe would be too narrow to linearise
        return beam.mask[:, None], beam.mask
    energy = (np.abs(beam.weights) ** 2).reshape(array.num_channels, -1).sum(axis=1)
    scale = (energy > 0) / np.sqrt(np.maximum(energy, 1e-9))
    return beam.weights.conj().reshape(array.num_channels, -1) * scale[:, None], scale


class Music:
    """MUSIC for one source, on each slot alone (Schmidt, 1986). It needs a digital array."""

    def __init__(self, array: Array) -> None:
        self._array = array
        self._grid_deg = np.arange(array.view.fov_deg[0], array.view.fov_deg[1] + 0.1, 0.25)
        self._responses = array.response(self._grid_deg).conj().astype(np.complex64)
        self.beam = array.steer(90.0)

    def estimate_deg(self, slot: np.ndarray) -> float:
        """The peak of the pseudo-spectrum, which for one source is that of the signal eigenvector's beam pattern."""
        return float(self.peaks_deg(np.linalg.svd(slot, full_matrices=False)[2][:1])[0])

    def peaks_deg(self, signals: np.ndarray) -> np.ndarray:
        """Where the patterns of these eigenvectors (K, M) peak, between the grid's points."""
        patterns = np.abs(signals @ self._responses.T)
        peaks = patterns.argmax(axis=1)
        inner = np.clip(peaks, 1, len(self._grid_deg) - 2)
        left, centre, right = np.take_along_axis(patterns, inner[:, None] + [-1, 0, 1], axis=1).T
        shift = 0.5 * (right - left) / (2 * centre - left - right + 1e-20)
        return self._grid_deg[peaks] + 0.25 * shift * (peaks == inner)

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Estimate, and aim there."""
        aoa_deg = self.estimate_deg(slot)
        self.beam = self._array.steer(aoa_deg)
        return Guess(aoa_deg)


class ExtendedKalman:
    """An extended Kalman filter over angle and level, with a fixed beamwidth. It is told the start and the noise.

    So that it too works with any carrier phase, it measures the magnitude of one squinted channel, or the part of
    several channels that a change of angle would explain.
    """

    SQUINT, LEVEL_STEP = 0.33, 0.1

    def __init__(
        self, steering: Steering, pilot: np.ndarray, noise_power: float, aoa_deg: float, share: float, step_deg: float
    ) -> None:
        self._steering, self._pilot, self._noise_power = steering, pilot, noise_power
        self._width = steering.width(share)
        self._state, self._covariance = np.array([aoa_deg, 1.0]), np.zeros((2, 2))
        self._process = np.diag([step_deg**2, self.LEVEL_STEP**2])
        self._side = 1
        self.beam = steering.beam(math.cos(math.radians(aoa_deg)), self._width)

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Predict, update and aim."""
        array, (aoa_deg, level) = self._steering.array, self._state
        factors, scale = _whitened(array, beam or self.beam)
        measured = self._pilot.conj() @ slot * scale
        responses = array.response(aoa_deg + np.array([0, 1e-3])).reshape(2, *factors.shape)
        response, moved = (responses * factors).sum(axis=2)
        norm = max(float(np.linalg.norm(response)), 1e-9)
        amplitude = np.vdot(response, measured) / norm
        rows = [[level * (np.linalg.norm(moved) - norm) / 1e-3, norm]]
        innovations = [abs(amplitude) - math.sqrt((level * norm) ** 2 + self._noise_power / 2)]
        across = (moved - response * np.vdot(response, moved) / norm**2) / 1e-3
        if array.num_channels > 1 and (slope := np.linalg.norm(across)) > 1e-9:
            rows.append([abs(amplitude) / norm * slope, 0.0])
            innovations.append((np.vdot(across, measured) * np.exp(-1j * np.angle(amplitude))).real / slope)

        jacobian, predicted = np.array(rows), self._covariance + self._process
        total = jacobian @ predicted @ jacobian.T + self._noise_power / 2 * np.eye(len(rows))
        gain = np.linalg.solve(total, jacobian @ predicted).T
        self._state = np.clip(self._state + gain @ innovations, [0, 0.05], [180, np.inf])
        self._covariance = predicted - gain @ jacobian @ predicted

        self._side = -self._side
        squint = self._side * self.SQUINT / (self._width * array.spacing) * (array.num_channels == 1)
        self.beam = self._steering.beam(math.cos(math.radians(self._state[0])) + squint, self._width)
        return Guess(float(self._state[0]), math.sqrt(max(self._covariance[0, 0], 0.0)))


class Sweeping(Measuring):
    """Periodic beam sweeping: probe the beam and its two neighbours, then keep the best for a few slots.

    When two sweeps in a row hear nothing, it sweeps outwards through all directions. It is told the noise.
    """

    HEARD_SNR = 5.0

    def __init__(
        self, steering: Steering, pilot: np.ndarray, noise_power: float, aoa_deg: float | None, share: float, hold: int
    ) -> None:
        self._pilot, self._noise_power = pilot, noise_power
        self._cosine = 0.0 if aoa_deg is None else math.cos(math.radians(aoa_deg))
        self._failures = 2 if aoa_deg is None else 0
        super().__init__(self._run(steering, steering.width(share), hold))

    def _run(self, steering: Steering, width: int, hold_slots: int) -> Plan:
        pitch = steering.pitch(width)
        outwards = np.array(sorted(range(-2 * int(1 / pitch), 2 * int(1 / pitch) + 1, 2), key=abs))
        while True:
            is_lost = self._failures >= 2
            cosines = self._cosine + pitch * (outwards if is_lost else np.arange(-1, 2))
            cosines = cosines[np.abs(cosines) <= 1]
            beams, serving = [steering.beam(each, width) for each in cosines], steering.beam(self._cosine, width)
            snrs = yield Round(beams, serving, self.HEARD_SNR if is_lost else math.inf)
            self._failures = 0 if snrs.max() > self.HEARD_SNR else self._failures + 1
            if not self._failures:  # the centre of gravity, which lies between the beams
                self._cosine = float(cosines[snrs.argmax()] if is_lost else np.average(cosines, weights=snrs**2))
                serving, end = steering.beam(self._cosine, width), self.slots + hold_slots * (not is_lost)
                while self.slots < end:
                    yield Round([serving], serving)

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Take the slot's SNR for a reading."""
        self.take(abs(np.vdot(self._pilot, output_of(slot, beam or self.beam))) ** 2 / self._noise_power, beam)
        return Guess(arccos_deg(self._cosine), locked=self._failures == 0)


class HillClimbing(Measuring):
    """Tries a beam and the two that are ``stride`` entries away in a codebook, and goes on from the strongest."""

    def __init__(self, beams: Sequence[Beam], start: int, stride: int) -> None:
        self._beams, self._centre = beams, start
        super().__init__(self._run(stride))

    def _run(self, stride: int) -> Plan:
        while True:
            tried = np.clip(self._centre + stride * np.array([0, -1, 1]), 0, len(self._beams) - 1)
            powers = yield Round([self._beams[each] for each in tried], self._beams[self._centre])
            self._centre = int(tried[powers.argmax()])

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Take the slot's power for a reading."""
        return self.step_power(float(np.mean(np.abs(output_of(slot, beam or self.beam)) ** 2)), beam)

    def step_power(self, power: float, beam: Beam | None = None) -> Guess:
        """Note the power through the beam, and go on to the next."""
        self.take(power if 0 <= power < math.inf else -1.0, beam)
        return Guess(self._beams[self._centre].steer_deg)


def sliding_music_deg(array: Array, periods: np.ndarray, window: int) -> np.ndarray:
    """MUSIC after each period, on the last ``window`` of their covariances (K, M, M)."""
    sums = np.cumsum(periods, axis=0)
    sums[window:] -= sums[:-window].copy()
    return Music(array).peaks_deg(np.linalg.eigh(sums)[1][:, :, -1])


def cramer_rao_deg(array: Array, snr: float, aoa_deg: np.ndarray) -> np.ndarray:
    """The least standard deviation of an unbiased estimate from one slot of a digital array (Rife and Boorstyn, 1974).

    ``snr`` is that of the whole array, as the paper's γ.
    """
    cosine_variance = 6 / (snr * (2 * np.pi * array.spacing) ** 2 * (array.num_elements**2 - 1))
    return np.degrees(np.sqrt(cosine_variance) / np.abs(np.sin(np.radians(aoa_deg))))
