"""From the filter's state to a slot's result."""

import math

import numpy as np

from ...numerics.elementary import modulo
from ...numerics.jit import kernel
from .. import response
from ..model import Span
from ..results import MAX_PATHS, PATH_FIELDS, Result, snr_in_db
from . import sidelobes
from .detection import AMBIGUOUS, LOCKED
from .estimate import Belief
from .grid import Ruler
from .level import mean_level
from .measurement.multipath import fits_by_chance, unexplained_share
from .particle_track import ParticleTrack
from .paths.bank import BLOCKED, FREE, Bank, is_confirmed, nulls_across, spreads_of
from .workspace import Workspace


@kernel
def _is_at_sectors_end(span: Span, ruler: Ruler, belief: Belief) -> bool:
    """Whether the particles reach an end of a codebook's sector that lies inside the field of view."""
    low_deg, high_deg = belief.angle_deg - 3 * belief.core_deg, belief.angle_deg + 3 * belief.core_deg
    first_deg, last_deg = ruler.low_deg + ruler.pitch_deg / 2, ruler.low_deg + ruler.pitch_deg * (ruler.count - 0.5)
    return ruler.count > 0 and (max(low_deg, first_deg) < span.low_deg or min(high_deg, last_deg) > span.high_deg)


@kernel
def _std_deg(work: Workspace, k: int) -> float:
    """The particles' spread, with the errors of multipath and heading, an alias, and the chance of a false track."""
    detection, belief = work.track.detection[0], work.track.estimator.beliefs[k]
    layout, side, heading = work.aperture.layout[0], work.aperture.sides[k], work.heading[0]
    if side.num_elements == 1:  # it hears all directions alike
        return 180 / math.sqrt(12)
    unexplained = unexplained_share(work.multipath)
    slope = side.per_second if k else side.per_aoa
    bias_deg = response.bias_deg(side, slope, layout.independent, unexplained / (1.001 - unexplained))
    bias_deg = math.hypot(bias_deg, heading.error_deg * (k == 0 and heading.missing == 0))
    absent = (1 - detection.existence) * (detection.status != LOCKED)
    wrong = 1.0 if fits_by_chance(work.multipath, layout.num_channels) else absent
    span, ruler = work.spans[k], work.grid.rulers[k]
    if _is_at_sectors_end(span, ruler, belief):  # the target may be anywhere on the beam's skirt
        bias_deg = math.hypot(bias_deg, 0.5 / nulls_across(work.aperture.sides, (1.0 - k, 1.0 * k)))
    width_deg = span.high_deg - span.low_deg
    # A sidelobe's source may be anywhere in the field of view, also outside a codebook's sector.
    view_deg = max(ruler.pitch_deg * ruler.count, width_deg)
    off_centre_deg = 0.0 if span.wraps else belief.angle_deg - (ruler.low_deg + view_deg / 2)
    by_sidelobe = sidelobes.chance_of(work.suspicion[0]) * (view_deg**2 / 12 + off_centre_deg**2)
    variance = belief.std_deg**2 + bias_deg**2 + belief.alias_deg**2 / 2 + max(wrong * width_deg**2 / 12, by_sidelobe)
    return float(min(math.sqrt(variance), view_deg))


@kernel
def _report_paths(bank: Bank, track: ParticleTrack, dof: float, result: Result) -> None:
    rows, served = result.paths, bank.use[0].served
    is_dim = bank.paths[served].state != FREE and bank.paths[served].visible < 0.5 and result.locked
    rows[2] = snr_in_db(mean_level(track.cloud) ** 2 * dof)
    rows[3] = is_dim or track.detection[0].status < AMBIGUOUS
    result.num_paths = 1
    for j in range(bank.paths.size):
        path, first = bank.paths[j], PATH_FIELDS * result.num_paths
        if j != served and is_confirmed(path) and result.num_paths < MAX_PATHS:
            rows[first], rows[first + 1] = modulo(path.aoa_deg, 360.0), spreads_of(path)[0]
            rows[first + 2], rows[first + 3] = snr_in_db(path.power * dof), path.state == BLOCKED
            rows[first + 4], rows[first + 5] = path.second_deg, spreads_of(path)[1]
            result.num_paths += 1


@kernel
def report(work: Workspace, result: Result) -> None:
    """Write the estimate and the lock."""
    aoa, second = work.track.estimator.beliefs[0], work.track.estimator.beliefs[1]
    result.aoa_deg = modulo(aoa.angle_deg, 360.0)
    result.aoa_std_deg = _std_deg(work, np.int64(0))
    result.rate_deg = aoa.rate_deg
    result.second_deg = second.angle_deg
    result.second_std_deg = _std_deg(work, np.int64(1)) if work.spans.size == 2 else 0.0
    result.fit = 1 - unexplained_share(work.multipath) if work.multipath.residual[0].weight > 0.01 else 0.0
    result.locked = work.track.detection[0].status == LOCKED and not result.missed
    _report_paths(work.bank, work.track, work.timing[0].dof, result)
