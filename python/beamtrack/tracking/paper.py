"""The filter of H. Chung and S. Kim, "Adaptive Beamwidth Control for mmWave Beam Tracking", arXiv:1907.08753.

It stays as the paper has it; improvements go into the default method. Equation 5 is read with a(φ_k), as equation 4
requires, and the estimate and e_k are taken from the weighted particles, before resampling.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ..numerics.covariance import energy_of
from ..numerics.elementary import exp
from ..numerics.jit import entry, kernel
from ..numerics.pinned import Pinned
from ..numerics.randomness import Counter, fill_normal_pair, next_key, next_uniform
from ..numerics.records import new_record, new_rows
from ..numerics.resampling import choose_parents, inherit, normalise
from ..numerics.summary import largest, mean, spread
from ..numerics.vectors import fill
from . import response
from .model import Model, new_spans, unit_pilot
from .motion import reflect, walk
from .results import snr_in_db
from .settings import Settings

# The paper has no lock. `locked` says that the slot's pilot stood this far above the noise, as 2% of noise does.
HEARD_SNR = 4.0


class Workspace(NamedTuple):
    """Memory for S particles [Re α, Im α, φ]."""

    model: np.ndarray  # (1,) Model
    spans: np.ndarray  # (1,) Span
    state: np.ndarray  # (1,) Counter
    aperture: response.Aperture
    parents: np.ndarray  # (S + 1,) scratch
    gain_real: np.ndarray
    gain_imag: np.ndarray
    aoa_deg: np.ndarray
    weight: np.ndarray
    real: np.ndarray  # (S,) scratch for complex values
    imag: np.ndarray


class SlotSpace(NamedTuple):
    """All that depends on the slot's length."""

    pilot: np.ndarray  # (D,) of unit energy


def new_workspace(settings: Settings) -> Workspace:
    """Allocate."""
    count = settings.num_particles
    aperture, parents = response.new_aperture(settings, count), np.zeros(count + 1, np.uint32)
    records = new_record(Model), new_spans(settings), new_record(Counter)
    return Workspace(*records, aperture, parents, *new_rows(6, count))


def views_of(work: Workspace) -> Workspace:
    """It never spares a particle, so there is only the one."""
    return work


def new_slot_space(settings: Settings, slot_len: int, is_power: bool) -> SlotSpace:
    """Allocate."""
    if is_power:
        raise ValueError('method="paper" needs the phase of samples; readings of power need the default method')
    return SlotSpace(unit_pilot(settings))


def start(
    work: Workspace, views: Pinned, settings: Settings, rng: np.random.Generator
) -> tuple[float, float, float, float]:
    """Put every particle at the known x_0, and aim the whole array at it. Return both angles, each with its spread."""
    gain = complex(settings.gain or 0)
    work.aoa_deg[:], work.gain_real[:], work.gain_imag[:] = settings.aoa_deg, gain.real, gain.imag
    first_beam(views, float(work.aoa_deg[0]))
    return float(work.aoa_deg[0]), 0.0, 0.0, 0.0


def recentre(work: Workspace, aoa_deg: float, elevation_deg: float) -> None:
    """Put every particle at a known angle."""
    work.aoa_deg[:] = aoa_deg


@entry
def first_beam(work: Workspace, aoa_deg: float) -> None:
    """Aim beam 0."""
    aim(work.aperture, aoa_deg, 0.0)


@kernel
def aim(aperture: response.Aperture, aoa_deg: float, error_deg: float) -> None:
    """w = a(φ̂_k, M_k), with M_k from equation 15."""
    response.steer_from_edge(aperture, aoa_deg, response.active_elements(aperture.layout[0], aoa_deg, error_deg))


@kernel
def propagate(work: Workspace, elapsed: float) -> None:
    """Equation 7."""
    model, span, state = work.model[0], work.spans[0], work.state[0]
    fill_normal_pair(next_key(state), work.real, work.imag)
    walk(work.gain_real, work.real, model.gain_step * math.sqrt(elapsed))
    walk(work.gain_imag, work.imag, model.gain_step * math.sqrt(elapsed))
    half = (work.aoa_deg.size + 1) // 2
    fill_normal_pair(next_key(state), work.real[:half], work.imag[:half])
    step_deg = min(model.step_deg * math.sqrt(elapsed), 360.0)
    walk(work.aoa_deg[:half], work.real, step_deg)
    walk(work.aoa_deg[half:], work.imag, step_deg)
    reflect(work.aoa_deg, work.real, span.low_deg, span.high_deg)  # these particles have no rate to turn round


@kernel
def _beamformed(weights: np.ndarray, samples: np.ndarray) -> np.complex64:
    """wᴴx, of complex values as pairs of floats."""
    real = imag = f32(0)
    for n in range(samples.size // 2):
        real += weights[2 * n] * samples[2 * n] + weights[2 * n + 1] * samples[2 * n + 1]
        imag += weights[2 * n] * samples[2 * n + 1] - weights[2 * n + 1] * samples[2 * n]
    return np.complex64(complex(real, imag))


@kernel
def beamformed_pilot(slot: np.ndarray, pilot: np.ndarray, in_force: np.ndarray) -> complex:
    """z_k qᴴ, which is all that the likelihood needs of equation 4's z_k. Channels are summed into its one output."""
    channels, output = slot.shape[1], 0j
    for d in range(slot.shape[0]):
        sample = np.complex64(0)
        if channels == in_force.size:
            sample = _beamformed(in_force.view(np.float32), slot[d].view(np.float32))
        else:
            group = in_force.size // channels
            for c in range(channels):
                live = False
                for n in range(c * group, (c + 1) * group):
                    live |= in_force[n] != 0
                sample += slot[d, c] * f32(live)
        output += sample * pilot[d].conjugate()
    return output


@kernel
def log_likelihood(
    gain_real: np.ndarray,
    gain_imag: np.ndarray,
    real: np.ndarray,
    imag: np.ndarray,
    scale: float,
    measured: complex,
    out: np.ndarray,
) -> None:
    """ln L(z_k | x_k) of equation 5, but for a constant: ``-abs(measured - scale α wᴴa)²`` in units of the noise."""
    x, y, factor = f32(measured.real), f32(measured.imag), f32(scale)
    for i in range(out.size):
        p = x - factor * (gain_real[i] * real[i] - gain_imag[i] * imag[i])
        q = y - factor * (gain_real[i] * imag[i] + gain_imag[i] * real[i])
        p, q = min(abs(p), f32(1e15)), min(abs(q), f32(1e15))
        out[i] = -(p * p + q * q)


@kernel
def weigh(weight: np.ndarray) -> None:
    """Equation 8, from log-likelihoods in place. The weights before it are equal, since every slot resamples."""
    best = largest(weight)
    for i in range(weight.size):
        weight[i] = exp(weight[i] - best)
    normalise(weight)


@entry
def advance(
    work: Workspace,
    space: SlotSpace,
    slots: np.ndarray,
    snapshots: float,
    elapsed: np.ndarray,
    headings_deg: np.ndarray,
    in_force: np.ndarray,
    beam_id: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots``. The arguments are those of the default method's ``advance``."""
    model, span, aoa, weight = work.model[0], work.spans[0], work.aoa_deg, work.weight
    for k in range(slots.shape[0]):
        result, heard = results[k], 0.0
        propagate(work, elapsed[k])
        result.missed = energy_of(slots[k]) == 0
        if result.missed:
            fill(weight, 1 / weight.size)
        else:
            enabled = response.array_factor(work.aperture, in_force, aoa, work.real, work.imag)
            unit = 1 / math.sqrt(enabled * model.noise_power)
            measured = beamformed_pilot(slots[k], space.pilot, in_force) * unit
            log_likelihood(
                work.gain_real, work.gain_imag, work.real, work.imag, model.pilot_norm * unit, measured, weight
            )
            weigh(weight)
            heard = abs(measured) ** 2
        result.aoa_deg = min(max(float(mean(aoa, weight)), span.low_deg), span.high_deg)
        result.aoa_std_deg = spread(aoa, weight, result.aoa_deg)
        result.locked, result.snr_db = heard > HEARD_SNR, snr_in_db(heard - 1)
        result.fit, result.rate_deg = 1.0 if result.locked else 0.0, 0.0  # one output cannot show a misfit
        result.second_deg = result.second_std_deg = 0.0
        result.heading_deg = headings_deg[k]  # the paper makes no use of it
        aim(work.aperture, result.aoa_deg, result.aoa_std_deg)
        response.report_beam(work.aperture, result, weights[k], masks[k])
        choose_parents(weight, next_uniform(work.state[0]), work.parents)
        for row in (aoa, work.gain_real, work.gain_imag):
            inherit(row, work.parents, work.real)
