"""How kernels are compiled and where they are cached."""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import overload

# error_model: a check for division by zero would stop every loop from vectorising.
# _nrt: without Numba's runtime a kernel cannot allocate, and array views cost no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Set in the process that fills the cache, to how it builds the kernels.
COMPILING, AS_PARTS = "BEAMTRACK_COMPILING", "parts"
_INNER: dict[str, Any] = _OPTIONS
if os.environ.get(COMPILING) == AS_PARTS:
    from .parts import AS_PART

    _INNER = _OPTIONS | AS_PART
_KERNEL_FOLDERS = ("numerics", "tracking")
SYSTEM_CACHE = Path("/var/cache/gr-beamtrack")  # the Debian package fills it
_PACKAGE, _OWNER = Path(__file__).parents[1], "package"


def _cache_folder() -> str | None:
    """Find a writable folder for this version of the kernels, wherever the package is installed.

    Numba notices a change only in the file of the function that it cached, not in the kernels which that one calls.
    A digest of all their sources in the folder's name closes that gap. Numba also rejects what was compiled from
    another path or file time, so those count too.
    """
    digest = hashlib.sha256()
    install = hashlib.sha256(os.fsencode(f"{_PACKAGE} {sys.version_info[:2]}")).hexdigest()[:8]
    for path in sorted(path for part in _KERNEL_FOLDERS for path in (_PACKAGE / part).rglob("*.py")):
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


class Direct:
    """Calls an `entry` whose arguments never change their types, and spares Numba finding those in every call."""

    def __init__(self, function: Any) -> None:
        self._entry, self.call = function, self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        self.call = self._entry.compile(tuple(map(numba.typeof, arguments)))
        return self.call(*arguments)


def direct(function: Any, first: Any) -> Direct:
    """The one `Direct` for all whose first argument is of this one's type."""
    return _direct(function, numba.typeof(first))


_direct = functools.cache(lambda function, kind: Direct(function))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with fast arithmetic, which assumes that every value is finite."""
    return numba.njit(fastmath=True, **_INNER)(function)


def strict(function: Callable[..., Any]) -> Any:
    """Compile with arithmetic that keeps NaN and infinity, for code that meets unscreened input.

    It is never built as a part, since its sums then do not vectorise.
    """
    return numba.njit(fastmath={"reassoc", "contract"}, **_OPTIONS)(function)


def scalar(function: Callable[..., Any]) -> Any:
    """Compile a function of scalars that must be inlined for the loop around it to vectorise."""
    return numba.njit(fastmath=True, forceinline=True, **_INNER)(function)


def by_shape(kernels: dict[type, Callable[..., Any]]) -> Any:
    """One name for kernels, chosen by the ``shape`` in their pinned first argument. Only what is used is compiled."""

    def call(*arguments: Any) -> Any:
        return kernels[type(arguments[0].shape)](*arguments)

    @overload(call, jit_options=_INNER, strict=False)
    def choose(*arguments: Any) -> Callable[..., Any]:
        chosen = kernels[arguments[0].members["shape"].kind]
        return lambda *arguments: chosen(*arguments)

    return call


def remove_stale_caches() -> None:
    """Remove what earlier versions at this place left in the cache, and what installs that are gone did."""
    if CACHE_FOLDER is None:
        return
    own = Path(CACHE_FOLDER)
    with contextlib.suppress(OSError):
        (own / _OWNER).write_bytes(os.fsencode(_PACKAGE))
    for folder in own.parent.iterdir():
        with contextlib.suppress(OSError):
            is_sibling = folder.name.partition("+")[0] == own.name.partition("+")[0]
            if folder != own and (is_sibling or not Path(os.fsdecode((folder / _OWNER).read_bytes())).exists()):
                shutil.rmtree(folder)
