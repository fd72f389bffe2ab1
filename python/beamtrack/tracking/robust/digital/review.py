"""While a digital array is locked, it scans now and then for reflections and for an alias of its track."""

import math

import numpy as np
from numpy import float32 as f32

from ....numerics.elementary import turn_deg
from ....numerics.jit import kernel
from ....numerics.vectors import add_scaled, inner
from ... import response
from ..measurement.multipath import unexplained_share
from ..measurement.result import Reduced
from ..measurement.space import SlotSpace
from ..workspace import Workspace
from . import reflections
from .ambiguity import find_alias

# It does so in the first so many slots of a lock, and then once in so many.
REVIEW_SLOTS = 8
# Every array's response is taken to be wrong by at least this share of the power.
LEAST_ERROR = 1e-4
# An alias matches the track's wave to within so many times that error, and in any case to within this share.
ALIAS_ERRORS, ALIAS_MISMATCH = 9.0, 0.05


@kernel
def is_due(slots_locked: int) -> bool:
    """Whether to review this slot."""
    return slots_locked > 0 and (slots_locked <= REVIEW_SLOTS or slots_locked % REVIEW_SLOTS == 0)


@kernel
def _without(unit: np.ndarray, rows: response.Rows, out: np.ndarray) -> response.Rows:
    """The ``rows`` without the planar ``unit`` wave, in ``out``."""
    used = min(rows.used, out.shape[1])  # of a long line's many snapshots, the first will do
    for row in range(used):
        for n in range(out.shape[2]):
            out[0, row, n], out[1, row, n] = rows.samples[0, row, n], rows.samples[1, row, n]
        along = -inner(unit[0], unit[1], out[0, row], out[1, row])
        add_scaled(f32(along.real), f32(along.imag), unit[0], unit[1], out[0, row], out[1, row])
    return response.Rows(out, used, rows.energy, rows.scales, rows.live)


@kernel
def review(work: Workspace, slot: Reduced, space: SlotSpace) -> None:
    """Learn the reflections, and note the distance to an alias."""
    aperture, beliefs, wave, unit = work.aperture, work.track.estimator.beliefs, work.wave, space.vectors[1]
    track_deg = beliefs[0].angle_deg, beliefs[1].angle_deg
    response.steering_vector(aperture.manifold, track_deg[0], track_deg[1], wave)
    for n in range(wave.size):
        unit[0, n], unit[1, n] = wave[n].real / math.sqrt(wave.size), wave[n].imag / math.sqrt(wave.size)
    rows = _without(unit, slot.rows, space.spare_rows)
    response.receive(aperture, aperture.weights, rows, space.terms, work.grid.matches)
    per_snapshot = slot.scale / (work.noise[0].power * slot.signal_snapshots) * (slot.rows.used / max(rows.used, 1))
    reflections.learn(work.reflections, work.grid.matches.explained, per_snapshot)

    for n in range(wave.size):
        space.spare_rows[0, 0, n], space.spare_rows[1, 0, n] = unit[0, n], unit[1, n]
    rows = response.Rows(space.spare_rows, 1, 1.0, slot.rows.scales, slot.rows.live)
    match, aoa_deg, elevation_deg = find_alias(
        work.ambiguity, work.grid, aperture, work.spans, rows, space.terms, track_deg
    )
    # An error of this share of the power, or of the angle, could turn one wave into the other.
    side = aperture.sides[0]
    error = 2 * (unexplained_share(work.multipath) + LEAST_ERROR) / wave.size
    error += side.bending * response.cosine_spread(side, (beliefs[0].core_deg, beliefs[1].core_deg)) ** 2
    is_alias = 1 - match < min(ALIAS_ERRORS * error, ALIAS_MISMATCH)
    beliefs[0].alias_deg = is_alias * abs(turn_deg(np.float64(aoa_deg), track_deg[0]))
    beliefs[1].alias_deg = is_alias * abs(elevation_deg - track_deg[1])
