"""``beamtrack doctor``. It must work when everything else is broken, so it imports only what it checks."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path
from typing import NamedTuple

from . import shells

_PACKAGE = Path(__file__).resolve().parents[1]
_BLOCK_FILE = "beamtrack_beam_tracker.block.yml"
_CACHE_BYTES = 10 << 20  # more than all compiled kernels take
# The first versions that the kernels have not been tested with, as in pyproject.toml.
UNTESTED = {"numba": "0.69", "llvmlite": "0.51"}
_LIBRARIES = {
    "scipy": ("scipy", "every tracker"),
    "matplotlib": ("matplotlib", "plots"),
    "tqdm": ("tqdm", "the commands"),
    "joblib": ("joblib", "compare"),
    "zmq": ("pyzmq", "ZeroMQ"),
}


class Finding(NamedTuple):
    """One check. It failed if there is a fix."""

    subject: str
    state: str
    fix: str = ""


def _says(python: str, code: str) -> str | None:
    """What another interpreter prints for ``code``, or None if it fails."""
    try:
        done = subprocess.run([python, "-c", code], capture_output=True, text=True, timeout=60, cwd=os.sep, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() if done.returncode == 0 else None


def _grc_python() -> str | None:
    """The interpreter that GNU Radio was installed for, from GRC's first line."""
    launcher = shutil.which("gnuradio-companion")
    if launcher is None:
        return None
    with open(launcher, "rb") as file:
        words = os.fsdecode(file.readline(500)).removeprefix("#!").split()
    return shutil.which(words[-1] if words and words[0].endswith("env") else words[0]) if words else None


def _install(*requirements: str) -> str:
    """The command that installs packages for this interpreter. A system's own Python refuses pip (PEP 668)."""
    if Path(sys.prefix, "conda-meta").is_dir():  # pip could replace the NumPy that conda's GNU Radio needs
        return shells.command("conda", "install", "-c", "conda-forge", *requirements)
    python, listed = shells.command(sys.executable), shells.command(*requirements)
    if sys.prefix != sys.base_prefix or not Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists():
        return shells.command(sys.executable, "-m", "pip", "install", *requirements)
    return (
        f"{python} -m venv --system-site-packages ~/beamtrack && ~/beamtrack/bin/pip install {listed}"
        "  # then run ~/beamtrack/bin/python -m gnuradio.beamtrack"
    )


def _library(module: str, subject: str, fix: str) -> Finding:
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # NumPy prints pages about a module built for another
            return Finding(subject, str(import_module(module).__version__))
    except Exception as error:  # a binary module for another NumPy raises all sorts
        return Finding(subject, f"cannot be imported: {str(error).strip().splitlines()[0]}", fix)


def _gnu_radio(grc_python: str | None, pin: str) -> Iterator[Finding]:
    # In another process, since with the wrong NumPy the import can crash.
    version = _says(sys.executable, "from gnuradio import gr; print(gr.version())")
    if version is None:
        fix = "for the blocks, install GNU Radio 3.10: " + "apt or dnf install gnuradio, or " * (
            sys.platform == "linux"
        )
        fix += "radioconda"
        if grc_python and _says(grc_python, "from gnuradio import gr") is not None:
            fix = f"for the blocks, install into `{grc_python} -m venv --system-site-packages FOLDER`{pin}"
        yield Finding("GNU Radio", "this interpreter cannot import it", fix)
        return
    is_old = _release(version) < (3, 10)
    yield Finding("GNU Radio", version, "install GNU Radio 3.10" if is_old else "")
    yield _block_path()
    if grc_python and _says(grc_python, "from gnuradio.beamtrack import Tracker") is None:
        launch = shells.command(sys.executable, shutil.which("gnuradio-companion") or "")
        yield Finding("GRC's Python", f"{grc_python} lacks this module, so start GRC as: {launch}")


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _users_folders(version: str) -> list[str]:
    """Where GRC keeps a user's own blocks. From 3.10.12 on that is the state folder, if there is one."""
    old = os.path.expanduser("~/.grc_gnuradio")
    if _release(version) < (3, 10, 12):
        return [old]
    state_home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return [os.environ.get("GR_STATE_PATH") or os.path.join(state_home, "gnuradio"), old]


def _numpy_of_gnu_radio(folder: str | None, grc_python: str | None) -> str | None:
    """The NumPy that GNU Radio was built for: the one that is installed beside it, or else its interpreter's."""
    beside = next(iter(metadata.distributions(name="numpy", path=[folder])), None) if folder else None
    if beside is not None:
        return beside.version
    return _says(grc_python, "import numpy; print(numpy.__version__)") if grc_python else None


def _restore_numpy(wanted: str) -> str:
    """The command that takes away a NumPy which hides GNU Radio's."""
    python = shells.command(sys.executable)
    if sys.prefix == sys.base_prefix and Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists():
        return f"{python} -m pip uninstall --break-system-packages numpy  # the system's {wanted} stays"
    return _install(f"numpy=={wanted}")


def _block_path() -> Finding:
    """Look where grc/core/Config.py does."""
    from gnuradio import gr

    settings = [gr.prefs().get_string("grc", key, "") for key in ("local_blocks_path", "global_blocks_path")]
    names = ("GRC_HIER_PATH", "GRC_BLOCKS_PATH", "GRC_HIER_PATH_POST", "GRC_BLOCKS_PATH_POST")
    variables = [os.environ.get(name, "") for name in (names if _release(gr.version()) >= (3, 10, 12) else names[:2])]
    if _release(gr.version()) >= (3, 10, 12):  # it looks in its own prefix, which no setting names any more
        prefixes = [gr.prefix(), *["/usr/local"] * (gr.prefix() == "/usr")]
        settings += [os.path.join(prefix, "share", "gnuradio", "grc", "blocks") for prefix in prefixes]
    paths = os.pathsep.join([*variables, *_users_folders(gr.version()), *settings])
    for folder in filter(None, paths.split(os.pathsep)):
        if any(Path(folder).rglob(_BLOCK_FILE)):
            return Finding("GRC blocks", f"in {folder}")
    # Beside the code in a wheel, at the top of a checkout, or in the prefix after a CMake install.
    places = [
        _PACKAGE / "grc",
        *(top / part for top in _PACKAGE.parents for part in ("grc", "share/gnuradio/grc/blocks")),
    ]
    own = next((place for place in places if (place / _BLOCK_FILE).is_file()), None)
    fix = shells.assignment("GRC_BLOCKS_PATH", str(own)) if own else "install gr-beamtrack again"
    return Finding("GRC blocks", "are not on GRC's path", fix)


def _untested(pin: list[str]) -> Iterator[Finding]:
    for module, first in UNTESTED.items():
        if _release(version := import_module(module).__version__) >= _release(first):
            fix = _install(*(f"{name}<{limit}" for name, limit in UNTESTED.items()), *pin)
            yield Finding(
                module, f"{version} is newer than any that the kernels were tested with", f"if they fail: {fix}"
            )


def _kernel_cache() -> Finding:
    from ..numerics import cache

    elsewhere = "set NUMBA_CACHE_DIR to a folder that you can write to"
    if cache.FOLDER is None:
        return Finding("kernel cache", "has no folder, so every start compiles", elsewhere)
    if damaged := cache.damaged_files():
        return Finding("kernel cache", f"has a damaged file: {damaged[0]}", "beamtrack precompile")
    if not any(cache.FOLDER.glob("*.done")) and shutil.disk_usage(cache.FOLDER).free < _CACHE_BYTES:
        return Finding("kernel cache", f"{cache.FOLDER} is on a full disk, so every start compiles", elsewhere)
    return Finding("kernel cache", str(cache.FOLDER))


def findings() -> Iterator[Finding]:
    """Run every check."""
    yield Finding("Python", f"{sys.version.split()[0]} at {sys.executable}")
    grc_python = _grc_python()
    folder = next((folder for folder in sys.path if Path(folder, "gnuradio", "gr").is_dir()), None)
    wanted = _numpy_of_gnu_radio(folder, grc_python)
    pin = [f"numpy=={wanted}"] if wanted and folder else []
    numpy = _library("numpy", "NumPy", _install(*pin or ["numpy"]))
    if wanted and folder and not numpy.fix and numpy.state.split(".")[0] != wanted.split(".")[0]:
        numpy = Finding("NumPy", f"is {numpy.state}, but GNU Radio was built for {wanted}", _restore_numpy(wanted))
    yield numpy
    if numpy.fix:  # all that follows would fail for this one cause
        return
    yield (numba := _library("numba", "Numba", _install("numba", *pin)))
    if not numba.fix:
        yield from _untested(pin)
        yield _kernel_cache()
    for module, (package, purpose) in _LIBRARIES.items():
        yield _library(module, package, f"for {purpose}: {_install(package, *pin)}")
    yield from _gnu_radio(grc_python, f" and keep NumPy at {wanted}" if wanted else "")


def run(arguments: Namespace) -> int:
    """Print the findings, and fail if any has a fix."""
    problems = 0
    for finding in findings():
        print(f"{'PROBLEM' if finding.fix else 'ok':8}{finding.subject:14}{finding.state}")
        if finding.fix:
            print(f"{'':8}{'fix:':14}{finding.fix}")
            problems += 1
    return int(problems > 0)
