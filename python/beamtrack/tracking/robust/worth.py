"""What a beam is worth across one of its widths: the data rate now, and the knowledge that keeps it up."""

import math
from typing import NamedTuple

import numpy as np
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
# its peak to its first null. The two signs take turns.
LEANS = np.outer((0.03, 0.06, 0.1, 0.15, 0.21, 0.28, 0.36, 0.45), (1, -1)).ravel()
_NO_LEAN = np.zeros(1)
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
def _hear(outlook: Outlook, stakes: Stakes, count: int, gain: float, lean: float) -> float:
    """Write a beam's amplitude gain at each node, and return its expected rate in bits."""
    masses, amplitudes, width = outlook.masses, outlook.amplitudes, f32(count * stakes.spread)
    usable, nats = f32(gain * min(max(stakes.snr, LEAST_SNR), MOST_SNR)), f32(0)
    for k in range(NODES.size):
        amplitudes[k] = response.amplitude_at(width * NODES[k] - f32(lean), f32(count))
    for k in range(NODES.size):
        nats += masses[k] * log(f32(1) + usable * amplitudes[k] * amplitudes[k])
    return float(nats) / math.log(2)


@kernel
def _left_by_level(outlook: Outlook, stakes: Stakes, gain: float) -> float:
    """The variance over the nodes that the slot's level leaves, by linear regression."""
    masses, levels, amplitudes = outlook.masses, outlook.levels, outlook.amplitudes
    first = second = moment = mean = square = f32(0)
    for k in range(NODES.size):
        heard = amplitudes[k] * levels[k]
        first += masses[k] * heard
        second += masses[k] * heard * heard
        moment += masses[k] * heard * NODES[k]
        mean += masses[k] * NODES[k]
        square += masses[k] * NODES[k] ** 2
    error = (LEVEL_DOUBT**2 + OWN_DOUBT * stakes.level_variance) * second + 0.5 / (gain * stakes.snr)
    return max(float(square - mean**2 - (moment - first * mean) ** 2 / (second - first**2 + error)), 1e-3)


@kernel
def _left_by_phases(outlook: Outlook, information: float, width: float) -> float:
    """The same for the channels' phases, with this ``information`` at the peak and nodes in units of ``width``."""
    masses, amplitudes, left = outlook.masses, outlook.amplitudes, f32(0)
    sharpness, reach = f32(information * width**2), f32(width / PHASE_REACH)
    for k in range(NODES.size):
        told, trusted = sharpness * amplitudes[k] ** 2, f32(1) / (f32(1) + (reach * NODES[k]) ** 6)
        left += masses[k] * (trusted / (f32(1) + told) + (f32(1) - trusted) * NODES[k] ** 2)
    return float(left)


@kernel
def _worth(outlook: Outlook, side: response.Side, stakes: Stakes, count: int, lean: float, phases: float) -> float:
    """A beam's expected rate in bits, plus the worth of what it teaches. ``phases`` is its `phase_information`."""
    gain = count / side.num_elements
    rate = _hear(outlook, stakes, count, gain, lean)
    if side.num_channels == side.num_elements:  # it hears every direction, whatever the beam
        return rate
    if phases > 0:
        left, worth = _left_by_phases(outlook, phases * gain * stakes.snr, count * stakes.spread), WORTH_BY_PHASES
    else:
        left, worth = _left_by_level(outlook, stakes, gain), WORTH * stakes.unrest
    lasts = min(stakes.spread**2 / (stakes.step**2 + 1e-20), HORIZON)
    return rate - (worth + LASTING_WORTH * lasts) * math.log(left * stakes.spread**2 + stakes.step**2 + stakes.sure**2)


@kernel
def choose(outlook: Outlook, side: response.Side, stakes: Stakes, sign: float) -> tuple[int, float]:
    """The number of elements and the lean that are worth most. The lean has this ``sign``, or either for 0.

    Wider beams are tried for as long as they may be best.
    """
    count, best, best_count, best_lean = side.most, -1e30, side.most, 0.0
    leans = LEANS[int(sign < 0) :: 2 if sign else 1]
    while count > best_count * WIDTH_RATIO**3 - 1:
        phases = 1.0 if side.num_channels == side.num_elements else response.phase_information(side, count)
        for lean in _NO_LEAN if phases > 0 else leans:
            worth = _worth(outlook, side, stakes, count, lean, phases)
            if worth > best:
                best, best_count, best_lean = worth, count, lean
        if count == side.fewest:
            break
        count = max(int(count * WIDTH_RATIO), side.fewest)
    return best_count, best_lean
