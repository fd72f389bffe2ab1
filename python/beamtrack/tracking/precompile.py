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
    "paper": "Tracker(Array(2), 'paper', [1], 1.0, 90.0, gain=1).step([[1, 1]])",
    "line": "Tracker(Array(2)).step([[1, 1]])",
    "shapes": "Tracker(Array.grid(2, 2)).step([[1, 1, 1, 1]])",
}
_tried: set[str] = set()


def precompile(method: str, is_line: bool) -> None:
    """See that the kernels of such a tracker are in the cache. If that fails, this process compiles them."""
    kind = "paper" if method == "paper" else "line" if is_line else "shapes"
    if kind not in _tried and CACHE_FOLDER and _IN_CHILD not in os.environ:
        _tried.add(kind)
        if not (mark := Path(CACHE_FOLDER, f"{kind}.done")).exists():
            logging.getLogger("beamtrack").warning("beamtrack: compiling the %s kernels, once; up to a minute", kind)
            paths = os.pathsep.join(map(os.path.abspath, sys.path))
            words = [
                sys.executable or "",
                "-c",
                f"from gnuradio.beamtrack import Array, Tracker; {_SMALLEST_RUNS[kind]}",
            ]
            environment = os.environ | {_IN_CHILD: "1", "PYTHONPATH": paths}
            with contextlib.suppress(OSError, subprocess.CalledProcessError):
                subprocess.run(words, env=environment, cwd=CACHE_FOLDER, capture_output=True, check=True)
                mark.touch()
            remove_stale_caches()
