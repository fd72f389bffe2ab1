"""The moves that both methods make."""

import math

import numpy as np
from numpy import float32 as f32

from ..numerics.elementary import cos_turns, sin_turns
from ..numerics.jit import kernel


@kernel
def walk(values: np.ndarray, noise: np.ndarray, step: float) -> None:
    """The paper's equation 7 with F = I: add ``step`` times standard normal ``noise`` to ``values`` (S,)."""
    scale = f32(step)
    for i in range(values.size):
        values[i] += scale * noise[i]


@kernel
def reflect(angle_deg: np.ndarray, rate_deg: np.ndarray, low_deg: float, high_deg: float) -> None:
    """Fold the angles back into the field of view, as the array's axis does to a target that crosses it."""
    low, width = f32(low_deg), f32(high_deg - low_deg)
    for i in range(angle_deg.size):
        offset = angle_deg[i] - low
        offset -= f32(2) * width * np.floor(offset / (f32(2) * width) + f32(0.5))
        angle_deg[i] = low + min(abs(offset), width)
        rate_deg[i] = -rate_deg[i] if offset < 0 else rate_deg[i]


@kernel
def gather(angle_deg: np.ndarray, weight: np.ndarray) -> None:
    """Write angles on a full circle as those within half a turn of their mean, where plain statistics hold."""
    x = y = f32(0)
    for i in range(angle_deg.size):
        x += weight[i] * cos_turns(angle_deg[i] * f32(1 / 360))
        y += weight[i] * sin_turns(angle_deg[i] * f32(1 / 360))
    centre = f32(math.degrees(math.atan2(y, x)))
    for i in range(angle_deg.size):
        angle_deg[i] -= f32(360) * np.floor((angle_deg[i] - centre) * f32(1 / 360) + f32(0.5))
