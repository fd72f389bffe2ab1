"""From the particles to an angle and its standard deviation."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics import summary
from ...numerics.jit import kernel
from ...numerics.records import dtype_of
from ...numerics.vectors import dot
from ..model import Span
from ..motion import gather
from .particles import Cloud

# The estimate is the mean of the particles near the median, so that a distant mode does not pull it.
CORE_SPREADS = 3.0


class Belief:
    """The fields of the record with what the particles say about one angle."""

    angle_deg: float
    std_deg: float
    core_deg: float  # the spread of the bulk of the particles
    rate_deg: float
    step_deg: float  # what a tick adds to that
    alias_deg: float  # the distance to a direction that the array cannot tell from this one, or 0


class Estimator(NamedTuple):
    """This part's memory."""

    beliefs: np.ndarray  # (2,) Belief
    histogram: np.ndarray
    bins: np.ndarray  # (S,) each particle's


def new_estimator(count: int) -> Estimator:
    """Allocate."""
    histogram = np.zeros(summary.HISTOGRAM_COPIES * summary.HISTOGRAM_BINS, np.float32)
    return Estimator(np.zeros(2, dtype_of(Belief)), histogram, np.zeros(count, np.uint32))


@kernel
def within(span: Span, angle_deg: float) -> float:
    """The nearest angle in the span."""
    return angle_deg if span.wraps else min(max(angle_deg, span.low_deg), span.high_deg)


@kernel
def summarise(estimator: Estimator, cloud: Cloud, k: int, span: Span) -> None:
    """Write the belief about the ``k``-th angle."""
    axis, belief, histogram, weight = cloud.axes[k], estimator.beliefs[k], estimator.histogram, cloud.weight
    if span.wraps:
        gather(axis.angle_deg, weight)
    centre = float(summary.mean(axis.angle_deg, weight))
    deviation, own = float(summary.spread(axis.angle_deg, weight, centre)), dot(axis.variance, weight)
    width = max(2 * summary.HISTOGRAM_HALF_WIDTH * deviation / summary.HISTOGRAM_BINS, 1e-5)
    low = centre - width * summary.HISTOGRAM_BINS / 2
    summary.fill_histogram(axis.angle_deg, weight, low, width, estimator.bins, histogram)
    # The mode jumps inflate a standard deviation, which would widen the beam for nothing. Quantiles ignore them: a
    # normal distribution's 10% and 90% lie 2.563 standard deviations apart.
    core = width * (summary.quantile(histogram, 0.9) - summary.quantile(histogram, 0.1)) / 2.563
    belief.core_deg = core = math.sqrt(core**2 + own)
    median, reach = low + width * summary.quantile(histogram, 0.5), CORE_SPREADS * core + width
    estimate = summary.core_mean(axis.angle_deg, weight, median, reach)
    belief.angle_deg, belief.rate_deg = within(span, estimate), dot(axis.rate_deg, weight)
    # Means of roots, so that a few particles with a wild process noise count for little.
    by_steps, by_rate = summary.mean_root(cloud.step_variance, weight), summary.mean_root(axis.rate_variance, weight)
    belief.step_deg = math.hypot(by_steps, by_rate)
    belief.std_deg = math.sqrt(deviation**2 + own + (estimate - centre) ** 2)
