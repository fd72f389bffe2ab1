"""Calibrating on a reference source: on slots as they are, or on a stream that is cleaned and narrowed to it."""

import dataclasses
from collections.abc import Callable

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.calibration import Calibration, calibration_from
from .bands import Band, find_bands, wrapped
from .delays import measure_delays
from .selection import CARRIER_SNR, CARRIER_WARNING, SPECTRUM_SIZE, Selector, in_turns
from .spectrum import RunningSpectrum, transform, usable

# Each bin's covariance is kept, within this many values in all. Fewer bins than the second number are of no use.
MAX_VALUES, FEWEST_BINS = 1 << 22, 32
# The bins are as fine as leaves at least this many frames.
FEWEST_FRAMES = 8
# Delays are stored if they are known to this many samples.
DELAY_ERROR = 0.05


class Calibrator:
    """Sums the covariance of snapshots as they are."""

    def __init__(self, array: Array, angles_deg: tuple[float, float]) -> None:
        if not array.is_digital:
            raise ValueError(f"calibration needs every element's samples, but num_channels={array.num_channels}")
        aoa_limits, elevation_limits = ((0, 180), (0, 0)) if array.places is None else ((-360, 360), (-90, 90))
        aoa_deg = checks.real("aoa_deg", angles_deg[0], *aoa_limits) % 360
        self._array, self._angles_deg = array, (aoa_deg, checks.real("elevation_deg", angles_deg[1], *elevation_limits))
        self._covariance = np.zeros((array.num_elements,) * 2, complex)
        self._sum, self._count = np.zeros(array.num_elements, complex), 0

    def add(self, samples: np.ndarray) -> None:
        """Take in snapshots (N, M). Those that are not finite, absurdly large or all zero are left out."""
        samples = samples.astype(complex)
        with np.errstate(invalid="ignore"):
            samples = samples[(np.abs(samples) < 1e15).all(axis=1) & samples.any(axis=1)]
        self._covariance += samples.T @ samples.conj()
        self._sum += samples.sum(axis=0)
        self._count += len(samples)

    def result(self, sample_rate: float | None) -> Calibration:
        """Return the calibration, or say why these samples give none."""
        return calibration_from(self._covariance, self._count, self._array, self._angles_deg)


class StreamCalibrator(Calibrator):
    """Takes the reference from the band that ``selector`` would track, and measures the delays across it."""

    def __init__(
        self, array: Array, angles_deg: tuple[float, float], selector: Selector, warn: Callable[[str], None]
    ) -> None:
        super().__init__(array, angles_deg)
        self._selector, self._warn = selector, warn
        self._size = min(SPECTRUM_SIZE, 1 << (max(MAX_VALUES // array.num_elements**2, 1).bit_length() - 1))
        self._waiting = np.zeros((array.num_elements, 0), np.complex64)
        self._bins: np.ndarray | None = None  # (size, M, M)
        self._frames = 0

    def add(self, samples: np.ndarray) -> None:
        """Take in the next snapshots (N, M)."""
        super().add(samples)
        self._waiting = np.hstack([self._waiting, samples.T.astype(np.complex64)])
        if self._waiting.shape[1] >= (FEWEST_FRAMES + 1) * self._size:
            self._take_frames()

    def _take_frames(self) -> None:
        """The last frame stays, for the next to fade in from."""
        start = 0 if self._bins is None else self._size
        if count := (self._waiting.shape[1] - start) // self._size:
            spectra = transform(self._waiting, start, self._size, count)
            spectra = spectra[:, usable(spectra)].transpose(2, 0, 1).astype(complex)
            sums = spectra @ spectra.conj().transpose(0, 2, 1)
            self._bins, self._frames = (
                sums if self._bins is None else self._bins + sums,
                self._frames + spectra.shape[2],
            )
            self._waiting = self._waiting[:, start + (count - 1) * self._size :]

    def result(self, sample_rate: float | None) -> Calibration:
        """Return the calibration, or say why these samples give none."""
        centre, width = in_turns(self._selector.offset_hz, self._selector.bandwidth_hz, sample_rate)
        while self._bins is None and self._size > 1 and self._size * FEWEST_FRAMES > self._waiting.shape[1]:
            self._size //= 2
        self._take_frames()
        mean = self._sum / max(self._count, 1)
        offset = self._count * np.outer(mean, mean.conj()) * self._selector.remove_dc
        varying = self._covariance - offset
        is_carrier = offset.trace().real > CARRIER_SNR * varying.trace().real and abs(centre or 0) <= (width or 0) / 2
        if self._bins is not None and self._size >= FEWEST_BINS and self._frames >= 2:
            spectrum = RunningSpectrum(self._size)
            spectrum.add_sums(self._bins.diagonal(0, 1, 2).real.T, self._bins.diagonal(-1, 1, 2).T, self._frames)
            bands = find_bands(spectrum, self._selector.remove_dc)
            bands = [band for band in bands if centre is None or band.overlaps(Band(centre, width or 8 / self._size))]
            if bands:
                band = bands[0] if width is None else Band(bands[0].centre if centre is None else centre, width)
                return dataclasses.replace(self._in_band(self._bins, spectrum, band), sample_rate=sample_rate)
            if not is_carrier:
                raise ValueError(
                    "no source stands out from the noise and the receiver's offset at 0 Hz; "
                    "switch the source on, raise its level, tune off centre or record for longer"
                )
        if not is_carrier:  # too short for a spectrum
            return calibration_from(varying, self._count - self._selector.remove_dc, self._array, self._angles_deg)
        result = super().result(sample_rate)
        self._warn(CARRIER_WARNING)
        return result

    def _in_band(self, covariances: np.ndarray, spectrum: RunningSpectrum, band: Band) -> Calibration:
        bins = band.bins(self._size, 3)
        bins = bins[(bins % self._size != 0) | (not self._selector.remove_dc)]
        own = covariances[bins % self._size]
        centre = np.average(bins, weights=np.abs(spectrum.cross[:, bins % self._size]).sum(axis=0)) / self._size
        delays, error = measure_delays(spectrum, band) or (None, np.inf)
        if delays is not None and error < DELAY_ERROR:
            turn = np.exp(2j * np.pi * np.outer(bins / self._size - centre, delays))
            own = own * turn[:, :, None] * turn[:, None, :].conj()
        result = calibration_from(own.sum(axis=0), self._frames * len(bins), self._array, self._angles_deg)
        return dataclasses.replace(
            result, offset_turns=wrapped(float(centre)), delay_samples=delays if error < DELAY_ERROR else None
        )
