"""Play the trials on all cores, and print each figure with its standard error."""

import argparse
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from . import bench, blockage, books, cell, digital, field, measured, pair, several, steered, streams
from .mechanisms import MECHANISMS
from .trials import Scores, summarise

TRIALS = {
    each.name: each
    for module in (steered, books, blockage, pair, bench, digital, streams, several, field, cell, measured)
    for each in module.trials()
}
JOB_RUNS = 10


def _play(name: str, seeds: range) -> list[Scores]:
    return [TRIALS[name].play(seed) for seed in seeds]


def _with_constants(changes: list[str]) -> int:
    """Run again on a copy of the package with other constants, since they are compiled into the kernels."""
    package = Path(importlib.util.find_spec("gnuradio.beamtrack").origin).parent
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(package, Path(folder, "gnuradio", "beamtrack")))
        for name, value in (change.split("=") for change in changes):
            pattern = re.compile(rf"^(\w+, )*{name}(, \w+)* = .*", re.MULTILINE)
            (path,) = (path for path in (copy / "tracking").rglob("*.py") if pattern.search(path.read_text()))
            path.write_text(pattern.sub(rf"\g<0>\n{name} = {value}", path.read_text()))
        words = [getattr(sys, "_base_executable", sys.executable), "-m", __package__, *sys.argv[1:], "--as-it-is"]
        return subprocess.run(words, env=os.environ | {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder}).returncode


def _shown(figure: tuple[float, float], other: list[float] | None) -> str:
    """A star marks a difference of more than two standard errors."""
    text = f"{figure[0]:.3g}±{figure[1]:.1g}"
    if other is None:
        return text
    return f"{text} ({other[0]:.3g}){'*' * (abs(figure[0] - other[0]) > 2 * (figure[1] ** 2 + other[1] ** 2) ** 0.5)}"


def main() -> int:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="./run benchmark accuracy", description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a regular expression that picks trials by name")
    parser.add_argument("--seed", type=int, default=100_000, help="of the first run; tune on seeds under 10000")
    parser.add_argument("--times", type=float, default=1.0, help="a factor on the number of runs")
    parser.add_argument("--save", type=Path, help="write the figures as JSON")
    parser.add_argument("--against", type=Path, help="show such a file's figures in brackets")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a constant")
    parser.add_argument("--without", choices=MECHANISMS, help="switch one mechanism of the filter off")
    parser.add_argument("--as-it-is", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    changes = arguments.set + [f"{name}={value}" for name, value in MECHANISMS.get(arguments.without, {}).items()]
    if changes and not arguments.as_it_is:
        return _with_constants(changes)
    if not arguments.only:  # for a few trials, each compiles what it needs
        subprocess.run([sys.executable, "-m", "gnuradio.beamtrack", "precompile"], check=True)
    others, figures = json.loads(arguments.against.read_text()) if arguments.against else {}, {}
    with ProcessPoolExecutor() as pool:
        jobs = {}
        for name in filter(re.compile(arguments.only).search, TRIALS):
            seeds = range(arguments.seed, arguments.seed + max(round(arguments.times * TRIALS[name].runs), 2))
            step = min(JOB_RUNS, len(seeds) // 2)
            jobs[name] = [pool.submit(_play, name, seeds[k : k + step]) for k in range(0, len(seeds), step)]
        for name, own in jobs.items():
            figures[name] = summarise([scores for job in own for scores in job.result()])
            parts = (f"{key} {_shown(each, others.get(name, {}).get(key))}" for key, each in figures[name].items())
            print(f"{name}:", ", ".join(parts), flush=True)
    if arguments.save:
        arguments.save.write_text(json.dumps(figures))
    return 0


if __name__ == "__main__":
    sys.exit(main())
