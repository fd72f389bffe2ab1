"""Each listed channel as a stream of its own, combined for the best SNR."""

import numpy as np
from scipy import fft

from .filterbank import Filterbank, window

# The channel filter's edge takes this share of the channel's width.
EDGE = 0.15


class Listener:
    """Maximum ratio combining, with the strongest eigenvector of each frame. In multipath that is no plane wave.

    Each frame's is found by iterating from the last one, so the output's phase never jumps.
    """

    def __init__(self, bank: Filterbank, decimation: int, centres: np.ndarray, width: int) -> None:
        self._bank, size = bank, bank.length // decimation
        nearest = 2 * np.round((centres - bank.hop) / 2).astype(int) + bank.hop  # an even shift has no step in phase
        self._bins = (nearest[:, None] + np.arange(size) - size // 2) % bank.length
        outside = np.abs(np.arange(size) - size // 2 - (centres - nearest)[:, None]) - min(width, 0.8 * size) / 2
        self._filter = np.cos(np.pi / 2 * np.clip(outside / (EDGE * min(width, 0.6 * size)), 0, 1)).astype("f4") ** 2
        self._turns, self._window = (nearest - centres) / size, window(size) / 2 / decimation**0.5
        self._weights = np.ones((len(centres), len(bank.floor), 1), np.complex64)
        self._tail, self._sent = np.zeros((len(centres), size // 2), np.complex64), 0

    def combine(self, spectra: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """(channels, N) the output up to the centre of the last of these frames. ``is_open`` is (frames, channels)."""
        floor = self._bank.floor_at(self._bins[:, self._bins.shape[1] // 2]).T
        scales = np.sqrt(floor.min(axis=1, keepdims=True) / floor)[:, :, None] * self._filter[:, None]
        bands = np.ascontiguousarray(spectra[:, :, self._bins].transpose(1, 2, 0, 3)) * scales
        covariances = (bands @ bands.conj().transpose(0, 1, 3, 2)).astype(complex)
        covariances /= np.trace(covariances, axis1=2, axis2=3).real[..., None, None] + 1e-300
        weights = np.empty((*bands.shape[:3], 1), np.complex64)
        for frame, squared in enumerate(covariances @ covariances):
            self._weights = squared @ (squared @ self._weights) + 1e-6 * self._weights + 1e-12
            weights[frame] = self._weights = self._weights / np.linalg.norm(self._weights, axis=1, keepdims=True)
        combined = (weights.conj().transpose(0, 1, 3, 2) @ bands)[:, :, 0] * is_open[:, :, None]
        frames = fft.ifft(fft.ifftshift(combined, axes=2), norm="ortho") * self._window
        heads, tails = np.split(frames, 2, axis=2)
        samples = (heads + np.concatenate([self._tail[None], tails[:-1]])).transpose(1, 0, 2).reshape(len(floor), -1)
        numbers, self._tail, self._sent = (
            self._sent + np.arange(samples.shape[1]),
            tails[-1],
            self._sent + samples.shape[1],
        )
        return samples * np.exp(2j * np.pi * np.outer(self._turns, numbers)).astype(np.complex64)
