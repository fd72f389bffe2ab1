"""What the elements receive: the paper's channel (equation 2), a waveform and noise."""

import cmath
import math

import numpy as np

from ..arrays.array import Array
from .scenario import Scenario
from .trajectory import Trajectory

START_GAIN = (1 + 1j) / math.sqrt(2)
REFLECTION_DB = (10.0, 20.0)


def default_pilot(slot_len: int) -> np.ndarray:
    """A constant pilot (D,) of unit energy."""
    return np.full(slot_len, 1 / math.sqrt(slot_len), np.complex128)


class Channel:
    """Draws element samples. They do not depend on any beam, so one seed gives every tracker the same channel."""

    def __init__(self, array: Array, scenario: Scenario, pilot: np.ndarray, seed: int | None) -> None:
        motion, self._rng, fixed = (np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(3))
        self.trajectory = Trajectory(scenario, motion)
        self._pilot = pilot
        self._slot = 0
        self._gain = START_GAIN
        self._wavenumbers = 2j * np.pi * array.spacing * np.arange(array.num_elements)
        gain_db, phase_deg = fixed.standard_normal((2, array.num_elements))
        errors = 10 ** (scenario.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(scenario.phase_error_deg * phase_deg)
        )
        self._element_gains = array.gains * errors
        cosines = np.cos(fixed.uniform(0, np.pi, scenario.num_reflections))
        levels = 10 ** (-fixed.uniform(*REFLECTION_DB, scenario.num_reflections) / 20)
        self._reflections = levels[:, None] * np.exp(np.outer(cosines, self._wavenumbers))

    def advance(self, scenario: Scenario) -> tuple[np.ndarray, float]:
        """Return the next slot's element samples (D, M) and its true angle."""
        rng, slot_len = self._rng, self._pilot.size
        aoa_deg = self.trajectory.advance(scenario)
        self._gain += scenario.gain_step * complex(*rng.standard_normal(2))
        carrier = cmath.exp(2j * math.pi * rng.random())
        direct = self._gain
        if scenario.blockage_slots and scenario.blockage_slots[0] <= self._slot < scenario.blockage_slots[1]:
            direct *= 10 ** (-scenario.blockage_db / 20)
        field = direct * np.exp(self._wavenumbers * math.cos(math.radians(aoa_deg)))
        if len(self._reflections):  # their path lengths change by many wavelengths from slot to slot
            field = field + np.exp(2j * np.pi * rng.random(len(self._reflections))) @ self._reflections

        waveform = self._pilot
        if not scenario.known_waveform:
            waveform = np.abs(waveform) * 1j ** rng.integers(4, size=slot_len)
        if scenario.random_phase:
            waveform = waveform * carrier
        if scenario.frequency_offset:
            turns = scenario.frequency_offset * (self._slot * slot_len + np.arange(slot_len))
            waveform = waveform * np.exp(2j * np.pi * turns)
        self._slot += 1
        noise = rng.standard_normal((slot_len, 2 * field.size), np.float32).view(np.complex64)
        signal = waveform[:, None] * (field * self._element_gains)
        return (signal + math.sqrt(scenario.noise_power / 2) * noise).astype(np.complex64), aoa_deg
