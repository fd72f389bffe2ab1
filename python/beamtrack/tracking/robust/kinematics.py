"""The Kalman filter over angle and rate that each particle carries.

Were every step drawn at random, a slow target's particles would soon all descend from one, and stay where that was.
So a particle keeps its uncertainty as a Gaussian for as long as the likelihood is near enough to a parabola across it.
Only what grows beyond that is drawn.
"""

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ..model import Span
from ..motion import reflect
from .particles import Axis

# A target that passes on a straight road changes its rate r by 2r² cot(angle) in a tick, in radians. In degrees, the
# rate is taken to walk by this many times r².
PASSING = 0.05


@kernel
def coast(axis: Axis, ticks: float) -> None:
    """Move each angle by its rate. The faster it is, the less that rate will last."""
    angle_deg, rate_deg, rate_variance, time = axis.angle_deg, axis.rate_deg, axis.rate_variance, f32(ticks)
    for i in range(angle_deg.size):
        angle_deg[i] += time * rate_deg[i]
    for i in range(angle_deg.size):
        rate_variance[i] += time * min(f32(PASSING) * rate_deg[i] * rate_deg[i], f32(1)) ** 2  # keeps float32 finite


@kernel
def grow(axis: Axis, step_variance: np.ndarray, turn_variance: np.ndarray, ticks: float, rate_ticks: float) -> None:
    """Predict the covariance: random steps over ``ticks``, and a rate that walks over ``rate_ticks``."""
    variance, covariance, rate_variance = axis.variance, axis.covariance, axis.rate_variance
    time, t = f32(ticks), f32(rate_ticks)
    for i in range(variance.size):
        by_rate = t * (f32(2) * covariance[i] + t * (rate_variance[i] + t * turn_variance[i] * f32(1 / 3)))
        variance[i] += by_rate + time * step_variance[i]
    for i in range(variance.size):
        covariance[i] += t * (rate_variance[i] + f32(0.5) * t * turn_variance[i])
        rate_variance[i] += t * turn_variance[i]


@kernel
def condition(axis: Axis, move_deg: np.ndarray, kept: np.ndarray, span: Span) -> None:
    """Move each angle within its span, and keep the share ``kept`` of its variance. The rate follows by regression."""
    angle_deg, rate_deg, variance, covariance = axis.angle_deg, axis.rate_deg, axis.variance, axis.covariance
    rate_variance = axis.rate_variance
    for i in range(kept.size):
        angle_deg[i] += move_deg[i]
    for i in range(kept.size):
        rate_deg[i] += covariance[i] / (variance[i] + f32(1e-20)) * move_deg[i]
    for i in range(kept.size):
        known = covariance[i] / (variance[i] + f32(1e-20)) * covariance[i] * (f32(1) - kept[i])
        rate_variance[i] = max(rate_variance[i] - known, f32(0))
    for i in range(kept.size):
        variance[i] *= kept[i]
        covariance[i] *= kept[i]
    if not span.wraps:
        reflect(angle_deg, rate_deg, span.low_deg, span.high_deg)


@kernel
def draw_excess(variance: np.ndarray, most: float, normal: np.ndarray, move_deg: np.ndarray, kept: np.ndarray) -> None:
    """Draw the variance beyond ``most`` as a move, from standard ``normal`` numbers."""
    limit = f32(most)
    for i in range(kept.size):
        own = min(variance[i], limit)
        move_deg[i] = normal[i] * np.sqrt(min(variance[i] - own, f32(1e5)))
        kept[i] = own / (variance[i] + f32(1e-20))


@kernel
def kalman_step(
    variance: np.ndarray,
    innovation_deg: np.ndarray,
    precision: np.ndarray,
    trust: np.ndarray,
    move_deg: np.ndarray,
    kept: np.ndarray,
) -> None:
    """The Kalman update for a measured angle, whose ``precision`` counts by the share ``trust``."""
    for i in range(kept.size):
        kept[i] = f32(1) / (f32(1) + trust[i] * variance[i] * precision[i])
    for i in range(kept.size):
        move_deg[i] = (f32(1) - kept[i]) * innovation_deg[i]
