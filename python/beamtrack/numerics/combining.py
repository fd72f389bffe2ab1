"""Applying a sequence of beams to full-rate samples."""

import numpy as np

from .jit import entry
from .lanes import LANES, first_lane, load, repeat, store


@entry
def accumulate(samples: np.ndarray, weights: np.ndarray, element: int, ends: np.ndarray, out: np.ndarray) -> None:
    """Add one element's weighted, contiguous ``samples`` to ``out``; element 0 starts the sum.

    Row k of ``weights`` holds up to the sample ``ends[k]``. The arithmetic is strict, so that a sample's result does
    not depend on where in a vector loop it falls.
    """
    start = 0
    for k in range(ends.size):
        end = min(ends[k], out.size)
        source, target, weight = samples[start:end], out[start:end], weights[k, element].conjugate()
        if element == 0:
            for i in range(target.size):
                target[i] = 0
        if weight != 0:  # so that a NaN on a disabled element stays out
            whole = min(source.size, target.size) // LANES * LANES
            for i in range(0, whole, LANES):
                store(target, i, load(target, i) + load(source, i) * repeat(weight))
            for i in range(whole, target.size):  # Numba's own product of single values may round otherwise
                target[i] = first_lane(repeat(target[i]) + repeat(source[i]) * repeat(weight))
        start = end
