"""Loops over every sample of a stream. Complex values are taken as pairs of floats, which vectorises."""

import numpy as np
from numpy import float32 as f32

from .covariance import MAX_ENERGY
from .jit import entry, strict


@strict
def _copy(parts: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = parts[i]


@strict
def _fade(before: np.ndarray, rise: np.ndarray, tail: np.ndarray) -> None:
    for i in range(rise.size):
        tail[i] += (before[i] - tail[i]) * rise[i]


@entry
def cut_frames(parts: np.ndarray, rise: np.ndarray, frames: np.ndarray) -> None:
    """Fill ``frames`` (K, 2n) from the ``parts`` after the first ``rise.size``, fading each tail into the last."""
    for k in range(frames.shape[0]):
        own, frame = parts[k * frames.shape[1] :], frames[k]
        _copy(own[rise.size :], frame)
        _fade(own, rise, frame[frame.size - rise.size :])


@strict
def _energy(parts: np.ndarray) -> f32:
    energy = f32(0)
    for i in range(parts.size):
        energy += parts[i] * parts[i]
    return energy


@strict
def _add_products(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] += first[i] * second[i]


@strict
def _add_crossed(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size // 2):
        out[i] += first[2 * i + 1] * second[2 * i] - first[2 * i] * second[2 * i + 1]


@entry
def screen(parts: np.ndarray, is_usable: np.ndarray) -> None:
    """Tell which frames of the spectra (C, K, 2n) have an energy that a receiver may give."""
    for k in range(is_usable.size):
        energy = f32(0)
        for c in range(parts.shape[0]):
            energy += _energy(parts[c, k])
        is_usable[k] = 0 < energy < MAX_ENERGY


@entry
def sum_spectra(parts: np.ndarray, frames: np.ndarray, squares: np.ndarray, real: np.ndarray, imag: np.ndarray) -> None:
    """Add up these ``frames`` of the spectra (C, K, 2n), into three arrays (C, 2n).

    ``squares`` takes each part's square. ``real`` and the first half of ``imag`` take each channel's product with the
    conjugate of the one before. The pairs in ``squares`` and in ``real`` are still to be added.
    """
    for c in range(parts.shape[0]):
        for k in frames:
            _add_products(parts[c, k], parts[c, k], squares[c])
            if c:
                _add_products(parts[c, k], parts[c - 1, k], real[c])
                _add_crossed(parts[c, k], parts[c - 1, k], imag[c])
