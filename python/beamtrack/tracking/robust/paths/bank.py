"""The bank of paths. The particles follow the one in use, and each of the others is kept as a mean and a spread."""

import math
from typing import NamedTuple

import numpy as np

from ....numerics.elementary import turn_deg
from ....numerics.jit import kernel
from ....numerics.records import dtype_of, new_record
from ... import response
from ...results import MAX_PATHS
from ..detection import CONFIRMING_ODDS

# A path's state. Only `transitions` changes it.
FREE = 0  # the place holds no path
SUPPOSED = 1  # there may be one, but noise could have made it
CLEAR = 2
BLOCKED = 3  # it is probably gone, or far under its clear power

# One more than is reported, so that a sweep always has room for what it finds.
NUM_PATHS = MAX_PATHS + 1
# A path that is not watched drifts by this in a tick. It also moves about so many times as far as the one in use does.
DRIFT_DEG = 0.1
FOLLOWS = 1.0
# It may also keep up its own rate, which is a mean over so many ticks, for twice as long.
RATE_TICKS = 100.0
# A blocked path is often the direct one, which moves faster than a reflection.
BLOCKED_FACTOR = 2.0
# Two directions are one path if they lie within so many standard deviations, plus so many distances to the first null.
GATE_SPREADS, GATE_NULLS = 2.5, 0.8


class KnownPath:
    """The fields of `Bank.paths`."""

    state: int
    existence: float  # the probability that it is a path,
    visible: float  # and that it then has its clear power
    aoa_deg: float
    second_deg: float  # the elevation, or the angle of departure
    aoa_std_deg: float  # when it was last seen
    second_std_deg: float
    power: float  # while it is clear, per snapshot and in units of the noise
    power_spread: float  # the standard deviation of its amplitude, in nepers
    step_deg: float  # the process noise that a track on it starts with
    rate_deg: float  # per tick, while it was in use
    second_rate_deg: float
    usual_deg: float  # the spread of that track
    slots_served: float
    unseen: float  # ticks since its angle was measured,
    aoa_moved_deg: float  # and how far the path in use has moved in that time
    second_moved_deg: float
    blocked_ticks: float  # since it was last clear
    probes: float  # so far
    regret_bits: float  # that the link is expected to have lost by not probing it
    lead_ticks: float  # for which a digital array has heard it far better than the path in use


class Use:
    """The fields of `Bank.use`."""

    served: int  # the path in use
    settling: int  # slots that its track still gets to find it, after a handover
    sweeps: int  # so far
    regret_bits: float  # as a path's, for all those that are unknown


class Bank(NamedTuple):
    """This part's memory."""

    paths: np.ndarray  # (NUM_PATHS,) KnownPath
    use: np.ndarray  # (1,) Use


def new_bank() -> Bank:
    """Allocate."""
    return Bank(np.zeros(NUM_PATHS, dtype_of(KnownPath)), new_record(Use))


@kernel
def is_confirmed(path: KnownPath) -> bool:
    """Whether noise could not have made it."""
    return path.existence > CONFIRMING_ODDS / (1 + CONFIRMING_ODDS)


@kernel
def _spread_of(path: KnownPath, std_deg: float, moved_deg: float, rate_deg: float) -> float:
    added = (DRIFT_DEG**2 * path.unseen + (FOLLOWS * moved_deg) ** 2) * (
        BLOCKED_FACTOR**2 if path.state == BLOCKED else 1
    )
    return math.sqrt(std_deg**2 + added + (rate_deg * min(path.unseen, 2 * RATE_TICKS)) ** 2)


@kernel
def spreads_of(path: KnownPath) -> tuple[float, float]:
    """The standard deviations of both angles by now."""
    return (
        _spread_of(path, path.aoa_std_deg, path.aoa_moved_deg, path.rate_deg),
        _spread_of(path, path.second_std_deg, path.second_moved_deg, path.second_rate_deg),
    )


@kernel
def nulls_across(sides: np.ndarray, angles_deg: tuple[float, float]) -> float:
    """Such angles beside the direction that is faced, in distances to the narrowest beam's first null."""
    most = 0.0
    for k in range(sides.size):
        side = sides[k]
        most = max(most, response.cosine_spread(side, angles_deg) * side.most * side.spacing)
    return most


@kernel
def is_at(
    path: KnownPath, sides: np.ndarray, angles_deg: tuple[float, float], spreads_deg: tuple[float, float]
) -> bool:
    """Whether a direction may be that of a path with these spreads. The array's ``sides`` must face it."""
    aoa_deg = abs(turn_deg(angles_deg[0], path.aoa_deg)) - GATE_SPREADS * spreads_deg[0]
    second_deg = abs(angles_deg[1] - path.second_deg) - GATE_SPREADS * spreads_deg[1]
    return path.state != FREE and nulls_across(sides, (max(aoa_deg, 0.0), max(second_deg, 0.0))) < GATE_NULLS


@kernel
def find(bank: Bank, sides: np.ndarray, angles_deg: tuple[float, float], spread_deg: float, but: int) -> int:
    """The nearest path that `is_at` this direction, other than ``but``; or -1."""
    found, nearest = -1, 1e30
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        distance = math.hypot(turn_deg(angles_deg[0], path.aoa_deg), angles_deg[1] - path.second_deg)
        own = spreads_of(path)
        if (
            j != but
            and distance < nearest
            and is_at(path, sides, angles_deg, (own[0] + spread_deg, own[1] + spread_deg))
        ):
            found, nearest = j, distance
    return found
