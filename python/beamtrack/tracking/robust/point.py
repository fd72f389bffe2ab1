"""Point: where the next beam is aimed, and how wide it is."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import log, modulo
from ...numerics.jit import kernel
from ...numerics.summary import quantile
from ...numerics.vectors import dot
from .. import response
from .conclude import within
from .workspace import Workspace

Pair = tuple[float, float]  # for the angle and the elevation

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples visit 0..1 evenly, so a search leaves no gap for long
# Those of this number do so too, and together the two cover a square.
SILVER = math.sqrt(2) - 1
# The data rate is log2(1 + SNR), with the whole array's SNR held within these.
LEAST_SNR, MOST_SNR = 30.0, 300.0
# What knowledge is worth: so many bits for each e-fold in the variance of the next slot's angle, and so many more for
# each slot that it lasts, up to a horizon.
WORTH, LASTING_WORTH, HORIZON = 1.9, 0.5, 8.0
# A spread below this share of the narrowest beam is as good as none. On a small array that is many degrees, so samples
# are also used to reach this spread, which is about one degree. Readings of power are too coarse for that.
SURE_NULLS, SURE_ANYWAY = 0.4, 0.007
# The level is taken to be unsure by this share.
LEVEL_DOUBT = 0.08
# One channel tells left from right only by level, so its beam leans to alternate sides, by one of these shares of the
# distance from its peak to its first null.
LEANS = (0.03, 0.06, 0.1, 0.15, 0.21, 0.28, 0.36, 0.45)
# The channels' phases repeat with the angle. They are trusted up to this share of the distance to the first null.
PHASE_REACH = 0.75
# A beam that leans on two sides does so by this share on each.
TWO_SIDED = 0.47
# Each width that is tried has this share of the elements of the one before.
WIDTH_RATIO = 0.85
# A standard normal distribution, on a grid fine enough that no beam gains by putting its nulls between the nodes.
_NODES = np.linspace(-3, 3, 16, dtype=np.float32)
_MASSES = np.exp(-(_NODES**2) / 2)
_MASSES /= _MASSES.sum()
# A search beam uses enough elements to hear the target at this SNR, but at most this share of them: a signal that has
# faded is likelier to be found by a wide beam when it comes back than by a narrow one before.
SEARCH_SNR, SEARCH_SHARE = 6.0, 0.375
# A blind array looks away from the target to measure its noise: at first often, then with this period.
REFERENCE_PERIOD = 32


@kernel
def is_reference(beam_id: int) -> bool:
    """Tell whether a blind array spends this beam on the noise."""
    return beam_id > 0 and (beam_id % REFERENCE_PERIOD == 0 or beam_id in (1, 4, 8, 16))


@kernel
def _worth(side: response.Side, count: int, lean: float, spread: float, step: float, sure: float, snr: float) -> float:
    """A beam's expected rate in bits, plus the worth of what it teaches.

    A spread times the count is in distances from its peak to its first null.
    """
    gain, width = count / side.num_elements, f32(count * spread)
    usable = f32(gain * min(max(snr, LEAST_SNR), MOST_SNR))
    is_digital = side.num_channels == side.num_elements
    sharpness = f32(0.0 if is_digital else response.phase_information(side, count) * gain * snr) * width * width
    nats = first = second = moment = left_by_phases = f32(0)
    for k in range(_NODES.size):
        amplitude = response.amplitude_at(width * _NODES[k] - f32(lean), f32(count))
        nats += _MASSES[k] * log(f32(1) + usable * amplitude * amplitude)
        first += _MASSES[k] * amplitude
        second += _MASSES[k] * amplitude * amplitude
        moment += _MASSES[k] * amplitude * _NODES[k]
        told = sharpness * amplitude * amplitude
        trusted = f32(1) / (f32(1) + (width * _NODES[k] / f32(PHASE_REACH)) ** 6)
        left_by_phases += _MASSES[k] * (trusted / (f32(1) + told) + (f32(1) - trusted) * _NODES[k] ** 2)
    if is_digital:  # it hears every direction, whatever the beam
        return float(nats) / math.log(2)
    # The share of the variance that the level leaves, by linear regression.
    left = 1 - moment**2 / (second - first**2 + LEVEL_DOUBT**2 * second + 0.5 / (gain * snr))
    variance = spread**2 * (float(left_by_phases) if sharpness > 0 else max(float(left), 1e-3))
    doubt = math.log(variance + step**2 + sure**2)
    return float(nats) / math.log(2) - (WORTH + LASTING_WORTH * min(spread**2 / (step**2 + 1e-20), HORIZON)) * doubt


@kernel
def choose(side: response.Side, spread: float, step: float, sure: float, snr: float) -> tuple[int, float]:
    """The number of elements and the lean that are worth most. Wider beams are tried for as long as they may be."""
    count, best, best_count, best_lean = side.most, -1e30, side.most, 0.0
    while count > best_count * WIDTH_RATIO**3 - 1:
        has_phases = side.num_channels == side.num_elements or response.phase_information(side, count) > 0
        for k in range(1 if has_phases else len(LEANS)):
            lean = 0.0 if has_phases else LEANS[k]
            worth = _worth(side, count, lean, spread, step, sure, snr)
            if worth > best:
                best, best_count, best_lean = worth, count, lean
        if count == side.fewest:
            break
        count = max(int(count * WIDTH_RATIO), side.fewest)
    return best_count, best_lean


@kernel
def aim(work: Workspace, angles_deg: Pair, spreads_deg: Pair, steps_deg: Pair, snr: float) -> None:
    """Make the next beam for a target that is expected in this direction. ``snr`` is that of the whole array."""
    state, sides = work.state[0], work.aperture.sides
    response.face(work.aperture, angles_deg)
    for k in range(sides.size):
        side = sides[k]
        side.lean, side.spread = 0.0, 0.0 if state.searching else response.cosine_spread(side, spreads_deg)
        if state.wants_reference and is_reference(state.beam_id):  # a far null of the narrowest beam lies on the target
            side.count, side.lean = side.most, -math.copysign(side.most // 2, side.curving)
        elif state.searching:
            audible = side.num_elements * (SEARCH_SNR / snr) ** (1 / sides.size)
            side.count = int(max(min(audible, SEARCH_SHARE * side.most), side.fewest))
        else:
            sure = min(SURE_NULLS / side.most, 1.0 if state.has_readings else SURE_ANYWAY)
            step = side.spacing * response.cosine_spread(side, steps_deg)
            side.count, lean = choose(side, side.spacing * side.spread, step, sure, snr)
            # With two sides the beam visits four corners.
            side.lean = (
                lean
                * TWO_SIDED ** (sides.size - 1)
                * (0 if state.beam_id == 0 else 1 if state.beam_id >> k & 1 else -1)
            )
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
    aoa, elevation = _ahead(work, np.int64(0)), _ahead(work, np.int64(1))
    snr, steps_deg = dot(work.cloud.level, work.cloud.weight) ** 2, (work.beliefs[0].step_deg, work.beliefs[1].step_deg)
    aim(work, (aoa[0], elevation[0]), (aoa[1], elevation[1]), steps_deg, snr + 1e-9)
