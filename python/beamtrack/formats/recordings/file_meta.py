"""What GNU Radio's File Meta Sink writes: samples with serialised PMT dicts, between them or in NAME.hdr.

The layout is that of gr-blocks' file_meta_sink_impl.cc and pmt_serialize.cc. GNU Radio is not needed to read it.
"""

import io
import struct
import warnings
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import cast

import numpy as np

from ... import checks
from .captures import Capture, agree, segments_of
from .samples import Recording, SampleFile, component_dtype

HEADER_BYTES, MAX_EXTRA_BYTES = 149, 1 << 20
USUAL_SEGMENT = 1_000_000  # the sink's default for the most samples after one header
_COMPONENTS = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # by the header's "type"
_CONSTANTS = {0: True, 1: False, 6: None}
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_SYMBOL, _COMPLEX, _PAIR, _VECTOR, _UNIFORM, _DICT, _TUPLE = 2, 5, 7, 8, 10, 9, 12
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # of an item


def header_path(path: Path) -> Path | None:
    """The file that holds the headers for the samples in ``path``, if File Meta Sink wrote those."""
    for candidate in (path.with_name(f"{path.name}.hdr"), path):
        if candidate.is_file():
            with candidate.open("rb") as file:
                start = file.read(HEADER_BYTES)
            if start[:1] in (b"\x07", b"\x09") and all(key in start for key in (b"strt", b"bytes", b"rx_rate")):
                return candidate
    return None


def read_file_meta(paths: list[Path], datatype: str | None) -> Recording:
    """Open one file of vectors, or one file for each channel. A ``datatype`` replaces their own."""
    files, captures, rates = zip(*(_file(path, datatype) for path in paths), strict=True)
    if not all(agree(rate, rates[0]) for rate in rates):
        raise ValueError(f"{paths[0].name}: the files differ in sample rate, so they are not one array")
    sources = [header_path(path) or path for path in paths]
    return Recording(paths[0].name, list(files), segments_of(list(captures), rates[0]), sources, rates[0])


def _file(path: Path, datatype: str | None) -> tuple[SampleFile, list[Capture], float]:
    source = header_path(path) or path
    captures: list[Capture] = []
    skips, kinds, start, frequency_hz = [], set(), 0, None
    with source.open("rb") as file:
        while len(block := file.read(HEADER_BYTES)) == HEADER_BYTES:
            try:
                header = _dict(block)
                extra_bytes = checks.whole("strt", header["strt"], HEADER_BYTES, MAX_EXTRA_BYTES) - HEADER_BYTES
                tuned = _dict(file.read(extra_bytes)).get("rx_freq") if extra_bytes else None
                frequency_hz = frequency_hz if tuned is None else checks.real("rx_freq", tuned) or None
                size, count = checks.whole("size", header["size"], 1), checks.whole("bytes", header["bytes"], 0)
                component = np.dtype(_COMPONENTS[checks.whole("type", header["type"], 0, len(_COMPONENTS) - 1)])
                kinds.add((component, size, bool(header["cplx"]), checks.positive("rx_rate", header["rx_rate"])))
                time_s = sum(map(Fraction, header["rx_time"]), Fraction())  # type: ignore[call-overload]
            except (ValueError, KeyError, TypeError, OverflowError, IndexError, struct.error, RecursionError) as error:
                raise ValueError(f"{source.name}: File Meta header {len(captures)} is damaged ({error})") from None
            captures.append(Capture(start, None, time_s, 0.0, frequency_hz))
            start += count // size
            if source == path:
                skips.append((captures[-1].start, HEADER_BYTES + extra_bytes))
                file.seek(count, io.SEEK_CUR)
                if count == 0 and file.peek(1)[:1] != block[:1]:  # the sink was not closed: the rest is samples
                    break
    if len(kinds) != 1:
        raise ValueError(f"{source.name} changes its rate or its type on the way, or is cut short; split it")
    component, size, is_complex, rate = kinds.pop()
    component = component_dtype(datatype) if datatype else component
    if not (is_complex or datatype) or size % (2 * component.itemsize):
        raise ValueError(f"{path.name} is real-valued, which carries no phase; record complex IQ samples")
    rate = _own_rate(path, captures, rate)
    file_ = SampleFile.whole(path, component, size // (2 * component.itemsize), tuple(skips))
    return file_, _with_tagged_times(path, captures, rate), rate


def _own_rate(path: Path, captures: list[Capture], rate: float) -> float:
    """Without an ``rx_rate`` tag, the header's rate lacks the sink's relative rate. The sink's own times have it."""
    steps = [(b.start - a.start, float((b.time_s or 0) - (a.time_s or 0))) for a, b in pairwise(captures)]
    longest = max((count for count, _ in steps), default=0)
    rates = [count / step_s for count, step_s in steps if count == longest and step_s > 0]
    if captures[0].time_s or not rates or agree(rates[0], rate) or not all(agree(each, rates[0]) for each in rates):
        return rate
    if len(rates) == 1 and longest != USUAL_SEGMENT:  # one step may as well be the radio's first time tag
        return rate
    warnings.warn(
        f"{path.name} counts its time at {rates[0]:.7g} samples a second, which is used instead of its header's "
        f"{rate:.7g}; --sample-rate overrules that",
        stacklevel=2,
    )
    return float(f"{rates[0]:.10g}")


def _with_tagged_times(path: Path, captures: list[Capture], rate: float) -> list[Capture]:
    """Keep only the times that came from an ``rx_time`` tag.

    The first header has 0 unless it was tagged. After any other tag the sink repeats the time before, and after a full
    segment it counts on from that, however stale it is.
    """
    found = [captures[0] if captures[0].time_s else captures[0]._replace(time_s=None)]
    for before, capture in pairwise(captures):
        step = float((capture.time_s or 0) - (before.time_s or 0)) * rate
        is_tagged = step != 0 and abs(step - (capture.start - before.start)) > 0.5
        found.append(capture if is_tagged else capture._replace(time_s=None))
    if found[0].time_s is None and (first := next((each for each in found if each.time_s), None)):
        warnings.warn(f"{path.name} has no time before sample {first.start}, so no gap is counted there", stacklevel=2)
    return found


def _dict(data: bytes) -> dict[object, object]:
    """A PMT dict is a chain of pairs, each with a (key, value) pair and the rest."""
    stream, found = io.BytesIO(data), {}
    while stream.read(1)[0] in (_PAIR, _DICT):
        key, value = cast(tuple[object, object], _value(stream))
        found[key] = value
    return found


def _value(stream: io.BytesIO) -> object:
    def number(layout: str) -> int:
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))[0]

    kind = number(">B")
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind in _NUMBERS:
        return number(_NUMBERS[kind])
    if kind == _SYMBOL:
        return stream.read(number(">H")).decode(errors="replace")
    if kind == _COMPLEX:
        return complex(number(">d"), number(">d"))
    if kind in (_PAIR, _DICT, _VECTOR, _TUPLE):
        return tuple(_value(stream) for _ in range(2 if kind in (_PAIR, _DICT) else number(">I")))
    if kind == _UNIFORM:
        size = _UNIFORM_BYTES[number(">B")] * number(">I")
        return stream.read(number(">B") + size)
    raise ValueError(f"no PMT has the type {kind}")
