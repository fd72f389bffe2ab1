"""One cell from burst to burst: which of its blocks are heard, and a slot from the best."""

import math
from typing import NamedTuple

import numpy as np

from ..streams.buffer import Buffer
from .matching import SPREAD, best_delays, delayed, smoother, threshold, whitener, without_spurs
from .ofdm import Ofdm, turned
from .search import Found, error_in
from .standard import NUM_PILOTS, SYMBOLS, SYNC, known_grid, pilot_places, pilots
from .timing import Places, Rhythm

# The chance that noise is taken for a block, at each delay.
HEARD_CHANCE = 1e-8
# Another block takes over when it is so many times as strong.
BETTER = 1.05
# The carrier's error is the mean over so many bursts. A cell's level is its highest of late, and falls by that share.
MEAN_BURSTS, LEVEL_FALL = 8, 0.03


class Ssb(NamedTuple):
    """A block that was heard. Its powers are per resource element and channel."""

    cell_id: int
    ssb_index: int
    power_db: float
    snr_db: float


class _Blocks(NamedTuple):
    rows: np.ndarray  # (places, C, 271) the pilots, without their sequence and the strongest path's delay
    matches: np.ndarray  # (places,)
    starts: np.ndarray  # of that path
    sequences: np.ndarray  # the low bits that each one's DM-RS had


def _noise_in(rows: np.ndarray, cell_id: int) -> np.ndarray:
    to_taps, from_taps = smoother(cell_id % 4)
    return np.asarray(rows - rows @ to_taps @ from_taps[:, pilot_places(cell_id)[1]])


def _weights(rest: np.ndarray) -> np.ndarray:
    """(..., 1, 271) with a mean of 1. Another cell's PBCH falls only on the DM-RS, so that has a noise of its own."""
    weights = np.empty((*rest.shape[:-2], 1, NUM_PILOTS))
    for part in (slice(len(SYNC)), slice(len(SYNC), None)):
        weights[..., part] = 1 / (np.mean(np.abs(rest[..., part]) ** 2, (-2, -1), float, keepdims=True) + 1e-30)
    return np.asarray(weights / weights.mean(axis=-1, keepdims=True), np.float32)


def slot_of(rows: np.ndarray, cell_id: int) -> np.ndarray:
    """(271, C) the strongest path as a constant, with the noise but without the other paths."""
    weights = _weights(rest := _noise_in(rows, cell_id))
    rest *= np.sqrt(weights)
    return np.asarray(rest.T + (rows * weights - rest).mean(axis=1), np.complex64)


class Cell:
    """Keeps its timing while nothing is heard.

    Attributes:
        heard: The blocks of the last burst.
        heard_at: The sample at which any was last heard.
        index, start: Of the block in use, in the last half frame that was looked at.
        span: The samples that the next look needs.
    """

    def __init__(self, ofdm: Ofdm, found: Found) -> None:
        self._ofdm, self.cell_id, self.error_hz, self._turn = ofdm, found.cell_id, found.error_hz, found.turn
        self._places, self.rhythm = Places(ofdm, found.low_bits), Rhythm(ofdm, found.start)
        self._symbols, self._subcarriers = pilot_places(self.cell_id)
        self.heard: list[Ssb] = []
        self.index, self.level, self.heard_at, self.start = found.low_bits, 0.0, found.start, found.start
        self._offset, self._bursts, self._has_four = 0.0, 0, False
        self._rows = np.zeros((0, NUM_PILOTS), np.complex64)
        self._plan()

    def _plan(self) -> None:
        start, spare, offsets = self.rhythm.start, self.rhythm.reach * self._ofdm.cell + 2, self._places.offsets
        self.span = math.floor(start + offsets[0] - spare), math.ceil(start + offsets[-1] + self._ofdm.block + spare)

    def advance(self, earliest: float = -math.inf) -> None:
        """As `Rhythm.advance`."""
        self.rhythm.advance(earliest)
        self._plan()

    def slot(self) -> np.ndarray:
        """That of the block in use."""
        return slot_of(self._rows, self.cell_id)

    def look(self, buffer: Buffer, cancels: bool) -> bool:
        """Measure this half frame, and tell whether it has a burst. It ``cancels`` the known parts of the blocks."""
        offsets, expected = self._places.offsets, self.rhythm.start
        blocks = self._measure(buffer, expected, self.rhythm.reach)
        is_heard = blocks.matches > threshold(len(buffer.samples), HEARD_CHANCE)
        (heard,), used = is_heard.nonzero(), int(np.abs(offsets - self._offset).argmin())
        if len(heard):
            clearest = blocks.matches.argmax()
            if abs(blocks.starts[clearest] - offsets[clearest] - expected) > SPREAD / 2 * self._ofdm.cell:
                blocks = self._measure(buffer, blocks.starts[clearest] - offsets[clearest], SPREAD)
            self._take_strongest_paths(blocks, heard)
            powers = (np.abs(blocks.rows.mean(axis=2, dtype=complex)) ** 2).mean(axis=1) * is_heard
            used = int(powers.argmax()) if powers.max() > BETTER * powers[used] else used
            self._has_four |= bool((blocks.sequences != self._places.indices % 8)[used]) and self.rhythm.count % 2 == 1
            self.rhythm.hear(blocks.starts[used] - offsets[used])
            self._learn(buffer, blocks, used)
            self.level, self.heard_at = max(float(powers[used]), (1 - LEVEL_FALL) * self.level), expected
            for k in heard if cancels else ():
                self._cancel(buffer, blocks, k)
        elif not self.rhythm.is_burst:
            return False
        names = self._places.keep(is_heard) % (4 if self._has_four else 64)
        self.heard = [self._describe(blocks.rows[k], int(names[k])) for k in heard]
        self.index, self._offset, self.start = int(names[used]), offsets[used], expected + offsets[used]
        self._rows = blocks.rows[used]
        if not len(heard):  # the best of several delays would make noise look like a signal
            self._rows = self._rows * delayed(self._subcarriers, (blocks.starts[used] - self.start) / self._ofdm.cell)
        return True

    def _measure(self, buffer: Buffer, start: float, reach: float) -> _Blocks:
        starts, sequences = start + self._places.offsets, self._places.indices % 8
        grids = self._ofdm.grids(buffer, starts, self.error_hz, np.arange(1, SYMBOLS))
        own = without_spurs(grids[:, :, self._symbols - 1, self._subcarriers]).transpose(1, 0, 2)
        own = own * turned(-self._turn * self._symbols)
        white, known = whitener(own) @ own, pilots(self.cell_id).conj()[:, None]
        matches, delays = best_delays(white * known[sequences], self._subcarriers, reach)
        if self.rhythm.count % 2:  # where a burst has only four places, the third bit tells the half frame instead
            other = best_delays(white * known[sequences ^ 4], self._subcarriers, reach)
            if other[0].max() > matches.max():
                (matches, delays), sequences = other, sequences ^ 4
        rows = own * known[sequences] * delayed(self._subcarriers, -delays)[:, None]
        return _Blocks(rows, matches, starts + delays * self._ofdm.cell, sequences)

    def _take_strongest_paths(self, blocks: _Blocks, heard: np.ndarray) -> None:
        """A match cannot tell, since whitening levels all paths that stand above the noise."""
        rows = blocks.rows[heard]
        delays = best_delays(rows * _weights(_noise_in(rows, self.cell_id)), self._subcarriers, SPREAD)[1]
        blocks.rows[heard] *= delayed(self._subcarriers, -delays)[:, None]
        blocks.starts[heard] += delays * self._ofdm.cell

    def _describe(self, rows: np.ndarray, index: int) -> Ssb:
        power = np.mean(np.abs(rows.mean(axis=1, dtype=complex)) ** 2) + 1e-30
        noise = np.mean(np.abs(_noise_in(rows, self.cell_id)) ** 2, dtype=float) + 1e-30
        return Ssb(self.cell_id, index, 10 * math.log10(power), 10 * math.log10(power / noise))

    def _learn(self, buffer: Buffer, blocks: _Blocks, k: int) -> None:
        """The carrier's error and the turn between the symbols. A wrong turn is taken out of the ``blocks`` too."""
        self._bursts = min(self._bursts + 1, MEAN_BURSTS)
        white = whitener(blocks.rows[k]) @ blocks.rows[k]
        first, second, third = (white[:, self._symbols == symbol].mean(axis=1) for symbol in range(1, SYMBOLS))
        turn = float(np.angle(np.vdot(first, second) + np.vdot(second, third))) / (2 * np.pi * self._bursts)
        blocks.rows[:] *= turned(-turn * self._symbols)
        grid, ramped = (
            self._ofdm.grids(buffer, blocks.starts[k : k + 1], self.error_hz, np.array([2]), ramp)[:, 0, 0, SYNC]
            for ramp in (False, True)
        )
        grid = without_spurs(grid)
        error = error_in(grid, ramped, pilots(self.cell_id)[0, : len(SYNC)] * grid.any(axis=0))
        self._turn, self.error_hz = self._turn + turn, self.error_hz + error * self._ofdm.spacing_hz / self._bursts

    def _cancel(self, buffer: Buffer, blocks: _Blocks, k: int) -> None:
        channel = np.linalg.multi_dot([blocks.rows[k], *smoother(self.cell_id % 4)])
        grid = known_grid(self.cell_id, blocks.sequences[k]) * turned(self._turn * np.arange(SYMBOLS))[:, None]
        self._ofdm.add(
            buffer.samples, -channel[:, None] * grid.astype("c8"), blocks.starts[k] - buffer.first, self.error_hz
        )
