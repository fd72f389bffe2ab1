"""Which path the next slot is for.

A slot on another path costs data. Not looking costs data too: that path may be better by now, and a stale one is slow
to fall back on. This expected loss is summed up as each path's regret, and the path is probed once its regret passes
the cost of the probe. For a path that returns at a steady rate, that gives the period with the least total loss.
"""

import math

import numpy as np

from ....numerics.elementary import modulo
from ....numerics.jit import kernel
from ... import response
from ..control import beam, sectors
from ..detection import AMBIGUOUS, BLOCKAGE, CONFIRMING_ODDS, LOCKED
from ..estimate import within
from ..level import FOUND, mean_level, weakest_energy
from ..workspace import Workspace
from .bank import NUM_PATHS, Path, find, make_room, nulls_across, place, spreads_of

# Paths that are still unknown cost the link so many bits in a tick, or this share of a low data rate. It is all that a
# single path ever pays.
UNKNOWN_REGRET, UNKNOWN_SHARE = 0.03, 0.007
# A sweep's beam covers one with this probability. It has this share of the power in use, within so many nepers.
UNKNOWN_EXISTENCE, UNKNOWN_POWER, UNKNOWN_SPREAD = 0.1, 0.3, 0.9
# A slot of the search for a lost track is worth this share of the data rate that the track had.
SEARCH_VALUE = 0.4
# After a blockage, a backup takes so many slots to find for each distance to the first null in its spread.
FINDING_SLOTS = 5.0
# A probe's first null lies so many spreads from its peak.
PROBE_SPREADS = 3.0
# A probed path takes the link over if it is so many bits better.
HYSTERESIS = 0.3
# A digital array needs no probes. It takes a path that has been this many times as strong for about so many ticks,
# and so rides out a short fade.
HANDOVER_RATIO, HANDOVER_TICKS = 4.0, 9.0
# A sweep's directions advance by these shares of both spans, which leaves the smallest gaps (Roberts's R2 sequence).
_STRIDES = ((0.618034, 0.0), (0.754878, 0.569840))


@kernel
def _rate_of(power: float) -> float:
    return math.log(1 + power) / math.log(2)


@kernel
def served_rate(work: Workspace) -> float:
    """The data rate on the path in use, in bits. It is 0 while the track is lost."""
    detection = work.detection[0]
    is_settling = detection.doubt > 0 or work.bank.schedule[0].settling > 0
    is_held = detection.status == LOCKED or (detection.status == AMBIGUOUS and is_settling)
    return is_held * detection.visible * _rate_of(mean_level(work.cloud) ** 2)


@kernel
def is_confirmed(path: Path) -> bool:
    """Whether noise could not have made it."""
    return path.existence > CONFIRMING_ODDS / (1 + CONFIRMING_ODDS)


@kernel
def is_better(work: Workspace, path: Path) -> bool:
    """Whether a path that was just probed should take the link."""
    least_power = path.power * math.exp(-path.power_spread)
    return is_confirmed(path) and path.visible > 0.8 and _rate_of(least_power) > served_rate(work) + HYSTERESIS


@kernel
def choose_heard_path(work: Workspace, snr: float, most_snr: float, ticks: float) -> int:
    """The path for a digital array, after a slot with this ``snr`` on the one in use, and at most so much on any."""
    bank, chosen, best = work.bank, work.bank.schedule[0].served, HANDOVER_TICKS
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.existence > 0 and j != bank.schedule[0].served:
            lead = path.visible * (
                1 - HANDOVER_RATIO * snr / max(min(path.power * work.control.timing[0].dof, most_snr), 1e-9)
            )
            path.regret = max(path.regret + min(ticks, 1.0) * min(max(lead, -1.0), 1.0), 0.0) * (path.visible > 0)
            chosen, best = (j, path.regret) if path.regret > best else (chosen, best)
    return int(chosen)


@kernel
def _loss_per_tick(work: Workspace, path: Path, rate: float) -> float:
    """The bits that not probing a path costs if it is clear, beside a link with this data ``rate``."""
    own, lucky = _rate_of(path.power), _rate_of(path.power * math.exp(2 * path.power_spread))
    if_better = 0.75 * max(own - rate, 0.0) + 0.25 * max(lucky - rate - 2 * HYSTERESIS, 0.0)  # over its level's spread
    staleness = min(nulls_across(work.aperture, spreads_of(path)), 2.0) + 2 * (not is_confirmed(path))
    return float(if_better + BLOCKAGE * FINDING_SLOTS * staleness * own * (own < rate - HYSTERESIS))


@kernel
def choose_path(work: Workspace, ticks: float) -> int:
    """The path that the next beam is to serve or to probe."""
    bank, schedule, ticks = work.bank, work.bank.schedule[0], min(ticks, 1.0)
    rate, chosen, best = served_rate(work), schedule.served, 0.0
    cost = max(rate, SEARCH_VALUE * _rate_of(bank.paths[schedule.served].power))
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.existence > 0 and j != schedule.served:
            clear = path.existence * path.visible
            path.regret += ticks * clear * _loss_per_tick(work, path, rate)
            # The probe's own slot has about half of the path's data rate, if the path is clear.
            utility = path.regret + 0.5 * clear * min(_rate_of(path.power), cost) - cost
            if utility > best:
                chosen, best = j, utility
    if work.detection[0].status == LOCKED:
        schedule.regret += ticks * min(UNKNOWN_REGRET, UNKNOWN_SHARE * cost)
        if schedule.regret > cost and chosen == schedule.served:
            schedule.regret, chosen = 0.0, _suppose_path(work)
    bank.paths[chosen].regret = 0.0
    return int(chosen)


@kernel
def _along(work: Workspace, k: int, share: float) -> float:
    """The angle at this ``share`` of a span. Beams are evenly wide in the cosine of an angle from 0 to 180 degrees."""
    low_deg, high_deg = work.spans[k].low_deg, work.spans[k].high_deg
    if k or low_deg < 0 or high_deg > 180:
        return float(low_deg + share * (high_deg - low_deg))
    low, high = math.cos(math.radians(low_deg)), math.cos(math.radians(high_deg))
    return math.degrees(math.acos(low + share * (high - low)))


@kernel
def _widest_share(work: Workspace, power: float) -> float:
    """The least share of each side's elements that still hears this power."""
    dof, side = work.control.timing[0].dof, work.aperture.sides[0]
    audible = (FOUND * weakest_energy(dof) / (power * dof)) ** (1 / work.aperture.sides.size)
    return float(min(max(audible, side.fewest / side.most), 1.0))


@kernel
def _suppose_path(work: Workspace) -> int:
    """Put a path that may exist into the bank, in the sweep's next direction that has none."""
    bank, schedule, strides = work.bank, work.bank.schedule[0], _STRIDES[work.spans.size - 1]
    served = bank.paths[schedule.served]
    for _ in range(NUM_PATHS):
        schedule.sweeps += 1
        aoa_deg, elevation_deg = (
            _along(work, np.int64(0), modulo(schedule.sweeps * strides[0], 1.0)),
            served.elevation_deg,
        )
        if work.spans.size == 2:
            elevation_deg = _along(work, np.int64(1), modulo(schedule.sweeps * strides[1], 1.0))
        response.face(work.aperture, (aoa_deg, elevation_deg))
        per_degree = nulls_across(work.aperture, (5.0, 5.0 * (work.spans.size - 1))) / 5
        spread_deg = min(1 / (_widest_share(work, 4 * served.power) * PROBE_SPREADS * per_degree), 30.0)
        if find(bank, work.aperture, (aoa_deg, elevation_deg), 0.5 * spread_deg, np.int64(-1)) < 0:
            number = make_room(bank)
            path = bank.paths[number]
            path.existence, path.power, path.power_spread = (
                UNKNOWN_EXISTENCE,
                UNKNOWN_POWER * served.power,
                UNKNOWN_SPREAD,
            )
            place(path, (aoa_deg, elevation_deg), (spread_deg, spread_deg))
            return int(number)
    return int(schedule.served)


@kernel
def aim_probe(work: Workspace, path: Path) -> None:
    """Make a beam that covers the path, as far as it still hears it. What it cannot cover is tried in turn."""
    aperture, spreads_deg = work.aperture, spreads_of(path)
    response.face(aperture, (path.aoa_deg, path.elevation_deg))
    side, nulls = aperture.sides[0], PROBE_SPREADS * nulls_across(aperture, spreads_deg) + 1e-9
    share = min(max(1 / nulls, _widest_share(work, path.power * math.exp(3 * (path.power_spread - 0.25)))), 1.0)
    reach = 3.5 * math.sqrt(max(1 - 1 / (share * nulls) ** 2, 0.1)) * (path.existence > UNKNOWN_EXISTENCE)
    strides, path.probes = _STRIDES[work.spans.size - 1], path.probes + 1
    aoa_deg = within(
        work.spans[0], path.aoa_deg + reach * spreads_deg[0] * (modulo(path.probes * strides[0], 1.0) - 0.5)
    )
    elevation_deg = path.elevation_deg
    if work.spans.size == 2:
        elevation_deg = within(
            work.spans[1], elevation_deg + reach * spreads_deg[1] * (modulo(path.probes * strides[1], 1.0) - 0.5)
        )
    if len(aperture.patterns):
        sectors.look_at(aperture, aoa_deg, 1.0)
    else:
        beam.probe(aperture, (aoa_deg, elevation_deg), share * side.most / side.num_elements)
