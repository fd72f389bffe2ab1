"""SigMF recordings and collections (version 1.2, with the ``spatial`` extension 1.1).

The ``sigmf`` package is not used: Debian 12 lacks it, and it would map or load a whole file that `SampleFile` streams.
"""

import dataclasses
import math
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ..text import read_json
from ..times import parse_time
from .captures import Capture, agree, segments_of
from .samples import Points, Recording, SampleFile, component_dtype

RUN_KEY = "beamtrack:tracker"
_SPATIAL_KEYS = {
    f"spatial:{name}"
    for name in (
        *("aperture_azimuth", "aperture_bearing", "aperture_rotation", "element_geometry", "phase_offset"),
        *("calibration", "emitter_bearing"),
    )
}
_SUFFIXES = {
    "meta_fn": ".sigmf-meta",
    "data_fn": ".sigmf-data",
    "archive_fn": ".sigmf",
    "collection_fn": ".sigmf-collection",
}


def sigmf_names(path: Path) -> dict[str, Path]:
    """The names of the meta, data, archive and collection file that go with ``path``."""
    stem = path.with_suffix("") if path.suffix in _SUFFIXES.values() else path
    return {key: stem.with_name(stem.name + suffix) for key, suffix in _SUFFIXES.items()}


class _Part(NamedTuple):
    """One meta file."""

    recording: Recording
    captures: list[Capture]
    first_channel: int | None  # its number in the array, if that is given


def read_collection(path: Path, datatype: str | None) -> Recording:
    """Open a collection of recordings, which hold the array's channels between them."""
    collection = _typed(read_json(path), "collection", dict, {})
    streams = _typed(collection, "core:streams", list, [])
    checks.whole(f"{path.name}: the number of core:streams", len(streams), 1, checks.MAX_ELEMENTS)
    _check_extensions(collection)
    names = [
        stream.get("name") if isinstance(stream, dict) else stream[0] if isinstance(stream, list) and stream else None
        for stream in streams
    ]
    return read_recordings([_member(path, name) for name in names], datatype, path, _points(collection))


def read_recordings(
    meta_paths: list[Path], datatype: str | None, whole: Path | None = None, points_m: Points | None = None
) -> Recording:
    """Open one recording, or several with one array's channels. Those may be a collection, with a geometry.

    A ``datatype`` replaces their own.
    """
    path, parts = whole or meta_paths[0], []
    for meta_path in meta_paths:
        document = read_json(meta_path)
        try:
            parts.append(_part(meta_path, document, datatype))
        except ValueError as error:
            raise ValueError(f"{meta_path.name}: {error}") from None
    is_numbered = all(part.first_channel is not None for part in parts)
    if whole is None and not is_numbered and len(parts) > 1 and all(part.recording.channels > 1 for part in parts):
        warnings.warn(
            f"{len(parts)} recordings of several channels each are read side by side, as one array", stacklevel=2
        )
    parts.sort(key=lambda part: (part.first_channel or 0) * is_numbered)
    first, captures, end = parts[0].recording, [], 0
    channels = sum(part.recording.channels for part in parts)
    for part in parts:
        begin = (part.first_channel or 0) if is_numbered else end
        if begin < end:
            raise ValueError(f"{path.name}: spatial:channel_index must give each channel's number once")
        end = begin + part.recording.channels
        whole_array = None if is_numbered else channels  # without numbers, only a geometry of just these will do
        captures.append([_own_points(each, points_m, begin, end, whole_array) for each in part.captures])
    try:
        if not all(agree(part.recording.sample_rate, first.sample_rate) for part in parts):
            raise ValueError("the recordings differ in sample rate, so they are not one array")
        segments = segments_of(captures, first.sample_rate)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    files = [file for part in parts for file in part.recording.files]
    sources = [path, *(source for part in parts for source in part.recording.sources)]
    return dataclasses.replace(first, name=path.name, files=files, segments=segments, sources=sources)


def _own_points(capture: Capture, shared: Points | None, begin: int, end: int, count: int | None) -> Capture:
    """Cut a geometry of the whole array down to a file's channels. A capture's takes priority over the collection's."""
    points = capture.points_m or shared
    if points and len(points) > end - begin and len(points) >= end and count in (None, len(points)):
        points = points[begin:end]
    return capture._replace(points_m=points)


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


def _typed(parent: Any, key: str, kind: type, default: Any) -> Any:
    value = parent.get(key, default)
    if not isinstance(value, kind):
        raise checks.refuse(key, value, f"must be a JSON {'object' if kind is dict else 'array'}")
    return value


def _check_extensions(parent: dict[str, Any]) -> None:
    """An extension that is not optional may change what the samples mean."""
    listed = parent.get("core:extensions")
    for extension in listed if isinstance(listed, list) else ():
        if isinstance(extension, dict) and extension.get("optional") is False:
            name, version = extension.get("name"), str(extension.get("version", "1"))
            if name not in ("spatial", "beamtrack") or version.lstrip("v").split(".")[0] not in ("0", "1"):
                raise ValueError(
                    f"it needs the extension {str(name)[:40]} {version[:20]}, which gr-beamtrack does not know"
                )


def _part(meta_path: Path, document: dict[str, Any], datatype: str | None) -> _Part:
    header = _typed(document, "global", dict, {})
    _check_extensions(header)
    if isinstance(run := header.get(RUN_KEY), dict):
        own = _typed(_typed(run, "array", dict, {}), "array", dict, {})
        if run.get("transmit_array") or own.get("num_channels") != own.get("num_elements"):
            raise ValueError("its slots were received through beams; give it alone and unpacked to `beamtrack track`")
    captures = _typed(document, "captures", list, []) or [{}]
    if not all(isinstance(capture, dict) for capture in captures):
        raise ValueError("every capture must be a JSON object")
    dtype = component_dtype(datatype or header.get("core:datatype"))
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
    rate, index = header.get("core:sample_rate"), header.get("spatial:channel_index")
    slot_len, period = header.get("beamtrack:slot_len"), header.get("beamtrack:period")
    recording = Recording(
        name=meta_path.name,
        files=[SampleFile.whole(data_path, dtype, channels, headers, trailing)],
        sources=[meta_path, data_path],
        sample_rate=None if rate is None else checks.positive("core:sample_rate", rate),
        slot_len=None if slot_len is None else checks.whole("beamtrack:slot_len", slot_len, 1),
        period=None if period is None else checks.whole("beamtrack:period", period, 1),
        description=str(header.get("core:description", "")),
    )
    index = None if index is None else checks.whole("spatial:channel_index", index, 0)
    found, recording.poses = _captures(header, captures, starts, channels), _poses(header, captures, starts)
    if found[0].time_s is not None:
        recording.start_utc = float(found[0].time_s) - found[0].start / (recording.sample_rate or math.inf)
    return _Part(recording, found, index)


def _poses(
    header: dict[str, Any], captures: list[dict[str, Any]], starts: list[int]
) -> list[tuple[int, float, float, float]]:
    """A capture without an azimuth or a geolocation keeps the one before. One that is damaged is unknown."""
    poses, azimuth_deg, lat, lon = {}, math.nan, math.nan, math.nan
    for parent, start in zip([header, *captures], [starts[0], *starts], strict=True):
        try:
            if "spatial:aperture_azimuth" in parent:
                azimuth_deg = checks.real("spatial:aperture_azimuth", parent["spatial:aperture_azimuth"])
            elif "azimuth" in (bearing := _typed(parent, "spatial:aperture_bearing", dict, {})):
                azimuth_deg = checks.real("spatial:aperture_bearing", bearing["azimuth"])
            if _typed(parent, "spatial:aperture_bearing", dict, {}).get("elevation"):
                warnings.warn("the elevation in spatial:aperture_bearing is not used", stacklevel=2)
            if "core:geolocation" in parent:
                point = [*_typed(_typed(parent, "core:geolocation", dict, {}), "coordinates", list, []), None, None]
                lon, lat = (
                    checks.real("its longitude", point[0], -360, 360),
                    checks.real("its latitude", point[1], -90, 90),
                )
                if lat == lon == 0:
                    lat = lon = math.nan
                    warnings.warn("a core:geolocation of 0, 0 is no fix, and is left out", stacklevel=2)
        except ValueError as error:
            warnings.warn(f"the pose at sample {start} is left out: {error}", stacklevel=2)
            azimuth_deg = lat = lon = math.nan
        poses[start] = start, azimuth_deg, lat, lon
    return list(poses.values()) if np.isfinite([pose[1:] for pose in poses.values()]).any() else []


def _captures(
    header: dict[str, Any], captures: list[dict[str, Any]], starts: list[int], channels: int
) -> list[Capture]:
    """A capture without a frequency or a geometry keeps the one before."""
    found: list[Capture] = []
    origin = counted = 0
    roll_deg = header.get("spatial:aperture_rotation", 0)
    frequency, points = None, next(filter(None, map(_points, [captures[0], header, *captures])), None)
    for capture, start in zip(captures, starts, strict=True):
        lost = None
        if "core:global_index" in capture:  # where it is missing it equals core:sample_start
            ahead = checks.whole("core:global_index", capture["core:global_index"], 0)
            ahead -= int(capture.get("core:sample_start", 0))
            origin = origin if found else ahead
            if ahead - origin < counted:
                raise ValueError(f"core:global_index goes backwards at sample {start}")
            lost = counted = ahead - origin
        if "core:frequency" in capture:
            frequency = checks.real("core:frequency", capture["core:frequency"]) or None
        points = _points(capture) if "spatial:element_geometry" in capture else points
        offsets = (checks.real("spatial:phase_offset", capture.get("spatial:phase_offset", 0)),) * channels
        is_calibration = capture.get("spatial:calibration") is not None
        roll_deg = checks.real("spatial:aperture_rotation", capture.get("spatial:aperture_rotation", roll_deg))
        found.append(
            Capture(start, lost, *_time(capture), frequency, offsets, _rolled(points, roll_deg), is_calibration)
        )
    if unknown := {key for each in captures for key in each if key.startswith("spatial:")} - _SPATIAL_KEYS:
        warnings.warn(f"the captures' {', '.join(sorted(unknown)[:12])} is not used", stacklevel=2)
    return found


def _rolled(points: Points | None, roll_deg: float) -> Points | None:
    """Turned about the boresight +x, by the right-hand rule."""
    if not roll_deg % 360:
        return points
    text = "spatial:aperture_rotation turns only a geometry in the recording's captures, and no --shape or --spacing"
    warnings.warn(text, stacklevel=2)
    turn = np.exp(1j * np.radians(roll_deg))
    return points and tuple((x, *np.array([complex(y, z) * turn]).view(float).round(12).tolist()) for x, y, z in points)


def _time(capture: dict[str, Any]) -> tuple[Fraction | None, float]:
    """The seconds in core:datetime, with all their digits, and the last digit's worth."""
    if (text := capture.get("core:datetime")) is None:
        return None, 0.0
    if found := parse_time(str(text)):
        return found
    warnings.warn(f"core:datetime={str(text)[:40]} is no RFC 3339 time, so it can show no gap", stacklevel=2)
    return None, 0.0


def _points(parent: dict[str, Any]) -> Points | None:
    """The elements' positions, or None if they are not given or not all known."""
    geometry = _typed(parent, "spatial:element_geometry", list, [])
    if not geometry or any(isinstance(element, dict) and element.get("unknown") for element in geometry):
        return None
    points: list[Any] = [element.get("point") if isinstance(element, dict) else element for element in geometry]
    if not all(isinstance(point, list) and len(point) == 3 for point in points):
        raise ValueError('spatial:element_geometry must be a list of {"point": [x, y, z]} in metres')
    return tuple(tuple(checks.real("spatial:element_geometry", value) for value in point) for point in points)
