"""The default method from its start through each slot. docs/algorithm.md explains it."""

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import modulo
from ...numerics.jit import entry, kernel
from ...numerics.pinned import Pinned
from ...numerics.randomness import next_uniform
from ...numerics.resampling import choose_parents, inherit
from .. import response
from ..results import snr_in_db
from ..settings import Settings
from .conclude import conclude
from .measure import measure, signal_dof
from .point import GOLDEN, aim, point
from .power import READING_DOF, measure_power
from .predict import RATE_HORIZON, STILL_STEP, TURN_PER_STEP, fade, level_prior, predict, set_level
from .weigh import weigh
from .workspace import SlotSpace, Views, Workspace
from .worth import MOST_SNR

# The prior probability that the target starts with a rate, whose spread is then aoa_step_deg.
MOVING_AT_START = 0.2
# A digital array's track is sure, and spares particles, if it is within this share of a lobe. It is calm, and spares
# more, if a slot also moves it by less than so many degrees and has this SNR. A weaker one needs them for its pace.
SURE_LOBES, CALM_STEP, CALM_SNR = 0.3, 0.05, 500.0
# Several filters cost more, so each is calm from this SNR on. Near another source it has less, and keeps its particles.
CALM_SNR_OF_SEVERAL = 60.0


def start(
    work: Workspace, views: Pinned, settings: Settings, rng: np.random.Generator
) -> tuple[float, float, float, float]:
    """Draw the first particles, and return both mean angles, each with its spread.

    Their levels wait for the first slot, whose length sets the prior.
    """
    cloud, count = work.cloud, settings.num_particles
    cloud.step_variance[:] = max(settings.aoa_step_deg, STILL_STEP) ** 2
    cloud.turn_variance[:] = TURN_PER_STEP**2 * cloud.step_variance
    cloud.unrest[:], cloud.presence[:], cloud.weight[:] = 1.0, 0.9, 1 / count
    offset, is_moving = rng.random(), rng.random(count) < MOVING_AT_START
    shares = (np.arange(count) + offset) / count, (np.arange(count) * GOLDEN + offset) % 1
    known = settings.aoa_deg, settings.elevation_deg
    for axis, (low, high), share, given in zip(cloud.axes, settings.spans_deg, shares, known, strict=True):
        axis.angle_deg[:] = low + (high - low) * share if given is None else given
        axis.rate_variance[:] = is_moving * cloud.step_variance
    work.state["searching"] = work.state["is_cold"] = None in known[: len(work.spans)]
    middle = [sum(span) / 2 if given is None else given for span, given in zip(settings.spans_deg, known, strict=True)]
    work.beliefs["angle_deg"] = middle
    first_beam(views, middle[0], middle[1])
    aoa, elevation = cloud.axes
    return middle[0], float(aoa.angle_deg.std()), middle[1], float(elevation.angle_deg.std()) * bool(settings.elevation)


def recentre(work: Workspace, aoa_deg: float, elevation_deg: float) -> None:
    """Put the particles at a known angle, and forget how badly the array fitted its model: it was just calibrated."""
    for axis, span, angle_deg in zip(work.cloud.axes, work.spans, (aoa_deg, elevation_deg), strict=False):
        axis.angle_deg[:], axis.rate_deg[:] = angle_deg - 360 * (angle_deg > span["low_deg"] + 360), 0.0
    work.echoes[:] = 0.0
    for name in ("misfit", "stray", "stray_square", "misfit_weight", "scatter", "outliers"):
        work.state[name] = 0.0


@entry
def first_beam(views: Views, aoa_deg: float, elevation_deg: float) -> None:
    """Aim beam 0."""
    work = views.tiers[0]
    steps_deg = work.model[0].step_deg, work.model[0].step_deg * (work.spans.size - 1)
    aim(work, (aoa_deg, elevation_deg), steps_deg, steps_deg, float(MOST_SNR))


@kernel
def resample(whole: Workspace, old: Workspace, new: Workspace) -> None:
    """Resample by the root of the weights, and keep the other root as the weight.

    An unlikely hypothesis so keeps particles, and can still win when its evidence takes several slots to come in.
    The ``old`` and the ``new`` particles are each the first so many of the ``whole``.
    """
    cloud, weight, spare = whole.cloud, old.cloud.weight, new.notes.spare
    parents = new.indices[: spare.size + 1]
    for i in range(weight.size):
        weight[i] = np.sqrt(max(weight[i], f32(1e-14)))
    choose_parents(weight, next_uniform(new.state[0]), parents)
    for row in (
        cloud.step_variance,
        cloud.turn_variance,
        cloud.level,
        cloud.level_variance,
        cloud.unrest,
        cloud.presence,
        cloud.weight,
    ):
        inherit(row, parents, spare)
    for k in range(new.spans.size):
        axis = cloud.axes[k]
        for row in (axis.angle_deg, axis.rate_deg, axis.variance, axis.covariance, axis.rate_variance):
            inherit(row, parents, spare)


@kernel
def _tier(work: Workspace, snr: float) -> int:
    aoa, elevation, lobe_deg = work.beliefs[0], work.beliefs[1], work.aperture.layout[0].lobe_deg
    core_deg = max(aoa.core_deg, elevation.core_deg)
    if not (work.model[0].spares and work.state[0].locked and core_deg < SURE_LOBES * lobe_deg):
        return 0
    is_strong = snr > (CALM_SNR_OF_SEVERAL if work.others.kept.size else CALM_SNR)
    return 2 if is_strong and max(aoa.step_deg, elevation.step_deg) < CALM_STEP else 1


@entry
def advance(
    views: Views,
    space: SlotSpace,
    slots: np.ndarray,
    snapshots: float,
    elapsed: np.ndarray,
    in_force: np.ndarray,
    lag: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots`` (K, D, C), and write one row of each output for every slot.

    Each is worth so many independent ``snapshots``.
    ``in_force`` (M,) is the beam that the slots were received with, ``lag`` beams behind the newest. It is the
    aperture's own ``weights`` when each slot had the beam that the one before asked for.
    """
    whole = views.tiers[0]
    state, cloud = whole.state[0], whole.cloud
    dof = READING_DOF if space.is_power else signal_dof(whole.model[0], slots.shape[2], snapshots)
    state.has_readings = space.is_power
    if state.beam_id == 0:
        prior = level_prior(dof)
        for i in range(cloud.level.size):
            set_level(cloud, i, modulo(i * GOLDEN, 1.0), prior)
    for k in range(slots.shape[0]):
        result, work = results[k], views.tiers[state.tier]
        state.lag += 0.25 * (min(lag, RATE_HORIZON) - state.lag)

        predict(work, elapsed[k], dof)

        if space.is_power:
            slot = measure_power(work, space, slots[k, 0, 0], in_force, lag)
        else:
            slot = measure(work, space, slots[k], snapshots, dof, in_force, lag)
        fade(work.cloud.level, work.cloud.level_variance, work.cloud.unrest, slot.rescale, elapsed[k], dof)
        log_ratio, snr = weigh(work, slot, dof) if slot.live else (0.0, 0.0)
        result.missed, result.snr_db = slot.live == 0, snr_in_db(snr)

        conclude(work, log_ratio, result)

        point(work)
        response.report_beam(work.aperture, result, weights[k], masks[k])
        state.tier = _tier(work, snr)
        resample(whole, work, views.tiers[state.tier])
