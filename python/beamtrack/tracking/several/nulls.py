"""A beam with nulls on other transmitters."""

import math

import numpy as np

from ...numerics.jit import entry
from ...numerics.lowrank import invert, pass_through, set_times, vdot

# A beam has the noise gain of weights of magnitude 1, as long as no weight gets above this.
LARGEST_WEIGHT = 1.9


@entry
def form_nulls(
    wave: np.ndarray, others: np.ndarray, powers: np.ndarray, noise: float, scratch: np.ndarray, weights: np.ndarray
) -> None:
    """Write the ``weights`` with the best SINR for a ``wave`` (M,), among ``others`` (J, M) and noise."""
    basis, largest = scratch[: len(others)], 0.0
    invert(others, powers, noise, basis)
    pass_through(basis, wave, weights)
    for weight in weights:
        largest = max(largest, abs(weight))
    set_times(min(math.sqrt(wave.size / vdot(weights, weights).real), LARGEST_WEIGHT / largest), weights, weights)
