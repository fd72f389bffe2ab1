"""What the bank learns: from the track, from a probe, and from a digital array's scan."""

import math

import numpy as np
from numpy import float32 as f32

from ....numerics.elementary import exp, log, turn_deg
from ....numerics.jit import kernel
from ....numerics.randomness import fill_normal_pair, next_key, next_uniform
from ....numerics.summary import largest
from ....numerics.vectors import dot, fill
from ... import response
from ...motion import reflect
from ..detection import AMBIGUOUS, LOCKED, TENTATIVE
from ..digital.reflections import take_peak
from ..estimate import summarise
from ..level import mean_level
from ..measurement.result import Reduced
from ..measurement.space import SlotSpace
from ..motion import start_track
from ..observe import active_share, leaked_power, observe_probe
from ..workspace import Workspace
from .bank import NUM_PATHS, Path, find, is_at, make_room, note_move, nulls_across, place, spreads_of

# A path with under this share of its clear power counts as blocked.
DIM = 0.25
# The clear power is a mean over so many slots; and in a shadow, over so many.
CLEAR_SLOTS, SHADOW_SLOTS = 50.0, 1000.0
# A track that is far from its path is on another one after so many locked slots, if its spread is by then under so
# many distances to the first null.
SETTLING_SLOTS, SHARP_NULLS = 4, 0.4
# One that has been lost for so many ticks no longer stands for its path.
LOST_TICKS = 25.0
# Between two probes a path's amplitude may change by so many nepers.
POWER_SPREAD = 0.25
# A blocked path still has up to this share of its power, which a probe must not take for its return.
SHADOW = 0.02
# Before a probe, no path is clear with more than this probability.
MOST_VISIBLE = 0.7
# A path is dropped once its existence is less probable than this.
LEAST_EXISTENCE = 0.2


@kernel
def draw_particles(work: Workspace, path: Path) -> None:
    """Start a track from what is known of a path."""
    cloud, normals, random, detection = work.cloud, work.motion.normals, work.state[0], work.detection[0]
    angles_deg, spreads_deg, level = (path.aoa_deg, path.elevation_deg), spreads_of(path), f32(math.sqrt(path.power))
    fill_normal_pair(next_key(random), normals[0], normals[1])
    for k in range(2):
        axis, spread_deg = cloud.axes[k], f32(spreads_deg[k] * (k < work.spans.size))
        for i in range(axis.angle_deg.size):
            axis.angle_deg[i], axis.variance[i] = f32(angles_deg[k]) + spread_deg * normals[k][i], 0.0
        if k < work.spans.size and not work.spans[k].wraps:
            reflect(axis.angle_deg, axis.rate_deg, work.spans[k].low_deg, work.spans[k].high_deg)
    fill_normal_pair(next_key(random), normals[0], normals[1])
    for i in range(cloud.weight.size):
        start_track(cloud, i, path.step_deg, next_uniform(random))
        cloud.level[i] = level * exp(f32(path.power_spread) * normals[0][i])
        cloud.level_variance[i] = (f32(POWER_SPREAD / 2) * cloud.level[i]) ** 2
    fill(cloud.visible, path.visible)
    fill(cloud.weight, 1 / cloud.weight.size)
    detection.existence, detection.visible = min(path.existence, 1 - 1e-9), path.visible


@kernel
def hand_over(work: Workspace, number: int) -> None:
    """Put the link on another path. One that was never in use may still be a sidelobe, and is checked for that."""
    path, detection = work.bank.paths[number], work.detection[0]
    schedule, old = work.bank.schedule[0], work.bank.paths[work.bank.schedule[0].served]
    old.visible *= old.power < path.power  # a weaker path is better only if this one is in a shadow
    schedule.served, schedule.settling, path.regret, detection.slots_locked = number, SETTLING_SLOTS, 0.0, 0
    draw_particles(work, path)
    detection.status, detection.doubt = AMBIGUOUS if path.slots_served else TENTATIVE, 0.0
    detection.mean_power, detection.slots_detected = path.power, min(path.slots_served, 1.0)
    work.reflections.memory[0].scans = 0.0


@kernel
def _absorb_twin(work: Workspace, number: int) -> None:
    """Drop another path that may lie in this one's place, and has about its power. The aperture must face it."""
    bank, path = work.bank, work.bank.paths[number]
    twin = find(bank, work.aperture, (path.aoa_deg, path.elevation_deg), 0.0, number)
    if twin >= 0 and twin != bank.schedule[0].served and 0.5 < bank.paths[twin].power / path.power < 2:
        is_proven = number == bank.schedule[0].served and path.slots_served > LOST_TICKS
        bank.paths[twin].existence *= bank.paths[twin].blocked > 0 and not is_proven


@kernel
def learn_from_track(work: Workspace) -> None:
    """Keep the path in use up to date. If the particles have gone to another one, the old one stays in the bank."""
    bank, schedule, detection, beliefs = work.bank, work.bank.schedule[0], work.detection[0], work.estimator.beliefs
    path, angles_deg = bank.paths[schedule.served], (beliefs[0].angle_deg, beliefs[1].angle_deg)
    schedule.settling = max(schedule.settling - 1, 0)
    if detection.status != LOCKED and schedule.settling:
        return
    if detection.status != LOCKED:
        path.visible = 0.0 if detection.status != AMBIGUOUS or detection.doubt == 0 else path.visible
        if (
            path.existence and path.blocked > LOST_TICKS and not path.visible
        ):  # probes take over the watch for its return
            schedule.served = make_room(bank)
            bank.paths[schedule.served].power = DIM * path.power
        return
    spreads_deg, power = (beliefs[0].core_deg, beliefs[1].core_deg), mean_level(work.cloud) ** 2
    moved_deg = math.sqrt(min(path.unseen, LOST_TICKS)) * path.step_deg
    if not is_at(
        path,
        work.aperture,
        angles_deg,
        (math.hypot(path.aoa_std_deg, moved_deg), math.hypot(path.elevation_std_deg, moved_deg)),
    ):
        is_sharp = nulls_across(work.aperture, spreads_deg) < SHARP_NULLS
        if detection.slots_locked < (SETTLING_SLOTS if is_sharp else LOST_TICKS):
            path.visible = 0.0
            return
        found = find(bank, work.aperture, angles_deg, 0.0, schedule.served)
        is_known = found >= 0 and (bank.paths[found].blocked == 0 or power > 0.5 * bank.paths[found].power)
        path.visible *= path.power < power
        # A stronger path that was held so briefly was an error of the track, and no probe could ever rule it out.
        path.existence *= path.power < power or path.slots_served > LOST_TICKS
        schedule.served = found if is_known else make_room(bank)
        path = bank.paths[schedule.served]
        place(path, angles_deg, spreads_deg)
    is_clear = power > DIM * path.power or path.slots_served < LOST_TICKS  # a new track's level may be far off
    path.slots_served += 1
    slots = min(path.slots_served, CLEAR_SLOTS) if is_clear else SHADOW_SLOTS
    path.power = power * ((path.power or power) / power) ** (1 - 1 / slots)
    path.step_deg += (beliefs[0].step_deg - path.step_deg) / min(path.slots_served, CLEAR_SLOTS)
    path.existence, path.visible, path.power_spread, path.regret = 1.0, 1.0 if is_clear else 0.0, POWER_SPREAD, 0.0
    path.blocked *= not is_clear
    # A level that falls looks like a target that leaves the beam. The particles then spread, but the path stays.
    path.usual_deg += (max(spreads_deg) - path.usual_deg) / min(path.slots_served, CLEAR_SLOTS)
    if is_clear and max(spreads_deg) <= 2 * path.usual_deg:
        if detection.slots_locked > LOST_TICKS and path.unseen < CLEAR_SLOTS:
            note_move(bank, turn_deg(angles_deg[0], path.aoa_deg), angles_deg[1] - path.elevation_deg)
            _absorb_twin(work, schedule.served)
        place(path, angles_deg, spreads_deg)


@kernel
def learn_from_probe(
    work: Workspace, probe: Workspace, number: int, slot: Reduced, space: SlotSpace, in_force: np.ndarray
) -> None:
    """Take a path through one step of the filter, with the ``probe``'s particles, and keep their mean and spread."""
    bank, path, cloud, beliefs = work.bank, work.bank.paths[number], probe.cloud, probe.estimator.beliefs
    if path.existence == 0:
        return
    shadow = SHADOW * path.power * active_share(in_force) * (path.blocked > 0)
    others = leaked_power(work, slot, space, in_force) + shadow
    path.visible = min(path.visible, MOST_VISIBLE)
    draw_particles(probe, path)
    observe_probe(probe, slot, space, in_force, others)
    found = probe.detection[0]
    # A probe that cannot tell whether a blocked path is back counts as a miss, or it would be repeated for ever.
    is_missed = path.blocked > 0 and found.visible < 1.2 * path.visible
    path.existence, path.visible = found.existence, min(found.visible, path.visible / 2) if is_missed else found.visible
    path.existence *= path.existence > LEAST_EXISTENCE
    if path.visible < 0.5:
        return
    for k in range(work.spans.size):
        summarise(probe.estimator, cloud, k, work.spans[k])
    angles_deg = beliefs[0].angle_deg, beliefs[1].angle_deg if work.spans.size == 2 else path.elevation_deg
    place(path, angles_deg, (beliefs[0].std_deg, beliefs[1].std_deg))
    nepers = probe.motion.normals[0]
    for i in range(nepers.size):
        nepers[i] = log(cloud.level[i] + f32(1e-9))
    mean, variance = dot(nepers, cloud.weight), 0.0
    for i in range(nepers.size):
        variance += cloud.weight[i] * (nepers[i] - mean) ** 2
    path.power, path.power_spread, path.blocked = math.exp(2 * mean), max(math.sqrt(variance), POWER_SPREAD), 0.0
    response.face(work.aperture, angles_deg)
    served = bank.paths[bank.schedule[0].served]
    if served.visible > 0.5 and is_at(served, work.aperture, angles_deg, spreads_of(served)):
        path.existence = 0.0
    elif path.existence > 0.5:
        _absorb_twin(work, number)


@kernel
def learn_from_scan(work: Workspace) -> None:
    """A digital array hears all paths in every slot. They are the peaks of the power that the track leaves."""
    bank, reflections, served = work.bank, work.reflections, work.bank.schedule[0].served
    for j in range(NUM_PATHS):
        bank.paths[j].visible *= j == served
        bank.paths[j].existence *= j == served or bank.paths[j].slots_served > 0 or bank.paths[j].regret > 0
    scans, own = reflections.memory[0].scans, bank.paths[served]
    least = max(6 / math.sqrt(scans * work.control.timing[0].dof + 1e-9), SHADOW * own.power)
    if largest(reflections.power) < least:
        return
    for cell in range(reflections.power.size):
        reflections.discount[cell] = reflections.power[cell]
    take_peak(reflections.discount, work.grid, own.aoa_deg, own.elevation_deg)
    for _ in range(NUM_PATHS - 1):
        power, cell = np.float64(largest(reflections.discount)), 0
        if power < least:
            return
        for g in range(reflections.discount.size):
            cell = g if reflections.discount[g] > reflections.discount[cell] else cell
        aoas_deg, elevations_deg = work.grid.matches.angles_deg
        angles_deg = take_peak(
            reflections.discount, work.grid, np.float64(aoas_deg[cell]), np.float64(elevations_deg[cell])
        )
        least = max(least, 3 * SHADOW * power)  # over its sidelobes
        response.face(work.aperture, angles_deg)
        found = find(bank, work.aperture, angles_deg, 0.0, served)
        if found < 0:
            found = make_room(bank)
        path = bank.paths[found]
        path.existence, path.visible, path.blocked, path.power, path.power_spread = 1.0, 1.0, 0.0, power, POWER_SPREAD
        place(path, angles_deg, (work.grid.rulers[0].pitch_deg / 3, work.grid.rulers[1].pitch_deg / 3))
