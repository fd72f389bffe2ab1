"""Screening a block of samples, and reducing it to a few rows with the same covariance."""

import math

import numpy as np
from numpy import float32 as f32

from .jit import kernel, strict
from .lowrank import add_times
from .vectors import add_scaled, clear, inner

# No receiver's samples lie outside these energies, and their squares would leave float32's range.
MIN_ENERGY, MAX_ENERGY = 1e-40, 1e30
# Enough for a signal above the noise. On noise alone the eigenvalue comes out a little low, which does no harm.
POWER_ITERATIONS = 3


@strict
def energy_of(slot: np.ndarray) -> float:
    """The energy in ``slot`` (D, C), or 0 if it counts as missed: NaN, infinite, all zero or absurdly large."""
    parts = slot.reshape(slot.size).view(np.float32)
    energy = np.float64(0)
    for i in range(parts.size):
        energy += np.float64(parts[i]) * np.float64(parts[i])
    return float(energy) if MIN_ENERGY < energy < MAX_ENERGY else 0.0


@kernel
def _load_row(parts: np.ndarray, channel_scale: np.ndarray, scale: f32, real: np.ndarray, imag: np.ndarray) -> f32:
    power = f32(0)
    for c in range(real.size):
        x, y = parts[2 * c] * scale * channel_scale[c], parts[2 * c + 1] * scale * channel_scale[c]
        real[c], imag[c] = x, y
        power += x * x + y * y
    return power


@kernel
def load(slot: np.ndarray, channel_scale: np.ndarray, scale: float, samples: np.ndarray) -> float:
    """Copy ``slot`` (D, C) to the planar ``samples``, whitened and times ``scale``. Return their energy."""
    energy = 0.0
    for d in range(slot.shape[0]):
        energy += float(_load_row(slot[d].view(np.float32), channel_scale, f32(scale), samples[0, d], samples[1, d]))
    return energy


@kernel
def equalise(slot: np.ndarray, energy: float, channel_scale: np.ndarray) -> None:
    """Replace each scale that is not 0 by the one that brings its channel to their geometric mean power."""
    logarithm, count = 0.0, 0
    for c in range(channel_scale.size):
        power = 0.0
        for d in range(slot.shape[0]):
            power += float(slot[d, c].real) ** 2 + float(slot[d, c].imag) ** 2
        is_heard = channel_scale[c] != 0 and power > 1e-12 * energy
        channel_scale[c] = math.sqrt(energy / power) if is_heard else 0.0
        logarithm, count = logarithm + (math.log(channel_scale[c]) if is_heard else 0.0), count + is_heard
    for c in range(channel_scale.size):
        channel_scale[c] *= math.exp(-logarithm / max(count, 1))


@kernel
def add_row(samples: np.ndarray, row: int, factor: complex, vector: np.ndarray) -> None:
    """Add ``factor`` times one row of ``samples`` to the planar ``vector`` (2, C)."""
    add_scaled(f32(factor.real), f32(factor.imag), samples[0, row], samples[1, row], vector[0], vector[1])


@kernel
def compress(samples: np.ndarray, rows: int, covariance: np.ndarray) -> float:
    """Replace the first C rows of ``samples`` (2, D, C) by a Cholesky factor of the covariance of so many ``rows``.

    Return the energy in the last channel that the others do not foretell, leaving out channels that are silent.
    """
    channels = samples.shape[2]
    for i in range(channels):
        for j in range(channels):
            covariance[i, j] = 0
    for d in range(rows):
        real, imag = samples[0, d], samples[1, d]
        for i in range(channels):
            conjugate, row = complex(float(real[i]), -float(imag[i])), covariance[i]
            for j in range(i, channels):
                row[j] += conjugate * complex(float(real[j]), float(imag[j]))
    left = factorise(covariance, 1.0)
    for i in range(channels):
        for j in range(channels):
            samples[0, i, j], samples[1, i, j] = covariance[i, j].real, covariance[i, j].imag
    return left


@kernel
def factorise(matrix: np.ndarray, trace: float) -> float:
    """Replace a ``matrix``, given by its upper half, by U with UᴴU equal to it. Return the last pivot that is not 0."""
    size, left = len(matrix), 0.0
    for i in range(size):
        row, pivot = matrix[i], matrix[i, i].real
        scale = 1 / math.sqrt(pivot) if pivot > 1e-12 * trace else 0.0  # a smaller one is rounding: the rank ends here
        left = pivot if pivot != 0 else left
        for j in range(size):
            row[j] = row[j] * scale if j >= i else 0j
        for k in range(i + 1, size):
            add_times(-row[k].conjugate(), row[k:], matrix[k, k:])
    return max(left, 0.0)


@kernel
def largest_eigenvalue(samples: np.ndarray, rows: int, vectors: np.ndarray) -> float:
    """The most energy that one spatial signature can explain in the first ``rows``, by power iteration.

    That signature is left in ``vectors[0]``, with any length.
    """
    strongest, eigenvalue = 0, 0.0
    for row in range(rows):
        energy = inner(samples[0, row], samples[1, row], samples[0, row], samples[1, row]).real
        if energy > eigenvalue:
            strongest, eigenvalue = row, energy
    is_done = rows == 1 or eigenvalue < 1e-20
    last = 0 if is_done else POWER_ITERATIONS % 2
    old, new = vectors[last], vectors[1 - last]
    clear(old)
    add_row(samples, strongest, complex(1 / math.sqrt(eigenvalue + 1e-30), 0.0), old)
    if is_done:
        return eigenvalue
    eigenvalue = 1.0  # from here on, the length of `old`
    for _ in range(POWER_ITERATIONS):
        clear(new)
        for row in range(rows):
            add_row(samples, row, inner(samples[0, row], samples[1, row], old[0], old[1]) * (1 / eigenvalue), new)
        eigenvalue = math.sqrt(inner(new[0], new[1], new[0], new[1]).real)
        old, new = new, old
    return eigenvalue
