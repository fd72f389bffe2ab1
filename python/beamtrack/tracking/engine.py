"""One filter with its memory. `Tracker`, the blocks and the commands all drive this."""

import dataclasses
import threading
import warnings
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from . import model, paper, response, robust
from .precompile import precompile
from .results import MIN_SNR_DB, RESULT, Estimate, Track, estimate_from
from .settings import Settings

# The motion has filled the field of view long before this many slots.
MAX_ELAPSED = 1e9
_ONE_SLOT = np.ones(1)


class Engine:
    """Runs a method's kernels. It trusts its callers for the slots' shape, and is safe from any thread.

    Attributes:
        settings: Those in force.
        latest: The estimate after the last slot; before the first, what is known at the start.
    """

    def __init__(self, settings: Settings) -> None:
        if warning := response.ambiguity(settings):
            warnings.warn(warning, stacklevel=3)
        self.settings = settings
        self._method: ModuleType = paper if settings.method == "paper" else robust
        precompile(settings.method, self._method.advance)
        # The kernels release the GIL and check no index, so two threads must never be in one workspace.
        self._lock = threading.Lock()
        self._work = self._method.new_workspace(settings)
        self._space, self._slot_len, self._kernel = None, -1, self._method.advance
        self._describe()
        rng = np.random.default_rng(settings.seed)
        self._work.state["counter"] = rng.integers(2**63)
        aoa_deg, aoa_std_deg = self._method.start(self._work, settings, rng)
        self.latest = Estimate(aoa_deg, aoa_std_deg, MIN_SNR_DB, False, response.first_beam(self._work.aperture), False)

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self.settings.array

    def prepare(self, slot_len: int) -> None:
        """Check ``slot_len`` and load the kernels, without changing the filter."""
        self.run(np.empty((0, slot_len, self.array.num_channels), np.complex64), np.ones(0))

    def step(self, slot: np.ndarray, elapsed: float = 1.0, beam: Beam | None = None) -> Estimate:
        """Update with one complex64 slot (D, channels). ``beam`` was in force, if it was not the newest."""
        periods = _ONE_SLOT if elapsed == 1 else np.array([min(elapsed, MAX_ELAPSED)], float)
        with self._lock:
            results, weights, masks = self._advance(slot[None], periods, beam)
            self.latest = estimate = estimate_from(results[0], weights[0], masks[0], self.latest.beam.id + 1)
        return estimate

    def run(self, slots: np.ndarray, elapsed: np.ndarray, beam: Beam | None = None) -> Track:
        """Update with slots (K, D, channels), which may all have had an older ``beam``."""
        with self._lock:
            results, weights, masks = self._advance(
                as_complex64("slots", slots), np.minimum(elapsed, MAX_ELAPSED, dtype=float), beam
            )
            first_id = self.latest.beam.id + 1
            if len(results):
                self.latest = estimate_from(
                    results[-1], weights[-1].copy(), masks[-1].copy(), first_id + len(results) - 1
                )
        return Track(results, weights, masks, first_id)

    def reconfigure(self, **changes: object) -> None:
        """Change settings between two slots and keep the particles. Nothing changes if a value is refused."""
        with self._lock:
            self.settings = dataclasses.replace(self.settings, **changes)  # type: ignore[arg-type]
            self._describe()

    def change_array(self, **changes: object) -> None:
        """`reconfigure` for fields of the array, such as its spacing after a retune."""
        self.reconfigure(array=dataclasses.replace(self.array, **changes))  # type: ignore[arg-type]

    def recentre(self, aoa_deg: float) -> None:
        """Start afresh from a known angle, as after a calibration."""
        with self._lock:
            self._method.recentre(self._work, aoa_deg)

    def _describe(self) -> None:
        model.describe(self._work.model, self.settings)
        response.describe(self._work.aperture, self.settings)

    def _advance(
        self, slots: np.ndarray, elapsed: np.ndarray, beam: Beam | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        newest = self._work.aperture.weights
        in_force, lag = (newest, 0) if beam is None else self._older(beam)
        if slots.shape[1] != self._slot_len:
            self._allocate(slots.shape[1])
        shape = len(slots), newest.size
        outputs = np.empty(len(slots), RESULT), np.empty(shape, "c8"), np.empty(shape, "u1")
        self._kernel(self._work, self._space, slots, elapsed, in_force, lag, *outputs)
        if self._kernel is self._method.advance:  # from now on, spare Numba finding the same types in every call
            self._kernel = self._kernel.get_overload(self._kernel.signatures[0])
        return outputs

    def _older(self, beam: Beam) -> tuple[np.ndarray, int]:
        weights, elements = as_complex64("beam.weights", getattr(beam, "weights", ())), self.array.num_elements
        if weights.shape != (elements,) or not 0.5 < np.abs(weights).max() < 2:
            raise checks.refuse("beam", beam, f"must be a beam of {elements} weights of magnitude 1 or 0")
        beam_id, newest_id = int(getattr(beam, "id", -1)), self.latest.beam.id
        return weights, newest_id - beam_id if 0 <= beam_id <= newest_id else 0

    def _allocate(self, slot_len: int) -> None:
        checks.slot_length(slot_len, self.array.num_channels)
        pilot = self.settings.pilot
        if pilot is not None and pilot.size != slot_len:
            raise ValueError(f"pilot has {pilot.size} samples, but a slot has slot_len={slot_len} snapshots")
        self._space, self._slot_len = self._method.new_slot_space(self.settings, slot_len), slot_len


def as_complex64(name: str, samples: ArrayLike) -> np.ndarray:
    """Return ``samples`` in the one layout that the kernels are compiled for."""
    if type(samples) is np.ndarray and samples.dtype == np.complex64 and samples.flags.carray:
        return samples
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is a missed slot
            return np.array(samples, np.complex64, order="C")
    except (TypeError, ValueError):
        raise checks.refuse(name, samples, "must be an array of complex samples") from None
