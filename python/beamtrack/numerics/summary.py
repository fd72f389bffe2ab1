"""Statistics of the weighted particles. Weights sum to 1."""

import numpy as np
from numpy import float32 as f32

from .jit import kernel, scalar
from .vectors import fill

HISTOGRAM_BINS = 128
# Neighbours often share a bin. They add to different copies of it, so that no addition waits for the one before.
HISTOGRAM_COPIES = 4
# By Cantelli's inequality the 10% and 90% quantiles lie within three standard deviations of the mean.
HISTOGRAM_HALF_WIDTH = 3.2


@scalar
def _ordered(bits: np.int32) -> np.int32:
    """Map a float's bits to an integer of the same order, or back."""
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@kernel
def largest(values: np.ndarray) -> f32:
    """The maximum of ``values`` (S,), compared as integers: older LLVMs vectorise only those."""
    best = np.int32(-(2**31))
    for i in range(values.size):
        best = max(best, _ordered(f32(values[i]).view(np.int32)))
    return np.int32(_ordered(best)).view(np.float32)


@kernel
def mean(values: np.ndarray, weight: np.ndarray) -> f32:
    """The paper's equation 9."""
    # Summing differences keeps float32's precision for a narrow cloud far from zero.
    origin, result = values[0], f32(0)
    for i in range(values.size):
        result += weight[i] * (values[i] - origin)
    return origin + result


@kernel
def spread(values: np.ndarray, weight: np.ndarray, centre: float) -> f32:
    """The root mean square distance from ``centre``: the paper's e_k, equation 11."""
    origin, result = f32(centre), f32(0)
    for i in range(values.size):
        result += weight[i] * (values[i] - origin) * (values[i] - origin)
    return np.sqrt(result)


@kernel
def fill_histogram(
    values: np.ndarray, weight: np.ndarray, low: float, width: float, bins: np.ndarray, histogram: np.ndarray
) -> None:
    """Sum the weights in bins of ``width`` from ``low``. The outer bins take what lies beyond.

    ``histogram`` has room for `HISTOGRAM_COPIES`, and ends up with their sum in the first. ``bins`` is scratch.
    """
    origin, scale = f32(low), f32(1 / width)
    for i in range(values.size):
        bins[i] = np.int32(min(max((values[i] - origin) * scale, f32(0)), f32(HISTOGRAM_BINS - 1)))
    fill(histogram, 0.0)
    for i in range(values.size):
        histogram[np.uint64(bins[i] + (i & (HISTOGRAM_COPIES - 1)) * HISTOGRAM_BINS)] += weight[i]
    for copy in range(1, HISTOGRAM_COPIES):
        part, size = histogram[copy * HISTOGRAM_BINS :], histogram.size // HISTOGRAM_COPIES
        for index in range(size):  # with a constant length LLVM would unroll this, and not vectorise it
            histogram[index] += part[index]


@kernel
def quantile(histogram: np.ndarray, share: float) -> float:
    """The position, in bins, below which lies ``share`` of the weight."""
    below, first = 0.0, 0
    while first < HISTOGRAM_BINS - 8:  # whole groups first, whose sums need not wait for each other
        own = histogram[first:]
        group = ((own[0] + own[1]) + (own[2] + own[3])) + ((own[4] + own[5]) + (own[6] + own[7]))
        if below + group > share:
            break
        below, first = below + group, first + 8
    for index in range(first, HISTOGRAM_BINS):
        if below + histogram[index] > share:
            return index + (share - below) / histogram[index]
        below += histogram[index]
    return float(HISTOGRAM_BINS)


@kernel
def core_mean(values: np.ndarray, weight: np.ndarray, median: float, distance: float) -> float:
    """The weighted mean of the particles within ``distance`` of the median."""
    centre, reach, moment, mass = f32(median), f32(distance), f32(0), f32(1e-20)
    for i in range(values.size):
        offset = values[i] - centre
        inside = weight[i] * f32(abs(offset) <= reach)
        moment += inside * offset
        mass += inside
    return median + float(moment / mass)


@kernel
def mean_root(values: np.ndarray, weight: np.ndarray) -> float:
    """The weighted mean of the square roots."""
    result = f32(0)
    for i in range(values.size):
        result += weight[i] * np.sqrt(values[i])
    return float(result)
