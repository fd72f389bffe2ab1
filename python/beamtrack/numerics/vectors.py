"""Loops over float32 vectors. A complex array is planar, with shape (2, ...): real parts, then imaginary parts."""

import numpy as np
from numpy import float32 as f32

from .jit import kernel


@kernel
def fill(out: np.ndarray, value: float) -> None:
    """Set every entry of ``out`` (n,)."""
    for i in range(out.size):
        out[i] = value


@kernel
def clear(planar: np.ndarray) -> None:
    """Zero a planar complex array (2, n)."""
    fill(planar[0], 0.0)
    fill(planar[1], 0.0)


@kernel
def total(values: np.ndarray) -> f32:
    """The sum of ``values`` (S,)."""
    result = f32(0)
    for i in range(values.size):
        result += values[i]
    return result


@kernel
def dot(values: np.ndarray, weight: np.ndarray) -> float:
    """The inner product of two real vectors."""
    result = f32(0)
    for i in range(values.size):
        result += values[i] * weight[i]
    return float(result)


@kernel
def multiply(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Write the products to ``out``."""
    for i in range(out.size):
        out[i] = first[i] * second[i]


@kernel
def scale_powers(values: np.ndarray, factor: float) -> None:
    """Multiply in place. A power that rounding made negative becomes 0."""
    scale = f32(factor)
    for i in range(values.size):
        values[i] = max(values[i], f32(0)) * scale


@kernel
def add_scaled(x: f32, y: f32, real: np.ndarray, imag: np.ndarray, out_real: np.ndarray, out_imag: np.ndarray) -> None:
    """Add x + jy times one planar vector to another, over the length of ``out_real``."""
    for i in range(out_real.size):
        p, q = real[i], imag[i]
        out_real[i] += p * x - q * y
        out_imag[i] += p * y + q * x


@kernel
def inner(a_real: np.ndarray, a_imag: np.ndarray, b_real: np.ndarray, b_imag: np.ndarray) -> complex:
    """aᴴb, over the length of ``a_real``."""
    real, imag = f32(0), f32(0)
    for c in range(a_real.size):
        real += a_real[c] * b_real[c] + a_imag[c] * b_imag[c]
        imag += a_real[c] * b_imag[c] - a_imag[c] * b_real[c]
    return complex(float(real), float(imag))


@kernel
def scale(values: np.ndarray, factor: float) -> None:
    """Multiply in place."""
    by = f32(factor)
    for i in range(values.size):
        values[i] *= by
