"""Looking around, so that a sidelobe does not pass for the target.

An array that hears only through its beam cannot tell a weak source ahead from a strong one elsewhere, and a beam that
follows the first never meets the second. So when a track is in doubt, a round of wide beams visits every direction. The
particles that try a surprise take up whatever is stronger.
"""

import math

from ...numerics.jit import kernel
from ...numerics.summary import mean_root
from .. import response
from .workspace import State, Workspace

# A track is in doubt if it comes from a search of more slots than this, which outlasts a usual blockage or fade. After
# an unknown start there is no earlier power to go by, and a track is in doubt if it comes later than this.
LONG_SEARCH, LATE_START = 40, 8
# So is one whose power falls to this share of its mean over so many slots. A sidelobe has under half that.
DROP, USUAL_SLOTS = 0.1, 8
# One beam of so many is a look. Those between keep the track.
PERIOD = 3
# A look has this share of the elements: it hears a source better than the whole array does through a sidelobe.
LOOK_SHARE = 0.25
# A round may take so many looks, or this many for each element. A beam that is held narrower stays on the track.
MOST_LOOKS, LOOKS_PER_ELEMENT = 16, 0.4


@kernel
def _count(side: response.Side, sides: int) -> int:
    """The elements of a look across one of so many sides."""
    return int(max(side.most * LOOK_SHARE ** (1 / sides), side.fewest))


@kernel
def _places(side: response.Side, sides: int) -> int:
    """How many such looks fill a side, each with its peak on the next one's first null."""
    return max(math.ceil(_count(side, sides) * min(2 * side.spacing, 1.0) - 0.01), 1)


@kernel
def review(work: Workspace) -> None:
    """Start a round of looks if the last slot has put the track in doubt."""
    state, layout, sides = work.state[0], work.aperture.layout[0], work.aperture.sides
    if layout.num_channels == layout.num_elements:  # it hears every direction at once
        return
    state.searched = 0 if state.heard else state.searched + state.searching
    in_doubt = state.searched > LONG_SEARCH or (state.is_cold and state.beam_id > LATE_START)
    if state.heard:
        power = mean_root(work.cloud.level, work.cloud.weight) ** 4 * state.unit
        state.is_cold, in_doubt = False, power < DROP * state.usual_power
        state.usual_power += (power - state.usual_power) / (1 if in_doubt else USUAL_SLOTS)
    if in_doubt:
        looks = 1
        for k in range(sides.size):
            looks *= _places(sides[k], sides.size)
        state.looks_left = looks if looks <= max(MOST_LOOKS, LOOKS_PER_ELEMENT * layout.most) else 0


@kernel
def is_due(state: State) -> bool:
    """Tell whether the next beam is a look. A long search looks too, since its particles may all be wrong."""
    return state.looks_left > 0 and state.beam_id % PERIOD == 0 and (state.heard or state.searched > LONG_SEARCH)


@kernel
def look(work: Workspace) -> None:
    """Set the sides for the next look of the round."""
    state, sides = work.state[0], work.aperture.sides
    state.looks_left, state.looks_made = state.looks_left - 1, state.looks_made + 1
    turn = state.looks_made
    for k in range(sides.size):
        side, places = sides[k], _places(sides[k], sides.size)
        cosine = ((2 * (turn % places) + 1) / places - 1) / max(2 * side.spacing, 1.0)
        side.count, side.spread, turn = _count(side, sides.size), 0.0, turn // places
        side.lean = (cosine - side.curving) * side.count * side.spacing
