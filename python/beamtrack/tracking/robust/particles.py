"""The particles, and their resampling."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.records import new_rows
from ...numerics.resampling import choose_parents, inherit
from ...numerics.vectors import fill

# One particle of so many is kept free for births.
BIRTH_PERIOD = 16


class Axis(NamedTuple):
    """One angle of each particle, as a Gaussian over the angle and its rate per tick: rows (S,)."""

    angle_deg: np.ndarray
    rate_deg: np.ndarray
    variance: np.ndarray
    covariance: np.ndarray
    rate_variance: np.ndarray


class Cloud(NamedTuple):
    """The particles: one row (S,) for each quantity."""

    axes: tuple[Axis, Axis]  # the angle of arrival, and the second angle, which stands still unless it is tracked
    step_variance: np.ndarray  # the process noise: what a tick adds to the variance of the angle,
    turn_variance: np.ndarray  # and to that of the rate
    level: np.ndarray  # the amplitude of one snapshot through the whole array, over the noise's; 0 if it is unknown
    level_variance: np.ndarray
    fading_rate: np.ndarray  # a factor on what a tick adds to that variance
    scintillation: np.ndarray  # the relative variance of the amplitude that is new in each slot
    visible: np.ndarray  # the probability that the path is not blocked
    weight: np.ndarray


class Resampler(NamedTuple):
    """Scratch for `resample`."""

    parents: np.ndarray  # (S + 1,)
    copies: np.ndarray  # (S,)


def new_cloud(count: int) -> Cloud:
    """Allocate."""
    aoa, elevation = (Axis(*new_rows(len(Axis._fields), count)) for _ in range(2))
    return Cloud((aoa, elevation), *new_rows(len(Cloud._fields) - 1, count))


def new_resampler(count: int) -> Resampler:
    """Allocate."""
    return Resampler(np.zeros(count + 1, np.uint32), *new_rows(1, count))


@kernel
def first_newborn(count: int) -> int:
    """The particles from this one on are free for births."""
    return count - max(count // BIRTH_PERIOD, 1)


@kernel
def resample(cloud: Cloud, scratch: Resampler, old: int, new: int, axes: int, offset: float) -> None:
    """Draw ``new`` particles from the first ``old``, by the root of the weights, and keep the other root as the weight.

    An unlikely hypothesis so keeps particles, and can still win when its evidence takes several slots to come in
    (Liu, Chen and Logvinenko, 2001). The particles that are free for births get no weight.
    """
    weight, drawn = cloud.weight[:old], first_newborn(new)
    for i in range(old):
        weight[i] = np.sqrt(weight[i] + f32(1e-30))
    choose_parents(weight, offset, scratch.parents[: drawn + 1])
    for i in range(drawn, new):
        scratch.parents[i] = scratch.parents[drawn // 2]
    parents = scratch.parents[: new + 1]
    for row in (
        cloud.step_variance,
        cloud.turn_variance,
        cloud.level,
        cloud.level_variance,
        cloud.fading_rate,
        cloud.scintillation,
        cloud.visible,
        cloud.weight,
    ):
        inherit(row, parents, scratch.copies)
    for k in range(axes):
        axis = cloud.axes[k]
        for row in (axis.angle_deg, axis.rate_deg, axis.variance, axis.covariance, axis.rate_variance):
            inherit(row, parents, scratch.copies)
    fill(cloud.weight[drawn:new], 0.0)
