"""A wide stream as overlapping spectra, with the noise floor under them."""

import numpy as np
from scipy import ndimage, special

from ...numerics.frame_fft import transform_frames
from ...numerics.frames import add_covariances, add_powers, remove_mean
from ..framing import Streams
from ..spectrum import STOPBAND
from ..stream_pipeline import prepare_streams

# A frame lasts about this long, which suits the pulses of a wildlife tag, and follows a fade on a moving car.
FRAME_S = 0.02
# So many frames are worked on at a time.
BATCH = 12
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
        self._window = (window(self.length) * np.resize([1, -1], self.length)).astype("c8")  # puts 0 Hz in the middle
        self._samples, self._filled = np.zeros((num_channels, (BATCH + 1) * self.hop), np.complex64), self.hop
        self._frames = np.empty((num_channels, BATCH, self.length), np.complex64)
        self._block = min(max(FLOOR_BINS, 8 * num_channels), self.length)
        self.floor = np.zeros((num_channels, self.length // self._block), np.float32)
        self._ended_in_zeros = False
        prepare_streams()

    @property
    def room(self) -> int:
        """The samples that the batch still lacks."""
        return self._samples.shape[1] - self._filled

    @property
    def held(self) -> int:
        """The samples that have come since the centre of the next frame."""
        return self._filled - self.hop

    @property
    def newest(self) -> np.ndarray:
        """(C, N) the samples of this batch."""
        return self._samples[:, self.hop : self._filled]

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
        is_whole = self._whole_frames()[:count]
        samples[:, self._filled :] = 0
        spectra = self._frames if count == BATCH else self._frames[:, :count].copy()
        for stream, frames in zip(samples, spectra, strict=True):  # one at a time stays in the processor's cache
            own = stream[self.hop : self._filled]
            _replace_bad_samples(own)
            if self._remove_dc:
                remove_mean(own)
            transform_frames(stream, self.hop, frames, self._window)
        if self._remove_dc:
            spectra[:, :, self.hop - 1 : self.hop + 2] = 0
        if not is_whole.all():
            spectra[:, ~is_whole] = 0
        if (is_full or not self.floor.any()) and len(whole := np.flatnonzero(is_whole)):
            self._measure_floor(spectra, whole[min(len(whole) - 1, 1) :: BATCH // 2].tolist())
        samples[:, : self.hop] = samples[:, -self.hop :] * is_full
        self._filled, self.frames = self.hop, self.frames + count
        return spectra

    def _whole_frames(self) -> np.ndarray:
        """(BATCH,) those without a run of zeros, as a stalled receiver gives. Its edges would look like a signal."""
        step = max(self.hop // 16, min(self.hop, 64))
        starts = np.arange(self.hop, self._filled - 32, step)
        is_zero = ~self._samples[:, starts[:, None] + np.arange(32)].any(axis=(0, 2))
        is_hit = np.bincount(starts[is_zero] // self.hop, minlength=BATCH + 1) > 0
        is_hit[0], self._ended_in_zeros = self._ended_in_zeros, bool(is_hit[-1])
        return ~(is_hit[1:] | is_hit[:-1])

    def _measure_floor(self, spectra: np.ndarray, frames: list[int]) -> None:
        """Noise is what the other channels do not predict. So it is found under signals too, and may have any shape."""
        channels, blocks = self.floor.shape
        covariances, snapshots = np.zeros((blocks, channels, channels), complex), len(frames) * self._block
        for frame in frames:
            add_covariances(spectra.view(np.float32), frame, self._block, covariances)
        least = 1e-7 * np.trace(covariances, axis1=1, axis2=2).real.max() + 1e-30  # what float32 resolves
        inverse = np.linalg.inv(covariances + least * np.eye(channels))
        floor = 1 / (np.diagonal(inverse, axis1=1, axis2=2).real.T * (snapshots - BINS_PER_SNAPSHOT * channels))
        if not 1e-30 < floor.min() <= floor.max() < 1e36:
            return
        is_step = not 0.5 * self.floor.mean() < floor.mean() < 2 * self.floor.mean()  # of the receiver's gain
        self.floor += (1.0 if is_step else FLOOR_STEP) * (floor - self.floor).astype(np.float32)

    def floor_at(self, bins: np.ndarray) -> np.ndarray:
        """(C, ...) the floor under these bins."""
        return self.floor[:, np.minimum(bins // self._block, self.floor.shape[1] - 1)] + np.float32(1e-37)

    def levels(self, spectra: np.ndarray) -> tuple[np.ndarray, int]:
        """(frames, length) the power of a mean live channel over the floor, and the number of those channels."""
        parts, gains = spectra.view(np.float32), self.floor.mean(axis=1)
        if not gains.min() > 1e-30:  # nothing but zeros has come so far, or a constant
            return np.zeros(spectra.shape[1:], np.float32), len(gains)
        weights = (gains > DEAD * gains.max()) / gains
        levels = np.zeros(spectra.shape[1:], np.float32)
        for own, weight in zip(parts, weights.tolist(), strict=True):
            add_powers(own.ravel(), weight, levels.ravel())
        floor, live = weights @ self.floor, np.count_nonzero(weights)
        # At the edge of a receiver's passband a block's mean is too low for one of its ends.
        floor = ndimage.maximum_filter1d(np.maximum(floor, STOPBAND * _quantile(floor, 0.9)), 3)
        per_floor = np.full(self.length, 1 / floor[-1], np.float32)
        per_floor[: len(floor) * self._block] = (1 / floor).repeat(self._block)
        levels *= per_floor
        # An impulse or a step of the gain lifts a whole frame, also where the band is quiet.
        (is_passed,) = (per_floor <= 5 / _quantile(floor, 0.9)).nonzero()
        quiet = _quantile(levels[:, is_passed[:: max(len(is_passed) // 512, 1)]], 0.2)
        levels *= np.minimum(special.gammaincinv(live, 0.2) / live / (quiet + 1e-30), 1).astype(np.float32)
        return levels, live


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """(..., 1) along the last axis. NumPy's own interpolates, and takes several times as long."""
    rank = round(share * (values.shape[-1] - 1))
    return np.partition(values, rank)[..., rank : rank + 1]


def _replace_bad_samples(samples: np.ndarray) -> None:
    """NaN, infinity and absurd values become the mean of the others."""
    with np.errstate(invalid="ignore", over="ignore"):
        if not np.vdot(samples, samples).real < 1e30:
            is_good = np.abs(samples) < 1e12
            samples[~is_good] = samples[is_good].sum() / (is_good.sum() + 1)


def window(length: int) -> np.ndarray:
    """Its mean square is 1."""
    return (2**0.5 * np.sin(np.pi * (np.arange(length) + 0.5) / length)).astype(np.float32)
