"""A beam's utility along one axis: the expected data rate, plus a reward for reducing the angle's variance."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....numerics.elementary import log
from ....numerics.jit import kernel
from ... import response
from ..level import detection_probability
from .predictive import NODES, Predictive

# Above this SNR of the whole array, a beam's sidelobes would seem to carry the link.
MOST_USABLE_SNR = 300.0
# The reward in bits for each e-fold in the variance of the next slot's angle, at an SNR of 20 dB. One channel gets the
# first at the usual fading rate. Channels that compare phases regain what is lost sooner, and get the second.
REWARD = 3.3
REWARD_BY_PHASES = 1.9
# Both get this much more for each slot that the knowledge lasts, up to a horizon.
LASTING_REWARD = 0.5
HORIZON = 8.0
# One channel tells left from right only by level, so its beam dithers, by one of these shares of the distance from its
# peak to its first null. The two signs take turns.
DITHERS = np.outer((0.03, 0.06, 0.1, 0.15, 0.21, 0.28, 0.36, 0.45), (1, -1)).ravel()
# The channels' phases repeat with the angle. They are trusted up to this share of the distance to the first null.
PHASE_REACH = 0.75
# Each width that is tried has this share of the elements of the one before.
WIDTH_RATIO = 0.85


class Conditions(NamedTuple):
    """What goes with a `Predictive`. A spread times a beam's elements is 1 at the beam's first null."""

    spread: float  # the unit of the nodes
    step: float  # what a slot adds to that
    sure: float  # a spread that is as good as none
    snr: float  # of the whole array
    dof: float  # of the last slot
    level_variance: float  # at one node, relative to the level's square
    fading_rate: float  # relative to the usual
    lag: float  # beams that are still on their way, and which will teach the same


@kernel
def _expected_rate(predictive: Predictive, conditions: Conditions, count: int, gain: float, dither: float) -> float:
    """Write a beam's amplitude gain at each node, and return its expected data rate in bits.

    That is log2(1 + SNR²) / 2, which is Shannon's rate for a strong signal. It falls faster for one that is too weak to
    be tracked.
    """
    masses, amplitudes, width = predictive.masses, predictive.amplitudes, f32(count * conditions.spread)
    usable, nats = f32(gain * min(conditions.snr / math.sqrt(conditions.dof), MOST_USABLE_SNR)), f32(0)
    for k in range(NODES.size):
        amplitudes[k] = response.amplitude_at(width * NODES[k] - f32(dither), f32(count))
    for k in range(NODES.size):
        nats += masses[k] * f32(0.5) * log(f32(1) + (usable * amplitudes[k] * amplitudes[k]) ** 2)
    return float(nats) / math.log(2)


@kernel
def _variance_after_level(predictive: Predictive, conditions: Conditions, gain: float) -> float:
    """The variance over the nodes that the slot's level leaves, by linear regression."""
    masses, levels, amplitudes = predictive.masses, predictive.levels, predictive.amplitudes
    first = second = moment = mean = square = f32(0)
    for k in range(NODES.size):
        heard = amplitudes[k] * levels[k]
        first += masses[k] * heard
        second += masses[k] * heard * heard
        moment += masses[k] * heard * NODES[k]
        mean += masses[k] * NODES[k]
        square += masses[k] * NODES[k] ** 2
    error = conditions.level_variance * second + 0.5 / (gain * conditions.snr)
    return max(float(square - mean**2 - (moment - first * mean) ** 2 / (second - first**2 + error)), 1e-3)


@kernel
def _variance_after_phases(predictive: Predictive, information: float, width: float) -> float:
    """The same for the channels' phases, with this ``information`` at the peak and nodes in units of ``width``."""
    masses, amplitudes, left = predictive.masses, predictive.amplitudes, f32(0)
    sharpness, reach = f32(information * width**2), f32(width / PHASE_REACH)
    for k in range(NODES.size):
        learnt, trusted = sharpness * amplitudes[k] ** 2, f32(1) / (f32(1) + (reach * NODES[k]) ** 6)
        left += masses[k] * (trusted / (f32(1) + learnt) + (f32(1) - trusted) * NODES[k] ** 2)
    return float(left)


@kernel
def utility(
    predictive: Predictive, side: response.Side, conditions: Conditions, count: int, dither: float, phases: float
) -> float:
    """Of one beam, in bits. ``phases`` is its `phase_information`."""
    gain = count / side.num_elements
    rate = _expected_rate(predictive, conditions, count, gain, dither)
    if side.num_channels == side.num_elements:  # it hears every direction, whatever the beam
        return rate
    if phases > 0:
        left = _variance_after_phases(predictive, phases * gain * conditions.snr, count * conditions.spread)
        reward = REWARD_BY_PHASES
    else:
        left, reward = _variance_after_level(predictive, conditions, gain), REWARD * conditions.fading_rate
    reward += LASTING_REWARD * min(conditions.spread**2 / (conditions.step**2 + 1e-20), HORIZON)
    anyway = conditions.step**2 + conditions.sure**2
    information = math.log((conditions.spread**2 + anyway) / (left * conditions.spread**2 + anyway))
    detected = detection_probability(gain * conditions.snr, conditions.dof)
    return rate + reward / (1 + conditions.lag) * detected * information


@kernel
def choose(
    predictive: Predictive, side: response.Side, conditions: Conditions, sign: float
) -> tuple[int, float, float]:
    """The number of elements and the dither with the best utility, and that.

    The dither has this ``sign``, or either for 0. Wider beams are tried for as long as they may be best.
    """
    count, best, best_count, best_dither = side.most, -1e30, side.most, 0.0
    dithers = DITHERS[int(sign < 0) :: 2 if sign else 1]
    while count > best_count * WIDTH_RATIO**3 - 1:
        phases = 1.0 if side.num_channels == side.num_elements else response.phase_information(side, count)
        for number in range(1 if phases > 0 else dithers.size):
            dither = 0.0 if phases > 0 else dithers[number]
            own = utility(predictive, side, conditions, count, dither, phases)
            if own > best:
                best, best_count, best_dither = own, count, dither
        if count == side.fewest:
            break
        count = max(int(count * WIDTH_RATIO), side.fewest)
    return best_count, best_dither, best
