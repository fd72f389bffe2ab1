"""A recording as a stream of snapshots, whichever files hold it."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import checks

# Complex samples per read: 8 MB, so that memory does not depend on the recording's size.
CHUNK_SAMPLES = 1 << 20
Points = tuple[tuple[float, ...], ...]  # each element's (x, y, z)


def component_dtype(datatype: object) -> np.dtype:
    """The type of one real or imaginary part, for a SigMF datatype such as cf32_le."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?", str(datatype).strip().lower())
    if not match:
        raise checks.refuse("datatype", datatype, "is not a SigMF datatype such as cf32_le, ci16_le or cu8")
    if match[1] == "r":
        raise ValueError(f"the data is real-valued ({match[0]}), which carries no phase; record complex IQ samples")
    size = int(match[2][1:]) // 8
    if size > 1 and not match[3]:
        raise checks.refuse("datatype", datatype, f"must name its byte order, as in {match[0]}_le")
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{size}")


@dataclass(frozen=True)
class SampleFile:
    """IQ samples of one or more channels, in one file."""

    path: Path
    dtype: np.dtype  # of one real or imaginary part
    channels: int
    length: int  # in snapshots
    headers: tuple[tuple[int, int], ...] = ()  # (snapshot, bytes that stand before it), in order
    buffer_len: int = 1  # it holds so many samples of each channel in turn: 1 if interleaved, and all if planar

    @classmethod
    def whole(
        cls,
        path: Path,
        dtype: np.dtype,
        channels: int,
        headers: tuple[tuple[int, int], ...] = (),
        trailing_bytes: int = 0,
    ) -> "SampleFile":
        """Describe a file whose size gives its length."""
        size = path.stat().st_size - trailing_bytes - sum(count for _, count in headers)
        length, rest = divmod(max(size, 0), 2 * dtype.itemsize * channels)
        if rest:
            warnings.warn(
                f"{path.name} ends with a truncated snapshot of {rest} bytes, which is dropped; "
                "if it was not cut short, check the datatype and the number of channels, or skip a header with "
                "--header-bytes",
                stacklevel=2,
            )
        return cls(path, dtype, channels, length, headers)

    @property
    def flat_headers(self) -> tuple[tuple[int, int], ...]:
        """The ``headers``, if all samples are counted as one channel's."""
        return tuple((snapshot * self.channels, size) for snapshot, size in self.headers)

    def offset_of(self, start: int) -> int:
        """The byte at which an interleaved snapshot starts."""
        return start * 2 * self.dtype.itemsize * self.channels + sum(size for at, size in self.headers if at <= start)

    def read(self, start: int, count: int) -> np.ndarray:
        """Return (count, channels) complex64. Integers are scaled to ±1."""
        if self.buffer_len > 1 and count:
            stream, pieces = SampleFile(self.path, self.dtype, 1, self.length * self.channels, self.flat_headers), []
            for first in range(start - start % self.buffer_len, start + count, self.buffer_len):
                low, high = max(start, first), min(start + count, first + self.buffer_len)
                starts = (first * (self.channels - 1) + k * self.buffer_len + low for k in range(self.channels))
                pieces.append(np.hstack([stream.read(each, high - low) for each in starts]))
            return np.concatenate(pieces)
        cut = next((snapshot for snapshot, _ in self.headers if start < snapshot < start + count), None)
        if cut is not None:
            edges = sorted({start, start + count} | {at for at, _ in self.headers if start < at < start + count})
            return np.concatenate([self.read(a, b - a) for a, b in pairwise(edges)])
        parts = np.fromfile(self.path, self.dtype, 2 * count * self.channels, offset=self.offset_of(start))
        if parts.size != 2 * count * self.channels:
            raise ValueError(f"{self.path} became shorter while it was read")
        if self.dtype.kind != "f":
            half = 2.0 ** (8 * self.dtype.itemsize - 1)
            parts = parts * (1 / half) - (1.0 if self.dtype.kind == "u" else 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            return parts.astype(np.float32, copy=False).view(np.complex64).reshape(count, self.channels)


class Segment(NamedTuple):
    """Where the recording resumes after a gap, or where something about it changes."""

    start: int  # snapshot in the files
    position: int  # snapshots since the recording began, with those that were lost
    frequency_hz: float | None = None
    phase_offsets_deg: tuple[float, ...] = ()  # of each channel, to be taken out
    points_m: Points | None = None
    is_calibration: bool = False  # then it holds no field data

    @property
    def lost(self) -> int:
        """The snapshots that are missing before it."""
        return self.position - self.start


class Slots(NamedTuple):
    """Consecutive slots of a recording."""

    samples: np.ndarray  # (K, D, channels)
    position: np.ndarray  # (K,) each slot's first snapshot, counting those that were lost
    segment: Segment


@dataclass
class Recording:
    """The files of a recording, with their channels side by side, and what is known about them."""

    name: str
    files: list[SampleFile]
    segments: list[Segment] = field(default_factory=lambda: [Segment(0, 0)])
    sources: list[Path] = field(default_factory=list)  # every file that it was read from
    sample_rate: float | None = None
    takes_calibration: bool = False  # whether its calibration captures are read, instead of the others
    slot_len: int | None = None
    period: int | None = None  # the snapshots for each angle of a stream
    description: str = ""
    reverse_elements: bool = False
    conjugate: bool = False
    chosen: list[int] | None = None  # the files' channels that are read, if not all
    start_utc: float | None = None  # in seconds since 1970
    poses: list[tuple[int, float, float, float]] = field(default_factory=list)  # snapshot, heading, latitude, longitude

    def __post_init__(self) -> None:
        checks.whole("the number of channels", self.channels, 1, checks.MAX_ELEMENTS)
        if len({file.length for file in self.files}) > 1:
            warnings.warn(f"the channels' files differ in length; all are cut to {self.length} samples", stacklevel=2)

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.chosen) if self.chosen else sum(file.channels for file in self.files)

    def choose(self, channels: list[int]) -> None:
        """Read only these channels from now on, in this order."""
        count = self.channels
        if len(set(channels)) < len(channels) or not all(0 <= channel < count for channel in channels):
            raise checks.refuse("channels", channels, f"must name channels from 0 to {count - 1}, each once")

        def cut(values: Any) -> Any:
            return tuple(values[channel] for channel in channels) if values and len(values) == count else values

        self.chosen = channels
        self.segments = [
            part._replace(phase_offsets_deg=cut(part.phase_offsets_deg), points_m=cut(part.points_m))
            for part in self.segments
        ]

    @property
    def length(self) -> int:
        """The number of snapshots."""
        return min(file.length for file in self.files)

    @property
    def first(self) -> Segment:
        """The first segment that is read."""
        for segment, _ in self.stretches():
            return segment
        raise ValueError(f"{self.name} holds only captures that are marked spatial:calibration, and no field data")

    def stretches(self) -> Iterator[tuple[Segment, int]]:
        """Yield each segment that is read, with the snapshot at which it ends."""
        ends = [segment.start for segment in self.segments[1:]] + [self.length]
        for segment, end in zip(self.segments, ends, strict=True):
            if segment.start < min(end, self.length) and segment.is_calibration == self.takes_calibration:
                yield segment, min(end, self.length)

    def read(self, segment: Segment, start: int, count: int) -> np.ndarray:
        """Return the snapshots (count, channels) from ``start`` within ``segment``, with the wiring put right."""
        blocks = [file.read(start, count) for file in self.files]
        samples = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
        samples = samples[:, self.chosen] if self.chosen else samples
        if any(segment.phase_offsets_deg):
            with np.errstate(invalid="ignore"):
                samples = samples * np.exp(-1j * np.radians(segment.phase_offsets_deg)).astype(np.complex64)
        samples = samples[:, ::-1] if self.reverse_elements else samples
        return samples.conj() if self.conjugate else samples

    def chunks(self) -> Iterator[tuple[Segment, int, np.ndarray]]:
        """Yield all snapshots in pieces of bounded size, each with its segment and its start."""
        step = max(CHUNK_SAMPLES // self.channels // 4, 1)
        for segment, end in self.stretches():
            for start in range(segment.start, end, step):
                yield segment, start, self.read(segment, start, min(step, end - start))

    def count_slots(self, slot_len: int, period: int) -> int:
        """The number of slots that `slots` yields."""
        return sum(len(range(segment.start, end - slot_len + 1, period)) for segment, end in self.stretches())

    def slots(self, slot_len: int, period: int) -> Iterator[Slots]:
        """Yield the slots that start every ``period`` snapshots. None spans a gap."""
        batch = max(1, min(CHUNK_SAMPLES // (period * self.channels), 4096))
        dropped = 0
        for segment, end in self.stretches():
            starts = range(segment.start, end - slot_len + 1, period)
            dropped += max(end - segment.start - len(starts) * period, 0)
            for first in range(0, len(starts), batch):
                chosen = starts[first : first + batch]
                block = self.read(segment, chosen[0], chosen[-1] - chosen[0] + slot_len)
                windows = np.lib.stride_tricks.sliding_window_view(block, slot_len, axis=0)[::period]
                position = np.array(chosen) + (segment.position - segment.start)
                yield Slots(windows.transpose(0, 2, 1), position, segment)
        if dropped:
            warnings.warn(
                f"a truncated last slot was dropped: {dropped} snapshots do not fill {slot_len}", stacklevel=2
            )
