"""The default method's likelihood, in units of the noise.

A particle's angle explains the energy t of a slot. With the carrier phase and the waveform integrated out, t is
noncentral chi-square, with K complex degrees of freedom (1 with a pilot, D without) and an amplitude a. That amplitude
is the particle's level times the root of the beam's gain. The level is not sampled: each particle carries its mean and
variance, and the probability that the signal is present at all.
"""

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp, log
from ...numerics.jit import kernel, scalar
from .workspace import Notes


@scalar
def log_ratio(amplitude: f32, energy: f32, dof: f32) -> f32:
    """ln of p(energy | amplitude) / p(energy | noise) = exp(-a²) 0F1(; K; a² t), which for K = 1 is Rice's I0.

    This is the integral of a bound on the ratio of Bessel functions (Amos, 1974), exact for small and large t.
    """
    power = amplitude * amplitude
    square, edge = f32(4) * power * energy, dof + f32(0.5)
    rise = square / (np.sqrt(square + edge * edge) + edge)
    return rise - power - (dof - f32(0.5)) * log(f32(1) + rise / (f32(2) * dof))


@kernel
def predict_amplitude(
    level: np.ndarray, variance: np.ndarray, beam: np.ndarray, fading: float, leak: float, out: np.ndarray
) -> None:
    """Write the variance of the amplitude that each particle expects through its ``beam`` amplitude gain.

    ``fading`` is the relative variance that no slot foretells of the next. ``leak`` is the gain that reflections and
    element errors give in any direction.
    """
    own, stray = f32(fading), f32(leak)
    for i in range(level.size):
        gain = beam[i] * beam[i]
        out[i] = gain * variance[i] + (own * gain + stray) * level[i] * level[i]


@kernel
def innovate(energy: np.ndarray, expected: np.ndarray, dof: float, innovation: np.ndarray, error: np.ndarray) -> None:
    """Write the measured amplitude less the ``expected`` one, and the variance of that measurement."""
    k, weakest = f32(dof), f32(np.sqrt(dof))
    for i in range(energy.size):
        power = max(energy[i] - k + f32(0.5), f32(0))
        innovation[i] = np.sqrt(power) - expected[i]
        error[i] = f32(0.5) + f32(0.25) * (k - f32(0.5)) / max(power, weakest)


@kernel
def score(notes: Notes, dof: float) -> None:
    """Note the log-likelihood ratio, with the amplitude integrated out by Laplace's method."""
    k, variance, error, amplitude, out = f32(dof), notes.variance, notes.error, notes.amplitude, notes.likelihood
    expected, innovation, energy = notes.expected, notes.innovation, notes.matches.explained
    for i in range(out.size):
        out[i] = variance[i] * innovation[i] / (variance[i] + error[i])
    for i in range(out.size):
        amplitude[i] = expected[i] + out[i]
    for i in range(out.size):
        out[i] = out[i] * innovation[i] / (variance[i] + error[i]) + log(f32(1) + variance[i] / error[i])
    for i in range(out.size):
        out[i] = log_ratio(amplitude[i], energy[i], k) - f32(0.5) * out[i]


@kernel
def chain(
    energy: np.ndarray, amplitude: np.ndarray, dof: float, scale: float, slope: np.ndarray, curvature: np.ndarray
) -> None:
    """Turn the energy's ``slope`` and the lobe's ``curvature`` into those of ``scale`` times the log-likelihood."""
    half, factor = f32(dof / 2), f32(scale)
    for i in range(slope.size):
        power = amplitude[i] * amplitude[i]
        per_energy = factor * power / (half + np.sqrt(half * half + power * energy[i]))
        slope[i] *= per_energy
        curvature[i] *= per_energy * max(power, energy[i] - f32(2) * half)


@scalar
def heavy_tailed(shortfall: f32, tail_dof: f32) -> f32:
    """The likelihood of a hypothesis that scores ``shortfall`` below the best one.

    Near the best it is exp(-shortfall), and far away a power law, so that no single slot can rule anything out.
    """
    return exp(-tail_dof * log(f32(1) + shortfall / tail_dof))


@kernel
def soften(scores: np.ndarray, best: float, tail_dof: float, trust: np.ndarray) -> None:
    """Replace ``scores`` (S,) by their heavy-tailed likelihoods. ``trust`` is how far the tail weakens their slope."""
    top, tail = f32(best), f32(tail_dof)
    for i in range(scores.size):
        trust[i] = tail / (tail + top - scores[i])
        scores[i] = heavy_tailed(top - scores[i], tail)


@kernel
def reweigh(likelihood: np.ndarray, absent: float, presence: np.ndarray, weight: np.ndarray) -> None:
    """Bayes' rule for each particle's weight and presence. ``absent`` is the likelihood of noise alone."""
    silence = f32(absent)
    for i in range(weight.size):
        heard = presence[i] * likelihood[i]
        either = heard + (f32(1) - presence[i]) * silence
        presence[i] = heard / either
        weight[i] *= either


@kernel
def kalman_gain(
    beam: np.ndarray,
    level_variance: np.ndarray,
    presence: np.ndarray,
    variance: np.ndarray,
    error: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the gain of each particle's level, which learns only as far as the signal is present."""
    for i in range(beam.size):
        out[i] = presence[i] * beam[i] * level_variance[i] / (variance[i] + error[i])


@kernel
def update_level(
    gain: np.ndarray, innovation: np.ndarray, beam: np.ndarray, level: np.ndarray, level_variance: np.ndarray
) -> None:
    """The Kalman update of each particle's level."""
    for i in range(level.size):
        level[i] += gain[i] * innovation[i]
    for i in range(level.size):
        level_variance[i] *= max(f32(1) - gain[i] * beam[i], f32(0))
