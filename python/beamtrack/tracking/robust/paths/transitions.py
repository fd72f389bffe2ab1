"""How a path's state changes. docs/algorithm.md has the table."""

import math
from typing import NamedTuple

import numpy as np

from ....numerics.elementary import turn_deg
from ....numerics.jit import kernel
from ..detection import BLOCKAGE
from .bank import (
    BLOCKED,
    CLEAR,
    FREE,
    NUM_PATHS,
    RATE_TICKS,
    SUPPOSED,
    Bank,
    KnownPath,
    find,
    is_at,
    is_confirmed,
    nulls_across,
)

# A blockage that has lasted t ticks ends with the probability ENDING / (t + SHORTEST) in the next. After LONGEST, the
# path is forgotten. One that has not been noticed ends with this probability.
ENDING, SHORTEST, LONGEST = 3.0, 50.0, 3000.0
UNNOTICED_ENDING = 10 * BLOCKAGE
# A path with under this share of its clear power counts as blocked.
DIM = 0.25
# The clear power is a mean over so many slots; and in a shadow, over so many.
CLEAR_SLOTS, SHADOW_SLOTS = 50.0, 1000.0
# Two powers may be one path's if they differ by less than this factor.
ALIKE = 2.0
# A track that is far from its path is on another one after so many locked slots, if its spread is by then under so
# many distances to the first null. With a wider spread it takes so many.
SETTLING_SLOTS, SHARP_NULLS, BLURRED_SLOTS = 4, 0.4, 25
# A track's level and direction are proven once it has been locked for so many slots.
PROVING_SLOTS = 25
# One that has been lost for so many ticks no longer stands for its path.
LOST_TICKS = 25.0
# Between two probes a path's amplitude may change by so many nepers.
POWER_SPREAD = 0.25
# A probe shows that a blocked path is back only if it raises the probability of that by this factor.
RETURN_FACTOR = 1.2
# A path is dropped once its existence is less probable than this.
LEAST_EXISTENCE = 0.2


class Sighting(NamedTuple):
    """What a slot has shown of a path. A pair is for both tracked angles."""

    angles_deg: tuple[float, float]
    spreads_deg: tuple[float, float]
    power: float
    power_spread: float


@kernel
def _place(path: KnownPath, angles_deg: tuple[float, float], spreads_deg: tuple[float, float]) -> None:
    path.aoa_deg, path.second_deg = angles_deg
    path.aoa_std_deg, path.second_std_deg = spreads_deg
    path.unseen = path.aoa_moved_deg = path.second_moved_deg = 0.0


@kernel
def _unblock(path: KnownPath) -> None:
    if path.state != FREE:
        path.state = CLEAR if is_confirmed(path) else SUPPOSED
    path.blocked_ticks = 0.0


@kernel
def _believe(path: KnownPath, existence: float) -> None:
    path.existence = existence
    if path.state != BLOCKED:
        path.state = CLEAR if is_confirmed(path) else SUPPOSED


@kernel
def drop(path: KnownPath) -> None:
    """Any state becomes FREE."""
    path.state, path.existence = FREE, 0.0


@kernel
def make_room(bank: Bank) -> int:
    """Free the place of the least useful path that is not in use, and return it."""
    served, worst, least = bank.use[0].served, 0, 1e300
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        use = path.existence * path.power * SHORTEST / (SHORTEST + path.blocked_ticks)
        if j != served and use < least:
            worst, least = j, use
    path = bank.paths[worst]
    drop(path)
    path.slots_served = path.blocked_ticks = path.regret_bits = path.lead_ticks = path.power = 0.0
    path.rate_deg = path.second_rate_deg = 0.0
    path.visible = 1.0
    path.step_deg = bank.paths[served].step_deg
    return worst


@kernel
def sight(path: KnownPath, seen: Sighting, existence: float) -> None:
    """Any state becomes CLEAR, or SUPPOSED if noise could have done that."""
    _believe(path, existence)
    _unblock(path)
    _place(path, seen.angles_deg, seen.spreads_deg)
    path.power, path.power_spread = seen.power, seen.power_spread


@kernel
def pass_time(bank: Bank, ticks: float, is_watched: bool) -> None:
    """A path that is probably not visible becomes BLOCKED, and FREE if that lasts.

    It may also be blocked or come back unnoticed, unless it ``is_watched`` in every slot.
    """
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.state == FREE:
            continue
        path.unseen += ticks
        if path.visible < 0.5 or path.state == BLOCKED:
            path.state = BLOCKED
            path.blocked_ticks += ticks
        if j == bank.use[0].served:
            continue
        if path.blocked_ticks >= LONGEST:
            drop(path)
        elif not is_watched:
            ending = ENDING / (path.blocked_ticks + SHORTEST) if path.state == BLOCKED else UNNOTICED_ENDING
            path.visible += (1 - path.visible) * min(ending * ticks, 0.5) - path.visible * min(BLOCKAGE * ticks, 0.5)


@kernel
def take_probe(path: KnownPath, existence: float, visible: float) -> bool:
    """Take in both probabilities after a probe, and tell whether it heard the path. An unlikely one becomes FREE."""
    # A probe that cannot tell whether a blocked path is back counts as a miss, or it would be repeated for ever.
    is_missed = path.state == BLOCKED and visible < RETURN_FACTOR * path.visible
    path.visible = min(visible, path.visible / 2) if is_missed else visible
    if existence > LEAST_EXISTENCE:
        _believe(path, existence)
    else:
        drop(path)
    return path.state != FREE and path.visible >= 0.5


@kernel
def absorb_twin(bank: Bank, sides: np.ndarray, number: int) -> None:
    """Another path becomes FREE if it may lie in this one's place, and has about its power.

    A blocked one may be hidden behind it, and so stays unless this one is a proven track.
    """
    path, served = bank.paths[number], bank.use[0].served
    other = find(bank, sides, (path.aoa_deg, path.second_deg), 0.0, number)
    if other >= 0 and other != served and 1 / ALIKE < bank.paths[other].power / path.power < ALIKE:
        is_proven = number == served and path.slots_served > PROVING_SLOTS
        if is_proven or bank.paths[other].state != BLOCKED:
            drop(bank.paths[other])


@kernel
def hand_over(bank: Bank, number: int) -> None:
    """Put another path in use. A weaker one is better only if the old one is in a shadow."""
    use, old, new = bank.use[0], bank.paths[bank.use[0].served], bank.paths[number]
    if old.power >= new.power:
        old.visible = 0.0
    use.served = number
    use.settling = SETTLING_SLOTS
    new.regret_bits = new.lead_ticks = 0.0


@kernel
def lose_track(bank: Bank, is_heard: bool) -> bool:
    """The track is not locked. Tell whether that has lasted so long that its path goes out of use, to be probed."""
    path = bank.paths[bank.use[0].served]
    if not is_heard:
        path.visible = 0.0
    is_given_up = path.state == BLOCKED and path.blocked_ticks > LOST_TICKS and not path.visible
    if is_given_up:
        bank.use[0].served = make_room(bank)
        bank.paths[bank.use[0].served].power = DIM * path.power
    return bool(is_given_up)


@kernel
def _move_to(bank: Bank, sides: np.ndarray, seen: Sighting) -> None:
    """The track has settled elsewhere, on a known path or a new one. The old one stays in the bank."""
    use, old = bank.use[0], bank.paths[bank.use[0].served]
    found = find(bank, sides, seen.angles_deg, 0.0, use.served)
    is_known = found >= 0 and (bank.paths[found].state != BLOCKED or seen.power > bank.paths[found].power / ALIKE)
    if old.power >= seen.power:
        old.visible = 0.0
        # A stronger path that was held so briefly was an error of the track, and no probe could ever rule it out.
        if old.slots_served <= PROVING_SLOTS:
            drop(old)
    use.served = found if is_known else make_room(bank)
    _place(bank.paths[use.served], seen.angles_deg, seen.spreads_deg)


@kernel
def _note_move(bank: Bank, aoa_deg: float, second_deg: float) -> None:
    """The path in use has moved this far since it was last placed."""
    served = bank.paths[bank.use[0].served]
    served.rate_deg += (aoa_deg - served.rate_deg * served.unseen) / RATE_TICKS
    served.second_rate_deg += (second_deg - served.second_rate_deg * served.unseen) / RATE_TICKS
    for j in range(NUM_PATHS):
        bank.paths[j].aoa_moved_deg += aoa_deg
        bank.paths[j].second_moved_deg += second_deg


@kernel
def follow_track(bank: Bank, sides: np.ndarray, seen: Sighting, step_deg: float, slots_locked: int) -> None:
    """The track is locked. Its path becomes CLEAR, unless it is far under its clear power."""
    path = bank.paths[bank.use[0].served]
    moved_deg = math.sqrt(min(path.unseen, LOST_TICKS)) * path.step_deg
    reach_deg = math.hypot(path.aoa_std_deg, moved_deg), math.hypot(path.second_std_deg, moved_deg)
    if not is_at(path, sides, seen.angles_deg, reach_deg):
        if slots_locked < (SETTLING_SLOTS if nulls_across(sides, seen.spreads_deg) < SHARP_NULLS else BLURRED_SLOTS):
            path.visible = 0.0
            return
        _move_to(bank, sides, seen)
        path = bank.paths[bank.use[0].served]
    is_clear = seen.power > DIM * path.power or path.slots_served < PROVING_SLOTS
    path.slots_served += 1
    slots = min(path.slots_served, CLEAR_SLOTS)
    path.power = seen.power * ((path.power or seen.power) / seen.power) ** (
        1 - 1 / (slots if is_clear else SHADOW_SLOTS)
    )
    path.power_spread = seen.power_spread
    path.step_deg += (step_deg - path.step_deg) / slots
    path.usual_deg += (max(seen.spreads_deg) - path.usual_deg) / slots
    path.visible = 1.0 if is_clear else 0.0
    path.regret_bits = path.lead_ticks = 0.0
    _believe(path, 1.0)
    if is_clear:
        _unblock(path)
    # A level that falls looks like a target that leaves the beam. The particles then spread, but the path stays.
    if is_clear and max(seen.spreads_deg) <= 2 * path.usual_deg:
        if slots_locked > PROVING_SLOTS and path.unseen < CLEAR_SLOTS:
            _note_move(bank, turn_deg(seen.angles_deg[0], path.aoa_deg), seen.angles_deg[1] - path.second_deg)
            absorb_twin(bank, sides, bank.use[0].served)
        _place(path, seen.angles_deg, seen.spreads_deg)
