"""The slots, explained by a few sources in white noise: what is there, and what is left over."""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from ...arrays import shapes
from ...arrays.array import Array
from ...numerics.jit import direct
from ...numerics.pinned import Pinned, arrays_in, refill
from ..precompile import require
from ..response import new_manifold
from ..settings import Settings
from .fit import MOST_MISMATCH, explain, new_fit, new_parts, separate, take_out
from .matching import best_exchange
from .nulls import form_nulls
from .scan import new_scan_table, scan

# Noise alone starts a track in this share of the slots.
FALSE_ALARMS = 3e-3
# No source starts one that is this far under a known source (30 dB), or under one whose signature is not learnt.
WEAKEST_SHARE, WEAKEST_IN_CROWD = 1e-3, 0.02
# A new source's wave is at most this much like a known one's.
MOST_ALIKE = 0.7
# A full array's directions are checked on so many snapshots at a time. One is exchanged if that gains so much.
CHECKED_SNAPSHOTS, EXCHANGE_GAIN = 128, 12.0


@functools.lru_cache(64)
def _noise_range(snapshots: float, chance: float) -> tuple[float, float]:
    """The mean powers under and over which so many snapshots of unit noise come with this chance."""
    return special.gammaincinv(snapshots, chance) / snapshots, special.gammainccinv(snapshots, chance) / snapshots


class Scene:
    """Takes each slot through `explain`, `find_birth` for as long as that finds any, `exchange` and `separate`.

    Attributes:
        count: Of the sources, which are numbered from the oldest.
        parts: The last slot's, with a row for each source.
        results, correlation: As in `Fit`. Each source's filter writes its row of the first.
    """

    def __init__(self, settings: Settings, most: int) -> None:
        self._fit = fit = new_fit(most, settings.array.num_elements)
        self.count, self.results, self.correlation = 0, fit.results, fit.correlation
        self.parts = new_parts(most, settings.array.num_elements)
        self._pinned, self._parts = Pinned(fit), Pinned(self.parts)
        self._explain, self._scan, self._separate = (direct(each, self._pinned) for each in (explain, scan, separate))
        self._checked, self._snapshots = np.zeros_like(fit.covariance), np.zeros(1)
        self.describe(settings)

    def __getstate__(self) -> dict[str, Any]:
        memory = [each.copy() for each in arrays_in(self._memory())]
        return {"settings": self._settings, "most": len(self.results), "count": self.count, "memory": memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        prepare_scene()
        Scene.__init__(self, state["settings"], state["most"])
        self.count = state["count"]
        refill(self._memory(), state["memory"])

    def _memory(self) -> tuple[Any, ...]:
        return self._fit, self.parts, self._checked, self._snapshots

    def describe(self, settings: Settings) -> None:
        """Take in the array and the field of view."""
        self._settings = settings
        array, spans_deg = settings.array, settings.spans_deg
        lobe_deg = min(shapes.lobe_deg(array.positions), 30)
        self._lobes = math.prod(max((high - low) / lobe_deg, 1) for low, high in spans_deg)
        self._grid_deg = np.array(shapes.scan(array.positions, spans_deg, int(min(4 * self._lobes + 100, 30_000))))
        self._array, self._grid = array, Pinned(new_scan_table(array.response(*self._grid_deg)))
        self._response = Pinned(new_manifold(array))
        self._fit.levels["known_noise"] = settings.noise_power or 0.0

    def add(self, aoa_deg: float, elevation_deg: float, power: float = 0.0) -> None:
        """Add a source."""
        self.count += 1
        self._place(self.count - 1, aoa_deg, elevation_deg, power)

    def _place(self, row: int, aoa_deg: float, elevation_deg: float, power: float) -> None:
        fit, wave = self._fit, self._array.response(aoa_deg, elevation_deg)
        fit.sources[row], fit.waves[row], fit.errors[row], fit.signatures[row] = 0, wave, 1, wave
        fit.results["steer_deg"][row], fit.results["second_deg"][row] = aoa_deg, elevation_deg
        fit.sources["power"][row], self._checked[:], self._snapshots[:] = power, 0, 0

    def keep(self, numbers: list[int]) -> None:
        """Drop all other sources."""
        fit, self.count = self._fit, len(numbers)
        for table in (fit.sources, fit.results, fit.waves, fit.errors, fit.signatures):
            table[: self.count] = table[numbers]

    def explain(self, slot: np.ndarray, snapshots: float, elapsed: float) -> bool:
        """Take in a slot (D, M) that is worth so many ``snapshots``, unless it counts as missed. Tell if it was."""
        return bool(
            self._explain.call(self._pinned, self._response, self.count, slot, float(snapshots), float(elapsed))
        )

    def find_birth(self) -> tuple[float, float] | None:
        """Add the clearest source that is left over, if there is one, and return its angle and its elevation."""
        best, level, gain, lowest, noise, snapshots = self._scan.call(self._pinned, self._grid)
        low, high = _noise_range(round(snapshots, 1), FALSE_ALARMS / self._lobes)
        # Sources that are still unknown swell the mean, but less so the quietest direction.
        noise = min(noise, max(lowest, 1e-3 * noise) / low)
        if level < noise * high:
            return None
        fit, (aoa_deg, elevation_deg) = self._fit, self._grid_deg[:, best % self._grid_deg.shape[1]].tolist()
        wave, power, known = (
            self._array.response(aoa_deg, elevation_deg),
            (level - noise) / gain,
            fit.sources[: self.count],
        )
        # A known source's departure from its plane wave has sidelobes, of which the scan finds the highest.
        # That is this high once in twenty times. A departure that is not learnt yet may be large.
        departures = np.mean(np.abs(fit.errors[: self.count] - 1) ** 2, axis=1)
        departures += MOST_MISMATCH / (1 + known["slots"]) ** 2 * ~known["is_crowded"]
        if level - noise < math.log(20 * self._lobes) * departures @ known["power"]:
            return None
        is_weak = power < known["power"] * np.where(known["is_crowded"], WEAKEST_IN_CROWD, WEAKEST_SHARE)
        if (is_weak | (np.abs(fit.waves[: self.count] @ wave.conj() / len(wave)) ** 2 > MOST_ALIKE)).any():
            return None
        self.add(aoa_deg, elevation_deg, power)
        direct(take_out, self._pinned).call(self._pinned, self.count, noise)
        return aoa_deg, elevation_deg

    def exchange(self, kept: int | None) -> tuple[int, float, float] | None:
        """Move a source other than ``kept`` to a direction that fits far better, and return its number and angles.

        That takes a full array, since otherwise a wrong direction leaves something over for `find_birth`.
        """
        fit = self._fit
        if self.count < max(len(fit.covariance) - 1, 2):
            return None
        self._checked += fit.levels["snapshots"] * fit.covariance
        self._snapshots += fit.levels["snapshots"]
        if (snapshots := float(self._snapshots[0])) < CHECKED_SNAPSHOTS:
            return None
        best, gains = best_exchange(self._checked, fit.waves[: self.count], self._array.response(*self._grid_deg))
        gains[np.arange(self.count) == kept], self._checked[:], self._snapshots[:] = 0, 0, 0
        # The array's errors leave a misfit that no number of snapshots averages out.
        if gains[row := int(gains.argmax())] * min(snapshots, CHECKED_SNAPSHOTS) < EXCHANGE_GAIN:
            return None
        aoa_deg, elevation_deg = self._grid_deg[:, best[row]].tolist()
        self._place(row, aoa_deg, elevation_deg, fit.sources["power"][row])
        return row, aoa_deg, elevation_deg

    def separate(self, length: int) -> None:
        """Take so many of the slot's rows apart."""
        self._separate.call(self._pinned, self._parts, self.count, length)


def prepare_scene() -> None:
    """Load the kernels, before a flowgraph starts."""
    require("several")
    scene, slot = Scene(Settings(Array(4)), 1), np.ones((8, 4), np.complex64)
    scene.explain(slot, len(slot), 1)
    scene.find_birth()
    scene.separate(4)
    waves = np.ones((2, 4), complex)
    form_nulls(waves[0], waves[:1], np.ones(1), 1.0, waves[1:], np.ones(4, complex))
