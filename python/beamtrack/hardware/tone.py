"""Finding a tone in a receiver's buffer, and narrowing the buffer to a few snapshots of it."""

from typing import NamedTuple

import numpy as np

# A bin counts as a tone at this many times the median. Noise on one channel gets there once in 2**28 bins.
THRESHOLD = 28.0


class Tone(NamedTuple):
    """The strongest spectral line."""

    offset_hz: float
    power: float


def find_tone(samples: np.ndarray, sample_rate: float, low_hz: float, high_hz: float) -> Tone | None:
    """The tone in ``samples`` (N, channels) whose distance from DC is within ``low_hz..high_hz``, if there is one."""
    count = len(samples)
    power = (np.abs(np.fft.fft(samples * np.hanning(count)[:, None], axis=0)) ** 2).sum(axis=1)
    offsets_hz = np.fft.fftfreq(count, 1 / sample_rate)
    bins = np.flatnonzero((np.abs(offsets_hz) >= low_hz) & (np.abs(offsets_hz) <= high_hz))
    peak = bins[power[bins].argmax()]
    if not power[peak] > THRESHOLD * np.median(power[bins]):
        return None
    return Tone(float(offsets_hz[peak]), float(power[peak]))


def narrow(samples: np.ndarray, offset_turns: float, slot_len: int) -> np.ndarray:
    """Mix ``samples`` (N, channels) down by ``offset_turns`` per sample, and average them to (slot_len, channels)."""
    mixed = (samples - samples.mean(axis=0)) * np.exp(-2j * np.pi * offset_turns * np.arange(len(samples)))[:, None]
    group = len(samples) // slot_len
    return mixed[: group * slot_len].reshape(slot_len, group, -1).mean(axis=1).astype(np.complex64)
