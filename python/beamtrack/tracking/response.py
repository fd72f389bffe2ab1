"""What the array receives from each particle's angle, as a polynomial in z = exp(j 2π spacing cos(aoa)).

A beam's output is such a polynomial for any weights, mask and calibration. So is the power that a slot holds in one
direction, through the diagonal sums of its covariance. One Horner kernel serves both.

Complex arrays are planar here, with shape (2, ...): real parts, then imaginary parts.
"""

import numpy as np
from numpy import float32 as f32

from .elementary import cos_turns, sin_turns
from .jit import kernel, scalar

# Lags are summed in whole blocks, which spares the short vector loops their scalar remainders.
LAG_BLOCK = 32


@kernel
def fill_phasors(aoa_deg: np.ndarray, spacing: float, real: np.ndarray, imag: np.ndarray) -> None:
    """Write z for every angle in ``aoa_deg`` (S,)."""
    wavelengths = f32(spacing)
    for i in range(aoa_deg.size):
        turns = wavelengths * cos_turns(aoa_deg[i] * f32(1 / 360))
        real[i] = cos_turns(turns)
        imag[i] = sin_turns(turns)


@kernel
def fill(out: np.ndarray, value: float) -> None:
    """Set every entry of ``out`` (n,)."""
    for i in range(out.size):
        out[i] = value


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
def add_scaled(x: f32, y: f32, real: np.ndarray, imag: np.ndarray, out_real: np.ndarray, out_imag: np.ndarray) -> None:
    """Add x + jy times one planar vector to another, over the length of ``out_real``."""
    for i in range(out_real.size):
        p, q = real[i], imag[i]
        out_real[i] += p * x - q * y
        out_imag[i] += p * y + q * x


@kernel
def add_autocorrelation(sequence: np.ndarray, count: int, sums: np.ndarray) -> None:
    """Add the autocorrelation of ``sequence`` at lags 0 and up to ``sums``.

    After `finish_power`, these are the coefficients of a polynomial whose real part is
    ``abs(sum(sequence[n] * z**n))**2``. ``sequence`` must be zero for `LAG_BLOCK` entries after its first ``count``.
    """
    for n in range(count):
        lags = (count - n + LAG_BLOCK - 1) // LAG_BLOCK * LAG_BLOCK
        add_scaled(sequence[0, n], -sequence[1, n], sequence[0, n:], sequence[1, n:], sums[0, :lags], sums[1])


@kernel
def finish_power(sums: np.ndarray, count: int) -> None:
    """Double the positive lags, which stand in for the negative ones too."""
    for lag in range(1, count):
        sums[0, lag] *= f32(2)
        sums[1, lag] *= f32(2)


@kernel
def clear(planar: np.ndarray) -> None:
    """Zero a planar complex array (2, n)."""
    fill(planar[0], 0.0)
    fill(planar[1], 0.0)
