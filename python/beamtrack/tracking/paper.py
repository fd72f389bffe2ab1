"""The filter of H. Chung and S. Kim, "Adaptive Beamwidth Control for mmWave Beam Tracking", arXiv:1907.08753.

It stays as the paper has it; improvements go into the default method. Equation 5 is read with a(φ_k), as equation 4
requires, and the estimate and e_k are taken from the weighted particles, before resampling.
"""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32

from .beamwidth import active_elements
from .elementary import exp
from .jit import entry, kernel
from .motion import reflect, walk
from .randomness import fill_normal_pair, next_key, next_uniform
from .report import report_beam, report_snr
from .resampling import choose_parents, inherit, normalise
from .response import clear, fill, fill_array_factor, fill_phasors, horner
from .settings import Settings
from .slot import energy_of
from .steering import steer
from .summary import largest, mean, spread
from .workspace import AOA, AOA_DEG, AOA_STD_DEG, GAIN_IMAG, GAIN_REAL, LOCKED, MISSED, RATE, WEIGHT, Workspace

# The paper has no lock. `locked` says that the slot's pilot stood this far above the noise, as 2% of noise does.
HEARD_SNR = 4.0


def start(work: Workspace, settings: Settings, rng: np.random.Generator) -> None:
    """Put every particle at the known x_0, and aim the whole array at it."""
    work.cloud[AOA] = settings.aoa_deg
    work.cloud[GAIN_REAL], work.cloud[GAIN_IMAG] = complex(settings.gain).real, complex(settings.gain).imag
    first_beam(work, float(work.cloud[AOA, 0]))


@entry
def first_beam(work: Any, aoa_deg: float) -> None:
    """Aim beam 0."""
    aim(work, aoa_deg, 0.0)


@kernel
def aim(work: Any, aoa_deg: float, error_deg: float) -> None:
    """w = a(φ̂_k, M_k): elements 0..M_k-1 stay on, and element 0 is the phase reference."""
    model, state = work.model[0], work.state[0]
    state.count = active_elements(aoa_deg, error_deg, model.spacing, model.fewest, model.most)
    state.steer_cosine = math.cos(math.radians(aoa_deg))
    state.slope = model.spacing * state.steer_cosine
    steer(model, work.gain_turns, state.steer_cosine, 0, state.count, work.weights)


@kernel
def propagate(work: Any, elapsed: float) -> None:
    """Equation 7."""
    model, state, cloud, scratch = work.model[0], work.state[0], work.cloud, work.scratch
    fill_normal_pair(next_key(state), scratch[0], scratch[1])
    walk(cloud[GAIN_REAL], scratch[0], model.gain_step * math.sqrt(elapsed))
    walk(cloud[GAIN_IMAG], scratch[1], model.gain_step * math.sqrt(elapsed))
    half = (scratch.shape[1] + 1) // 2
    fill_normal_pair(next_key(state), scratch[0, :half], scratch[1, :half])
    step_deg = min(model.step_deg * math.sqrt(elapsed), 360.0)
    walk(cloud[AOA, :half], scratch[0], step_deg)
    walk(cloud[AOA, half:], scratch[1], step_deg)
    reflect(cloud[AOA], cloud[RATE], model.low_deg, model.high_deg)


@kernel
def beamformed_pilot(slot: np.ndarray, pilot: np.ndarray, in_force: np.ndarray) -> complex:
    """z_k qᴴ, which is all that the likelihood needs of equation 4's z_k. Channels are summed into its one output."""
    channels, output = slot.shape[1], 0j
    for d in range(slot.shape[0]):
        sample = np.complex64(0)
        if channels == in_force.size:
            for n in range(channels):
                sample += in_force[n].conjugate() * slot[d, n]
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
def array_factor(work: Any, in_force: np.ndarray) -> int:
    """Write wᴴa(φ) for every particle to scratch rows 2 and 3, and return the number of enabled elements."""
    model, state, scratch, coefficients = work.model[0], work.state[0], work.scratch, work.polynomial
    is_ideal = model.phase_steps == 0
    for n in range(in_force.size):
        is_ideal &= (in_force[n] == work.weights[n]) & (work.gains[n] == 1)
    if is_ideal:
        cosine = state.slope / model.spacing
        fill_array_factor(work.cloud[AOA], model.spacing, cosine, state.count, scratch[2], scratch[3])
        return state.count
    clear(coefficients)
    enabled = end = 0
    for n in range(in_force.size):
        value = in_force[n].conjugate() * work.gains[n]
        coefficients[0, n], coefficients[1, n] = value.real, value.imag
        if in_force[n] != 0:
            enabled, end = enabled + 1, n + 1
    fill_phasors(work.cloud[AOA], model.spacing, scratch[0], scratch[1])
    horner(coefficients, end, scratch[0], scratch[1], scratch[2], scratch[3])
    return enabled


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
    work: Any,
    space: Any,
    slots: np.ndarray,
    elapsed: np.ndarray,
    in_force: np.ndarray,
    lag: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots``. The arguments are those of `robust.advance`."""
    model, state, cloud, scratch = work.model[0], work.state[0], work.cloud, work.scratch
    aoa, weight = cloud[AOA], cloud[WEIGHT]
    for k in range(slots.shape[0]):
        result, heard = results[k], 0.0
        propagate(work, elapsed[k])
        result[MISSED] = energy_of(slots[k]) == 0
        if result[MISSED]:
            fill(weight, 1 / weight.size)
        else:
            unit = 1 / math.sqrt(array_factor(work, in_force) * model.noise_power)
            measured = beamformed_pilot(slots[k], space.pilot, in_force) * unit
            scale = model.pilot_norm * unit
            log_likelihood(cloud[GAIN_REAL], cloud[GAIN_IMAG], scratch[2], scratch[3], scale, measured, weight)
            weigh(weight)
            heard = abs(measured) ** 2
        estimate = min(max(float(mean(aoa, weight)), model.low_deg), model.high_deg)
        result[AOA_DEG], result[AOA_STD_DEG] = estimate, spread(aoa, weight, estimate)
        result[LOCKED] = heard > HEARD_SNR
        report_snr(heard - 1, result)
        state.beam_id += 1
        aim(work, estimate, result[AOA_STD_DEG])
        report_beam(work, result, weights[k], masks[k])
        choose_parents(weight, next_uniform(state), work.indices)
        for row in (AOA, GAIN_REAL, GAIN_IMAG):
            inherit(cloud[row], work.indices, scratch[0])
