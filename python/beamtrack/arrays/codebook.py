"""Codebooks: the beams of an array that takes only a beam index. One is a complex array (entries, M) of weights."""

from typing import Any

import numpy as np

from .. import checks
from .array import Array
from .beam import is_one_run

MAX_ENTRIES = 65536


def checked_codebook(codebook: Any, num_elements: int) -> np.ndarray:
    """Return ``codebook`` as complex64 weights of magnitude 1 or 0, or say which entry cannot be a beam."""
    try:
        weights = np.array(codebook, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse("codebook", codebook, "must be complex weights; load_codebook reads a file") from None
    if weights.ndim != 2 or weights.shape[1] != num_elements or not 1 <= len(weights) <= MAX_ENTRIES:
        raise ValueError(f"codebook has shape {weights.shape}; it needs 1 to {MAX_ENTRIES} rows of {num_elements}")
    for index, row in enumerate(weights):
        magnitudes = np.abs(row[row != 0])
        if not np.isfinite(row).all() or not is_one_run(row):
            raise ValueError(f"codebook entry {index} must be finite, with one contiguous run of enabled elements")
        if np.ptp(magnitudes) > 0.02 * magnitudes.max():
            raise ValueError(f"codebook entry {index} has unequal magnitudes; phase shifters give only 1 or 0")
    return np.where(weights != 0, np.exp(1j * np.angle(weights)), 0).astype(np.complex64)


def multi_width_codebook(array: Array, widths: list[int], fov_deg: tuple[float, float], overlap: float) -> np.ndarray:
    """Cover ``fov_deg`` once for each number of active elements in ``widths``, with ``overlap`` beams per beamwidth."""
    high, low = np.cos(np.radians(fov_deg))
    counts = [int(np.ceil((high - low) * width * array.spacing * overlap)) + 1 for width in widths]
    if sum(counts) > MAX_ENTRIES:
        raise ValueError(f"these widths need {sum(counts)} entries; the limit is {MAX_ENTRIES}")
    return np.array(
        [
            array.steer(np.degrees(np.arccos(cosine)), width).weights
            for width, count in zip(widths, counts, strict=True)
            for cosine in np.linspace(high, low, count)
        ]
    )


def gain_polynomials(codebook: np.ndarray, array: Array) -> np.ndarray:
    """(entries, M) coefficients in z whose polynomial's real part is each entry's gain ``abs(wᴴa)² / wᴴw``."""
    spectrum = np.fft.fft(codebook.conj() * array.gains, 2 * array.num_elements)
    lags = np.fft.ifft(np.abs(spectrum) ** 2)[:, : array.num_elements]
    lags[:, 1:] *= 2
    return lags / np.count_nonzero(codebook, axis=1)[:, None]


def peak_cosines(codebook: np.ndarray, array: Array, fov_deg: tuple[float, float]) -> np.ndarray:
    """(entries,) the cosine of the angle within ``fov_deg`` at which each entry's gain peaks."""
    grid_deg = np.linspace(*fov_deg, 721)
    return np.cos(np.radians(grid_deg[np.abs(codebook.conj() @ array.response(grid_deg).T).argmax(axis=1)]))
