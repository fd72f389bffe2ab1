"""A radix-2 FFT for kernels, since Numba cannot call NumPy's. Many transforms run side by side, which vectorises."""

import math

import numpy as np
from numpy import float32 as f32

from .jit import kernel, scalar

# Blocks that are shorter than this gain nothing from a vector loop.
SHORT_BLOCK = 16


@scalar
def _pair(x: f32, y: f32, a: f32, b: f32, c: f32, d: f32) -> tuple[f32, f32, f32, f32]:
    """The sum and the difference of a + jb, and c + jd times x + jy."""
    p, q = c * x - d * y, c * y + d * x
    return a + p, b + q, a - p, b - q


@kernel
def _butterfly(x: f32, y: f32, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> None:
    for i in range(a.size):
        a[i], b[i], c[i], d[i] = _pair(x, y, a[i], b[i], c[i], d[i])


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
            if half >= SHORT_BLOCK:
                _butterfly(x, y, real[top:end], imag[top:end], real[end:], imag[end:])
            for n in range(top, end if half < SHORT_BLOCK else top):
                i, j = np.uint64(n), np.uint64(n + half)
                real[i], imag[i], real[j], imag[j] = _pair(x, y, real[i], imag[i], real[j], imag[j])
            twiddle *= step
        blocks, half = 2 * blocks, half // 2


@kernel
def row_of(k: int, length: int) -> int:
    """The bits of ``k`` in reverse."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        k = (k & mask) << shift | k >> shift & mask
    return k * length >> 32
