"""Searching a spectrum's runs of bins, of every width that is a power of two."""

import math

import numpy as np

from .jit import entry


@entry
def clearest_run(deviations: np.ndarray, values: np.ndarray, threshold: float, skew: float) -> tuple[int, int, float]:
    """The start, the width and the mean of the run whose ``values`` stand out most; a width of 0 if none counts.

    A run counts if its ``deviations`` add up to ``threshold`` times the root of its width, plus ``skew``. Both arrays
    hold the spectrum twice, so that a run can wrap round, and are overwritten.
    """
    width, best, found = 1, 0.0, (0, 0, 0.0)
    while 2 * width <= values.size:
        root = math.sqrt(width)
        for i in range(values.size // 2):
            if deviations[i] > threshold * root + skew and values[i] > best * root:
                best, found = values[i] / root, (i, width, values[i] / width)
        for i in range(values.size - width):
            deviations[i] += deviations[i + width]
            values[i] += values[i + width]
        width *= 2
    return found
