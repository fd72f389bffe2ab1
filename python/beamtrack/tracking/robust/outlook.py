"""Where the target may be in the next slot, as a beam sees it across one of its widths."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.randomness import fill_normal_pair, next_key
from ...numerics.vectors import fill, total
from .. import response
from .workspace import NODES, Cloud, Outlook, Workspace

# A node's level counts as the mean one by this much weight, so that a few stray particles decide nothing.
LEVEL_PRIOR = 0.01
_NORMAL = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_FIRST, _PITCH = float(NODES[0]), float(NODES[1] - NODES[0])


@kernel
def assume_normal(outlook: Outlook) -> None:
    """For when the particles' shape does not matter."""
    for k in range(NODES.size):
        outlook.masses[k], outlook.levels[k] = _NORMAL[k], 1.0


@kernel
def _add_moves(work: Workspace, k: int, aimed_deg: float, slope: float, curving: float, out: np.ndarray) -> None:
    """Predict each particle's ``k``-th angle, and add to ``out`` how far that lies from the aim, to second order."""
    axis, step_variance, normal = work.cloud.axes[k], work.cloud.step_variance, work.notes.innovation
    fill_normal_pair(next_key(work.state[0]), normal, work.notes.error)
    lead, aimed = f32(1 + work.state[0].lag), f32(aimed_deg)
    linear, square = f32(slope * math.radians(1)), f32(-0.5 * curving * math.radians(1) ** 2)
    for i in range(out.size):
        variance = axis.variance[i] + lead * (step_variance[i] + lead * axis.rate_variance[i])
        move_deg = axis.angle_deg[i] - aimed + lead * axis.rate_deg[i] + np.sqrt(variance) * normal[i]
        out[i] += move_deg * (linear + square * move_deg)


@kernel
def _share_out(cloud: Cloud, places: np.ndarray, outlook: Outlook) -> float:
    """Add each weight and weighted level to the two nodes around its place. Return the like sum of square levels."""
    masses, levels, square = outlook.masses, outlook.levels, f32(0)
    fill(masses, 1e-9)
    fill(levels, 1e-9)
    for i in range(places.size):
        if 0 <= places[i] < NODES.size - 1:
            lower, weight, level = np.uint64(places[i]), cloud.weight[i], cloud.level[i]
            upper, part = lower + np.uint64(1), weight * (places[i] - f32(lower))
            masses[lower] += weight - part
            masses[upper] += part
            levels[lower] += (weight - part) * level
            levels[upper] += part * level
            square += weight * (level * level + cloud.level_variance[i])
    return float(square)


@kernel
def foresee(work: Workspace, side: response.Side, aimed_deg: tuple[float, float]) -> float:
    """Write the outlook of the predicted particles, and return the relative variance of the level at one node.

    A weak slot fits a weak signal in the beam, or a strong one beside it. So the level differs from node to node, and
    that tells on which side the next slot would teach more.
    """
    places, masses, levels = work.notes.spare, work.outlook.masses, work.outlook.levels
    per_node = 1 / (_PITCH * side.spread + 1e-12)
    fill(places, -_FIRST / _PITCH)
    for k in range(work.spans.size):
        slope = side.per_elevation if k else side.per_aoa
        _add_moves(work, k, aimed_deg[k], slope * per_node, side.curving * per_node, places)
    square = _share_out(work.cloud, places, work.outlook)
    mass, level, between = total(masses), total(levels), f32(0)
    for k in range(NODES.size):
        masses[k] /= mass
        levels[k] = (levels[k] / level + f32(LEVEL_PRIOR)) / (masses[k] + f32(LEVEL_PRIOR))
        between += masses[k] * levels[k] ** 2
    return max(square * float(mass) / float(level) ** 2 - float(between), 0.0)
