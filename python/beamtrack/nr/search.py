"""Finding a cell: its PSS at any time and carrier error, and then its SSS and its DM-RS."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..streams.buffer import Buffer
from .matching import SPREAD, SPUR, best_delays, delayed, threshold, whitener, without_spurs
from .ofdm import STEPS, Ofdm, turned
from .standard import PREFIX, SYMBOLS, SYNC, pilot_places, pilots, pss, sss

# The carrier errors that are tried, in subcarriers.
ERRORS = np.linspace(-1.8, 1.8, 7)
# The PSS is sought in so many subcarriers around it, and on at most so many channels.
SEARCHED_WIDTH, SEARCHED_CHANNELS = 160, 4
MOST_CANDIDATES = 6
# The chance that noise passes each trial: of the PSS, of the DM-RS alone, and of that together with the SSS.
PSS_CHANCE, DMRS_CHANCE, CELL_CHANCE = 1e-6, 1e-4, 1e-14
_TURNS = np.arange(16) / 16


class Found(NamedTuple):
    """One block of a cell."""

    cell_id: int
    low_bits: int  # three, of its index
    start: float
    error_hz: float
    turn: float  # of the phase from symbol to symbol, in turns. It depends on the cell's carrier frequency.


@functools.lru_cache(3)
def _all_sss(member: int) -> np.ndarray:
    return np.array([sss(cell_id) for cell_id in range(member, 1008, 3)], np.complex64)


def error_in(grid: np.ndarray, ramped: np.ndarray, sent: np.ndarray) -> float:
    """The carrier error in subcarriers, from a symbol (C, 127) that holds ``sent``, and the same with a ramp."""
    white = whitener(grid)
    whole, slope = (white @ each @ sent.conj() for each in (grid, ramped))
    return float(np.clip(6 / np.pi * np.vdot(whole, slope).imag / (np.vdot(whole, whole).real + 1e-30), -0.5, 0.5))


class Search:
    """Looks through stretches of ``count`` samples. It needs `margin` more on each side."""

    def __init__(self, ofdm: Ofdm, count: int) -> None:
        self._ofdm, self._count, self.margin = ofdm, count, math.ceil(ofdm.block)
        self._size = fft.next_fast_len(count + self.margin, True)
        size = fft.next_fast_len(round(self._size * SEARCHED_WIDTH / ofdm.length), True)
        centre, self._step = round(ofdm.offset_hz / ofdm.sample_rate * self._size), self._size / size
        self._bins = (centre + np.round(fft.fftfreq(size, 1 / size)).astype(int)) % self._size
        times = np.arange(round(ofdm.length / self._step)) * self._step
        carriers = ERRORS / ofdm.length + ofdm.offset_hz / ofdm.sample_rate - centre / self._size
        waves = np.array([pss(member) for member in range(3)]) @ turned(np.outer(STEPS[SYNC], times / ofdm.length))
        waves = waves[:, None] * turned(np.outer(carriers, times)) / np.linalg.norm(waves[0])
        self._symbol, self._templates = len(times), fft.fft(waves.reshape(-1, len(times)), size).conj().astype("c8")

    def cells(self, buffer: Buffer, first: int) -> Iterator[Found]:
        """Those with a block whose PSS starts in the stretch from ``first`` on, the clearest first."""
        for start, member, error_hz in self._candidates(buffer.samples[:SEARCHED_CHANNELS, first - buffer.first :]):
            if found := self._identify(buffer, first + start - PREFIX * self._ofdm.length, member, error_hz):
                yield found

    def _candidates(self, samples: np.ndarray) -> Iterator[tuple[float, int, float]]:
        samples = samples[:, : self._count + self.margin]
        spectra = fft.fft(np.where(np.abs(samples) < 1e12, samples, 0), self._size)[:, self._bins]
        power = (np.abs(spectra / self._size) ** 2).sum(axis=0)
        spectra *= (power < SPUR * power.mean()) / np.float32(self._size)
        spectra = whitener(spectra) @ spectra
        local = (np.abs(fft.ifft(spectra)) ** 2).mean(axis=0, dtype=float)
        local = ndimage.uniform_filter1d(local, self._symbol, mode="wrap", origin=-(self._symbol // 2))
        best, chosen = np.zeros(len(local), np.float32), np.zeros(len(local), np.int8)
        for k, template in enumerate(self._templates):
            squares = np.square(fft.ifft(spectra * template, overwrite_x=True).view(np.float32)).sum(axis=0)
            match = squares[::2] + squares[1::2]
            np.copyto(chosen, k, where=match > best)
            np.maximum(best, match, out=best)
        best = (best / (local + 1e-3 * local.mean() + 1e-30))[: math.ceil(self._count / self._step) + 1]
        for _ in range(MOST_CANDIDATES):
            if best[peak := int(best.argmax())] < threshold(len(samples), PSS_CHANCE):
                return
            member, error = divmod(int(chosen[peak]), len(ERRORS))
            best[max(peak - self._symbol // 2, 0) : peak + self._symbol // 2] = 0
            yield peak * self._step, member, ERRORS[error] * self._ofdm.spacing_hz

    def _identify(self, buffer: Buffer, start: float, member: int, error_hz: float) -> Found | None:
        ofdm, symbols = self._ofdm, np.arange(SYMBOLS)
        grid, ramped = (
            ofdm.grids(buffer, np.array([start]), error_hz, symbols[:1], ramp)[:, 0, 0, SYNC] for ramp in (False, True)
        )
        grid = without_spurs(grid)
        delay = float(best_delays(whitener(grid) @ grid * pss(member), SYNC, SPREAD / 4)[1])
        error_hz += ofdm.spacing_hz * error_in(grid, ramped, pss(member) * delayed(SYNC, delay) * grid.any(axis=0))
        start += delay * ofdm.cell
        grid = ofdm.grids(buffer, np.array([start]), error_hz, symbols)[:, 0]
        own = without_spurs(grid[:, 2, SYNC])
        cell_id = member + 3 * int((np.abs(whitener(own) @ own @ _all_sss(member).T) ** 2).sum(axis=0).argmax())
        places = pilot_places(cell_id)
        own = without_spurs(grid[:, places[0], places[1]])
        rows = whitener(own) @ own * pilots(cell_id).conj()[:, None]
        back = turned(-np.outer(places[0], _TURNS))
        matches = (np.abs(rows @ back) ** 2).sum(axis=1) / len(back)
        index, turn = np.unravel_index(matches.argmax(), matches.shape)
        alone = (np.abs(rows[index, :, len(SYNC) :] @ back[len(SYNC) :, turn]) ** 2).sum() / (len(back) - len(SYNC))
        if matches.max() < threshold(len(own), CELL_CHANCE) or alone < threshold(len(own), DMRS_CHANCE):
            return None
        return Found(cell_id, int(index), start, error_hz, float(_TURNS[turn]))
