"""Telling from the samples how a file holds its channels.

Read in the wrong order, neighbouring samples of one channel pass for neighbouring channels, and the signal's frequency
passes for a confident angle. So each order is tested by something that the other cannot produce:

- Interleaved: the product of each sample with the one before repeats with the number of channels.
- Planar, with one channel after another: the channels share a signal at exactly that distance, and less at others.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .samples import SampleFile

# The tests look at so many places, with up to so many samples at each.
FEWEST_PLACES, PLACES, PLACE_SAMPLES = 16, 48, 8192
# Noise passes a test with this chance, or at so many standard deviations.
CHANCE, CLEAR_DEVIATIONS = 1e-9, 6.0
# A repetition that is so many times clearer than that would also show a small difference between channels.
OVERWHELMING = 50.0
# So many channels are compared, and other numbers of channels are tried up to this one.
MOST_CHANNELS = 32
# No recorder writes shorter buffers.
FEWEST_IN_BUFFER = 64


class Evidence(NamedTuple):
    """What the samples of a file say about its layout."""

    layout: str | None  # "interleaved", "planar", or None if neither shows
    is_either: bool = (
        False  # a tone or another periodic signal, which gives a wave in both readings, though not the same
    )
    channels: int | None = None  # another number of interleaved channels that the samples show


def examine(file: SampleFile) -> Evidence:
    """Test both layouts on a file of several channels."""
    channels, length = file.channels, file.length
    stream = dataclasses.replace(file, channels=1, length=length * channels, headers=file.flat_headers, buffer_len=1)
    count = min(max(PLACE_SAMPLES // channels, 64), length // FEWEST_PLACES)
    if count < 8:
        return Evidence("interleaved")
    starts = np.linspace(0, length - count, min(length // count, PLACES)).astype(np.int64).tolist()

    def read(start: int, size: int) -> np.ndarray:
        return np.nan_to_num(stream.read(start, size)[:, 0].astype(complex), posinf=0, neginf=0)

    runs = np.array([read(start * channels, count * channels) for start in starts])
    used = range(min(channels, MOST_CHANNELS))
    planar = np.array([[read(channel * length + start, count) for channel in used] for start in starts])
    interleaved = runs.reshape(len(runs), count, channels).transpose(0, 2, 1)[:, :MOST_CHANNELS]
    in_step = _coherence(planar[:, 1:], planar[:, :-1])
    across = np.maximum(*(_coherence(interleaved[:, 1:], interleaved[:, :-1], mean) for mean in (False, True)))
    delayed = _delayed_coherences(planar)
    repetition = _repetition(runs, channels, 1)
    if repetition > 1:
        # A signal can repeat by itself, as symbols or a pilot do. Planar must then fit better, and at no other delay.
        signs = [_exceeds(in_step, other, count) for other in (delayed.max(axis=-1), across)]
        if any(signs):
            return Evidence("planar") if all(signs) else Evidence(None, is_either=True)
        divisors = (each for each in range(2, channels) if channels % each == 0 and repetition > OVERWHELMING)
        return Evidence("interleaved", channels=next((n for n in divisors if _repetition(runs, channels, n) < 1), None))
    others = (each for each in range(2, MOST_CHANNELS + 1) if np.gcd(each, channels) == 1)
    other = next((each for each in others if _repetition(runs, each, 1) > 1), None)
    if _exceeds(in_step, delayed.max(axis=-1) if other else delayed.mean(axis=-1), count):
        return Evidence("planar")
    phases = (np.angle(np.vdot(rows[:, :-1], rows[:, 1:])) for rows in (planar, interleaved))
    differ = abs(np.sin(np.subtract(*phases) / 2)) > 0.01
    return Evidence(None, bool(differ and _exceeds(in_step, np.full_like(in_step, 2 / count**0.5), count)), other)


def buffer_length(file: SampleFile) -> int | None:
    """The samples in each buffer, if the file holds each channel's buffer in turn.

    What the samples before do not predict then has a spike at each buffer's start, or comes again one buffer later.
    """
    stream = dataclasses.replace(file, channels=1, length=file.length * file.channels, headers=file.flat_headers)
    count = min(stream.length, 1 << 19)
    samples = np.nan_to_num(stream.read((stream.length - count) // 2, count)[:, 0].astype(complex), posinf=0, neginf=0)
    if count < 1024 or not samples.any():
        return None
    samples = samples - samples.mean()
    errors = samples[1:] - np.vdot(samples[:-1], samples[1:]) / (np.vdot(samples, samples) + 1e-300) * samples[:-1]
    lags = np.arange(FEWEST_IN_BUFFER, count // 4)
    for values, has_multiples in ((np.abs(errors) ** 2 - np.mean(np.abs(errors) ** 2), True), (errors, False)):
        correlation = np.abs(fft.ifft(np.abs(fft.fft(values, 2 * count)) ** 2))[lags]
        (peaks,) = np.nonzero(correlation > max(2 * CLEAR_DEVIATIONS * np.median(correlation), correlation.max() / 8))
        if len(peaks) and (np.diff(lags[peaks], prepend=0) >= FEWEST_IN_BUFFER).mean() > 0.3:
            first = peaks[0] + correlation[peaks[0] :][:4].argmax() if has_multiples else correlation.argmax()
            return int(lags[first])
    return None


def _normalised(rows: np.ndarray, keeps_mean: bool = False) -> np.ndarray:
    rows = rows if keeps_mean else rows - rows.mean(axis=-1, keepdims=True)
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300)


def _coherence(first: np.ndarray, second: np.ndarray, keeps_mean: bool = False) -> np.ndarray:
    """The magnitude of the correlation of rows (..., N). A mean may be a DC offset, or a signal near 0 Hz."""
    return np.abs((_normalised(first, keeps_mean) * _normalised(second, keeps_mean).conj()).sum(axis=-1))


def _delayed_coherences(rows: np.ndarray) -> np.ndarray:
    """`_coherence` of neighbouring rows (places, channels, N), at each delay from N/8 to N/2."""
    count, spectra = rows.shape[-1], fft.fft(_normalised(rows), 2 * rows.shape[-1])
    delays = np.arange(count // 8, count // 2)
    return np.abs(fft.ifft(spectra[:, 1:] * spectra[:, :-1].conj())[..., delays]) * count / (count - delays)


def _exceeds(first: np.ndarray, second: np.ndarray, count: int) -> bool:
    """Whether coherences (places, pairs) of ``count`` samples exceed others by more than noise and scatter explain."""
    gain = (first - second).mean(axis=1)
    return bool(gain.mean() > CLEAR_DEVIATIONS * np.sqrt((gain.var() + 2 / count) / len(gain)))


def _repetition(runs: np.ndarray, period: int, known: int) -> float:
    """How far products of neighbours in ``runs`` (places, N) have this period, beyond a shorter one that is known.

    This is an analysis of variance, at each place by itself so that motion does no harm. Noise stays under 1.
    """
    products = runs[:, 1:] * runs[:, :-1].conj()
    count = products.shape[1] // period
    if count < 4:
        return 0.0
    products = products[:, : count * period].reshape(len(runs), count, period // known, known)
    means = products.mean(axis=1, keepdims=True)
    between = count * (np.abs(means - means.mean(axis=2, keepdims=True)) ** 2).sum(axis=(1, 2, 3))
    within = (np.abs(products - means) ** 2).sum(axis=(1, 2, 3)) / (period * (count - 1))
    within += 1e-9 * (np.abs(products) ** 2).mean(axis=(1, 2, 3)) + 1e-300
    # Neighbouring products share a sample, which can double the variance.
    return float((between / within).sum() / (2 * special.gammainccinv(len(runs) * (period - known), CHANCE)))


def coherent_axes(values: np.ndarray) -> set[int]:
    """The axes of an array along which neighbours share a signal, as channels must. Without a signal, all."""
    corner = values[tuple(slice(0, 4096 if values.ndim == 2 else 64) for _ in values.shape)]
    corner = np.nan_to_num(np.array(corner, complex), posinf=0, neginf=0)
    shared = {}
    for axis in (axis for axis in range(values.ndim) if values.shape[axis] > 1):
        rows = np.moveaxis(corner, axis, 0).reshape(corner.shape[axis], -1)
        shared[axis] = np.mean(_coherence(rows[1:], rows[:-1], keeps_mean=True) ** 2), 1 / rows.shape[1]
    best = max(squared - by_chance for squared, by_chance in shared.values())
    if best < CLEAR_DEVIATIONS * max(by_chance for _, by_chance in shared.values()):
        return set(shared)
    return {axis for axis, (squared, by_chance) in shared.items() if squared - by_chance > 0.1 * best}
