"""SigMF recordings and collections (version 1.2, with the ``spatial`` extension 1.1).

The ``sigmf`` package names the files. The samples are read by `SampleFile`, which streams them where the package would
map or load the whole file.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from .samples import Recording, SampleFile, Segment, component_dtype
from .text import read_json


def sigmf_names(path: Path) -> dict[str, Path]:
    """The names of the meta, data, archive and collection file that go with ``path``."""
    from sigmf.sigmffile import get_sigmf_filenames

    return dict(get_sigmf_filenames(path))


def read_recording(meta_path: Path) -> Recording:
    """Open one recording."""
    document = read_json(meta_path)
    try:
        return _recording(meta_path, document)[0]
    except ValueError as error:
        raise ValueError(f"{meta_path.name}: {error}") from None


def read_collection(path: Path) -> Recording:
    """Open a collection of recordings, which hold the array's channels between them."""
    collection = _typed(read_json(path), "collection", dict, {})
    streams = _typed(collection, "core:streams", list, [])
    checks.whole(f"{path.name}: the number of core:streams", len(streams), 1, checks.MAX_ELEMENTS)
    members = []
    for stream in streams:
        name = (
            stream.get("name")
            if isinstance(stream, dict)
            else stream[0]
            if isinstance(stream, list) and stream
            else None
        )
        meta_path = _member(path, name)
        try:
            members.append(_recording(meta_path, read_json(meta_path)))
        except ValueError as error:
            raise ValueError(f"{meta_path.name}: {error}") from None
    return _join(path, members, _points(collection))


def read_siblings(meta_paths: list[Path]) -> Recording:
    """Open recordings that belong together though no collection lists them."""
    return _join(meta_paths[0], [_recording(path, read_json(path)) for path in meta_paths], None)


def _member(collection_path: Path, name: object) -> Path:
    _check_local(name, "core:streams")
    folder = collection_path.parent
    # In an archive each recording has a folder of its own.
    candidates = [sigmf_names(base / str(name))["meta_fn"] for base in (folder, folder / str(name))]
    found = next((candidate for candidate in candidates if candidate.is_file()), None)
    if found is None:
        raise ValueError(
            f"{collection_path.name} lists {candidates[0].name}, which is missing; put it beside the collection"
        )
    return found


def _check_local(name: object, key: str) -> None:
    if not isinstance(name, str) or not name.strip(".") or Path(name).is_absolute() or ".." in Path(name).parts:
        raise checks.refuse(key, name, "must name a file beside the metadata")


def _join(path: Path, members: list[tuple[Recording, int | None]], points: np.ndarray | None) -> Recording:
    if all(index is not None for _, index in members):
        members = sorted(members, key=lambda member: member[1] or 0)
        expected = np.cumsum([0] + [part.channels for part, _ in members[:-1]]).tolist()
        if [index for _, index in members] != expected:
            raise ValueError(f"{path.name}: spatial:channel_index must number the channels from 0, each once")
    parts = [part for part, _ in members]
    first, channels = parts[0], sum(part.channels for part in parts)
    timing = {(part.sample_rate, tuple(segment[:3] for segment in part.segments)) for part in parts}
    if len(timing) > 1:
        raise ValueError(
            f"{path.name}: the recordings differ in sample rate, frequency or gaps, so they are not one array"
        )
    own = [part.points_m for part in parts if part.points_m is not None]
    if own and len(own[0]) == channels:  # a capture's geometry takes priority over the collection's
        points = own[0]
    elif len(own) == len(parts):
        points = np.vstack(own)
    segments = [
        same[0]._replace(phase_offsets_deg=sum((segment.phase_offsets_deg for segment in same), ()))
        for same in zip(*(part.segments for part in parts), strict=True)
    ]
    files = [file for part in parts for file in part.files]
    sources = [path, *(source for part in parts for source in part.sources)]
    return dataclasses.replace(first, name=path.name, files=files, segments=segments, sources=sources, points_m=points)


def _typed(parent: Any, key: str, kind: type, default: Any) -> Any:
    value = parent.get(key, default)
    if not isinstance(value, kind):
        raise checks.refuse(key, value, f"must be a JSON {'object' if kind is dict else 'array'}")
    return value


def _recording(meta_path: Path, document: dict[str, Any]) -> tuple[Recording, int | None]:
    """Return the recording, and the index of its first channel in the array if that is given."""
    header = _typed(document, "global", dict, {})
    captures = _typed(document, "captures", list, []) or [{}]
    if not all(isinstance(capture, dict) for capture in captures):
        raise ValueError("every capture must be a JSON object")
    dtype = component_dtype(header.get("core:datatype"))
    channels = checks.whole("core:num_channels", header.get("core:num_channels", 1), 1, checks.MAX_ELEMENTS)
    data_path = sigmf_names(meta_path)["data_fn"]
    if "core:dataset" in header:
        _check_local(header["core:dataset"], "core:dataset")
        data_path = meta_path.parent / header["core:dataset"]
    if not data_path.is_file():
        raise ValueError(f"its samples are missing; put {data_path.name} beside it")

    # Sample numbers count from core:offset, which is 0 unless the file is a later part of a recording.
    offset = checks.whole("core:offset", header.get("core:offset", 0), 0)
    starts = [checks.whole("core:sample_start", capture.get("core:sample_start", 0), 0) for capture in captures]
    starts = [start - offset for start in starts] if starts[0] >= offset else starts
    if starts != sorted(starts):
        raise ValueError("the captures must be in the order of their core:sample_start")
    sizes = [checks.whole("core:header_bytes", capture.get("core:header_bytes", 0), 0) for capture in captures]
    headers = tuple((start, size) for start, size in zip(starts, sizes, strict=True) if size)
    trailing = checks.whole("core:trailing_bytes", header.get("core:trailing_bytes", 0), 0)
    rate, slot_len, index = (
        header.get(key) for key in ("core:sample_rate", "beamtrack:slot_len", "spatial:channel_index")
    )
    recording = Recording(
        name=meta_path.name,
        files=[SampleFile.whole(data_path, dtype, channels, headers, trailing)],
        segments=_segments(captures, starts, channels),
        sources=[meta_path, data_path],
        sample_rate=None if rate is None else checks.positive("core:sample_rate", rate),
        points_m=next((points for points in map(_points, [*captures, header]) if points is not None), None),
        slot_len=None if slot_len is None else checks.whole("beamtrack:slot_len", slot_len, 1),
        description=str(header.get("core:description", "")),
    )
    return recording, None if index is None else checks.whole("spatial:channel_index", index, 0)


def _segments(captures: list[dict[str, Any]], starts: list[int], channels: int) -> list[Segment]:
    """Keep the captures at which something changes. The first also covers what comes before it."""
    segments: list[Segment] = []
    origin = lost = 0
    frequency = None
    for capture, start in zip(captures, starts, strict=True):
        if "core:global_index" in capture:
            ahead = checks.whole("core:global_index", capture["core:global_index"], 0) - start
            origin = origin if segments else ahead
            if ahead - origin < lost:
                raise ValueError(f"core:global_index goes backwards at sample {start}")
            lost = ahead - origin
        if "core:frequency" in capture:
            frequency = checks.real("core:frequency", capture["core:frequency"]) or None
        offsets = (checks.real("spatial:phase_offset", capture.get("spatial:phase_offset", 0)),) * channels
        if not segments:
            segments.append(Segment(0, 0, frequency, offsets))
        elif (last := segments[-1]).position - last.start != lost or last[2:] != (frequency, offsets):
            segments.append(Segment(start, start + lost, frequency, offsets))
    return segments


def _points(parent: dict[str, Any]) -> np.ndarray | None:
    """The elements' positions (N, 3), or None if they are not given or not all known."""
    geometry = _typed(parent, "spatial:element_geometry", list, [])
    if not geometry or any(isinstance(element, dict) and element.get("unknown") for element in geometry):
        return None
    points: list[Any] = [element.get("point") if isinstance(element, dict) else element for element in geometry]
    if not all(isinstance(point, list) and len(point) == 3 for point in points):
        raise ValueError('spatial:element_geometry must be a list of {"point": [x, y, z]} in metres')
    return np.array([[checks.real("spatial:element_geometry", value) for value in point] for point in points])
