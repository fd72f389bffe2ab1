"""Several transmitters: births, deaths and identities, with the default filter for each."""

import dataclasses
import threading
import warnings
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...arrays.array import Array
from ...arrays.beam import Beam
from ...arrays.shapes import angle_between_deg, direction
from .. import response
from ..belief import Posterior, normal
from ..engine import Engine
from ..inputs import check_slot_length, checked_headings, checked_period, checked_periods, checked_slot, checked_slots
from ..interface import Tracking
from ..precompile import require
from ..results import MIN_SNR_DB, RESULT, Estimate, Row, Target, Track, as_row, estimate_from
from ..settings import Settings, checked_angle
from .identities import Identities
from .scene import Scene, prepare_scene

# A new source is confirmed after so many locked slots in a row, and given up after so many others.
CONFIRMING_SLOTS, TRIAL_SLOTS = 4, 8
# A target coasts for so many slots before it counts as gone.
COASTING_SLOTS = 75
# Two targets whose waves are this much alike cannot be told apart.
MERGED = 0.97
# With nulls, so many sources are followed at most, the wanted one among them.
MOST_FOR_NULLS = 4
# A target sends the pilot if that explains this share of its output, beyond what chance does.
PILOT_SHARE, PILOT_MEMORY = 0.4, 0.8
# The wanted one's course is remembered for so many slots, which a new source beside it needs to be confirmed.
COURSE_SLOTS = 24
_LOCKED, *_COURSE = map((RESULT.names or ()).index, ("locked", "aoa_deg", "second_deg", "rate_deg"))


@dataclasses.dataclass(eq=False)
class _Followed:
    engine: Engine
    detected: int = 0  # slots in a row
    undetected: float = 0.0
    pilot_share: float = 0.0
    is_rival: bool = False  # it was detected together with the wanted one
    step: Callable[[float, np.ndarray, np.ndarray], None] | None = None  # its engine's `beside`,
    step_for: tuple[int, int] = (0, 0)  # for this row in the scene and this length of a slot

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"step": None}


class Several:
    """A `Tracking` of several sources. Its estimate is that of the wanted target, and its tracks list them all.

    The wanted one is the one at ``aoa_deg``, the pilot's, or else the first found. Once it is gone, only a target that
    was never detected beside it takes its place.
    """

    def __init__(self, settings: Settings) -> None:
        require(response.kind_of(settings))
        prepare_scene()
        self.settings, self._lock = settings, threading.Lock()
        self._most = settings.max_targets or min(MOST_FOR_NULLS, max(self.array.num_elements - 1, 2))
        # One more than is reported is followed, so that it does not pull the others.
        self._most_followed = min(self._most, max(self.array.num_elements - 2, 1)) + 1
        self._scene = Scene(settings, self._most_followed)
        self._seeds = np.random.default_rng(settings.seed)
        self._identities = Identities(self._most)  # of the sources that are confirmed
        self._followed: list[_Followed] = []
        self._wanted: _Followed | None = None
        self._course = np.zeros((0, 3))  # where its last estimates put it now: both angles, and the rate
        self.targets: list[Target] = []
        (low, high), _ = settings.spans_deg
        aoa_deg, spread_deg = (
            ((low + high) / 2, (high - low) / 12**0.5) if settings.aoa_deg is None else (settings.aoa_deg, 0)
        )
        beam = dataclasses.replace(self.array.steer(aoa_deg % 360), id=0)
        self.latest = Estimate(aoa_deg % 360, spread_deg, MIN_SNR_DB, False, beam, False)
        if settings.aoa_deg is not None:
            self._start_at(settings.aoa_deg, settings.elevation_deg)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self.settings.array

    def prepare(self, slot_len: int, is_power: bool = False) -> None:
        """Check ``slot_len`` and load the kernels."""
        Engine(self._settings_for(None, None)).prepare(slot_len, is_power)
        check_slot_length(self.settings, slot_len, is_power)

    def step(
        self, slot: ArrayLike, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """As `Tracking.step`. No beam changes what a digital array hears."""
        slot = checked_slot(slot, self.array.num_channels)
        check_slot_length(self.settings, len(slot), False)
        with self._lock:
            return self._advance(slot, float(checked_period(elapsed)[0]), checked_headings(heading_deg, 1), len(slot))

    def step_power(
        self, power: float, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """A digital array gives no readings of power."""
        raise ValueError(f"a reading of power is of one output, but num_channels={self.array.num_channels}; give 1")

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
        elapsed, headings_deg = checked_periods(elapsed, len(slots)), checked_headings(heading_deg, len(slots))
        check_slot_length(self.settings, slots.shape[1], is_power)
        first_id, rows, targets = self.latest.beam.id + 1, [], []
        weights = np.empty((len(slots), self.array.num_elements), np.complex64)
        for k, slot in enumerate(slots):
            with self._lock:
                estimate = self._advance(slot, float(elapsed[k]), headings_deg[k : k + 1], snapshots or len(slot))
                targets.append(self.targets)
            rows.append(as_row(estimate))
            weights[k] = estimate.beam.weights
        return Track(np.array(rows, RESULT), weights, (weights != 0).astype(np.uint8), first_id, targets)

    def beam_after(self, elapsed: float) -> Beam:
        """Nulls are too narrow to be predicted, so this is the newest beam."""
        return dataclasses.replace(self.latest.beam, id=-1)

    def posterior(self) -> Posterior:
        """That of the wanted target."""
        return normal(self.latest, self.settings.spans_deg[0])

    def reconfigure(self, **changes: object) -> None:
        """As `Tracking.reconfigure`."""
        with self._lock:
            self.settings = dataclasses.replace(self.settings, **changes)  # type: ignore[arg-type]
            self._scene.describe(self.settings)
            changes.pop("pilot", None)  # it only picks the wanted target; each one's own filter has none
            for each in self._followed:
                each.engine.reconfigure(**changes)

    def change_array(self, **changes: object) -> None:
        """As `Tracking.change_array`."""
        self.reconfigure(array=dataclasses.replace(self.array, **changes))  # type: ignore[arg-type]

    def recentre(self, aoa_deg: float, elevation_deg: float = 0.0) -> None:
        """Start afresh with one target, as after a calibration."""
        with self._lock:
            low, high = self.settings.spans_deg[0]
            self._start_at(min(low + (aoa_deg - low) % 360, high), elevation_deg)

    def _settings_for(self, aoa_deg: float | None, elevation_deg: float | None) -> Settings:
        own = self.settings
        return dataclasses.replace(
            own,
            aoa_deg=None if aoa_deg is None else checked_angle("aoa_deg", aoa_deg, own.spans_deg[0]),
            elevation_deg=elevation_deg if own.elevation else own.elevation_deg,
            seed=int(self._seeds.integers(2**63)),
            pilot=None,
            nulls=False,
            max_targets=None,
            num_others=self._most_followed - 1,
            adapt_beamwidth=False,
        )

    def _follow(self, aoa_deg: float, elevation_deg: float | None) -> _Followed:
        return _Followed(Engine(self._settings_for(aoa_deg, elevation_deg)))

    def _start_at(self, aoa_deg: float, elevation_deg: float | None) -> None:
        self._wanted = self._follow(aoa_deg, elevation_deg)
        self._followed, self._course = [self._wanted], np.array([[aoa_deg, elevation_deg or 0.0, 0.0]])
        self._scene.keep([])
        self._scene.add(aoa_deg, self._wanted.engine.latest.elevation_deg)

    def _advance(self, slot: np.ndarray, elapsed: float, heading_deg: np.ndarray, snapshots: float) -> Estimate:
        scene, followed, parts = self._scene, self._followed, self._scene.parts
        is_missed = not scene.explain(slot, snapshots, elapsed)
        while not is_missed and len(followed) < self._most_followed and (found := scene.find_birth()):
            followed.append(self._follow(*found))
        named = followed.index(self._wanted) if self._wanted and self.settings.nulls else None
        if not is_missed and (moved := scene.exchange(named)):
            each = followed[moved[0]]
            each.engine, each.step, each.detected = self._follow(*moved[1:]).engine, None, 0
        scene.separate(length := min(slot.shape))
        arguments = float(snapshots), checked_period(elapsed), heading_deg
        for j, each in enumerate(followed):
            if each.step is None or each.step_for != (j, length):
                inputs = parts.heard[j, None, :length], parts.vectors[j], parts.kept[j]
                each.step, each.step_for = each.engine.beside(*inputs, scene.results[j, None]), (j, length)
            each.step(*arguments)
        rows, beams = {}, parts.weights.copy()
        columns = scene.results.tolist(), scene.correlation.tolist(), beams, beams.astype(bool).view(np.uint8)
        for each, result, correlation, weights, mask in zip(followed, *columns, strict=False):
            rows[each], is_detected = (result, weights, mask), result[_LOCKED] and correlation < MERGED
            each.detected, each.undetected = (each.detected + 1, 0.0) if is_detected else (0, each.undetected + elapsed)
            if self.settings.pilot is not None and not is_missed:
                share = self._pilot_share(slot @ weights.conj().astype(complex))
                each.pilot_share += (1 - PILOT_MEMORY) * (share - each.pilot_share)
        confirmed = self._confirm_and_drop()
        self._choose_wanted()
        self._keep_to_course(rows, elapsed, confirmed)
        return self._report(rows, is_missed, float(heading_deg[0]))

    def _pilot_share(self, output: np.ndarray) -> float:
        """At the best frequency offset of up to two turns in a slot: further off, any tone would pass for another."""
        pilot = np.asarray(self.settings.pilot)
        spectrum = np.abs(np.fft.fft(output * pilot.conj(), 4 * len(pilot))) ** 2
        share = np.roll(spectrum, 8)[:17].max() / (np.vdot(output, output).real * np.vdot(pilot, pilot).real + 1e-300)
        by_chance = min(2.8 / len(pilot), 0.9)
        return float((share - by_chance) / (1 - by_chance))

    def _confirm_and_drop(self) -> list[_Followed]:
        """Return the sources that have just been confirmed."""
        identities = self._identities
        alive = [
            j
            for j, each in enumerate(self._followed)
            if each.undetected <= (COASTING_SLOTS if each in identities.known or each is self._wanted else TRIAL_SLOTS)
        ]
        if len(alive) < len(self._followed):
            self._followed = [self._followed[j] for j in alive]
            self._scene.keep(alive)
        identities.keep(self._followed)
        new = [each for each in self._followed if each not in identities.known and each.detected >= CONFIRMING_SLOTS]
        for each in new:
            identities.admit(each)
        return [each for each in new if each in identities.known]

    def _report(
        self, rows: dict[_Followed, tuple[Row, np.ndarray, np.ndarray]], is_missed: bool, heading_deg: float
    ) -> Estimate:
        """Write the targets and the estimate from each source's result, weights and mask."""
        beam_id = self.latest.beam.id + 1
        self.targets = [
            cast(Target, estimate_from(*rows[each], beam_id, self._identities.known[each]))
            for each in self._followed
            if each in self._identities.known
        ]
        if self._wanted:
            self.latest = estimate_from(*rows[self._wanted], beam_id)
        else:
            (low, high), beam = self.settings.spans_deg[0], dataclasses.replace(self.latest.beam, id=beam_id)
            self.latest = dataclasses.replace(
                self.latest,
                aoa_std_deg=(high - low) / 12**0.5,
                snr_db=MIN_SNR_DB,
                locked=False,
                beam=beam,
                missed=is_missed,
                fit=0.0,
                heading_deg=heading_deg if heading_deg >= 0 else np.nan,
            )
        return self.latest

    def _choose_wanted(self) -> None:
        wanted = self._wanted if self._wanted in self._followed else None
        for one in self._followed:
            one.is_rival |= bool(
                wanted and one is not wanted and min(wanted.detected, one.detected) >= 2 * CONFIRMING_SLOTS
            )
        if wanted is None or (wanted.undetected >= CONFIRMING_SLOTS and wanted in self._identities.known):
            is_free = self.settings.pilot is not None or not self.settings.nulls
            heirs = (
                each
                for each in self._followed
                if each.detected >= (1 if each is self._followed[0] else CONFIRMING_SLOTS)
                and (is_free or not each.is_rival)
                if self.settings.pilot is None or each.pilot_share > PILOT_SHARE
                if wanted is None or each.detected <= wanted.undetected + CONFIRMING_SLOTS
            )
            wanted = next(heirs, wanted)
        self._course = self._course[: len(self._course) * (wanted is self._wanted)]
        self._wanted = wanted

    def _keep_to_course(
        self, rows: dict[_Followed, tuple[Row, np.ndarray, np.ndarray]], elapsed: float, rivals: list[_Followed]
    ) -> None:
        """A source that is not yet known pulls the wanted track, and may take it over.

        The wanted transmitter then turns up among the new ``rivals``, where the track was heading before.
        """
        if self._wanted is None or not self.settings.nulls or self.settings.pilot is not None:
            return
        self._course[:, 0] += elapsed * self._course[:, 2]
        if rivals and len(self._course):
            before = direction(*self._course[0, :2])
            apart = {
                each: angle_between_deg(direction(*(rows[each][0][k] for k in _COURSE[:2])), before)
                for each in (self._wanted, *rivals)
            }
            self._wanted = min(apart, key=apart.__getitem__)
        self._course = np.vstack([self._course[1 - COURSE_SLOTS :], [rows[self._wanted][0][k] for k in _COURSE]])


def new_engine(settings: Settings) -> Tracking:
    """The one that these settings need. It warns if the array cannot tell some directions apart."""
    if warning := response.ambiguity(settings):
        warnings.warn(warning, stacklevel=3)
    return Several(settings) if settings.nulls or settings.max_targets else Engine(settings)
