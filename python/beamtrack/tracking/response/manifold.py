"""The steering vector of one direction, for any shape and calibration."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays.array import Array
from ...arrays.correction import STEP_DEG, closed_table
from ...numerics.jit import kernel


class Manifold(NamedTuple):
    """An array's response, as `steering_vector` takes it."""

    phases: np.ndarray  # (M, 3) the positions, in radians
    gains: np.ndarray  # (M,)
    correction: np.ndarray  # the measured response over the geometry's, as from `closed_table`; or no rows


def new_manifold(array: Array) -> Manifold:
    """Of this array."""
    tables = 2 * np.pi * array.positions, array.gains.astype(np.complex64), closed_table(array.departure)
    return Manifold(*map(np.ascontiguousarray, tables))


@kernel
def correction_of(table: np.ndarray, n: int, aoa_deg: float) -> complex:
    """Element ``n``'s measured response over its geometry's. The ``table`` is from `closed_table`."""
    place = (aoa_deg - 360 * np.floor(aoa_deg / 360)) / STEP_DEG
    row = min(int(place), len(table) - 2)
    return complex(table[row, n] + (place - row) * (table[row + 1, n] - table[row, n]))


@kernel
def steering_vector(manifold: Manifold, aoa_deg: float, elevation_deg: float, wave: np.ndarray) -> None:
    """Write `Array.response` to ``wave`` (M,)."""
    aoa, up = math.radians(aoa_deg), math.radians(elevation_deg)
    x, y, z = math.cos(up) * math.cos(aoa), math.cos(up) * math.sin(aoa), math.sin(up)
    for n in range(wave.size):
        phase = x * manifold.phases[n, 0] + y * manifold.phases[n, 1] + z * manifold.phases[n, 2]
        wave[n] = complex(math.cos(phase), math.sin(phase)) * manifold.gains[n]
        if len(manifold.correction):
            wave[n] *= correction_of(manifold.correction, n, aoa_deg)
