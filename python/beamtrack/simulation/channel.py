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


class _Transmitter:
    """One source's motion, gain and waveform."""

    def __init__(self, array: Array, scenario: Scenario, pilot: np.ndarray, rngs: list[np.random.Generator]) -> None:
        motion, self._rng, fixed = rngs
        self._array, self._pilot, self._gain = array, pilot, START_GAIN
        self.trajectory = Trajectory(scenario, motion, array.places is None)
        reflected_deg = fixed.uniform(*array.view.fov_deg, scenario.num_reflections)
        levels = 10 ** (-fixed.uniform(*REFLECTION_DB, scenario.num_reflections) / 20)
        self._reflections, self._fm = levels[:, None] * array.response(reflected_deg), _Fm(fixed)
        self.aoa_deg, self.is_on = self.trajectory.start_deg, True

    def advance(self, scenario: Scenario, slot: int, sent: np.ndarray | None = None) -> np.ndarray:
        """(D, M) what ideal elements receive of it. Samples (D,) that are ``sent`` replace the scenario's waveform."""
        rng, slot_len, aoa_deg = self._rng, self._pilot.size, self.trajectory.advance(scenario)
        self._gain += scenario.gain_step * complex(*rng.standard_normal(2).tolist())
        carrier = cmath.exp(2j * math.pi * rng.random())
        direct = self._gain
        if scenario.blockage_slots and scenario.blockage_slots[0] <= slot < scenario.blockage_slots[1]:
            direct *= 10 ** (-scenario.blockage_db / 20)
        path_deg: Any = aoa_deg
        if scenario.is_stream:
            path_deg = np.linspace(aoa_deg + (self.aoa_deg - aoa_deg + 180) % 360 - 180, aoa_deg, slot_len + 1)[1:]
        field, self.aoa_deg = direct * self._array.response(path_deg, self.trajectory.elevation_deg), aoa_deg
        if len(self._reflections):  # their path lengths change by many wavelengths from slot to slot
            field = field + np.exp(2j * np.pi * rng.random(len(self._reflections))) @ self._reflections

        waveform, first = self._pilot, slot * slot_len
        if sent is not None:
            waveform = sent
        elif scenario.fm_width is not None:
            waveform = self._fm.at(first + np.arange(slot_len), scenario.fm_width)
        elif not scenario.known_waveform:
            waveform = np.abs(waveform) * 1j ** rng.integers(4, size=slot_len)
        if scenario.frequency_offset:
            waveform = waveform * np.exp(2j * np.pi * scenario.frequency_offset * (first + np.arange(slot_len)))
        self.is_on = scenario.on_slots is None or any(begin <= slot < end for begin, end in scenario.on_slots)
        level = self.is_on * 10 ** (scenario.level_db / 20) * (carrier if scenario.random_phase else 1)
        return (level * waveform)[:, None] * field


class Channel:
    """Draws element samples. They do not depend on any beam, so one seed gives every tracker the same channel."""

    def __init__(self, array: Array, scenario: Scenario, pilot: np.ndarray, seed: int | None) -> None:
        rngs = list(map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3 * len(scenario.transmitters))))
        self._rng, fixed, self._slot = rngs[1], rngs[2], 0
        gain_db, phase_deg = fixed.standard_normal((2, array.num_elements))
        self.errors = 10 ** (scenario.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(scenario.phase_error_deg * phase_deg)
        )
        self.transmitters = [
            _Transmitter(array, own, pilot, rngs[3 * k :][:3]) for k, own in enumerate(scenario.transmitters)
        ]
        self._offsets = np.exp(2j * np.pi * fixed.random(array.num_elements))
        self._noise_scale = 10 ** (scenario.noise_error_db * fixed.standard_normal(array.num_elements) / 20)

    def advance(self, scenario: Scenario, sent: np.ndarray | None = None) -> np.ndarray:
        """Return the next slot's element samples (D, M). The first transmitter may have ``sent`` the caller's own."""
        if len(scenario.transmitters) != len(self.transmitters):
            raise ValueError("the number of others cannot change during a run; switch them with on_slots")
        signal, *others = (
            each.advance(own, self._slot, sent if own is scenario else None)
            for each, own in zip(self.transmitters, scenario.transmitters, strict=True)
        )
        self._slot += 1
        noise = self._rng.standard_normal((len(signal), 2 * len(self._offsets)), np.float32).view(np.complex64)
        signal = sum(others, signal) * self.errors + math.sqrt(scenario.noise_power / 2) * self._noise_scale * noise
        if scenario.dc_db is not None:
            signal += math.sqrt(scenario.noise_power * 10 ** (scenario.dc_db / 10)) * self._offsets
        return signal.astype(np.complex64)
