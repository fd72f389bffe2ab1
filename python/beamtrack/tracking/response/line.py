"""The uniform line.

With any weights, mask and calibration, a channel's response is a polynomial in z = exp(j 2π spacing cos(aoa)). So is
the power that a slot holds in one direction, through the diagonal sums of its covariance. Horner's rule serves both.
"""

import math

import numpy as np
from numpy import float32 as f32

from ...arrays.codebook import gain_polynomials, peak_cosines
from ...numerics.elementary import cos_turns, dirichlet, sin_turns
from ...numerics.jit import kernel
from ...numerics.polynomial import LAG_BLOCK, horner, interleave, power_polynomial
from ...numerics.records import dtype_of, new_record, new_rows
from ...numerics.vectors import clear, fill, scale_powers
from ..settings import Settings
from .aperture import Aperture, Entry, Layout, Rows

# Every direction is taken to have at least this share of the mean gain, which keeps 0 / 0 out of the nulls.
NULL_DEPTH = 1e-3
# At endfire a lobe is flat to second order. It is taken to be as curved as where sin(aoa) is this.
ENDFIRE_SINE = 0.1


def new_aperture(settings: Settings) -> Aperture:
    """Allocate. `describe` fills it in."""
    elements, entries = settings.array.num_elements, 0 if settings.codebook is None else len(settings.codebook)
    layout = new_record(Layout)
    layout["index"] = -1
    return Aperture(
        layout,
        np.zeros(elements, np.complex64),
        np.zeros(elements),
        np.zeros(elements, np.complex64),
        np.zeros((entries, elements), np.complex64),
        np.zeros((entries, elements), np.complex64),
        np.zeros(entries, dtype_of(Entry)),
        np.zeros((2, elements + 3), np.float32),
        *new_rows(3, settings.num_particles),
    )


def describe(aperture: Aperture, settings: Settings, amplitudes: np.ndarray | None = None) -> None:
    """Write the array and its limits, leaving the newest beam alone. ``amplitudes`` (M,) replace the elements' own."""
    array, layout, gains = settings.array, aperture.layout, settings.array.gains
    if amplitudes is not None:
        gains = amplitudes / np.sqrt(np.mean(amplitudes**2)) * np.exp(1j * np.angle(gains))
    layout["num_elements"], layout["num_channels"] = array.num_elements, array.num_channels
    layout["spacing"] = array.spacing
    layout["phase_steps"] = round(360 / array.phase_step_deg) if array.phase_step_deg else 0
    layout["fewest"] = settings.min_active if settings.adapt_beamwidth else settings.max_active
    layout["most"], layout["fewest_wavelengths"] = settings.max_active, layout["fewest"] * array.spacing
    position, share = 2 * np.pi * array.spacing * np.arange(array.num_elements), np.abs(gains) ** 2
    layout["bending"] = bending = np.cov(position, aweights=share, bias=True)
    layout["lobe_deg"] = min(math.degrees(bending**-0.5), 30.0) if array.is_digital else 0.0
    aperture.gains[:] = gains
    aperture.gain_turns[:] = np.angle(array.gains) / (2 * np.pi)
    if settings.codebook is not None:
        aperture.codebook[:] = entries = array.quantise(settings.codebook)
        aperture.patterns[:] = gain_polynomials(entries, array)
        aperture.entries["count"] = np.count_nonzero(entries, axis=1)
        aperture.entries["peak_cosine"] = peak_cosines(entries, array, settings.fov_deg)


def ambiguity(settings: Settings) -> str | None:
    """What to tell the user if two angles in the field of view look alike."""
    spacing = settings.array.spacing
    low, high = np.radians(settings.fov_deg)
    if spacing * (math.cos(low) - math.cos(high)) <= 1.001:
        return None
    edge = math.ceil(math.degrees(math.acos(0.5 / spacing)))
    return (
        f"spacing={spacing:.3g} is above half a wavelength, so some angles cannot be told apart; "
        f"a field of view such as fov_deg=({edge}, {180 - edge}) resolves it"
    )


def terms_length(settings: Settings, rows: int) -> int:
    """The length of the scratch that `receive` needs for a slot of so many rows."""
    return rows * settings.array.num_elements + LAG_BLOCK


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
def array_factor(
    aperture: Aperture, in_force: np.ndarray, aoa_deg: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> int:
    """Write wᴴa for every angle, and return the number of enabled elements. The newest beam starts at element 0."""
    layout, coefficients = aperture.layout[0], aperture.polynomial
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
    fill_phasors(aoa_deg, layout.spacing, aperture.z_real, aperture.z_imag)
    horner(coefficients, end, aperture.z_real, aperture.z_imag, real, imag)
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
    polynomial, elements = aperture.polynomial, in_force.size
    for row in range(slot.used):
        _matched_filter(aperture.gains, in_force, slot.scales, slot.samples[0, row], slot.samples[1, row], polynomial)
        interleave(polynomial, elements, row, slot.used, terms)
    power_polynomial(terms, slot.used, elements, polynomial)


@kernel
def _slopes(aperture: Aperture, aoa_deg: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> None:
    """Write the derivative per degree of the polynomial's real part over M, and the relative curvature of a lobe."""
    layout, polynomial = aperture.layout[0], aperture.polynomial
    for n in range(layout.num_elements):
        polynomial[0, n], polynomial[1, n] = -n * polynomial[1, n], n * polynomial[0, n]
    horner(polynomial, layout.num_elements, aperture.z_real, aperture.z_imag, slope, aperture.spare)
    per_degree = f32(-math.tau * layout.spacing * math.radians(1) / layout.num_elements)
    bending = f32(2 * layout.bending * math.radians(1) ** 2)
    for i in range(slope.size):
        sine = sin_turns(aoa_deg[i] * f32(1 / 360))
        slope[i] *= per_degree * sine
        curvature[i] = bending * (sine * sine + f32(ENDFIRE_SINE**2))


@kernel
def _beam_gain(
    aperture: Aperture, in_force: np.ndarray, scales: np.ndarray, terms: np.ndarray, out: np.ndarray
) -> None:
    """Write bᴴb for every direction, on an analog or hybrid array."""
    polynomial, channels = aperture.polynomial, scales.size
    group = in_force.size // channels
    for c in range(channels):
        _through_group(aperture.gains, in_force, c * group, (c + 1) * group, complex(scales[c], f32(0)), polynomial)
        interleave(polynomial[:, c * group :], group, c, channels, terms)
    power_polynomial(terms, channels, group, polynomial)
    horner(polynomial, group, aperture.z_real, aperture.z_imag, out, aperture.spare)


@kernel
def _per_unit_gain(explained: np.ndarray, beam: np.ndarray, live: int, row_energy: float, elements: int) -> None:
    """Turn bᴴRb into the explained energy bᴴRb / bᴴb, and bᴴb into an amplitude relative to the whole array's."""
    least_gain, least_energy, most = f32(NULL_DEPTH * live), f32(NULL_DEPTH * row_energy), f32(row_energy)
    scale = f32(1 / elements)
    for i in range(beam.size):
        gain = max(beam[i], f32(0)) + least_gain
        explained[i] = min((max(explained[i], f32(0)) + least_energy) / gain, most)
        beam[i] = np.sqrt(gain * scale)


@kernel
def receive(
    aperture: Aperture,
    in_force: np.ndarray,
    slot: Rows,
    terms: np.ndarray,
    aoa_deg: np.ndarray,
    beam: np.ndarray,
    explained: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
) -> None:
    """For every angle, write the ``beam``'s amplitude gain and the energy of the slot that its wave has ``explained``.

    A digital array also writes that energy's ``slope``, and the ``curvature`` of a lobe there. ``terms`` is scratch.
    """
    layout, polynomial = aperture.layout[0], aperture.polynomial
    fill_phasors(aoa_deg, layout.spacing, aperture.z_real, aperture.z_imag)
    if layout.num_channels > 1:
        _fill_power(aperture, in_force, slot, terms)
        horner(polynomial, in_force.size, aperture.z_real, aperture.z_imag, explained, aperture.spare)
    if layout.lobe_deg > 0:
        _slopes(aperture, aoa_deg, slope, curvature)
        scale_powers(explained, 1 / layout.num_elements)
        fill(beam, 1.0)
    else:
        _beam_gain(aperture, in_force, slot.scales, terms, beam)
        _per_unit_gain(explained, beam, slot.live, slot.energy, layout.num_elements)
        if layout.num_channels == 1:  # any angle explains all of it
            fill(explained, slot.energy)
