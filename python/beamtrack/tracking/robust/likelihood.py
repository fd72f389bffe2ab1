"""The likelihood of a slot, in units of the noise.

A direction explains the energy E of a slot. With the carrier phase and the waveform integrated out, E is noncentral
chi-square, with K complex degrees of freedom (1 with a pilot, D without) and an amplitude a. That amplitude is the
particle's level times the beam's amplitude gain.
"""

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp, log
from ...numerics.jit import kernel, scalar
from .particles import Cloud

# A beam's pattern is relied on down to this share of its peak, which is above every sidelobe.
MAIN_LOBE = 0.1
# Outside the main lobe no pattern is known well. There a signal may leak in with the first share of the gain at the
# lobe's edge, and with the second of the sidelobe's own.
LEAK, SIDELOBE_ERROR = 0.04, 0.5


@scalar
def log_ratio(amplitude: f32, energy: f32, dof: f32) -> f32:
    """ln of p(energy | amplitude) / p(energy | noise) = exp(-a²) 0F1(; K; a² E), which for K = 1 is Rice's I0.

    This is the integral of a bound on the ratio of Bessel functions (Amos, 1974), exact for small and large E.
    """
    power = amplitude * amplitude
    square, edge = f32(4) * power * energy, dof + f32(0.5)
    rise = square / (np.sqrt(square + edge * edge) + edge)
    return rise - power - (dof - f32(0.5)) * log(f32(1) + rise / (f32(2) * dof))


@scalar
def slope_of_log_ratio(amplitude: f32, energy: f32, dof: f32) -> f32:
    """Its derivative over the energy: 1 for a strong signal, and less for a weak one."""
    power, half = amplitude * amplitude, f32(0.5) * dof
    return power / (half + np.sqrt(half * half + power * energy))


@scalar
def student(shortfall: f32, tail_dof: f32) -> f32:
    """The likelihood of a hypothesis whose log-likelihood lies ``shortfall`` below the best one.

    Near the best it is exp(-shortfall), and far away a power law, so that no single slot can rule anything out.
    """
    return exp(-tail_dof * log(f32(1) + shortfall / tail_dof))


@kernel
def leak(level: np.ndarray, gain: np.ndarray, edge: float, out: np.ndarray) -> None:
    """Write the energy that each particle may leak into the slot, if its amplitude ``gain`` is under the ``edge``."""
    limit, share = f32(edge), f32(LEAK * edge**2)
    for i in range(out.size):
        out[i] = (share + f32(SIDELOBE_ERROR) * gain[i] * gain[i]) * level[i] * level[i] * f32(gain[i] < limit)


@kernel
def temper(energy: np.ndarray, best: float, temperature: float, leaked: np.ndarray, out: np.ndarray) -> None:
    """Shrink each energy's distance from the ``best`` one. The signal stays as clear, but its direction does not."""
    top, usual = f32(best), f32(temperature)
    for i in range(out.size):
        out[i] = max(top - (top - energy[i]) / (usual + leaked[i]), f32(0))


@kernel
def predict_amplitude(cloud: Cloud, gain: np.ndarray, fading: float, leaked: np.ndarray, variance: np.ndarray) -> None:
    """Write the variance of the amplitude that each particle expects. The share ``fading`` is new in each slot."""
    level, level_variance, own = cloud.level, cloud.level_variance, f32(fading)
    for i in range(level.size):
        variance[i] = (
            gain[i] * gain[i] * (level_variance[i] + (own + cloud.scintillation[i]) * level[i] * level[i]) + leaked[i]
        )


@kernel
def score_amplitude(
    energy: np.ndarray,
    expected: np.ndarray,
    variance: np.ndarray,
    dof: float,
    innovation: np.ndarray,
    innovation_variance: np.ndarray,
    amplitude: np.ndarray,
    score: np.ndarray,
) -> None:
    """Write the log-likelihood ratio, with the amplitude integrated out by Laplace's method, and that amplitude."""
    k, scatter = f32(dof), f32(np.sqrt(dof))
    for i in range(energy.size):
        power = max(energy[i] - k + f32(0.5), f32(0))
        innovation[i] = np.sqrt(power) - expected[i]
        innovation_variance[i] = variance[i] + f32(0.5) + f32(0.25) * (k - f32(0.5)) / max(power, scatter)
    for i in range(energy.size):
        error = f32(0.5) + f32(0.25) * (k - f32(0.5)) / max(energy[i] - k + f32(0.5), scatter)
        amplitude[i] = max(expected[i] + innovation[i] * (f32(1) - error / innovation_variance[i]), f32(0))
    for i in range(energy.size):
        error = f32(0.5) + f32(0.25) * (k - f32(0.5)) / max(energy[i] - k + f32(0.5), scatter)
        whitened = innovation[i] / innovation_variance[i]
        score[i] = f32(-0.5) * (variance[i] * whitened * whitened + log(innovation_variance[i] / error))
    for i in range(energy.size):
        score[i] += log_ratio(amplitude[i], energy[i], k)


@kernel
def score_angle(innovation_deg: np.ndarray, precision: np.ndarray, variance: np.ndarray, score: np.ndarray) -> None:
    """Add the log-likelihood of a measured angle under each particle's Gaussian, relative to the lobe's peak."""
    for i in range(score.size):
        ratio = f32(1) + variance[i] * precision[i]
        score[i] -= f32(0.5) * (innovation_deg[i] * innovation_deg[i] * precision[i] / ratio + log(ratio))


@kernel
def soften(score: np.ndarray, best: float, tail_dof: float, likelihood: np.ndarray, trust: np.ndarray) -> None:
    """Write the likelihood with Student's tail, and the share of its slope that the tail leaves."""
    top, tail = f32(best), f32(tail_dof)
    for i in range(score.size):
        shortfall = max(top - score[i], f32(0))
        likelihood[i], trust[i] = student(shortfall, tail), tail / (tail + shortfall)
