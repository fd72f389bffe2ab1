"""The Tracker: checks what it is given, and hands it to a method's kernels."""

import dataclasses
import math
import threading
import warnings
from typing import Any

import numpy as np

from .. import checks
from ..array import Array
from ..beam import Beam
from . import paper, robust
from .precompile import precompile
from .report import MIN_SNR_DB
from .results import Estimate, Track, estimate_from
from .settings import Settings
from .workspace import AOA, NUM_COLUMNS, RATE, SlotSpace, describe, new_slot_space, new_workspace

_ONE_SLOT = np.ones(1)
# The motion has filled the field of view long before this many slots.
_MAX_ELAPSED = 1e9


class Tracker:
    """Follows one transmitter's angle of arrival with a particle filter, and chooses each slot's beam.

    Args:
        array: The antenna array.
        method: "robust", or "paper" for Chung and Kim's filter, which needs ``pilot``, ``noise_power``, ``aoa_deg``
            and ``gain``.
        pilot: The D known samples of a slot, or None for any narrowband waveform.
        noise_power: Variance per element and sample. None: estimated from the samples.
        aoa_deg: The starting angle. None: search for it.
        aoa_step_deg: Standard deviation of the motion per slot.
        gain: "paper" only: the starting complex gain.
        gain_step: "paper" only: standard deviation per slot of its real and of its imaginary part.
        num_particles: S.
        adapt_beamwidth: False keeps ``max_active`` elements on.
        seed: Makes the results repeatable.
        min_active: The fewest enabled elements. None: a quarter of them and at least 2; for "paper", 1.
        max_active: The most enabled elements. None: all.
        fov_deg: (low, high): the angles that the target can have. None: 0 to 180.
        codebook: (entries, M) the only weights that the array can apply. None: any.
    """

    def __init__(
        self,
        array: Array,
        method: str = "robust",
        pilot: Any = None,
        noise_power: float | None = None,
        aoa_deg: float | None = None,
        aoa_step_deg: float = 1.0,
        gain: complex | None = None,
        gain_step: float = 0.1,
        num_particles: int = 1000,
        adapt_beamwidth: bool = True,
        seed: int | None = None,
        *,
        min_active: int | None = None,
        max_active: int | None = None,
        fov_deg: tuple[float, float] | None = None,
        codebook: Any = None,
    ) -> None:
        settings = self._settings = Settings(
            array,
            method,
            pilot,
            noise_power,
            aoa_deg,
            aoa_step_deg,
            gain,
            gain_step,
            num_particles,
            adapt_beamwidth,
            seed,
            min_active,
            max_active,
            fov_deg,
            codebook,
        )
        _warn_of_ambiguity(settings)
        precompile(method)
        # The kernels release the GIL and check no index, so two threads must never be in one workspace.
        self._lock = threading.Lock()
        self._method = paper if method == "paper" else robust
        self._work = new_workspace(settings)
        self._space: SlotSpace | None = None
        describe(self._work, settings)
        rng = np.random.default_rng(settings.seed)
        self._work.state["counter"], self._work.state["index"] = rng.integers(2**63), -1
        self._method.start(self._work, settings, rng)
        state, weights = self._work.state[0], self._work.weights.copy()
        steer_deg = math.degrees(math.acos(min(max(state["steer_cosine"], -1.0), 1.0)))
        index = None if settings.codebook is None else int(state["index"])
        self._beam = Beam(weights, (weights != 0).astype(np.uint8), steer_deg, 0, index)

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self._settings.array

    @property
    def beam(self) -> Beam:
        """The beam to apply to the next slot."""
        return self._beam

    def step(self, slot: Any, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Update with one slot of shape (D, channels).

        Args:
            slot: The samples. A slot with NaN, infinity, absurd values or only zeros counts as missed.
            beam: The beam that was in force, if it was an older one than `beam`.
            elapsed: Slot periods since the last update.
        """
        slot = _complex64("slot", slot)
        if slot.ndim == 1 and self.array.num_channels == 1:
            slot = slot[:, None]
        if slot.ndim != 2 or slot.shape[1] != self.array.num_channels:
            raise ValueError(f"slot has shape {slot.shape}; it must be (snapshots, {self.array.num_channels})")
        is_usual = isinstance(elapsed, int) and elapsed == 1
        periods = _ONE_SLOT if is_usual else np.array([min(checks.positive("elapsed", elapsed), _MAX_ELAPSED)])
        with self._lock:
            results, weights, masks = self._advance(slot[None], periods, beam)
            estimate = estimate_from(results[0], weights[0], masks[0], self._beam.id + 1)
            self._beam = estimate.beam
        return estimate

    def run(self, slots: Any, elapsed: Any = None) -> Track:
        """Update with slots of shape (K, D, channels), as K calls of `step` would. ``elapsed`` is (K,) or None."""
        slots = _complex64("slots", slots)
        if slots.ndim != 3 or slots.shape[2] != self.array.num_channels:
            raise ValueError(f"slots has shape {slots.shape}; it must be (slots, snapshots, {self.array.num_channels})")
        periods = np.ones(len(slots)) if elapsed is None else np.array(elapsed, float)
        if elapsed is not None and (periods.shape != (len(slots),) or not (periods > 0).all()):
            raise checks.refuse("elapsed", elapsed, f"must be {len(slots)} numbers above 0, one for each slot")
        return advance(self, slots, periods, None)

    def _advance(
        self, slots: np.ndarray, elapsed: np.ndarray, beam: Beam | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count, elements = len(slots), self._work.weights.size
        in_force, lag = (self._work.weights, 0) if beam is None else self._older(beam)
        space = self._space_for(slots.shape[1])
        outputs = np.empty((count, NUM_COLUMNS)), np.empty((count, elements), "c8"), np.empty((count, elements), "u1")
        self._method.advance(self._work, space, slots, elapsed, in_force, lag, *outputs)
        return outputs

    def _older(self, beam: Beam) -> tuple[np.ndarray, int]:
        weights = _complex64("beam.weights", getattr(beam, "weights", ()))
        if weights.shape != self._work.weights.shape or not 0.5 < np.abs(weights).max() < 2:
            raise checks.refuse(
                "beam", beam, f"must be a beam of {self._work.weights.size} weights of magnitude 1 or 0"
            )
        beam_id = int(getattr(beam, "id", -1))
        return weights, self._beam.id - beam_id if 0 <= beam_id <= self._beam.id else 0

    def _space_for(self, slot_len: int) -> SlotSpace:
        if self._space is None or self._space.samples.shape[1] != slot_len:
            checks.slot_length(slot_len, self.array.num_channels)
            pilot = self._settings.pilot
            if pilot is not None and pilot.size != slot_len:
                raise ValueError(f"pilot has {pilot.size} samples, but a slot has slot_len={slot_len} snapshots")
            self._space = new_slot_space(self._settings, slot_len)
        return self._space


# The functions below serve the blocks and the command line. They are no methods, because those would be public.


def advance(tracker: Tracker, slots: np.ndarray, elapsed: np.ndarray, beam: Beam | None) -> Track:
    """`Tracker.run` for slots of the right shape, which may all have had an older ``beam``."""
    with tracker._lock:
        outputs = tracker._advance(_complex64("slots", slots), np.minimum(elapsed, _MAX_ELAPSED), beam)
        track = Track(*outputs, tracker._beam.id + 1)
        if len(track):
            last = track[-1].beam
            tracker._beam = Beam(last.weights.copy(), last.mask.copy(), last.steer_deg, last.id, last.index)
    return track


def first_estimate(tracker: Tracker) -> Estimate:
    """What a new tracker knows before its first slot."""
    aoa_deg = tracker._work.cloud[AOA]
    return Estimate(float(aoa_deg.mean()), float(aoa_deg.std()), MIN_SNR_DB, False, tracker.beam, False)


def warm_up(tracker: Tracker, slot_len: int) -> None:
    """Check ``slot_len`` and compile or load the kernels, without changing the tracker."""
    tracker.run(np.empty((0, slot_len, tracker.array.num_channels), np.complex64))


def reconfigure(tracker: Tracker, **changes: Any) -> None:
    """Change settings between two slots and keep the particles. Nothing changes if a value is refused."""
    with tracker._lock:
        tracker._settings = dataclasses.replace(tracker._settings, **changes)
        describe(tracker._work, tracker._settings)


def recentre(tracker: Tracker, aoa_deg: float) -> None:
    """Put the particles at a known angle, and forget how badly the array fitted its model: it was just calibrated."""
    with tracker._lock:
        tracker._work.cloud[AOA], tracker._work.cloud[RATE] = aoa_deg, 0.0
        tracker._work.state["misfit"] = tracker._work.state["misfit_weight"] = 0.0


def _complex64(name: str, samples: Any) -> np.ndarray:
    """Return ``samples`` in the one layout that the kernels are compiled for."""
    if type(samples) is np.ndarray and samples.dtype == np.complex64 and samples.flags.carray:
        return samples
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is a missed slot
            return np.array(samples, np.complex64, order="C")
    except (TypeError, ValueError):
        raise checks.refuse(name, samples, "must be an array of complex samples") from None


def _warn_of_ambiguity(settings: Settings) -> None:
    spacing = settings.array.spacing
    low, high = np.radians(settings.fov_deg)
    if spacing * (math.cos(low) - math.cos(high)) > 1.001:
        edge = math.ceil(math.degrees(math.acos(0.5 / spacing)))
        warnings.warn(
            f"spacing={spacing:.3g} is above half a wavelength, so some angles cannot be told apart; "
            f"a field of view such as fov_deg=({edge}, {180 - edge}) resolves it",
            stacklevel=3,
        )
