"""The filter's measurement step: from a slot to updated particles, births, noise and multipath."""

import math

import numpy as np

from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import dot, fill, scale_powers
from .. import response
from . import births, sidelobes, weighing
from .control.under_way import CHECK_SIDELOBE
from .detection import AMBIGUOUS, LOCKED
from .digital import reflections
from .heading import jump_scale_of
from .interference import allow_for, whiten
from .level import DIGITAL_LEVEL_STEP, LEVEL_STEP, fade
from .measurement import learning
from .measurement.multipath import signal_weight
from .measurement.power import reduce_reading
from .measurement.result import Measurement, Reduced
from .measurement.samples import has_residual, reduce_samples
from .measurement.space import SlotSpace
from .motion import RATE_HORIZON
from .particle_track import ParticleTrack
from .paths.bank import BLOCKED
from .workspace import Workspace

# Real noise is never white enough to average over more samples than this.
MAX_DOF = 1024.0
# A locked track makes a scan of the grid needless while it leaves less than this share of its own energy over.
LEFT_OVER = 0.5
# The noise was taken too high if its amplitude falls by this factor in one slot.
FLOOR_FALL = 1.3


@kernel
def reduce(work: Workspace, space: SlotSpace, slot: np.ndarray, snapshots: float, in_force: np.ndarray) -> Reduced:
    """A slot (D, C) or a reading, as a few rows."""
    model, noise, gains = work.model[0], work.noise[0], work.aperture.gains
    in_force = in_force[: gains.size]  # the receiver's own weights
    if space.is_power:
        return reduce_reading(space, slot[0, 0], gains, in_force, work.readings[0], noise)
    return reduce_samples(space, slot, snapshots, model, gains, in_force, work.offset[0], noise)


@kernel
def _match(work: Workspace, track: ParticleTrack, slot: Reduced, space: SlotSpace, in_force: np.ndarray) -> float:
    """Match the particles with the slot, and return the most energy that any lobe of theirs explains."""
    response.receive(work.aperture, in_force, slot.rows, space.terms, track.matches)
    if work.model[0].is_one_of_several and work.others.kept[0] < 1:
        allow_for(work.others, work.aperture, in_force, slot.rows, space, track.matches)
    return float(weighing.best_match(track, work.aperture.layout[0], work.spans.size, slot, work.noise[0]))


@kernel
def _holds_more(slot: Reduced, best: float, noise_power: float) -> bool:
    """Whether the slot holds more than the particles and noise explain."""
    by_noise = slot.rows.live + 2 * math.sqrt(slot.rows.live * slot.signal_snapshots)
    return slot.eigenvalue - best > LEFT_OVER * best + by_noise * noise_power / slot.scale


@kernel
def _describe(
    work: Workspace, slot: Reduced, space: SlotSpace, best: float, edge: float, interference: float
) -> tuple[Measurement, float, float]:
    """The likelihood's parameters, the factor from an energy to units of the noise, and the share that counts."""
    layout, noise, timing = work.aperture.layout[0], work.noise[0], work.timing[0]
    per_noise = weighing.per_noise_of(slot, noise, timing.dof, space.is_power)
    eigenvalue = weighing.strongest_energy(slot, best) * per_noise
    counted = weighing.counted_share(eigenvalue, timing.dof, interference)
    best *= per_noise
    temperatures = learning.temperatures(
        work.multipath, layout, work.model[0], work.heading[0], timing, space, slot.rows.live, eigenvalue, best
    )
    return weighing.describe(slot, layout, noise, timing.dof, edge, best, counted, temperatures), per_noise, counted


@kernel
def _to_units(work: Workspace, matches: response.Matches, factor: float) -> None:
    scale_powers(matches.explained, factor)
    if reflections.are_known(work.reflections):
        reflections.discount(work.reflections, work.grid, matches.angles_deg, matches.explained, work.timing[0].dof)


@kernel
def _hear_check(work: Workspace, measurement: Measurement) -> None:
    """A probe for the track's main lobe tells of all directions, through its sidelobes."""
    layout, unit = work.aperture.layout[0], measurement.level_scale**2
    leaked = weighing.leaked_power(work.track, measurement.edge) * unit
    most = work.track.detection[0].mean_power * unit * layout.sidelobe_gain
    expected = sidelobes.note_check(work.suspicion[0], leaked, max(measurement.best - measurement.dof, 0.0), most)
    births.weigh_sidelobes(work.births, work.grid, measurement, layout.error_gain, expected)


@kernel
def _give_birth(work: Workspace, measurement: Measurement, tracked: float) -> None:
    """``tracked`` is as for `births.give_birth`."""
    detection, path, dof = work.track.detection[0], work.bank.paths[work.bank.use[0].served], measurement.dof
    is_lost = path.state == BLOCKED and not (measurement.is_digital or detection.is_doubted)
    levels_lost = is_lost * (births.level_number(path.power * dof, dof) + 1)
    births.arrive(work.births, detection.existence * detection.visible, levels_lost, work.timing[0].ticks)
    step_deg = work.model[0].step_deg * math.sqrt(jump_scale_of(work.heading[0]))
    births.give_birth(
        work.births, work.grid, measurement, work.track.cloud, work.state[0], step_deg, detection.existence, tracked
    )


@kernel
def observe_probe(
    work: Workspace, probe: ParticleTrack, slot: Reduced, space: SlotSpace, in_force: np.ndarray, interference: float
) -> None:
    """`observe` for another path. The ``interference`` of the one in use counts as noise, and no more is learnt."""
    best = _match(work, probe, slot, space, in_force)
    edge = weighing.main_lobe_edge(work.aperture, in_force)
    measurement, per_noise, counted = _describe(work, slot, space, best, edge, interference)
    _to_units(work, probe.matches, per_noise * counted)
    weighing.weigh(probe, work.spans, measurement, per_noise * counted)


@kernel
def observe(work: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, purpose: int) -> float:
    """Take in a slot that was not missed, and return its SNR through the best beam. That beam had this ``purpose``."""
    track, layout, model, noise = work.track, work.aperture.layout[0], work.model[0], work.noise[0]
    cloud, detection, timing = track.cloud, track.detection[0], work.timing[0]
    timing.dof = dof = min(slot.signal_snapshots, MAX_DOF)
    timing.lacks_floor = model.noise_power == 0 and not has_residual(slot)

    whiten(work.others, slot.rows)
    best = _match(work, track, slot, space, in_force)
    is_check = purpose == CHECK_SIDELOBE and work.suspicion[0].is_open
    scans = not model.is_one_of_several and (
        detection.status != LOCKED or is_check or _holds_more(slot, best, noise.power)
    )
    if scans:
        response.receive(work.aperture, in_force, slot.rows, space.terms, work.grid.matches)
        best = max(best, largest(work.grid.matches.explained))
    edge = weighing.main_lobe_edge(work.aperture, in_force)
    rescale = learning.learn_noise(noise, work.readings[0], model, track, slot, best, edge)
    if rescale > FLOOR_FALL:  # the beams so far were deafer than they seemed, so they have ruled nothing out
        births.forget_coverage(work.births)
        detection.slots_detected *= layout.is_digital or work.suspicion[0].is_trusted
    level_step = DIGITAL_LEVEL_STEP**2 if layout.is_digital else LEVEL_STEP**2 * min(timing.ticks, RATE_HORIZON)
    fade(cloud, rescale, detection.mean_power, level_step, dof)
    if noise.dof == 0:
        return 0.0

    measurement, per_noise, counted = _describe(work, slot, space, best, edge, 0.0)
    if layout.is_digital and not model.is_one_of_several:
        heard = max(slot.eigenvalue, best) * per_noise / dof - 1
        reflections.age(work.reflections, timing.ticks * (detection.status != LOCKED), heard)
        track_deg = track.estimator.beliefs[0].angle_deg, track.estimator.beliefs[1].angle_deg
        reflections.set_discount(work.reflections, work.grid, track_deg, detection.mean_power, dof, dof * counted)
    has_rivals = scans and layout.is_digital and detection.status >= AMBIGUOUS
    if not has_rivals:
        fill(work.births.waiting, 0.0)
    if scans:
        _to_units(work, work.grid.matches, per_noise * counted)
        if is_check:
            _hear_check(work, measurement)
        _give_birth(work, measurement, dot(track.matches.explained, cloud.weight) * per_noise * counted * has_rivals)
        best = max(best, _match(work, track, slot, space, in_force))
    _to_units(work, track.matches, per_noise * counted)
    weighing.weigh(track, work.spans, measurement, per_noise * counted)

    explained = dot(track.matches.explained, cloud.weight) / counted
    tracked = explained + dot(track.peaks.rise, cloud.weight) / counted
    eigenvalue = weighing.strongest_energy(slot, best) * per_noise
    weight = detection.existence * detection.visible * signal_weight(eigenvalue, slot.rows.live, dof)
    learning.learn_residual(
        work.multipath, slot, noise, timing, per_noise, eigenvalue, best * per_noise, tracked, weight
    )
    if layout.is_digital and not model.is_one_of_several:
        learning.learn_changes(work.multipath, space, timing, slot.rows.live, eigenvalue, weight)
    return explained / per_noise * slot.scale / noise.power - slot.signal_snapshots
