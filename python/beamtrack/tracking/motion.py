"""How the particles move between slots."""

import numpy as np
from numpy import float32 as f32

from ..numerics.jit import kernel, scalar


@kernel
def walk(values: np.ndarray, noise: np.ndarray, step: float) -> None:
    """The paper's equation 7 with F = I: add ``step`` times standard normal ``noise`` to ``values`` (S,)."""
    scale = f32(step)
    for i in range(values.size):
        values[i] += scale * noise[i]


@scalar
def believed(rate_deg: f32, doubt_deg: f32) -> f32:
    """Shrink a rate towards 0 unless it stands well above ``doubt_deg``: any random walk seems to have a small one."""
    ratio = min(abs(rate_deg) / (doubt_deg + f32(1e-20)), f32(100))
    odds = (ratio * ratio) * (ratio * ratio)
    return rate_deg * odds / (odds + f32(1))


@kernel
def drift(
    aoa_deg: np.ndarray,
    rate_deg: np.ndarray,
    noise: np.ndarray,
    slots: float,
    step_deg: float,
    gain: float,
    doubt_deg: float,
) -> None:
    """Move each angle by its rate over ``slots`` and by a random step, and learn the rate from that move.

    Given a particle's path its rate is a linear problem, so it is not sampled: each particle carries a running mean of
    its own moves, as a Kalman filter in steady state would.
    """
    span, step, doubt = f32(slots), f32(step_deg), f32(doubt_deg)
    learn = f32(min(gain, 1 / slots))
    for i in range(aoa_deg.size):
        move = span * believed(rate_deg[i], doubt) + step * noise[i]
        aoa_deg[i] += move
        rate_deg[i] += learn * (move - span * rate_deg[i])


@kernel
def reflect(aoa_deg: np.ndarray, rate_deg: np.ndarray, low_deg: float, high_deg: float) -> None:
    """Fold the angles back into the field of view, as the array's axis does to a target that crosses it."""
    low, width = f32(low_deg), f32(high_deg - low_deg)
    for i in range(aoa_deg.size):
        offset = aoa_deg[i] - low
        offset -= f32(2) * width * np.floor(offset / (f32(2) * width) + f32(0.5))
        aoa_deg[i] = low + min(abs(offset), width)
        rate_deg[i] = -rate_deg[i] if offset < 0 else rate_deg[i]
