"""Point: where the next beam is aimed, and how wide it is."""

import math

import numpy as np

from ...numerics.elementary import modulo
from ...numerics.jit import kernel
from ...numerics.summary import mean_root, quantile
from ...numerics.vectors import dot
from .. import response
from . import survey
from .conclude import within
from .outlook import assume_normal, foresee
from .workspace import State, Workspace
from .worth import Stakes, choose

Pair = tuple[float, float]  # for the angle and the elevation

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples visit 0..1 evenly, so a search leaves no gap for long
# Those of this number do so too, and together the two cover a square.
SILVER = math.sqrt(2) - 1
# A spread below this share of the narrowest beam is as good as none. On a small array that is many degrees, so samples
# are also used to reach this spread, which is about one degree. Readings of power are too coarse for that.
SURE_NULLS, SURE_ANYWAY = 0.4, 0.007
# A beam that leans on two sides does so by this share on each.
TWO_SIDED = 0.47
# A search beam uses enough elements to hear the target at this SNR, but at most this share of them: a signal that has
# faded is likelier to be found by a wide beam when it comes back than by a narrow one before.
SEARCH_SNR, SEARCH_SHARE = 6.0, 0.375
# A blind array looks away from the target to measure its noise: with beam 1, and then with this period. A slot's few
# samples tell less than a reading of power, and take the looks in between too.
REFERENCE_PERIOD, EARLY_REFERENCES = 32, (4, 8, 16)


@kernel
def is_reference(state: State, beam_id: int) -> bool:
    """Tell whether a blind array spends this beam on the noise."""
    is_early = beam_id == 1 or (beam_id in EARLY_REFERENCES and not state.has_readings)
    return is_early or (beam_id > 0 and beam_id % REFERENCE_PERIOD == 0)


@kernel
def _fit_side(work: Workspace, k: int, angles_deg: Pair, steps_deg: Pair, snr: float) -> None:
    """Choose the width and the lean of side ``k`` for a target that is held."""
    state, sides = work.state[0], work.aperture.sides
    side, level_variance, unrest = sides[k], 0.0, 1.0
    if state.beam_id == 0 or side.num_channels > 1:  # phases tell both sides apart, wherever the beam points
        assume_normal(work.outlook)
    else:
        level_variance, unrest = foresee(work, side, angles_deg), mean_root(work.cloud.unrest, work.cloud.weight)
    sure = min(SURE_NULLS / side.most, 1.0 if state.has_readings else SURE_ANYWAY)
    step = side.spacing * response.cosine_spread(side, steps_deg)
    stakes = Stakes(side.spacing * side.spread, step, sure, snr, level_variance, unrest)
    # The outlook knows nothing of another side's lean, nor of beams that are still on their way. With either, the beam
    # visits its sides or corners in turn.
    sign = 0.0 if sides.size == 1 and state.lag < 0.5 else 1.0 if state.beam_id >> k & 1 else -1.0
    side.count, lean = choose(work.outlook, side, stakes, sign)
    side.lean = lean * TWO_SIDED ** (sides.size - 1) * (state.beam_id > 0)


@kernel
def aim(work: Workspace, angles_deg: Pair, spreads_deg: Pair, steps_deg: Pair, snr: float) -> None:
    """Make the next beam for a target that is expected in this direction. ``snr`` is that of the whole array."""
    state, sides = work.state[0], work.aperture.sides
    response.face(work.aperture, angles_deg)
    for k in range(sides.size):
        sides[k].spread = 0.0 if state.searching else response.cosine_spread(sides[k], spreads_deg)
    if state.wants_reference and is_reference(state, state.beam_id):
        for k in range(sides.size):  # a far null of the narrowest beam lies on the target
            side = sides[k]
            side.count, side.lean = side.most, -math.copysign(side.most // 2, side.curving)
    elif survey.is_due(state):
        survey.look(work)
    elif state.searching:
        for k in range(sides.size):
            side, audible = sides[k], sides[k].num_elements * (SEARCH_SNR / snr) ** (1 / sides.size)
            side.count, side.lean = int(max(min(audible, SEARCH_SHARE * side.most), side.fewest)), 0.0
    else:
        for k in range(sides.size):
            _fit_side(work, k, angles_deg, steps_deg, snr)
    response.form_beam(work.aperture, angles_deg)


@kernel
def _ahead(work: Workspace, k: int) -> Pair:
    """One angle to aim at, and its spread by then. A search visits the particles' quantiles."""
    state, layout, belief = work.state[0], work.aperture.layout[0], work.beliefs[k]
    angle_deg, lead = belief.angle_deg, 1 + state.lag
    if k == work.spans.size:
        return angle_deg, 0.0
    if state.searching and layout.num_channels < layout.num_elements:
        share = modulo(state.beam_id * (SILVER if k else GOLDEN), 1.0)
        angle_deg = belief.low_deg + belief.bin_deg * quantile(work.histograms[k], share)
    ahead_deg = within(work.spans[k], angle_deg + lead * belief.rate_deg)
    return ahead_deg, math.sqrt(belief.core_deg**2 + lead * belief.step_deg**2)


@kernel
def point(work: Workspace) -> None:
    """Aim the next beam at where the target will be when it is in force."""
    work.state[0].beam_id += 1
    survey.review(work)
    aoa, elevation = _ahead(work, np.int64(0)), _ahead(work, np.int64(1))
    snr, steps_deg = dot(work.cloud.level, work.cloud.weight) ** 2, (work.beliefs[0].step_deg, work.beliefs[1].step_deg)
    aim(work, (aoa[0], elevation[0]), (aoa[1], elevation[1]), steps_deg, snr + 1e-9)
