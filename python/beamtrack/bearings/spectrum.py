"""The power over the angle, for the live view and for the Kraken app."""

import functools

import numpy as np

from ..arrays.array import Array

RANGE_DB = 60.0


@functools.lru_cache(4)
def _waves(array: Array, elevation_deg: int) -> np.ndarray:
    waves = array.response(np.arange(360.0), elevation_deg)
    return (waves / np.linalg.norm(waves, axis=1, keepdims=True)).conj().astype(np.complex64)


def spectrum_db(array: Array, slots: np.ndarray, elevation_deg: float) -> np.ndarray:
    """(360,) Bartlett's spectrum of slots (K, D, C) at each whole degree of ``aoa_deg``, with a peak of 0 dB."""
    rows, waves = (
        np.nan_to_num(slots.reshape(-1, slots.shape[2]), posinf=0, neginf=0),
        _waves(array, round(elevation_deg)),
    )
    rows = rows[-1024:] / (np.abs(rows).max() + np.float32(1e-30))
    power = np.einsum("am,am->a", waves @ (rows.T @ rows.conj()), waves.conj()).real
    return 10 * np.log10(np.maximum(power / (power.max() + 1e-30), 10 ** (-RANGE_DB / 10)))
