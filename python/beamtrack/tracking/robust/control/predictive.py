"""The predictive density: where the target may be in the next slot, across one of the beam's widths."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....numerics.jit import kernel
from ....numerics.randomness import Counter, fill_normal_pair, next_key
from ....numerics.records import new_rows
from ....numerics.vectors import fill, total
from ... import response
from ..particles import Cloud

# Places across a beam, in spreads of the target: so close that no beam gains by putting its nulls between them.
NODES = np.linspace(-3, 3, 16, dtype=np.float32)
_NORMAL = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


class Predictive(NamedTuple):
    """This part's memory."""

    masses: np.ndarray  # for each of the `NODES`: the probability that the target is there,
    levels: np.ndarray  # its level if so, over the mean one,
    amplitudes: np.ndarray  # and the gain of the beam on trial, over its peak
    normals: tuple[np.ndarray, np.ndarray]  # (S,) standard normal numbers for each angle
    places: np.ndarray  # (S,) where each particle falls among the nodes


def new_predictive(count: int) -> Predictive:
    """Allocate."""
    first, second, places = new_rows(3, count)
    masses, levels, amplitudes = new_rows(3, NODES.size)
    return Predictive(masses, levels, amplitudes, (first, second), places)


@kernel
def assume_normal(predictive: Predictive) -> None:
    """For when the particles' shape does not matter."""
    for k in range(NODES.size):
        predictive.masses[k], predictive.levels[k] = _NORMAL[k], 1.0


@kernel
def _add_moves(
    cloud: Cloud,
    k: int,
    normal: np.ndarray,
    ticks: float,
    aimed_deg: float,
    slope: float,
    curving: float,
    out: np.ndarray,
) -> None:
    """Predict each particle's ``k``-th angle, and add to ``out`` how far that lies from the aim, to second order."""
    axis, step_variance, lead, aimed = cloud.axes[k], cloud.step_variance, f32(ticks), f32(aimed_deg)
    linear, square = f32(slope * math.radians(1)), f32(-0.5 * curving * math.radians(1) ** 2)
    for i in range(step_variance.size):
        variance = axis.variance[i] + lead * (step_variance[i] + lead * axis.rate_variance[i])
        move_deg = axis.angle_deg[i] - aimed + lead * axis.rate_deg[i] + np.sqrt(variance) * normal[i]
        out[i] += move_deg * (linear + square * move_deg)


@kernel
def _share_out(cloud: Cloud, predictive: Predictive) -> float:
    """Add each weight and weighted level to the two nodes around its place. Return the like sum of square levels."""
    masses, levels, places, square = predictive.masses, predictive.levels, predictive.places, f32(0)
    fill(masses, 1e-9)
    fill(levels, 1e-9)
    for i in range(cloud.weight.size):
        if 0 <= places[i] < NODES.size - 1:
            lower, weight, level = np.uint64(places[i]), cloud.weight[i], cloud.level[i]
            upper, part = lower + np.uint64(1), weight * (places[i] - f32(lower))
            masses[lower] += weight - part
            masses[upper] += part
            levels[lower] += (weight - part) * level
            levels[upper] += part * level
            square += weight * (level * level * (f32(1) + cloud.scintillation[i]) + cloud.level_variance[i])
    return float(square)


@kernel
def predict_across(
    predictive: Predictive,
    cloud: Cloud,
    random: Counter,
    side: response.Side,
    axes: int,
    aimed_deg: tuple[float, float],
    ticks: float,
) -> float:
    """Write the density of the predicted particles, and return the relative variance of the level at one node.

    A weak slot fits a weak signal in the beam, or a strong one beside it. So the level differs from node to node, and
    that tells on which side the next slot would teach more.
    """
    masses, levels, pitch = predictive.masses, predictive.levels, NODES[1] - NODES[0]
    per_node = 1 / (pitch * side.spread + 1e-12)
    fill(predictive.places, -NODES[0] / pitch)
    fill_normal_pair(next_key(random), predictive.normals[0], predictive.normals[1])
    for k in range(axes):
        slope, curving = (side.per_second, side.second_curving) if k else (side.per_aoa, side.aoa_curving)
        if slope or curving:
            normal = predictive.normals[k]
            _add_moves(cloud, k, normal, ticks, aimed_deg[k], per_node * slope, per_node * curving, predictive.places)
    square = _share_out(cloud, predictive)
    mass, level, between = total(masses), total(levels), f32(0)
    for k in range(NODES.size):
        masses[k] /= mass
        # A hundredth of the weight at the mean level keeps a few stray particles from deciding anything.
        levels[k] = (levels[k] / level + f32(0.01)) / (masses[k] + f32(0.01))
        between += masses[k] * levels[k] ** 2
    return max(square * float(mass) / float(level) ** 2 - float(between), 0.0)
