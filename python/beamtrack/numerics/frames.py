"""Loops over every sample of a stream. Complex values are taken as pairs of floats, which vectorises."""

import numpy as np
from numpy import float32 as f32

from .covariance import MAX_ENERGY, factorise
from .jit import entry, strict
from .lanes import LANES, conjugate, load, store

# This share of each channel's power is added to it, so that the rounding of float32 leaves a covariance positive.
LOADING = 1e-6


@strict
def _energy(parts: np.ndarray) -> f32:
    energy = f32(0)
    for i in range(parts.size):
        energy += parts[i] * parts[i]
    return energy


@strict
def _add_powers(parts: np.ndarray, factor: f32, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] += factor * (parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1])


@strict
def _add_products(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Add the first times the second's conjugate."""
    whole = out.size // LANES * LANES
    for i in range(0, whole, LANES):
        store(out, i, load(out, i) + conjugate(load(second, i)) * load(first, i))
    for i in range(whole, out.size):
        out[i] += first[i] * second[i].conjugate()


@entry
def screen(parts: np.ndarray, is_usable: np.ndarray) -> None:
    """Tell which frames of the spectra (C, K, 2n) have an energy that a receiver may give."""
    for k in range(is_usable.size):
        energy = f32(0)
        for c in range(parts.shape[0]):
            energy += _energy(parts[c, k])
        is_usable[k] = 0 < energy < MAX_ENERGY


@entry
def sum_spectra(spectra: np.ndarray, frames: np.ndarray, power: np.ndarray, cross: np.ndarray) -> None:
    """Add up these ``frames`` of the ``spectra`` (C, K, n).

    ``power`` (C, n) takes each channel's, and ``cross`` (C - 1, n) its product with the conjugate of the one before.
    """
    for k in frames:
        for c in range(spectra.shape[0]):
            _add_powers(spectra[c, k].view(f32), f32(1), power[c])
            if c:
                _add_products(spectra[c, k], spectra[c - 1, k], cross[c - 1])


@strict
def _inner(first: np.ndarray, second: np.ndarray) -> complex:
    """The sum of the first's conjugate times the second."""
    real = imag = f32(0)
    for i in range(first.size // 2):
        a, b, c, d = first[2 * i], first[2 * i + 1], second[2 * i], second[2 * i + 1]
        real, imag = real + (a * c + b * d), imag + (a * d - b * c)
    return complex(real, imag)


@entry
def compress_bins(parts: np.ndarray, runs: np.ndarray, covariance: np.ndarray, out: np.ndarray) -> None:
    """Write C rows with the covariance of each frame's bins to ``out`` (K, C, C), or zeros if it is of no use.

    The bins of the spectra (C, K, 2n) are given as ``runs`` (R, 2) of first and end. ``covariance`` is scratch.
    """
    channels = parts.shape[0]
    for k in range(out.shape[0]):
        trace = 0.0
        for i in range(channels):
            for j in range(i, channels):
                total = 0j
                for run in range(runs.shape[0]):
                    first, end = 2 * runs[run, 0], 2 * runs[run, 1]
                    own = parts[i, k][first:end]
                    total += _energy(own) * (1 + LOADING) + 0j if i == j else _inner(own, parts[j, k][first:end])
                covariance[i, j] = total
            trace += covariance[i, i].real
        if 0 < trace < MAX_ENERGY:
            factorise(covariance, trace)
        for i in range(channels):
            for j in range(channels):
                out[k, i, j] = covariance[i, j] if 0 < trace < MAX_ENERGY else 0j


@strict
def _sum(parts: np.ndarray) -> complex:
    real = imag = 0.0
    for i in range(parts.size // 2):
        real, imag = real + parts[2 * i], imag + parts[2 * i + 1]
    return complex(real, imag)


@entry
def remove_mean(samples: np.ndarray) -> None:
    """In place."""
    mean = np.complex64(_sum(samples.view(np.float32)) / max(samples.size, 1))
    for i in range(samples.size):
        samples[i] -= mean


@entry
def add_powers(parts: np.ndarray, weight: float, out: np.ndarray) -> None:
    """Add ``weight`` times the squared magnitudes of the flat values (2n,) to ``out`` (n,)."""
    _add_powers(parts, f32(weight), out)


@entry
def add_covariances(parts: np.ndarray, frame: int, width: int, out: np.ndarray) -> None:
    """Add the covariance of each block of ``width`` bins of a frame of the spectra (C, K, 2n) to ``out`` (B, C, C)."""
    for block in range(out.shape[0]):
        first, end = 2 * block * width, 2 * (block + 1) * width
        for i in range(parts.shape[0]):
            own = parts[i, frame][first:end]
            out[block, i, i] += _energy(own)
            for j in range(i + 1, parts.shape[0]):
                out[block, i, j] += _inner(own, parts[j, frame][first:end])
                out[block, j, i] = out[block, i, j].conjugate()
