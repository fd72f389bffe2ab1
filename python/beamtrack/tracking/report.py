"""Writing a slot's result, for both methods."""

import math
from typing import Any

import numpy as np

from .jit import kernel
from .workspace import INDEX, SNR_DB, STEER_DEG

# The SNR of a slot that held no signal. Minus infinity would break plots and JSON.
MIN_SNR_DB = -30.0


@kernel
def report_snr(snr: float, result: np.ndarray) -> None:
    """Write the SNR in dB to the row ``result``."""
    result[SNR_DB] = 10 * math.log10(max(snr, 10 ** (MIN_SNR_DB / 10)))


@kernel
def report_beam(work: Any, result: np.ndarray, weights: np.ndarray, mask: np.ndarray) -> None:
    """Copy the newest beam to the row ``result``, ``weights`` (M,) and ``mask`` (M,)."""
    state = work.state[0]
    result[STEER_DEG] = math.degrees(math.acos(min(max(state.steer_cosine, -1.0), 1.0)))
    result[INDEX] = state.index
    for n in range(weights.size):
        weights[n] = work.weights[n]
        mask[n] = work.weights[n] != 0
