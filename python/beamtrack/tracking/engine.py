"""One filter with its memory. `Tracker`, the blocks and the commands all drive this."""

import copy
import dataclasses
import threading
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..numerics.jit import direct
from ..numerics.pinned import Pinned, arrays_in, refill
from . import ahead, model, paper, response, robust
from .belief import Posterior, Waterfall, posterior_of
from .inputs import (
    FOREIGN_PROBE,
    NEWEST_BEAM,
    as_complex64,
    check_slot_length,
    checked_headings,
    checked_period,
    checked_periods,
    checked_power,
    checked_slot,
    checked_slots,
)
from .lag import Lag
from .precompile import require
from .results import MIN_SNR_DB, NO_HEADING, RESULT, Estimate, Track, estimate_from, joined, unpack_row
from .settings import Settings
from .skew import Skew

_WEIGHT, _MASK = np.dtype(np.complex64), np.dtype(np.uint8)


def _warn(kind: str, text: str | None) -> None:
    if text:
        warnings.warn(text, stacklevel=5)


class Engine:
    """A `Tracking` of one source, which runs a method's kernels. ``is_live`` is as for `hear`.

    Attributes:
        report: Takes the kind and the text of a fault of the front end, or None once it is gone.
        waterfall: If there is one, `run` adds its rows.
    """

    def __init__(self, settings: Settings, is_live: np.ndarray | None = None) -> None:
        self._set_up(settings, None if is_live is None else is_live.astype(float))
        rng = np.random.default_rng(settings.seed)
        self._work.state["counter"] = rng.integers(2**63)
        first, start = np.zeros(1, RESULT), self._method.start(self._work, self._views, settings, rng)
        for name, value in zip(("aoa_deg", "aoa_std_deg", "second_deg", "second_std_deg"), start, strict=False):
            first[name] = value
        first["aoa_deg"], first["snr_db"], first["heading_deg"] = start[0] % 360, MIN_SNR_DB, NO_HEADING
        weights, mask = response.first_beam(self._work.aperture, first)
        self.latest = estimate_from(first.item(), weights, mask, 0, split=self._split)

    def _set_up(self, settings: Settings, amplitudes: np.ndarray | None) -> None:
        self.settings = settings
        self._method: ModuleType = paper if settings.method == "paper" else robust
        require(response.kind_of(settings))
        self._split = 0 if settings.transmit_array is None else settings.array.num_elements
        self._skew, self._course = Skew(self._split), ahead.Course()
        self._row = bytearray(RESULT.itemsize)  # every step's result
        self._result = np.frombuffer(self._row, RESULT)
        self._lag = Lag(settings) if settings.is_steered and self._method is robust else None
        self.report: Callable[[str, str | None], None] = _warn
        self.waterfall: Waterfall | None = None
        # The kernels release the GIL and check no index, so two threads must never be in one workspace.
        self._lock = threading.Lock()
        self._work = self._method.new_workspace(settings)
        self._views = Pinned(self._method.views_of(self._work))
        self._space: Pinned | None = None
        self._kind, self._kernel = (-1, False), direct(self._method.advance, self._views)
        self._amplitudes = amplitudes
        self._sent: tuple[Beam, np.ndarray] | None = None  # the last step's beam, with the weights of both ends
        self._describe()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            memory = [each.copy() for each in arrays_in((self._work, self._space))]
            kept = {name: vars(self)[name] for name in ("settings", "latest", "_amplitudes", "_kind")}
            kept["history"] = copy.deepcopy((self._skew, self._course, self._lag))
            return kept | {"memory": memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The workspace's rows overlap and are pinned, so it is allocated anew and then filled."""
        self._set_up(state["settings"], state["_amplitudes"])
        self.latest, (self._skew, self._course, self._lag) = state["latest"], state["history"]
        if state["_kind"] != self._kind:
            self._allocate(*state["_kind"])
        refill((self._work, self._space), state["memory"])

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self.settings.array

    def prepare(self, slot_len: int, is_power: bool = False) -> None:
        """As `Tracking.prepare`."""
        self.run(np.empty((0, slot_len, self.array.num_channels), np.complex64), np.ones(0), is_power=is_power)

    def step(
        self, slot: ArrayLike, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """As `Tracking.step`."""
        return self._step(checked_slot(slot, self.settings.array.num_channels), beam, elapsed, heading_deg, False)

    def step_power(
        self, power: float, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """As `Tracking.step_power`."""
        return self._step(checked_power(power), beam, elapsed, heading_deg, True)

    def _step(
        self, slot: np.ndarray, beam: Beam | None, elapsed: float, heading_deg: float | None, is_power: bool
    ) -> Estimate:
        periods, headings_deg = checked_period(elapsed), checked_headings(heading_deg, 1)
        with self._lock:
            _, weights, masks = self._advance(slot[None], periods, headings_deg, beam, None, is_power, self._result)
            beam_id, own = self.latest.beam.id + 1, weights[0]
            self.latest = estimate = estimate_from(unpack_row(self._row), own, masks[0], beam_id, None, self._split)
            self._sent = estimate.beam, own
            self._note(periods.item(), 1)
        return estimate

    def _note(self, elapsed: float, count: int) -> None:
        """After an update with so many slots."""
        self._course.note(elapsed, self.latest)
        if self._lag and count == 1 and self._lag.hear(self.latest):
            self.report("lag", self._lag.warning)

    def run(
        self,
        slots: ArrayLike,
        elapsed: ArrayLike | None,
        beam: Beam | None = None,
        snapshots: float | None = None,
        is_power: bool = False,
        heading_deg: ArrayLike | None = None,
    ) -> Track:
        """As `Tracking.run`."""
        slots = checked_slots(slots, self.array.num_channels)
        times = checked_periods(elapsed, len(slots)), checked_headings(heading_deg, len(slots))
        if (waterfall := self.waterfall) is None or not len(slots):
            return self._run(slots, *times, beam, snapshots, is_power)
        parts, start = [], 0
        while start < len(slots):
            part = slice(start, start := min(start + waterfall.due, len(slots)))
            parts.append(self._run(slots[part], times[0][part], times[1][part], beam, snapshots, is_power))
            waterfall.due -= len(parts[-1])
            if not waterfall.due:
                waterfall.add(self._course.time, self.posterior())
        return joined(parts)

    def _run(
        self,
        slots: np.ndarray,
        elapsed: np.ndarray,
        headings_deg: np.ndarray,
        beam: Beam | None,
        snapshots: float | None,
        is_power: bool,
    ) -> Track:
        with self._lock:
            results, weights, masks = self._advance(slots, elapsed, headings_deg, beam, snapshots, is_power)
            first_id = self.latest.beam.id + 1
            if count := len(results):
                last = results.item(-1), weights[-1].copy(), masks[-1].copy(), first_id + count - 1
                self.latest = estimate_from(*last, None, self._split)
                self._note(float(elapsed.sum()), count)
        return Track(results, weights, masks, first_id, None, self._split)

    def beam_after(self, elapsed: float) -> Beam:
        """As `Tracking.beam_after`."""
        with self._lock:
            return ahead.beam_after(self.settings, self._course, self.latest, elapsed)

    def posterior(self) -> Posterior:
        """As `Tracking.posterior`."""
        with self._lock:
            return posterior_of(self._method.views_of(self._work), self.latest, self.settings.spans_deg[0])

    def reconfigure(self, **changes: object) -> None:
        """As `Tracking.reconfigure`."""
        with self._lock:
            self.settings = dataclasses.replace(self.settings, **changes)  # type: ignore[arg-type]
            self._kind = (-1, False) if "pilot" in changes else self._kind  # the slots' memory holds the pilot
            self._describe()

    def change_array(self, **changes: object) -> None:
        """As `Tracking.change_array`."""
        self.reconfigure(array=dataclasses.replace(self.array, **changes))  # type: ignore[arg-type]

    def hear(self, is_live: np.ndarray) -> None:
        """Equalise the slots' channels from now on, and say which of them (M,) count."""
        if self._amplitudes is None or (is_live != self._amplitudes).any():
            with self._lock:
                self._amplitudes = is_live.astype(float)
                self._describe()

    def beside(
        self, slots: np.ndarray, vectors: np.ndarray, kept: np.ndarray, results: np.ndarray
    ) -> Callable[[float, np.ndarray, np.ndarray], None]:
        """A function of the snapshots, the period and the heading, which updates with what these arrays then hold.

        That is one slot (1, D, M), whitened as `Others` describes. It gets only ``results`` (1,), since `Several` has
        its own lock, estimates and beams.
        """
        self._work = work = self._work._replace(others=self._work.others._replace(vectors=vectors, kept=kept))
        self._views = views = Pinned(self._method.views_of(work))
        _, *beam = self._advance(slots[:0], np.ones(0), np.ones(0), None, None, False)
        call, space, in_force = self._kernel.call, self._space, work.aperture.weights
        weights, masks = (np.empty((1, in_force.size), each.dtype) for each in beam)
        return lambda snapshots, elapsed, heading: call(
            views, space, slots, snapshots, elapsed, heading, in_force, NEWEST_BEAM, results, weights, masks
        )

    def recentre(self, aoa_deg: float, elevation_deg: float = 0.0) -> None:
        """As `Tracking.recentre`."""
        with self._lock:
            self._method.recentre(self._work, aoa_deg, elevation_deg)

    def rule_out_sidelobes(self) -> None:
        """Take it as known that the track is no sidelobe."""
        with self._lock:
            if self._method is robust and self._work.suspicion[0]["is_open"]:
                self._work.births.intensity[:] = 0

    def _describe(self) -> None:
        own, amplitudes = self.settings, self._amplitudes
        model.describe(self._work.model, own, amplitudes is not None)
        if self._lag:
            self._lag.describe(own)
        response.describe(self._work.aperture, own, amplitudes)
        if self._method is robust:
            robust.describe(self._work, own)

    def _advance(
        self,
        slots: np.ndarray,
        elapsed: np.ndarray,
        headings_deg: np.ndarray,
        beam: Beam | None,
        snapshots: float | None,
        is_power: bool,
        results: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        newest = self._work.aperture.weights
        if (
            beam is None and self._split and len(slots) == 1
        ):  # the filter's newest pair may not be the one that was sent
            beam = self.latest.beam
        in_force, beam_id = (newest, NEWEST_BEAM) if beam is None else self._weights_of(beam)
        if (slots.shape[1], is_power) != self._kind:
            self._allocate(slots.shape[1], is_power)
        if self._lag and len(slots) == 1:
            told = beam or self.latest.beam
            if (late := self._lag.in_force(told)) is not told:
                beam, (in_force, beam_id) = late, self._weights_of(late)
        if beam is not None and beam_id < 0:
            beam_id = FOREIGN_PROBE if getattr(beam, "probing", False) else -1
        elif self._split and beam is not None and beam.transmit:
            beam_id = self._skew.note(beam_id, beam.transmit.id)
        shape = len(slots), newest.size
        results = np.zeros(len(slots), RESULT) if results is None else results
        outputs = results, np.empty(shape, _WEIGHT), np.empty(shape, _MASK)
        self._kernel.call(
            self._views,
            self._space,
            slots,
            float(snapshots or slots.shape[1]),
            elapsed,
            headings_deg,
            in_force,
            beam_id,
            *outputs,
        )
        if self._split:
            self._skew.hold_back(*outputs, self.latest.beam.id + 1)
        return outputs

    def _weights_of(self, beam: Beam) -> tuple[np.ndarray, int]:
        """With its id, or -1 if it is not one of this tracker's."""
        if self._sent and beam is self._sent[0]:
            return self._sent[1], beam.id
        weights, beam_id = self._checked("beam", beam, self.array)
        if (far := self.settings.transmit_array) is None:
            return weights, beam_id
        sent, transmit_id = self._checked("beam.transmit", getattr(beam, "transmit", None), far)
        return np.concatenate([weights, sent]), beam_id if transmit_id >= 0 else -1

    def _checked(self, name: str, beam: object, array: Array) -> tuple[np.ndarray, int]:
        weights = as_complex64(f"{name}.weights", getattr(beam, "weights", ()))
        if weights.shape != (array.num_elements,) or not 0.5 < np.abs(weights).max() < 2:
            raise checks.refuse(name, beam, f"must be a beam of {array.num_elements} weights of magnitude 1 or 0")
        beam_id = int(getattr(beam, "id", -1))
        return weights, beam_id if 0 <= beam_id <= self.latest.beam.id else -1

    def _allocate(self, slot_len: int, is_power: bool) -> None:
        check_slot_length(self.settings, slot_len, is_power)
        self._space = Pinned(self._method.new_slot_space(self.settings, slot_len, is_power))
        self._kind = slot_len, is_power
