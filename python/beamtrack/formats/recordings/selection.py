"""From the names on a command line to the files that hold one recording. A wildcard or a folder names too many."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from . import archive
from .sigmf_reader import sigmf_names

META, COLLECTION, FRAME = ".sigmf-meta", ".sigmf-collection", ".iqf"
_NOT_SAMPLES = (".csv", ".tsv", ".txt", ".md", ".json", ".log", ".ini", ".png", ".jpg", ".pdf", ".svg", ".grc", ".py")


def by_number(path: Path) -> str:
    """A key that sorts ch2 before ch10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))


def is_archive(path: Path) -> bool:
    """Tell a SigMF archive by its name."""
    return path.name.lower().endswith(archive.SUFFIXES)


def select_files(names: Sequence[str | Path]) -> list[Path]:
    """One file for each recording, channel or frame: the one that describes it, and each only once."""
    files = [file for name in names for file in _expand(Path(name))]
    files = list({os.path.realpath(file): file for file in files}.values())
    strays = [file for file in files if file.suffix.lower() in _NOT_SAMPLES and not header_beside(file)]
    if strays and len(strays) < len(files):
        warnings.warn(f"leaving out {_listed(strays)}: the name is not that of a file of samples", stacklevel=2)
        files = [file for file in files if file not in strays]
    if all(file.suffix.lower() == FRAME for file in files):
        return sorted(files, key=by_number)
    if any(file.suffix.lower() == FRAME for file in files):
        raise ValueError("several files must all be .iqf frames, or none")
    numbered = sorted(files, key=by_number)
    if files == sorted(files, key=str) != numbered:
        warnings.warn(f"taking the channels in the order of their numbers: {_listed(numbered)}", stacklevel=2)
        return numbered
    return files


def recordings_in(files: list[Path], where: str) -> list[Path]:
    """Of a folder's or an archive's files, the frames, else the one collection, else the SigMF recordings."""
    files = sorted((file for file in files if not file.name.startswith(".")), key=by_number)
    frames, collections, metas = (
        [file for file in files if file.suffix.lower() == suffix] for suffix in (FRAME, COLLECTION, META)
    )
    found = frames or collections or metas or list(filter(is_archive, files))
    if not found:
        raise ValueError(f"{where} holds no SigMF recording and no .iqf frames; name the files of samples themselves")
    if not frames and len(found) > 1:
        raise ValueError(f"{where} holds {_listed(found)}, and no one collection; name the recording or its channels")
    return found


def header_beside(path: Path) -> bool:
    """Whether File Meta Sink's detached headers lie beside ``path``."""
    return path.with_name(f"{path.name}.hdr").is_file()


def _expand(path: Path) -> list[Path]:
    """Turn a SigMF stem or data file into the file that describes it, and detached headers into their samples."""
    if path.suffix == ".hdr" and path.with_suffix("").is_file():
        return [path.with_suffix("")]
    if path.is_file() and path.suffix != ".sigmf-data":
        return [path]
    names = sigmf_names(path) if path.name else {}
    for key in ("meta_fn", "collection_fn", "archive_fn"):
        if key in names and names[key].is_file():
            return [names[key]]
    if path.is_dir():
        return recordings_in(list(path.iterdir()), f"the folder {path}")
    if not path.is_file():
        raise ValueError(f"{path} does not exist")
    return [path]


def _listed(files: list[Path]) -> str:
    return ", ".join(file.name for file in files[:4]) + f" and {len(files) - 4} more" * (len(files) > 4)
