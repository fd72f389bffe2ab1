"""Other ways to follow a target, for the scoreboard. Each has a tracker's ``beam`` and ``step``."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam


class Guess(NamedTuple):
    """A baseline's estimate. The spread is NaN where the method has none."""

    aoa_deg: float
    aoa_std_deg: float = math.nan
    locked: bool = True
    elevation_deg: float = 0.0
    elevation_std_deg: float = 0.0


def arccos_deg(cosine: float) -> float:
    """The angle on a line, or its nearer end."""
    return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))


def _whitened(array: Array, beam: Beam) -> tuple[np.ndarray, np.ndarray]:
    """Each element's factor (C, M / C) on its way to a channel with one element's noise, and each channel's (C,)."""
    if array.is_digital:  # the whole aperture's main lobe would be too narrow to linearise
        return beam.mask[:, None], beam.mask
    enabled = beam.mask.reshape(array.num_channels, -1).sum(axis=1)
    scale = (enabled > 0) / np.sqrt(np.maximum(enabled, 1))
    return beam.weights.conj().reshape(array.num_channels, -1) * scale[:, None], scale


class Music:
    """MUSIC for one source, on each slot alone (Schmidt, 1986). It needs a digital array."""

    def __init__(self, array: Array, num_active: int | None = None) -> None:
        self._array, self._num_active = array, num_active
        self._grid_deg = np.arange(array.view.fov_deg[0], array.view.fov_deg[1] + 0.1, 0.25)
        self._responses = array.response(self._grid_deg).conj().astype(np.complex64)
        self.beam = array.steer(90.0, num_active)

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
        self.beam = self._array.steer(aoa_deg, self._num_active)
        return Guess(aoa_deg)


class ExtendedKalman:
    """An extended Kalman filter over angle and level, with a fixed beamwidth. It is told the start and the noise.

    So that it too works with any carrier phase, it measures the magnitude of one squinted channel, or the part of
    several channels that a change of angle would explain.
    """

    SQUINT, LEVEL_STEP = 0.33, 0.1

    def __init__(
        self, array: Array, pilot: np.ndarray, noise_power: float, aoa_deg: float, aoa_step_deg: float, num_active: int
    ) -> None:
        self._array, self._pilot, self._noise_power, self._num_active = array, pilot, noise_power, num_active
        self._state, self._covariance = np.array([aoa_deg, 1.0]), np.zeros((2, 2))
        self._process = np.diag([aoa_step_deg**2, self.LEVEL_STEP**2])
        self._side = 1
        self.beam = array.steer(aoa_deg, num_active)

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Predict, update and aim."""
        array, (aoa_deg, level) = self._array, self._state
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
        squint = self._side * self.SQUINT / (self._num_active * array.spacing) * (array.num_channels == 1)
        self.beam = array.steer(arccos_deg(math.cos(math.radians(self._state[0])) + squint), self._num_active)
        return Guess(float(self._state[0]), math.sqrt(max(self._covariance[0, 0], 0.0)))


class Sweeping:
    """Periodic beam sweeping: probe the beam and its two neighbours, then keep the best for a few slots.

    When two sweeps in a row hear nothing, it sweeps outwards through all directions. It is told the noise.
    """

    HEARD_SNR = 5.0

    def __init__(
        self,
        array: Array,
        pilot: np.ndarray,
        noise_power: float,
        aoa_deg: float | None,
        num_active: int,
        hold_slots: int,
    ) -> None:
        self._array, self._pilot, self._noise_power = array, pilot, noise_power
        self._num_active, self._hold_slots = num_active, hold_slots
        self._pitch = 0.5 / (num_active * array.spacing)  # half the distance to the first null
        self._cosine = 0.0 if aoa_deg is None else math.cos(math.radians(aoa_deg))
        self._failures = 2 if aoa_deg is None else 0
        self._heard: list[float] = []
        self._plan: list[float] = []
        self._start_sweep(0)
        self.beam = array.steer(arccos_deg(self._plan[0]), num_active)

    def _start_sweep(self, hold_slots: int) -> None:
        offsets = [0] * hold_slots + [-1, 0, 1]
        if self._failures >= 2:
            offsets = sorted(range(-2 * int(1 / self._pitch), 2 * int(1 / self._pitch) + 1, 2), key=abs)
            offsets = [offset for offset in offsets if abs(self._cosine + offset * self._pitch) <= 1]
        self._plan, self._heard = [self._cosine + offset * self._pitch for offset in offsets], []

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Note the level through the planned beam, and go on to the next."""
        output = slot @ self.beam.weights.conj() if self._array.is_digital else slot.sum(axis=1)
        self._heard.append(abs(np.vdot(self._pilot, output)) / math.sqrt(self._num_active * self._noise_power))
        if self._failures >= 2 and self._heard[-1] ** 2 > self.HEARD_SNR:
            self._cosine, self._failures = self._plan[len(self._heard) - 1], 0
            self._start_sweep(0)
        elif len(self._heard) == len(self._plan):
            levels = np.array(self._heard[-3:])
            is_heard = self._failures < 2 and levels.max() ** 2 > self.HEARD_SNR
            if is_heard:  # the centre of gravity, which lies between the beams
                self._cosine = float(np.clip(np.average(self._plan[-3:], weights=levels**4), -1, 1))
            self._failures = 0 if is_heard else self._failures + 1
            self._start_sweep(self._hold_slots if is_heard else 0)
        self.beam = self._array.steer(arccos_deg(self._plan[len(self._heard)]), self._num_active)
        return Guess(arccos_deg(self._cosine), locked=self._failures == 0)


class HillClimbing:
    """Tries a beam and the two that are ``stride`` entries away in a codebook, and goes on from the strongest."""

    def __init__(self, beams: Sequence[Beam], start: int, stride: int) -> None:
        self._beams, self._centre, self._stride = beams, start, stride
        self._heard: list[tuple[float, int]] = []
        self.index = start

    @property
    def beam(self) -> Beam:
        """The entry `index`."""
        return self._beams[self.index]

    def step(self, slot: np.ndarray, beam: Beam | None = None) -> Guess:
        """Take the slot's power for a reading."""
        output = slot @ self.beam.weights.conj() if slot.shape[1] == self.beam.weights.size else slot.sum(axis=1)
        return self.step_power(float(np.mean(np.abs(output) ** 2)))

    def step_power(self, power: float) -> Guess:
        """Note the power through the beam, and go on to the next."""
        self._heard.append((power if 0 <= power < math.inf else -1.0, self.index))
        if len(self._heard) == 3:
            self._centre, self._heard = max(self._heard, key=lambda heard: heard[0])[1], []
        self.index = min(max(self._centre + (0, -1, 1)[len(self._heard)] * self._stride, 0), len(self._beams) - 1)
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
