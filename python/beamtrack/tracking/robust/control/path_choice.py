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
from ...model import Span
from ..detection import AMBIGUOUS, BLOCKAGE, LOCKED
from ..estimate import within
from ..level import FOUND, mean_level, weakest_energy
from ..particle_track import ParticleTrack
from ..paths import transitions
from ..paths.bank import FREE, NUM_PATHS, Bank, KnownPath, find, is_confirmed, nulls_across, spreads_of
from ..paths.transitions import POWER_SPREAD, Sighting
from ..sidelobes import SIDELOBE
from . import beam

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
# A probed path takes the link over if it is so many bits better, and clear with this probability.
HYSTERESIS, SURELY_VISIBLE = 0.3, 0.8
# A sweep's directions advance by these shares of both spans, which leaves the smallest gaps (Roberts's R2 sequence).
_SWEEP_STRIDES = ((0.618034, 0.0), (0.754878, 0.569840))


@kernel
def _rate_of(power: float) -> float:
    return math.log(1 + power) / math.log(2)


@kernel
def served_rate(bank: Bank, track: ParticleTrack) -> float:
    """The data rate on the path in use, in bits. It is 0 while the track is lost."""
    detection = track.detection[0]
    is_settling = detection.is_doubted or bank.use[0].settling > 0
    is_held = detection.status == LOCKED or (detection.status == AMBIGUOUS and is_settling)
    return is_held * detection.visible * _rate_of(mean_level(track.cloud) ** 2)


@kernel
def is_better(path: KnownPath, rate: float) -> bool:
    """Whether a path that was just probed should take over a link with this data ``rate``."""
    least_power = path.power * math.exp(-path.power_spread)
    return is_confirmed(path) and path.visible > SURELY_VISIBLE and _rate_of(least_power) > rate + HYSTERESIS


@kernel
def _loss_per_tick(path: KnownPath, sides: np.ndarray, rate: float) -> float:
    """The bits that not probing a path costs if it is clear, beside a link with this data ``rate``."""
    own, lucky = _rate_of(path.power), _rate_of(path.power * math.exp(2 * path.power_spread))
    if_better = 0.75 * max(own - rate, 0.0) + 0.25 * max(lucky - rate - 2 * HYSTERESIS, 0.0)  # over its level's spread
    staleness = min(nulls_across(sides, spreads_of(path)), 2.0) + 2 * (not is_confirmed(path))
    return float(if_better + BLOCKAGE * FINDING_SLOTS * staleness * own * (own < rate - HYSTERESIS))


@kernel
def slot_cost(bank: Bank, rate: float) -> float:
    """The bits that a slot on another path costs: the link's data ``rate``, or else a slot of the search for it."""
    return max(rate, SEARCH_VALUE * _rate_of(bank.paths[bank.use[0].served].power))


@kernel
def choose_known_path(bank: Bank, sides: np.ndarray, rate: float, ticks: float) -> int:
    """The path that is most worth a probe, or else the one in use."""
    chosen, best, cost = bank.use[0].served, 0.0, slot_cost(bank, rate)
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.state != FREE and j != bank.use[0].served:
            clear = path.existence * path.visible
            path.regret_bits += ticks * clear * _loss_per_tick(path, sides, rate)
            # The probe's own slot has about half of the path's data rate, if the path is clear.
            utility = path.regret_bits + 0.5 * clear * min(_rate_of(path.power), cost) - cost
            if utility > best:
                chosen, best = j, utility
    bank.paths[chosen].regret_bits = 0.0
    return int(chosen)


@kernel
def is_sweep_due(bank: Bank, rate: float, ticks: float) -> bool:
    """Add to the regret for all paths that are still unknown, and tell whether that is worth a slot by now."""
    cost = slot_cost(bank, rate)
    bank.use[0].regret_bits += ticks * min(UNKNOWN_REGRET, UNKNOWN_SHARE * cost)
    return bool(bank.use[0].regret_bits > cost)


@kernel
def ticks_to_pay(chance: float, power: float, utility: float) -> float:
    """After which a probe has paid off, if it has this ``chance`` to find the main lobe of a track with this ``power``.

    It costs the ``utility`` of the beam that would have served the track.
    """
    return max(utility, _rate_of(power)) / (max(chance, 1e-12) * _rate_of(1 / SIDELOBE - 1))


@kernel
def _along(span: Span, share: float) -> float:
    """The angle at this ``share`` of a span. Beams are evenly wide in the cosine of an angle from 0 to 180 degrees."""
    if span.is_elevation or span.low_deg < 0 or span.high_deg > 180:
        return float(span.low_deg + share * (span.high_deg - span.low_deg))
    low, high = math.cos(math.radians(span.low_deg)), math.cos(math.radians(span.high_deg))
    return math.degrees(math.acos(low + share * (high - low)))


@kernel
def _widest_share(sides: np.ndarray, k: int, power: float, dof: float) -> float:
    """The least share of the ``k``-th side's elements that still hears this power, if the other side is as wide."""
    audible = (FOUND * weakest_energy(dof) / (power * dof)) ** (1 / sides.size)
    return float(min(max(audible, sides[k].fewest / sides[k].most), 1.0))


@kernel
def suppose_path(bank: Bank, aperture: response.Aperture, spans: np.ndarray, dof: float) -> int:
    """Put a path that may exist into the bank, in the sweep's next direction that has none."""
    use, sides, strides = bank.use[0], aperture.sides, _SWEEP_STRIDES[spans.size - 1]
    served = bank.paths[use.served]
    use.regret_bits = 0.0
    for _ in range(NUM_PATHS):
        use.sweeps += 1
        aoa_deg = _along(spans[0], modulo(use.sweeps * strides[0], 1.0))
        second_deg = served.second_deg
        if spans.size == 2:
            second_deg = _along(spans[1], modulo(use.sweeps * strides[1], 1.0))
        response.face(aperture, (aoa_deg, second_deg))
        per_degree = nulls_across(sides, (5.0, 5.0 * (spans.size - 1))) / 5
        spread_deg = min(
            1 / (_widest_share(sides, sides.size - 1, 4 * served.power, dof) * PROBE_SPREADS * per_degree), 30.0
        )
        if find(bank, sides, (aoa_deg, second_deg), 0.5 * spread_deg, np.int64(-1)) < 0:
            number = transitions.make_room(bank)
            power = UNKNOWN_POWER * served.power
            supposed = Sighting((aoa_deg, second_deg), (spread_deg, spread_deg), power, UNKNOWN_SPREAD)
            transitions.sight(bank.paths[number], supposed, UNKNOWN_EXISTENCE)
            return int(number)
    return int(use.served)


@kernel
def _cover(path: KnownPath, sides: np.ndarray, spans: np.ndarray, k: int, dof: float) -> tuple[float, float]:
    """A probe's ``k``-th angle, and the share of the elements across that side."""
    angle_deg, spreads_deg = (path.aoa_deg, path.second_deg)[k], spreads_of(path)
    if k == spans.size:
        return angle_deg, 1.0
    nulls = PROBE_SPREADS * nulls_across(sides[k : k + 1], spreads_deg) + 1e-9
    widest = _widest_share(sides, k, path.power * math.exp(3 * (path.power_spread - POWER_SPREAD)), dof)
    share = min(max(1 / nulls, widest), 1.0)
    reach = 3.5 * math.sqrt(max(1 - 1 / (share * nulls) ** 2, 0.1)) * (path.existence > UNKNOWN_EXISTENCE)
    beside_deg = reach * spreads_deg[k] * (modulo(path.probes * _SWEEP_STRIDES[spans.size - 1][k], 1.0) - 0.5)
    # Narrow beams would take too long over two wide spreads. So every other one supposes that the receiver has only
    # turned, which moves all paths alike.
    if spans.size == 2 and path.probes % 2:
        beside_deg = 0.4 * beside_deg + path.aoa_moved_deg * (k == 0) * min(reach / 3.5 * 1.2, 1.0)
    return within(spans[k], angle_deg + beside_deg), share * sides[k].most / sides[k].num_elements


@kernel
def aim_probe(path: KnownPath, aperture: response.Aperture, spans: np.ndarray, dof: float) -> None:
    """Make a beam that covers the path, as far as it still hears it. What it cannot cover is tried in turn."""
    response.face(aperture, (path.aoa_deg, path.second_deg))
    path.probes += 1
    aoa_deg, share = _cover(path, aperture.sides, spans, np.int64(0), dof)
    second_deg, second_share = _cover(path, aperture.sides, spans, np.int64(1), dof)
    beam.probe(aperture, (aoa_deg, second_deg), (share, second_share))
