"""Finding the signals in a running spectrum, and the delay between the channels."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.runs import clearest_run
from .spectrum import RunningSpectrum

# A run of bins is a signal at this many standard deviations, plus so many over the root of its width for the skew.
THRESHOLD, SKEW = 5.0, 8.0
# A band reaches as far as its bins have this share of the power of its core.
EDGE = 0.02
MOST_BANDS = 12
# A carrier at 0 Hz that moves or drifts puts up to this share of its power in bin 1, and 1 / k² of that in bin k.
SKIRT = 0.1


class Band(NamedTuple):
    """A range of frequencies in turns per sample. It may reach past ±0.5, and then wraps round."""

    centre: float
    width: float
    power: float = 0.0  # of the signal in it, per sample and channel

    def overlaps(self, other: "Band") -> bool:
        """Tell whether the two share a frequency."""
        return abs(wrapped(self.centre - other.centre)) <= (self.width + other.width) / 2

    def describe(self, sample_rate: float | None) -> str:
        """For a person."""
        if sample_rate is None:
            return f"{self.width:.3g} of the sample rate, at {self.centre:+.4g}"
        return f"{self.width * sample_rate:.0f} Hz at an offset of {self.centre * sample_rate:+.0f} Hz"

    def bins(self, length: int, fewest: int = 1) -> np.ndarray:
        """The run of a frame's bins that covers it best. They may be negative."""
        count = min(max(round(self.width * length), fewest), length)
        return math.floor(self.centre * length - count / 2 + 1) + np.arange(count)


def wrapped(turns: float) -> float:
    """The same frequency within ±0.5."""
    return (turns + 0.5) % 1.0 - 0.5


def find_bands(spectrum: RunningSpectrum, without_dc: bool) -> list[Band]:
    """The signals, strongest first."""
    size, power, deviations = spectrum.size, spectrum.power, spectrum.deviations
    is_free = np.ones(size, bool)
    if without_dc:
        distance = np.minimum(np.arange(size), size - np.arange(size))
        is_free = power * distance**2 > SKIRT * power[0]
    squares, scatter = spectrum.coherence * power**2 * (deviations != 0), spectrum.scatter * power**2
    bands: list[Band] = []
    while len(bands) < MOST_BANDS:
        start, width, level = clearest_run(
            np.tile(deviations * is_free, 2), np.tile(squares * is_free, 2), THRESHOLD, SKEW
        )
        if not width:
            break
        floor = np.maximum(EDGE**2 * level, np.minimum(2 * scatter, 0.4 * level))
        votes = np.roll(np.where(squares > floor, 1, -1) * is_free, -start)[width:]
        above = _reach(votes, width)
        below = _reach(votes[above:][::-1], width)
        own = np.arange(start - below, start + width + above)
        signal = np.sqrt(np.maximum(squares[own % size] * is_free[own % size], 0)).sum() / size
        bands.append(Band(wrapped(own.mean() / size), len(own) / size, float(signal)))
        is_free[own % size] = False
    return sorted(bands, key=lambda band: -band.power)


def _reach(votes: np.ndarray, width: int) -> int:
    """How many bins a band takes in before a gap ends it."""
    tally = np.concatenate([[0], np.cumsum(votes)])
    is_gap = np.maximum.accumulate(tally) - tally > 3 + width // 8
    return int(tally[: is_gap.argmax() if is_gap.any() else None].argmax())
