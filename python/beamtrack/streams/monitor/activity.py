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


def new_centres(excess: np.ndarray, known: list[tuple[int, int]], width: int) -> list[float]:
    """The centres in bins of the signals that lie in no ``known`` span of bins, from the strongest down."""
    spectrum, found = np.maximum(excess.sum(axis=0), 0), []

    def around(centre: float, reach: float) -> np.ndarray:
        return np.arange(max(round(centre - reach), 0), min(round(centre + reach) + 1, len(spectrum)))

    for low, high in known:
        spectrum[around((low + high) / 2, (high - low) / 2 + 0.1 * width)] = 0
    while spectrum[peak := int(spectrum.argmax())] > 0:
        centre = float(peak)
        for reach in (0.6, 0.5, 0.5):  # its strongest line may lie at its edge
            centre = float(np.average(bins := around(centre, reach * width), weights=spectrum[bins] + 1e-30))
        spectrum[around(centre, 0.6 * width)] = spectrum[peak] = 0
        found.append(centre)
    return found


def spill(powers: np.ndarray, spans: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """(frames, channels) what the others may spill into channels with these ``powers``, and which spills the most."""
    centres, halves = spans.mean(axis=1), np.diff(spans)[:, 0] / 2
    apart = np.abs(centres[:, None] - centres)
    gaps, is_other = apart - halves[:, None] - halves, apart > 0.25 * width
    near = np.maximum(gaps, 0.1 * width)
    clicks = np.ptp(powers, axis=0)[:, None] * (CLICK * width / (near * (near + width)) * is_other)
    adjacent = ADJACENT * (gaps < 0.5 * width) * is_other
    return clicks.sum(axis=0) + powers @ adjacent, (clicks + powers.max(axis=0)[:, None] * adjacent).argmax(axis=0)
