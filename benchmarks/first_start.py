"""A line's first tracker with an empty cache, against the same in the release 94c7b43."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .figures import Figure

ROOT, RELEASE = Path(__file__).parents[1], "94c7b43"
FIRST_TRACKER = "from gnuradio.beamtrack import Array, Tracker; Tracker(Array(2)).step([[1, 1]])"


def _seconds(folder: Path) -> float:
    """On the system's Python, which finds the package only under ``folder``."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(folder)}
    start = time.perf_counter()
    subprocess.run(
        [vars(sys)["_base_executable"], "-c", FIRST_TRACKER], env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - start


def measure() -> Iterator[Figure]:
    """This needs the git history, and takes the committed tree."""
    seconds = {}
    for commit in ("HEAD", RELEASE):
        archive = subprocess.check_output(["git", "archive", "--prefix=gnuradio/", f"{commit}:python"], cwd=ROOT)
        with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tree:
            tree.extractall(folder)
            seconds[commit] = _seconds(Path(folder))
    note = f"{seconds['HEAD']:.0f} s against {seconds[RELEASE]:.0f} s"
    yield Figure("first start / the release's", seconds["HEAD"] / seconds[RELEASE], "x", note, at_most=1.2)
