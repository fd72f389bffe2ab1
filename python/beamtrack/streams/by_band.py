"""Several transmitters on several frequencies. Each band has trackers of its own, so none explains another's signal."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from ..arrays.shapes import angle_between_deg, direction
from ..tracking.results import Target, Track
from ..tracking.several.tracker import Several
from .bands import Band, wrapped
from .selection import FEWEST_SNAPSHOTS, Plan

# Targets of two bands are one transmitter if they lie within so many standard deviations and degrees.
SAME_SPREADS, SAME_DEG = 3.0, 2.0
# A null on another band's target is no deeper than for this SNR, so that one beside the wanted target costs little.
DEEPEST_NULL = 1e3


@dataclasses.dataclass(eq=False)
class _Part:
    engine: Several
    band: Band | None = None


def _merged(bands: list[Band]) -> list[Band]:
    """The lines and sidebands of one signal lie within its own width."""
    kept: list[Band] = []
    for band in bands:
        if not any(band.overlaps(other._replace(width=2 * other.width + band.width)) for other in kept):
            kept.append(band)
    return kept


def _is_same(one: Target, other: Target) -> bool:
    apart_deg = angle_between_deg(*(direction(each.aoa_deg, each.elevation_deg) for each in (one, other)))
    return bool(apart_deg < SAME_DEG + SAME_SPREADS * min(math.hypot(one.aoa_std_deg, other.aoa_std_deg), 2.0))


class ByBand:
    """Shares a slot's rows out to the nearest band, and joins the targets. The first band has the caller's engine."""

    def __init__(self, engine: Several) -> None:
        self._parts, self._ids = [_Part(engine)], itertools.count()
        self._numbers: dict[tuple[_Part, int], tuple[int, int]] = {}  # each known target's id and port
        self._last: list[Target] = []

    def choose(self, bands: list[Band]) -> None:
        """Take in the signals that stand out, strongest first."""
        first, parts, free = self._parts[0], [], list(self._parts)
        for band in _merged(bands):
            part = next((each for each in free if each.band and each.band.overlaps(band)), None)
            free = [each for each in free if each is not part]
            parts.append((part, band))
        if first in free and parts:  # its signal has gone, so it takes a new one, or else the strongest
            taken = next((k for k, (part, _) in enumerate(parts) if part is None), 0)
            parts[taken] = first, parts[taken][1]
        self._parts = [first]
        for part, band in parts:
            part = part or _Part(Several(first.engine.settings))
            part.band = band
            self._parts += [part] * (part is not first)

    def run(self, slots: np.ndarray, elapsed: np.ndarray, plan: Plan, sample_rate: float | None, **more: Any) -> Track:
        """As `Tracking.run`, for slots whose rows are the ``plan``'s bins."""
        settings, tracks = self._parts[0].engine.settings, {}
        centres = np.array([part.band.centre if part.band else 0.0 for part in self._parts])
        distances = np.abs(wrapped(plan.bins[:, None] / plan.length - centres))[: slots.shape[1]]  # type: ignore[arg-type]
        for k, part in enumerate(self._parts):
            rows = np.flatnonzero(distances.argmin(axis=1) == k)
            if len(rows) < FEWEST_SNAPSHOTS:
                rows = np.argsort(distances[:, k])[:FEWEST_SNAPSHOTS]
            if part.engine.settings is not settings:
                part.engine.change_array(**{name: getattr(settings.array, name) for name in ("spacing", "calibration")})
                part.engine.settings = settings
            snapshots = max(plan.snapshots * len(rows) / slots.shape[1], 1)
            own = slots if len(self._parts) == 1 else slots[:, rows]
            tracks[part] = part.engine.run(own, elapsed, snapshots=snapshots, **more)
        main = tracks[self._parts[0]]
        main.targets = [
            self._joined(
                [(part, each) for part, track in tracks.items() for each in (track.targets or [])[k]], sample_rate
            )
            for k in range(len(slots))
        ]
        return main

    def _joined(self, found: list[tuple[_Part, Target]], sample_rate: float | None) -> list[Target]:
        """One list, in which a transmitter keeps its id and port while it moves from one band's tracker to another."""
        most, numbers, chosen = self._parts[0].engine.settings.max_targets or 1, self._numbers, []
        found.sort(key=lambda each: (not each[1].locked, (each[0], each[1].target_id) not in numbers, -each[1].snr_db))
        distinct: list[tuple[_Part, Target]] = []
        for part, target in found:
            if not any(own is not part and _is_same(target, other) for own, other in distinct):
                distinct.append((part, target))
        keys = [(part, target.target_id) for part, target in distinct[:most]]
        self._numbers = {key: numbers[key] for key in keys if key in numbers}
        for key, (part, target) in zip(keys, distinct, strict=False):
            if key not in self._numbers:
                ports = set(range(most)) - {port for _, port in self._numbers.values()}
                heirs = [each for each in self._last if each.port in ports and _is_same(each, target)]
                self._numbers[key] = (heirs[0].target_id, heirs[0].port) if heirs else (next(self._ids), min(ports))
            others = [other for own, other in distinct if own is not part and other.locked]
            target_id, port = self._numbers[key]
            offset_hz = part.band.centre * (sample_rate or 1.0) if part.band else math.nan
            beam = dataclasses.replace(target.beam, weights=_with_nulls(target, others)) if others else target.beam
            chosen.append(dataclasses.replace(target, beam=beam, target_id=target_id, port=port, offset_hz=offset_hz))
        self._last = sorted(chosen, key=lambda target: target.target_id)
        return self._last


def _with_nulls(target: Target, others: list[Target]) -> np.ndarray:
    """An output has the whole band, so it needs nulls on the other bands' targets too. Their beams are their waves."""
    own, waves = target.beam.weights, np.array([each.beam.weights for each in others]).T
    weights = np.linalg.solve(DEEPEST_NULL / len(own) * waves @ waves.conj().T + np.eye(len(own)), own)
    return (weights * np.linalg.norm(own) / np.linalg.norm(weights)).astype(np.complex64)
