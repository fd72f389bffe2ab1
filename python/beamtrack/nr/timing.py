"""When a cell's blocks come: their places in a burst, the bursts' period, and the drift of the sample clock."""

import math
from collections import deque

import numpy as np

from .matching import SPREAD
from .ofdm import Ofdm
from .standard import HALF_FRAME_S, MOST_HALF_FRAMES, USUAL_HALF_FRAMES, patterns

# The most by which the sample clock is off, and by which that changes.
CLOCK_ERROR, CLOCK_CHANGE = 30e-6, 0.3e-6
# The drift is taken over so many bursts. During as many at first, the gaps between the bursts are checked too.
REMEMBERED = 32
LONGEST_REACH = 100.0


class Places:
    """Where a burst's blocks may lie, beside one of which only the low three bits of the ``index`` are known.

    Each block that is heard rules out the patterns which have none in its place.

    Attributes:
        offsets: In samples, of every place that a pattern still has.
        indices: Their names, in the first such pattern that has them.
    """

    def __init__(self, ofdm: Ofdm, index: int) -> None:
        self._patterns = [
            {round((time_s - times_s[own]) * ofdm.sample_rate, 2): k for k, time_s in enumerate(times_s)}
            for times_s in patterns(ofdm.spacing_hz)
            for own in range(index, len(times_s), 8)
        ]
        self._names: dict[float, int] = {}
        self._list()

    def _list(self) -> None:
        self._names |= {offset: k for each in reversed(self._patterns) for offset, k in each.items()}
        self.offsets = np.array(sorted({offset for each in self._patterns for offset in each}))
        self.indices = np.array([self._names[each] for each in self.offsets])

    def keep(self, is_heard: np.ndarray) -> np.ndarray:
        """Take in at which of the places blocks were heard, and return what those places are called now."""
        before = self.offsets
        counts = [sum(offset in each for offset in before[is_heard].tolist()) for each in self._patterns]
        self._patterns = [each for each, count in zip(self._patterns, counts, strict=True) if count == max(counts)]
        self._list()
        return np.array([self._names[each] for each in before])


class Rhythm:
    """Counts half frames from that of the first block, which began at the sample ``start``.

    Attributes:
        count: That of the half frame to look at next.
        period: In half frames. It is 0 until a second burst is heard.
    """

    def __init__(self, ofdm: Ofdm, start: float) -> None:
        self._ofdm, self._nominal = ofdm, HALF_FRAME_S * ofdm.sample_rate
        self._heard = deque([(0, start)], REMEMBERED)
        self.count = self.period = 0

    @property
    def start(self) -> float:
        """Where that first block comes in this half frame."""
        (first, earliest), (last, latest) = self._heard[0], self._heard[-1]
        drift = (latest - earliest) / (last - first) / self._nominal - 1 if last > first else 0.0
        return latest + (self.count - last) * self._nominal * (1 + min(max(drift, -CLOCK_ERROR), CLOCK_ERROR))

    @property
    def reach(self) -> float:
        """By how many delay cells it may come earlier or later."""
        first, last, cells = self._heard[0][0], self._heard[-1][0], self._nominal / self._ofdm.cell
        doubt = min(CLOCK_ERROR * cells, SPREAD / max(last - first, 0.1) + CLOCK_CHANGE * cells)
        return min(SPREAD + doubt * (self.count - last), LONGEST_REACH)

    @property
    def is_burst(self) -> bool:
        """Whether this half frame has one, or else would at the period that a handset assumes."""
        return self.count % (self.period or USUAL_HALF_FRAMES) == 0

    def hear(self, start: float) -> None:
        """A burst was heard in this half frame."""
        if self.count == self._heard[-1][0]:
            self._heard.pop()
        self._heard.append((self.count, start))
        self.period = self.count and math.gcd(self.period, self.count, MOST_HALF_FRAMES)

    def advance(self, earliest: float = -math.inf) -> None:
        """Go on to the next half frame that is worth a look, and in which the block comes no earlier than this."""
        step = max(self.period // (1 if len(self._heard) == REMEMBERED else 2), 1)
        skipped = math.ceil(max(earliest - self.start, 1) / self._nominal)
        self.count = -(-(self.count + skipped) // step) * step
