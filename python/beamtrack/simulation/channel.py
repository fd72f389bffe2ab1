"""What the elements receive: the paper's channel (equation 2), a waveform and noise."""

import cmath
import math
from typing import Any

import numpy as np

from ..arrays.array import Array
from .scenario import Scenario
from .trajectory import Trajectory

START_GAIN = (1 + 1j) / math.sqrt(2)
REFLECTION_DB = (10.0, 20.0)
NEIGHBOUR_DEG = 120.0


def default_pilot(slot_len: int) -> np.ndarray:
    """A constant pilot (D,) of unit energy."""
    return np.full(slot_len, 1 / math.sqrt(slot_len), np.complex128)


class _Fm:
    """A carrier that three tones modulate, without a break from one slot to the next."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._tones, self._phases = rng.uniform(0.03, 0.15, (3, 1)), rng.uniform(0, 2 * np.pi, (3, 1))

    def at(self, samples: np.ndarray, width: float) -> np.ndarray:
        """Its values at these sample numbers. By Carson's rule it is ``width`` cycles per sample wide."""
        return np.exp(
            1j * (0.13 / self._tones * np.sin(2 * np.pi * width * self._tones * samples + self._phases)).sum(0)
        )


class Channel:
    """Draws element samples. They do not depend on any beam, so one seed gives every tracker the same channel."""

    def __init__(self, array: Array, scenario: Scenario, pilot: np.ndarray, seed: int | None) -> None:
        motion, self._rng, fixed = (np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(3))
        self.trajectory = Trajectory(scenario, motion, array.places is None)
        self._pilot = pilot
        self._slot = 0
        self._gain = START_GAIN
        self._array = array
        gain_db, phase_deg = fixed.standard_normal((2, array.num_elements))
        errors = 10 ** (scenario.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(scenario.phase_error_deg * phase_deg)
        )
        self._element_gains = errors
        reflected_deg = fixed.uniform(*array.view.fov_deg, scenario.num_reflections)
        levels = 10 ** (-fixed.uniform(*REFLECTION_DB, scenario.num_reflections) / 20)
        self._reflections = levels[:, None] * array.response(reflected_deg)
        self._offsets = np.exp(2j * np.pi * fixed.random(array.num_elements))
        self._noise_scale = 10 ** (scenario.noise_error_db * fixed.standard_normal(array.num_elements) / 20)
        self._signal, self._neighbour = _Fm(fixed), _Fm(fixed)
        self._aoa_deg = self.trajectory.start_deg

    def advance(self, scenario: Scenario) -> tuple[np.ndarray, float]:
        """Return the next slot's element samples (D, M) and its true angle."""
        rng, slot_len = self._rng, self._pilot.size
        aoa_deg = self.trajectory.advance(scenario)
        self._gain += scenario.gain_step * complex(*rng.standard_normal(2))
        carrier = cmath.exp(2j * math.pi * rng.random())
        direct = self._gain
        if scenario.blockage_slots and scenario.blockage_slots[0] <= self._slot < scenario.blockage_slots[1]:
            direct *= 10 ** (-scenario.blockage_db / 20)
        path_deg: Any = aoa_deg
        if scenario.is_stream:
            before_deg = aoa_deg + (self._aoa_deg - aoa_deg + 180) % 360 - 180
            path_deg = np.linspace(before_deg, aoa_deg, slot_len + 1)[1:]
        field, self._aoa_deg = direct * self._array.response(path_deg, self.trajectory.elevation_deg), aoa_deg
        if len(self._reflections):  # their path lengths change by many wavelengths from slot to slot
            field = field + np.exp(2j * np.pi * rng.random(len(self._reflections))) @ self._reflections

        waveform, first = self._pilot, self._slot * slot_len
        if scenario.fm_width is not None:
            waveform = self._signal.at(first + np.arange(slot_len), scenario.fm_width)
        elif not scenario.known_waveform:
            waveform = np.abs(waveform) * 1j ** rng.integers(4, size=slot_len)
        signal = (waveform * carrier if scenario.random_phase else waveform)[:, None] * field
        if scenario.neighbour_db is not None:
            numbers = first + np.arange(slot_len)
            other = self._neighbour.at(numbers, scenario.fm_width or 0) * 10 ** (scenario.neighbour_db / 20)
            other *= np.exp(2j * np.pi * scenario.neighbour_offset * numbers)
            signal += np.outer(other, self._array.response(NEIGHBOUR_DEG))
        if scenario.frequency_offset:
            signal *= np.exp(2j * np.pi * scenario.frequency_offset * (first + np.arange(slot_len)))[:, None]
        self._slot += 1
        noise = rng.standard_normal((slot_len, 2 * len(self._offsets)), np.float32).view(np.complex64)
        signal = signal * self._element_gains + math.sqrt(scenario.noise_power / 2) * self._noise_scale * noise
        if scenario.dc_db is not None:
            signal += math.sqrt(scenario.noise_power * 10 ** (scenario.dc_db / 10)) * self._offsets
        return signal.astype(np.complex64), aoa_deg
