"""The one place that chooses the next beam: first its purpose, and then its shape."""

import math

import numpy as np

from ....numerics.jit import kernel
from ....numerics.randomness import next_uniform
from ... import response
from .. import sidelobes
from ..detection import AMBIGUOUS, BLOCKAGE, COASTING, LOCKED, SEARCHING
from ..estimate import within
from ..level import mean_level
from ..paths.bank import nulls_across
from ..paths.transitions import SHARP_NULLS
from ..status import is_too_spread
from ..workspace import Workspace
from . import beam, path_choice, sectors
from .search import choose_probe, mark_awaited, place_track
from .under_way import (
    CHECK_SIDELOBE,
    MEASURE_FLOOR,
    NUM_BEAMS,
    PROBE_PATH,
    SEARCH,
    SERVE,
    is_awaited,
    note_beam,
    purpose_of,
)

# Without a residual to take the noise from, the beam looks away after at most so many slots of a weak signal.
FLOOR_PERIOD = 32.0
# A floor is young while it rests on fewer samples than this.
YOUNG_FLOOR = 12.0


@kernel
def _ahead(work: Workspace, k: int) -> tuple[float, float]:
    """One angle and its spread, by the time that the next beam is in force."""
    belief, timing = work.track.estimator.beliefs[k], work.timing[0]
    if k == work.spans.size:
        return belief.angle_deg, 0.0
    angle_deg = within(work.spans[k], belief.angle_deg + timing.lead * belief.rate_deg + timing.turn_deg * (k == 0))
    return angle_deg, math.sqrt(belief.core_deg**2 + timing.lead * belief.step_deg**2)


@kernel
def _choose_path(work: Workspace) -> int:
    """The one that the next beam is to serve or to probe."""
    bank, ticks = work.bank, min(work.timing[0].ticks, 1.0)
    rate = path_choice.served_rate(bank, work.track)
    number = path_choice.choose_known_path(bank, work.aperture.sides, rate, ticks)
    is_due = work.track.detection[0].status == LOCKED and path_choice.is_sweep_due(bank, rate, ticks)
    if is_due and number == bank.use[0].served:
        number = path_choice.suppose_path(bank, work.aperture, work.spans, work.timing[0].dof)
    return int(number)


@kernel
def _needs_floor(work: Workspace, power: float) -> bool:
    """The fewer samples the noise rests on, and the weaker the signal, the sooner it is measured again."""
    timing, readings = work.timing[0], work.readings[0]
    patience = max(power, 1.0) ** 2
    if work.noise[0].dof < YOUNG_FLOOR:  # it may be far too low, and the signal then only seems strong
        patience = min(patience, 1 + readings.looks * timing.dof / YOUNG_FLOOR)
    period = min(work.noise[0].dof, FLOOR_PERIOD) * patience
    is_due = timing.lacks_floor and readings.since_floor > period
    is_due = is_due and not is_awaited(work.under_way, MEASURE_FLOOR, timing.beam_id, timing.lag)
    if is_due:
        readings.since_floor = 0
        readings.looks += 1
    return bool(is_due)


@kernel
def _search(work: Workspace, lowest: int, existence: float) -> float:
    """Make the probe for births from the level ``lowest`` on, and a track that exists so surely. Return its chance."""
    aperture, timing, search = work.aperture, work.timing[0], work.search
    place_track(search, work.grid, work.track.cloud, existence, timing.dof)
    if aperture.layout[0].has_patterns:
        return float(sectors.probe(aperture, search, work.grid, work.births, lowest, timing.dof, work.state[0]))
    # A track that is detected but spread learns nothing from hearing the same beam again.
    is_heard = existence > 0 and work.track.detection[0].status == AMBIGUOUS
    mark_awaited(search, work.grid, work.under_way, timing.beam_id, timing.lag + is_heard)
    probe = choose_probe(search, work.grid, work.births, lowest, next_uniform(work.state[0]))
    sent, angles_deg = work.under_way[timing.beam_id % NUM_BEAMS], work.grid.matches.angles_deg
    sent.cell, sent.width = probe.cell, probe.width
    shares = search.shares[probe.width, 0], search.shares[probe.width, 1]
    beam.probe(aperture, (np.float64(angles_deg[0][probe.cell]), np.float64(angles_deg[1][probe.cell])), shares)
    return float(probe.chance)


@kernel
def _checks_sidelobe(work: Workspace, power: float, spreads_deg: beam.Pair) -> bool:
    """Make the probe for the track's main lobe, and tell whether it is worth this slot.

    A track that is not sharp needs every other slot itself.
    """
    detection, timing, suspicion = work.track.detection[0], work.timing[0], work.suspicion[0]
    is_sharp = nulls_across(work.aperture.sides, spreads_deg) < SHARP_NULLS
    is_its_turn = is_sharp or purpose_of(work.under_way, timing.beam_id - 1) != CHECK_SIDELOBE
    if not (suspicion.is_open and is_its_turn and (detection.is_doubted or suspicion.age >= suspicion.check_age)):
        return False
    chance = _search(work, sidelobes.main_lobe_level(power, timing.dof), 0.0)
    chance += sidelobes.chance_by_sidelobes(
        suspicion, work.births, response.end_of(work.aperture, np.int64(1)).layout[0].error_gain
    )
    ticks = path_choice.ticks_to_pay(chance / (1 + suspicion.odds), power, timing.utility)
    if ticks < sidelobes.horizon_of(suspicion, detection):
        return True
    if not is_awaited(work.under_way, CHECK_SIDELOBE, timing.beam_id, timing.lag):
        suspicion.check_age = ticks - sidelobes.YOUTH
        if ticks > 1 / BLOCKAGE:
            sidelobes.close(suspicion, detection, work.births)
    return False


@kernel
def serve(work: Workspace, angles_deg: beam.Pair, spreads_deg: beam.Pair, steps_deg: beam.Pair, snr: float) -> None:
    """Make the beam that serves a target in this direction best."""
    aperture, timing, cloud = work.aperture, work.timing[0], work.track.cloud
    if not aperture.layout[0].has_patterns:
        beam.serve(work.predictive, timing, aperture, cloud, work.state[0], angles_deg, spreads_deg, steps_deg, snr)
    for k in range(aperture.sides.size):
        if response.end_of(aperture, k).layout[0].has_patterns:
            sectors.serve(response.end_of(aperture, k), cloud, k, angles_deg[k], timing.lead, snr, timing.dof)


@kernel
def choose_beam(work: Workspace) -> bool:
    """Make it, and return whether it is a probe. The track is served unless something else is too little known."""
    aperture, layout, detection = work.aperture, work.aperture.layout[0], work.track.detection[0]
    timing, beliefs = work.timing[0], work.track.estimator.beliefs
    timing.beam_id += 1
    number = work.bank.use[0].served if layout.is_digital else _choose_path(work)
    power = mean_level(work.track.cloud) ** 2
    (aoa_deg, aoa_spread), (second_deg, second_spread) = _ahead(work, np.int64(0)), _ahead(work, np.int64(1))
    if number != work.bank.use[0].served:
        purpose = PROBE_PATH
        path_choice.aim_probe(work.bank.paths[number], aperture, work.spans, timing.dof)
    elif _needs_floor(work, power):
        purpose = MEASURE_FLOOR
        beam.look_away(aperture, (aoa_deg, second_deg))
    elif _checks_sidelobe(work, power, (aoa_spread, second_spread)):
        purpose = CHECK_SIDELOBE
    elif not layout.is_digital and (
        detection.status == SEARCHING or is_too_spread(work.track.estimator, aperture, detection.status != COASTING)
    ):
        purpose = SEARCH
        _search(work, np.int64(0), detection.existence)
    else:
        purpose = SERVE
        steps_deg = beliefs[0].step_deg, beliefs[1].step_deg
        serve(work, (aoa_deg, second_deg), (aoa_spread, second_spread), steps_deg, power * timing.dof)
    note_beam(work.under_way, timing.beam_id, purpose, number)
    return purpose != SERVE
