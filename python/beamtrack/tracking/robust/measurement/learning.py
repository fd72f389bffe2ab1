"""What a slot teaches about the radio and the surroundings: the noise, and the multipath."""

import math

from ....numerics.jit import kernel
from ... import noise as noise_estimator
from ... import response
from ...model import Model
from ...noise import Noise
from ..heading import Heading, is_steadied, jump_scale_of
from ..level import weakest_energy
from ..particle_track import ParticleTrack
from ..timing import Timing
from . import multipath
from .multipath import Multipath
from .power import Readings, observe_floor
from .result import Reduced
from .samples import has_residual, observe_residual
from .space import SlotSpace

# A slot is taken for the noise floor only while its beam hears the track with less than this probability.
MOST_HEARD = 0.15
# The amplitudes across a digital array are learnt from slots that count by at least this share.
LEAST_WEIGHT = 0.25


@kernel
def _is_heard(track: ParticleTrack, snapshots: float, edge: float) -> bool:
    cloud, beam, heard = track.cloud, track.matches.beam, 0.0
    for i in range(beam.size):
        energy = snapshots * (beam[i] * cloud.level[i]) ** 2
        heard += cloud.weight[i] * cloud.visible[i] * (beam[i] > edge or energy > weakest_energy(snapshots))
    return bool(heard * track.detection[0].existence > MOST_HEARD)


@kernel
def learn_noise(
    noise: Noise, readings: Readings, model: Model, track: ParticleTrack, slot: Reduced, best: float, edge: float
) -> float:
    """Update the noise, and return the factor that brings the levels to it."""
    before, dof_before = noise.power, noise.dof
    if model.noise_power:
        noise_estimator.set_known(noise, model.noise_power)
    elif has_residual(slot):
        observe_residual(noise, slot, best)
    else:
        observe_floor(noise, readings, slot, _is_heard(track, slot.snapshots, edge))
    # After a step of the receiver's gain, the signal has stepped with the noise. A floor steps when it was wrong.
    is_step = noise.dof < min(dof_before, noise_estimator.MEMORY_DOF) and has_residual(slot)
    return 1.0 if is_step or dof_before == 0 else math.sqrt(before / noise.power)


@kernel
def temperatures(
    memory: Multipath,
    layout: response.Layout,
    model: Model,
    heading: Heading,
    timing: Timing,
    space: SlotSpace,
    live: int,
    eigenvalue: float,
    best: float,
) -> tuple[float, float]:
    """By which multipath weakens the slot's evidence about distant directions, and about the target's motion."""
    lasts = novel = 0.0
    # Framed slots may lie far apart in time or frequency, so their multipath is not assumed to last.
    if layout.is_digital and (model.is_stream or is_steadied(heading)):
        lasts = multipath.MEMORY / timing.ticks
        novel = multipath.novelty(memory, space.vectors[0], timing.ticks)
    distant, following = multipath.temperatures(memory, eigenvalue, best, live, timing.dof, lasts, novel)
    # Close elements hear the same multipath. Without this, the measured panels' errors are up to a fifth larger.
    crowding = max((live - 1) / max(layout.independent - 1, 1.0), 1.0)
    return 1 + crowding * distant, 1 + crowding * following / math.sqrt(jump_scale_of(heading))


@kernel
def learn_residual(
    memory: Multipath,
    slot: Reduced,
    noise: Noise,
    timing: Timing,
    per_noise: float,
    eigenvalue: float,
    best: float,
    tracked: float,
    weight: float,
) -> None:
    """Take in the energies that the strongest signature, the ``best`` direction and the track explain."""
    live = slot.rows.live
    diffuse = unexplained = 0.0
    if live > 1:  # one channel fits any wave
        diffuse = (multipath.diffuse_power(eigenvalue, best, live, timing.dof) - 1) * (live - 1) / eigenvalue
        total = slot.rows.energy * per_noise
        quietest = min(slot.quietest, noise.power / slot.scale) * slot.signal_snapshots * per_noise
        signal = max(total - live * quietest, eigenvalue - quietest, 1e-6)
        unexplained = (total - tracked - (live - 1) * quietest) / signal
    multipath.learn_residual(memory, weight, diffuse, unexplained, timing.ticks)


@kernel
def learn_changes(
    memory: Multipath, space: SlotSpace, timing: Timing, live: int, eigenvalue: float, weight: float
) -> None:
    """Take in the amplitudes across a digital array."""
    if weight > LEAST_WEIGHT:
        by_noise = (live - 1) * eigenvalue / (eigenvalue - timing.dof - live + 1) ** 2
        multipath.learn_changes(memory, space.vectors[0], space.channel_scale, by_noise, timing.ticks)
