"""Each listed channel as a stream of its own, combined for the best SNR."""

import numpy as np
from scipy import fft

from ...numerics.frames import add_covariances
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
        edge = np.clip(outside / (EDGE * min(width, 0.6 * size)), 0, 1)
        self._filter = (np.cos(np.pi / 2 * edge).astype(np.float32) ** 2).repeat(2, axis=1)  # for both parts of a bin
        self._turns, self._window = (nearest - centres) / size, window(size) / 2 / decimation**0.5
        self._tones = np.exp(2j * np.pi * np.outer(self._turns, np.arange(size // 2))).astype(np.complex64)
        self._weights = np.ones((len(centres), len(bank.floor), 1), np.complex64)
        self._tail, self._sent = np.zeros((len(centres), size // 2), np.complex64), 0

    def combine(self, spectra: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """(channels, N) the output up to the centre of the last of these frames. ``is_open`` is (frames, channels)."""
        floor = self._bank.floor_at(self._bins[:, self._bins.shape[1] // 2])
        bands = spectra.take(self._bins, axis=2)  # (C, frames, channels, bins)
        parts = bands.view(np.float32)
        parts *= (np.sqrt(floor.min(axis=0) / floor)[:, :, None] * self._filter)[:, None]
        covariances = np.zeros((*bands.shape[1:3], len(bands), len(bands)), complex)
        for frame, own in enumerate(covariances):
            add_covariances(parts.reshape(*bands.shape[:2], -1), frame, bands.shape[3], own)
        covariances = covariances.conj() / (np.trace(covariances, axis1=2, axis2=3).real[..., None, None] + 1e-300)
        weights = np.empty(covariances.shape[:3], np.complex64)
        for frame, squared in enumerate(covariances @ covariances):
            self._weights = squared @ (squared @ self._weights) + 1e-6 * self._weights + 1e-12
            self._weights /= np.linalg.norm(self._weights, axis=1, keepdims=True)
            weights[frame] = self._weights[:, :, 0]
        combined = ((weights.conj() * is_open[:, :, None])[:, :, None] @ bands.transpose(1, 2, 0, 3))[:, :, 0]
        frames = fft.ifft(fft.ifftshift(combined, axes=2), norm="ortho") * self._window
        heads, tails = np.split(frames, 2, axis=2)
        starts = self._sent + heads.shape[2] * np.arange(len(heads), dtype=np.int64)
        samples = (heads + np.concatenate([self._tail[None], tails[:-1]])) * self._tones
        samples *= np.exp(2j * np.pi * np.outer(starts, self._turns)).astype(np.complex64)[:, :, None]
        self._tail, self._sent = tails[-1], self._sent + heads.shape[2] * len(heads)
        return samples.transpose(1, 0, 2).reshape(len(self._turns), -1)
