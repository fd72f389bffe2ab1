"""Between a block's samples and its resource grid, at any sample rate and any fraction of a sample."""

import math

import numpy as np
from scipy import fft

from .. import checks
from ..streams.buffer import Buffer
from .standard import PREFIX, SPACINGS_HZ, SUBCARRIERS, SYMBOL, SYMBOLS

# Each subcarrier's distance from the block's centre.
STEPS = np.arange(SUBCARRIERS) - SUBCARRIERS // 2


def turned(turns: np.ndarray | float) -> np.ndarray:
    """exp(2 pi j turns)."""
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.asarray(np.cos(radians) + np.complex64(1j) * np.sin(radians), np.complex64)


class _Chirp:
    """A DFT whose step is any number of ``turns``, by Bluestein's method. It keeps to single precision."""

    def __init__(self, turns: float, inputs: int, outputs: int) -> None:
        self._size, self._outputs = fft.next_fast_len(inputs + outputs - 1, True), outputs
        self.before, self.after = (turned(turns * np.arange(count) ** 2.0 / 2) for count in (inputs, outputs))
        self._filter = fft.fft(turned(-turns * np.arange(1 - inputs, outputs) ** 2.0 / 2), self._size)

    def __call__(self, values: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        spectrum = fft.fft(values * (before * self.before), self._size)
        spectrum *= self._filter
        result = fft.ifft(spectrum, overwrite_x=True)[..., len(self.before) - 1 :][..., : self._outputs]
        return np.asarray(result * (after * self.after))


class Ofdm:
    """A block's start is that of its first prefix, in samples. Each symbol's phase counts from its own start.

    Attributes:
        length: The samples in a symbol without its prefix. Like the next two, it need not be whole.
        block: Those in a block.
        cell: Those in one over a block's width, which is the unit of a delay.
    """

    def __init__(self, sample_rate: float, spacing_hz: float, offset_hz: float) -> None:
        if checks.real("subcarrier_spacing_hz", spacing_hz) not in SPACINGS_HZ:
            raise checks.refuse("subcarrier_spacing_hz", spacing_hz, "must be 15e3, 30e3 or 120e3")
        needed = 2 * abs(checks.real("offset_hz", offset_hz)) + SUBCARRIERS * spacing_hz
        if checks.real("sample_rate", sample_rate, 0, 1e9) < needed:
            raise ValueError(
                f"an SSB with subcarriers of {spacing_hz:g} Hz at offset_hz={offset_hz:g} needs a sample rate of "
                f"{needed:g}, not {sample_rate:g}; offset_hz counts from the stream's centre"
            )
        self.sample_rate, self.spacing_hz, self.offset_hz = sample_rate, spacing_hz, offset_hz
        self.length = sample_rate / spacing_hz
        self.block, self.cell = SYMBOLS * SYMBOL * self.length, self.length / SUBCARRIERS
        self._window, self._whole = np.arange(round(self.length)), np.arange(math.ceil(SYMBOL * self.length))
        self._forward = _Chirp(-1 / self.length, len(self._window), SUBCARRIERS)
        self._back = _Chirp(1 / self.length, SUBCARRIERS, len(self._whole))

    def _turns(self, error_hz: float) -> np.ndarray:
        """(240,) per sample."""
        return np.asarray((self.offset_hz + error_hz + STEPS * self.spacing_hz) / self.sample_rate)

    def grids(
        self, buffer: Buffer, starts: np.ndarray, error_hz: float, symbols: np.ndarray, ramp: bool = False
    ) -> np.ndarray:
        """(C, blocks, symbols, 240), in which noise keeps its power. Samples that the buffer lacks count as zeros.

        With ``ramp`` the window runs from -1/2 to 1/2, which gives the grid's derivative by frequency.
        """
        useful = starts[:, None] + (symbols * SYMBOL + PREFIX) * self.length
        first = np.round(useful - PREFIX / 2 * self.length).astype(np.int64)
        held, count = buffer.samples, len(self._window)
        windows = np.zeros((len(held), *first.shape, count), np.complex64)
        for place, start in np.ndenumerate(first - buffer.first):
            if 0 <= start <= held.shape[1] - count:
                windows[:, place[0], place[1]] = held[:, start : start + count]
        windows[~(np.abs(windows) < 1e12)] = 0
        windows -= windows.mean(axis=(1, 2, 3), keepdims=True) * windows.any(axis=3, keepdims=True)  # the DC offset
        turns = self._turns(error_hz)
        before = turned(-turns[0] * self._window) * np.float32(count**-0.5)
        before *= (self._window + 0.5) / count - 0.5 if ramp else 1
        return self._forward(windows, before, turned((useful - first)[..., None] * turns))

    def add(self, samples: np.ndarray, grid: np.ndarray, start: float, error_hz: float) -> None:
        """Add a block (C, 4, 240) to the ``samples`` (C, N), as far as it lies in them."""
        edges, turns = start + np.arange(SYMBOLS + 1) * SYMBOL * self.length, self._turns(error_hz)
        first = np.ceil(edges - 1e-6).astype(np.int64)
        before = turned((first - edges - PREFIX * self.length)[:-1, None] * turns)
        waves = self._back(grid, before, turned(turns[0] * self._whole) * np.float32(self.length**-0.5))
        for k in range(SYMBOLS):
            low, high = max(first[k], 0), min(first[k + 1], first[k] + len(self._whole), samples.shape[1])
            if low < high:
                samples[:, low:high] += waves[:, k, low - first[k] : high - first[k]]
