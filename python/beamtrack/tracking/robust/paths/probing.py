"""From the particles to the bank and back: the track, a probe of another path, and a handover."""

import math

import numpy as np
from numpy import float32 as f32

from ....numerics.elementary import exp, log
from ....numerics.jit import kernel
from ....numerics.randomness import Counter, fill_normal_pair, next_key, next_uniform
from ....numerics.vectors import dot, fill
from ... import response
from ...motion import reflect
from .. import sidelobes
from ..detection import AMBIGUOUS, LOCKED, TENTATIVE
from ..estimate import summarise
from ..level import mean_level
from ..measurement.result import Reduced
from ..measurement.space import SlotSpace
from ..motion import start_track
from ..observe import observe_probe
from ..particle_track import ParticleTrack
from ..weighing import leaked_power, main_lobe_edge
from ..workspace import Workspace
from . import transitions
from .bank import BLOCKED, FREE, Bank, KnownPath, is_at, nulls_across, spreads_of
from .transitions import POWER_SPREAD, Sighting

# A blocked path still has up to this share of its power, which a probe must not take for its return.
SHADOW = 0.02
# Before a probe, no path is clear with more than this probability.
MOST_VISIBLE = 0.7

# After a handover, a track gets so many more slots to settle for each distance to the first null in its spread.
NARROWING_SLOTS = 4.0


@kernel
def _draw_particles(track: ParticleTrack, path: KnownPath, spans: np.ndarray, random: Counter) -> None:
    """Start a track from what is known of a path."""
    cloud, normals = track.cloud, track.motion.normals
    angles_deg, spreads_deg = (path.aoa_deg, path.second_deg), spreads_of(path)
    fill_normal_pair(next_key(random), normals[0], normals[1])
    for k in range(2):
        axis, spread_deg = cloud.axes[k], f32(spreads_deg[k] * (k < spans.size))
        for i in range(axis.angle_deg.size):
            axis.angle_deg[i], axis.variance[i] = f32(angles_deg[k]) + spread_deg * normals[k][i], 0.0
        if k < spans.size and not spans[k].wraps:
            reflect(axis.angle_deg, axis.rate_deg, spans[k].low_deg, spans[k].high_deg)
    fill_normal_pair(next_key(random), normals[0], normals[1])
    level = f32(math.sqrt(path.power))
    for i in range(cloud.weight.size):
        start_track(cloud, i, path.step_deg, next_uniform(random))
        cloud.level[i] = level * exp(f32(path.power_spread) * normals[0][i])
        cloud.level_variance[i] = (f32(POWER_SPREAD / 2) * cloud.level[i]) ** 2
    fill(cloud.visible, path.visible)
    fill(cloud.weight, 1 / cloud.weight.size)
    track.detection[0].existence = min(path.existence, 1 - 1e-9)
    track.detection[0].visible = path.visible


@kernel
def hand_over(work: Workspace, number: int) -> None:
    """Put the link on another path. One that was never in use may still be a sidelobe, and is checked for that."""
    path, detection = work.bank.paths[number], work.track.detection[0]
    transitions.hand_over(work.bank, number)
    response.face(work.aperture, (path.aoa_deg, path.second_deg))
    work.bank.use[0].settling += int(NARROWING_SLOTS * min(nulls_across(work.aperture.sides, spreads_of(path)), 4.0))
    _draw_particles(work.track, path, work.spans, work.state[0])
    detection.status = AMBIGUOUS if path.slots_served else TENTATIVE
    detection.slots_locked = detection.silence = 0
    suspicion = work.suspicion[0]
    sidelobes.dismiss(suspicion, detection)
    suspicion.aoa_deg, suspicion.second_deg = path.aoa_deg, path.second_deg
    detection.mean_power = detection.past_power = path.power
    detection.slots_detected = min(path.slots_served, 1.0)
    work.reflections.memory[0].scans = 0.0


@kernel
def learn_from_track(bank: Bank, track: ParticleTrack, sides: np.ndarray) -> bool:
    """Keep the path in use up to date, and tell whether it has just been given up."""
    use, detection, beliefs = bank.use[0], track.detection[0], track.estimator.beliefs
    use.settling = max(use.settling - 1, 0)
    if detection.status == LOCKED:
        angles_deg = beliefs[0].angle_deg, beliefs[1].angle_deg
        spreads_deg = beliefs[0].core_deg, beliefs[1].core_deg
        seen = Sighting(angles_deg, spreads_deg, mean_level(track.cloud) ** 2, POWER_SPREAD)
        transitions.follow_track(bank, sides, seen, beliefs[0].step_deg, detection.slots_locked)
        return False
    return not use.settling and transitions.lose_track(bank, detection.status == AMBIGUOUS and detection.is_doubted)


@kernel
def _sighting_of(probe: ParticleTrack, spans: np.ndarray, second_deg: float) -> Sighting:
    """The particles' means and spreads. The second angle is the given one, unless it is tracked."""
    cloud, beliefs, nepers = probe.cloud, probe.estimator.beliefs, probe.log_levels
    for k in range(spans.size):
        summarise(probe.estimator, cloud, k, spans[k])
    for i in range(nepers.size):
        nepers[i] = log(cloud.level[i] + f32(1e-9))
    mean, variance = dot(nepers, cloud.weight), 0.0
    for i in range(nepers.size):
        variance += cloud.weight[i] * (nepers[i] - mean) ** 2
    angles_deg = beliefs[0].angle_deg, beliefs[1].angle_deg if spans.size == 2 else second_deg
    spreads_deg = beliefs[0].std_deg, beliefs[1].std_deg
    return Sighting(angles_deg, spreads_deg, 1.0 * math.exp(2 * mean), max(math.sqrt(variance), POWER_SPREAD))


@kernel
def learn_from_probe(
    work: Workspace, probe: ParticleTrack, number: int, slot: Reduced, space: SlotSpace, in_force: np.ndarray
) -> None:
    """Take a path through one step of the filter, with the ``probe``'s particles, and keep their mean and spread."""
    bank, path, aperture = work.bank, work.bank.paths[number], work.aperture
    if path.state == FREE:
        return
    response.receive(aperture, in_force, slot.rows, space.terms, work.track.matches)
    shadow = SHADOW * path.power * response.peak_gain(aperture, in_force) * (path.state == BLOCKED)
    leaked = leaked_power(work.track, main_lobe_edge(aperture, in_force))
    interference = leaked * (work.track.detection[0].status == LOCKED) + shadow
    path.visible = min(path.visible, MOST_VISIBLE)
    _draw_particles(probe, path, work.spans, work.state[0])
    observe_probe(work, probe, slot, space, in_force, interference)
    if not transitions.take_probe(path, probe.detection[0].existence, probe.detection[0].visible):
        return
    seen = _sighting_of(probe, work.spans, path.second_deg)
    transitions.sight(path, seen, path.existence)
    response.face(aperture, seen.angles_deg)
    served = bank.paths[bank.use[0].served]
    if served.visible > 0.5 and is_at(served, aperture.sides, seen.angles_deg, spreads_of(served)):
        transitions.drop(path)
    elif path.existence > 0.5:
        transitions.absorb_twin(bank, aperture.sides, number)
