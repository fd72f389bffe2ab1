"""Predict: what may happen between two slots, which is motion, fading, blockage and rare surprises."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp
from ...numerics.jit import kernel, scalar
from ...numerics.randomness import fill_normal_pair, next_key, next_uniform
from ...numerics.resampling import normalise
from ..model import Model
from ..motion import drift, reflect
from .noise import strongest_snr
from .workspace import Cloud, State, Workspace

# Share of each random step that is put down to the rate. Higher follows a turn sooner, and costs on a random walk.
RATE_GAIN = 0.03
# A rate below this share of the step is mostly put down to chance.
RATE_DOUBT = 0.2
# A rate is not trusted across more slots than this.
RATE_HORIZON = 50.0

# The level walks by about 1 dB a slot. Near a deep fade it moves by a share of the noise amplitude instead.
LEVEL_STEP, LEVEL_STEP_FLOOR = 0.07, 0.85
# An unknown level is uniform in dB, up to this many times the highest SNR that a slot counts with, since it may be
# heard through a sidelobe. It is drawn with this relative spread.
LEVEL_HEADROOM = 100.0
NEW_LEVEL_SPREAD = 0.3
# A sidelobe looks like a drop in level, so a drop is believed less readily than a rise.
DROP_TRUST = 0.1

# Per slot, the signal goes with the first probability and comes back with the second.
VANISH, RETURN = 0.002, 0.12

# Surprises are too rare for plain sampling to have a particle ready. So of every PERIOD particles, one tries each row
# and is weighted down to the row's probability per slot.
PERIOD = 36
JUMP_DEG = 12.0
_STAY, _ACCELERATE, _SWERVE, _JUMP, _ANYWHERE = 0.0, 1.0, 2.0, 3.0, 4.0
SURPRISES = (  # probability, motion, whether the level is new
    (0.02, _SWERVE, 0.0),
    (0.002, _JUMP, 0.0),
    (0.002, _JUMP, 0.0),
    (0.002, _JUMP, 0.0),
    (0.0003, _ANYWHERE, 0.0),
    (0.002, _STAY, 1.0),
    (0.0005, _JUMP, 1.0),
    (0.0002, _ANYWHERE, 1.0),
    (0.002, _ACCELERATE, 0.0),
)
SWERVE_STEPS = 3.0
# A digital array hears every direction at once, so it finds a real jump however unlikely it holds one to be.
DIGITAL_JUMP_SHARE = 0.1


@kernel
def rate_doubt_deg(model: Model, state: State) -> float:
    """The rate per slot that is as likely chance as real."""
    return RATE_DOUBT * model.step_deg * state.step_scale


@kernel
def weakest_snr(dof: float) -> float:
    """The SNR below which a signal counts as absent: one slot could hardly tell it from noise."""
    return 1.5 * math.sqrt(dof)


@kernel
def level_prior(dof: float) -> tuple[f32, f32]:
    """The ends of an unknown level's range, as logarithms."""
    return f32(0.5 * math.log(weakest_snr(dof))), f32(0.5 * math.log(LEVEL_HEADROOM * strongest_snr(dof)))


@scalar
def set_level(cloud: Cloud, particle: int, share: float, prior: tuple[f32, f32]) -> None:
    """Give a particle the level at the quantile ``share`` of the prior."""
    level = exp(prior[0] + f32(share) * (prior[1] - prior[0]))
    cloud.level[particle], cloud.level_variance[particle] = level, (f32(NEW_LEVEL_SPREAD) * level) ** 2


@kernel
def fade(level: np.ndarray, variance: np.ndarray, rescale: float, elapsed: float, dof: float) -> None:
    """Bring the levels to a new noise estimate and let them walk."""
    scale, span = f32(rescale), f32(min(elapsed, RATE_HORIZON))
    low, high = f32(math.sqrt(weakest_snr(dof))), f32(2 * math.sqrt(LEVEL_HEADROOM * strongest_snr(dof)))
    for i in range(level.size):
        value = min(max(level[i] * scale, low), high)
        growth = span * (f32(LEVEL_STEP**2) * value * value + f32(LEVEL_STEP_FLOOR**2))
        level[i] = value
        # Past this spread a normal distribution would put its weight on levels below zero.
        variance[i] = min(variance[i] * scale * scale + growth, f32(0.25) * value * value)


@kernel
def come_and_go(presence: np.ndarray, elapsed: float) -> None:
    """Advance the two-state Markov chain of the signal's presence."""
    settled, memory = f32(RETURN / (RETURN + VANISH)), f32((1 - RETURN - VANISH) ** max(elapsed, 0.1))
    for i in range(presence.size):
        presence[i] = settled + memory * (presence[i] - settled)


@kernel
def surprise(
    model: Model, state: State, cloud: Cloud, noise: np.ndarray, elapsed: float, dof: float, is_digital: bool
) -> None:
    """Let some of the particles try each row of `SURPRISES`. ``noise`` (S,) is standard normal."""
    offset, prior = int(next_uniform(state) * PERIOD), level_prior(dof)
    ordinary = (PERIOD - len(SURPRISES)) * min(elapsed, RATE_HORIZON)
    aoa, rate, level, weight = cloud.aoa_deg, cloud.rate_deg, cloud.level, cloud.weight
    for row in range(len(SURPRISES)):
        probability, motion, new_level = SURPRISES[row]
        if motion >= _JUMP and is_digital:
            probability *= DIGITAL_JUMP_SHARE
        width = SWERVE_STEPS * model.step_deg if motion == _SWERVE else JUMP_DEG if motion == _JUMP else 0.0
        # Neighbours are copies of one parent after resampling, so the rows are spread evenly among them.
        chosen = range((offset + row * (PERIOD // len(SURPRISES))) % PERIOD, noise.size, PERIOD)
        for i in chosen:
            weight[i] *= f32(probability * ordinary)
            aoa[i] += f32(width) * noise[i]
        if motion == _ANYWHERE:
            for i in chosen:
                aoa[i], rate[i] = model.low_deg + (model.high_deg - model.low_deg) * next_uniform(state), 0.0
        elif motion in (_SWERVE, _ACCELERATE):
            for i in chosen:
                rate[i] = rate[i] + model.step_deg * noise[i] if motion == _ACCELERATE else 0.0
        if new_level:
            for i in chosen:
                before = level[i]
                set_level(cloud, i, next_uniform(state), prior)
                weight[i] *= f32(1) - f32(1 - DROP_TRUST) * f32(level[i] < before)


@kernel
def predict(work: Workspace, elapsed: float, dof: float) -> None:
    """Move the particles on by ``elapsed`` slots."""
    model, state, layout, cloud, notes = work.model[0], work.state[0], work.aperture.layout[0], work.cloud, work.notes
    fill_normal_pair(next_key(state), notes.steps, notes.spare)
    step_deg = min(model.step_deg * state.step_scale * math.sqrt(elapsed), 360.0)
    span = min(elapsed, RATE_HORIZON)
    drift(cloud.aoa_deg, cloud.rate_deg, notes.steps, span, step_deg, RATE_GAIN, rate_doubt_deg(model, state))
    surprise(model, state, cloud, notes.spare, elapsed, dof, layout.num_channels == layout.num_elements)
    reflect(cloud.aoa_deg, cloud.rate_deg, model.low_deg, model.high_deg)
    come_and_go(cloud.presence, elapsed)
    normalise(cloud.weight)
