"""The filter's conclusions from a slot: the estimate, the track's status and the next beam."""

import math

import numpy as np

from ...numerics.elementary import modulo, turn_deg
from ...numerics.jit import kernel
from ...numerics.randomness import next_uniform
from ...numerics.vectors import add_scaled, inner
from .. import response
from ..results import MAX_PATHS, PATH_FIELDS, Result, snr_in_db
from . import births
from .control import beam, sectors
from .control.search import choose_probe, place_track
from .detection import AMBIGUOUS, LOCKED, SEARCHING, status_of
from .digital import reflections
from .digital.ambiguity import find_alias
from .estimate import summarise, within
from .level import mean_level
from .measurement.multipath import fits_by_chance, unexplained_share
from .measurement.result import Reduced
from .measurement.space import SlotSpace
from .paths.bank import spreads_of
from .paths.choice import is_confirmed
from .workspace import Workspace

# A sidelobe has under this share of its main lobe's power. A track that falls that far may have become one.
SIDELOBE = 0.1
# The track's mean power is over so many slots.
MEAN_SLOTS = 50.0
# Above these odds that it is a sidelobe, it is not locked, and beams probe for the main lobe.
MOST_DOUBT = 0.02
# A digital array looks for reflections and aliases in the first so many slots of a lock, and then once in so many.
REVIEW_SLOTS = 8
# Every array's response is taken to be wrong by at least this share of the power.
LEAST_ERROR = 1e-4
# Without a residual to take the noise from, the beam looks away after at most so many slots of a weak signal.
FLOOR_PERIOD = 32.0


@kernel
def track_power(work: Workspace) -> float:
    """Per snapshot, in units of the noise."""
    return mean_level(work.cloud) ** 2


@kernel
def _main_lobe_level(work: Workspace) -> int:
    """The lowest level of a transmitter whose sidelobe the track could be."""
    dof = work.control.timing[0].dof
    return births.level_number(track_power(work) * dof / SIDELOBE, dof)


@kernel
def _weigh_doubt(work: Workspace, status: int) -> None:
    """An array that hears only through its beam cannot tell a weak source ahead from a strong one elsewhere."""
    detection, power = work.detection[0], track_power(work)
    if status == SEARCHING:
        detection.mean_power = detection.slots_detected = detection.doubt = 0.0
    elif status == AMBIGUOUS:
        is_digital = work.aperture.layout[0].num_channels == work.aperture.layout[0].num_elements
        is_new = detection.slots_detected == 0 or not (
            is_digital or SIDELOBE < power / (detection.mean_power or power) < 1 / SIDELOBE
        )
        detection.slots_detected = 1.0 if is_new else min(detection.slots_detected + 1, MEAN_SLOTS)
        detection.mean_power += (power - detection.mean_power) / detection.slots_detected
        if is_digital:
            return
        if is_new:
            births.suspect(work.births, _main_lobe_level(work))
        if is_new or detection.doubt > 0:
            detection.doubt = births.keep_from(work.births, _main_lobe_level(work))
            if detection.doubt < MOST_DOUBT:
                detection.doubt = births.keep_from(work.births, births.NUM_LEVELS)


@kernel
def _is_too_spread(work: Workspace) -> bool:
    beliefs, is_spread = work.estimator.beliefs, False
    spreads_deg = beliefs[0].core_deg, beliefs[1].core_deg
    for k in range(work.spans.size):
        is_spread |= response.is_too_spread(work.aperture.sides[k], spreads_deg, beliefs[k].step_deg)
    return is_spread


@kernel
def decide_status(work: Workspace) -> None:
    """Summarise the particles. A track is locked if it is detected, has one mode, and fits a plane wave."""
    detection, layout, beliefs = work.detection[0], work.aperture.layout[0], work.estimator.beliefs
    for k in range(work.spans.size):
        summarise(work.estimator, work.cloud, k, work.spans[k])
    response.face(work.aperture, (beliefs[0].angle_deg, beliefs[1].angle_deg))
    status = status_of(detection)
    _weigh_doubt(work, status)
    is_clear = not (detection.doubt or _is_too_spread(work) or fits_by_chance(work.multipath, layout.num_channels))
    detection.status = LOCKED if status == AMBIGUOUS and is_clear else status
    detection.slots_locked = detection.slots_locked + 1 if detection.status == LOCKED else 0


@kernel
def review(work: Workspace, slot: Reduced, space: SlotSpace) -> bool:
    """While a digital array is locked, scan for reflections and an alias now and then, and tell whether it did.

    This overwrites the slot.
    """
    count, beliefs, samples, wave = work.detection[0].slots_locked, work.estimator.beliefs, space.samples, work.wave
    if not (count and work.grid.distances.size and work.aperture.layout[0].lobe_deg > 0):
        return False
    if count > REVIEW_SLOTS and count % REVIEW_SLOTS:
        return False
    track_deg, unit = (beliefs[0].angle_deg, beliefs[1].angle_deg), space.vectors[1]
    response.steering_vector(work.aperture.manifold, track_deg[0], track_deg[1], wave)
    for n in range(wave.size):
        unit[0, n], unit[1, n] = wave[n].real / math.sqrt(wave.size), wave[n].imag / math.sqrt(wave.size)
    for row in range(slot.rows.used):
        along = -inner(unit[0], unit[1], samples[0, row], samples[1, row])
        add_scaled(np.float32(along.real), np.float32(along.imag), unit[0], unit[1], samples[0, row], samples[1, row])
    response.receive(work.aperture, work.aperture.weights, slot.rows, space.terms, work.grid.matches)
    per_snapshot = slot.scale / (work.noise[0].power * slot.signal_snapshots)
    reflections.learn(work.reflections, work.grid.matches.explained, per_snapshot)

    for n in range(wave.size):
        samples[0, 0, n], samples[1, 0, n] = unit[0, n], unit[1, n]
    rows = response.Rows(samples, 1, 1.0, slot.rows.scales, slot.rows.live)
    found = find_alias(work.ambiguity, work.grid, work.aperture, work.spans, rows, space.terms, track_deg)
    # An error of this share of the power, or of the angle, could turn one wave into the other.
    side = work.aperture.sides[0]
    error = 2 * (unexplained_share(work.multipath) + LEAST_ERROR) / wave.size
    error += side.bending * response.cosine_spread(side, (beliefs[0].core_deg, beliefs[1].core_deg)) ** 2
    is_alias = 1 - found[0] < min(9 * error, 0.05)
    beliefs[0].alias_deg = is_alias * abs(turn_deg(np.float64(found[1]), track_deg[0]))
    beliefs[1].alias_deg = is_alias * abs(found[2] - track_deg[1])
    return True


@kernel
def _reported_std_deg(work: Workspace, k: int) -> float:
    """The particles' spread, with the errors of multipath and heading, an alias, and the chance of a false track."""
    detection, belief, side, span = work.detection[0], work.estimator.beliefs[k], work.aperture.sides[k], work.spans[k]
    unexplained, channels = unexplained_share(work.multipath), work.aperture.layout[0].num_channels
    bias_deg = response.bias_deg(
        side,
        side.per_elevation if k else side.per_aoa,
        work.aperture.layout[0].independent,
        unexplained / (1.001 - unexplained),
    )
    wrong = max(1 - detection.existence, detection.doubt / (1 + detection.doubt)) * (detection.status != LOCKED)
    wrong, width_deg = 1.0 if fits_by_chance(work.multipath, channels) else wrong, span.high_deg - span.low_deg
    bias_deg = math.hypot(bias_deg, work.heading[0].error_deg * (k == 0 and work.heading[0].missing == 0))
    return min(
        math.sqrt(belief.std_deg**2 + bias_deg**2 + belief.alias_deg**2 / 2 + wrong * width_deg**2 / 12), width_deg
    )


@kernel
def _report_paths(work: Workspace, result: Result) -> None:
    bank, dof, rows, served = work.bank, work.control.timing[0].dof, result.paths, work.bank.schedule[0].served
    is_dim = bank.paths[served].existence > 0 and bank.paths[served].visible < 0.5 and result.locked
    rows[2], rows[3] = snr_in_db(track_power(work) * dof), is_dim or work.detection[0].status < AMBIGUOUS
    result.num_paths = 1
    for j in range(bank.paths.size):
        path, first = bank.paths[j], PATH_FIELDS * result.num_paths
        if j != served and is_confirmed(path) and result.num_paths < MAX_PATHS:
            rows[first], rows[first + 1] = modulo(path.aoa_deg, 360.0), spreads_of(path)[0]
            rows[first + 2], rows[first + 3] = snr_in_db(path.power * dof), path.blocked > 0
            rows[first + 4], result.num_paths = path.elevation_deg, result.num_paths + 1


@kernel
def report(work: Workspace, result: Result) -> None:
    """Write the estimate and the lock."""
    aoa, elevation = work.estimator.beliefs[0], work.estimator.beliefs[1]
    result.aoa_deg, result.aoa_std_deg = modulo(aoa.angle_deg, 360.0), _reported_std_deg(work, np.int64(0))
    result.elevation_deg, result.rate_deg = elevation.angle_deg, aoa.rate_deg
    result.elevation_std_deg = _reported_std_deg(work, np.int64(1)) if work.spans.size == 2 else 0.0
    result.fit = 1 - unexplained_share(work.multipath) if work.multipath.residual[0].weight > 0.01 else 0.0
    result.locked = work.detection[0].status == LOCKED and not result.missed
    _report_paths(work, result)


@kernel
def _ahead(work: Workspace, k: int) -> tuple[float, float]:
    """One angle and its spread, by the time that the next beam is in force."""
    belief, lead = work.estimator.beliefs[k], work.control.timing[0].lead
    if k == work.spans.size:
        return belief.angle_deg, 0.0
    return within(
        work.spans[k], belief.angle_deg + lead * belief.rate_deg + work.control.timing[0].turn_deg * (k == 0)
    ), math.sqrt(belief.core_deg**2 + lead * belief.step_deg**2)


@kernel
def _needs_floor(work: Workspace) -> bool:
    """The fewer samples the noise rests on, and the weaker the signal, the sooner it is measured again."""
    timing, readings = work.control.timing[0], work.readings[0]
    period = min(work.noise[0].dof, FLOOR_PERIOD) * max(track_power(work), 1.0) ** 2
    is_due = timing.lacks_floor and readings.since_floor > period
    readings.since_floor = -int(timing.lag + 0.5) if is_due else readings.since_floor
    return is_due


@kernel
def choose_beam(work: Workspace) -> bool:
    """Serve the track, unless the noise or its direction is too little known. Return whether the beam is a probe."""
    control, detection, aperture, beliefs = work.control, work.detection[0], work.aperture, work.estimator.beliefs
    timing, layout, side = control.timing[0], aperture.layout[0], aperture.sides[0]
    (aoa_deg, aoa_spread), (elevation_deg, elevation_spread) = _ahead(work, np.int64(0)), _ahead(work, np.int64(1))
    snr, is_lost = track_power(work) * timing.dof, detection.status == SEARCHING or _is_too_spread(work)
    # A track that is a sidelobe may never get any sharper, so it leaves every other beam to look for the main lobe.
    if detection.doubt > 0 and timing.beam_id & 1:
        is_lost = False
    has_patterns = len(aperture.patterns) > 0
    if _needs_floor(work):
        if has_patterns:
            sectors.look_at(aperture, aoa_deg, -1.0)
        else:
            beam.look_away(aperture, (aoa_deg, elevation_deg))
    elif layout.num_channels < layout.num_elements and (is_lost or detection.doubt > 0):
        place_track(control.search, work.grid, work.cloud, detection.existence * is_lost, timing.dof)
        lowest = 0 if is_lost else _main_lobe_level(work)
        if has_patterns:
            sectors.probe(aperture, control.search, work.grid, work.births, lowest, timing.dof, work.state[0])
            return True
        shares = side.fewest / side.num_elements, side.most / side.num_elements
        offset, sides = next_uniform(work.state[0]), aperture.sides.size
        cell, share = choose_probe(
            control.search, work.grid, work.births, lowest, timing.dof, shares, sides, offset, timing.lag
        )
        angles_deg = work.grid.matches.angles_deg
        beam.probe(aperture, (np.float64(angles_deg[0][cell]), np.float64(angles_deg[1][cell])), share)
    elif has_patterns:
        sectors.serve(aperture, work.cloud, aoa_deg, timing.lead, snr, timing.dof)
        return False
    else:
        spreads_deg, steps_deg = (aoa_spread, elevation_spread), (beliefs[0].step_deg, beliefs[1].step_deg)
        beam.serve(control, aperture, work.cloud, work.state[0], (aoa_deg, elevation_deg), spreads_deg, steps_deg, snr)
        return False
    return True
