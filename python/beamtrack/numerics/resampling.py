"""Systematic resampling (Kitagawa, 1996), without branches."""

import numpy as np
from numpy import float32 as f32

from .jit import kernel
from .vectors import total

_FRACTION_BITS = 32


@kernel
def normalise(weight: np.ndarray) -> None:
    """Scale ``weight`` (S,) to a sum of 1."""
    scale = f32(1) / total(weight)
    for i in range(weight.size):
        weight[i] *= scale


@kernel
def choose_parents(weight: np.ndarray, offset: float, parents: np.ndarray) -> None:
    """Write to ``parents`` (N + 1,) the particle under each of N teeth of a comb over the cumulated ``weight``.

    Each particle marks where its successor's children start, and a running maximum fills in between the marks. The
    running sum is in fixed point, since integer addition has a quarter of the latency.
    """
    count = parents.size - 1
    scale = f32(count * 2.0**_FRACTION_BITS) / total(weight)
    for i in range(count):
        parents[i] = 0
    position = np.int64(offset * 2.0**_FRACTION_BITS)
    for i in range(weight.size - 1):
        position += np.int64(weight[i] * scale)
        parents[np.minimum(np.uint64(position >> _FRACTION_BITS), np.uint64(count))] = (
            i + 1
        )  # in bounds for any weights
    latest = np.uint32(0)
    for k in range((count + 1) // 2):  # in pairs, so that only every other maximum waits for the one before
        first, second = parents[2 * k], parents[2 * k + 1]
        parents[2 * k], latest = max(latest, first), max(latest, max(first, second))
        parents[2 * k + 1] = latest


@kernel
def inherit(values: np.ndarray, parents: np.ndarray, spare: np.ndarray) -> None:
    """Replace the first N ``values`` by those of each particle's parent."""
    whole = (parents.size - 1) // 4
    for k in range(whole):  # LLVM neither vectorises nor unrolls this
        i = np.uint64(4 * k)
        j, m, n = i + np.uint64(1), i + np.uint64(2), i + np.uint64(3)
        a, b, c, d = values[parents[i]], values[parents[j]], values[parents[m]], values[parents[n]]
        spare[i], spare[j], spare[m], spare[n] = a, b, c, d
    for rest in range(4 * whole, parents.size - 1):
        spare[rest] = values[parents[rest]]
    for each in range(parents.size - 1):
        values[each] = spare[each]
