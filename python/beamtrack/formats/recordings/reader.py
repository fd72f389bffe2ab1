"""Opening whatever recording the user names, and finding its array."""

import dataclasses
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ... import checks
from ...arrays.array import Array
from ..geometry import array_at, array_for, line_orientation, table_positions
from . import archive
from .datatypes import likelier_datatype
from .file_meta import header_path, read_file_meta
from .iqf import read_iqf
from .layout import buffer_length, examine
from .npy import read_npy
from .samples import Recording, SampleFile, Segment, component_dtype
from .selection import COLLECTION, FRAME, META, is_archive, recordings_in, select_files
from .sigmf_reader import read_collection, read_recordings
from .wav import is_wav, read_wav

_SUFFIX_DATATYPES = {
    ".cu8": "cu8",
    ".cs8": "ci8",
    ".ci8": "ci8",
    ".cs16": "ci16_le",
    ".sc16": "ci16_le",
    ".ci16": "ci16_le",
    ".cf64": "cf64_le",
}
_OTHER_FORMATS = (b"RIFF", b"RF64", b"MATLAB", b"\x89HDF", b"PK\x03\x04", b"\x1f\x8b\x08", b"\x93NUMPY")


@dataclass(frozen=True)
class Overrides:
    """What the user says about a recording. Each value replaces the recording's own."""

    num_elements: int | None = None
    datatype: str | None = None
    sample_rate: float | None = None
    spacing: float | None = None
    pitch_m: float | None = None
    frequency_hz: float | None = None
    reverse_elements: bool = False
    conjugate: bool = False
    shape: str | None = None
    layout: str | None = None
    channel_axis: int | None = None
    channels: list[int] | None = None
    slot_len: int | None = None
    header_bytes: int = 0

    def __post_init__(self) -> None:
        if self.num_elements is not None:
            checks.whole("num_elements", self.num_elements, 1, checks.MAX_ELEMENTS)
        for name in ("sample_rate", "spacing", "pitch_m", "frequency_hz"):
            if getattr(self, name) is not None:
                checks.positive(name, getattr(self, name))
        checks.whole("header_bytes", self.header_bytes, 0)
        if self.spacing and self.pitch_m:
            raise ValueError("give spacing (in wavelengths) or pitch_m (in metres), not both")


@contextmanager
def open_recording(paths: Sequence[str | Path], overrides: Overrides, fewest_channels: int = 2) -> Iterator[Recording]:
    """Open SigMF, File Meta Sink's files, ``.npy`` or raw IQ, where several are the channels; or ``.iqf`` frames."""
    with tempfile.TemporaryDirectory(prefix="beamtrack-") as folder:
        files = select_files(paths)
        recording = _open(files, overrides, Path(folder))
        recording.sources += [*files, *map(Path, paths)]
        if recording.channels < fewest_channels:
            raise ValueError(
                f"{recording.name} has one channel, and an angle needs two or more; "
                "name the collection, or one file for each channel. An analog array's slots need their beams, "
                "which a tracker's block saves with `record`"
            )
        if overrides.num_elements not in (None, recording.channels, len(overrides.channels or ())):
            raise ValueError(
                f"{recording.name} has {recording.channels} channels, not num_elements={overrides.num_elements}"
            )
        if overrides.channels:
            _choose_channels(recording, overrides)
        if recording.length == 0:
            raise ValueError(f"{recording.name} holds no samples")
        recording.sample_rate = overrides.sample_rate or recording.sample_rate
        recording.reverse_elements, recording.conjugate = overrides.reverse_elements, overrides.conjugate
        if overrides.frequency_hz:
            recording.segments = [part._replace(frequency_hz=overrides.frequency_hz) for part in recording.segments]
        yield recording


def _choose_channels(recording: Recording, overrides: Overrides) -> None:
    chosen = overrides.channels or []
    if len(chosen) < 2:
        raise checks.refuse("channels", chosen, "is one channel, and an angle needs two or more")
    recording.choose(chosen)
    if (overrides.spacing or overrides.pitch_m) and max(chosen) - min(chosen) >= len(chosen):
        warnings.warn("the spacing is taken to be that from each chosen channel's element to the next", stacklevel=2)


def _open(files: list[Path], overrides: Overrides, folder: Path) -> Recording:
    first = files[0]
    if first.suffix.lower() == FRAME:
        return read_iqf(files)
    if all(map(is_wav, files)):
        return read_wav(files)
    states_format = True
    if any(is_archive(file) or file.suffix in (META, COLLECTION) for file in files):
        recording = _open_sigmf(files, overrides.datatype, folder)
    elif all(map(header_path, files)):
        recording = read_file_meta(files, overrides.datatype)
    else:
        parts = [_bare_file(file, overrides, len(files) == 1, folder / f"{n}") for n, file in enumerate(files)]
        recording, states_format = Recording(first.name, parts), False
    if any(file.suffix.lower() == ".npy" for file in files):
        if overrides.layout:
            raise ValueError(f"{first.name} has axes instead of a layout; give --channel-axis")
        return recording
    for file in recording.files:
        _check_datatype(file, bool(overrides.datatype))
    recording.files = [_laid_out(file, overrides.layout, states_format) for file in recording.files]
    return recording


def _open_sigmf(files: list[Path], datatype: str | None, folder: Path) -> Recording:
    """What a collection or a recording refers to may be named beside it, as by a wildcard."""
    described = []
    for number, file in enumerate(files):
        if not is_archive(file):
            described += [file] * (file.suffix in (META, COLLECTION))
        elif not any(other.suffix in (META, COLLECTION) for other in files):  # else it has been unpacked
            (own := folder / f"archive-{number}").mkdir()
            described += recordings_in(archive.unpack(file, own), file.name)
    collections = [file for file in described if file.suffix == COLLECTION]
    if len(collections) > 1:
        raise ValueError(f"{collections[0].name} and {collections[1].name} are two collections; name one")
    recording = read_collection(collections[0], datatype) if collections else read_recordings(described, datatype)
    used = {source.resolve() for source in recording.sources}
    for file in [*files, *described]:
        if file.resolve() not in used and not is_archive(file):
            raise ValueError(
                f"{file.name} is no part of {recording.name}; several files must all be SigMF recordings or all be "
                "plain samples, one for each channel"
            )
    recording.name = files[0].name if is_archive(files[0]) else recording.name
    return recording


def _bare_file(path: Path, overrides: Overrides, is_alone: bool, spare: Path) -> SampleFile:
    if header_path(path):
        raise ValueError(f"{path.name} is from a File Meta Sink, and another channel's file is not")
    if path.suffix.lower() == ".npy":
        channels = overrides.num_elements if is_alone else None
        return read_npy(path, spare, overrides.channel_axis, channels, overrides.slot_len)
    with path.open("rb") as file:
        file.seek(overrides.header_bytes)
        start = file.read(4096)
    if start.startswith(_OTHER_FORMATS):
        raise ValueError(f"{path.name} has another format's header; convert it to SigMF, .npy or raw IQ")
    if len(start) > 16 and re.fullmatch(rb"(\xef\xbb\xbf|\xff\xfe)?([\t\n\r -~]\0?)+", start) and b"\n" in start:
        raise ValueError(
            f"{path.name} is text; save its samples as .npy or raw IQ, or skip a header with --header-bytes"
        )
    if is_alone and overrides.num_elements is None:
        raise ValueError(
            f"{path.name} has no SigMF metadata; for raw IQ give --num-elements, or name one file for each channel"
        )
    datatype = overrides.datatype or _SUFFIX_DATATYPES.get(path.suffix.lower(), "cf32_le")
    headers = ((0, overrides.header_bytes),) * bool(overrides.header_bytes)
    return SampleFile.whole(path, component_dtype(datatype), overrides.num_elements or 1 if is_alone else 1, headers)


def _check_datatype(file: SampleFile, is_given: bool) -> None:
    if not (likelier := likelier_datatype(file)):
        return
    finding = f"the bytes of {file.path.name} look like {likelier}, and not like the datatype that it is read with"
    size = file.path.stat().st_size - sum(count for _, count in file.headers)
    if size % (2 * component_dtype(likelier).itemsize * file.channels):  # shifted bytes pass for another byte order
        finding = f"{file.path.name} does not hold whole samples of any datatype that its bytes look like"
        text = (
            f"{finding}; if it has a header, give --header-bytes and --datatype. If it was cut short, it is {likelier}"
        )
        if not is_given:
            raise ValueError(text)
        warnings.warn(text, stacklevel=2)
        return
    if not is_given:
        raise ValueError(f"{finding}; give --datatype {likelier}, or whichever it has")
    warnings.warn(f"{finding}; check --datatype", stacklevel=2)


def _laid_out(file: SampleFile, given: str | None, states_format: bool) -> SampleFile:
    """The file with the layout that the user gave, or else that its samples show. Metadata say interleaved."""
    if file.channels == 1:
        return file
    if given and given.isdigit():
        buffer_len = checks.whole("layout", int(given), 1, max(file.length, 1))
        if rest := file.length % buffer_len:
            warnings.warn(
                f"{file.path.name} ends with {rest} snapshots that fill no buffer, and are dropped", stacklevel=2
            )
        return dataclasses.replace(file, buffer_len=buffer_len, length=file.length - rest)
    name, evidence = file.path.name, examine(file)
    remedy = "give --layout interleaved, or --layout planar for one channel after another"
    if not (evidence.layout or states_format or evidence.channels) and (found := buffer_length(file)):
        finding = f"{name} seems to hold buffers of {found} samples from each channel in turn; give --layout {found}"
        if not given:
            raise ValueError(finding)
        warnings.warn(finding, stacklevel=2)
    remedy += ", or the length of the buffers if it has each channel's in turn" * (not states_format)
    if evidence.channels and given != "planar":
        finding = f"the samples of {name} repeat as {evidence.channels} interleaved channels do, not {file.channels}"
        if not (evidence.layout or given or states_format):
            raise ValueError(f"{finding}; check --num-elements, or confirm it with --layout interleaved")
        if not states_format:
            warnings.warn(f"{finding}; check --num-elements", stacklevel=2)
    if given:
        if evidence.layout not in (None, given):
            warnings.warn(f"the samples of {name} look {evidence.layout}; check --layout", stacklevel=2)
    elif evidence.layout == "planar":
        if states_format:
            raise ValueError(f"{name} holds one channel after another, though its format is interleaved; {remedy}")
        warnings.warn(f"{name} holds one channel after another, and is read so (--layout planar)", stacklevel=2)
    elif evidence.is_either and not states_format:
        raise ValueError(f"{name} holds a periodic signal, which gives another angle in each layout; {remedy}")
    elif evidence.is_either or not (evidence.layout or states_format):
        warnings.warn(f"the samples of {name} do not confirm that they are interleaved; {remedy}", stacklevel=2)
    return dataclasses.replace(file, buffer_len=file.length if (given or evidence.layout) == "planar" else 1)


def bearing_frame(recording: Recording, overrides: Overrides, segment: Segment) -> tuple[float, int] | None:
    """`line_orientation` of the geometry that a table or the recording gives. None: ``aoa_deg`` counts from +x."""
    points_m = table_positions(overrides.shape, segment.frequency_hz)
    if points_m is None and overrides.shape in (None, "line") and segment.points_m:
        return line_orientation(segment.points_m)
    return None if points_m is None else line_orientation(points_m)


def array_of(recording: Recording, overrides: Overrides, segment: Segment) -> Array:
    """The ideal array during ``segment``."""
    remedy = "give --spacing in wavelengths, --pitch-m or --shape"
    if not (overrides.shape or overrides.spacing or overrides.pitch_m):
        if not segment.points_m:
            raise ValueError(f"{recording.name} gives no array geometry; {remedy}")
        if (count := len(segment.points_m)) != recording.channels:
            raise ValueError(
                f"{recording.name} has a geometry of {count} elements for {recording.channels} channels; {remedy}"
            )
    elif not overrides.pitch_m or segment.frequency_hz:
        given = overrides.spacing or 0.5, overrides.pitch_m, segment.frequency_hz
        return array_for(overrides.shape, recording.channels, *given)[0]
    if not segment.frequency_hz:
        raise ValueError(
            f"{recording.name} gives no carrier frequency; give --frequency-hz, or --spacing in wavelengths"
        )
    try:
        return array_at(segment.points_m or (), segment.frequency_hz)
    except ValueError as error:
        raise ValueError(f"the geometry of {recording.name}: {error}; or {remedy}") from None
