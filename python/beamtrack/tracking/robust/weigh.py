"""Weigh: Bayes' rule for each particle, given a measured slot."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.resampling import normalise
from ...numerics.summary import largest, spread
from ...numerics.vectors import dot, multiply
from . import likelihood, noise
from .measure import Measurement
from .workspace import State, Workspace

# One slot's evidence grows like a log of its SNR times this many degrees of freedom, plus one for each channel.
TAIL_DOF = 12.0
# Relative spread of the amplitude that one slot does not foretell of the next. A digital array learns nothing about
# the angle from the level, so it can afford to expect deep, fast fading.
FADING, DIGITAL_FADING = 0.03, 0.4
# Reflections and element errors reach a channel in any direction, with this share of one element's gain.
LEAK = 0.02
# The motion's step is measured as the filter runs, at this rate and within these multiples of aoa_step_deg.
STEP_LEARNING, MIN_STEP_SCALE, MAX_STEP_SCALE = 0.03, 0.25, 3.0


@kernel
def weigh(work: Workspace, slot: Measurement, dof: float) -> tuple[float, float]:
    """Update the particles. Return the log-likelihood ratio of signal over noise, and the SNR."""
    model, state, layout, cloud, notes = work.model[0], work.state[0], work.aperture.layout[0], work.cloud, work.notes
    fading = (DIGITAL_FADING if layout.num_channels == layout.num_elements else FADING) ** 2
    if not model.has_pilot:
        fading += 0.15 / dof  # between a constant envelope's 0 and a Gaussian waveform's 1 / 4K
    leak = LEAK * slot.live / layout.num_elements
    multiply(cloud.level, notes.beam, notes.expected)
    likelihood.predict_amplitude(cloud.level, cloud.level_variance, notes.beam, fading, leak, notes.variance)
    likelihood.innovate(notes.explained, notes.expected, dof, notes.innovation, notes.error)
    likelihood.score(
        notes.explained, notes.expected, notes.variance, notes.innovation, notes.error, dof, notes.likelihood
    )

    best, tail_dof = max(float(largest(notes.likelihood)), 0.0), TAIL_DOF + slot.live
    temperature = noise.temperature(state, slot.eigenvalue, slot.best, slot.live, dof)
    likelihood.soften(notes.likelihood, best, temperature, tail_dof)
    # Held well above exp's floor, so that the products below stay normal numbers.
    absent = max(float(likelihood.heavy_tailed(f32(best / temperature), f32(tail_dof))), 1e-20)
    present = dot(notes.likelihood, cloud.weight)
    likelihood.reweigh(notes.likelihood, absent, cloud.presence, cloud.weight)
    normalise(cloud.weight)

    likelihood.kalman_gain(notes.beam, cloud.level_variance, cloud.presence, notes.variance, notes.error, notes.spare)
    likelihood.update_level(notes.spare, notes.innovation, notes.beam, cloud.level, cloud.level_variance)
    energy = dot(notes.explained, cloud.weight)
    if slot.live > 1 and state.locked:
        noise.learn_misfit(state, slot.eigenvalue, energy, slot.live, dof)
    learn_step(state, notes.steps, cloud.weight)
    return math.log(max(present, 1e-30) / absent), energy * slot.noise_units - slot.snapshots


@kernel
def learn_step(state: State, steps: np.ndarray, weight: np.ndarray) -> None:
    """Scale the motion's step by how large the ``steps`` of the surviving particles were (online EM).

    Without a lock nothing is measured, and the scale returns to what the user gave.
    """
    surplus = min(spread(steps, weight, 0.0) ** 2 - 1, 4.0) if state.locked else -math.log(state.step_scale)
    scale = state.step_scale * math.exp(STEP_LEARNING * surplus)
    state.step_scale = min(max(scale, MIN_STEP_SCALE), MAX_STEP_SCALE)
