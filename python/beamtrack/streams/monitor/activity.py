"""Which frequencies hold a signal: the squelch, and the search for signals that nobody listed."""

import functools

import numpy as np
from scipy import special

from .filterbank import BINS_PER_SNAPSHOT

# Power is summed over runs of so many bins, so that both a carrier and a wide signal stand out.
RUNS = (1, 8, 64)
# Noise alone passes the test in one run with this probability, if its floor is known within this factor.
FALSE_ALARM, FLOOR_MARGIN = 1e-10, 1.15
# Keying a transmitter spills this share of its power, over the square of the distance in bins. Its modulation leaves
# the second share in the channels next to its own.
CLICK, ADJACENT = 0.15, 1e-3


@functools.cache
def _threshold(snapshots: float) -> float:
    return float(FLOOR_MARGIN * special.gammainccinv(snapshots, FALSE_ALARM) / snapshots)


def excess_of(levels: np.ndarray, channels: int) -> np.ndarray:
    """(frames, bins) the power over the floor where that is not noise, and 0 elsewhere."""
    is_signal = levels > _threshold(channels)
    for run in RUNS[1:]:
        end = levels.shape[1] // run * run
        means = levels[:, :end].reshape(len(levels), -1, run) @ np.full(run, 1 / run, np.float32)
        frames, runs = np.nonzero(means > _threshold(channels * run / BINS_PER_SNAPSHOT))
        is_signal[:, :end].reshape(len(levels), -1, run)[frames, runs] = True
    return np.subtract(levels, 1, out=np.zeros(levels.shape, np.float32), where=is_signal)


def new_centres(excess: np.ndarray, known: list[float], width: int) -> list[float]:
    """The centres in bins of the signals that lie in no ``known`` channel, from the strongest down."""
    spectrum, found = np.maximum(excess.sum(axis=0), 0), []

    def around(centre: float, reach: float) -> np.ndarray:
        return np.arange(max(round(centre - reach), 0), min(round(centre + reach) + 1, len(spectrum)))

    for centre in known:
        spectrum[around(centre, 0.6 * width)] = 0
    while spectrum[peak := int(spectrum.argmax())] > 0:
        centre = float(peak)
        for reach in (0.6, 0.5, 0.5):  # its strongest line may lie at its edge
            centre = float(np.average(bins := around(centre, reach * width), weights=spectrum[bins] + 1e-30))
        spectrum[around(centre, 0.6 * width)] = spectrum[peak] = 0
        found.append(centre)
    return found


def own_power(powers: np.ndarray, centres: np.ndarray, width: int) -> np.ndarray:
    """(frames, channels) the ``powers`` in the channels, or 0 where they may have spilled from the others."""
    apart = np.abs(centres[:, None] - centres)
    near = np.maximum(apart - width, 0.1 * width)
    clicks = np.ptp(powers, axis=0) @ (CLICK * width / (near * (near + width)) * (apart > 0.25 * width))
    return powers * (powers > clicks + powers @ (ADJACENT * (apart < 1.5 * width) * (apart > 0.25 * width)))
