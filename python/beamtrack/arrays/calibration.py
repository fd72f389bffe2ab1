"""Measuring the elements' gains and phases from a source at a known angle."""

import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from .array import Array

# Noise alone has a phase error of about 50° by the estimate below, however long the recording is.
MAX_PHASE_ERROR_DEG = 15.0
# The strongest eigenvalue must exceed the largest that white noise gives by this factor.
NOISE_MARGIN = 1.2
# Below this correlation between channels, what they share is more likely their own leakage than a source.
MIN_CORRELATION = 0.05


@dataclass(frozen=True, eq=False)
class Calibration:
    """Element gains, how well they fit, and the wiring under which they were measured."""

    gains: np.ndarray  # (M,) complex; element 0 has phase 0
    aoa_deg: float
    spacing: float
    fit: float  # the share of the power that the one wave explains
    phase_error_deg: float  # what the noise leaves uncertain, on a typical element
    num_snapshots: int
    frequency_hz: float | None = None
    reverse_elements: bool = False
    conjugate: bool = False


class Calibrator:
    """Sums the covariance of element samples, and takes the gains from its strongest eigenvector."""

    def __init__(self, array: Array, aoa_deg: float) -> None:
        self._ideal = Array(array.num_elements, array.spacing)
        self._aoa_deg = checks.real("aoa_deg", aoa_deg, 0, 180)
        self._covariance = np.zeros((array.num_elements,) * 2, complex)
        self.num_snapshots = 0

    def add(self, samples: np.ndarray) -> None:
        """Take in snapshots (N, M). Those that are not finite, absurdly large or all zero are left out."""
        samples = samples.astype(complex)
        with np.errstate(invalid="ignore"):
            samples = samples[(np.abs(samples) < 1e15).all(axis=1) & samples.any(axis=1)]
        self._covariance += samples.T @ samples.conj()
        self.num_snapshots += len(samples)

    def result(
        self, frequency_hz: float | None = None, reverse_elements: bool = False, conjugate: bool = False
    ) -> Calibration:
        """Return the calibration, or say why these samples give none. The arguments are only recorded."""
        count, elements = self.num_snapshots, len(self._covariance)
        if count < 2:
            raise ValueError(f"{count} usable snapshots cannot tell a source from noise; record for longer")
        power = self._covariance.diagonal().real
        if power.min() < 1e-9 * power.max():
            raise ValueError(f"channel {power.argmin()} is silent; check its cable, or the number of channels")
        # In the correlation matrix a noisy channel does not pass for a source.
        amplitude = np.sqrt(power)
        eigenvalues, eigenvectors = np.linalg.eigh(self._covariance / np.outer(amplitude, amplitude))
        fit = min(float(eigenvalues[-1]) / elements, 1.0)
        correlation = (elements * fit - 1) / (elements - 1)
        dof = (count - 1) * (elements - 1)
        noise = (1 - fit) * elements * count / dof
        phase_error_deg = math.degrees(math.sqrt(noise * (1 + noise / elements / fit) / (2 * count * fit)))
        # The noise estimate of a very short recording is itself uncertain, so that needs a wider margin.
        noise_edge = (1 + math.sqrt(elements / count)) ** 2 * NOISE_MARGIN ** min(1.0, 30 / math.sqrt(count))
        is_clear = eigenvalues[-1] > noise * noise_edge * 1e3 ** (1 / dof) and correlation > MIN_CORRELATION
        if not is_clear or phase_error_deg > MAX_PHASE_ERROR_DEG:
            raise ValueError(
                f"no source stands out from the noise (one wave explains {fit:.0%} of the power in {count} snapshots); "
                "switch the source on, raise its level or record for longer"
            )
        gains = amplitude * eigenvectors[:, -1] / self._ideal.response(self._aoa_deg)
        gains *= np.exp(-1j * np.angle(gains[0])) / np.sqrt(np.mean(np.abs(gains) ** 2))
        return Calibration(
            gains,
            self._aoa_deg,
            self._ideal.spacing,
            fit,
            phase_error_deg,
            count,
            frequency_hz,
            reverse_elements,
            conjugate,
        )
