"""Weigh: Bayes' rule for each particle, given a measured slot."""

import math

from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.resampling import normalise
from ...numerics.summary import largest
from ...numerics.vectors import dot, multiply, scale
from . import kinematics, likelihood, noise
from .measure import Measurement
from .predict import move
from .room import believed, learn_room
from .workspace import Workspace

# One slot's evidence grows like a log of its SNR times this many degrees of freedom, plus one for each channel.
# A blind array knows its noise less well, and has fewer.
TAIL_DOF, BLIND_TAIL_DOF = 20.0, 12.0
# A slot moves a particle by at most this share of a lobe.
REACH_LOBES = 0.5
# A slot that is this much likelier with a signal (in nats) shows how well it fits, even before any lock.
CLEAR_LOG_RATIO = 10.0


@kernel
def weigh(work: Workspace, slot: Measurement, dof: float) -> tuple[float, float]:
    """Update the particles. Return the log-likelihood ratio of signal over noise, and the SNR."""
    state, lobe_deg, cloud, notes = work.state[0], work.aperture.layout[0].lobe_deg, work.cloud, work.notes
    matches, sloped = notes.matches, work.spans.size if lobe_deg > 0 else 0
    multiply(cloud.level, matches.beam, notes.expected)
    likelihood.predict_amplitude(
        cloud.level, cloud.level_variance, matches.beam, slot.fading, slot.leak, notes.variance
    )
    likelihood.innovate(matches.explained, notes.expected, dof, notes.innovation, notes.error)
    likelihood.score(notes, dof)
    temperature, tail_share = believed(state, noise.temperature(state, slot.eigenvalue, slot.best, slot.live, dof))
    tempering = 1 / temperature
    scale(notes.likelihood, tempering)
    for k in range(sloped):
        slope, curvature = matches.slopes[k], matches.curvatures[k]
        likelihood.chain(matches.explained, notes.amplitude, dof, tempering, slope, curvature)
    if sloped:
        learn_room(work, slot.best, temperature)
    if sloped == 2:
        kinematics.integrate(matches.slopes[1], matches.curvatures[1], cloud.axes[1].variance, notes.likelihood)
        kinematics.untie(
            matches.slopes, matches.curvatures, matches.tie, cloud.axes[0].variance, cloud.axes[1].variance
        )
    if sloped:
        kinematics.integrate(matches.slopes[0], matches.curvatures[0], cloud.axes[0].variance, notes.likelihood)

    best, trust = max(float(largest(notes.likelihood)), 0.0), notes.spare
    tail_dof = ((BLIND_TAIL_DOF if state.wants_reference else TAIL_DOF) + slot.live) * tail_share
    likelihood.soften(notes.likelihood, best, tail_dof, trust)
    # Held well above exp's floor, so that the products below stay normal numbers.
    absent = max(float(likelihood.heavy_tailed(f32(best), f32(tail_dof))), 1e-20)
    present = dot(notes.likelihood, cloud.weight)
    likelihood.reweigh(notes.likelihood, absent, cloud.presence, cloud.weight)
    normalise(cloud.weight)

    energy = dot(matches.explained, cloud.weight)
    for k in range(sloped):
        slope, curvature = matches.slopes[k], matches.curvatures[k]
        multiply(trust, cloud.presence, notes.amplitude)
        kinematics.correct(slope, curvature, notes.amplitude, cloud.axes[k].variance, REACH_LOBES * lobe_deg)
        move(cloud.axes[k], slope, curvature, work.spans[k])
    likelihood.kalman_gain(matches.beam, cloud.level_variance, cloud.presence, notes.variance, notes.error, notes.spare)
    likelihood.update_level(notes.spare, notes.innovation, matches.beam, cloud.level, cloud.level_variance)

    log_ratio = math.log(max(present, 1e-30) / absent)
    if log_ratio > 0 and (state.heard or log_ratio > CLEAR_LOG_RATIO):
        # That the particles lag a little behind the target is no fault of the array.
        nearby = slot.best if slot.best - energy < 0.05 * energy else energy
        noise.learn_misfit(state, slot.eigenvalue, slot.total, slot.quietest, nearby, slot.live, dof)
    return log_ratio, energy * slot.noise_units - slot.snapshots
