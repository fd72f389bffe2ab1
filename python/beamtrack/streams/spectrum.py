"""Frames of a stream as spectra, and what their running sums say about each frequency.

Frequencies are in turns per sample. A signal is what the channels have in common, and noise is all else, however it
is filtered or scaled.
"""

import functools
import math

import numpy as np

from ..numerics.few_bins import MOST_BINS, new_pruned, pick_bins
from ..numerics.frame_fft import transform_frames
from ..numerics.frames import compress_bins, screen, sum_spectra
from ..numerics.records import new_rows

# The share of a frame in which it fades into the next. Without that, a neighbour 30 dB up leaks in from 50 bins away.
OVERLAP = 1 / 16
# The sums forget at this many frames.
MEMORY = 256.0
# Noise this far below the bulk of it lies outside the receiver's passband, where bins are mere leakage from within.
STOPBAND = 0.01
# Float32 samples hold nothing this far below their power.
RESOLUTION = 1e-12


def transform(samples: np.ndarray, start: int, length: int, count: int) -> np.ndarray:
    """The spectra (C, count, length) of consecutive frames of ``samples`` (C, n). White noise keeps its power.

    The samples before each frame fade in as its own last ones fade out, and the two are added. So every sample counts
    once, and a steady offset stays in bin 0 exactly.
    """
    parts, rise = _lead_in(samples, start, length, count)
    frames = np.empty((len(samples), count, length), np.complex64)
    for stream, own in zip(parts, frames, strict=True):
        transform_frames(stream, length, own, rise=rise)
    return frames


def is_narrow(length: int, bins: np.ndarray) -> bool:
    """Whether `slots_of` is quicker than a whole `transform`."""
    return len(bins) <= MOST_BINS and _pruned(length, tuple(bins.tolist())) is not None


def slots_of(samples: np.ndarray, start: int, length: int, count: int, bins: np.ndarray) -> np.ndarray:
    """(count, bins, C) these ``bins`` of `transform`."""
    if not is_narrow(length, bins):
        return slots_in(transform(samples, start, length, count), bins)
    (parts, rise), pruned = _lead_in(samples, start, length, count), _pruned(length, tuple(bins.tolist())) or ()
    spectra, frame = np.empty((len(samples), count, len(bins)), np.complex64), new_rows(2, length)
    for stream, own in zip(parts, spectra, strict=True):
        pick_bins(stream.view(np.float32), rise.view(np.float32), *pruned, *frame, own)
    return np.ascontiguousarray(spectra.transpose(1, 2, 0))


def slots_in(spectra: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """(frames, bins, C) these ``bins`` of the ``spectra`` (C, frames, length)."""
    return np.ascontiguousarray(spectra.take(bins % spectra.shape[2], axis=2).transpose(1, 2, 0))


def compressed_slots_in(spectra: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """(frames, C, C) rows with the same covariance as `slots_in` gives."""
    (channels, count, length), is_used = spectra.shape, np.zeros(spectra.shape[2] + 2, bool)
    is_used[bins % length + 1] = True
    runs = np.flatnonzero(is_used[1:] != is_used[:-1]).reshape(-1, 2)
    slots = np.empty((count, channels, channels), np.complex64)
    compress_bins(spectra.view(np.float32), runs, np.empty((channels, channels), complex), slots)
    return slots


_pruned = functools.lru_cache(4)(new_pruned)


@functools.lru_cache(4)
def _rise(overlap: int) -> np.ndarray:
    return (np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / max(overlap, 1)) ** 2).astype(np.complex64)


def _lead_in(samples: np.ndarray, start: int, length: int, count: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Each channel's frames, from where the first one fades in; and how it does."""
    overlap, end = int(length * OVERLAP), start + count * length
    rise = _rise(overlap)
    if start >= overlap:
        samples = samples[:, start - overlap : end]
    else:  # nothing came before, so the first frame fades in from its own mean
        with np.errstate(invalid="ignore", over="ignore"):
            mean = samples[:, start : start + length].mean(axis=1, keepdims=True)
            samples = np.hstack([mean.repeat(overlap, axis=1), samples[:, start:end]])
            samples[:, overlap : 2 * overlap] += (mean - samples[:, overlap : 2 * overlap]) * rise[::-1]
    return [np.ascontiguousarray(stream) for stream in samples], rise


def power_of(values: np.ndarray) -> np.ndarray:
    """The squared magnitudes."""
    return values.real**2 + values.imag**2


def usable(spectra: np.ndarray) -> np.ndarray:
    """(frames,) which have no NaN, no infinity, no absurd values and not only zeros."""
    screen(spectra.view(np.float32), is_usable := np.empty(spectra.shape[1], bool))
    return is_usable


class RunningSpectrum:
    """Running sums over frames of ``size`` bins.

    Neighbouring channels are compared over one stretch of frames at a time, and only magnitudes are kept from one
    stretch to the next. So neither motion nor an unknown calibration hides a signal.

    Attributes:
        frames: How many were taken in.
        powers: (C, size) the last stretch's.
        cross, pair_coherence: (C - 1, size) the last stretch's cross-spectra and squared coherences.
        stretch: Its number of frames.
    """

    def __init__(self, size: int) -> None:
        self.size, self.frames, self.stretch = size, 0, 0
        self.powers = self.cross = self.pair_coherence = np.zeros((1, size))
        self._power, self._noise, self._excess, self._surprise = np.zeros((4, size))
        self._weight = self._variance = 0.0
        self._skipped = 0

    def add(self, *pieces: np.ndarray) -> np.ndarray | None:
        """Take in a stretch, in pieces (C, frames, size). Return its last spectrum (C, size), if it was of use."""
        power = np.zeros((len(pieces[0]), self.size), np.float32)
        cross = np.zeros((len(power) - 1, self.size), np.complex64)
        count, last = 0, None
        for spectra in pieces:
            frames = np.flatnonzero(usable(spectra))
            sum_spectra(spectra, frames, power, cross)
            count, last = count + len(frames), spectra[:, frames[-1]] if len(frames) else last
        self.add_sums(power.astype(float), cross.astype(complex), count)
        return last if count >= 2 else None

    def skip(self, count: int) -> None:
        """Let so many frames pass unseen."""
        self._skipped += count

    def add_sums(self, power: np.ndarray, cross: np.ndarray, count: int) -> None:
        """Take in the sums over ``count`` frames of each channel's power, and of its product with the one before."""
        if count < 2:
            return
        power = power + RESOLUTION * power.mean()
        mean_power = power.sum(axis=0) / len(power)
        coherence = np.minimum(power_of(cross) / (power[1:] * power[:-1]), 1 - 1e-9)
        excess = (count * coherence.mean(axis=0) - 1) / (count - 1)
        kept, self._skipped = math.exp(-(count + self._skipped) / MEMORY), 0
        self._power = kept * self._power + mean_power
        self._noise = kept * self._noise + mean_power * (1 - np.sqrt(np.maximum(excess, 0)) * (excess > 0.25))
        self._excess = kept * self._excess + count * excess
        # On noise alone each pair's term is exponential with a mean of 1, for any count.
        logs = np.log((1 - coherence).astype(np.float32)).sum(axis=0)
        self._surprise = kept * self._surprise - (count - 1) / len(cross) * logs - 1
        self._weight, self._variance = kept * self._weight + count, kept**2 * self._variance + 1 / len(cross)
        self.frames, self.stretch, self.cross, self.pair_coherence = self.frames + count, count, cross, coherence
        self.powers = power
        for name in ("power", "coherence", "deviations", "noise", "_noise_level"):
            vars(self).pop(name, None)

    @functools.cached_property
    def power(self) -> np.ndarray:
        """(size,) each bin's power, in a mean channel."""
        return self._power / self._weight

    @functools.cached_property
    def coherence(self) -> np.ndarray:
        """(size,) the square of the share of that which is signal. It scatters around 0 by `scatter`."""
        return self._excess / self._weight

    @property
    def scatter(self) -> float:
        """The standard deviation of `coherence` on noise."""
        return math.sqrt(self._variance) / self._weight

    @functools.cached_property
    def deviations(self) -> np.ndarray:
        """(size,) the evidence for a signal, in standard deviations; 0 outside the passband."""
        return self._surprise / math.sqrt(self._variance) * (self.power > STOPBAND * self._noise_level)

    @functools.cached_property
    def noise(self) -> np.ndarray:
        """(size,) each bin's noise power. Under a strong signal, motion would pass for more."""
        noise = self._noise / self._weight
        return np.where(self.coherence > 0.25, np.minimum(noise, self._noise_level), noise)

    @functools.cached_property
    def _noise_level(self) -> float:
        """The power per bin at which most of the noise lies."""
        noise = self._noise / self._weight
        quiet = noise[1:][self.coherence[1:] <= 0.25]
        return float(quiet @ quiet / quiet.sum()) if len(quiet) else float(np.median(noise))

    def bins_at(self, bins: np.ndarray, length: int) -> np.ndarray:
        """The bins here that cover the run ``bins`` of a frame of ``length``, but for 0 Hz."""
        low, high = (bins[0] - 0.5) * self.size / length, (bins[-1] + 0.5) * self.size / length
        own = np.arange(math.floor(low + 0.5), math.ceil(high + 0.5))[: self.size] % self.size
        return own[own != 0] if own.any() else np.array([1])
