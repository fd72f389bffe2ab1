"""Measuring the elements' gains and phases from a source at a known angle."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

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
    aoa_deg: float = 90.0
    spacing: float = 0.5
    fit: float = 1.0  # the share of the power that the one wave explains
    phase_error_deg: float = 0.0  # what the noise leaves uncertain, on a typical element
    num_snapshots: int = 0
    frequency_hz: float | None = None
    reverse_elements: bool = False
    conjugate: bool = False
    sample_rate: float | None = None
    offset_turns: float | None = None  # per sample: the frequency at which the gains hold, if that is known
    delay_samples: np.ndarray | None = None  # (M,) behind element 0, if they were measured
    elevation_deg: float = 0.0
    left_out_deg: float | None = None  # of a measured response: its error on angles that it was not given

    def in_stream(self, sample_rate: float | None) -> tuple[float | None, np.ndarray | None]:
        """The last two fields for a stream of this rate."""
        ratio = self.sample_rate / sample_rate if self.sample_rate and sample_rate else 1.0
        return (
            self.offset_turns and self.offset_turns * ratio,
            None if self.delay_samples is None else self.delay_samples / ratio,
        )


def calibration_from(covariance: np.ndarray, count: int, array: Array, angles_deg: tuple[float, float]) -> Calibration:
    """Take the gains from the strongest eigenvector of a covariance that was summed over ``count`` snapshots.

    If those give none, say why.
    """
    elements = len(covariance)
    if count < 2:
        raise ValueError(f"{count} usable snapshots cannot tell a source from noise; record for longer")
    power = covariance.diagonal().real
    if power.min() < 1e-9 * power.max():
        raise ValueError(f"channel {power.argmin()} is silent; check its cable, or the number of channels")
    # In the correlation matrix a noisy channel does not pass for a source.
    amplitude = np.sqrt(power)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(amplitude, amplitude))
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
    gains = amplitude * eigenvectors[:, -1] / dataclasses.replace(array, calibration=None).response(*angles_deg)
    gains *= np.exp(-1j * np.angle(gains[0])) / np.sqrt(np.mean(np.abs(gains) ** 2))
    return Calibration(gains, angles_deg[0], array.spacing, fit, phase_error_deg, count, elevation_deg=angles_deg[1])
