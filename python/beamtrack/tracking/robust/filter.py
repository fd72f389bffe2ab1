"""The default method from its start through each slot."""

import math

import numpy as np

from ...arrays.codebook import sector_of
from ...numerics.jit import entry, kernel
from ...numerics.pinned import Pinned
from ...numerics.randomness import fill_normal_pair, next_key, next_uniform
from ...numerics.resampling import normalise
from ...numerics.vectors import dot
from .. import response
from ..inputs import NEWEST_BEAM
from ..results import snr_in_db
from ..settings import Settings
from . import births
from .births import BIRTH_BESIDE_A_TRACK
from .control import beam, next_beam, path_choice, search
from .control.under_way import path_of, purpose_of
from .control.utility import MOST_USABLE_SNR
from .detection import LOCKED, SEARCHING, SILENT_SLOTS, TENTATIVE, predict_existence
from .digital import heard_paths, review
from .heading import STEADIED, judge, jump_scale_of, turn_particles, turn_paths
from .level import vary_fading
from .measurement.result import Reduced
from .measurement.space import SlotSpace
from .motion import JUMP_DEG, RATE_HORIZON, jump_modes, keep_moving, move, start_track
from .observe import observe, reduce
from .particle_track import ParticleTrack
from .particles import first_newborn, resample
from .paths import probing, transitions
from .paths.bank import nulls_across
from .report import report
from .status import decide_status
from .workspace import Views, Workspace

# The probability that a transmitter is on air at a starting angle that is given.
EXISTENCE_AT_START = 0.9
# A sure track runs on fewer particles. A digital array's is sure if it is locked within this share of a lobe. An analog
# line's is sure if its spread, predicted `SPARING_TICKS` ahead, is within this share of the way to the narrowest beam's
# first null, and if it has been locked for so many slots.
SURE_LOBES, SPARING_NULLS, SPARING_SLOTS = 0.3, 0.15, 32
# Each resampling loses some of the ancestors. Behind phase shifters the angle shows only over many slots, so few
# particles would drift off with the survivors. They try the mode jumps, and are resampled, only every so many ticks.
SPARING_TICKS = 3.0
# The measured lag of the front end follows each slot's by this share.
LAG_LEARNING = 0.25


def _confine(work: Workspace, settings: Settings) -> None:
    """Keep the particles within the codebook's sector, and the start. The grid still has what lies outside."""
    sector_deg, grid = settings.spans_deg, work.grid
    for k, (end, own) in enumerate(zip(response.ends_of(work.aperture), settings.ends or (settings,), strict=True)):
        book = np.eye(own.array.num_elements) if own.array.patterns else end.codebook
        if len(book) and own.array.num_channels < own.array.num_elements:
            sector_deg[k:] = sector_of(book, own.array, own.spans_deg)[: 1 if own.end else 2] + sector_deg[k + 1 :]
    grid.in_sector[:] = 1
    for k, given_deg in enumerate(settings.start_deg[: len(work.spans)]):
        ends_deg = sector_deg[k] + (() if given_deg is None else (given_deg,))
        low, high = min(ends_deg), max(ends_deg)
        work.spans[k] = low, high, high - low == 360, work.spans[k]["is_elevation"]
        grid.in_sector[:] *= (low <= grid.matches.angles_deg[k]) & (grid.matches.angles_deg[k] <= high)


def describe(work: Workspace, settings: Settings) -> None:
    """Write what follows from the array, once the aperture has it."""
    work.heading["steadying"] = 1.0 if settings.is_steered else STEADIED
    if settings.is_steered and (settings.codebook is not None or settings.ends):
        _confine(work, settings)
    search.learn_reach(work.search, work.grid, work.aperture, settings)


def start(work: Workspace, views: Pinned, settings: Settings, rng: np.random.Generator) -> tuple[float, ...]:
    """Place the particles, and return both mean angles, each with its spread.

    Without a starting angle they follow no transmitter yet, and one is expected somewhere on the grid.
    """
    count, known = work.track.cloud.weight.size, settings.start_deg
    spans_deg = [span[:2] for span in work.spans.tolist()] + settings.spans_deg[len(work.spans) :]
    for axis, (low, high), given in zip(work.track.cloud.axes, spans_deg, known, strict=True):
        axis.angle_deg[:] = (
            low + (high - low) * rng.permutation(np.arange(0.5, count)) / count if given is None else given
        )
    is_cold = known[0] is None and settings.aod_deg is None
    # One of several starts where a scan found a peak, which noise alone gives now and then.
    existence = 1e-9 if is_cold else BIRTH_BESIDE_A_TRACK if settings.num_others else EXISTENCE_AT_START
    work.track.detection["existence"] = existence
    work.track.detection["status"] = TENTATIVE if existence > 0.5 else SEARCHING
    work.suspicion["is_trusted"] = None not in known[: len(work.spans)]
    work.bank.paths["step_deg"] = settings.aoa_step_deg
    work.births.intensity[:] = (
        work.births.likely * (1.0 if is_cold else 1 - existence) / max(work.births.intensity.size, 1)
    )
    middle = [sum(span) / 2 if given is None else given for span, given in zip(spans_deg, known, strict=True)]
    work.track.estimator.beliefs["angle_deg"], work.timing["dof"] = middle, 1.0
    work.suspicion["aoa_deg"], work.suspicion["second_deg"] = middle
    begin(views, middle[0], middle[1], None in known[: len(work.spans)])
    aoa, second = work.track.cloud.axes
    return middle[0], float(aoa.angle_deg.std()), middle[1], float(second.angle_deg.std()) * (len(work.spans) - 1)


@entry
def begin(views: Views, aoa_deg: float, second_deg: float, is_searching: bool) -> None:
    """Give the particles their motion, and aim beam 0."""
    work = views.budgets[0]
    cloud, step_deg, count = work.track.cloud, work.model[0].step_deg, first_newborn(work.track.cloud.weight.size)
    for i in range(cloud.weight.size):
        start_track(cloud, i, step_deg, next_uniform(work.state[0]))
        cloud.weight[i] = (i < count) / count
    angles_deg, steps_deg = (aoa_deg, second_deg), (step_deg, step_deg * (work.spans.size - 1))
    if is_searching and not work.aperture.layout[0].has_patterns:
        beam.probe(work.aperture, angles_deg, (0.0, 0.0))
    else:
        next_beam.serve(work, angles_deg, steps_deg, steps_deg, float(MOST_USABLE_SNR))


def recentre(work: Workspace, aoa_deg: float, second_deg: float) -> None:
    """Put the particles at a known angle, and forget how badly the array fitted its model: it was just calibrated."""
    for axis, span, angle_deg in zip(work.track.cloud.axes, work.spans, (aoa_deg, second_deg), strict=False):
        axis.angle_deg[:], axis.rate_deg[:] = angle_deg - 360 * (angle_deg > span["low_deg"] + 360), 0.0
    for records in (work.reflections.memory, work.multipath.residual, work.multipath.scales, work.bank.paths):
        records[:] = np.zeros_like(records)
    if work.timing[0]["lacks_floor"]:  # the old nulls let the signal through
        work.noise["dof"] = work.readings["floor_slots"] = 0


@kernel
def _turn(work: Workspace, heading_deg: float) -> None:
    """Turn the particles and the paths with the platform."""
    track, heading, timing = work.track, work.heading[0], work.timing[0]
    aoa_deg, is_locked = track.estimator.beliefs[0].angle_deg, track.detection[0].status == LOCKED
    turn_deg = turn_particles(heading, track.cloud, heading_deg >= 0, heading_deg, aoa_deg, is_locked, timing.ticks)
    turn_paths(work.bank.paths, turn_deg)
    work.suspicion[0].aoa_deg += turn_deg
    timing.turn_deg = timing.lead * heading.rate_deg


@kernel
def _jumps_are_due(work: Workspace, ticks: float) -> bool:
    """Whether the particles try the mode jumps, once so many more ticks have passed."""
    is_rare = work.budget[0].is_small and not work.aperture.layout[0].is_digital
    return bool(work.track.motion.clock[0].since_jumps + ticks > (SPARING_TICKS if is_rare else 1.0) - 0.01)


@kernel
def predict(work: Workspace, ticks: float) -> None:
    """Move the particles on."""
    cloud, motion, detection = work.track.cloud, work.track.motion, work.track.detection[0]
    random, layout, model = work.state[0], work.aperture.layout[0], work.model[0]
    jump_scale = jump_scale_of(work.heading[0])
    motion.clock[0].since_jumps += ticks
    if _jumps_are_due(work, 0.0):
        jump_deg = 0.0 if model.is_one_of_several else JUMP_DEG
        jump_modes(cloud, motion, random, layout, work.spans.size, model.step_deg, jump_deg, jump_scale)
    if not layout.is_digital:
        if beam.dithering_sides(work.aperture):
            keep_moving(cloud.step_variance, beam.dithering_sides(work.aperture))
        fill_normal_pair(next_key(random), motion.normals[0], motion.normals[1])
        vary_fading(cloud, motion.normals)
    move(cloud, motion, random, layout, work.spans, ticks)
    normalise(cloud.weight)
    predict_existence(detection, cloud.visible, ticks, jump_scale)
    detection.visible = dot(cloud.visible, cloud.weight)


@kernel
def _strongest_snr(slot: Reduced, noise_power: float) -> float:
    """Of whatever the slot holds, from any direction."""
    return float(slot.eigenvalue * slot.scale / (noise_power + 1e-300) - slot.signal_snapshots)


@kernel
def _take_slot(
    work: Workspace, probe: ParticleTrack, slot: Reduced, space: SlotSpace, in_force: np.ndarray, beam_id: int
) -> float:
    """Update the path that the slot's beam was for, and return the slot's SNR."""
    bank, served = work.bank, work.bank.use[0].served
    number = served if work.aperture.layout[0].is_digital else path_of(work.under_way, beam_id, served)
    if number == served or work.noise[0].dof == 0:
        return float(observe(work, slot, space, in_force, purpose_of(work.under_way, beam_id)))
    probing.learn_from_probe(work, probe, number, slot, space, in_force)
    if path_choice.is_better(bank.paths[number], path_choice.served_rate(bank, work.track)):
        probing.hand_over(work, number)
    return float(_strongest_snr(slot, work.noise[0].power))


@kernel
def _keep_paths(work: Workspace, slot: Reduced, space: SlotSpace, snr: float) -> None:
    """Bring the bank up to date with the track. A digital array also finds the other paths, and may change to one."""
    bank, timing, detection = work.bank, work.timing[0], work.track.detection[0]
    is_digital = work.aperture.layout[0].is_digital
    transitions.pass_time(bank, timing.ticks, is_digital)
    energy = bank.paths[bank.use[0].served].power * timing.dof
    is_given_up = probing.learn_from_track(bank, work.track, work.aperture.sides)
    # Over two angles, a lost track's particles would keep the search from looking for another path.
    if is_given_up and detection.silence > SILENT_SLOTS and work.spans.size == 2 and not is_digital:
        births.recycle(work.births, detection.existence, births.level_number(energy / 2, timing.dof) + 1)
        detection.existence = BIRTH_BESIDE_A_TRACK
    if not (is_digital and slot.rows.live):
        return
    is_due = review.is_due(detection.slots_locked) or (detection.status == LOCKED and heard_paths.is_on_fallback(bank))
    if is_due:
        review.review(work, slot, space)
    if is_due or detection.status != LOCKED:
        heard_paths.learn_from_scan(bank, work.reflections, work.grid, work.aperture, timing.dof)
    most_snr = _strongest_snr(slot, work.noise[0].power)
    number = heard_paths.choose_heard_path(bank, snr, most_snr, timing.dof, timing.ticks)
    if number != bank.use[0].served:
        probing.hand_over(work, number)
        decide_status(work, slot, space, work.aperture.weights, bank.paths[number].power * timing.dof)


@kernel
def _resample(views: Views, work: Workspace) -> None:
    """A sure track needs few particles. So does a digital array without a track, when the grid does the search."""
    track, layout, budget = work.track, work.aperture.layout[0], work.budget[0]
    status, beliefs = track.detection[0].status, track.estimator.beliefs
    if layout.is_digital:
        is_sure = status == LOCKED and max(beliefs[0].core_deg, beliefs[1].core_deg) < SURE_LOBES * layout.lobe_deg
    else:  # a second angle, the phases between channels and a book's sidelobes all need the full number
        is_sure = work.spans.size == layout.num_channels == 1 and not work.aperture.codebook.size
        is_sure = is_sure and not (layout.has_patterns or work.timing[0].has_readings or work.suspicion[0].is_open)
        is_sure = is_sure and track.detection[0].slots_locked > SPARING_SLOTS
        spread_deg = math.sqrt(beliefs[0].core_deg ** 2 + SPARING_TICKS * beliefs[0].step_deg ** 2)
        is_sure = is_sure and nulls_across(work.aperture.sides, (spread_deg, 0.0)) < SPARING_NULLS
    budget.is_small = work.model[0].spares and (is_sure or (layout.is_digital and status == SEARCHING))
    old, new = track.cloud.weight.size, views.budgets[int(budget.is_small)].track.cloud.weight.size
    # A sure track has no births, and its weights change little before the next mode jumps.
    is_resting = budget.is_small and is_sure and old == new and track.cloud.weight[old - 1] == 0
    if not is_resting or _jumps_are_due(work, work.timing[0].ticks):
        resample(views.budgets[0].track.cloud, work.resampler, old, new, work.spans.size, next_uniform(work.state[0]))


@entry
def advance(
    views: Views,
    space: SlotSpace,
    slots: np.ndarray,
    snapshots: float,
    elapsed: np.ndarray,
    headings_deg: np.ndarray,
    in_force: np.ndarray,
    beam_id: int,
    results: np.ndarray,
    weights: np.ndarray,
    masks: np.ndarray,
) -> None:
    """Track through ``slots`` (K, D, C), and write one row of each output for every slot.

    Each is worth so many independent ``snapshots``, and comes ``elapsed`` ticks after the one before.
    It has one of the ``headings_deg`` from 0 to 360, or a negative one if that is unknown.
    ``in_force`` is the beam that the slots were received with. Its ``beam_id`` is -1 if it is none of the
    tracker's. When each slot had the beam that the one before asked for, they are the aperture's own ``weights`` and
    `NEWEST_BEAM`.
    """
    budget, timing = views.budgets[0].budget[0], views.budgets[0].timing[0]
    timing.has_readings = space.is_power
    lag = min(timing.beam_id - beam_id, RATE_HORIZON) if beam_id >= 0 else 0.0
    for k in range(slots.shape[0]):
        result, work, ticks = results[k], views.budgets[int(budget.is_small)], elapsed[k]
        timing.lag += LAG_LEARNING * (lag - timing.lag)
        timing.lead = (1 + timing.lag) * min(ticks, 1.0)
        timing.ticks = max(ticks, 1e-6)

        if headings_deg[k] >= 0 or work.heading[0].is_known:
            _turn(work, headings_deg[k])
        predict(work, ticks)

        slot = reduce(work, space, slots[k], snapshots, in_force)
        result.missed = slot.rows.live == 0
        own_id = timing.beam_id if beam_id == NEWEST_BEAM else beam_id
        snr = 0.0 if result.missed else _take_slot(work, views.probe, slot, space, in_force, own_id)
        result.snr_db = snr_in_db(snr)

        decide_status(work, slot, space, in_force, snr)
        if not work.model[0].is_one_of_several:
            _keep_paths(work, slot, space, snr)
        if headings_deg[k] >= 0:
            is_locked = work.track.detection[0].status == LOCKED
            judge(work.heading[0], work.track.estimator.beliefs[0].angle_deg, is_locked, ticks)
        report(work, result)
        result.heading_deg = headings_deg[k]

        result.probing = next_beam.choose_beam(work)
        response.report_beam(work.aperture, result, weights[k], masks[k])
        _resample(views, work)
