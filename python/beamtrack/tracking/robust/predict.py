"""Predict: what may happen between two slots, which is motion, fading, blockage and rare surprises."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp
from ...numerics.jit import kernel, scalar
from ...numerics.randomness import fill_normal_pair, next_key, next_uniform
from ...numerics.resampling import normalise
from ..model import Span
from ..motion import reflect
from . import kinematics
from .noise import strongest_snr
from .workspace import Axis, Cloud, Workspace

# A rate is not trusted across more slots than this.
RATE_HORIZON = 50.0
# A particle's Gaussian may span this share of the lobe in which the channels' phases tell angles apart.
LOCAL_LOBES = 0.15
# A new pace is uniform in its logarithm, between these: a step in degrees, and a turn in degrees per slot.
SLOWEST_STEP, FASTEST_STEP = 0.01, 4.0
SLOWEST_TURN, FASTEST_TURN = 1e-5, 0.2
# A target that stands still has this step, which keeps float32 clear of denormals.
STILL_STEP = 1e-5
# A target that takes random steps also turns by this share of them. One that starts to turn has turned for so long.
TURN_PER_STEP, TURNED_SLOTS = 0.003, 10.0

# In a slot the level usually walks by this share, and near a deep fade by this share of the noise amplitude.
LEVEL_STEP, LEVEL_STEP_FLOOR = 0.07, 1.1
# A particle's factor on the variance of those steps itself walks by this share, within these limits.
UNREST_STEP, LEAST_UNREST, MOST_UNREST = 0.2, 0.02, 2.0
# An unknown level is uniform in dB, up to this many times the highest SNR that a slot counts with, since it may be
# heard through a sidelobe. It is drawn with this relative spread.
LEVEL_HEADROOM = 100.0
NEW_LEVEL_SPREAD = 0.3

# Per slot, the signal goes with the first probability and comes back with the second.
VANISH, RETURN = 0.002, 0.12

# Surprises are too rare for plain sampling to have a particle ready. So of every PERIOD particles, one tries each row
# and is weighted down to the row's probability per slot.
PERIOD = 36
JUMP_DEG = 12.0
_STAY, _JUMP, _ANYWHERE = 0.0, 1.0, 2.0
_KEEP, _STOP, _WALK, _TURN, _GUESS = 0.0, 1.0, 2.0, 3.0, 4.0
SURPRISES = (  # probability, place, pace, whether the level is new
    (0.001, _STAY, _STOP, 0.0),
    (0.002, _STAY, _WALK, 0.0),
    (0.0016, _STAY, _TURN, 0.0),
    (0.002, _JUMP, _KEEP, 0.0),
    (0.002, _JUMP, _KEEP, 0.0),
    (0.002, _JUMP, _GUESS, 0.0),
    (0.0003, _ANYWHERE, _GUESS, 0.0),
    (0.003, _STAY, _KEEP, 1.0),
    (0.0003, _JUMP, _GUESS, 1.0),
    (0.0001, _ANYWHERE, _GUESS, 1.0),
    (0.01, _STAY, _GUESS, 0.0),
    (0.0016, _STAY, _TURN, 0.0),
)
# A digital array hears every direction at once, so it finds a real surprise however unlikely it holds one to be. A
# hybrid array is the nearer to that, the more channels it has.
DIGITAL_SHARE = 0.1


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
def fade(
    level: np.ndarray, variance: np.ndarray, unrest: np.ndarray, rescale: float, elapsed: float, dof: float
) -> None:
    """Bring the levels to a new noise estimate, and let each walk at its own pace."""
    scale, span = f32(rescale), f32(min(elapsed, RATE_HORIZON))
    low, high = f32(math.sqrt(weakest_snr(dof))), f32(2 * math.sqrt(LEVEL_HEADROOM * strongest_snr(dof)))
    for i in range(level.size):
        value = min(max(level[i] * scale, low), high)
        growth = span * unrest[i] * (f32(LEVEL_STEP**2) * value * value + f32(LEVEL_STEP_FLOOR**2))
        level[i] = value
        # Past this spread a normal distribution would put its weight on levels below zero.
        variance[i] = min(variance[i] * scale * scale + growth, f32(0.25) * value * value)


@kernel
def stir(unrest: np.ndarray, normal: np.ndarray) -> None:
    """Vary the paces of the levels, so that the right one can survive."""
    for i in range(unrest.size):
        unrest[i] = min(max(unrest[i] * exp(f32(UNREST_STEP) * normal[i]), f32(LEAST_UNREST)), f32(MOST_UNREST))


@kernel
def come_and_go(presence: np.ndarray, elapsed: float) -> None:
    """Advance the two-state Markov chain of the signal's presence."""
    settled, memory = f32(RETURN / (RETURN + VANISH)), f32((1 - RETURN - VANISH) ** max(elapsed, 0.1))
    for i in range(presence.size):
        presence[i] = settled + memory * (presence[i] - settled)


@scalar
def _between(low: float, high: float, share: float) -> f32:
    """The square of a value that is uniform in its logarithm."""
    return exp(f32(2 * (math.log(low) + share * math.log(high / low))))


@scalar
def _change_pace(cloud: Cloud, i: int, pace: float, share: float, guess_deg: float) -> None:
    if pace == _TURN:
        cloud.step_variance[i], cloud.turn_variance[i] = 0.0, _between(SLOWEST_TURN, FASTEST_TURN, share)
        for axis in cloud.axes:
            axis.rate_variance[i] += f32(TURNED_SLOTS**2) * cloud.turn_variance[i]
        return
    step = _between(SLOWEST_STEP, FASTEST_STEP, share) if pace == _WALK else f32(guess_deg**2 * (pace == _GUESS))
    step = max(step, f32(STILL_STEP**2))
    cloud.step_variance[i], cloud.turn_variance[i] = step, f32(TURN_PER_STEP**2) * step
    for axis in cloud.axes:
        axis.rate_deg[i] = axis.covariance[i] = axis.rate_variance[i] = 0.0


@kernel
def surprise(work: Workspace, normals: tuple[np.ndarray, np.ndarray], odds: float, dof: float, local: float) -> None:
    """Let some of the particles try each row of `SURPRISES`, with ``odds`` times its probability.

    ``normals`` (S,) are standard normal. A particle that leaps gets the variance ``local``, to find the peak nearby.
    """
    state, cloud = work.state[0], work.cloud
    offset, prior = int(next_uniform(state) * PERIOD), level_prior(dof)
    for row in range(len(SURPRISES)):
        probability, place, pace, new_level = SURPRISES[row]
        if place != _STAY and not work.model[0].leaps:
            continue
        # Neighbours are copies of one parent after resampling, so the rows are spread evenly among them.
        chosen = range((offset + row * (PERIOD // len(SURPRISES))) % PERIOD, cloud.weight.size, PERIOD)
        for k in range(work.spans.size if place != _STAY else 0):
            axis, span, normal = cloud.axes[k], work.spans[k], normals[k]
            for i in chosen:
                axis.angle_deg[i] += f32(JUMP_DEG) * normal[i]
                axis.variance[i], axis.covariance[i] = local, 0.0
                if place == _ANYWHERE:
                    axis.angle_deg[i] = span.low_deg + (span.high_deg - span.low_deg) * next_uniform(state)
        for i in chosen:
            cloud.weight[i] *= f32(probability * odds * (PERIOD - len(SURPRISES)))
            if pace != _KEEP:
                _change_pace(cloud, i, pace, next_uniform(state), work.model[0].step_deg)
            if new_level:
                set_level(cloud, i, next_uniform(state), prior)


@kernel
def predict(work: Workspace, elapsed: float, dof: float) -> None:
    """Move the particles on by ``elapsed`` slots."""
    layout, cloud, matches = work.aperture.layout[0], work.cloud, work.notes.matches
    span, local = min(elapsed, RATE_HORIZON), (LOCAL_LOBES * layout.lobe_deg) ** 2
    moves_deg, jumps = matches.slopes, matches.curvatures
    for k in range(work.spans.size):
        fill_normal_pair(next_key(work.state[0]), moves_deg[k], jumps[k])
    share = max((layout.num_channels < layout.num_elements) / layout.num_channels, DIGITAL_SHARE)
    surprise(work, jumps, span * share, dof, local)
    for k in range(work.spans.size):
        axis, kept = cloud.axes[k], work.notes.spare
        kinematics.coast(axis.angle_deg, axis.rate_deg, axis.rate_variance, span)
        kinematics.grow(
            axis.variance, axis.covariance, axis.rate_variance, cloud.step_variance, cloud.turn_variance, elapsed, span
        )
        kinematics.draw_excess(axis.variance, local, moves_deg[k], kept)
        move(axis, moves_deg[k], kept, work.spans[k])
    if layout.num_channels < layout.num_elements:  # a digital array learns nothing about the angle from the level
        stir(cloud.unrest, jumps[0])
    come_and_go(cloud.presence, elapsed)
    normalise(cloud.weight)


@kernel
def move(axis: Axis, move_deg: np.ndarray, kept: np.ndarray, span: Span) -> None:
    """Move the angles within their span, and keep this share of their variances."""
    kinematics.shift(axis.angle_deg, axis.rate_deg, axis.variance, axis.covariance, move_deg)
    kinematics.shrink(axis.variance, axis.covariance, axis.rate_variance, kept)
    if not span.wraps:
        reflect(axis.angle_deg, axis.rate_deg, span.low_deg, span.high_deg)
