"""The bank of paths. The particles follow the one in use, and each of the others is kept as a mean and a spread."""

import math
from typing import NamedTuple

import numpy as np

from ....numerics.elementary import turn_deg
from ....numerics.jit import kernel
from ....numerics.records import dtype_of, new_record
from ... import response
from ...results import MAX_PATHS
from ..detection import BLOCKAGE

# One more than is reported, so that a sweep always has room for what it finds.
NUM_PATHS = MAX_PATHS + 1
# The purposes of so many beams are kept, for a front end that is late.
NUM_BEAMS = 64
# A path that is not watched drifts by this in a tick. It also moves about so many times as far as the one in use does.
DRIFT_DEG = 0.1
FOLLOWS = 1.0
# It may also keep up its own rate, which is a mean over so many ticks, for twice as long.
RATE_TICKS = 100.0
# A blocked path is often the direct one, which moves faster than a reflection.
BLOCKED_FACTOR = 2.0
# A blockage that has lasted t ticks ends with the probability ENDING / (t + SHORTEST) in the next. After LONGEST, the
# path is forgotten.
ENDING, SHORTEST, LONGEST = 3.0, 50.0, 3000.0
# Two directions are one path if they lie within so many standard deviations, plus so many distances to the first null.
GATE_SPREADS, GATE_NULLS = 2.5, 0.8


class Path:
    """The fields of `Bank.paths`."""

    existence: float  # the probability that it is a path; 0 for a free place in the bank
    visible: float  # and that it then has its clear power
    aoa_deg: float
    elevation_deg: float
    aoa_std_deg: float  # when it was last seen
    elevation_std_deg: float
    power: float  # while it is clear, per snapshot and in units of the noise
    power_spread: float  # the standard deviation of its amplitude, in nepers
    step_deg: float  # the process noise that a track on it starts with
    rate_deg: float  # per tick, while it was in use
    usual_deg: float  # the spread of that track
    slots_served: float
    unseen: float  # ticks since its angle was measured,
    aoa_moved_deg: float  # and how far the path in use has moved in that time
    elevation_moved_deg: float
    blocked: float  # ticks since it was last clear
    probes: float  # so far
    regret: float  # the bits that the link is expected to have lost by not probing it


class Schedule:
    """The fields of `Bank.schedule`."""

    served: int  # the path in use
    settling: int  # slots that its track still gets to find it, after a handover
    sweeps: int  # so far
    regret: float  # as a path's, for all those that are unknown


class Sent:
    """The fields of `Bank.sent`: one beam."""

    mark: float  # `mark_of` its weights
    path: int  # that it was meant for


class Bank(NamedTuple):
    """This part's memory."""

    paths: np.ndarray  # (NUM_PATHS,) Path
    schedule: np.ndarray  # (1,) Schedule
    sent: np.ndarray  # (NUM_BEAMS,) Sent, by the beam's id


def new_bank() -> Bank:
    """Allocate."""
    return Bank(np.zeros(NUM_PATHS, dtype_of(Path)), new_record(Schedule), np.zeros(NUM_BEAMS, dtype_of(Sent)))


@kernel
def spreads_of(path: Path) -> tuple[float, float]:
    """The standard deviations of both angles by now."""
    added = DRIFT_DEG**2 * path.unseen + FOLLOWS**2 * (path.aoa_moved_deg**2 + path.elevation_moved_deg**2)
    added = (
        added * (BLOCKED_FACTOR**2 if path.blocked else 1.0) + (path.rate_deg * min(path.unseen, 2 * RATE_TICKS)) ** 2
    )
    return math.sqrt(path.aoa_std_deg**2 + added), math.sqrt(path.elevation_std_deg**2 + added)


@kernel
def place(path: Path, angles_deg: tuple[float, float], spreads_deg: tuple[float, float]) -> None:
    """Note where it has just been seen."""
    path.aoa_deg, path.elevation_deg = angles_deg
    path.aoa_std_deg, path.elevation_std_deg = spreads_deg
    path.unseen = path.aoa_moved_deg = path.elevation_moved_deg = 0.0


@kernel
def note_move(bank: Bank, aoa_deg: float, elevation_deg: float) -> None:
    """The path in use has moved this far since it was last placed."""
    served = bank.paths[bank.schedule[0].served]
    served.rate_deg += (aoa_deg - served.rate_deg * served.unseen) / RATE_TICKS
    for j in range(NUM_PATHS):
        bank.paths[j].aoa_moved_deg += aoa_deg
        bank.paths[j].elevation_moved_deg += elevation_deg


@kernel
def nulls_across(aperture: response.Aperture, angles_deg: tuple[float, float]) -> float:
    """Such angles beside the direction that is faced, in distances to the narrowest beam's first null."""
    most = 0.0
    for k in range(aperture.sides.size):
        side = aperture.sides[k]
        most = max(most, response.cosine_spread(side, angles_deg) * side.most * side.spacing)
    return most


@kernel
def is_at(
    path: Path, aperture: response.Aperture, angles_deg: tuple[float, float], spreads_deg: tuple[float, float]
) -> bool:
    """Whether a direction may be that of a path with these spreads. The aperture must face it."""
    aoa_deg = abs(turn_deg(angles_deg[0], path.aoa_deg)) - GATE_SPREADS * spreads_deg[0]
    elevation_deg = abs(angles_deg[1] - path.elevation_deg) - GATE_SPREADS * spreads_deg[1]
    return path.existence > 0 and nulls_across(aperture, (max(aoa_deg, 0.0), max(elevation_deg, 0.0))) < GATE_NULLS


@kernel
def find(bank: Bank, aperture: response.Aperture, angles_deg: tuple[float, float], spread_deg: float, but: int) -> int:
    """The nearest path that `is_at` this direction, other than ``but``; or -1."""
    found, nearest = -1, 1e30
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        distance = math.hypot(turn_deg(angles_deg[0], path.aoa_deg), angles_deg[1] - path.elevation_deg)
        own = spreads_of(path)
        if (
            j != but
            and distance < nearest
            and is_at(path, aperture, angles_deg, (own[0] + spread_deg, own[1] + spread_deg))
        ):
            found, nearest = j, distance
    return found


@kernel
def make_room(bank: Bank) -> int:
    """Empty the place of the least useful path that is not in use, and return it."""
    served, worst, least = bank.schedule[0].served, 0, 1e300
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        use = path.existence * path.power * SHORTEST / (SHORTEST + path.blocked)
        if j != served and use < least:
            worst, least = j, use
    path = bank.paths[worst]
    path.existence = path.slots_served = path.blocked = path.regret = path.power = path.rate_deg = 0.0
    path.visible, path.step_deg = 1.0, bank.paths[served].step_deg
    return worst


@kernel
def predict_paths(bank: Bank, ticks: float, is_watched: bool) -> None:
    """Let time pass. A path may be blocked or come back unnoticed, unless every slot shows it."""
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.existence == 0:
            continue
        path.unseen += ticks
        path.blocked += ticks * (path.visible < 0.5 or path.blocked > 0)
        if j != bank.schedule[0].served:
            path.existence *= path.blocked < LONGEST
            if not is_watched:
                ending = ENDING / (path.blocked + SHORTEST) if path.blocked else 10 * BLOCKAGE
                path.visible += (1 - path.visible) * min(ending * ticks, 0.5) - path.visible * min(
                    BLOCKAGE * ticks, 0.5
                )


@kernel
def mark_of(weights: np.ndarray) -> float:
    """A number by which a beam is known again, whichever way it came back."""
    mark = 0.0
    for n in range(weights.size):
        mark += (weights[n].real + 0.618 * weights[n].imag) * (1 + (n * n * 37 + n * 11) % 101)
    return mark


@kernel
def note_beam(bank: Bank, beam_id: int, weights: np.ndarray, path: int) -> None:
    """Remember which path a new beam is for."""
    bank.sent[beam_id % NUM_BEAMS].mark, bank.sent[beam_id % NUM_BEAMS].path = mark_of(weights), path


@kernel
def purpose_of(bank: Bank, newest_id: int, in_force: np.ndarray) -> int:
    """The path that a beam was for. One that the tracker did not choose is for the path in use."""
    mark = mark_of(in_force)
    for beam_id in range(newest_id, max(newest_id - NUM_BEAMS, 0), -1):
        if abs(bank.sent[beam_id % NUM_BEAMS].mark - mark) < 1e-6:
            return int(bank.sent[beam_id % NUM_BEAMS].path)
    return int(bank.schedule[0].served)
