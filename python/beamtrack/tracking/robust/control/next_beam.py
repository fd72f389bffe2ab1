"""The one place that chooses the next beam: first its purpose, and then its shape."""

import math

import numpy as np

from ....numerics.jit import kernel
from ....numerics.randomness import next_uniform
from ..detection import LOCKED, SEARCHING
from ..estimate import within
from ..level import mean_level
from ..status import is_too_spread, main_lobe_level
from ..workspace import Workspace
from . import beam, path_choice, sectors
from .search import choose_probe, mark_awaited, place_track
from .under_way import MEASURE_FLOOR, NUM_BEAMS, PROBE_PATH, SEARCH, SERVE, is_awaited, note_beam

# Without a residual to take the noise from, the beam looks away after at most so many slots of a weak signal.
FLOOR_PERIOD = 32.0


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
    timing = work.timing[0]
    period = min(work.noise[0].dof, FLOOR_PERIOD) * max(power, 1.0) ** 2
    is_due = timing.lacks_floor and work.readings[0].since_floor > period
    is_due = is_due and not is_awaited(work.under_way, MEASURE_FLOOR, timing.beam_id, timing.lag)
    if is_due:
        work.readings[0].since_floor = 0
    return bool(is_due)


@kernel
def _is_lost(work: Workspace) -> bool:
    detection = work.track.detection[0]
    # A track that is a sidelobe may never get any sharper, so it leaves every other beam to look for the main lobe.
    if detection.sidelobe_odds > 0 and work.timing[0].beam_id & 1:
        return False
    return bool(detection.status == SEARCHING or is_too_spread(work.track.estimator, work.aperture))


@kernel
def _search(work: Workspace, power: float) -> None:
    """Look for a track that is lost, or else for the main lobe of this one."""
    aperture, timing, side, is_lost = work.aperture, work.timing[0], work.aperture.sides[0], _is_lost(work)
    place_track(work.search, work.grid, work.track.cloud, work.track.detection[0].existence * is_lost, timing.dof)
    lowest = 0 if is_lost else main_lobe_level(power, timing.dof)
    if aperture.layout[0].has_patterns:
        sectors.probe(aperture, work.search, work.grid, work.births, lowest, timing.dof, work.state[0])
        return
    shares = side.fewest / side.num_elements, side.most / side.num_elements
    mark_awaited(work.search, work.grid, work.under_way, timing.beam_id, timing.lag)
    offset, sides = next_uniform(work.state[0]), aperture.sides.size
    cell, share = choose_probe(work.search, work.grid, work.births, lowest, timing.dof, shares, sides, offset)
    sent = work.under_way[timing.beam_id % NUM_BEAMS]
    sent.cell, sent.share = cell, share
    angles_deg = work.grid.matches.angles_deg
    beam.probe(aperture, (np.float64(angles_deg[0][cell]), np.float64(angles_deg[1][cell])), share)


@kernel
def serve(work: Workspace, angles_deg: beam.Pair, spreads_deg: beam.Pair, steps_deg: beam.Pair, snr: float) -> None:
    """Make the beam that serves a target in this direction best."""
    aperture, timing, cloud = work.aperture, work.timing[0], work.track.cloud
    if aperture.layout[0].has_patterns:
        sectors.serve(aperture, cloud, angles_deg[0], timing.lead, snr, timing.dof)
    else:
        beam.serve(work.predictive, timing, aperture, cloud, work.state[0], angles_deg, spreads_deg, steps_deg, snr)


@kernel
def choose_beam(work: Workspace) -> bool:
    """Make it, and return whether it is a probe. The track is served unless something else is too little known."""
    aperture, layout = work.aperture, work.aperture.layout[0]
    timing, beliefs = work.timing[0], work.track.estimator.beliefs
    timing.beam_id += 1
    number = work.bank.use[0].served if layout.is_digital else _choose_path(work)
    power = mean_level(work.track.cloud) ** 2
    (aoa_deg, aoa_spread), (elevation_deg, elevation_spread) = _ahead(work, np.int64(0)), _ahead(work, np.int64(1))
    if number != work.bank.use[0].served:
        purpose = PROBE_PATH
        path_choice.aim_probe(work.bank.paths[number], aperture, work.spans, timing.dof)
    elif _needs_floor(work, power):
        purpose = MEASURE_FLOOR
        if layout.has_patterns:
            sectors.look_at(aperture, aoa_deg, -1.0)
        else:
            beam.look_away(aperture, (aoa_deg, elevation_deg))
    elif not layout.is_digital and (_is_lost(work) or work.track.detection[0].sidelobe_odds > 0):
        purpose = SEARCH
        _search(work, power)
    else:
        purpose = SERVE
        steps_deg = beliefs[0].step_deg, beliefs[1].step_deg
        serve(work, (aoa_deg, elevation_deg), (aoa_spread, elevation_spread), steps_deg, power * timing.dof)
    note_beam(work.under_way, timing.beam_id, purpose, number)
    return purpose != SERVE
