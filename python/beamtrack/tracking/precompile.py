"""Filling an empty cache from another process.

A process that compiles links each kernel to the first build of those that it calls, while the cache holds a second
build that rounds differently. Loading from the cache every time lets one seed give one result from the first run on.
"""

import contextlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable

from ..numerics.jit import CACHE_FOLDER, is_cached

_IN_CHILD = "BEAMTRACK_COMPILING"
_SMALLEST_RUN = (
    "import sys; from gnuradio.beamtrack import Array, Tracker; "
    "Tracker(Array(2), sys.argv[1], [1], 1.0, 90.0, gain=1).step([[1, 1]])"
)
_tried: set[str] = set()


def precompile(method: str, advance: Callable[..., None]) -> None:
    """See that a method's ``advance`` is in the cache. If that fails, this process compiles it."""
    if method not in _tried and CACHE_FOLDER and not is_cached(advance) and _IN_CHILD not in os.environ:
        logging.getLogger("beamtrack").warning("beamtrack: compiling the %s method, once; it can take a minute", method)
        environment = os.environ | {_IN_CHILD: "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        words = [sys.executable or "", "-c", _SMALLEST_RUN, method]
        with contextlib.suppress(OSError):
            subprocess.run(words, env=environment, cwd=CACHE_FOLDER, capture_output=True, check=False)
    _tried.add(method)
