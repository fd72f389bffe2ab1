"""What a simulated cell sends."""

import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..parameters import P
from .ofdm import Ofdm, turned
from .standard import HALF_FRAME_S, SYMBOLS, known_grid, patterns

# The beams of a sweep cover so many degrees on each side of broadside.
SECTOR_DEG = 60.0


@dataclass(frozen=True)
class CellSignal:
    """Bursts of SSBs with random PBCH symbols, and nothing between. A resource element has a power of 1.

    Each block leaves a line of ``num_ssbs`` elements on a beam of its own.

    Attributes:
        clock_ppm: By how much the receiver's sample clock is fast.
        delay_s: Of the first burst.
    """

    cell_id: int = 1
    sample_rate: float = 7.68e6
    subcarrier_spacing_hz: float = 30e3
    offset_hz: float = 0.0
    num_ssbs: int = 8
    period_s: float = 0.02
    clock_ppm: float = 0.0
    delay_s: float = 0.0

    def __post_init__(self) -> None:
        ofdm = Ofdm(self.sample_rate, self.subcarrier_spacing_hz, self.offset_hz)
        times_s = patterns(ofdm.spacing_hz)[0]
        checks.whole("cell_id", P.cell_id.check(self.cell_id), 0)
        checks.whole("num_ssbs", self.num_ssbs, 1, len(times_s))
        checks.real("period_s", self.period_s, HALF_FRAME_S, 1)
        checks.real("clock_ppm", self.clock_ppm, -1000, 1000)
        checks.real("delay_s", self.delay_s, 0, 1)
        checks.assign(self, _ofdm=ofdm, _times_s=times_s[: self.num_ssbs])

    def fields(self, aod_deg: np.ndarray) -> np.ndarray:
        """(blocks, paths) of each beam along each path. An aligned one has 1."""
        count = self.num_ssbs
        beams = math.sin(math.radians(SECTOR_DEG)) * (1 - (2 * np.arange(count) + 1) / count)
        phases = np.subtract.outer(beams, np.cos(np.radians(aod_deg)))[..., None] * (np.arange(count) - (count - 1) / 2)
        return np.asarray(np.cos(np.pi * phases).mean(axis=-1))

    def samples(self, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """(count,) each, from the sample ``first`` on: the waveform, and the block that is on air or was last."""
        ofdm, times_s = vars(self)["_ofdm"], vars(self)["_times_s"]
        rate, waveform = self.sample_rate * (1 + 1e-6 * self.clock_ppm), np.zeros((1, count), np.complex64)
        on_air = np.zeros(count, np.int64)
        earliest, latest = (math.floor((each / rate - self.delay_s) / self.period_s) for each in (first, first + count))
        for burst in range(max(earliest, 0), latest + 1):
            for index, start in enumerate((self.delay_s + burst * self.period_s + times_s) * rate - first):
                if -ofdm.block < start < count:
                    grid = known_grid(self.cell_id, index)
                    is_pbch = (grid == 0) & (np.arange(SYMBOLS) > 0)[:, None]
                    is_pbch[2, 48:192] = False
                    quarters = np.random.default_rng((self.cell_id, burst, index)).integers(4, size=is_pbch.sum())
                    grid[is_pbch] = turned((quarters + 0.5) / 4)
                    ofdm.add(waveform, grid[None].astype(np.complex64), start, 0.0)
                    on_air[max(math.floor(start), 0) :] = index
        return waveform[0], on_air
