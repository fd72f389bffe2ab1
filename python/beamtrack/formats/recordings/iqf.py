"""The frames of the KrakenSDR's firmware (krakenrf/heimdall_daq_fw, ``iq_header.h``), and its ``.iqf`` files."""

import struct
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .samples import Recording, SampleFile, Segment

HEADER_BYTES, SYNC_WORD, VERSION = 1024, 0x2BF7B95A, 7
# The firmware's own limits.
MAX_CHANNELS, MAX_SAMPLES = 32, 1 << 23
MAX_FRAME_BYTES = 8 * 8 * MAX_SAMPLES
_HEADER = struct.Struct("<II20xI8xQ8xQI4xQ4xI12xII128xII4xI768xI")


class Header(NamedTuple):
    """What is used of a frame's header."""

    channels: int
    length: int  # samples per channel
    frequency_hz: float
    sample_rate: float
    end_s: Fraction  # by the host's clock, to a millisecond
    counter: int
    overdriven: int  # a bit for each channel
    is_usable: bool  # calibrated samples from the antennas


def parse_header(data: bytes) -> Header:
    """Read a header, or say why it is none."""
    if len(data) < HEADER_BYTES:
        raise ValueError(f"a frame's header has {len(data)} of {HEADER_BYTES} bytes")
    sync, kind, channels, frequency, rate, length, end_ms, counter, bits, overdriven, *rest = _HEADER.unpack_from(data)
    delay_sync, iq_sync, noise_source, version = rest
    if sync != SYNC_WORD:
        raise ValueError(f"a frame starts with {sync:#x}, and not with the firmware's sync word")
    if version != VERSION:
        raise ValueError(f"a frame has header version {version}, and only {VERSION} is known")
    if not 1 <= channels <= MAX_CHANNELS or length > MAX_SAMPLES or 8 * channels * length > MAX_FRAME_BYTES:
        raise ValueError(f"a frame claims {channels} channels of {length} samples, which is past the limit")
    if length and (bits != 32 or not rate or not frequency):
        raise ValueError(f"a frame has {bits}-bit samples at {rate} S/s and {frequency} Hz; complex64 is expected")
    is_usable = kind == 0 and length > 0 and delay_sync == iq_sync == 1 and not noise_source
    return Header(channels, length, frequency, rate, Fraction(end_ms, 1000), counter, overdriven, is_usable)


def lost_between(before: Header, after: Header) -> int:
    """The samples between two usable frames.

    The counter is exact if all frames between them were data frames. It also counts dummy and calibration frames, which
    are shorter, and starts again with the firmware. Then it disagrees with the clock, which is taken instead.
    """
    by_counter = (after.counter - before.counter - 1) * after.length
    by_clock = round((after.end_s - before.end_s) * after.sample_rate) - after.length
    is_exact = by_counter == 0 or (by_counter > 0 and abs(by_counter - by_clock) < after.length / 4)
    return by_counter if is_exact else max(by_clock, 1)


@dataclass(frozen=True)
class _Frames(SampleFile):
    """Frames that each hold one channel after another."""

    places: tuple[tuple[Path, int], ...] = ()  # each one's file, and the byte at which its header starts
    edges: tuple[int, ...] = ()  # the snapshot at which each starts, and the last ends

    def read(self, start: int, count: int) -> np.ndarray:
        samples, done = np.empty((self.channels, count), np.complex64), 0
        while done < count:
            k = bisect_right(self.edges, start + done) - 1
            length, first = self.edges[k + 1] - self.edges[k], start + done - self.edges[k]
            taken = min(length - first, count - done)
            for channel, row in enumerate(samples):
                offset = self.places[k][1] + HEADER_BYTES + 8 * (channel * length + first)
                row[done : done + taken] = np.fromfile(self.places[k][0], "<c8", taken, offset=offset)
            done += taken
        return samples.T


def _headers(path: Path) -> Iterator[tuple[int, Header]]:
    """Each frame's first byte and header. The firmware's recorder leaves zeros after a frame."""
    start, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while start < size or not start:
            file.seek(start)
            header = parse_header(file.read(HEADER_BYTES))
            if (end := start + HEADER_BYTES + 8 * header.channels * header.length) > size:
                raise ValueError("it is cut short")
            yield start, header
            start = file.seek(end)
            while data := file.read(1 << 16):
                start += len(data) - len(rest := data.lstrip(b"\0"))
                if rest:
                    break


def read_iqf(paths: list[Path]) -> Recording:
    """Open the calibrated data frames. What lies between them is a gap."""
    kept: list[tuple[tuple[Path, int], Header]] = []
    causes, count = [], 0
    for path in paths:
        own = 0
        try:
            for start, header in _headers(path):
                kept += [((path, start), header)] * header.is_usable
                own += 1
        except ValueError as error:
            if own and "cut short" not in str(error):
                raise ValueError(f"{path.name} holds something else after {own} frames: {error}") from None
            causes.append(f"{path.name}{f', frame {own + 1}' * bool(own)}: {error}")
        count += own
    if not kept:
        raise ValueError(
            causes[0] if causes else f"none of these {count} frames holds calibrated samples from the antennas"
        )
    if causes:
        warnings.warn(f"{len(causes)} of {len(paths)} files count as lost frames; {causes[0]}", stacklevel=2)
    if skipped := count - len(kept):
        text = f"{skipped} of {count + len(causes)} frames are from the firmware's calibration, and are left out"
        warnings.warn(text, stacklevel=2)
    first, edges, lost = kept[0][1], [0], 0
    segments = [Segment(0, 0, first.frequency_hz)]
    for (_, before), ((path, _), header) in zip([kept[0], *kept], kept, strict=False):
        if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
            raise ValueError(f"{path.name} has other channels or another sample rate than {kept[0][0][0].name}")
        lost += lost_between(before, header) if edges[-1] else 0
        if (lost, header.frequency_hz) != (segments[-1].lost, before.frequency_hz):
            segments.append(Segment(edges[-1], edges[-1] + lost, header.frequency_hz))
        edges.append(edges[-1] + header.length)
    places = tuple(place for place, _ in kept)
    frames = _Frames(places[0][0], np.dtype("<f4"), first.channels, edges[-1], places=places, edges=tuple(edges))
    start_utc = float(first.end_s) - first.length / first.sample_rate
    return Recording(
        frames.path.name, [frames], segments, sample_rate=first.sample_rate, period=1024, start_utc=start_utc
    )
