"""What a beam is worth across one of its widths: the data rate now, and the knowledge that keeps it up."""

import math
from typing import NamedTuple

from numpy import float32 as f32

from ...numerics.elementary import log
from ...numerics.jit import kernel
from .. import response
from .workspace import NODES, Outlook

# The data rate is log2(1 + SNR), with the whole array's SNR held within these.
LEAST_SNR, MOST_SNR = 30.0, 300.0
# What knowledge is worth, in bits for each e-fold in the variance of the next slot's angle: so many for a level of the
# usual unrest, which may fade and leave nothing else to go by, and more for each slot that it lasts, up to a horizon.
WORTH, LASTING_WORTH, HORIZON = 3.3, 0.5, 8.0
# Channels that compare phases regain it sooner.
WORTH_BY_PHASES = 1.9
# The level is taken to be unsure by the first share, and by the second share of the particles' own variance.
LEVEL_DOUBT, OWN_DOUBT = 0.03, 0.6
# One channel tells left from right only by level, so its beam leans aside, by one of these shares of the distance from
# its peak to its first null.
LEANS = (0.03, 0.06, 0.1, 0.15, 0.21, 0.28, 0.36, 0.45)
# The channels' phases repeat with the angle. They are trusted up to this share of the distance to the first null.
PHASE_REACH = 0.75
# Each width that is tried has this share of the elements of the one before.
WIDTH_RATIO = 0.85


class Stakes(NamedTuple):
    """What goes with an `Outlook`. A spread times a beam's elements is in distances from its peak to its first null."""

    spread: float  # the unit of the nodes
    step: float  # what a slot adds to that
    sure: float  # a spread that is as good as none
    snr: float  # of the whole array
    level_variance: float  # at one node, relative to the level's square
    unrest: float  # of the level: how fast it walks, relative to the usual


@kernel
def _worth(outlook: Outlook, side: response.Side, stakes: Stakes, count: int, lean: float) -> float:
    """A beam's expected rate in bits, plus the worth of what it teaches."""
    masses, levels, gain, width = outlook.masses, outlook.levels, count / side.num_elements, f32(count * stakes.spread)
    usable = f32(gain * min(max(stakes.snr, LEAST_SNR), MOST_SNR))
    is_digital = side.num_channels == side.num_elements
    sharpness = f32(0.0 if is_digital else response.phase_information(side, count) * gain * stakes.snr) * width * width
    nats = first = second = moment = mean = square = left_by_phases = f32(0)
    for k in range(NODES.size):
        amplitude = response.amplitude_at(width * NODES[k] - f32(lean), f32(count))
        nats += masses[k] * log(f32(1) + usable * amplitude * amplitude)
        heard = amplitude * levels[k]
        first += masses[k] * heard
        second += masses[k] * heard * heard
        moment += masses[k] * heard * NODES[k]
        mean += masses[k] * NODES[k]
        square += masses[k] * NODES[k] ** 2
        told = sharpness * amplitude * amplitude
        trusted = f32(1) / (f32(1) + (width * NODES[k] / f32(PHASE_REACH)) ** 6)
        left_by_phases += masses[k] * (trusted / (f32(1) + told) + (f32(1) - trusted) * NODES[k] ** 2)
    if is_digital:  # it hears every direction, whatever the beam
        return float(nats) / math.log(2)
    # The share of the variance that the level leaves, by linear regression.
    error = (LEVEL_DOUBT**2 + OWN_DOUBT * stakes.level_variance) * second + 0.5 / (gain * stakes.snr)
    left = square - mean**2 - (moment - first * mean) ** 2 / (second - first**2 + error)
    variance = stakes.spread**2 * (float(left_by_phases) if sharpness > 0 else max(float(left), 1e-3))
    lasts = min(stakes.spread**2 / (stakes.step**2 + 1e-20), HORIZON)
    doubt = math.log(variance + stakes.step**2 + stakes.sure**2)
    worth = WORTH_BY_PHASES if sharpness > 0 else WORTH * stakes.unrest
    return float(nats) / math.log(2) - (worth + LASTING_WORTH * lasts) * doubt


@kernel
def choose(outlook: Outlook, side: response.Side, stakes: Stakes, sign: float) -> tuple[int, float]:
    """The number of elements and the lean that are worth most. The lean has this ``sign``, or either for 0.

    Wider beams are tried for as long as they may be best.
    """
    count, best, best_count, best_lean = side.most, -1e30, side.most, 0.0
    while count > best_count * WIDTH_RATIO**3 - 1:
        has_phases = side.num_channels == side.num_elements or response.phase_information(side, count) > 0
        for k in range(1 if has_phases else len(LEANS) * (1 if sign else 2)):
            lean = 0.0 if has_phases else sign * LEANS[k] if sign else (-1.0 if k & 1 else 1.0) * LEANS[k >> 1]
            worth = _worth(outlook, side, stakes, count, lean)
            if worth > best:
                best, best_count, best_lean = worth, count, lean
        if count == side.fewest:
            break
        count = max(int(count * WIDTH_RATIO), side.fewest)
    return best_count, best_lean
