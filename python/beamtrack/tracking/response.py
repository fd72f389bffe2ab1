"""What the array receives from each particle's angle, as a polynomial in z = exp(j 2π spacing cos(aoa)).

A beam's output is such a polynomial for any weights, mask and calibration. So is the power that a slot holds in one
direction, through the diagonal sums of its covariance. One Horner kernel serves both.

Complex arrays are planar here, with shape (2, ...): real parts, then imaginary parts.
"""

import numpy as np
from numpy import float32 as f32

from .elementary import cos_turns, dirichlet, sin_turns
from .jit import kernel, scalar

# A lag is summed in whole blocks, which spares the short vector loops their scalar remainders.
LAG_BLOCK = 64


@kernel
def fill_phasors(aoa_deg: np.ndarray, spacing: float, real: np.ndarray, imag: np.ndarray) -> None:
    """Write z for every angle in ``aoa_deg`` (S,)."""
    wavelengths = f32(spacing)
    for i in range(aoa_deg.size):
        turns = wavelengths * cos_turns(aoa_deg[i] * f32(1 / 360))
        real[i] = cos_turns(turns)
        imag[i] = sin_turns(turns)


@kernel
def fill_array_factor(
    aoa_deg: np.ndarray, spacing: float, cosine: float, count: int, real: np.ndarray, imag: np.ndarray
) -> None:
    """Write wᴴa in closed form, for ideal elements 0..count-1 that point exactly at cos(angle) = ``cosine``."""
    wavelengths, aimed, elements = f32(spacing), f32(cosine), f32(count)
    for i in range(aoa_deg.size):
        turns = wavelengths * (cos_turns(aoa_deg[i] * f32(1 / 360)) - aimed)
        turns -= np.floor(turns + f32(0.5))
        gain, phase = dirichlet(turns, elements), f32(0.5) * (elements - f32(1)) * turns
        real[i], imag[i] = gain * cos_turns(phase), gain * sin_turns(phase)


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
def inner(a_real: np.ndarray, a_imag: np.ndarray, b_real: np.ndarray, b_imag: np.ndarray) -> complex:
    """aᴴb, over the length of ``a_real``."""
    real, imag = f32(0), f32(0)
    for c in range(a_real.size):
        real += a_real[c] * b_real[c] + a_imag[c] * b_imag[c]
        imag += a_real[c] * b_imag[c] - a_imag[c] * b_real[c]
    return complex(float(real), float(imag))


@kernel
def power_polynomial(terms: np.ndarray, rows: int, count: int, out: np.ndarray) -> None:
    """Write the coefficients of a polynomial whose real part is the summed power of ``rows`` others.

    ``terms`` holds their ``count`` coefficients interleaved, so that each lag of their autocorrelations is one inner
    product. The `LAG_BLOCK` entries after those are overwritten.
    """
    real, imag, end = terms[0], terms[1], rows * count
    clear(terms[:, end : end + LAG_BLOCK])
    clear(out)
    for lag in range(count):
        shift = lag * rows
        length = (end - shift + LAG_BLOCK - 1) // LAG_BLOCK * LAG_BLOCK
        # The positive lags stand in for the negative ones too.
        value = inner(real[:length], imag, real[shift:], imag[shift:]) * (2 if lag else 1)
        out[0, lag], out[1, lag] = value.real, value.imag


@kernel
def clear(planar: np.ndarray) -> None:
    """Zero a planar complex array (2, n)."""
    fill(planar[0], 0.0)
    fill(planar[1], 0.0)
