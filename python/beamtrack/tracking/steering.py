"""From a direction and a width to weights."""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32

from .elementary import cos_turns, sin_turns
from .jit import kernel


@kernel
def steer(model: Any, gain_turns: np.ndarray, cosine: float, first: int, count: int, weights: np.ndarray) -> None:
    """Write ``weights`` (M,) that point ``count`` elements from ``first`` at cos(angle) = ``cosine``.

    ``gain_turns`` (M,) is each element's own phase. The shifters' step is applied, so these are the true weights.
    """
    slope, steps = model.spacing * cosine, model.phase_steps
    for n in range(weights.size):
        weights[n] = 0
    enabled, own = weights[first:], gain_turns[first:]
    for n in range(count):
        turns = slope * (first + n) + own[n]
        turns = np.floor(turns * steps + 0.5) / steps if steps > 0 else turns
        fraction = f32(turns - np.floor(turns))
        enabled[n] = complex(cos_turns(fraction), sin_turns(fraction))


@kernel
def best_entry(work: Any, cosine: float, cosine_spread: float, most: float) -> int:
    """The codebook entry with the best expected gain, for a cos(aoa) that is normal with this mean and spread.

    Only entries of up to ``most`` elements compete, or else the widest: on average the narrowest beam always gains
    most, also when it mostly misses. An entry's gain is a polynomial in z, so its mean needs only each E[z**lag].
    """
    elements, moments = work.weights.size, work.polynomial
    patterns, counts = work.codebook[:, elements : 2 * elements], work.codebook[:, 2 * elements + 1]
    for lag in range(elements):
        phase = 2 * math.pi * work.model[0].spacing * lag
        decay = math.exp(-min(0.5 * (phase * cosine_spread) ** 2, 40.0))
        moments[0, lag], moments[1, lag] = decay * math.cos(phase * cosine), decay * math.sin(phase * cosine)
    fewest = float(elements)
    for index in range(counts.size):
        fewest = min(fewest, counts[index].real)
    best, best_gain = 0, f32(-1)
    for index in range(counts.size):
        if counts[index].real <= max(most, fewest):
            gain = f32(0)
            for lag in range(elements):
                gain += patterns[index, lag].real * moments[0, lag] - patterns[index, lag].imag * moments[1, lag]
            if gain > best_gain:
                best, best_gain = index, gain
    return best
