"""The motion: a jump-Markov model, in which the process noise itself changes now and then.

Time is counted in ticks. A tick is one slot period, or in a stream of a known sample rate a fixed time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp
from ...numerics.jit import kernel, scalar
from ...numerics.randomness import Counter, fill_normal_pair, next_key, next_uniform
from ...numerics.records import new_record, new_rows
from .. import response
from . import kinematics
from .level import SCINTILLATIONS
from .particles import Cloud

# A rate is not trusted across more ticks than this.
RATE_HORIZON = 50.0
# A particle's Gaussian may span this share of the lobe in which the channels' phases tell angles apart.
LOCAL_LOBES = 0.15
# A new process noise is uniform in its logarithm, between these: a step in degrees, or a turn in degrees per tick.
STEPS_DEG = (0.01, 4.0)
TURNS_DEG = (1e-5, 0.5)
# Where only a dithering beam tells the angle, particles step by at least this. Were they still, they would soon be
# copies of one, and the beam would stop testing them.
LEAST_STEP_DEG = 0.04
# A target that starts to turn has turned for so many ticks.
TURNED_TICKS = 10.0
# The probability that a new track has a rate. Its spread is then 1 to 4.5 times aoa_step_deg, with a heavy tail.
MOVING_AT_BIRTH = 0.4
# The standard deviation of a jump of the angle.
JUMP_DEG = 12.0
# The probability per tick that another path enters the beam or leaves it, which changes the scintillation.
SCATTER_JUMP = 0.002
# The modes are the first guess, standing still, a random walk, or a rate that walks. The last keeps the
# motion, and has a new scintillation.
_SAME, _GUESS, _STILL, _WALK, _TURN, _SCATTER = 0.0, 1.0, 2.0, 3.0, 4.0, 5.0
MODE_JUMPS = (  # the probability per tick, the new mode, whether the angle jumps, and whether the level does
    (0.004, _GUESS, 0.0, 0.0),
    (0.003, _STILL, 0.0, 0.0),
    (0.002, _SAME, 1.0, 0.0),
    (0.0016, _TURN, 0.0, 0.0),
    (0.003, _WALK, 0.0, 0.0),
    (0.002, _GUESS, 1.0, 0.0),
    (0.0005, _SAME, 0.0, 1.0),
    (0.0016, _TURN, 0.0, 0.0),
    (0.002, _SAME, 1.0, 0.0),
    (SCATTER_JUMP, _SCATTER, 0.0, 0.0),
)


class JumpClock:
    """The fields of `Motion.clock`."""

    since_jumps: float  # ticks


class Motion(NamedTuple):
    """This part's memory."""

    clock: np.ndarray  # (1,) JumpClock
    normals: tuple[np.ndarray, np.ndarray]  # (S,) standard normal numbers
    move_deg: np.ndarray  # (S,) for `kinematics.condition`
    kept: np.ndarray


def new_motion(count: int) -> Motion:
    """Allocate."""
    first, second, *rest = new_rows(4, count)
    return Motion(new_record(JumpClock), (first, second), *rest)


@kernel
def local_variance(layout: response.Layout) -> float:
    """The most variance that a particle keeps as its Gaussian."""
    return float((LOCAL_LOBES * layout.lobe_deg) ** 2)


@scalar
def _log_uniform_square(ends: tuple[float, float], share: float) -> f32:
    return exp(f32(2 * (math.log(ends[0]) + share * math.log(ends[1] / ends[0]))))


@scalar
def _set_mode(cloud: Cloud, i: int, mode: float, share: float, guess_deg: float) -> None:
    if mode == _SCATTER:
        cloud.scintillation[i] = SCINTILLATIONS[0] + SCINTILLATIONS[1] * share**3
        return
    if mode == _TURN:
        cloud.step_variance[i], cloud.turn_variance[i] = 0.0, _log_uniform_square(TURNS_DEG, share)
        for axis in cloud.axes:
            axis.rate_variance[i] += f32(TURNED_TICKS**2) * cloud.turn_variance[i]
        return
    step = _log_uniform_square(STEPS_DEG, share) if mode == _WALK else f32(guess_deg**2 * (mode == _GUESS))
    step = max(step, f32(1e-10))  # which keeps float32 clear of denormal numbers
    cloud.step_variance[i], cloud.turn_variance[i] = step, 0.0
    for axis in cloud.axes:
        axis.rate_deg[i] = axis.covariance[i] = axis.rate_variance[i] = 0.0


@kernel
def start_track(cloud: Cloud, i: int, guess_deg: float, share: float) -> None:
    """Give a particle the motion of a new track, and an unknown level. ``share`` is a uniform random number."""
    _set_mode(cloud, i, _GUESS, share, guess_deg)
    factor = 1 / (share / MOVING_AT_BIRTH + 0.05) if share < MOVING_AT_BIRTH else 0.0
    for axis in cloud.axes:
        axis.rate_variance[i] = cloud.step_variance[i] * factor
    cloud.level[i], cloud.fading_rate[i], cloud.scintillation[i], cloud.visible[i] = 0.0, 1.0, SCINTILLATIONS[0], 1.0


@kernel
def jump_modes(
    cloud: Cloud,
    motion: Motion,
    random: Counter,
    layout: response.Layout,
    axes: int,
    guess_deg: float,
    jump_deg: float,
    jump_scale: float,
) -> None:
    """Let a third of the particles try the `MODE_JUMPS`, each weighted down to its probability times ``jump_scale``.

    They are too rare for plain sampling to have a particle ready.
    """
    clock, period = motion.clock[0], 3 * len(MODE_JUMPS)
    odds, offset = (
        min(clock.since_jumps, RATE_HORIZON) * jump_scale * period * 2 / 3,
        int(next_uniform(random) * period),
    )
    clock.since_jumps = 0.0
    count, used = min(cloud.weight.size // 6 + 16, cloud.weight.size), 0  # more than the particles whose angle jumps
    fill_normal_pair(next_key(random), motion.normals[0][:count], motion.normals[1][:count])
    for row in range(len(MODE_JUMPS)):
        probability, mode, angle_jumps, level_jumps = MODE_JUMPS[row]
        if angle_jumps and not jump_deg:
            continue
        # Neighbours are copies of one parent after resampling, so the rows are spread evenly among them.
        chosen = range((offset + 3 * row) % period, cloud.weight.size, period)
        for i in chosen:
            for k in range(axes if angle_jumps else 0):
                axis = cloud.axes[k]
                axis.angle_deg[i] += f32(jump_deg) * motion.normals[k][used]
                axis.variance[i], axis.covariance[i] = local_variance(layout), 0.0
            used += int(angle_jumps)
            cloud.weight[i] *= f32(probability * odds)
            cloud.level[i] *= f32(1 - level_jumps)
            if mode != _SAME:
                _set_mode(cloud, i, mode, next_uniform(random), guess_deg)


@kernel
def keep_moving(step_variance: np.ndarray, sides: int) -> None:
    """Raise each process noise to `LEAST_STEP_DEG` for each of the ``sides`` among which the dither is shared."""
    least = f32((LEAST_STEP_DEG * sides) ** 2)
    for i in range(step_variance.size):
        step_variance[i] = max(step_variance[i], least)


@kernel
def move(
    cloud: Cloud, motion: Motion, random: Counter, layout: response.Layout, spans: np.ndarray, ticks: float
) -> None:
    """Predict each particle's angles and rates."""
    rate_ticks = min(ticks, RATE_HORIZON)
    fill_normal_pair(next_key(random), motion.normals[0], motion.normals[1])
    for k in range(spans.size):
        axis = cloud.axes[k]
        kinematics.coast(axis, rate_ticks)
        kinematics.grow(axis, cloud.step_variance, cloud.turn_variance, ticks, rate_ticks)
        kinematics.draw_excess(axis.variance, local_variance(layout), motion.normals[k], motion.move_deg, motion.kept)
        kinematics.condition(axis, motion.move_deg, motion.kept, spans[k])
