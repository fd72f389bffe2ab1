"""A radix-2 FFT for kernels, since Numba cannot call NumPy's. Many transforms run side by side, which vectorises."""

import math

import numpy as np
from numpy import float32 as f32

from .jit import kernel


@kernel
def _butterfly(x: f32, y: f32, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> None:
    """Multiply c + jd by x + jy, and replace a + jb and it by their sum and their difference."""
    for i in range(a.size):
        p, q = c[i] * x - d[i] * y, c[i] * y + d[i] * x
        a[i], b[i], c[i], d[i] = a[i] + p, b[i] + q, a[i] - p, b[i] - q


@kernel
def transform(real: np.ndarray, imag: np.ndarray, length: int, columns: int) -> None:
    """Transform the columns of the flat, planar (``length``, ``columns``) in place. Bin k ends in row `row_of` k.

    Each stage halves every block of rows. A block has one twiddle factor, so its loop is long even with one column.
    """
    blocks, half = 1, length // 2 * columns
    while blocks < length:
        step, twiddle = complex(math.cos(math.pi / blocks), -math.sin(math.pi / blocks)), 1 + 0j
        for k in range(blocks):
            top = 2 * half * row_of(k, blocks)
            x, y, end = f32(twiddle.real), f32(twiddle.imag), top + half
            _butterfly(x, y, real[top:end], imag[top:end], real[end:], imag[end:])
            twiddle *= step
        blocks, half = 2 * blocks, half // 2


@kernel
def row_of(k: int, length: int) -> int:
    """The bits of ``k`` in reverse."""
    row, bit = 0, length >> 1
    while k:
        row, k, bit = row + bit * (k & 1), k >> 1, bit >> 1
    return row
