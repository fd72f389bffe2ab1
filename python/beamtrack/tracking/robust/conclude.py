"""Conclude: the estimate, its spread, and whether the target is held."""

import math
from typing import NamedTuple

from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.summary import HISTOGRAM_BINS, HISTOGRAM_HALF_WIDTH, core_mean, fill_histogram, mean, quantile, spread
from ...numerics.vectors import dot
from .. import response
from ..motion import believed
from ..results import Result
from .predict import rate_doubt_deg
from .workspace import State, Workspace

# The estimate is the mean of the particles near the median, so that a distant alias does not pull it.
CORE_SPREADS, MAX_CORE_DEG = 6.0, 15.0
_DECILE_SPAN = 2.563  # standard deviations between a normal distribution's 10% and 90% quantiles
# The evidence is a leaky CUSUM of the log-likelihood ratio of signal over noise (Page, 1954). On noise alone it reaches
# h nats less often than once in e**h slots.
ACQUIRE, RELEASE, CEILING = 14.0, 5.0, 24.0
MEMORY = 0.97
# Each slot must earn this much, so that a small error in the noise estimate does not add up to a lock.
TOLL = 0.15


class Belief(NamedTuple):
    """What the next beam is chosen from."""

    aoa_deg: float
    core_deg: float  # the spread of the bulk of the particles
    rate_deg: float
    step_deg: float
    low_deg: float  # where `Workspace.histogram` starts
    bin_deg: float


@kernel
def _decide_lock(state: State, log_ratio: float, presence: float) -> None:
    """Add one slot's evidence, and decide."""
    memory = MEMORY if presence > 0.5 else 0.5
    state.evidence = min(max(memory * state.evidence + log_ratio - TOLL, 0.0), CEILING)
    threshold = RELEASE if state.locked else ACQUIRE
    state.locked = state.evidence > threshold and presence > 0.5 and not state.searching


@kernel
def conclude(work: Workspace, log_ratio: float, result: Result) -> Belief:
    """Write the estimate and the lock to ``result``."""
    model, state, cloud, histogram = work.model[0], work.state[0], work.cloud, work.histogram
    aoa, weight = cloud.aoa_deg, cloud.weight
    centre = float(mean(aoa, weight))
    deviation = float(spread(aoa, weight, centre))
    width = max(2 * HISTOGRAM_HALF_WIDTH * deviation / HISTOGRAM_BINS, 1e-5)
    low = centre - width * HISTOGRAM_BINS / 2
    fill_histogram(aoa, weight, low, width, work.indices, histogram)
    # The surprises inflate a standard deviation, which would widen the beam for nothing. Quantiles ignore them.
    core = width * (quantile(histogram, 0.9) - quantile(histogram, 0.1)) / _DECILE_SPAN
    median = low + width * quantile(histogram, 0.5)
    estimate = core_mean(aoa, weight, median, min(CORE_SPREADS * core, MAX_CORE_DEG) + width)
    rate = believed(f32(dot(cloud.rate_deg, weight)), f32(rate_doubt_deg(model, state)))
    state.searching = response.is_too_spread(work.aperture.layout[0], estimate, core, model.step_deg)
    estimate = min(max(estimate, model.low_deg), model.high_deg)
    step_deg = model.step_deg * state.step_scale
    result.aoa_deg = estimate
    # The last term is the distance between neighbouring particles, below which they resolve nothing.
    result.aoa_std_deg = math.sqrt(deviation**2 + (estimate - centre) ** 2 + (3 * step_deg / aoa.size) ** 2)
    _decide_lock(state, log_ratio, dot(cloud.presence, weight))
    result.locked = state.locked and not result.missed
    return Belief(estimate, core, float(rate), step_deg, low, width)
