"""Applying a sequence of beams to full-rate samples."""

import numpy as np
from numpy import float32 as f32

from .jit import entry


@entry
def _add_weighted(source: np.ndarray, weight: complex, sign: f32, target: np.ndarray) -> None:
    """LLVM 14 vectorises this only as a function of its own."""
    for i in range(target.size):
        target[i] += weight * complex(source[i].real, sign * source[i].imag)


@entry
def accumulate(
    samples: np.ndarray, weights: np.ndarray, element: int, ends: np.ndarray, conjugate: bool, out: np.ndarray
) -> None:
    """Add one element's weighted ``samples`` to ``out``; element 0 starts the sum.

    Row k of ``weights`` holds up to the sample ``ends[k]``. The arithmetic is strict, so that a sample's result does
    not depend on where in a vector loop it falls.
    """
    start, sign = 0, f32(-1) if conjugate else f32(1)
    for k in range(ends.size):
        end = min(ends[k], out.size)
        source, target, weight = samples[start:end], out[start:end], weights[k, element].conjugate()
        if element == 0:
            for i in range(target.size):
                target[i] = 0
        if weight != 0:  # so that a NaN on a disabled element stays out
            _add_weighted(source, weight, sign, target)
        start = end
