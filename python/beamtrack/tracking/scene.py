"""The slots, explained by a few sources in white noise: what is there, and what is left over."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import shapes
from ..arrays.array import Array
from ..numerics.jit import Direct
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


class Parts(NamedTuple):
    """A slot, taken apart for each of J sources."""

    heard: np.ndarray  # (J, D, M) with the others brought down to the noise,
    vectors: np.ndarray  # and how, as `Engine.step_beside` takes it
    kept: np.ndarray
    weights: np.ndarray  # (J, M)
    mask: np.ndarray
    likeness: list[float]  # of its wave to an older source's


class Scene:
    """Takes each slot through `explain`, then `newcomer` for as long as that finds any, then `separate`.

    Attributes:
        count: Of the sources, which are numbered from the oldest.
    """

    def __init__(self, settings: Settings, most: int) -> None:
        self._fit, self.count = sources.new_fit(most, settings.array.num_elements), 0
        self._explain, self._separate = Direct(sources.explain), Direct(sources.separate)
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

    def explain(self, slot: np.ndarray, snapshots: float, elapsed: float) -> bool:
        """Take in a slot (D, M) that is worth so many ``snapshots``, unless it counts as missed. Tell if it was."""
        return bool(self._explain.call(self._fit, self.count, slot, float(snapshots), float(elapsed)))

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

    def separate(self, slot: np.ndarray) -> Parts:
        """Take the slot apart."""
        count, (most, elements) = self.count, self._fit.waves.shape
        heard, weights = np.empty((count, *slot.shape), np.complex64), np.empty((count, elements), np.complex64)
        vectors, kept = np.zeros((count, 2, most - 1, elements), np.float32), np.empty((count, most - 1))
        self._separate.call(self._fit, slot, heard, vectors, kept, weights)
        mask, likeness = weights.astype(bool).view(np.uint8), self._fit.sources["likeness"][:count].tolist()
        return Parts(heard, vectors, kept, weights, mask, likeness)


def prepare_scene() -> None:
    """Load the kernels, before a flowgraph starts."""
    require("several")
    scene, slot = Scene(Settings(Array(4)), 1), np.ones((8, 4), np.complex64)
    scene.explain(slot, len(slot), 1)
    scene.newcomer()
    scene.separate(slot)
