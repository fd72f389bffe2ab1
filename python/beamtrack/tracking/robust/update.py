"""Bayes' rule for each particle, given a measured slot."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.records import new_rows
from ...numerics.resampling import normalise
from ...numerics.summary import largest
from ...numerics.vectors import multiply, scale, total
from .. import response
from . import kinematics, level, likelihood
from .digital.peaks import Peaks
from .measurement.result import Measurement
from .motion import Motion
from .particles import Cloud


class Update(NamedTuple):
    """What each particle makes of a slot: rows (S,)."""

    precisions: tuple[np.ndarray, np.ndarray]  # of the measured angles, per square degree
    gain: np.ndarray  # turns its level into an amplitude in the slot's units
    leaked: np.ndarray  # the energy that it may give through a sidelobe
    energy: np.ndarray  # that its direction explains, tempered
    expected: np.ndarray  # the amplitude that it predicts,
    variance: np.ndarray  # and the variance of that
    innovation: np.ndarray  # the measured amplitude less the predicted one,
    innovation_variance: np.ndarray
    amplitude: np.ndarray  # the best estimate from both
    score: np.ndarray  # the log-likelihood ratio over noise alone
    slope: np.ndarray  # of that over the energy
    likelihood: np.ndarray
    trust: np.ndarray  # the share by which the measured angles count


def new_update(count: int) -> Update:
    """Allocate."""
    first, second, *rows = new_rows(len(Update._fields) + 1, count)
    return Update((first, second), *rows)


@kernel
def _score_levels(cloud: Cloud, matches: response.Matches, slot: Measurement, rows: Update) -> None:
    gain, beam, factor = rows.gain, matches.beam, f32(slot.level_scale)
    for i in range(gain.size):
        gain[i] = factor * beam[i]
    likelihood.leak(cloud.level, gain, slot.level_scale * slot.edge, rows.leaked)
    likelihood.temper(matches.explained, slot.best, slot.temperature, rows.leaked, rows.energy)
    level.take_new_levels(cloud, rows.energy, gain, slot.level_scale * slot.edge, slot.dof)
    multiply(cloud.level, gain, rows.expected)
    likelihood.predict_amplitude(cloud, gain, slot.fading, rows.leaked, rows.variance)
    likelihood.score_amplitude(
        rows.energy,
        rows.expected,
        rows.variance,
        slot.dof,
        rows.innovation,
        rows.innovation_variance,
        rows.amplitude,
        rows.score,
    )


@kernel
def _score_angles(cloud: Cloud, peaks: Peaks, slot: Measurement, axes: int, rows: Update) -> None:
    """Raise each score to its lobe's peak, and charge the distance to that peak against the particle's Gaussian."""
    amplitude, energy, score, rise, slope = rows.amplitude, rows.energy, rows.score, peaks.rise, rows.slope
    dof, share = f32(slot.dof), f32(1 / slot.temperature)
    for i in range(score.size):
        slope[i] = likelihood.slope_of_log_ratio(amplitude[i], energy[i], dof)
    for i in range(score.size):
        score[i] += share * rise[i] * slope[i]
    scale(slope, slot.sharpness)
    for k in range(axes):
        multiply(peaks.curvatures[k], slope, rows.precisions[k])
        likelihood.score_angle(peaks.offsets_deg[k], rows.precisions[k], cloud.axes[k].variance, score)


@kernel
def _reweigh(heard: np.ndarray, silent: float, visible: np.ndarray, weight: np.ndarray) -> None:
    """``silent`` is the likelihood of noise alone, which a blocked path also has."""
    silence = f32(silent)
    for i in range(weight.size):
        clear = visible[i] * heard[i]
        either = clear + (f32(1) - visible[i]) * silence + f32(1e-35)
        visible[i] = clear / either
        weight[i] *= either


@kernel
def update(
    cloud: Cloud,
    matches: response.Matches,
    peaks: Peaks,
    slot: Measurement,
    spans: np.ndarray,
    rows: Update,
    motion: Motion,
) -> float:
    """Update the particles, and return the slot's likelihood under them over that under noise alone."""
    axes = spans.size if slot.is_digital else 0
    _score_levels(cloud, matches, slot, rows)
    if axes:
        _score_angles(cloud, peaks, slot, axes, rows)
    best = max(float(largest(rows.score)), 0.0)
    likelihood.soften(rows.score, best, slot.tail_dof, rows.likelihood, rows.trust)
    # Held well above exp's floor, so that the products with it stay normal numbers.
    silent = max(float(likelihood.student(f32(best), f32(slot.tail_dof))), 1e-20)
    _reweigh(rows.likelihood, silent, cloud.visible, cloud.weight)
    ratio = float(total(cloud.weight)) / silent
    normalise(cloud.weight)

    multiply(rows.trust, cloud.visible, rows.trust)
    for k in range(axes):
        axis = cloud.axes[k]
        kinematics.kalman_step(
            axis.variance, peaks.offsets_deg[k], rows.precisions[k], rows.trust, motion.move_deg, motion.kept
        )
        kinematics.condition(axis, motion.move_deg, motion.kept, spans[k])
    level.correct(cloud, rows.gain, rows.innovation, rows.innovation_variance)
    return ratio
