"""From a receiver's streams to one slot for each burst of one cell."""

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from ..parameters import P
from ..streams.buffer import Buffer
from ..streams.framing import Streams
from .cell import Cell, Ssb, slot_of
from .ofdm import Ofdm
from .search import Search
from .standard import (
    HALF_FRAME_S,
    MOST_HALF_FRAMES,
    NUM_PILOTS,
    SPACINGS_HZ,
    SYMBOLS,
    USUAL_HALF_FRAMES,
    pilot_places,
    pilots,
)

PILOT = np.ones(NUM_PILOTS, np.complex64)
MOST_CELLS, MOST_CHANNELS = 8, 64
# At first every half frame is searched. Later it is one in so many, without and with a cell. Both numbers are odd, so
# that each half frame of a period has its turn.
SEARCH_STEPS = 7, 63
# Another cell takes over when it is so many times as strong. One that is not in use is forgotten after so many seconds.
STRONGER, FORGOTTEN_S = 2.0, 3.0


class Burst(NamedTuple):
    """Its places are in samples, and count those that were lost."""

    slot: np.ndarray  # (271, C), which holds `PILOT`
    start: int  # of the block that gave it
    end: int  # of the whole burst
    elapsed: float  # periods since the last one
    cell_id: int | None  # None: no cell is known yet, and the slot is what a beam hears meanwhile
    ssb_index: int
    period_s: float  # NaN while it is unknown
    error_hz: float
    heard: list[Ssb]  # of all cells


class Receiver:
    """Takes the streams in pieces of any size, which do not change the results.

    The cells are measured from the strongest down, and each is taken out of the samples for those after it.

    Attributes:
        is_steered: Whether an analog array is waiting for slots, without which it would not look elsewhere.
        others: The cells that were found beside the one that was named.
    """

    def __init__(
        self, channels: int, sample_rate: float, spacing_hz: float, offset_hz: float, cell_id: int | None
    ) -> None:
        self.ofdm, self._wanted = Ofdm(sample_rate, spacing_hz, offset_hz), P.cell_id.check(cell_id)
        checks.whole("num_channels", channels, 1, MOST_CHANNELS)
        self.others: set[int] = set()
        self._half = round(HALF_FRAME_S * sample_rate)
        self._buffer, self._search = Buffer(channels, False), Search(self.ofdm, self._half)
        self.is_steered, self._last_end = False, math.nan
        self._start_again()

    @property
    def position(self) -> int:
        """That of the next sample."""
        return self._buffer.end

    def _start_again(self) -> None:
        self._cells: list[Cell] = []
        self._used: Cell | None = None
        self._held: list[tuple[Cell, Burst]] = []  # until the search has seen one usual period, and so all rivals
        self._tried: set[int] = set()  # cells that this stretch has already given
        self._origin, self._stretch, self._dense = self.position, 0, MOST_HALF_FRAMES
        self._settled = math.inf  # the stretch from which the cell in use is left only for a much stronger one

    def push(self, streams: Streams) -> list[Burst]:
        """Take in the next samples, and return the bursts that they complete."""
        bursts = []
        for start in range(0, len(streams[0]), 2 * self._half):
            self._buffer.append([stream[start : start + 2 * self._half] for stream in streams])
            bursts += self._work(False)
        return bursts

    def flush(self, lost: int = 0) -> list[Burst]:
        """Finish before a gap. The timing is kept if it is known that so many samples are ``lost``."""
        bursts = self._work(True) + self._release()
        self._buffer.skip(lost)
        for cell in self._cells:
            if cell.rhythm.start < self.position:
                cell.advance(self.position)
        self._origin = self.position - self._stretch * self._half
        if not lost:
            self._start_again()
        return bursts

    def _work(self, is_last: bool) -> list[Burst]:
        bursts = []
        while True:
            first = self._origin + self._stretch * self._half
            self._cells.sort(key=lambda cell: -cell.level if cell.level else math.inf)
            spans = [*(cell.span for cell in self._cells), (first, first + self._half + self._search.margin)]
            # Each waits for the stronger cells that overlap it, and the search for all.
            due = [max(end for start, end in spans[: k + 1] if start < own[1]) for k, own in enumerate(spans)]
            ready = [k for k, own in enumerate(spans) if (own[0] if is_last else due[k] - 1) < self.position]
            if not ready:
                break
            if (k := min(ready, key=due.__getitem__)) < len(self._cells):
                bursts += self._look(self._cells[k], first)
            else:
                bursts += self._search_from(first)
        needed = min(self.position, first - self._half, *(start for start, _ in spans))
        self._buffer.first = max(self._buffer.first, needed)
        return bursts

    def _look(self, cell: Cell, searched: int) -> list[Burst]:
        has_burst = cell.look(self._buffer, len(self._cells) > 1 or searched < cell.span[1])
        end, period, rate = cell.span[1], cell.rhythm.period, self.ofdm.sample_rate
        is_real = bool(cell.heard) or ((period or self.is_steered) and cell.start + self.ofdm.block < self.position)
        if has_burst and is_real and self._wanted in (None, cell.cell_id):
            if self._used is None:
                self._settled = self._stretch + (
                    0 if self.is_steered or self._wanted is not None else USUAL_HALF_FRAMES
                )
                self._dense = self._stretch + USUAL_HALF_FRAMES
            margin = STRONGER if self._stretch > self._settled else 1.0
            if self._used is None or (cell.heard and cell.level > margin * self._level_of(self._used, end)):
                self._used = cell
            if cell is self._used or self._stretch <= self._settled:
                about = cell.cell_id, cell.index, period * HALF_FRAME_S or math.nan, cell.error_hz
                self._held.append((cell, Burst(cell.slot(), round(cell.start), end, 1.0, *about, [])))
        cell.advance()
        if cell is not self._used and end > cell.heard_at + FORGOTTEN_S * rate:
            self._cells.remove(cell)
        return self._release() if self._stretch > self._settled or self.is_steered else []

    def _level_of(self, cell: Cell, now: int) -> float:
        return cell.level * (now < cell.heard_at + FORGOTTEN_S * self.ofdm.sample_rate)

    def _release(self) -> list[Burst]:
        held, self._held = self._held, []
        return [self._finished(burst) for cell, burst in held if cell is self._used]

    def _finished(self, burst: Burst) -> Burst:
        period_s = USUAL_HALF_FRAMES * HALF_FRAME_S if math.isnan(burst.period_s) else burst.period_s
        halves, self._last_end = (burst.end - self._last_end) / self._half, burst.end
        elapsed = max(round(halves), 1) * HALF_FRAME_S / period_s if math.isfinite(halves) else 1.0
        return burst._replace(elapsed=elapsed, heard=[each for cell in self._cells for each in cell.heard])

    def _search_from(self, first: int) -> list[Burst]:
        """A stretch that gives a cell is searched again once that is taken out."""
        for found in self._search.cells(self._buffer, first):
            old = next((cell for cell in self._cells if cell.cell_id == found.cell_id), None)
            is_new = not old.heard if old else len(self._cells) < MOST_CELLS or found.cell_id == self._wanted
            if is_new and found.cell_id not in self._tried:
                self._tried.add(found.cell_id)
                self.others |= {found.cell_id} - {self._wanted}
                self._cells = [*(cell for cell in self._cells if cell is not old), Cell(self.ofdm, found)]
                self._used = self._cells[-1] if old and old is self._used else self._used
                return []
        self._tried.clear()
        is_dense = self._stretch < self._dense or (self.is_steered and not self._used)
        self._stretch += 1 if is_dense else SEARCH_STEPS[bool(self._used and self._used.heard)]
        if self._used or not self.is_steered or self._stretch % USUAL_HALF_FRAMES != 2:
            return self._release() if self._stretch > self._settled else []
        symbols, subcarriers = pilot_places(0)
        rows = self.ofdm.grids(self._buffer, np.array([first]), 0.0, np.arange(SYMBOLS))[:, 0, symbols, subcarriers]
        slot, end = slot_of(rows * pilots(0)[0].conj(), 0), first + self._half
        return [self._finished(Burst(slot, first, end, 1.0, None, 0, math.nan, math.nan, []))]


def advice(receiver: Receiver) -> str:
    """What to try if it has given no burst."""
    if receiver.others:
        return f"the cell that was named is not heard; these are: {', '.join(map(str, sorted(receiver.others)))}"
    ofdm = receiver.ofdm
    others = " or ".join(f"{each:g}" for each in SPACINGS_HZ if each != ofdm.spacing_hz)
    return (
        f"no 5G cell is found with subcarriers of {ofdm.spacing_hz:g} Hz at an offset of {ofdm.offset_hz:g} Hz. Try a "
        f"subcarrier spacing of {others} Hz. The offset must be the SSB's frequency (from its GSCN, and not the "
        f"channel's centre) less the tuned one, to within {2 * ofdm.spacing_hz:g} Hz. Check the sample rate too"
    )
