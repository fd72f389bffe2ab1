"""How well resource elements match a known sequence, at an unknown delay and beside interference."""

import functools

import numpy as np
from scipy import fft, special

from .ofdm import STEPS, turned
from .standard import PREFIX, SUBCARRIERS, pilot_places

# A path may be so many delay cells early or late, and still lie within the prefix.
SPREAD = PREFIX * SUBCARRIERS / 2
_TAPS = 512
# A resource element with so many times the median's power holds a spur or the receiver's DC offset.
SPUR = 30.0


def threshold(channels: int, chance: float) -> float:
    """Noise reaches this match with that ``chance``. A match is the energy along the sequence, after `whitener`."""
    return float(special.gammainccinv(channels, chance))


def without_spurs(elements: np.ndarray) -> np.ndarray:
    """For (C, ..., N)."""
    power = (elements.real**2 + elements.imag**2).sum(axis=0)
    return np.asarray(elements * (power <= SPUR * np.median(power, axis=-1, keepdims=True)))


def whitener(rows: np.ndarray) -> np.ndarray:
    """(..., C, C), which gives ``rows`` (..., C, N) a unit covariance. That nulls whatever is strong in them."""
    covariance = (rows @ rows.conj().swapaxes(-1, -2)).astype(complex) / rows.shape[-1]
    load = 1e-5 * np.trace(covariance, axis1=-2, axis2=-1).real + 1e-30
    lower = np.linalg.cholesky(covariance + load[..., None, None] * np.eye(rows.shape[-2]))
    return np.linalg.inv(lower).astype(np.complex64)


def best_delays(rows: np.ndarray, subcarriers: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The best match (...) within ``reach`` cells of ``rows`` (..., C, N) that would be constant, and its delay."""
    spectrum = np.zeros((*rows.shape[:-1], _TAPS), np.complex64)
    order = np.argsort(subcarriers, kind="stable")
    own, firsts = np.unique(subcarriers[order], return_index=True)
    spectrum[..., own] = np.add.reduceat(rows[..., order], firsts, axis=-1)
    steps = np.arange(-(last := int(reach * _TAPS / SUBCARRIERS) + 1), last + 1)
    taps = fft.ifft(spectrum, norm="forward", overwrite_x=True)[..., steps]
    power = (taps.real**2 + taps.imag**2).sum(axis=-2) / rows.shape[-1]
    best = power[..., 1:-1].argmax(axis=-1)[..., None] + 1
    low, top, high = (np.sqrt(np.take_along_axis(power, best + k, -1)[..., 0]) for k in (-1, 0, 1))
    shift = np.clip((high - low) / (2 * np.maximum(2 * top - low - high, 1e-30)), -0.5, 0.5)
    return (top + (high - low) * shift / 4) ** 2, (steps[best[..., 0]] + shift) * SUBCARRIERS / _TAPS


def delayed(subcarriers: np.ndarray, delays: np.ndarray | float) -> np.ndarray:
    """(..., N) the phases that these delays give."""
    return turned(-np.multiply.outer(delays, STEPS[subcarriers]) / SUBCARRIERS)


@functools.lru_cache(4)
def smoother(comb: int) -> tuple[np.ndarray, np.ndarray]:
    """(271, taps) and (taps, 240): from the pilots to the channel on each subcarrier, for paths within the prefix."""
    paths = delayed(np.arange(SUBCARRIERS), np.arange(-1.5 * SPREAD, 1.5 * SPREAD, 0.25)).astype(complex)
    _, values, shapes = np.linalg.svd(paths, full_matrices=False)
    shapes = shapes[values > 0.003 * values[0]]
    return np.linalg.pinv(shapes[:, pilot_places(comb)[1]]).astype(np.complex64), shapes.astype(np.complex64)
