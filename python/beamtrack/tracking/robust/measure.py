"""From a slot and the beam in force to the energy that each particle's angle explains."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.covariance import compress, energy_of, equalise, largest_eigenvalue, load
from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import scale, scale_powers
from .. import response
from ..model import Model
from . import noise
from .echoes import discount_echoes
from .others import allow_for, whiten
from .pilot import despread
from .point import is_reference
from .scout import needs_scout, scout
from .workspace import SlotSpace, State, Workspace

# Real noise is never white enough to average further. A blind array also knows its noise only from other slots.
MAX_DOF, MAX_BLIND_DOF = 1024, 16
# A digital array's slots count with this many times the SNR. Float32 resolves no more.
DIGITAL_HEADROOM = 10.0
# On a blind array, a slot that is this unlikely to be so quiet (in nats) shows that the noise was taken too high.
# A well-founded estimate takes more, or the rare quiet slot of a long watch would make all later noise a signal.
QUIET_SURPRISE, FOUNDED_SURPRISE = 10.0, 8.0
# A search beam from this aperture in wavelengths is narrow enough to miss the target most of the time.
QUIET_APERTURE = 4.0
# Relative spread of the amplitude that one slot does not foretell of the next. A digital array learns nothing about
# the angle from the level, so it can afford to expect deep, fast fading.
FADING, DIGITAL_FADING = 0.03, 0.4
# Reflections and element errors reach a channel in any direction, with this share of one element's gain.
LEAK = 0.02


class Measurement(NamedTuple):
    """A slot or a reading in units of the noise power, and how far its level is to be believed."""

    live: int  # channels with an enabled element; 0 if they held nothing
    eigenvalue: float  # the most energy that any spatial signature explains
    best: float  # the most that any particle explains
    total: float  # all the energy that the particles compete for
    quietest: float  # the noise in one channel, without any second source that may pass for noise
    rescale: float  # brings levels to the new noise estimate
    noise_units: float  # turns an energy into units of the estimated noise itself, for the SNR
    snapshots: float  # the noise that comes with the signal: 1 after the pilot's correlation, else D
    fading: float  # the relative variance of the amplitude that no slot foretells of the next
    leak: float  # the share of the peak's gain that may arrive from any direction


@kernel
def missed() -> Measurement:
    """A slot that holds nothing."""
    return Measurement(0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def is_blind(model: Model, channels: int, snapshots: float) -> bool:
    """Tell whether a slot cannot tell noise from signal: one channel, and no pilot to subtract."""
    return channels == 1 and model.noise_power == 0 and not (model.has_pilot and snapshots > 1)


@kernel
def signal_dof(model: Model, channels: int, snapshots: float) -> float:
    """The degrees of freedom K of the waveform, as far as they are used."""
    most = MAX_BLIND_DOF if is_blind(model, channels, snapshots) else MAX_DOF
    return 1.0 if model.has_pilot else float(min(snapshots, most))


@kernel
def _blind_noise(state: State, layout: response.Layout, power: float, dof: float, beam_id: int) -> None:
    """Follow the noise of a blind array from its slots' mean ``power``, which is the noise plus what the beam hears."""
    unlikely = QUIET_SURPRISE + FOUNDED_SURPRISE * min(state.noise_dof / noise.MAX_DOF, 1.0)
    if state.noise == 0:
        noise.restart(state, power, 0.0)
    elif power < state.noise and noise.surprise(power, state.noise, dof) > unlikely:
        noise.restart(state, power, dof)
    elif is_reference(state, beam_id) and not state.searching:
        noise.update(state, power, dof, power)
    elif state.searching and (is_reference(state, beam_id) or layout.fewest_wavelengths >= QUIET_APERTURE):
        # These beams mostly hear noise alone. The limit keeps out the one that hears the target.
        noise.update(state, min(power, (1 + 4 / math.sqrt(dof)) * state.noise), dof, power)


@kernel
def estimate_noise(
    work: Workspace,
    slot_len: float,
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
    elif state.wants_reference:
        _blind_noise(
            state, work.aperture.layout[0], energy / slot_len, signal_dof(model, 1, slot_len), state.beam_id - lag
        )
    elif model.has_pilot and slot_len > 1:
        dof = live * (slot_len - 1.0)
        noise.update(state, energy * (1 - pilot_share) / dof, dof, energy)
    elif live > 1 and slot_len > 1:
        observed = noise.beside_strongest(energy, energy * strongest_share, live, slot_len, state.noise)
        noise.update(state, observed, (live - 1.0) * (slot_len - 1), energy)
    elif live > 1:
        dof = live - 1.5  # the best angle fits half a complex sample more than its amplitude does
        search_fit = 1.0 if state.heard else 1 + 1 / dof  # and more, when it is the best of all directions
        noise.update(state, energy * (1 - best_share) / dof * search_fit, dof, energy)
    elif state.noise == 0:
        noise.restart(state, energy / slot_len, 0.0)


@kernel
def _match(work: Workspace, in_force: np.ndarray, rows: response.Rows, terms: np.ndarray) -> None:
    others = work.others
    whiten(others, rows)
    response.receive(work.aperture, in_force, rows, terms, work.notes.matches)
    if others.kept.size and others.kept[0] < 1:
        allow_for(others, work.aperture, in_force, rows, terms, work.notes.matches)
    if needs_scout(work, rows.energy):
        scout(work, in_force, rows, terms)


@kernel
def measure(
    work: Workspace, space: SlotSpace, slot: np.ndarray, independent: float, dof: float, in_force: np.ndarray, lag: int
) -> Measurement:
    """Note what each particle makes of ``slot`` (D, C), worth ``independent`` snapshots, and update the noise."""
    model, state, matches = work.model[0], work.state[0], work.notes.matches
    (slot_len, channels), slot_energy = slot.shape, energy_of(slot)
    state.wants_reference = is_blind(model, channels, independent)
    if slot_energy == 0:
        return missed()
    live = response.scale_channels(work.aperture.gains, in_force, space.channel_scale)
    if model.equalises:
        equalise(slot, slot_energy, space.channel_scale)
    # Until the noise is known, energies are shares of the slot's, so that float32 holds any input scale.
    energy = load(slot, space.channel_scale, 1 / math.sqrt(slot_energy), space.samples)
    if energy < 1e-20:
        return missed()
    count, row_energy, quietest = slot_len, energy, 1e30
    if model.has_pilot:
        count, row_energy = 1, despread(space, state, energy, live, state.noise / slot_energy)
    elif space.covariance.size and max(slot_len, independent) > channels:
        count, left = channels, compress(space.samples, slot_len, space.covariance)
        if independent >= 2 * live:
            quietest = left / (independent - live + 1) * slot_energy

    rows = response.Rows(space.samples, count, row_energy, space.channel_scale, live)
    eigenvalue = largest_eigenvalue(space.samples, count, space.vectors)
    _match(work, in_force, rows, space.terms)
    is_digital = channels == in_force.size
    best = float(largest(matches.explained))
    eigenvalue = max(eigenvalue, best, 1e-20)
    if is_digital:
        best = min(_peak(matches, work.spans.size, work.notes.spare), eigenvalue)
    estimate_noise(
        work, independent, live, lag, slot_energy * energy, row_energy / energy, eigenvalue / energy, best / energy
    )

    snapshots = 1.0 if model.has_pilot else independent
    headroom = DIGITAL_HEADROOM if is_digital else 1.0
    rescale = noise.choose_unit(state, eigenvalue * slot_energy, noise.strongest_snr(dof) * headroom * snapshots / dof)
    unit = slot_energy / state.unit * dof / snapshots
    scale_powers(matches.explained, unit)
    for k in range(work.spans.size if is_digital else 0):
        scale(matches.slopes[k], unit)
    if is_digital and model.leaps and work.spans.size == 1:
        discount_echoes(work, dof, rescale)
    # A waveform's own energy varies between a constant envelope's 0 and a Gaussian one's 1 / 4K.
    fading = (DIGITAL_FADING if is_digital else FADING) ** 2 + (0.0 if model.has_pilot else 0.15 / dof)
    return Measurement(
        live,
        max(eigenvalue * unit, 1e-20),
        best * unit,
        row_energy * unit,
        min(quietest, state.noise) / state.unit * dof,
        rescale,
        state.unit / state.noise * snapshots / dof,
        snapshots,
        fading,
        LEAK * live / in_force.size,
    )


@kernel
def _add_rise(explained: np.ndarray, slope: np.ndarray, curvature: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        rise = f32(0.5) * slope[i] * slope[i] / (curvature[i] * explained[i] + f32(1e-20))
        out[i] += min(rise, f32(0.1) * explained[i])


@kernel
def _peak(matches: response.Matches, axes: int, spare: np.ndarray) -> float:
    """The most energy that any direction explains, from the parabolas through the particles' own."""
    for i in range(spare.size):
        spare[i] = matches.explained[i]
    for k in range(axes):
        _add_rise(matches.explained, matches.slopes[k], matches.curvatures[k], spare)
    return float(largest(spare))
