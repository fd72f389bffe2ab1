"""Where the default method aims the next beam, and how wide it makes it."""

import math
from typing import Any

from .beamwidth import active_elements
from .jit import kernel
from .steering import best_entry, steer

# The paper's rule suits an error of exactly e_k. A normal one is often larger, and losing the target costs more.
WIDTH_MARGIN = 1.3
# One channel tells left from right only by level, so its beam leans to alternate sides, by this share of the distance
# from its peak to its first null.
SQUINT = 0.33
# The search starts at this spread, in distances from the whole array's peak to its first null: there the paper's rule
# asks for about a quarter of the elements. Small arrays never spread that far, so there is a limit in cos(aoa) too.
SEARCH_WIDTHS, SEARCH_COSINE = 1.5, 0.25
# A search beam uses enough elements to hear the target at this SNR, but at most this share of them: a signal that has
# faded is likelier to be found by a wide beam when it comes back than by a narrow one before.
SEARCH_SNR, SEARCH_SHARE = 6.0, 0.5
# A codebook entry may have this many times the elements that the rule asks for, as widths come in octaves.
CODEBOOK_SLACK = 1.4
# A blind array looks away from the target to measure its noise: at first often, then with this period.
REFERENCE_PERIOD = 32


@kernel
def is_reference(beam_id: int) -> bool:
    """Tell whether a blind array spends this beam on the noise."""
    return beam_id > 0 and (beam_id % REFERENCE_PERIOD == 0 or beam_id in (1, 4, 8, 16))


@kernel
def cosine_spread(aoa_deg: float, spread_deg: float) -> float:
    """The standard deviation of cos(aoa), to second order so that it holds at endfire."""
    spread = math.radians(min(spread_deg, 60.0))
    return spread * math.hypot(math.sin(math.radians(aoa_deg)), 0.7 * spread * math.cos(math.radians(aoa_deg)))


@kernel
def must_search(model: Any, aoa_deg: float, spread_deg: float) -> bool:
    """Tell whether the particles are spread too far for one beam."""
    limit = min(SEARCH_WIDTHS / (model.most * model.spacing), SEARCH_COSINE)
    # What the motion adds in one slot is no reason to search.
    return cosine_spread(aoa_deg, spread_deg) > max(limit, 2 * math.radians(model.step_deg))


@kernel
def aim(work: Any, aoa_deg: float, spread_deg: float, snr: float) -> None:
    """Make the next beam for a target that is expected at ``aoa_deg``. ``snr`` is that of the whole array."""
    model, state = work.model[0], work.state[0]
    elements, spacing = model.num_elements, model.spacing
    count = active_elements(aoa_deg, WIDTH_MARGIN * spread_deg, spacing, model.fewest, model.most)
    if state.searching:
        count = int(max(min(elements * SEARCH_SNR / snr, SEARCH_SHARE * model.most), model.fewest))
    cosine = math.cos(math.radians(aoa_deg))
    if model.blind and is_reference(state.beam_id):
        count = model.most
        cosine -= math.copysign((count // 2) / (count * spacing), cosine)
    elif _one_channel(model, count) and state.beam_id > 0:
        cosine += (SQUINT if state.beam_id % 2 else -SQUINT) / (count * spacing)

    state.steer_cosine, state.first, state.count = cosine, (elements - count) // 2, count
    if work.codebook.shape[0] == 0:
        steer(model, work.gain_turns, cosine, state.first, count, work.weights)
        return
    most = min(CODEBOOK_SLACK * count, model.most)
    state.index = best_entry(work, cosine, cosine_spread(aoa_deg, spread_deg) * (not state.searching), most)
    entry = work.codebook[state.index]
    state.steer_cosine = entry[2 * elements].real
    for n in range(elements):
        work.weights[n] = entry[n]


@kernel
def _one_channel(model: Any, count: int) -> bool:
    """Tell whether the middle ``count`` elements of an analog or hybrid array all feed one channel."""
    group, first = model.num_elements // model.num_channels, (model.num_elements - count) // 2
    return group > 1 and first // group == (first + count - 1) // group
