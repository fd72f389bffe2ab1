"""The recent samples of all channels, lined up in time."""

import numpy as np

from .framing import Streams


class Buffer:
    """Holds the samples from the offset ``first`` up to ``end``. A channel can be delayed by whole samples."""

    def __init__(self, num_channels: int, conjugate: bool) -> None:
        self.first = self.end = 0
        self._memory, self.conjugate = np.zeros((num_channels, 0), np.complex64), conjugate
        self._base = 0  # the offset of the memory's first column
        self._lags, self._turns = np.zeros(num_channels, int), np.ones(num_channels, np.complex64)

    @property
    def samples(self) -> np.ndarray:
        """(C, end - first)."""
        return self._memory[:, self.first - self._base : self.end - self._base]

    def line_up(self, delays: np.ndarray, offset_turns: float) -> np.ndarray:
        """Hold back the early channels, keeping each one's phase at ``offset_turns``. Return the fractions left."""
        lags = np.round(delays.max() - delays).astype(int)
        if (lags != self._lags).any():
            self._make_room(int(lags.max()))
        self._lags, self._turns = lags, np.exp(2j * np.pi * offset_turns * lags).astype(np.complex64)
        return delays + lags - delays.max()

    def append(self, streams: Streams) -> None:
        """Add each channel's next samples."""
        count = len(streams[0])
        self._make_room(count)
        for row, stream, lag, turn in zip(self._memory, streams, self._lags, self._turns, strict=True):
            own = row[self.end - self._base + lag :][:count]
            own[:] = stream.conj() if self.conjugate else stream
            if lag:
                with np.errstate(invalid="ignore", over="ignore"):
                    own *= turn
        self.end += count

    def skip(self, count: int) -> None:
        """Forget what is held, and go on so many samples later."""
        self._base = self.first = self.end = self.end + count

    def _make_room(self, count: int) -> None:
        lag = int(self._lags.max())
        if self.end - self._base + count + lag > self._memory.shape[1]:
            held = self._memory[:, self.first - self._base : self.end - self._base + lag]
            if (needed := 2 * held.shape[1] + count + lag) > self._memory.shape[1]:  # a small one stays in the cache
                self._memory = np.zeros((len(held), needed + needed // 4), np.complex64)
            self._memory[:, : held.shape[1]], self._base = held, self.first
