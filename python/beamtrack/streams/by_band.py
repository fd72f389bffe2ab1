"""Several transmitters on several frequencies. Each band has trackers of its own, so none explains another's signal."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..tracking.results import Target, Track
from ..tracking.several.identities import Identities, is_same
from ..tracking.several.nulls import form_nulls
from ..tracking.several.tracker import Several
from .bands import Band, wrapped
from .selection import FEWEST_SNAPSHOTS, FramePlan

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


class ByBand:
    """Shares a slot's rows out to the nearest band, and joins the targets. The first band has the caller's engine."""

    def __init__(self, engine: Several) -> None:
        self._parts = [_Part(engine)]
        self._identities = Identities(engine.settings.max_targets or 1)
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

    def run(
        self, slots: np.ndarray, elapsed: np.ndarray, plan: FramePlan, sample_rate: float | None, **more: Any
    ) -> Track:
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
        identities, chosen = self._identities, []
        found.sort(
            key=lambda each: (not each[1].locked, (each[0], each[1].target_id) not in identities.known, -each[1].snr_db)
        )
        distinct: list[tuple[_Part, Target]] = []
        for part, target in found:
            if not any(own is not part and is_same(target, other) for own, other in distinct):
                distinct.append((part, target))
        keys = [(part, target.target_id) for part, target in distinct[: identities.num_ports]]
        identities.keep(keys)
        for key, (part, target) in zip(keys, distinct, strict=False):
            if key not in identities.known:
                identities.admit(key, (each for each in self._last if is_same(each, target)))
            others = [other for own, other in distinct if own is not part and other.locked]
            target_id, port = identities.known[key]
            offset_hz = part.band.centre * (sample_rate or 1.0) if part.band else math.nan
            beam = dataclasses.replace(target.beam, weights=_with_nulls(target, others)) if others else target.beam
            chosen.append(dataclasses.replace(target, beam=beam, target_id=target_id, port=port, offset_hz=offset_hz))
        self._last = sorted(chosen, key=lambda target: target.target_id)
        return self._last


def _with_nulls(target: Target, others: list[Target]) -> np.ndarray:
    """An output has the whole band, so it needs nulls on the other bands' targets too. Their beams are their waves."""
    own, waves = target.beam.weights.astype(complex), np.array([each.beam.weights for each in others], complex)
    weights = np.empty_like(own)
    form_nulls(own, waves, np.full(len(waves), DEEPEST_NULL / len(own)), 1.0, np.empty_like(waves), weights)
    return weights.astype(np.complex64)
