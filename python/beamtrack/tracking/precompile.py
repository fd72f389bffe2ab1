"""Filling an empty cache from another process.

A process that compiles links each kernel to the first build of those that it calls, while the cache holds a second
build that rounds differently. Loading from the cache every time lets one seed give one result from the first run on.
"""

import contextlib
import logging
import os
import subprocess
import sys
from pathlib import Path

from ..numerics.jit import AS_PARTS, CACHE_FOLDER, COMPILING, remove_stale_caches

_SMALLEST_RUNS = {
    "line": "Tracker(Array(2)).step([[1, 1]])",
    "shapes": "Tracker(Array.grid(2, 2)).step([[1, 1, 1, 1]])",
    "several": "from gnuradio.beamtrack.tracking.scene import prepare_scene; prepare_scene()",
    "streams": "from gnuradio.beamtrack.streams.stream_path import prepare_streams; prepare_streams()",
    "paper": "Tracker(Array(2), 'paper', [1], 1.0, 90.0, gain=1).step([[1, 1]])",
}
# Collecting Numba's garbage, and taking it apart at the end, would take a fifth of the time.
_PROGRAM = """import gc, os
gc.disable()
from gnuradio.beamtrack import Array, Tracker
{}
os._exit(0)"""
KINDS = tuple(_SMALLEST_RUNS)
_tried: set[str] = set()


def precompile(method: str, is_line: bool) -> None:
    """`require` the kernels of such a tracker."""
    require("paper" if method == "paper" else "line" if is_line else "shapes")


def require(kind: str) -> None:
    """See that one of `KINDS` is in the cache. If that fails, this process compiles it."""
    if kind not in _tried and COMPILING not in os.environ:
        _tried.add(kind)
        fill_cache(kind)


def fill_cache(kind: str) -> bool:
    """Compile one of `KINDS` unless that is done, and tell whether it is in the cache."""
    if CACHE_FOLDER is None:
        return False
    if not (mark := Path(CACHE_FOLDER, f"{kind}.done")).exists():
        logging.getLogger("beamtrack").warning("beamtrack: compiling the %s kernels, once; it can take a minute", kind)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        words = [sys.executable or "", "-c", _PROGRAM.format(_SMALLEST_RUNS[kind])]
        for way in (AS_PARTS, "whole"):
            with contextlib.suppress(OSError, subprocess.CalledProcessError):
                subprocess.run(
                    words, env=environment | {COMPILING: way}, cwd=CACHE_FOLDER, capture_output=True, check=True
                )
                mark.touch()
                break
        remove_stale_caches()
    return mark.exists()
