"""Conclude: the estimate, its spread, and whether the target is held."""

import math
from typing import NamedTuple

from ...numerics.jit import kernel
from ...numerics.summary import (
    HISTOGRAM_BINS,
    HISTOGRAM_HALF_WIDTH,
    core_mean,
    fill_histogram,
    mean,
    mean_root,
    quantile,
    spread,
)
from ...numerics.vectors import dot
from .. import response
from ..results import Result
from .noise import chance_fit_share, stray_share
from .workspace import State, Workspace

# The estimate is the mean of the particles near the median, so that a distant alias does not pull it.
CORE_SPREADS, MAX_CORE_DEG = 3.0, 6.0
_DECILE_SPAN = 2.563  # standard deviations between a normal distribution's 10% and 90% quantiles
# The evidence is a leaky CUSUM of the log-likelihood ratio of signal over noise (Page, 1954). On noise alone it reaches
# h nats less often than once in e**h slots.
ACQUIRE, RELEASE, CEILING = 14.0, 5.0, 24.0
MEMORY = 0.97
# Each slot must earn this much, so that a small error in the noise estimate does not add up to a lock.
TOLL = 0.15
# Below this fit the best plane wave is little better than others that lie anywhere: there is no lock. Nor is
# there one if the fit is so likely to be chance.
LEAST_FIT, MOST_CHANCE = 0.5, 0.25


class Belief(NamedTuple):
    """What the next beam is chosen from."""

    aoa_deg: float
    core_deg: float  # the spread of the bulk of the particles
    rate_deg: float
    step_deg: float  # what a slot adds to that
    low_deg: float  # where `Workspace.histogram` starts
    bin_deg: float


@kernel
def _listen(state: State, log_ratio: float, presence: float) -> None:
    """Add one slot's evidence, and decide."""
    memory = MEMORY if presence > 0.5 else 0.5
    state.evidence = min(max(memory * state.evidence + log_ratio - TOLL, 0.0), CEILING)
    threshold = RELEASE if state.heard else ACQUIRE
    state.heard = state.evidence > threshold and presence > 0.5 and not state.searching and not state.is_flat


@kernel
def conclude(work: Workspace, log_ratio: float, result: Result) -> Belief:
    """Write the estimate and the lock to ``result``."""
    model, state, cloud, histogram = work.model[0], work.state[0], work.cloud, work.histogram
    aoa, weight, layout = cloud.aoa_deg, cloud.weight, work.aperture.layout[0]
    centre = float(mean(aoa, weight))
    deviation = float(spread(aoa, weight, centre))
    width = max(2 * HISTOGRAM_HALF_WIDTH * deviation / HISTOGRAM_BINS, 1e-5)
    low = centre - width * HISTOGRAM_BINS / 2
    fill_histogram(aoa, weight, low, width, work.indices, histogram)
    # The surprises inflate a standard deviation, which would widen the beam for nothing. Quantiles ignore them.
    core = width * (quantile(histogram, 0.9) - quantile(histogram, 0.1)) / _DECILE_SPAN
    own = dot(cloud.aoa_variance, weight)
    core = math.sqrt(core**2 + own)
    median = low + width * quantile(histogram, 0.5)
    estimate = core_mean(aoa, weight, median, min(CORE_SPREADS * core, MAX_CORE_DEG) + width)
    # Means of roots, so that a few particles with a wild pace count for little.
    step_deg = math.hypot(mean_root(cloud.step_variance, weight), mean_root(cloud.rate_variance, weight))
    state.searching = response.is_too_spread(layout, estimate, core, step_deg)
    _listen(state, log_ratio, dot(cloud.presence, weight))

    stray, by_chance = stray_share(state), chance_fit_share(state, layout.num_channels)
    # What no plane wave explains does not average out. It is taken to tilt the wavefront as much as it ripples it.
    bias_deg = response.bias_deg(layout, estimate, stray / (1.001 - stray))
    result.aoa_deg, result.rate_deg = min(max(estimate, model.low_deg), model.high_deg), dot(cloud.rate_deg, weight)
    # The last term is the distance between neighbouring particles, below which they resolve nothing.
    variance = deviation**2 + own + (estimate - centre) ** 2 + bias_deg**2 + (3 * step_deg / aoa.size) ** 2
    variance += (by_chance * (model.high_deg - model.low_deg)) ** 2 / 12
    result.aoa_std_deg = min(math.sqrt(variance), model.high_deg - model.low_deg)
    result.fit = 1 - stray if state.misfit_weight > 0 else 0.0
    result.locked = state.heard and stray < 1 - LEAST_FIT and by_chance < MOST_CHANCE and not result.missed
    return Belief(result.aoa_deg, core, result.rate_deg, step_deg, low, width)
