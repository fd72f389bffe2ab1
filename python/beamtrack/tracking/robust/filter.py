"""The default method from its start through each slot."""

import numpy as np

from ...numerics.jit import entry, kernel
from ...numerics.pinned import Pinned
from ...numerics.randomness import fill_normal_pair, next_key, next_uniform
from ...numerics.resampling import normalise
from ...numerics.vectors import dot
from .. import response
from ..results import snr_in_db
from ..settings import Settings
from . import conclude
from .births import BIRTH_BESIDE_A_TRACK
from .control import beam, sectors
from .control.utility import MOST_SNR
from .detection import LOCKED, SEARCHING, TENTATIVE, predict_existence
from .heading import calm_of, judge, turn_particles, turn_paths
from .level import vary_fading
from .measurement.result import Reduced
from .measurement.space import SlotSpace
from .motion import JUMP_DEG, RATE_HORIZON, jump_modes, keep_moving, move, start_track
from .observe import observe, reduce
from .particles import first_newborn, resample
from .paths import bank, choice, learning
from .workspace import Views, Workspace

# The probability that a transmitter is on air at a starting angle that is given.
EXISTENCE_AT_START = 0.9
# A digital array's track is sure, and spares particles, if it is locked within this share of a lobe.
SURE_LOBES = 0.3


def start(work: Workspace, views: Pinned, settings: Settings, rng: np.random.Generator) -> tuple[float, ...]:
    """Place the particles, and return both mean angles, each with its spread.

    Without a starting angle they follow no transmitter yet, and one is expected somewhere on the grid.
    """
    count, known = work.cloud.weight.size, (settings.aoa_deg, settings.elevation_deg)
    for axis, (low, high), given in zip(work.cloud.axes, settings.spans_deg, known, strict=True):
        axis.angle_deg[:] = (
            low + (high - low) * rng.permutation(np.arange(0.5, count)) / count if given is None else given
        )
    is_cold = settings.aoa_deg is None
    # One of several starts where a scan found a peak, which noise alone gives now and then.
    existence = 1e-9 if is_cold else BIRTH_BESIDE_A_TRACK if settings.num_others else EXISTENCE_AT_START
    work.detection["existence"], work.detection["status"] = existence, TENTATIVE if existence > 0.5 else SEARCHING
    work.detection["slots_detected"] = None not in known[: len(work.spans)]  # a given angle is no sidelobe
    work.bank.paths["step_deg"] = settings.aoa_step_deg
    work.births.intensity[:] = is_cold / max(work.births.intensity.size, 1)
    middle = [sum(span) / 2 if given is None else given for span, given in zip(settings.spans_deg, known, strict=True)]
    work.estimator.beliefs["angle_deg"], work.control.timing["dof"] = middle, 1.0
    begin(views, middle[0], middle[1], None in known[: len(work.spans)])
    aoa, elevation = work.cloud.axes
    return middle[0], float(aoa.angle_deg.std()), middle[1], float(elevation.angle_deg.std()) * bool(settings.elevation)


@entry
def begin(views: Views, aoa_deg: float, elevation_deg: float, is_searching: bool) -> None:
    """Give the particles their motion, and aim beam 0."""
    work = views.tiers[0]
    cloud, step_deg, count = work.cloud, work.model[0].step_deg, first_newborn(work.cloud.weight.size)
    for i in range(cloud.weight.size):
        start_track(cloud, i, step_deg, next_uniform(work.state[0]))
        cloud.weight[i] = (i < count) / count
    angles_deg, steps_deg = (aoa_deg, elevation_deg), (step_deg, step_deg * (work.spans.size - 1))
    if len(work.aperture.patterns):
        sectors.serve(work.aperture, cloud, aoa_deg, 0.0, float(MOST_SNR), 1.0)
    elif is_searching:
        beam.probe(work.aperture, angles_deg, 0.0)
    else:
        beam.serve(work.control, work.aperture, cloud, work.state[0], angles_deg, steps_deg, steps_deg, float(MOST_SNR))


def recentre(work: Workspace, aoa_deg: float, elevation_deg: float) -> None:
    """Put the particles at a known angle, and forget how badly the array fitted its model: it was just calibrated."""
    for axis, span, angle_deg in zip(work.cloud.axes, work.spans, (aoa_deg, elevation_deg), strict=False):
        axis.angle_deg[:], axis.rate_deg[:] = angle_deg - 360 * (angle_deg > span["low_deg"] + 360), 0.0
    for records in (work.reflections.memory, work.multipath.residual, work.multipath.scales, work.bank.paths):
        records[:] = np.zeros_like(records)
    if work.control.timing[0]["lacks_floor"]:  # the old nulls let the signal through
        work.noise["dof"] = work.readings["floor_slots"] = 0


@kernel
def predict(work: Workspace, ticks: float) -> None:
    """Move the particles on."""
    cloud, motion, random, layout, model = (
        work.cloud,
        work.motion,
        work.state[0],
        work.aperture.layout[0],
        work.model[0],
    )
    calm = calm_of(work.heading[0])
    motion.clock[0].since_jumps += ticks
    if motion.clock[0].since_jumps > 0.99:
        jump_modes(cloud, motion, random, layout, work.spans.size, model.step_deg, JUMP_DEG * model.leaps, calm)
    if layout.num_channels < layout.num_elements:
        if beam.dithering_sides(work.aperture):
            keep_moving(cloud.step_variance)
        fill_normal_pair(next_key(random), motion.normals[0], motion.normals[1])
        vary_fading(cloud, motion.normals)
    move(cloud, motion, random, layout, work.spans, ticks)
    normalise(cloud.weight)
    predict_existence(work.detection[0], cloud.visible, ticks, calm)
    work.detection[0].visible = dot(cloud.visible, cloud.weight)


@kernel
def _strongest_snr(work: Workspace, slot: Reduced) -> float:
    """Of whatever the slot holds, from any direction."""
    return float(slot.eigenvalue * slot.scale / (work.noise[0].power + 1e-300) - slot.signal_snapshots)


@kernel
def _take_slot(
    work: Workspace, probe: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, ticks: float
) -> float:
    """Update the path that the slot's beam was for, and return the slot's SNR."""
    served = number = work.bank.schedule[0].served
    if slot.rows.scales.size < in_force.size:
        number = bank.purpose_of(work.bank, work.control.timing[0].beam_id, in_force)
    if number == served or work.noise[0].dof == 0:
        return float(observe(work, slot, space, in_force, ticks))
    learning.learn_from_probe(work, probe, number, slot, space, in_force)
    if choice.is_better(work, work.bank.paths[number]):
        learning.hand_over(work, number)
    return float(_strongest_snr(work, slot))


@kernel
def _keep_paths(work: Workspace, slot: Reduced, space: SlotSpace, snr: float, ticks: float) -> None:
    """Bring the bank up to date with the track. A digital array also finds the other paths, and may change to one."""
    is_digital = work.aperture.layout[0].lobe_deg > 0
    bank.predict_paths(work.bank, ticks, is_digital)
    learning.learn_from_track(work)
    if is_digital and slot.rows.live:
        if conclude.review(work, slot, space) or work.detection[0].status != LOCKED:
            learning.learn_from_scan(work)
        number = choice.choose_heard_path(work, snr, _strongest_snr(work, slot), ticks)
        if number != work.bank.schedule[0].served:
            learning.hand_over(work, number)
            conclude.decide_status(work)


@kernel
def _next_beam(work: Workspace, ticks: float) -> bool:
    """Make it, and return whether it is a probe."""
    layout, timing, served = work.aperture.layout[0], work.control.timing[0], work.bank.schedule[0].served
    timing.beam_id += 1
    if layout.num_channels == layout.num_elements:
        return bool(conclude.choose_beam(work))
    number, is_probe = choice.choose_path(work, ticks), True
    if number == served:
        is_probe = conclude.choose_beam(work)
    else:
        choice.aim_probe(work, work.bank.paths[number])
    bank.note_beam(work.bank, timing.beam_id, work.aperture.weights, number)
    return is_probe


@kernel
def _spares_particles(work: Workspace) -> bool:
    """A digital array needs few for a sure track, and few without a track, when the grid does the searching."""
    core_deg = max(work.estimator.beliefs[0].core_deg, work.estimator.beliefs[1].core_deg)
    is_narrow = core_deg < SURE_LOBES * work.aperture.layout[0].lobe_deg
    is_searching = work.detection[0].status == SEARCHING and work.aperture.layout[0].lobe_deg > 0
    return bool(work.model[0].spares and (is_searching or (work.detection[0].status == LOCKED and is_narrow)))


@entry
def advance(
    views: Views,
    space: SlotSpace,
    slots: np.ndarray,
    snapshots: float,
    elapsed: np.ndarray,
    headings_deg: np.ndarray,
    in_force: np.ndarray,
    lag: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots`` (K, D, C), and write one row of each output for every slot.

    Each is worth so many independent ``snapshots``, and comes ``elapsed`` ticks after the one before.
    It has one of the ``headings_deg`` from 0 to 360, or a negative one if that is unknown.
    ``in_force`` (M,) is the beam that the slots were received with, ``lag`` beams behind the newest. It is the
    aperture's own ``weights`` when each slot had the beam that the one before asked for.
    """
    whole = views.tiers[0]
    tier, timing = whole.tier[0], whole.control.timing[0]
    timing.has_readings = space.is_power
    for k in range(slots.shape[0]):
        result, work, ticks = results[k], views.tiers[tier.number], elapsed[k]
        timing.lag += 0.25 * (min(lag, RATE_HORIZON) - timing.lag)
        timing.lead, timing.ticks = (1 + timing.lag) * min(ticks, 1.0), max(ticks, 1e-6)

        heading, has_heading = work.heading[0], headings_deg[k] >= 0
        if has_heading or heading.is_known:
            was_locked, aoa_deg = work.detection[0].status == LOCKED, work.estimator.beliefs[0].angle_deg
            turn = turn_particles(heading, work.cloud, has_heading, headings_deg[k], aoa_deg, was_locked, ticks)
            turn_paths(work.bank.paths, turn)
            timing.turn_deg = timing.lead * heading.rate_deg
        predict(work, ticks)

        slot = reduce(work, space, slots[k], snapshots, in_force)
        result.missed = slot.rows.live == 0
        snr = 0.0 if result.missed else _take_slot(work, views.probe, slot, space, in_force, ticks)
        result.snr_db = snr_in_db(snr)

        conclude.decide_status(work)
        if work.grid.distances.size:  # one of several transmitters has a single path
            _keep_paths(work, slot, space, snr, ticks)
        if has_heading:
            judge(heading, work.estimator.beliefs[0].angle_deg, work.detection[0].status == LOCKED, ticks)
        conclude.report(work, result)
        result.heading_deg = headings_deg[k]
        result.probing = _next_beam(work, ticks)
        response.report_beam(work.aperture, result, weights[k], masks[k])

        tier.number = int(_spares_particles(work))
        old, new = work.cloud.weight.size, views.tiers[tier.number].cloud.weight.size
        # A sure track has no births, and its weights change little before the next mode jumps.
        is_sure = tier.number == 1 and old == new and work.detection[0].status == LOCKED
        if not is_sure or work.motion.clock[0].since_jumps + ticks > 0.99 or work.cloud.weight[old - 1] > 0:
            resample(whole.cloud, whole.resampler, old, new, work.spans.size, next_uniform(work.state[0]))
