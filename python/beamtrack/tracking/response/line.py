"""The uniform line.

With any weights, mask and calibration, a channel's response is a polynomial in z = exp(j 2π spacing cos(aoa)). So is
the power that a slot holds in one direction, through the diagonal sums of its covariance. Horner's rule serves both.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...arrays.codebook import gain_polynomials
from ...numerics.elementary import cos_turns, geometric_sum, sin_turns
from ...numerics.jit import kernel
from ...numerics.polynomial import add_power, horner, interleave
from ...numerics.records import new_rows
from ...numerics.vectors import clear, fill, scale_powers
from ..settings import Settings
from . import patterns
from .aperture import ENDFIRE_SINE, Aperture, Matches, Rows, per_unit_gain

# A slot's rows are summed so many at a time, which bounds the scratch and keeps it in the cache.
MOST_ROWS = 128


class Shape(NamedTuple):
    """A line's own memory."""

    patterns: np.ndarray  # (entries, M) each codebook entry's gain, as a polynomial
    polynomial: np.ndarray  # (2, M + 3) scratch, planar
    part: np.ndarray  # (2, M) the same, for one row or channel
    z_real: np.ndarray  # (S,) scratch: each direction's phase step
    z_imag: np.ndarray
    spare: np.ndarray


def new_shape(settings: Settings, entries: int, directions: int) -> Shape:
    """Allocate."""
    elements = settings.array.num_elements
    gains, polynomial = np.zeros((entries, elements), np.complex64), np.zeros((2, elements + 3), np.float32)
    return Shape(gains, polynomial, np.zeros((2, elements), np.float32), *new_rows(3, directions))


def describe(aperture: Aperture, settings: Settings, share: np.ndarray) -> None:
    """Write what only this shape has. ``share`` (M,) is each element's part of the power."""
    array, layout, side = settings.array, aperture.layout, aperture.sides
    for name in ("num_elements", "num_channels", "fewest", "most", "spacing"):
        side[name] = layout[name]
    side["bending"] = np.cov(2 * np.pi * array.positions[:, 0], aweights=share, bias=True)
    if settings.codebook is not None:
        aperture.shape.patterns[:] = gain_polynomials(aperture.codebook, array)


def ambiguity(settings: Settings) -> str | None:
    """What to tell the user if two angles in the field of view look alike."""
    spacing = settings.array.spacing
    low, high = np.radians(settings.spans_deg[0])
    if spacing * (math.cos(low) - math.cos(high)) <= 1.001:
        return None
    edge = math.ceil(math.degrees(math.acos(0.5 / spacing)))
    return (
        f"spacing={spacing:.3g} is above half a wavelength, so some angles cannot be told apart; "
        f"a field of view such as fov_deg=({edge}, {180 - edge}) resolves it"
    )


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
        real[i], imag[i] = geometric_sum(turns - np.floor(turns + f32(0.5)), elements)


@kernel
def array_factor(
    aperture: Aperture, in_force: np.ndarray, aoa_deg: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> int:
    """Write wᴴa for every angle, and return the number of enabled elements. The newest beam starts at element 0."""
    layout, coefficients = aperture.layout[0], aperture.shape.polynomial
    is_ideal = layout.phase_steps == 0
    for n in range(in_force.size):
        is_ideal &= (in_force[n] == aperture.weights[n]) & (aperture.gains[n] == 1)
    if is_ideal:
        fill_array_factor(aoa_deg, layout.spacing, layout.slope / layout.spacing, layout.count, real, imag)
        return int(layout.count)
    clear(coefficients)
    enabled = end = 0
    for n in range(in_force.size):
        value = in_force[n].conjugate() * aperture.gains[n]
        coefficients[0, n], coefficients[1, n] = value.real, value.imag
        if in_force[n] != 0:
            enabled, end = enabled + 1, n + 1
    fill_phasors(aoa_deg, layout.spacing, aperture.shape.z_real, aperture.shape.z_imag)
    horner(coefficients, end, aperture.shape.z_real, aperture.shape.z_imag, real, imag)
    return enabled


@kernel
def _through_group(
    gains: np.ndarray, in_force: np.ndarray, first: int, end: int, factor: complex, out: np.ndarray
) -> None:
    """Write ``factor`` times one channel's response to its stretch of the planar coefficients ``out``."""
    for n in range(first, end):
        value = factor * gains[n] * in_force[n].conjugate()
        out[0, n], out[1, n] = value.real, value.imag


@kernel
def _matched_filter(
    gains: np.ndarray, in_force: np.ndarray, scales: np.ndarray, real: np.ndarray, imag: np.ndarray, out: np.ndarray
) -> None:
    """Write the coefficients in z of xᴴb, for one row x of the slot and the channels' response b."""
    if real.size == gains.size:
        out_real, out_imag = out[0], out[1]
        for n in range(gains.size):
            out_real[n] = real[n] * gains[n].real + imag[n] * gains[n].imag
        for n in range(gains.size):
            out_imag[n] = real[n] * gains[n].imag - imag[n] * gains[n].real
        return
    group = gains.size // real.size
    for c in range(real.size):
        _through_group(gains, in_force, c * group, (c + 1) * group, complex(real[c], -imag[c]) * scales[c], out)


@kernel
def _fill_power(aperture: Aperture, in_force: np.ndarray, slot: Rows, terms: np.ndarray) -> None:
    """Write the polynomial whose real part is bᴴRb."""
    polynomial, part, elements = aperture.shape.polynomial, aperture.shape.part, in_force.size
    clear(polynomial)
    for first in range(0, slot.used, MOST_ROWS):
        rows = min(slot.used - first, MOST_ROWS)
        for row in range(first, first + rows):
            _matched_filter(aperture.gains, in_force, slot.scales, slot.samples[0, row], slot.samples[1, row], part)
            interleave(part, elements, row - first, rows, terms)
        add_power(terms, rows, elements, polynomial)


@kernel
def _slopes(aperture: Aperture, aoa_deg: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> None:
    """Write the derivative per degree of the polynomial's real part over M, and the relative curvature of a lobe."""
    layout, polynomial = aperture.layout[0], aperture.shape.polynomial
    for n in range(layout.num_elements):
        polynomial[0, n], polynomial[1, n] = -n * polynomial[1, n], n * polynomial[0, n]
    horner(
        polynomial,
        layout.num_elements,
        aperture.shape.z_real,
        aperture.shape.z_imag,
        slope,
        aperture.shape.spare[: slope.size],
    )
    per_degree = f32(-math.tau * layout.spacing * math.radians(1) / layout.num_elements)
    bending = f32(2 * aperture.sides[0].bending * math.radians(1) ** 2)
    for i in range(slope.size):
        sine = sin_turns(aoa_deg[i] * f32(1 / 360))
        slope[i] *= per_degree * sine
        curvature[i] = bending * max(sine * sine, f32(ENDFIRE_SINE**2))


@kernel
def _beam_gain(
    aperture: Aperture, in_force: np.ndarray, scales: np.ndarray, terms: np.ndarray, out: np.ndarray
) -> None:
    """Write bᴴb for every direction, on an analog or hybrid array."""
    polynomial, part, channels = aperture.shape.polynomial, aperture.shape.part, scales.size
    group = in_force.size // channels
    for c in range(channels):
        _through_group(aperture.gains, in_force, c * group, (c + 1) * group, complex(scales[c], f32(0)), part)
        interleave(part[:, c * group :], group, c, channels, terms)
    clear(polynomial)
    add_power(terms, channels, group, polynomial)
    horner(polynomial, group, aperture.shape.z_real, aperture.shape.z_imag, out, aperture.shape.spare[: out.size])


@kernel
def receive(aperture: Aperture, in_force: np.ndarray, slot: Rows, terms: np.ndarray, out: Matches) -> None:
    """Match ``slot`` with every direction. ``terms`` is scratch."""
    if aperture.layout[0].has_patterns:
        patterns.receive(aperture, in_force, slot, out)
        return
    layout, shape, aoa_deg = aperture.layout[0], aperture.shape, out.angles_deg[0]
    fill_phasors(aoa_deg, layout.spacing, shape.z_real, shape.z_imag)
    if layout.num_channels > 1:
        _fill_power(aperture, in_force, slot, terms)
        horner(shape.polynomial, in_force.size, shape.z_real, shape.z_imag, out.explained, shape.spare[: aoa_deg.size])
    if layout.is_digital:
        _slopes(aperture, aoa_deg, out.slopes[0], out.curvatures[0])
        scale_powers(out.explained, 1 / layout.num_elements)
        fill(out.beam, 1.0)
    else:
        _beam_gain(aperture, in_force, slot.scales, terms, out.beam)
        per_unit_gain(out.explained, out.beam, slot, layout.num_elements)
