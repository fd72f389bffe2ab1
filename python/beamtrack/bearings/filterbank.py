"""A wide stream as overlapping spectra, with the noise floor under them."""

import numpy as np
from scipy import fft, ndimage, special

from ..numerics.frames import add_covariances, add_powers
from ..streams.framing import Streams
from ..streams.spectrum import STOPBAND
from ..streams.stream_path import prepare_streams

# A frame lasts about this long, which suits the pulses of a wildlife tag, and follows a fade on a moving car.
FRAME_S = 0.02
# So many frames are worked on at a time.
BATCH = 8
# The noise floor is taken over blocks of at least so many bins, and each batch moves it by this share.
FLOOR_BINS, FLOOR_STEP = 128, 0.25
# A channel with under this share of the loudest one's noise is dead.
DEAD = 1e-3
# The window makes this many bins of one frame worth one snapshot, and the overlap this many frames worth one.
BINS_PER_SNAPSHOT, FRAMES_PER_SNAPSHOT = 1.3, 1.3


class Filterbank:
    """Frames under a sine window that overlap by half. Under that window again, they add up to the signal.

    Attributes:
        length: Of a frame, a power of two times ``decimation``.
        frames: How many have been given. Frame k is centred on the sample k × length / 2.
        floor: (C, blocks) the noise power in one bin. The bins run from the lowest frequency up.
    """

    def __init__(self, num_channels: int, sample_rate: float, decimation: int, remove_dc: bool) -> None:
        self.length = decimation << max(round(np.log2(FRAME_S * sample_rate / decimation)), 3 + 5 * (decimation < 32))
        self.hop, self.frames, self._remove_dc = self.length // 2, 0, remove_dc
        self._window = window(self.length) * np.resize(np.array([1, -1], "f4"), self.length)  # puts 0 Hz in the middle
        self._samples, self._filled = np.zeros((num_channels, (BATCH + 1) * self.hop), np.complex64), self.hop
        self._frames = np.empty((num_channels, BATCH, self.length), np.complex64)
        self._block = min(max(FLOOR_BINS, 8 * num_channels), self.length)
        self.floor = np.zeros((num_channels, self.length // self._block), np.float32)
        self._window = self._window.repeat(2)  # for both parts of each sample
        prepare_streams()

    @property
    def room(self) -> int:
        """The samples that the batch still lacks."""
        return self._samples.shape[1] - self._filled

    @property
    def held(self) -> int:
        """The samples that have come since the centre of the next frame."""
        return self._filled - self.hop

    def fill(self, streams: Streams, conjugate: bool) -> None:
        """Take in at most `room` samples."""
        for row, stream in zip(self._samples, streams, strict=True):
            row[self._filled :][: len(stream)] = stream.conj() if conjugate else stream
        self._filled += len(streams[0])

    def take(self) -> np.ndarray:
        """The spectra (C, frames, length) of a full batch; or of the rest, after which a new stream begins.

        The next call overwrites them.
        """
        samples, is_full = self._samples, not self.room
        count = BATCH if is_full else min(-(-self.held // self.hop) + 1, BATCH)
        with np.errstate(invalid="ignore", over="ignore"):
            own = samples[:, self.hop : self._filled]
            if not sum(np.vdot(row, row).real for row in own) < 1e30:  # NaN, infinity or absurd values
                is_good = np.abs(own) < 1e12
                means = np.where(is_good, own, 0).sum(axis=1, keepdims=True) / (is_good.sum(axis=1, keepdims=True) + 1)
                own[:] = np.where(is_good, own, means)
            if self._remove_dc and own.size:
                own -= own.mean(axis=1, keepdims=True)
        samples[:, self._filled :] = 0
        frames = self._frames if count == BATCH else self._frames[:, :count].copy()
        parts = np.lib.stride_tricks.sliding_window_view(samples.view(np.float32), 2 * self.length, axis=1)
        np.multiply(parts[:, :: self.length][:, :count], self._window, out=frames.view(np.float32))
        spectra = fft.fft(frames, norm="ortho", overwrite_x=True, workers=-1)
        if self._remove_dc:
            spectra[:, :, self.hop - 1 : self.hop + 2] = 0
        if is_full or not self.floor.any():
            self._measure_floor(spectra, range(min(count - 1, 1), count, 4))
        samples[:, : self.hop] = samples[:, -self.hop :] * is_full
        self._filled, self.frames = self.hop, self.frames + count
        return spectra

    def _measure_floor(self, spectra: np.ndarray, frames: range) -> None:
        """Noise is what the other channels do not predict. So it is found under signals too, and may have any shape."""
        channels, blocks = self.floor.shape
        covariances, snapshots = np.zeros((blocks, channels, channels), complex), len(frames) * self._block
        for frame in frames:
            add_covariances(spectra.view(np.float32), frame, self._block, covariances)
        least = 1e-7 * np.trace(covariances, axis1=1, axis2=2).real.max() + 1e-30  # what float32 resolves
        inverse = np.linalg.inv(covariances + least * np.eye(channels))
        floor = 1 / (np.diagonal(inverse, axis1=1, axis2=2).real.T * (snapshots - BINS_PER_SNAPSHOT * channels))
        is_step = not 0.5 * self.floor.mean() < floor.mean() < 2 * self.floor.mean()  # of the receiver's gain
        self.floor += (1.0 if is_step else FLOOR_STEP) * (floor - self.floor).astype(np.float32)

    def floor_at(self, bins: np.ndarray) -> np.ndarray:
        """(C, ...) the floor under these bins."""
        return self.floor[:, np.minimum(bins // self._block, self.floor.shape[1] - 1)]

    def levels(self, spectra: np.ndarray) -> tuple[np.ndarray, int]:
        """(frames, length) the power of a mean live channel over the floor, and the number of those channels."""
        parts, gains = spectra.view(np.float32), self.floor.mean(axis=1)
        weights = (gains > DEAD * gains.max()) / gains
        levels = np.zeros(spectra.shape[1:], np.float32)
        for own, weight in zip(parts, weights.tolist(), strict=True):
            add_powers(own.ravel(), weight, levels.ravel())
        floor, live = weights @ self.floor, np.count_nonzero(weights)
        # At the edge of a receiver's passband a block's mean is too low for one of its ends.
        floor = ndimage.maximum_filter1d(np.maximum(floor, STOPBAND * np.quantile(floor, 0.9)), 3).repeat(self._block)
        levels /= np.pad(floor, (0, self.length - len(floor)), "edge")
        # An impulse or a step of the gain lifts a whole frame, also where the band is quiet.
        is_passed = np.flatnonzero(floor >= 0.2 * np.quantile(floor[:: self._block], 0.9))
        quiet = np.quantile(levels[:, is_passed[:: max(len(is_passed) // 512, 1)]], 0.2, axis=1, keepdims=True)
        return levels / np.maximum(quiet / (special.gammaincinv(live, 0.2) / live), 1).astype(np.float32), live


def window(length: int) -> np.ndarray:
    """Its mean square is 1."""
    return (2**0.5 * np.sin(np.pi * (np.arange(length) + 0.5) / length)).astype(np.float32)
