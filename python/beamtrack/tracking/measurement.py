"""From a slot and the beam in force to the energy that each particle's angle explains."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from . import noise
from .jit import kernel
from .pilot import despread
from .pointing import is_reference
from .response import clear, fill, fill_phasors, horner, power_polynomial
from .slot import compress, largest_eigenvalue, load, scale_channels
from .summary import largest
from .workspace import AOA

# Rows of the scratch array that `measure` fills. Rows 3 to 6 are its own to use.
BEAM, EXPLAINED = 1, 2
# Real noise is never white enough to average further. A blind array also knows its noise only from other slots.
MAX_DOF, MAX_BLIND_DOF = 1024, 16
# Every direction is taken to have at least this share of the mean gain, which keeps 0 / 0 out of the nulls.
NULL_DEPTH = 1e-3
# A digital array's slots count with this many times the SNR. No cloud of particles is fine enough to use more.
DIGITAL_HEADROOM = 10.0
# And those of a search with this share: its particles are far apart, and a strong signal may be a sidelobe.
SEARCH_HEADROOM = 0.1
# On a blind array, a slot that is this unlikely to be so quiet (in nats) shows that the noise was taken too high.
QUIET_SURPRISE = 10.0
# A search beam from this aperture in wavelengths is narrow enough to miss the target most of the time.
QUIET_APERTURE = 4.0


class Measurement(NamedTuple):
    """A slot, in units of the noise power."""

    eigenvalue: float  # the most energy that any spatial signature explains
    best: float  # the most that any particle explains
    live: int  # channels with an enabled element; 0 if they held nothing
    rescale: float  # brings levels to the new noise estimate
    noise_units: float  # turns an energy into units of the estimated noise itself, for the SNR
    snapshots: int  # the noise that comes with the signal: 1 after the pilot's correlation, else D


@kernel
def signal_dof(model: Any, slot_len: int) -> float:
    """The degrees of freedom K of the waveform, as far as they are used."""
    return 1.0 if model.has_pilot else float(min(slot_len, MAX_BLIND_DOF if model.blind else MAX_DOF))


@kernel
def _through_array(work: Any, in_force: np.ndarray, channel: int, factor: complex, out: np.ndarray) -> None:
    """Write ``factor`` times one channel's response to its stretch of the planar coefficients ``out``."""
    group = in_force.size // work.model[0].num_channels
    for n in range(channel * group, (channel + 1) * group):
        value = factor * work.gains[n] * in_force[n].conjugate()
        out[0, n], out[1, n] = value.real, value.imag


@kernel
def matched_filter(work: Any, space: Any, in_force: np.ndarray, row: int, out: np.ndarray) -> None:
    """Write the coefficients in z of xᴴb, for one row x of the slot and the channels' response b."""
    real, imag, gains = space.samples[0, row], space.samples[1, row], work.gains
    if real.size == gains.size:
        out_real, out_imag = out[0], out[1]
        for n in range(gains.size):
            out_real[n] = real[n] * gains[n].real + imag[n] * gains[n].imag
        for n in range(gains.size):
            out_imag[n] = real[n] * gains[n].imag - imag[n] * gains[n].real
        return
    for c in range(real.size):
        _through_array(work, in_force, c, complex(real[c], -imag[c]) * space.channel_scale[c], out)


@kernel
def _squared_magnitude(real: np.ndarray, imag: np.ndarray) -> None:
    for i in range(real.size):
        real[i] = real[i] * real[i] + imag[i] * imag[i]


@kernel
def _interleave(source: np.ndarray, count: int, row: int, rows: int, terms: np.ndarray) -> None:
    for n in range(count):
        terms[0, n * rows + row], terms[1, n * rows + row] = source[0, n], source[1, n]


@kernel
def project(work: Any, space: Any, in_force: np.ndarray, rows: int) -> None:
    """Write bᴴRb for every particle to the row EXPLAINED. Rows 3 and 4 hold z."""
    scratch, polynomial, elements = work.scratch, work.polynomial, in_force.size
    clear(polynomial)
    if rows == 1:
        matched_filter(work, space, in_force, 0, polynomial)
        horner(polynomial, elements, scratch[3], scratch[4], scratch[EXPLAINED], scratch[5])
        _squared_magnitude(scratch[EXPLAINED], scratch[5])
        return
    for row in range(rows):
        matched_filter(work, space, in_force, row, polynomial)
        _interleave(polynomial, elements, row, rows, space.terms)
    power_polynomial(space.terms, rows, elements, polynomial)
    horner(polynomial, elements, scratch[3], scratch[4], scratch[EXPLAINED], scratch[5])


@kernel
def beam_gain(work: Any, space: Any, in_force: np.ndarray) -> None:
    """Write bᴴb for every particle to the row BEAM, on an analog or hybrid array."""
    scratch, polynomial, channels = work.scratch, work.polynomial, space.channel_scale.size
    group = in_force.size // channels
    for c in range(channels):
        _through_array(work, in_force, c, complex(space.channel_scale[c], f32(0)), polynomial)
        _interleave(polynomial[:, c * group :], group, c, channels, space.terms)
    power_polynomial(space.terms, channels, group, polynomial)
    horner(polynomial, group, scratch[3], scratch[4], scratch[BEAM], scratch[5])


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
def _scale(values: np.ndarray, factor: float) -> None:
    scale = f32(factor)
    for i in range(values.size):
        values[i] = max(values[i], f32(0)) * scale


@kernel
def _blind_noise(model: Any, state: Any, power: float, dof: float, beam_id: int) -> None:
    """Follow the noise of a blind array from its slots' mean ``power``, which is the noise plus what the beam hears."""
    if state.noise == 0:
        noise.restart(state, power, 0.0)
    elif power < state.noise and noise.surprise(power, state.noise, dof) > QUIET_SURPRISE:
        noise.restart(state, power, dof)
    elif is_reference(beam_id) and not state.searching:
        noise.update(state, power, dof, power)
    elif state.searching and (is_reference(beam_id) or model.fewest * model.spacing >= QUIET_APERTURE):
        # These beams mostly hear noise alone. The limit keeps out the one that hears the target.
        noise.update(state, min(power, (1 + 4 / math.sqrt(dof)) * state.noise), dof, power)


@kernel
def estimate_noise(
    work: Any,
    slot_len: int,
    live: int,
    lag: int,
    energy: float,
    pilot_share: float,
    strongest_share: float,
    best_share: float,
) -> None:
    """Update the noise from what is surely not signal in a slot, given the shares of its ``energy`` that may be."""
    model, state = work.model[0], work.state[0]
    if model.noise_power > 0:
        noise.restart(state, model.noise_power, 0.0)
    elif model.blind:
        _blind_noise(model, state, energy / slot_len, signal_dof(model, slot_len), state.beam_id - lag)
    elif model.has_pilot and slot_len > 1:
        dof = live * (slot_len - 1.0)
        noise.update(state, energy * (1 - pilot_share) / dof, dof, energy)
    elif live > 1 and slot_len > 1:
        observed = noise.beside_strongest(energy, energy * strongest_share, live, slot_len, state.noise)
        noise.update(state, observed, (live - 1.0) * (slot_len - 1), energy)
    elif live > 1:
        dof = live - 1.5  # the best angle fits half a complex sample more than its amplitude does
        search_fit = 1.0 if state.locked else 1 + 1 / dof  # and more, when it is the best of all directions
        noise.update(state, energy * (1 - best_share) / dof * search_fit, dof, energy)
    elif state.noise == 0:
        noise.restart(state, energy / slot_len, 0.0)


@kernel
def measure(work: Any, space: Any, slot: np.ndarray, slot_energy: float, in_force: np.ndarray, lag: int) -> Measurement:
    """Fill the scratch rows BEAM and EXPLAINED from ``slot`` (D, C), and update the noise estimate."""
    model, state, scratch = work.model[0], work.state[0], work.scratch
    slot_len, channels = slot.shape
    live = scale_channels(in_force, space.channel_scale)
    # Until the noise is known, energies are shares of the slot's, so that float32 holds any input scale.
    energy = load(slot, space.channel_scale, 1 / math.sqrt(slot_energy), space.samples)
    if energy < 1e-20:
        return Measurement(0.0, 0.0, 0, 1.0, 0.0, 0)
    rows, row_energy = slot_len, energy
    if model.has_pilot:
        rows, row_energy = 1, despread(space, state, energy, live, state.noise / slot_energy)
    elif slot_len > channels:
        compress(space.samples, space.covariance)
        rows = channels

    fill_phasors(work.cloud[AOA], model.spacing, scratch[3], scratch[4])
    is_digital = channels == model.num_elements
    if is_digital:
        project(work, space, in_force, rows)
        _scale(scratch[EXPLAINED], 1 / model.num_elements)
        fill(scratch[BEAM], 1.0)
    else:
        beam_gain(work, space, in_force)
        project(work, space, in_force, rows)
        _per_unit_gain(scratch[EXPLAINED], scratch[BEAM], live, row_energy, model.num_elements)
    best = float(largest(scratch[EXPLAINED]))
    eigenvalue = max(largest_eigenvalue(space.samples, rows, space.vectors), best, 1e-20)

    estimate_noise(
        work, slot_len, live, lag, slot_energy * energy, row_energy / energy, eigenvalue / energy, best / energy
    )
    dof = signal_dof(model, slot_len)
    snapshots = 1 if model.has_pilot else slot_len
    ceiling = noise.strongest_snr(dof) * (
        DIGITAL_HEADROOM if is_digital else SEARCH_HEADROOM if state.searching else 1.0
    )
    rescale = noise.choose_unit(state, eigenvalue * slot_energy, ceiling * snapshots / dof)
    unit = slot_energy / state.unit * dof / snapshots
    _scale(scratch[EXPLAINED], unit)
    noise_units = state.unit / state.noise * snapshots / dof
    return Measurement(max(eigenvalue * unit, 1e-20), best * unit, live, rescale, noise_units, snapshots)
