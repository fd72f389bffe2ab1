"""Delays between the channels of a stream, from the slope of their cross-spectra."""

import math

import numpy as np

from ..numerics.frame_fft import transform_frames
from .bands import Band
from .spectrum import RunningSpectrum, power_of

# A delay is measured only across this many bins (root mean square): a tone's leakage has the tone's phase.
DELAY_BINS = 5.0
# A delay is reported from this many samples on, once so many measurements in a row agree.
NOTABLE_DELAY, AGREEING = 0.25, 2
# It must explain this many times as much of the channels' differences over frequency as it leaves.
EXPLAINED = 6.0
# A slip is a delay of at least so many samples. It is sought in up to so many, with pauses of up to so many samples,
# and its peak must be this many times the mean.
LEAST_SLIP, SLIP_SAMPLES, LONGEST_SLIP_PAUSE, SLIP_DEVIATIONS = 64, 1 << 15, 1 << 24, 8.0


def measure_delays(spectrum: RunningSpectrum, band: Band) -> tuple[np.ndarray, float] | None:
    """Each channel's delay (C,) behind the first in samples, and the error of that; None if the band is too narrow."""
    bins = band.bins(spectrum.size)
    bins = bins[bins % spectrum.size != 0]
    if len(bins) < DELAY_BINS:
        return None
    cross, coherence = spectrum.cross[:, bins % spectrum.size], spectrum.pair_coherence[:, bins % spectrum.size]
    weight = np.abs(cross).sum(axis=0) + 1e-300
    away = bins - np.average(bins, weights=weight)
    if np.average(away**2, weights=weight) < DELAY_BINS**2:
        return None
    padded = np.zeros((len(cross), 4 * spectrum.size), complex)
    padded[:, bins] = cross
    steps = np.fft.fftfreq(padded.shape[1], 1 / spectrum.size)[power_of(np.fft.ifft(padded)).argmax(axis=1)]
    radians = 2 * np.pi * away / spectrum.size
    for _ in range(3):  # Newton's method on the height of the correlation's peak
        turned = cross * np.exp(1j * np.outer(steps, radians))
        turned *= np.exp(-1j * np.angle(turned.sum(axis=1, keepdims=True)))
        steps = steps - turned.imag @ radians / (np.abs(cross) @ radians**2 + 1e-300)
    share = np.clip(coherence.mean(axis=1) - 1 / spectrum.stretch, 1e-6, 1 - 1e-6).min()
    variance = (1 - share) / (2 * spectrum.stretch * share * len(bins) * np.average(radians**2, weights=weight))
    return np.concatenate([[0], np.cumsum(steps)]), math.sqrt(variance * len(cross))


def _is_delay(spectrum: RunningSpectrum, band: Band, delays: np.ndarray, known: np.ndarray) -> bool:
    """Whether these ``delays`` (C,) explain how the channels differ over the band, and the ``known`` ones do not.

    A delay only turns the phases, along a straight line. An echo also bends that line, and changes the amplitudes.
    """
    bins = band.bins(spectrum.size)
    bins = bins[bins % spectrum.size != 0]
    cross, coherence = spectrum.cross[:, bins % spectrum.size], spectrum.pair_coherence[:, bins % spectrum.size]
    weights = np.abs(cross) * coherence / (np.abs(cross) * coherence + 1e-300).sum(axis=1, keepdims=True)

    def phase_variance(own: np.ndarray) -> float:
        turned = np.angle(cross) + 2 * np.pi * np.outer(np.diff(own), bins) / spectrum.size
        return float(2 * (1 - np.abs((weights * np.exp(1j * turned)).sum(axis=1))).sum())

    nepers = np.diff(np.log(spectrum.powers[:, bins % spectrum.size]), axis=0) / 2
    amplitude_variance = (weights * (nepers - (weights * nepers).sum(axis=1, keepdims=True)) ** 2).sum()
    by_noise = (weights * (1 - coherence) * (1 + 1 / (coherence + 1 / spectrum.stretch))).sum() / (2 * spectrum.stretch)
    left = phase_variance(delays)
    return phase_variance(known) - left > EXPLAINED * max(left + amplitude_variance - by_noise, 0.25 * by_noise)


class DelayWatch:
    """Finds delays that the calibration does not take out. A receiver's stay the same, and a signal's do not."""

    def __init__(self) -> None:
        self._last, self._agreeing = np.zeros(1), 0
        self.warning: str | None = None

    def look(self, spectrum: RunningSpectrum, band: Band, known: np.ndarray) -> None:
        """Take in the spectrum's last stretch. One that holds too little signal changes nothing."""
        if (measured := measure_delays(spectrum, band)) is None or 6 * measured[1] > spectrum.size / 16:
            return
        delays, allowed = measured[0] - known, NOTABLE_DELAY + 6 * measured[1]
        is_late = np.ptp(delays) > allowed and _is_delay(spectrum, band, measured[0], known)
        self._agreeing = is_late * (1 + self._agreeing * (np.abs(delays - self._last).max() < allowed))
        self._last, late = delays, " ".join(f"{delay:.1f}" for delay in (delays - delays.min())[:8])
        text = f"there is a delay between the channels; they lag by {late} samples. Calibrate on a wide reference"
        self.warning = text if self._agreeing >= AGREEING else None


def _correlations(samples: np.ndarray) -> np.ndarray:
    """(C - 1, lags) each channel's with the first, as magnitudes. Whitening sharpens a narrow signal's peak."""
    count, length = samples.shape[1], 2 << (samples.shape[1] - 1).bit_length()
    padded, first, own, lagged = np.zeros((4, 1, length), np.complex64)
    peaks = np.empty((len(samples) - 1, length), np.float32)
    for channel, stream in enumerate(samples):  # one at a time stays in the cache
        padded[0, :count] = np.where(np.isfinite(stream), stream, 0)
        stream = padded[0, :count]
        stream *= 1 / (np.abs(stream.view(np.float32)).max() + 1e-30)
        stream -= stream.mean()
        transform_frames(padded[0], length, own if channel else first)
        if channel:
            cross = own[0].conj() * first[0]
            transform_frames(cross * np.exp(-0.3 * np.log(power_of(cross) + 1e-30)), length, lagged)
            peaks[channel - 1] = np.sqrt(power_of(lagged[0]))
    return peaks


class SlipWatch:
    """Finds a channel that is so late that no frame shows its coherence. It looks more and more rarely."""

    def __init__(self) -> None:
        self._seen = self._due = self._longest = 0  # in samples
        self._warning: str | None = None

    def look(self, samples: np.ndarray) -> str | None:
        """Take in the newest samples (C, N), and return what is wrong."""
        self._seen, count = self._seen + samples.shape[1], min(samples.shape[1], SLIP_SAMPLES)
        if count < 4 * LEAST_SLIP or (self._seen < self._due and count < 2 * self._longest):
            return self._warning
        self._due, self._longest = self._seen + min(15 * self._seen, LONGEST_SLIP_PAUSE), max(self._longest, count)
        peaks = _correlations(samples[:8, -SLIP_SAMPLES:])
        best = peaks.argmax(axis=1)
        lags = (best + peaks.shape[1] // 2) % peaks.shape[1] - peaks.shape[1] // 2
        in_step = np.maximum(peaks[:, :LEAST_SLIP].max(axis=1), peaks[:, -LEAST_SLIP:].max(axis=1))
        is_late = peaks.max(axis=1) > np.maximum(2 * in_step, SLIP_DEVIATIONS * peaks.mean(axis=1))
        if is_late.any():
            k = int(is_late.argmax())
            late, early = (k + 1, 0) if lags[k] > 0 else (0, k + 1)
            self._warning = (
                f"channel {late} has a delay of about {abs(lags[k])} samples behind channel {early}; "
                "start the streams together, or delay the early one"
            )
        elif (peaks.max(axis=1) == in_step).all():
            self._warning = None
        return self._warning
