"""Complex polynomials at many points, by Horner's rule. Complex arrays are planar."""

import numpy as np
from numpy import float32 as f32

from . import fft
from .jit import kernel, scalar
from .vectors import clear, dot, fill

# A lag is summed in whole blocks, which spares the short vector loops their scalar remainders.
LAG_BLOCK = 32
# Lag by lag, autocorrelations take square time. From so many terms in a row, and so many in all, the FFT is quicker.
FFT_TERMS, FFT_TOTAL = 128, 2048


@scalar
def _two_terms(p: f32, q: f32, x: f32, y: f32, real: tuple[f32, ...], imag: tuple[f32, ...]) -> tuple[f32, f32]:
    """Two steps of Horner's rule on p + jq at z = x + jy."""
    p, q = p * x + (real[0] - q * y), p * y + (imag[0] + q * x)
    return p * x + (real[1] - q * y), p * y + (imag[1] + q * x)


@kernel
def _four_terms(
    u: np.ndarray, v: np.ndarray, z_real: np.ndarray, z_imag: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> None:
    """Four steps at every z, for the coefficients u + jv. LLVM 14 vectorises this only as a function of its own."""
    # Tuples live in registers, so the compiler sees that the stores below cannot change them.
    a, b = ((u[3], u[2]), (u[1], u[0])), ((v[3], v[2]), (v[1], v[0]))
    for i in range(real.size):
        p, q = _two_terms(real[i], imag[i], z_real[i], z_imag[i], a[0], b[0])
        real[i], imag[i] = _two_terms(p, q, z_real[i], z_imag[i], a[1], b[1])


@kernel
def horner(
    coefficients: np.ndarray, count: int, z_real: np.ndarray, z_imag: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> None:
    """Evaluate ``sum(coefficients[n] * z**n for n in range(count))`` at every z. The next three must be 0."""
    fill(real, 0.0)
    fill(imag, 0.0)
    for first in range((count - 1) // 4 * 4, -1, -4):
        _four_terms(coefficients[0, first:], coefficients[1, first:], z_real, z_imag, real, imag)


@kernel
def _two_lags(real: np.ndarray, imag: np.ndarray, length: int, near: int, far: int) -> tuple[f32, f32, f32, f32]:
    """Both inner products with itself, shifted by so much. Together they need fewer loads, which are what costs."""
    a, b, c, d = real[near:], imag[near:], real[far:], imag[far:]
    xa = xb = xc = xd = ya = yb = yc = yd = f32(0)  # so many sums that none waits for another
    for i in range(length):
        x, y = real[i], imag[i]
        xa, xb, xc, xd = xa + x * a[i], xb + x * b[i], xc + x * c[i], xd + x * d[i]
        ya, yb, yc, yd = ya + y * a[i], yb + y * b[i], yc + y * c[i], yd + y * d[i]
    return xa + yb, xb - ya, xc + yd, xd - yc


def room_for(rows: int, count: int) -> int:
    """The length of the ``terms`` that `add_power` needs."""
    return max(rows * (count + 1) + LAG_BLOCK, (count >= FFT_TERMS) * (rows + 1) << (2 * count - 1).bit_length())


@scalar
def _add_lag(out: np.ndarray, lag: int, real: f32, imag: f32) -> None:
    """The positive lags stand in for the negative ones too."""
    out[0, lag] += real + real if lag else real
    out[1, lag] += imag + imag if lag else f32(0)


@kernel
def _power_by_fft(terms: np.ndarray, rows: int, count: int, out: np.ndarray) -> None:
    length = 2
    while length < 2 * count:
        length *= 2
    end = rows * length
    clear(terms[:, rows * count : end + length])
    fft.transform(terms[0], terms[1], length, rows)
    power, zeros = terms[0, end:], terms[1, end:]
    for k in range(length):
        first = fft.row_of(k, length) * rows
        real, imag = terms[0, first : first + rows], terms[1, first : first + rows]
        power[k] = (dot(real, real) + dot(imag, imag)) / length
    fft.transform(power, zeros, length, np.int64(1))  # of real values, the inverse is the conjugate
    for lag in range(count):
        row = fft.row_of(lag, length)
        _add_lag(out, lag, power[row], -zeros[row])


@kernel
def add_power(terms: np.ndarray, rows: int, count: int, out: np.ndarray) -> None:
    """Add the coefficients of a polynomial whose real part is the summed power of ``rows`` others.

    ``terms`` holds their ``count`` coefficients interleaved, so that each lag of their autocorrelations is one inner
    product. It is `room_for` long, and is overwritten.
    """
    end = rows * count
    clear(terms[:, end : end + rows + LAG_BLOCK])
    uses_fft = count >= FFT_TERMS and end >= FFT_TOTAL
    if uses_fft:
        _power_by_fft(terms, rows, count, out)
    for lag in range(0, 0 if uses_fft else count, 2):
        length = (end - lag * rows + LAG_BLOCK - 1) // LAG_BLOCK * LAG_BLOCK
        p, q, r, s = _two_lags(terms[0], terms[1], length, lag * rows, (lag + 1) * rows)
        _add_lag(out, lag, p, q)
        _add_lag(out, lag + 1, r, s)


@kernel
def interleave(source: np.ndarray, count: int, row: int, rows: int, terms: np.ndarray) -> None:
    """Put one of ``rows`` polynomials into the ``terms`` of `add_power`."""
    for n in range(count):
        place = np.uint64(n * rows + row)
        terms[0, place], terms[1, place] = source[0, n], source[1, n]
