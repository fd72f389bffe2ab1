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

from ..numerics.jit import CACHE_FOLDER, remove_stale_caches

_IN_CHILD = "BEAMTRACK_COMPILING"
_SMALLEST_RUNS = {
    "line": "Tracker(Array(2)).step([[1, 1]]); prepare_combining()",
    "shapes": "Tracker(Array.grid(2, 2)).step([[1, 1, 1, 1]])",
    "paper": "Tracker(Array(2), 'paper', [1], 1.0, 90.0, gain=1).step([[1, 1]])",
}
_IMPORTS = "from gnuradio.beamtrack import Array, Tracker; from gnuradio.beamtrack.streams.framing import *"
KINDS = tuple(_SMALLEST_RUNS)
_tried: set[str] = set()


def precompile(method: str, is_line: bool) -> None:
    """See that the kernels of such a tracker are in the cache. If that fails, this process compiles them."""
    kind = "paper" if method == "paper" else "line" if is_line else "shapes"
    if kind not in _tried and _IN_CHILD not in os.environ:
        _tried.add(kind)
        fill_cache(kind)


def fill_cache(kind: str) -> bool:
    """Compile one of `KINDS` unless that is done, and tell whether it is in the cache."""
    if CACHE_FOLDER is None:
        return False
    if not (mark := Path(CACHE_FOLDER, f"{kind}.done")).exists():
        logging.getLogger("beamtrack").warning("beamtrack: compiling the %s kernels, once; it can take a minute", kind)
        environment = os.environ | {_IN_CHILD: "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        words = [sys.executable or "", "-c", f"{_IMPORTS}; {_SMALLEST_RUNS[kind]}"]
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            subprocess.run(words, env=environment, cwd=CACHE_FOLDER, capture_output=True, check=True)
            mark.touch()
        remove_stale_caches()
    return mark.exists()
