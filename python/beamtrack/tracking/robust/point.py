"""Point: where the next beam is aimed, and how wide it is."""

import math

from ...numerics.jit import kernel
from ...numerics.summary import quantile
from ...numerics.vectors import dot
from .. import response
from .conclude import Belief
from .workspace import Workspace

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples visit 0..1 evenly, so a search leaves no gap for long
# The paper's rule suits an error of exactly e_k. A normal one is often larger, and losing the target costs more.
WIDTH_MARGIN = 1.3
# One channel tells left from right only by level, so its beam leans to alternate sides, by this share of the distance
# from its peak to its first null.
SQUINT = 0.33
# A search beam uses enough elements to hear the target at this SNR, but at most this share of them: a signal that has
# faded is likelier to be found by a wide beam when it comes back than by a narrow one before.
SEARCH_SNR, SEARCH_SHARE = 6.0, 0.5
# A blind array looks away from the target to measure its noise: at first often, then with this period.
REFERENCE_PERIOD = 32


@kernel
def is_reference(beam_id: int) -> bool:
    """Tell whether a blind array spends this beam on the noise."""
    return beam_id > 0 and (beam_id % REFERENCE_PERIOD == 0 or beam_id in (1, 4, 8, 16))


@kernel
def aim(work: Workspace, aoa_deg: float, spread_deg: float, snr: float) -> None:
    """Make the next beam for a target that is expected at ``aoa_deg``. ``snr`` is that of the whole array."""
    state, layout = work.state[0], work.aperture.layout[0]
    count, lean = response.active_elements(layout, aoa_deg, WIDTH_MARGIN * spread_deg), 0.0
    if state.searching:
        count = int(max(min(layout.num_elements * SEARCH_SNR / snr, SEARCH_SHARE * layout.most), layout.fewest))
    if work.model[0].is_blind and is_reference(state.beam_id):
        count, lean = layout.most, response.look_away(layout, aoa_deg)
    elif response.feeds_one_channel(layout, count) and state.beam_id > 0:
        lean = SQUINT if state.beam_id % 2 else -SQUINT
    response.form_beam(work.aperture, aoa_deg, 0.0 if state.searching else spread_deg, count, lean)


@kernel
def point(work: Workspace, belief: Belief) -> None:
    """Aim the next beam at where the target will be when it is in force."""
    model, state, layout = work.model[0], work.state[0], work.aperture.layout[0]
    state.beam_id += 1
    aoa_deg, lead = belief.aoa_deg, 1 + state.lag
    if state.searching and layout.num_channels < layout.num_elements:
        aoa_deg = belief.low_deg + belief.bin_deg * quantile(work.histogram, (state.beam_id * GOLDEN) % 1.0)
    ahead = min(max(aoa_deg + lead * belief.rate_deg, model.low_deg), model.high_deg)
    snr = dot(work.cloud.level, work.cloud.weight) ** 2 + 1e-9
    aim(work, ahead, math.sqrt(belief.core_deg**2 + lead * belief.step_deg**2), snr)
