"""An array that hears only through its beam cannot tell a weak source ahead from a strong one in a sidelobe.

The odds of that are kept in the birth intensity, by direction and level, where probes thin them out.
"""

import math

import numpy as np

from ...numerics.elementary import turn_deg
from ...numerics.jit import kernel
from ...numerics.vectors import scale, total
from . import births
from .births import Births
from .detection import BLOCKAGE, Detection
from .level import FOUND, share_found
from .paths.bank import nulls_across
from .paths.transitions import PROVING_SLOTS

# A sidelobe has under this share of its main lobe's power. A track that falls that far may have become one.
SIDELOBE = 0.1
# A track is trusted, and starts with only these odds, if its direction was given or its level is a proven track's.
TRUSTED_ODDS = 0.18
# From the first odds on it is not locked, while probes can tell. Under the second it is taken to be no sidelobe.
DOUBTED_ODDS, MOST_SIDELOBE_ODDS = 0.2, 0.02
# No evidence raises them beyond these, so that probes can still bring them down.
MOST_ODDS = 10.0
# A trusted track is expected to last for so many ticks more than it has.
YOUTH = 100.0
# A track that moves by so many distances to the first null at once is a new one.
LEAP_NULLS = 2.0


class Suspicion:
    """The fields of this part's record."""

    odds: float  # that the track is a sidelobe
    is_open: bool  # they are in the birth intensity; if not, no probe can settle them
    is_trusted: bool  # and no probe has spoken against it
    lowest: int  # the level from which they were opened, or 0 for a trusted track
    age: float  # ticks since they were last opened
    checks: int  # so far
    loudness: float  # the mean energy in them
    check_age: float  # from which the best probe is worth its slot
    aoa_deg: float  # of the track, when it was last detected
    second_deg: float
    travel: float  # since the odds were opened, in distances to the first null


@kernel
def main_lobe_level(power: float, dof: float) -> int:
    """The lowest level of a transmitter whose sidelobe a track of this power could be."""
    return int(births.level_number(power * dof / SIDELOBE, dof))


@kernel
def close(suspicion: Suspicion, detection: Detection, unseen: Births) -> None:
    """No more probes look for the main lobe. Odds that they have not settled stay in the spread."""
    suspicion.odds *= suspicion.odds >= MOST_SIDELOBE_ODDS and not suspicion.is_trusted
    suspicion.is_open = suspicion.is_trusted = detection.is_doubted = False
    births.keep_from(unseen, births.NUM_LEVELS)


@kernel
def dismiss(suspicion: Suspicion, detection: Detection) -> None:
    """The track is gone, or has become another."""
    suspicion.odds = suspicion.lowest = 0
    suspicion.is_open = detection.is_doubted = False


@kernel
def follow(suspicion: Suspicion, sides: np.ndarray, angles_deg: tuple[float, float], spread_deg: float) -> bool:
    """Note a detected track's direction, and tell whether it has leapt."""
    moved_deg = turn_deg(angles_deg[0], suspicion.aoa_deg), angles_deg[1] - suspicion.second_deg
    suspicion.aoa_deg, suspicion.second_deg = angles_deg
    nulls = nulls_across(sides, (abs(moved_deg[0]), abs(moved_deg[1])))
    suspicion.travel += math.copysign(nulls, moved_deg[0])
    return bool(nulls > LEAP_NULLS + 3 * nulls_across(sides, (spread_deg, spread_deg * (sides.size - 1))))


@kernel
def odds_to_open(suspicion: Suspicion, is_new: bool, has_leapt: bool) -> float:
    """The most odds with which to suspect a track anew, or 0. One that ``is_new`` has a level that is not yet known."""
    if not (is_new or has_leapt):  # a main lobe moves with its sidelobe, and may so come to where a beam can hear it
        return float(suspicion.odds * (not suspicion.is_open and abs(suspicion.travel) > 1))
    is_at_start = suspicion.is_trusted and suspicion.age == 0 and not has_leapt
    is_proven = suspicion.age > PROVING_SLOTS and chance_of(suspicion) == 0
    suspicion.is_trusted = is_at_start or (is_proven and not is_new)
    return TRUSTED_ODDS if suspicion.is_trusted else MOST_ODDS


@kernel
def _limit(unseen: Births, lowest: int, most_odds: float) -> float:
    odds = births.keep_from(unseen, lowest)
    if odds > most_odds:
        scale(unseen.intensity.reshape(unseen.intensity.size), most_odds / odds)
    return float(min(odds, most_odds))


@kernel
def open_anew(suspicion: Suspicion, detection: Detection, unseen: Births, lowest: int, most_odds: float) -> None:
    """Start from the odds that `births.suspect` wrote, or from ``most_odds`` if those are less."""
    _limit(unseen, lowest, most_odds)
    suspicion.is_open = True
    detection.is_doubted = most_odds > DOUBTED_ODDS
    suspicion.age = suspicion.check_age = suspicion.travel = suspicion.loudness = 0.0
    suspicion.checks = 0
    suspicion.lowest = lowest * (most_odds > TRUSTED_ODDS)


@kernel
def weigh(suspicion: Suspicion, detection: Detection, unseen: Births, lowest: int, ticks: float) -> None:
    """Bring open odds up to date with the births."""
    suspicion.age += ticks
    if not suspicion.is_open:
        return
    suspicion.odds = _limit(unseen, lowest, MOST_ODDS)
    detection.is_doubted |= suspicion.odds > DOUBTED_ODDS
    suspicion.is_trusted &= not detection.is_doubted
    if suspicion.odds < MOST_SIDELOBE_ODDS:
        close(suspicion, detection, unseen)


@kernel
def note_check(suspicion: Suspicion, leaked: float, heard: float, most: float) -> float:
    """Note the energy that a probe has ``heard``, and return what the track alone was expected to give it.

    That is what its model has ``leaked``, or what the earlier probes heard: sidelobes that are high stay so. But
    they give at ``most`` what half of a beam's power would.
    """
    expected = max(leaked, min(suspicion.loudness, most))
    suspicion.checks += 1
    suspicion.loudness += (heard - suspicion.loudness) / (suspicion.checks + 1)
    suspicion.check_age = 0.0
    return float(expected)


@kernel
def chance_by_sidelobes(suspicion: Suspicion, unseen: Births, error_gain: float) -> float:
    """That any probe hears the stronger transmitter through a sidelobe. Each one that has tried halves it."""
    chance = 0.0
    for number in range(births.NUM_LEVELS):
        chance += total(unseen.intensity[number]) * share_found(error_gain * 4.0**number / FOUND)
    return chance / (1 << min(suspicion.checks, 30))


@kernel
def chance_of(suspicion: Suspicion) -> float:
    """That the track is a sidelobe, as far as its spread must show it."""
    return 0.0 if suspicion.is_trusted else float(suspicion.odds / (1 + suspicion.odds))


@kernel
def horizon_of(suspicion: Suspicion, detection: Detection) -> float:
    """For how many ticks the link would gain by finding the main lobe. A doubted track is of no use until then."""
    return 1 / BLOCKAGE if detection.is_doubted else min(YOUTH + suspicion.age, 1 / BLOCKAGE)
