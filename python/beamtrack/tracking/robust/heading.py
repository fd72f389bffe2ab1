"""A platform that turns. The particles are turned with it, so that they stand still in the world's frame."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import turn_deg
from ...numerics.jit import kernel
from .particles import Cloud

# A turn may be wrong by this share. Where the heading has been missing for so many ticks, the platform may turn by so
# many degrees in each.
TURN_ERROR = 0.2
MISSING_TICKS, BLIND_TURN_DEG = 30.0, 1.0
# After so many ticks without a heading, the platform is taken to stand still again.
FORGOTTEN = 3000.0
# With the platform's turns taken out, a target changes its ways this much more rarely, and is expected to move less.
# More of its apparent motion is then put down to multipath. That patience is for a digital array, which hears all
# directions meanwhile; any other would wait on an empty one.
STEADIED = 0.03
# The heading's error is judged over so many ticks.
JUDGED_TICKS = 200.0


class Heading:
    """The fields of this part's record."""

    steadying: float  # `STEADIED`, or 1
    is_known: bool  # there has been a heading
    last_deg: float
    missing: float  # ticks since then
    aoa_deg: float  # the estimate at that time
    rate_deg: float  # per tick
    mean_deg: float  # of the heading,
    variance: float  # and the mean square distance from that
    bearing_mean_deg: float  # the same for the true bearing
    bearing_variance: float
    ticks_locked: float
    error_deg: float  # the standard deviation of the heading


@kernel
def turn_particles(
    heading: Heading, cloud: Cloud, given: bool, heading_deg: float, aoa_deg: float, is_locked: bool, ticks: float
) -> float:
    """Turn them by the heading's change, and return that. ``aoa_deg`` is the last estimate."""
    turn = variance = 0.0
    if given and heading.is_known:
        # While it was missing, a track that was locked has followed the turn by itself.
        followed = turn_deg(aoa_deg, heading.aoa_deg) * (heading.missing > 0 and is_locked)
        turn = turn_deg(heading_deg - followed, heading.last_deg) * (heading.missing <= MISSING_TICKS or not is_locked)
        variance = (TURN_ERROR * turn) ** 2
        rate_deg = turn_deg(heading_deg, heading.last_deg) / (heading.missing + ticks)
        heading.rate_deg += (rate_deg - heading.rate_deg) * min(0.3 * (heading.missing + ticks), 1.0)
    elif given:
        heading.mean_deg = heading_deg
    if given:
        heading.is_known, heading.last_deg, heading.missing = True, heading_deg, 0.0
    elif heading.is_known:
        heading.missing += ticks
        heading.is_known = heading.missing < FORGOTTEN
        if heading.missing > MISSING_TICKS:
            heading.rate_deg, variance = 0.0, BLIND_TURN_DEG**2 * min(ticks, FORGOTTEN)
    if turn or variance:
        axis = cloud.axes[0]
        for i in range(axis.angle_deg.size):
            axis.angle_deg[i] += f32(turn)
            axis.variance[i] += f32(variance)
    return turn


@kernel
def judge(heading: Heading, aoa_deg: float, is_locked: bool, ticks: float) -> None:
    """Estimate the heading's error, after a slot that had one.

    A heading that is noisy or late makes the true bearing unsteady. So does a target that moves, so no more of that is
    put down to the heading than the heading itself has varied.
    """
    heading.aoa_deg, share = aoa_deg, min(ticks / JUDGED_TICKS, 1.0)
    away = turn_deg(heading.last_deg, heading.mean_deg)
    heading.mean_deg += share * away
    heading.variance += share * (away**2 - heading.variance)
    heading.ticks_locked = heading.ticks_locked + ticks if is_locked else 0.0
    moved = 0.0
    if is_locked:
        share = max(share, ticks / heading.ticks_locked)
        moved = turn_deg(heading.last_deg - aoa_deg, heading.bearing_mean_deg)
        heading.bearing_mean_deg += share * moved
        moved *= 1 - share
        heading.bearing_variance += share * (moved**2 - heading.bearing_variance)
    unsteady = max(heading.bearing_variance, moved**2)
    heading.error_deg = math.sqrt(min(unsteady, max(heading.variance, away**2)))


@kernel
def turn_paths(paths: np.ndarray, turn: float) -> None:
    """The paths that are not in use turn too."""
    for j in range(paths.size if turn else 0):
        paths[j].aoa_deg += turn


@kernel
def is_steadied(heading: Heading) -> bool:
    """Whether the platform's turns are taken out."""
    return heading.is_known and heading.missing <= MISSING_TICKS


@kernel
def jump_scale_of(heading: Heading) -> float:
    """The factor on the rates of mode jumps and of a blockage's end, and on a new track's process noise."""
    return heading.steadying if is_steadied(heading) else 1.0
