"""What the elements receive: the paper's channel (equation 2), a waveform and noise."""

import cmath
import math

import numpy as np

from ..arrays.array import Array
from .paths import Surroundings
from .scenario import Scenario

START_GAIN = (1 + 1j) / math.sqrt(2)


def default_pilot(slot_len: int) -> np.ndarray:
    """A constant pilot (D,) of unit energy."""
    return np.full(slot_len, 1 / math.sqrt(slot_len), np.complex128)


def _errors_of(array: Array, scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """(M,) the elements' gains that no tracker is told."""
    gain_db, phase_deg = rng.standard_normal((2, array.num_elements))
    return np.asarray(
        10 ** (scenario.gain_error_db * gain_db / 20) * np.exp(1j * np.radians(scenario.phase_error_deg * phase_deg))
    )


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
    """One source's paths, gain and waveform.

    Attributes:
        paths: Those of the last slot.
    """

    def __init__(
        self, array: Array, scenario: Scenario, pilot: np.ndarray, rngs: list[np.random.Generator], own: Array | None
    ) -> None:
        motion, self._rng, fixed = rngs
        self._array, self._pilot, self._gain = array, pilot, START_GAIN
        self._surroundings, self._fm = Surroundings(array, scenario, motion, fixed, own is not None), _Fm(fixed)
        self._own, self._errors = own, None if own is None else _errors_of(own, scenario, fixed)
        self._past = np.zeros(0, complex)  # of the waveform, for paths that come late
        self.is_on = True

    @property
    def direction_deg(self) -> tuple[float, float]:
        """The true angle and elevation."""
        return self._surroundings.aoa_deg, self._surroundings.elevation_deg

    @property
    def aod_deg(self) -> float:
        """The true angle of departure, or NaN without an array."""
        return math.nan if self._own is None else self._surroundings.aod_deg

    def _field(self, weights: np.ndarray | None) -> np.ndarray | float:
        """Along each path, over that of the whole array when it is aligned."""
        if self._own is None or weights is None:
            return 1.0
        waves = self._own.response(self.paths.aod_deg) * self._errors
        return (
            self._own.quantise(weights).conj() @ waves.T / self._own.num_elements ** (0.5 if self._own.patterns else 1)
        )

    def advance(self, scenario: Scenario, slot: int, sent: np.ndarray | None, weights: np.ndarray | None) -> np.ndarray:
        """(D, M) what ideal elements receive of it. The arguments are as for `Channel.advance`."""
        rng, slot_len, before_deg = self._rng, self._pilot.size, self._surroundings.aoa_deg
        self._gain += scenario.gain_step * complex(*rng.standard_normal(2).tolist())
        carrier = cmath.exp(2j * math.pi * rng.random())
        self.paths = paths = self._surroundings.advance(scenario, slot, self._gain, rng)
        self.is_on = scenario.on_slots is None or any(begin <= slot < end for begin, end in scenario.on_slots)
        level = self.is_on * 10 ** (scenario.level_db / 20) * (carrier if scenario.random_phase else 1)
        field, waves = self._field(weights), self._array.response(paths.aoa_deg, paths.elevation_deg)
        if scenario.cell:
            sent, on_air = scenario.cell.samples(slot * slot_len, slot_len)
            field = scenario.cell.fields(paths.aod_deg)[on_air]
        copies = self._delayed(self._waveform(scenario, slot * slot_len, sent), paths.delay_samples)
        copies = level * paths.gain * field * copies
        if scenario.cell:  # its slots are long
            return np.asarray(np.einsum("dp,pm->dm", copies.astype(np.complex64), waves.astype(np.complex64)))
        if not scenario.is_stream or scenario.has_paths:
            return copies @ waves
        aoa_deg = paths.aoa_deg[0]  # the direct path moves on within the slot
        path_deg = np.linspace(aoa_deg + (before_deg - aoa_deg + 180) % 360 - 180, aoa_deg, slot_len + 1)[1:]
        signal = copies[:, :1] * self._array.response(path_deg, paths.elevation_deg[0])
        return signal + copies[:, 1:] @ waves[1:] if len(waves) > 1 else signal

    def _waveform(self, scenario: Scenario, first: int, sent: np.ndarray | None) -> np.ndarray:
        waveform, slot_len = self._pilot, self._pilot.size
        if sent is not None:
            waveform = sent
        elif scenario.fm_width is not None:
            waveform = self._fm.at(first + np.arange(slot_len), scenario.fm_width)
        elif not scenario.known_waveform:
            waveform = np.abs(waveform) * 1j ** self._rng.integers(4, size=slot_len)
        if scenario.frequency_offset:
            waveform = waveform * np.exp(2j * np.pi * scenario.frequency_offset * (first + np.arange(slot_len)))
        return waveform

    def _delayed(self, waveform: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """(D, P) the waveform as each path brings it, or (D, 1) if none is late."""
        if not delays.any():
            self._past = waveform
            return waveform[:, None]
        longest, count = int(delays.max()), len(waveform)
        self._past = np.concatenate([np.zeros(max(longest - len(self._past), 0)), self._past[-longest:], waveform])
        return self._past[longest + np.arange(count)[:, None] - delays.astype(int)]


class Channel:
    """Draws element samples. They do not depend on any beam, so one seed gives every tracker the same channel.

    Attributes:
        wanted: (D, M) the first transmitter's part of the last slot, on ideal elements.
    """

    def __init__(
        self, array: Array, scenario: Scenario, pilot: np.ndarray, seed: int | None, transmit_array: Array | None = None
    ) -> None:
        rngs = list(map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3 * len(scenario.transmitters))))
        self._rng, fixed, self._slot = rngs[1], rngs[2], 0
        self.errors = _errors_of(array, scenario, fixed)
        self.transmitters = [
            _Transmitter(array, own, pilot, rngs[3 * k :][:3], None if k else transmit_array)
            for k, own in enumerate(scenario.transmitters)
        ]
        self._offsets = np.exp(2j * np.pi * fixed.random(array.num_elements))
        self._noise_scale = 10 ** (scenario.noise_error_db * fixed.standard_normal(array.num_elements) / 20)

    def advance(
        self, scenario: Scenario, sent: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the next slot's element samples (D, M).

        The first transmitter may have ``sent`` the caller's own samples (D,), and through ``weights`` (N,) or (D, N).
        """
        if len(scenario.transmitters) != len(self.transmitters):
            raise ValueError("the number of others cannot change during a run; switch them with on_slots")
        signal, *others = (
            each.advance(own, self._slot, sent if own is scenario else None, weights)
            for each, own in zip(self.transmitters, scenario.transmitters, strict=True)
        )
        self._slot, self.wanted = self._slot + 1, signal
        noise = self._rng.standard_normal((len(signal), 2 * len(self._offsets)), np.float32).view(np.complex64)
        signal = sum(others, signal) * self.errors + math.sqrt(scenario.noise_power / 2) * self._noise_scale * noise
        if scenario.dc_db is not None:
            signal += math.sqrt(scenario.noise_power * 10 ** (scenario.dc_db / 10)) * self._offsets
        return signal.astype(np.complex64)
