"""Each particle is a small Kalman filter over angle and rate, with a pace of its own.

Were every step drawn at random, a slow target's particles would soon all descend from one, and stay where that was.
So a particle keeps its uncertainty as a Gaussian for as long as the likelihood is near enough to a parabola across it.
Only what grows beyond that is drawn.
"""

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import log
from ...numerics.jit import kernel

Rows = tuple[np.ndarray, np.ndarray]

# A target that passes on a straight road changes its rate r by 2r² cot(angle) in a slot, in radians. In degrees, the
# rate is taken to walk by this many times r², up to a limit.
PASSING, MOST_PASSING = 0.05, 0.2


@kernel
def grow(
    own_variance: np.ndarray,
    covariance: np.ndarray,
    rate_variance: np.ndarray,
    step_variance: np.ndarray,
    turn_variance: np.ndarray,
    elapsed: float,
    span: float,
) -> None:
    """Predict the Gaussians: random steps over ``elapsed`` slots, and a rate that turns at random over ``span``."""
    slots, t = f32(elapsed), f32(span)
    for i in range(own_variance.size):
        by_rate = t * (f32(2) * covariance[i] + t * (rate_variance[i] + t * turn_variance[i] * f32(1 / 3)))
        own_variance[i] += by_rate + slots * step_variance[i]
    for i in range(own_variance.size):
        covariance[i] += t * (rate_variance[i] + f32(0.5) * t * turn_variance[i])
        rate_variance[i] += t * turn_variance[i]


@kernel
def shrink(own_variance: np.ndarray, covariance: np.ndarray, rate_variance: np.ndarray, kept: np.ndarray) -> None:
    """Condition the Gaussians on news about the angle that leaves the share ``kept`` of its variance."""
    for i in range(kept.size):
        known = covariance[i] / (own_variance[i] + f32(1e-20)) * covariance[i] * (f32(1) - kept[i])
        rate_variance[i] = max(rate_variance[i] - known, f32(0))
    for i in range(kept.size):
        own_variance[i] *= kept[i]
        covariance[i] *= kept[i]


@kernel
def shift(
    angle_deg: np.ndarray, rate_deg: np.ndarray, own_variance: np.ndarray, covariance: np.ndarray, move_deg: np.ndarray
) -> None:
    """Move each angle, and its rate as far as that goes with it."""
    for i in range(move_deg.size):
        angle_deg[i] += move_deg[i]
    for i in range(move_deg.size):
        rate_deg[i] += covariance[i] / (own_variance[i] + f32(1e-20)) * move_deg[i]


@kernel
def coast(angle_deg: np.ndarray, rate_deg: np.ndarray, rate_variance: np.ndarray, span: float) -> None:
    """Move each angle by its rate over ``span`` slots. The faster it is, the less that rate will last."""
    slots = f32(span)
    for i in range(angle_deg.size):
        angle_deg[i] += slots * rate_deg[i]
    for i in range(angle_deg.size):
        rate_variance[i] += slots * min(f32(PASSING) * rate_deg[i] * rate_deg[i], f32(MOST_PASSING)) ** 2


@kernel
def draw_excess(own_variance: np.ndarray, most: float, move_deg: np.ndarray, kept: np.ndarray) -> None:
    """Turn the standard normal ``move_deg`` into a draw of the variance beyond ``most``, and write what is ``kept``."""
    limit = f32(most)
    for i in range(kept.size):
        own = min(own_variance[i], limit)
        move_deg[i] *= np.sqrt(min(own_variance[i] - own, f32(1e5)))
        kept[i] = own / (own_variance[i] + f32(1e-20))


@kernel
def integrate(slope: np.ndarray, curvature: np.ndarray, own_variance: np.ndarray, scores: np.ndarray) -> None:
    """Average a log-likelihood with this ``slope`` and negative ``curvature`` over each particle's Gaussian."""
    for i in range(scores.size):
        sharpening = f32(1) + own_variance[i] * curvature[i]
        scores[i] += f32(0.5) * (own_variance[i] * slope[i] / sharpening * slope[i] - log(sharpening))


@kernel
def correct(
    slope: np.ndarray, curvature: np.ndarray, trust: np.ndarray, own_variance: np.ndarray, reach_deg: float
) -> None:
    """The Kalman update: replace ``slope`` by each angle's move, and ``curvature`` by the share of variance kept."""
    reach = f32(reach_deg)
    for i in range(slope.size):
        variance = trust[i] * own_variance[i]
        curvature[i] = f32(1) / (f32(1) + variance * curvature[i])
        slope[i] = min(max(variance * curvature[i] * slope[i], -reach), reach)


@kernel
def untie(
    slopes: Rows, curvatures: Rows, tie: np.ndarray, first_variance: np.ndarray, second_variance: np.ndarray
) -> None:
    """Turn two angles' slopes and curvatures into each one's own, with the other integrated out."""
    for i in range(tie.size):
        first, second = curvatures[0][i], curvatures[1][i]
        mixed, first_slope, second_slope = tie[i] * np.sqrt(first * second), slopes[0][i], slopes[1][i]
        by_first = mixed * first_variance[i] / (f32(1) + first_variance[i] * first)
        by_second = mixed * second_variance[i] / (f32(1) + second_variance[i] * second)
        slopes[0][i], curvatures[0][i] = first_slope - by_second * second_slope, max(first - by_second * mixed, f32(0))
        slopes[1][i], curvatures[1][i] = second_slope - by_first * first_slope, max(second - by_first * mixed, f32(0))
