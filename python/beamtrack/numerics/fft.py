"""A radix-2 FFT for kernels, since Numba cannot call NumPy's. Many transforms run side by side, which vectorises."""

import math

import numpy as np
from numpy import float32 as f32

from .jit import kernel


@kernel
def _butterfly(x: f32, y: f32, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> None:
    """Replace a + jb and c + jd by their sum, and by their difference times x + jy."""
    for i in range(a.size):
        p, q = a[i] - c[i], b[i] - d[i]
        a[i], b[i], c[i], d[i] = a[i] + c[i], b[i] + d[i], p * x - q * y, p * y + q * x


@kernel
def transform(real: np.ndarray, imag: np.ndarray, length: int, columns: int) -> None:
    """Transform the columns of the flat, planar (``length``, ``columns``) in place. Bin k ends in row `row_of` k."""
    half = length // 2
    while half:
        step, twiddle = complex(math.cos(math.pi / half), -math.sin(math.pi / half)), 1 + 0j
        for k in range(half):
            for row in range(k, length, 2 * half):
                top, bottom = row * columns, (row + half) * columns
                x, y, end = f32(twiddle.real), f32(twiddle.imag), top + columns
                _butterfly(x, y, real[top:end], imag[top:end], real[bottom:], imag[bottom:])
            twiddle *= step
        half //= 2


@kernel
def row_of(k: int, length: int) -> int:
    """The bits of ``k`` in reverse."""
    row, bit = 0, length >> 1
    while k:
        row, k, bit = row + bit * (k & 1), k >> 1, bit >> 1
    return row
