"""The signal's level: a random walk, of which each particle carries the mean and the variance."""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp
from ...numerics.jit import kernel, scalar
from .particles import Cloud

# A signal counts as absent below so many standard deviations of the noise's energy in one slot.
WEAKEST = 1.5
# A slot finds half of the signals that have this many times that energy.
FOUND = 4.0
# In a tick the level usually walks by this share of its long-term mean, as in Rayleigh fading.
LEVEL_STEP = 0.07
# A digital array learns nothing about the angle from the level, so it can afford to expect this step in every slot.
DIGITAL_LEVEL_STEP = 0.25
# A particle's factor on the variance of those steps itself walks by this share, within these limits.
FADING_RATE_STEP = 0.2
FADING_RATES = (0.02, 2.0)
# Paths that share a beam make its amplitude scatter from slot to slot, with a relative variance within these limits.
SCINTILLATIONS = (1e-4, 0.27)
# A new level is taken from the slot, with this relative standard deviation.
NEW_LEVEL_SPREAD = 0.3
# Until then, beams are planned for this one.
UNKNOWN_LEVEL = 10.0
# No level is higher, so that its powers stay within float32.
MOST_LEVEL = 1e7


@kernel
def weakest_energy(dof: float) -> float:
    """The energy of the weakest signal in a slot with so many degrees of freedom, in units of the noise."""
    return WEAKEST * math.sqrt(dof)


@scalar
def share_found(ratio: Any) -> Any:
    """Of the signals that have so many times the energy at which a slot finds half."""
    return ratio * ratio / (f32(1) + ratio * ratio)


@kernel
def detection_probability(energy: float, dof: float) -> float:
    """That one slot shows a signal of this energy."""
    return float(share_found(energy / (FOUND * weakest_energy(dof))))


@kernel
def mean_level(cloud: Cloud) -> float:
    """Over the particles whose level is known."""
    level, weight, known, result = cloud.level, cloud.weight, f32(1e-3), f32(1e-3 * UNKNOWN_LEVEL)
    for i in range(level.size):
        known += weight[i] * f32(level[i] > 0)
        result += weight[i] * level[i]
    return float(result / known)


@kernel
def fade(cloud: Cloud, rescale: float, mean_power: float, step: float, dof: float) -> None:
    """Bring the levels to a new noise estimate, and let each walk. ``step`` is the usual relative variance of that."""
    level, variance, rate, scale, usual = cloud.level, cloud.level_variance, cloud.fading_rate, f32(rescale), f32(step)
    low, floor = f32(math.sqrt(weakest_energy(dof) / dof)), f32(mean_power)
    for i in range(level.size):
        value = min(max(level[i] * scale, low), f32(MOST_LEVEL)) * f32(level[i] > 0)
        growth = usual * rate[i] * max(value * value, floor)
        level[i] = value
        # Past this spread a normal distribution would put its weight on levels below zero.
        variance[i] = min(variance[i] * scale * scale + growth, f32(0.25) * value * value)


@kernel
def vary_fading(cloud: Cloud, normals: tuple[np.ndarray, np.ndarray]) -> None:
    """Let the fading rates and the scintillations walk, so that the right ones can survive."""
    _walk(cloud.fading_rate, normals[0], FADING_RATES)
    _walk(cloud.scintillation, normals[1], SCINTILLATIONS)


@kernel
def _walk(values: np.ndarray, normal: np.ndarray, ends: tuple[float, float]) -> None:
    low, high = f32(ends[0]), f32(ends[1])
    for i in range(values.size):
        values[i] = min(max(values[i] * exp(f32(FADING_RATE_STEP) * normal[i]), low), high)


@kernel
def take_new_levels(cloud: Cloud, energy: np.ndarray, gain: np.ndarray, least_gain: float, dof: float) -> None:
    """Give each particle of an unknown level the one that explains its ``energy``, if its ``gain`` is enough."""
    level, variance, noise, weakest = cloud.level, cloud.level_variance, f32(dof), f32(weakest_energy(dof))
    for i in range(level.size):
        new = min(np.sqrt(max(energy[i] - noise, weakest)) / (gain[i] + f32(1e-20)), f32(MOST_LEVEL))
        new *= f32(gain[i] >= f32(least_gain))
        variance[i] = variance[i] if level[i] > 0 else (f32(NEW_LEVEL_SPREAD) * new) ** 2
        level[i] = level[i] if level[i] > 0 else new


@kernel
def correct(cloud: Cloud, gain: np.ndarray, innovation: np.ndarray, innovation_variance: np.ndarray) -> None:
    """The Kalman update of each level, which learns only as far as the path is visible."""
    level, variance, visible = cloud.level, cloud.level_variance, cloud.visible
    for i in range(level.size):
        step = visible[i] * gain[i] * variance[i] * innovation[i] / innovation_variance[i]
        level[i] = max(level[i] + step, f32(1e-6) * f32(level[i] > 0))
    for i in range(level.size):
        variance[i] *= max(f32(1) - visible[i] * gain[i] * gain[i] * variance[i] / innovation_variance[i], f32(0))
