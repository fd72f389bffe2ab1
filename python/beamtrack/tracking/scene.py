"""The slots, explained by a few sources in white noise: what is there, and what is left over."""

import functools
import math

import numpy as np
from scipy import special

from ..arrays import shapes
from ..arrays.array import Array
from . import sources
from .precompile import require
from .settings import Settings

# Noise alone starts a track in this share of the slots.
FALSE_ALARMS = 3e-3
# No source starts one that is this far under a known source (30 dB), or under one whose signature is not learnt.
WEAKEST, WEAKEST_IN_CROWD = 1e-3, 0.02
# A new source's wave is at most this much like a known one's.
MOST_ALIKE = 0.7


@functools.lru_cache(64)
def _noise_range(snapshots: float, chance: float) -> tuple[float, float]:
    """The mean powers under and over which so many snapshots of unit noise come with this chance."""
    return special.gammaincinv(snapshots, chance) / snapshots, special.gammainccinv(snapshots, chance) / snapshots


class Scene:
    """Takes each slot through `explain`, then `newcomer` for as long as that finds any, then `whiten` and `beams`.

    Attributes:
        count: Of the sources, which are numbered from the oldest.
    """

    def __init__(self, settings: Settings, most: int) -> None:
        self._fit, self.count = sources.new_fit(most, settings.array.num_elements), 0
        self.describe(settings)

    def describe(self, settings: Settings) -> None:
        """Take in the array and the field of view."""
        array, spans_deg = settings.array, settings.spans_deg
        lobe_deg = min(shapes.lobe_deg(array.positions), 30)
        self._lobes = math.prod(max((high - low) / lobe_deg, 1) for low, high in spans_deg)
        self._grid_deg = np.array(shapes.scan(array.positions, spans_deg, int(min(4 * self._lobes + 100, 30_000))))
        self._waves = np.ascontiguousarray(array.response(*self._grid_deg))
        self._fit.levels["told_noise"] = settings.noise_power or 0.0

    def add(self, wave: np.ndarray, power: float = 0.0) -> None:
        """Add a source."""
        fit, row = self._fit, self.count
        fit.sources[row], fit.waves[row], fit.errors[row], fit.signatures[row] = 0, wave, 1, wave
        fit.sources["power"][row], self.count = power, row + 1

    def keep(self, numbers: list[int]) -> None:
        """Drop all other sources."""
        fit, self.count = self._fit, len(numbers)
        for table in (fit.sources, fit.waves, fit.errors, fit.signatures):
            table[: self.count] = table[numbers]

    def expect(self, waves: np.ndarray) -> None:
        """Say from where (count, M) the sources will come."""
        self._fit.waves[: self.count] = waves

    def explain(self, slot: np.ndarray, snapshots: float, elapsed: float) -> None:
        """Take in a slot (D, M) that is worth so many ``snapshots``."""
        sources.explain(self._fit, self.count, slot, float(snapshots), float(elapsed))

    def newcomer(self) -> tuple[float, float] | None:
        """Add the clearest source that is left over, if there is one, and return its angle and its elevation."""
        fit, state, parts = self._fit, self._fit.levels[0], self._waves.view(float)
        left, passed = (
            np.einsum("nm,nm->n", (self._waves @ each.T).view(float), parts) for each in (fit.left, fit.passed)
        )
        levels = left / np.maximum(passed, 1e-9)
        low, high = _noise_range(round(float(state["weight"] ** 2 / state["squares"]), 1), FALSE_ALARMS / self._lobes)
        # Sources that are still unknown swell the mean, but less so the quietest direction.
        noise, best = min(state["noise"], max(levels.min(), 1e-3 * state["noise"]) / low), int(levels.argmax())
        if levels[best] < noise * high:
            return None
        wave, power, known = self._waves[best], (levels[best] - noise) / passed[best], fit.sources[: self.count]
        is_weak = power < known["power"] * np.where(known["is_crowded"], WEAKEST_IN_CROWD, WEAKEST)
        if (is_weak | (np.abs(fit.waves[: self.count] @ wave.conj() / len(wave)) ** 2 > MOST_ALIKE)).any():
            return None
        self.add(wave, power)
        sources.take_out(fit, self.count, float(noise))
        return float(self._grid_deg[0, best]), float(self._grid_deg[1, best])

    def whiten(self, slot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each source, the slot with the others brought down to the noise, and the arguments of `Engine.beside`."""
        shape = self.count, max(self.count - 1, 0)
        heard, vectors = np.empty((self.count, *slot.shape), np.complex64), np.empty((*shape, slot.shape[1]), complex)
        sources.whiten(self._fit, slot, heard, vectors, kept := np.empty(shape))
        return heard, vectors, kept

    def beams(self) -> tuple[np.ndarray, list[float]]:
        """Each source's weights (count, M), and how much its wave is like an older one's."""
        sources.form_beams(self._fit, weights := np.empty((self.count, self._waves.shape[1]), np.complex64))
        return weights, self._fit.sources["likeness"][: self.count].tolist()


def prepare_scene() -> None:
    """Load the kernels, before a flowgraph starts."""
    require("several")
    scene, slot = Scene(Settings(Array(4)), 1), np.ones((8, 4), np.complex64)
    scene.explain(slot, len(slot), 1)
    scene.newcomer()
    scene.whiten(slot)
    scene.beams()
