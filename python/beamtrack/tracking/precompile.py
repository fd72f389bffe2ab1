"""Filling an empty cache from another process.

A process that compiles links each kernel to the first build of those that it calls, while the cache holds a second
build that rounds differently. Loading from the cache every time lets one seed give one result from the first run on.
"""

import logging
import os
import re
import subprocess
import sys

from ..numerics import cache
from ..numerics.jit import AS_PARTS, COMPILING

_SMALLEST_RUNS = {
    "line": "Tracker(Array(2)).step([[1, 1]])",
    "shapes": "Tracker(Array.grid(2, 2)).step([[1, 1, 1, 1]])",
    "pair": "Tracker(Array(2), transmit_array=Array(2)).step([[1, 1]])",
    "several": "from gnuradio.beamtrack.tracking.several.scene import prepare_scene; prepare_scene()",
    "streams": "from gnuradio.beamtrack.streams.stream_pipeline import prepare_streams; prepare_streams()",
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
_log = logging.getLogger("beamtrack")


def require(kind: str) -> None:
    """See that one of `KINDS` is in the cache. If that fails, this process compiles it."""
    if kind not in _tried and COMPILING not in os.environ:
        if not _tried:
            repair_cache()
        _tried.add(kind)
        fill_cache(kind)


def repair_cache() -> None:
    """Empty the cache if any of its files is damaged, so that the kernels are compiled anew."""
    if damaged := cache.damaged_files():
        _log.warning("beamtrack: the kernel cache is damaged (%s), and is emptied", damaged[0])
        cache.clear()


def fill_cache(kind: str) -> bool:
    """Compile one of `KINDS` unless that is done, and tell whether it is in the cache."""
    if cache.FOLDER is None or cache.read_record(kind):
        return cache.FOLDER is not None
    _log.warning("beamtrack: compiling the %s kernels, once; it can take a minute", kind)
    cache.remove_stale_folders()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    words = [sys.executable or "", "-c", _PROGRAM.format(_SMALLEST_RUNS[kind])]
    for build in (AS_PARTS, "whole"):
        try:
            subprocess.run(
                words, env=environment | {COMPILING: build}, cwd=cache.FOLDER, capture_output=True, check=True
            )
            cache.write_record(kind, build)
            return True
        except subprocess.CalledProcessError as error:
            causes = re.findall(r"^[\w.]+Error\b.*", error.stderr.decode(errors="replace"), re.MULTILINE)
            cause = causes[-1] if causes else f"exit status {error.returncode}"
        except OSError as error:
            cause = f"OSError: {error}"
        if cause.startswith(("OSError", "PermissionError")):  # another build would not help
            break
        _log.warning("beamtrack: building the %s kernels as %s failed: %s", kind, build, cause)
    _log.warning("beamtrack: running without the kernel cache in %s: %s", cache.FOLDER, cause)
    return False
