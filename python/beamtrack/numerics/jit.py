"""How kernels are compiled and where they are cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# error_model: a check for division by zero would stop every loop from vectorising.
# _nrt: without Numba's runtime a kernel cannot allocate, and array views cost no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_KERNEL_FOLDERS = ("numerics", "tracking")


def _cache_folder() -> str | None:
    """Find a writable folder for this version of the kernels, wherever the package is installed.

    Numba notices a change only in the file of the function that it cached, not in the kernels which that one calls.
    A digest of all their sources in the folder's name closes that gap. Numba also rejects what was compiled from
    another path or file time, so those count too: `is_cached` must not find another install's kernels.
    """
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted(path for part in _KERNEL_FOLDERS for path in (package / part).rglob("*.py")):
        digest.update(os.fsencode(f"{path} {path.stat().st_mtime_ns}") + path.read_bytes())
    homes = [numba.config.CACHE_DIR, os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache")]
    for home in filter(None, [*homes, Path(__file__).with_name("__pycache__")]):
        folder = Path(home, "gr-beamtrack", f"{numba.__version__}-{digest.hexdigest()[:12]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


CACHE_FOLDER = _cache_folder()


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it together with every kernel below it."""
    # The setting is global, but Numba reads it only while it decorates.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, CACHE_FOLDER or ""
    try:
        return numba.njit(cache=CACHE_FOLDER is not None, fastmath=False, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with fast arithmetic, which assumes that every value is finite."""
    return numba.njit(fastmath=True, **_OPTIONS)(function)


def strict(function: Callable[..., Any]) -> Any:
    """Compile with arithmetic that keeps NaN and infinity, for code that meets unscreened input."""
    return numba.njit(fastmath={"reassoc", "contract"}, **_OPTIONS)(function)


def scalar(function: Callable[..., Any]) -> Any:
    """Compile a function of scalars that must be inlined for the loop around it to vectorise."""
    return numba.njit(fastmath=True, forceinline=True, **_OPTIONS)(function)


def is_cached(function: Callable[..., Any]) -> bool:
    """Tell whether an `entry` is in the cache."""
    name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
    index = f"*/{name}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    return CACHE_FOLDER is not None and any(Path(CACHE_FOLDER).glob(index))
