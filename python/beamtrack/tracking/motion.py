"""The moves that both methods make."""

import numpy as np
from numpy import float32 as f32

from ..numerics.jit import kernel


@kernel
def walk(values: np.ndarray, noise: np.ndarray, step: float) -> None:
    """The paper's equation 7 with F = I: add ``step`` times standard normal ``noise`` to ``values`` (S,)."""
    scale = f32(step)
    for i in range(values.size):
        values[i] += scale * noise[i]


@kernel
def reflect(aoa_deg: np.ndarray, rate_deg: np.ndarray, low_deg: float, high_deg: float) -> None:
    """Fold the angles back into the field of view, as the array's axis does to a target that crosses it."""
    low, width = f32(low_deg), f32(high_deg - low_deg)
    for i in range(aoa_deg.size):
        offset = aoa_deg[i] - low
        offset -= f32(2) * width * np.floor(offset / (f32(2) * width) + f32(0.5))
        aoa_deg[i] = low + min(abs(offset), width)
        rate_deg[i] = -rate_deg[i] if offset < 0 else rate_deg[i]
