"""The default method: one step of the filter, from the parts in the other modules. docs/algorithm.md explains it."""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32

from . import likelihood, lock, noise, pointing, prediction
from .jit import entry, kernel
from .measurement import BEAM, EXPLAINED, Measurement, measure, signal_dof
from .motion import believed
from .randomness import next_uniform
from .report import report_beam, report_snr
from .resampling import choose_parents, inherit, normalise
from .settings import Settings
from .slot import energy_of
from .summary import HISTOGRAM_BINS, HISTOGRAM_HALF_WIDTH, fill_histogram, largest, mean, quantile, spread
from .workspace import (
    AOA,
    AOA_DEG,
    AOA_STD_DEG,
    LEVEL,
    LEVEL_VARIANCE,
    LOCKED,
    MISSED,
    PRESENCE,
    RATE,
    WEIGHT,
    Workspace,
)

# One slot's evidence grows like a log of its SNR times this many degrees of freedom, plus one for each channel.
TAIL_DOF = 12.0
# Relative spread of the amplitude that one slot does not foretell of the next. A digital array learns nothing about
# the angle from the level, so it can afford to expect deep, fast fading.
FADING, DIGITAL_FADING = 0.03, 0.4
# Reflections and element errors reach a channel in any direction, with this share of one element's gain.
LEAK = 0.02
# The motion's step is measured as the filter runs, at this rate and within these multiples of aoa_step_deg.
STEP_LEARNING, MIN_STEP_SCALE, MAX_STEP_SCALE = 0.03, 0.25, 3.0
# The estimate is the mean of the particles near the median, so that a distant alias does not pull it.
CORE_SPREADS, MAX_CORE_DEG = 6.0, 15.0
# The prior probability that the target starts with a rate, whose spread is then aoa_step_deg.
MOVING_AT_START = 0.2
_DECILE_SPAN = 2.563  # standard deviations between a normal distribution's 10% and 90% quantiles
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples visit 0..1 evenly, so a search leaves no gap for long
_STEPS = 0  # scratch row of the particles' last steps


def start(work: Workspace, settings: Settings, rng: np.random.Generator) -> None:
    """Draw the first particles. Their levels wait for the first slot, whose length sets the prior."""
    count, (low, high) = settings.num_particles, settings.fov_deg
    known = settings.aoa_deg is not None
    work.cloud[AOA] = settings.aoa_deg if known else low + (high - low) * (np.arange(count) + rng.random()) / count
    work.cloud[RATE] = (rng.random(count) < MOVING_AT_START) * settings.aoa_step_deg * rng.standard_normal(count)
    work.cloud[PRESENCE] = 0.9
    work.cloud[WEIGHT] = 1 / count
    work.state["step_scale"], work.state["searching"] = 1.0, not known
    first_beam(work, float(settings.aoa_deg if settings.aoa_deg is not None else (low + high) / 2))


@entry
def first_beam(work: Any, aoa_deg: float) -> None:
    """Aim beam 0."""
    pointing.aim(work, aoa_deg, work.model[0].step_deg, 1e9)


@kernel
def _multiply(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = first[i] * second[i]


@kernel
def weigh(work: Any, slot: Measurement, dof: float) -> tuple[float, float]:
    """Update the particles with a measured slot. Return the log-likelihood ratio of signal over noise, and the SNR."""
    model, state, cloud, scratch = work.model[0], work.state[0], work.cloud, work.scratch
    level, level_variance, presence, weight = cloud[LEVEL], cloud[LEVEL_VARIANCE], cloud[PRESENCE], cloud[WEIGHT]
    beam, explained = scratch[BEAM], scratch[EXPLAINED]
    expected, variance, innovation, error, scores = scratch[3], scratch[4], scratch[5], scratch[6], scratch[7]

    fading = (DIGITAL_FADING if model.num_channels == model.num_elements else FADING) ** 2
    if not model.has_pilot:
        fading += 0.15 / dof  # between a constant envelope's 0 and a Gaussian waveform's 1 / 4K
    _multiply(level, beam, expected)
    likelihood.predict_amplitude(level, level_variance, beam, fading, LEAK * slot.live / model.num_elements, variance)
    likelihood.innovate(explained, expected, dof, innovation, error)
    for i in range(scores.size):
        scores[i] = explained[i]
    likelihood.score(scores, expected, variance, innovation, error, dof)

    best, tail_dof = max(float(largest(scores)), 0.0), TAIL_DOF + slot.live
    temperature = noise.temperature(state, slot.eigenvalue, slot.best, slot.live, dof)
    likelihood.soften(scores, best, temperature, tail_dof)
    # Held well above exp's floor, so that the products below stay normal numbers.
    absent = max(float(likelihood.heavy_tailed(f32(best / temperature), f32(tail_dof))), 1e-20)
    present = _dot(scores, weight)
    likelihood.reweigh(scores, absent, presence, weight)
    normalise(weight)

    likelihood.kalman_gain(beam, level_variance, presence, variance, error)
    likelihood.update_level(error, innovation, beam, level, level_variance)
    energy = _dot(explained, weight)
    if slot.live > 1 and state.locked:
        noise.learn_misfit(state, slot.eigenvalue, energy, slot.live, dof)
    learn_step(state, scratch[_STEPS], weight)
    return math.log(max(present, 1e-30) / absent), energy * slot.noise_units - slot.snapshots


@kernel
def learn_step(state: Any, steps: np.ndarray, weight: np.ndarray) -> None:
    """Scale the motion's step by how large the ``steps`` of the surviving particles were (online EM).

    Without a lock nothing is measured, and the scale returns to what the user gave.
    """
    surplus = min(spread(steps, weight, 0.0) ** 2 - 1, 4.0) if state.locked else -math.log(state.step_scale)
    scale = state.step_scale * math.exp(STEP_LEARNING * surplus)
    state.step_scale = min(max(scale, MIN_STEP_SCALE), MAX_STEP_SCALE)


@kernel
def _dot(values: np.ndarray, weight: np.ndarray) -> float:
    result = f32(0)
    for i in range(values.size):
        result += values[i] * weight[i]
    return float(result)


@kernel
def core_mean(aoa_deg: np.ndarray, weight: np.ndarray, median_deg: float, reach_deg: float) -> float:
    """The weighted mean of the particles within ``reach_deg`` of the median."""
    centre, reach, moment, mass = f32(median_deg), f32(reach_deg), f32(0), f32(1e-20)
    for i in range(aoa_deg.size):
        offset = aoa_deg[i] - centre
        inside = weight[i] * f32(abs(offset) <= reach)
        moment += inside * offset
        mass += inside
    return median_deg + float(moment / mass)


@kernel
def conclude(work: Any, result: np.ndarray) -> None:
    """Write the estimate to ``result``, and aim the next beam at where the target will be when it is in force."""
    model, state, cloud, histogram = work.model[0], work.state[0], work.cloud, work.histogram
    aoa, weight = cloud[AOA], cloud[WEIGHT]
    centre = float(mean(aoa, weight))
    deviation = float(spread(aoa, weight, centre))
    width = max(2 * HISTOGRAM_HALF_WIDTH * deviation / HISTOGRAM_BINS, 1e-5)
    low = centre - width * HISTOGRAM_BINS / 2
    fill_histogram(aoa, weight, low, width, work.indices, histogram)
    # The surprises inflate a standard deviation, which would widen the beam for nothing. Quantiles ignore them.
    core = width * (quantile(histogram, 0.9) - quantile(histogram, 0.1)) / _DECILE_SPAN
    median = low + width * quantile(histogram, 0.5)
    estimate = core_mean(aoa, weight, median, min(CORE_SPREADS * core, MAX_CORE_DEG) + width)
    rate = believed(f32(_dot(cloud[RATE], weight)), f32(prediction.rate_doubt_deg(model, state)))
    state.searching = pointing.must_search(model, estimate, core)
    estimate = min(max(estimate, model.low_deg), model.high_deg)
    step_deg = model.step_deg * state.step_scale
    result[AOA_DEG] = estimate
    # The last term is the distance between neighbouring particles, below which they resolve nothing.
    result[AOA_STD_DEG] = math.sqrt(deviation**2 + (estimate - centre) ** 2 + (3 * step_deg / aoa.size) ** 2)

    state.beam_id += 1
    if state.searching and model.num_channels < model.num_elements:
        estimate = low + width * quantile(histogram, (state.beam_id * _GOLDEN) % 1.0)
    lead = 1 + state.lag
    ahead = min(max(estimate + lead * rate, model.low_deg), model.high_deg)
    pointing.aim(work, ahead, math.sqrt(core**2 + lead * step_deg**2), _dot(cloud[LEVEL], weight) ** 2 + 1e-9)


@kernel
def resample(work: Any) -> None:
    """Resample by the root of the weights, and keep the other root as the weight.

    An unlikely hypothesis so keeps particles, and can still win when its evidence takes several slots to come in.
    """
    cloud, weight = work.cloud, work.cloud[WEIGHT]
    for i in range(weight.size):
        weight[i] = np.sqrt(max(weight[i], f32(1e-14)))
    choose_parents(weight, next_uniform(work.state[0]), work.indices)
    for row in range(cloud.shape[0]):
        inherit(cloud[row], work.indices, work.scratch[0])


@entry
def advance(
    work: Any,
    space: Any,
    slots: np.ndarray,
    elapsed: np.ndarray,
    in_force: np.ndarray,
    lag: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots`` (K, D, C), and write one row of each output for every slot.

    ``in_force`` (M,) is the beam that the slots were received with, ``lag`` beams behind the newest. It is
    ``work.weights`` itself when each slot had the beam that the one before asked for.
    """
    model, state, cloud = work.model[0], work.state[0], work.cloud
    dof = signal_dof(model, slots.shape[1])
    if state.beam_id == 0:
        prior = prediction.level_prior(dof)
        for i in range(cloud.shape[1]):
            prediction.set_level(cloud, i, (i * _GOLDEN) % 1.0, prior)
    for k in range(slots.shape[0]):
        result = results[k]
        state.lag += 0.25 * (min(lag, prediction.RATE_HORIZON) - state.lag)
        prediction.predict(model, state, cloud, work.scratch[_STEPS], work.scratch[1], elapsed[k], dof)
        normalise(cloud[WEIGHT])
        energy = energy_of(slots[k])
        slot = (
            measure(work, space, slots[k], energy, in_force, lag)
            if energy > 0
            else Measurement(0.0, 0.0, 0, 1.0, 0.0, 0)
        )
        prediction.fade(cloud[LEVEL], cloud[LEVEL_VARIANCE], slot.rescale, elapsed[k], dof)
        log_ratio, snr = weigh(work, slot, dof) if slot.live else (0.0, 0.0)
        conclude(work, result)
        lock.update(state, log_ratio, _dot(cloud[PRESENCE], cloud[WEIGHT]))
        resample(work)
        result[MISSED], result[LOCKED] = slot.live == 0, state.locked and slot.live > 0
        report_snr(snr, result)
        report_beam(work, result, weights[k], masks[k])
