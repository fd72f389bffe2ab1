"""From a slot and the beam in force to the energy that each particle's angle explains."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.covariance import compress, energy_of, largest_eigenvalue, load
from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import scale_powers
from .. import response
from ..model import Model
from . import noise
from .pilot import despread
from .point import is_reference
from .workspace import SlotSpace, State, Workspace

# Real noise is never white enough to average further. A blind array also knows its noise only from other slots.
MAX_DOF, MAX_BLIND_DOF = 1024, 16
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
def signal_dof(model: Model, slot_len: int) -> float:
    """The degrees of freedom K of the waveform, as far as they are used."""
    return 1.0 if model.has_pilot else float(min(slot_len, MAX_BLIND_DOF if model.is_blind else MAX_DOF))


@kernel
def _blind_noise(state: State, layout: response.Layout, power: float, dof: float, beam_id: int) -> None:
    """Follow the noise of a blind array from its slots' mean ``power``, which is the noise plus what the beam hears."""
    if state.noise == 0:
        noise.restart(state, power, 0.0)
    elif power < state.noise and noise.surprise(power, state.noise, dof) > QUIET_SURPRISE:
        noise.restart(state, power, dof)
    elif is_reference(beam_id) and not state.searching:
        noise.update(state, power, dof, power)
    elif state.searching and (is_reference(beam_id) or layout.fewest_wavelengths >= QUIET_APERTURE):
        # These beams mostly hear noise alone. The limit keeps out the one that hears the target.
        noise.update(state, min(power, (1 + 4 / math.sqrt(dof)) * state.noise), dof, power)


@kernel
def estimate_noise(
    work: Workspace,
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
    elif model.is_blind:
        _blind_noise(
            state, work.aperture.layout[0], energy / slot_len, signal_dof(model, slot_len), state.beam_id - lag
        )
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
def measure(work: Workspace, space: SlotSpace, slot: np.ndarray, in_force: np.ndarray, lag: int) -> Measurement:
    """Note each particle's ``beam`` and ``explained`` from ``slot`` (D, C), and update the noise estimate."""
    model, state, notes = work.model[0], work.state[0], work.notes
    (slot_len, channels), slot_energy = slot.shape, energy_of(slot)
    if slot_energy == 0:
        return Measurement(0.0, 0.0, 0, 1.0, 0.0, 0)
    live = response.scale_channels(in_force, space.channel_scale)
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

    response.receive(
        work.aperture,
        in_force,
        space.channel_scale,
        space.samples,
        rows,
        row_energy,
        live,
        space.terms,
        work.cloud.aoa_deg,
        notes.beam,
        notes.explained,
    )
    is_digital = channels == in_force.size
    best = float(largest(notes.explained))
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
    scale_powers(notes.explained, unit)
    noise_units = state.unit / state.noise * snapshots / dof
    return Measurement(max(eigenvalue * unit, 1e-20), best * unit, live, rescale, noise_units, snapshots)
