"""A tracker's run as SigMF: its slots or readings, its settings, and a file with the beam in force for each slot.

Both files of data only grow, by whole records, and the metadata are written first. So a crash loses no slot before it.
"""

import dataclasses
import itertools
import json
import math
import os
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import __version__, checks
from ...arrays.array import Array
from ...arrays.beam import Beam
from ...arrays.correction import MeasuredGains
from ...arrays.patterns import Patterns
from ..text import read_json
from ..times import utc_text
from .sigmf_reader import RUN_KEY, sigmf_names
from .sigmf_writer import EXTENSION_VERSION

BEAMS_SUFFIX = ".beams"


class Run(NamedTuple):
    """What `load_run` returns: the arguments of `Tracker.run`, and the keywords of the `Tracker` that was recorded."""

    slots: np.ndarray  # (K, D, channels), or readings of power (K,)
    beams: Sequence[Beam]
    elapsed: np.ndarray
    heading_deg: np.ndarray
    settings: dict[str, Any]


def _encoded(value: Any) -> Any:
    if isinstance(value, Array):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"array": fields | {"patterns": value.patterns and vars(value.patterns), "departure": value.departure}}
    if np.iscomplexobj(value):
        return {"real": np.real(value).tolist(), "imag": np.imag(value).tolist()}
    return np.asarray(value).tolist()


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "imag" in value:
        return np.array(value["real"], float) + 1j * np.array(value["imag"], float)
    fields = {name: each if name == "patterns" else _decoded(each) for name, each in value["array"].items()}
    if (departure := fields.pop("departure")) is not None:
        fields["calibration"] = MeasuredGains.of(fields["calibration"], departure)
    fields["places"] = None if fields["places"] is None else np.array(fields["places"], float)
    fields["patterns"] = fields["patterns"] and Patterns.of(**fields["patterns"])
    return Array(**fields)


def _record_dtype(settings: dict[str, Any]) -> np.dtype:
    """docs/recordings.md specifies it."""
    ends = [each for each in (settings["array"], settings.get("transmit_array")) if each]
    numbers = [("id", "<i8"), ("index", "<i8"), ("steer_deg", "<f8"), ("elevation_deg", "<f8"), ("probing", "<i8")]
    beams = [(f"beam_{k}", [*numbers, ("weights", "<c8", (end.num_elements,))]) for k, end in enumerate(ends)]
    return np.dtype([("elapsed", "<f8"), ("heading_deg", "<f8"), *beams])


def _record_of(beam: Beam) -> tuple[Any, ...]:
    return (
        beam.id,
        -1 if beam.index is None else beam.index,
        beam.steer_deg,
        beam.elevation_deg,
        beam.probing,
        beam.weights,
    )


def _beam_of(record: np.ndarray, transmit: Beam | None = None) -> Beam:
    beam_id, index, steer_deg, elevation_deg, probing, weights = record.item()
    mask, index = (weights != 0).astype(np.uint8), None if index < 0 else index
    return Beam(np.array(weights), mask, steer_deg, beam_id, index, bool(probing), transmit, elevation_deg)


class _Beams(Sequence[Beam]):
    """Makes each beam when it is asked for."""

    def __init__(self, records: np.ndarray) -> None:
        self._records = records

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, index: Any) -> Any:
        record = self._records[index]
        if isinstance(index, slice):
            return _Beams(record)
        return _beam_of(record["beam_0"], _beam_of(record["beam_1"]) if len(record) > 3 else None)


def check_folder(stem: str | Path) -> None:
    """Refuse a name under which no run could be recorded."""
    if Path(stem).is_dir() or not os.access(Path(stem).parent, os.W_OK):
        raise checks.refuse("record", str(stem), "must name a file in a folder that you can write to")


class RunWriter:
    """Writes slots of one ``shape`` (D, channels), or with None readings. It numbers a name that is taken.

    Attributes:
        path: Of the metadata.
    """

    def __init__(self, stem: str | Path, settings: dict[str, Any], shape: tuple[int, ...] | None) -> None:
        first = sigmf_names(Path(stem))["meta_fn"]
        for number in itertools.count(1):
            self.path = first.with_stem(f"{first.stem}-{number}") if number > 1 else first
            others = sigmf_names(self.path)["data_fn"], self.path.with_suffix(BEAMS_SUFFIX)
            if not any(map(os.path.lexists, (self.path, *others))):
                break
        self.shape, self._dtype = shape, _record_dtype(settings)
        slot_len, channels = shape or (1, 1)
        header = {
            "core:datatype": "cf32_le" if shape else "rf64_le",
            "core:version": "1.2.0",
            "core:num_channels": channels,
            "core:recorder": f"gr-beamtrack {__version__}",
            "core:extensions": [{"name": "beamtrack", "version": EXTENSION_VERSION, "optional": True}],
            "beamtrack:slot_len": slot_len,
            RUN_KEY: settings,
        }
        captures = [{"core:sample_start": 0, "core:datetime": utc_text(time.time())}]
        with self.path.open("x", encoding="utf-8") as file:
            json.dump({"global": header, "captures": captures, "annotations": []}, file, default=_encoded)
        self._data, self._beams = (path.open("xb") for path in others)

    def add(self, slots: np.ndarray, beams: Sequence[Beam], elapsed: np.ndarray, headings_deg: np.ndarray) -> None:
        """Append slots (K, D, channels), or the roots of readings in that form."""
        rows = [
            (period, heading_deg, *(_record_of(end) for end in (beam, beam.transmit) if end))
            for beam, period, heading_deg in zip(beams, elapsed, headings_deg, strict=True)
        ]
        data = slots.astype("<c8") if self.shape else slots.real.astype("<f8") ** 2
        for file, values in ((self._beams, np.array(rows, self._dtype)), (self._data, data)):
            file.write(values.tobytes())
            file.flush()

    def close(self) -> None:
        """Close the files."""
        self._data.close()
        self._beams.close()


def is_run(path: str | Path) -> bool:
    """Tell whether this names a file of a run, or their stem."""
    meta = _meta_path(path)
    return meta.is_file() and isinstance(header := read_json(meta).get("global"), dict) and RUN_KEY in header


def _meta_path(path: str | Path) -> Path:
    return sigmf_names(Path(str(path).removesuffix(BEAMS_SUFFIX)))["meta_fn"]


def files_of(path: str | Path) -> tuple[Path, Path, Path]:
    """The metadata, the samples and the beams."""
    meta = _meta_path(path)
    return meta, sigmf_names(meta)["data_fn"], meta.with_suffix(BEAMS_SUFFIX)


def _mapped(path: Path, dtype: np.dtype) -> np.ndarray:
    if not path.is_file():
        raise ValueError(f"{path.name} is missing; a run needs its samples and its beams beside its metadata")
    count = path.stat().st_size // dtype.itemsize
    return np.memmap(path, dtype, "r", shape=count).view(np.ndarray) if count else np.zeros(0, dtype)


def load_run(path: str | Path) -> Run:
    """Open what a tracker's block recorded with ``record``. The slots are read from the disk as they are used."""
    meta, data, beams = files_of(path)
    if not is_run(meta):
        raise ValueError(f"{path} is no run that a tracker recorded; name the .sigmf-meta of its `record`")
    header = read_json(meta)["global"]
    try:
        settings = {name: _decoded(value) for name, value in header[RUN_KEY].items()}
        channels = settings["array"].num_channels
        shape = checks.slot_length(header["beamtrack:slot_len"], channels), channels
        dtype = {"rf64_le": np.dtype("<f8"), "cf32_le": np.dtype(("<c8", shape))}[header["core:datatype"]]
        record_dtype = _record_dtype(settings)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise ValueError(f"{meta.name} has damaged settings: {error!r}") from None
    slots, records = _mapped(data, dtype), _mapped(beams, record_dtype)
    count = min(len(slots), len(records))
    if not math.isclose(len(slots), len(records), abs_tol=1):  # a crash can come between the two
        warnings.warn(
            f"{data.name} has {len(slots)} slots and {beams.name} {len(records)}; {count} are read", stacklevel=2
        )
    records = records[:count]
    return Run(slots[:count], _Beams(records), records["elapsed"], records["heading_deg"], settings)
