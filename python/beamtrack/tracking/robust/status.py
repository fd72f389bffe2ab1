"""The track's status: whether it is detected, and whether its direction is known."""

from ...numerics.jit import kernel
from .. import response
from . import births
from .births import Births
from .detection import AMBIGUOUS, LOCKED, SEARCHING, Detection, status_of
from .estimate import Estimator, summarise
from .level import mean_level
from .measurement.multipath import fits_by_chance
from .workspace import Workspace

# A sidelobe has under this share of its main lobe's power. A track that falls that far may have become one.
SIDELOBE = 0.1
# The track's mean power is over so many slots.
MEAN_SLOTS = 50.0
# Above these odds that it is a sidelobe, it is not locked, and beams probe for the main lobe.
MOST_SIDELOBE_ODDS = 0.02


@kernel
def main_lobe_level(power: float, dof: float) -> int:
    """The lowest level of a transmitter whose sidelobe a track of this power could be."""
    return int(births.level_number(power * dof / SIDELOBE, dof))


@kernel
def _note_power(detection: Detection, power: float, is_digital: bool) -> bool:
    """Add a detected track's power to its mean, and tell whether the track is new, or as good as new."""
    is_usual = is_digital or SIDELOBE < power / (detection.mean_power or power) < 1 / SIDELOBE
    is_new = detection.slots_detected == 0 or not is_usual
    detection.slots_detected = 1.0 if is_new else min(detection.slots_detected + 1, MEAN_SLOTS)
    detection.mean_power += (power - detection.mean_power) / detection.slots_detected
    return is_new


@kernel
def _weigh_sidelobe(detection: Detection, unseen: Births, lowest: int, is_new: bool) -> None:
    """An array that hears only through its beam cannot tell a weak source ahead from a strong one elsewhere."""
    if is_new:
        births.suspect(unseen, lowest)
    if is_new or detection.sidelobe_odds > 0:
        detection.sidelobe_odds = births.keep_from(unseen, lowest)
        if detection.sidelobe_odds < MOST_SIDELOBE_ODDS:
            detection.sidelobe_odds = births.keep_from(unseen, births.NUM_LEVELS)


@kernel
def is_too_spread(estimator: Estimator, aperture: response.Aperture) -> bool:
    """Whether no beam can hold the particles."""
    beliefs, is_spread = estimator.beliefs, False
    spreads_deg = beliefs[0].core_deg, beliefs[1].core_deg
    for k in range(aperture.sides.size):
        is_spread |= response.is_too_spread(aperture.sides[k], spreads_deg, beliefs[k].step_deg)
    return is_spread


@kernel
def decide_status(work: Workspace) -> None:
    """Summarise the particles. A track is locked if it is detected, has one mode, and fits a plane wave."""
    track, layout = work.track, work.aperture.layout[0]
    detection, beliefs = track.detection[0], track.estimator.beliefs
    for k in range(work.spans.size):
        summarise(track.estimator, track.cloud, k, work.spans[k])
    response.face(work.aperture, (beliefs[0].angle_deg, beliefs[1].angle_deg))
    status = status_of(detection)
    if status == SEARCHING:
        detection.mean_power = detection.slots_detected = detection.sidelobe_odds = 0.0
    elif status == AMBIGUOUS:
        power = mean_level(track.cloud) ** 2
        is_new = _note_power(detection, power, layout.is_digital)
        if not layout.is_digital:
            _weigh_sidelobe(detection, work.births, main_lobe_level(power, work.timing[0].dof), is_new)
        is_unsure = detection.sidelobe_odds > 0 or is_too_spread(track.estimator, work.aperture)
        status = AMBIGUOUS if is_unsure or fits_by_chance(work.multipath, layout.num_channels) else LOCKED
    detection.status = status
    detection.slots_locked = detection.slots_locked + 1 if status == LOCKED else 0
