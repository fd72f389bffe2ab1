"""The track's status: whether it is detected, and whether its direction is known."""

import math

import numpy as np

from ...numerics.jit import kernel
from ...numerics.vectors import dot
from .. import response
from . import births, sidelobes
from .detection import AMBIGUOUS, COASTING, CONFIRMING_ODDS, LOCKED, SEARCHING, SILENT_SLOTS, Detection, status_of
from .estimate import Estimator, summarise
from .level import FOUND, mean_level, weakest_energy
from .measurement.multipath import fits_by_chance
from .measurement.result import Reduced
from .measurement.space import SlotSpace
from .sidelobes import SIDELOBE
from .weighing import main_lobe_edge
from .workspace import Workspace

# The track's mean power is over so many slots.
MEAN_SLOTS = 50.0
# A detected slot leaves this share of what that mean was before it fell.
FORGETTING = 0.8


@kernel
def _note_power(detection: Detection, power: float, is_digital: bool) -> bool:
    """Add a detected track's power to its mean, and tell whether the track is new, or as good as new."""
    is_usual = is_digital or SIDELOBE < power / (detection.mean_power or power) < 1 / SIDELOBE
    is_new = detection.slots_detected == 0 or not is_usual
    detection.slots_detected = 1.0 if is_new else min(detection.slots_detected + 1, MEAN_SLOTS)
    detection.mean_power += (power - detection.mean_power) / detection.slots_detected
    # A digital array hears noise from every direction, and some of it always looks like a weak track. So a weak one
    # must gather as much evidence as a newborn one needs, whatever its existence has kept from a stronger one.
    is_confirmed = not is_digital or detection.evidence > 2 * math.log(CONFIRMING_ODDS)
    detection.past_power = max(detection.mean_power, (FORGETTING if is_confirmed else 1.0) * detection.past_power)
    return is_new


@kernel
def _has_collapsed(detection: Detection, energy: float, dof: float) -> bool:
    """Whether a track has fallen to where noise alone looks the same. What confirmed it then says nothing of it."""
    return energy < min(SIDELOBE * detection.past_power * dof, FOUND * weakest_energy(dof))


@kernel
def is_too_spread(estimator: Estimator, aperture: response.Aperture, is_widest: bool) -> bool:
    """Whether a beam from a quarter of the elements cannot hold the particles, or not even the widest one."""
    beliefs, is_spread = estimator.beliefs, False
    spreads_deg = beliefs[0].core_deg, beliefs[1].core_deg
    for k in range(aperture.sides.size):
        side = aperture.sides[k]
        count = min(side.most / 4, side.fewest) if is_widest else side.most / 4
        is_spread |= response.is_too_spread(side, spreads_deg, beliefs[k].step_deg, count)
    return is_spread


@kernel
def _weigh_sidelobe(work: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, power: float) -> None:
    """Suspect a track that is new, or has leapt in its direction or its level."""
    track, layout, suspicion, timing = work.track, work.aperture.layout[0], work.suspicion[0], work.timing[0]
    detection, beliefs, dof = track.detection[0], track.estimator.beliefs, timing.dof
    before, lowest = detection.mean_power * dof, sidelobes.main_lobe_level(power, dof)
    is_new = _note_power(detection, power, layout.is_digital)
    # A young track's level is still settling. If it sinks, weaker transmitters than were sought can be its main lobe.
    is_new |= detection.slots_detected < MEAN_SLOTS and sidelobes.main_lobe_level(2 * power, dof) < suspicion.lowest
    has_leapt = not is_too_spread(track.estimator, work.aperture, np.bool_(False)) and sidelobes.follow(
        suspicion, work.aperture.sides, (beliefs[0].angle_deg, beliefs[1].angle_deg), beliefs[0].step_deg
    )
    most_odds = sidelobes.odds_to_open(suspicion, is_new, has_leapt)
    if most_odds > 0:
        response.receive(work.aperture, in_force, slot.rows, space.terms, work.grid.matches)
        edge = main_lobe_edge(work.aperture, in_force)
        heard = power * dof * max(dot(track.matches.beam, track.cloud.weight), edge) ** 2
        births.suspect(work.births, work.grid, edge, layout.error_gain, heard, before, lowest, dof)
        sidelobes.open_anew(suspicion, detection, work.births, lowest, most_odds)
    sidelobes.weigh(suspicion, detection, work.births, lowest, timing.ticks)


@kernel
def decide_status(work: Workspace, slot: Reduced, space: SlotSpace, in_force: np.ndarray, snr: float) -> None:
    """Summarise the particles, after a slot with this ``snr``.

    A track is locked if it is detected, has one mode, and fits a plane wave.
    """
    track, layout = work.track, work.aperture.layout[0]
    detection, beliefs = track.detection[0], track.estimator.beliefs
    for k in range(work.spans.size):
        summarise(track.estimator, track.cloud, k, work.spans[k])
    response.face(work.aperture, (beliefs[0].angle_deg, beliefs[1].angle_deg))
    status = status_of(detection)
    is_silent = detection.silence > SILENT_SLOTS and not layout.is_digital
    if status == AMBIGUOUS and is_silent and is_too_spread(track.estimator, work.aperture, np.bool_(False)):
        status = COASTING  # its particles have only hidden where no beam has looked
    if status == SEARCHING:
        detection.mean_power = detection.slots_detected = 0.0
        detection.past_power *= layout.is_digital
        sidelobes.dismiss(work.suspicion[0], detection)
    elif status == AMBIGUOUS:
        power, dof = mean_level(track.cloud) ** 2, work.timing[0].dof
        energy = power * dof
        if layout.is_digital:  # it hears the whole level in every slot
            _note_power(detection, power, layout.is_digital)
            energy = min(energy, max(snr, 0.0) + weakest_energy(dof)) if slot.rows.live else energy
        else:
            _weigh_sidelobe(work, slot, space, in_force, power)
        is_unsure = detection.is_doubted or _has_collapsed(detection, energy, dof)
        is_unsure = is_unsure or is_too_spread(track.estimator, work.aperture, np.bool_(False))
        status = AMBIGUOUS if is_unsure or fits_by_chance(work.multipath, layout.num_channels) else LOCKED
    detection.evidence *= detection.status != LOCKED or status == LOCKED
    detection.status = status
    detection.slots_locked = detection.slots_locked + 1 if status == LOCKED else 0
