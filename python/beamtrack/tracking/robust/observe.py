"""The filter's measurement step: from a slot to updated particles, births, noise and multipath."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import dot, fill, scale, scale_powers
from .. import noise as noise_estimator
from .. import response
from . import births
from .control.sectors import PATTERN_ERROR
from .detection import AMBIGUOUS, LOCKED, update_existence
from .digital import reflections
from .digital.peaks import find_peaks
from .heading import calm_of
from .interference import allow_for, whiten
from .level import DIGITAL_LEVEL_STEP, LEVEL_STEP, fade, weakest_energy
from .likelihood import LEAK
from .measurement import multipath
from .measurement.power import observe_floor, reduce_reading
from .measurement.result import Measurement, Reduced
from .measurement.samples import has_residual, observe_residual, reduce_samples
from .measurement.space import SlotSpace
from .motion import RATE_HORIZON
from .update import update
from .workspace import Workspace

# Real noise is never white enough to average over more samples than this.
MAX_DOF = 1024.0
# No array's response is known well enough to tell directions apart at a higher SNR than this, plus 50 for each sample.
MOST_SNR = 2000.0
# The likelihood has Student's tail with so many degrees of freedom, plus one for each channel.
TAIL_DOF = 20.0
# A beam's pattern is relied on down to this share of its peak, which is above every sidelobe.
MAIN_LOBE = 0.1
# A slot is taken for the noise floor only while its beam hears the track with less than this probability.
MOST_HEARD = 0.15
# The power that the track leaks into a probe of another path may be this many times what its model says.
LEAK_MARGIN = 3.0
# The floor under readings of power differs by this share from beam to beam.
FLOOR_RIPPLE = 0.05


@kernel
def reduce(work: Workspace, space: SlotSpace, slot: np.ndarray, snapshots: float, in_force: np.ndarray) -> Reduced:
    """A slot (D, C) or a reading, as a few rows."""
    model, noise, gains = work.model[0], work.noise[0], work.aperture.gains
    if space.is_power:
        return reduce_reading(space, slot[0, 0], gains, in_force, work.readings[0], noise)
    return reduce_samples(space, slot, snapshots, model, gains, in_force, work.offset[0], noise)


@kernel
def _match(work: Workspace, slot: Reduced, in_force: np.ndarray, terms: np.ndarray) -> float:
    """Match the particles with the slot, and return the most energy that any lobe of theirs explains."""
    others, matches, rise = work.others, work.matches, work.peaks.rise
    whiten(others, slot.rows)
    response.receive(work.aperture, in_force, slot.rows, terms, matches)
    if others.kept.size and others.kept[0] < 1:
        allow_for(others, work.aperture, in_force, slot.rows, terms, matches)
    power = work.noise[0].power / slot.scale
    floor, least = min(power * slot.signal_snapshots, 1.0), min(power * weakest_energy(slot.signal_snapshots), 1.0)
    find_peaks(matches, work.spans.size, work.aperture.layout[0].lobe_deg, floor, least + 1e-9, work.peaks)
    most, best = f32(max(slot.eigenvalue, largest(matches.explained))), f32(0)
    for i in range(rise.size):
        rise[i] = min(rise[i], most - matches.explained[i])
    for i in range(rise.size):
        best = max(best, matches.explained[i] + rise[i])
    return float(best)


@kernel
def _may_be_elsewhere(work: Workspace, slot: Reduced, best: float) -> bool:
    """Whether the grid needs a scan: without a lock, or if the slot holds more than the track and noise explain."""
    if work.grid.distances.size == 0 or work.detection[0].status != LOCKED:
        return work.grid.distances.size > 0
    by_noise = slot.rows.live + 2 * math.sqrt(slot.rows.live * slot.signal_snapshots)
    return slot.eigenvalue - best > 0.5 * best + by_noise * work.noise[0].power / slot.scale


@kernel
def active_share(weights: np.ndarray) -> float:
    """Of the elements."""
    active = 0
    for weight in weights:
        active += weight != 0
    return active / weights.size


@kernel
def _main_lobe_edge(work: Workspace, weights: np.ndarray) -> float:
    return float(work.aperture.layout[0].pattern_edge or math.sqrt(MAIN_LOBE * active_share(weights)))


@kernel
def _observe_noise(work: Workspace, slot: Reduced, best: float, edge: float) -> float:
    """Update the noise, and return the factor that brings the levels to it."""
    noise, cloud, beam, timing = work.noise[0], work.cloud, work.matches.beam, work.control.timing[0]
    before, dof_before = noise.power, noise.dof
    timing.lacks_floor = work.model[0].noise_power == 0 and not has_residual(slot)
    if timing.lacks_floor:
        heard = 0.0  # the probability that the beam hears the track
        for i in range(beam.size):
            energy = slot.snapshots * (beam[i] * cloud.level[i]) ** 2
            heard += cloud.weight[i] * cloud.visible[i] * (beam[i] > edge or energy > weakest_energy(slot.snapshots))
        observe_floor(noise, work.readings[0], slot, heard * work.detection[0].existence > MOST_HEARD)
    elif work.model[0].noise_power == 0:
        observe_residual(noise, slot, best)
    else:
        noise_estimator.set_known(noise, work.model[0].noise_power)
    # After a step of the receiver's gain, the signal has stepped with the noise. A floor steps when it was wrong.
    is_step = noise.dof < min(dof_before, noise_estimator.MEMORY_DOF) and not timing.lacks_floor
    return 1.0 if is_step or dof_before == 0 else math.sqrt(before / noise.power)


@kernel
def _to_units(work: Workspace, matches: response.Matches, factor: float, dof: float) -> None:
    scale_powers(matches.explained, factor)
    if work.reflections.memory[0].scans > 0.01:
        reflections.discount(work.reflections, work.grid, matches.angles_deg, matches.explained, dof)


@kernel
def _temperatures(
    work: Workspace, slot: Reduced, space: SlotSpace, eigenvalue: float, best: float
) -> tuple[float, float]:
    """By which multipath weakens the slot's evidence about distant directions, and about the target's motion."""
    timing, layout, live = work.control.timing[0], work.aperture.layout[0], slot.rows.live
    calm, lasts, news = calm_of(work.heading[0]), 0.0, 0.0
    # Framed slots may lie far apart in time or frequency, so their multipath is not assumed to last.
    if layout.lobe_deg > 0 and (work.model[0].is_stream or calm < 1):
        lasts = multipath.MEMORY / timing.ticks
        news = multipath.novelty(work.multipath, space.vectors[0], timing.ticks)
    distant, following = multipath.temperatures(work.multipath, eigenvalue, best, live, timing.dof, lasts, news)
    crowding = max((live - 1) / max(layout.independent - 1, 1.0), 1.0)  # close elements hear the same multipath
    return 1 + crowding * distant, 1 + crowding * following / math.sqrt(calm)


@kernel
def _describe(
    work: Workspace, slot: Reduced, space: SlotSpace, best: float, edge: float, interference: float
) -> tuple[Measurement, float, float]:
    """The likelihood's parameters, the factor from an energy to units of the noise, and the share that counts."""
    noise, live, dof, is_digital = work.noise[0], slot.rows.live, work.control.timing[0].dof, edge == 0
    # Noise that is taken too low looks like a signal, so it is taken a standard deviation above its estimate.
    noise_power = noise.power * (1 + 1 / math.sqrt(noise.dof) + space.is_power * FLOOR_RIPPLE)
    per_noise = slot.scale / noise_power * dof / slot.signal_snapshots
    eigenvalue = max(slot.eigenvalue, best, 1e-20) * per_noise
    limit = min((MOST_SNR + 50 * dof) / eigenvalue, 1 / (1 + interference))
    temperature, following = _temperatures(work, slot, space, eigenvalue, best * per_noise)
    measurement = Measurement(
        dof,
        1 / (1 / (TAIL_DOF + live) + 1 / noise.dof),
        math.sqrt(limit * dof),
        edge,
        best * per_noise * limit,
        max(temperature * limit, 1.0),
        is_digital / (following * limit),
        slot.fading + PATTERN_ERROR**2 * (len(work.aperture.patterns) > 0),
    )
    return measurement, per_noise, limit


@kernel
def _update(work: Workspace, measurement: Measurement, factor: float) -> None:
    """Update the particles and the existence. The ``factor`` brings the matches to the measurement's units."""
    _to_units(work, work.matches, factor, measurement.dof)
    scale(work.peaks.rise, factor)
    for k in range(work.spans.size):
        scale(work.peaks.curvatures[k], factor)
    ratio = update(work.cloud, work.matches, work.peaks, measurement, work.spans, work.update, work.motion)
    update_existence(work.detection[0], ratio)
    work.detection[0].visible = dot(work.cloud.visible, work.cloud.weight)


@kernel
def leaked_power(work: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray) -> float:
    """The most power that the track may add to a slot whose beam is meant for another path, in units of the noise."""
    cloud, beam, power = work.cloud, work.matches.beam, 0.0
    response.receive(work.aperture, in_force, slot.rows, space.terms, work.matches)
    leak = LEAK * _main_lobe_edge(work, in_force) ** 2
    for i in range(beam.size):
        power += cloud.weight[i] * cloud.visible[i] * cloud.level[i] ** 2 * (beam[i] ** 2 + leak)
    return LEAK_MARGIN * power * (work.detection[0].status == LOCKED)


@kernel
def observe_probe(probe: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, interference: float) -> None:
    """`observe` for another path. The ``interference`` of the one in use counts as noise, and no more is learnt."""
    best = _match(probe, slot, in_force, space.terms)
    measurement, per_noise, limit = _describe(probe, slot, space, best, _main_lobe_edge(probe, in_force), interference)
    _update(probe, measurement, per_noise * limit)


@kernel
def observe(work: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, ticks: float) -> float:
    """Take in a slot that was not missed, and return its SNR through the best beam."""
    cloud, noise, detection = work.cloud, work.noise[0], work.detection[0]
    is_digital, dof = slot.rows.scales.size == in_force.size, min(slot.signal_snapshots, MAX_DOF)
    best = _match(work, slot, in_force, space.terms)
    scans = _may_be_elsewhere(work, slot, best)
    if scans:
        response.receive(work.aperture, in_force, slot.rows, space.terms, work.grid.matches)
        best = max(best, largest(work.grid.matches.explained))
    edge = 0.0 if is_digital else _main_lobe_edge(work, in_force)
    level_step = DIGITAL_LEVEL_STEP**2 if is_digital else LEVEL_STEP**2 * min(ticks, RATE_HORIZON)
    fade(cloud, _observe_noise(work, slot, best, edge), detection.mean_power, level_step, dof)
    work.control.timing[0].dof = dof
    if noise.dof == 0:
        return 0.0

    measurement, per_noise, limit = _describe(work, slot, space, best, edge, 0.0)
    if is_digital and work.grid.distances.size:
        heard = max(slot.eigenvalue, best) * per_noise / dof - 1
        reflections.age(work.reflections, ticks * (detection.status != LOCKED), heard)
        beliefs = work.estimator.beliefs
        reflections.set_discount(
            work.reflections,
            work.grid,
            (beliefs[0].angle_deg, beliefs[1].angle_deg),
            detection.mean_power,
            dof,
            dof * limit,
        )
    has_rivals = scans and is_digital and detection.status >= AMBIGUOUS
    if not has_rivals:
        fill(work.births.waiting, 0.0)
    if scans:
        _to_units(work, work.grid.matches, per_noise * limit, dof)
        path = work.bank.paths[work.bank.schedule[0].served]
        is_lost = path.existence > 0 and path.blocked > 0 and not (is_digital or detection.doubt > 0)
        levels_lost = is_lost * (births.level_number(path.power * dof, dof) + 1)
        births.arrive(work.births, detection.existence * detection.visible, levels_lost, ticks)
        step_deg = work.model[0].step_deg * math.sqrt(calm_of(work.heading[0]))
        tracked = dot(work.matches.explained, cloud.weight) * per_noise * limit * has_rivals
        births.give_birth(
            work.births, work.grid, measurement, cloud, work.state[0], step_deg, detection.existence, tracked
        )
        best = max(best, _match(work, slot, in_force, space.terms))
    _update(work, measurement, per_noise * limit)
    explained = dot(work.matches.explained, cloud.weight) / limit
    _learn_multipath(
        work, slot, space, per_noise, best, explained + dot(work.peaks.rise, cloud.weight) / limit, dof, ticks
    )
    return explained / per_noise * slot.scale / noise.power - slot.signal_snapshots


@kernel
def _learn_multipath(
    work: Workspace,
    slot: Reduced,
    space: SlotSpace,
    per_noise: float,
    best: float,
    tracked: float,
    dof: float,
    ticks: float,
) -> None:
    """``tracked`` is the energy that the track explains, in units of the noise."""
    live, detection, eigenvalue = slot.rows.live, work.detection[0], max(slot.eigenvalue, best, 1e-20) * per_noise
    weight = detection.existence * detection.visible * multipath.signal_weight(eigenvalue, live, dof)
    diffuse = unexplained = 0.0
    if live > 1:  # one channel fits any wave
        diffuse = (multipath.diffuse_power(eigenvalue, best * per_noise, live, dof) - 1) * (live - 1) / eigenvalue
        total = slot.rows.energy * per_noise
        quietest = min(slot.quietest, work.noise[0].power / slot.scale) * slot.signal_snapshots * per_noise
        signal = max(total - live * quietest, eigenvalue - quietest, 1e-6)
        unexplained = (total - tracked - (live - 1) * quietest) / signal
    multipath.learn_residual(work.multipath, weight, diffuse, unexplained, ticks)
    if work.aperture.layout[0].lobe_deg > 0 and work.others.kept.size == 0 and weight > 0.25:
        by_noise = (live - 1) * eigenvalue / (eigenvalue - dof - live + 1) ** 2
        multipath.learn_changes(work.multipath, space.vectors[0], space.channel_scale, by_noise, ticks)
