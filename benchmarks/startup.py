"""`beamtrack track` on a short recording with a warm cache, against importing NumPy and Numba."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .figures import Figure, in_turn

COMMAND = [sys.executable, "-m", "gnuradio.beamtrack"]


def measure() -> Iterator[Figure]:
    """Whole processes, from start to exit."""
    with tempfile.TemporaryDirectory() as folder:

        def job(*words: str) -> Callable[[], Callable[[], Any]]:
            return lambda: partial(subprocess.run, words, cwd=folder, check=True, capture_output=True)

        job(*COMMAND, "simulate", "--output", "short", "--num-slots", "1000")()()
        seconds = in_turn(
            {
                "import numpy, numba": job(sys.executable, "-c", "import numpy, numba"),
                "track": job(*COMMAND, "track", "short", "--csv", "out.csv"),
                "--help": job(*COMMAND, "--help"),
            }
        )
    yield from (Figure(name, value, "s") for name, value in seconds.items())
    yield Figure("track / import", seconds["track"] / seconds["import numpy, numba"], "x")
