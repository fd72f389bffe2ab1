"""Opening whatever recording the user names, and finding its array."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import checks
from ..arrays.array import Array
from . import archive
from .file_meta import header_path, read_file_meta
from .geometry import array_at, array_for
from .iqf import frame_files, read_iqf
from .samples import Recording, SampleFile, Segment, component_dtype
from .series import load_npy
from .sigmf_reader import read_collection, read_recordings, sigmf_names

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

    def __post_init__(self) -> None:
        if self.num_elements is not None:
            checks.whole("num_elements", self.num_elements, 1, checks.MAX_ELEMENTS)
        for name in ("sample_rate", "spacing", "pitch_m", "frequency_hz"):
            if getattr(self, name) is not None:
                checks.positive(name, getattr(self, name))
        if self.spacing and self.pitch_m:
            raise ValueError("give spacing (in wavelengths) or pitch_m (in metres), not both")


@contextmanager
def open_recording(paths: Sequence[str | Path], overrides: Overrides) -> Iterator[Recording]:
    """Open SigMF, File Meta Sink's files, ``.npy`` or raw IQ, where several are the channels; or ``.iqf`` frames."""
    with tempfile.TemporaryDirectory(prefix="beamtrack-") as folder:
        files = (frames := frame_files(paths)) or [_resolve(Path(path)) for path in paths]
        recording = read_iqf(frames) if frames else _open(files, overrides, Path(folder))
        recording.sources += files
        if recording.channels == 1:
            raise ValueError(
                f"{recording.name} has one channel, and an angle needs two or more; "
                "name the collection, or one file for each channel"
            )
        if overrides.num_elements not in (None, recording.channels):
            raise ValueError(
                f"{recording.name} has {recording.channels} channels, not num_elements={overrides.num_elements}"
            )
        if recording.length == 0:
            raise ValueError(f"{recording.name} holds no samples")
        recording.sample_rate = overrides.sample_rate or recording.sample_rate
        recording.reverse_elements, recording.conjugate = overrides.reverse_elements, overrides.conjugate
        if overrides.frequency_hz:
            recording.segments = [part._replace(frequency_hz=overrides.frequency_hz) for part in recording.segments]
        yield recording


def _resolve(path: Path) -> Path:
    """Turn a SigMF stem or data file into the file that describes it, and detached headers into their samples."""
    if path.suffix == ".hdr" and path.with_suffix("").is_file():
        return path.with_suffix("")
    if path.is_file() and path.suffix != ".sigmf-data":
        return path
    names = sigmf_names(path) if path.name else {}
    for key in ("meta_fn", "collection_fn", "archive_fn"):
        if key in names and names[key].is_file():
            return names[key]
    if not path.is_file():
        raise ValueError(f"{path} is a folder; name a recording in it" if path.is_dir() else f"{path} does not exist")
    return path


def _open(files: list[Path], overrides: Overrides, folder: Path) -> Recording:
    first = files[0]
    is_archive = first.name.lower().endswith(archive.SUFFIXES)
    if not is_archive and not any(file.suffix in (".sigmf-meta", ".sigmf-collection") for file in files):
        if all(map(header_path, files)):
            return read_file_meta(files)
        parts = [_bare_file(file, overrides, len(files) == 1, folder / f"{n}") for n, file in enumerate(files)]
        return Recording(first.name, parts)
    if overrides.datatype:
        raise ValueError(f"{first.name} states its own datatype; correct core:datatype there instead of giving one")
    if is_archive and len(files) == 1:
        members = archive.unpack(first, folder)
        collections = [file for file in members if file.suffix == ".sigmf-collection"]
        files = collections or [file for file in members if file.suffix == ".sigmf-meta"]
        if len(files) != 1:
            raise ValueError(
                f"{first.name} holds {len(files)} recordings and no one collection; unpack it and name them"
            )
    if len(files) == 1 and files[0].suffix == ".sigmf-collection":
        recording = read_collection(files[0])
    elif all(file.suffix == ".sigmf-meta" for file in files):
        recording = read_recordings(files)
    else:
        raise ValueError("several files must all be SigMF recordings or all be plain samples, one for each channel")
    recording.name = first.name
    return recording


def _bare_file(path: Path, overrides: Overrides, is_alone: bool, spare: Path) -> SampleFile:
    if header_path(path):
        raise ValueError(f"{path.name} is from a File Meta Sink, and another channel's file is not")
    if path.suffix.lower() == ".npy":
        return _npy_file(path, overrides.num_elements if is_alone else None, spare)
    with path.open("rb") as file:
        if file.read(8).startswith(_OTHER_FORMATS):
            raise ValueError(f"{path.name} has another format's header; convert it to SigMF, .npy or raw IQ")
    if is_alone and overrides.num_elements is None:
        raise ValueError(
            f"{path.name} has no SigMF metadata; for raw interleaved IQ give --num-elements, "
            "or name one file for each channel"
        )
    datatype = overrides.datatype or _SUFFIX_DATATYPES.get(path.suffix.lower(), "cf32_le")
    file_ = SampleFile.whole(path, component_dtype(datatype), overrides.num_elements or 1 if is_alone else 1)
    if datatype == "cf32_le" and file_.length:
        # Integers or text that are read as floats have exponents from all over float32's range.
        parts = np.abs(file_.read(0, min(file_.length, 256)).view(np.float32))
        with np.errstate(invalid="ignore"):
            odd = np.isfinite(parts) & (parts != 0) & ((parts < 1e-20) | (parts > 1e31))
        if np.mean(odd) > 0.1 and not overrides.datatype:
            raise ValueError(f"{path.name} does not look like complex float32; give its --datatype, such as ci16_le")
    return file_


def _npy_file(path: Path, num_elements: int | None, spare: Path) -> SampleFile:
    """Describe an array (snapshots,), (snapshots, channels), (channels, snapshots) or (slots, snapshots, channels)."""
    values = load_npy(path, mapped=True)
    if values.dtype.kind != "c" or values.dtype.itemsize > 16:
        raise ValueError(f"{path.name} is real-valued or of an unusual type ({values.dtype}); save complex64 samples")
    if not 1 <= values.ndim <= 3 or not values.size:
        raise ValueError(f"{path.name} has shape {values.shape}; save (snapshots, channels)")
    offset, shape = values.offset, values.shape  # type: ignore[attr-defined]
    if values.ndim == 2 and (shape[0] == num_elements != shape[1] if num_elements else shape[0] < shape[1]):
        if num_elements is None:
            warnings.warn(f"{path.name} has shape {shape} and is read as {shape[0]} channels", stacklevel=2)
        values = values.T
    dtype = np.dtype(f"{values.dtype.str[0]}f{values.dtype.itemsize // 2}")
    channels = checks.whole(
        "the number of channels", values.shape[-1] if values.ndim > 1 else 1, 1, checks.MAX_ELEMENTS
    )
    if not values.flags.c_contiguous:
        transposed, step = values.shape != shape, max(1, (1 << 20) * len(values) // values.size)
        with spare.open("wb") as file:
            for start in range(0, len(values), step):
                # A new map for each stretch, since the pages of a map count as memory until it is closed.
                mapped = load_npy(path, mapped=True)
                np.ascontiguousarray((mapped.T if transposed else mapped)[start : start + step]).tofile(file)
        path, offset = spare, 0
    return SampleFile(path, dtype, channels, values.size // channels, ((0, offset),))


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
