"""Conclude: the estimate, its spread, and whether the target is held."""

import math

from ...numerics.elementary import modulo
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
from ..model import Span
from ..motion import gather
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


@kernel
def _listen(state: State, log_ratio: float, presence: float) -> None:
    """Add one slot's evidence, and decide."""
    if state.noise_dof > 0 and log_ratio > 0:  # a noise power from few samples may be far too low: Student's tail
        log_ratio = state.noise_dof * math.log(1 + log_ratio / state.noise_dof)
    memory = MEMORY if presence > 0.5 else 0.5
    state.evidence = min(max(memory * state.evidence + log_ratio - TOLL, 0.0), CEILING)
    threshold = RELEASE if state.heard else ACQUIRE
    state.heard = state.evidence > threshold and presence > 0.5 and not state.searching and not state.is_flat


@kernel
def _summarise(work: Workspace, k: int) -> None:
    """Write the belief about one angle."""
    axis, span, belief, histogram = work.cloud.axes[k], work.spans[k], work.beliefs[k], work.histograms[k]
    angle, weight = axis.angle_deg, work.cloud.weight
    if span.wraps:
        gather(angle, weight)
    centre = float(mean(angle, weight))
    deviation = float(spread(angle, weight, centre))
    belief.bin_deg = width = max(2 * HISTOGRAM_HALF_WIDTH * deviation / HISTOGRAM_BINS, 1e-5)
    belief.low_deg = low = centre - width * HISTOGRAM_BINS / 2
    fill_histogram(angle, weight, low, width, work.indices, histogram)
    # The surprises inflate a standard deviation, which would widen the beam for nothing. Quantiles ignore them.
    core, own = width * (quantile(histogram, 0.9) - quantile(histogram, 0.1)) / _DECILE_SPAN, dot(axis.variance, weight)
    belief.core_deg = core = math.sqrt(core**2 + own)
    median = low + width * quantile(histogram, 0.5)
    estimate = core_mean(angle, weight, median, min(CORE_SPREADS * core, MAX_CORE_DEG) + width)
    belief.angle_deg, belief.rate_deg = within(span, estimate), dot(axis.rate_deg, weight)
    # Means of roots, so that a few particles with a wild pace count for little.
    belief.step_deg = math.hypot(mean_root(work.cloud.step_variance, weight), mean_root(axis.rate_variance, weight))
    # The last term is the distance between neighbouring particles, below which they resolve nothing.
    belief.std_deg = math.sqrt(deviation**2 + own + (estimate - centre) ** 2 + (3 * belief.step_deg / angle.size) ** 2)


@kernel
def within(span: Span, angle_deg: float) -> float:
    """The nearest angle in the span."""
    return angle_deg if span.wraps else min(max(angle_deg, span.low_deg), span.high_deg)


@kernel
def conclude(work: Workspace, log_ratio: float, result: Result) -> None:
    """Write the beliefs, and the estimate and the lock to ``result``."""
    state, channels = work.state[0], work.aperture.layout[0].num_channels
    aoa, elevation = work.beliefs[0], work.beliefs[1]
    for k in range(work.spans.size):
        _summarise(work, k)
    response.face(work.aperture, (aoa.angle_deg, elevation.angle_deg))
    stray, by_chance, state.searching = stray_share(state), chance_fit_share(state, channels), False
    for k in range(work.spans.size):
        side, belief, width = work.aperture.sides[k], work.beliefs[k], work.spans[k].high_deg - work.spans[k].low_deg
        state.searching |= response.is_too_spread(side, (aoa.core_deg, elevation.core_deg), belief.step_deg)
        # What no plane wave explains does not average out. It is taken to tilt the wavefront as much as it ripples it.
        bias_deg = response.bias_deg(side, side.per_elevation if k else side.per_aoa, channels, stray / (1.001 - stray))
        belief.std_deg = min(math.sqrt(belief.std_deg**2 + bias_deg**2 + (by_chance * width) ** 2 / 12), width)
    _listen(state, log_ratio, dot(work.cloud.presence, work.cloud.weight))

    result.aoa_deg, result.aoa_std_deg, result.rate_deg = modulo(aoa.angle_deg, 360.0), aoa.std_deg, aoa.rate_deg
    result.elevation_deg, result.elevation_std_deg = elevation.angle_deg, elevation.std_deg
    result.fit = 1 - stray if state.misfit_weight > 0 else 0.0
    state.locked = state.heard and stray < 1 - LEAST_FIT and by_chance < MOST_CHANCE and not result.missed
    result.locked = state.locked
