"""Scanning what the known sources leave of the slots, over a grid of directions."""

from typing import NamedTuple

import numpy as np

from ...numerics.jit import entry, kernel
from ...numerics.vectors import fill
from .fit import Fit

# So many directions are taken at a time, which keeps their waves in the processor's cache.
BATCH = 64


class ScanTable(NamedTuple):
    """The directions, in blocks. The last one is filled up with the first directions again."""

    waves: np.ndarray  # (blocks, M, 2 BATCH): the real parts, then the imaginary ones
    sums: np.ndarray  # (2 BATCH,) scratch


def new_scan_table(waves: np.ndarray) -> ScanTable:
    """From each direction's wave (N, M)."""
    blocks = waves[np.arange(-(-len(waves) // BATCH) * BATCH) % len(waves)].reshape(-1, BATCH, waves.shape[1])
    return ScanTable(np.hstack([blocks.real, blocks.imag]).transpose(0, 2, 1).copy(), np.zeros(2 * BATCH))


@kernel
def _add_pair(first: np.ndarray, second: np.ndarray, a: complex, b: complex, sums: np.ndarray) -> None:
    """Add the real part of conj(first) second, times ``a`` and ``b``, to the two halves of ``sums``."""
    for i in range(sums.size - BATCH):  # a constant count would be unrolled instead of vectorised
        p, q, r, s = first[i], first[BATCH + i], second[i], second[BATCH + i]
        x, y = p * r + q * s, p * s - q * r
        sums[i] += a.real * x - a.imag * y
        sums[BATCH + i] += b.real * x - b.imag * y


@entry
def scan(fit: Fit, grid: ScanTable) -> tuple[int, float, float, float, float, float]:
    """Find the direction in which most is left over, per unit of noise that would be.

    Return its number, that level, and its gain; the least level; the noise; and the snapshots behind them all.
    """
    best, highest, gain, lowest, sums = 0, -1.0, 0.0, 1e300, grid.sums
    for block in range(len(grid.waves)):
        waves = grid.waves[block]
        fill(sums, 0.0)
        for m in range(len(waves)):
            for n in range(m, len(waves)):
                times = 1.0 if m == n else 2.0
                _add_pair(waves[m], waves[n], times * fit.left[m, n], times * fit.passed[m, n], sums)
        for i in range(BATCH):
            level = sums[i] / max(sums[BATCH + i], 1e-9)
            lowest = min(lowest, level)
            if level > highest:
                best, highest, gain = block * BATCH + i, level, sums[BATCH + i]
    levels = fit.levels[0]
    return best, highest, gain, lowest, levels.noise, levels.weight**2 / levels.squares
