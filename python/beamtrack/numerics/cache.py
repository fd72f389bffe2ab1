"""The folder that holds the compiled kernels, and whether its files are whole."""

import contextlib
import hashlib
import io
import json
import os
import pickletools
import shutil
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numba

# The kernels, and the modules whose constants are compiled into them.
_SOURCE_FOLDERS = ("arrays", "numerics", "tracking")
SYSTEM_CACHE = Path("/var/cache/gr-beamtrack")  # the Debian package fills it
_PACKAGE, _OWNER = Path(__file__).parents[1], "package"


def _find_folder() -> Path | None:
    """Find a writable folder for this version of the kernels, wherever the package is installed.

    Numba notices a change only in the file of the function that it cached, not in the kernels which that one calls.
    A digest of all their sources in the folder's name closes that gap. Numba also rejects what was compiled from
    another path or file time, and does not notice its own bounds check, so those count too.
    """
    digest = hashlib.sha256()
    place = f"{_PACKAGE} {sys.version_info[:2]} {bool(numba.config.BOUNDSCHECK)}"
    install = hashlib.sha256(os.fsencode(place)).hexdigest()[:8]
    for path in sorted(path for part in _SOURCE_FOLDERS for path in (_PACKAGE / part).rglob("*.py")):
        digest.update(os.fsencode(f"{path} {path.stat().st_mtime_ns}") + path.read_bytes())
    homes = [numba.config.CACHE_DIR, os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache")]
    for home in filter(None, [*homes, Path(__file__).with_name("__pycache__")]):
        folder = Path(home, "gr-beamtrack", f"{numba.__version__}-{install}+{digest.hexdigest()[:12]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # Numba reads no cache that it cannot write, so the system's is copied.
        if not any(folder.iterdir()) and any((SYSTEM_CACHE / folder.name).glob("*.done")):
            with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as spare:
                os.replace(shutil.copytree(SYSTEM_CACHE / folder.name, Path(spare, "copy")), folder)
        return folder
    return None


FOLDER = _find_folder()


def _files(pattern: str) -> list[Path]:
    return sorted(FOLDER.rglob(pattern)) if FOLDER else []


def write_record(kind: str, build: str) -> None:
    """Note that one kind of kernels is compiled, how it was built, and the checksum of all machine code so far."""
    assert FOLDER is not None
    checksums = {str(path.relative_to(FOLDER)): zlib.crc32(path.read_bytes()) for path in _files("*.nbc")}
    draft = FOLDER / f"{kind}.{os.getpid()}.draft"
    draft.write_text(json.dumps({"build": build, "checksums": checksums}))
    draft.replace(FOLDER / f"{kind}.done")


def read_record(kind: str) -> dict[str, Any]:
    """What `write_record` noted, or nothing."""
    try:
        record = json.loads((FOLDER / f"{kind}.done").read_text()) if FOLDER else {}
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def damaged_files() -> list[Path]:
    """The files that are cut short or changed. Numba would raise on them, or run whatever they hold."""
    records = (read_record(path.stem) for path in _files("*.done"))
    checksums = {name: value for record in records for name, value in record.get("checksums", {}).items()}
    return [path for path in _files("*.nb[ci]") if not _is_whole(path, checksums.get(os.path.relpath(path, FOLDER)))]


def _is_whole(path: Path, checksum: int | None) -> bool:
    """A file without a checksum must be complete pickles: one for machine code, and two for an index."""
    try:
        stream = io.BytesIO(path.read_bytes())
        if checksum is not None:
            return zlib.crc32(stream.getvalue()) == checksum
        for _ in range(2 if path.suffix == ".nbi" else 1):
            list(pickletools.genops(stream))
    except FileNotFoundError:  # another process has just repaired the cache
        pass
    except (OSError, ValueError):
        return False
    return True


def clear() -> None:
    """Remove all compiled kernels, as far as that is allowed."""
    for path in _files("*.done") + _files("*.nb[ci]"):
        with contextlib.suppress(OSError):
            path.unlink()


def remove_stale_folders() -> None:
    """Remove what earlier versions at this place left in the cache, and what installs that are gone did."""
    if FOLDER is None:
        return
    with contextlib.suppress(OSError):
        (FOLDER / _OWNER).write_bytes(os.fsencode(_PACKAGE))
    for folder in FOLDER.parent.iterdir():
        with contextlib.suppress(OSError):
            is_sibling = folder.name.partition("+")[0] == FOLDER.name.partition("+")[0]
            if folder != FOLDER and (is_sibling or not Path(os.fsdecode((folder / _OWNER).read_bytes())).exists()):
                shutil.rmtree(folder)
