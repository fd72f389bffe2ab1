"""64 elements, 5 snapshots and 1000 particles, on the same runs of the paper's scenario."""

import contextlib
import io
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Tracker
from gnuradio.beamtrack.tracking.engine import Engine
from gnuradio.beamtrack.tracking.settings import Settings

from . import peers
from .figures import Figure, in_turn, paper_settings, simulate

RUNS, SLOTS, MUSIC_RUNS = 40, 100, 2
DEFAULTS: dict[str, dict[str, Any]] = {"told nothing": {}, "with a pilot": {"pilot": peers.PILOT}}
NUMPY, PARTICLES, PAPER_RUN = "the paper's filter in NumPy", "the paper's filter in `particles`", "run, paper method"
ALL_PARTICLES = "run, default method, never sparing particles"
Method = Callable[[int], Callable[[np.ndarray], Any]]  # from a seed to what turns one run's slots into angles


def _running(settings: dict[str, Any], seed: int) -> Callable[[np.ndarray], Any]:
    tracker = Tracker(Array(64), seed=seed, **settings)
    return lambda slots: tracker.run(slots).aoa_deg


def _stepping(settings: dict[str, Any], seed: int) -> Callable[[np.ndarray], Any]:
    tracker = Tracker(Array(64), seed=seed, **settings)
    return lambda slots: [tracker.step(slot).aoa_deg for slot in slots]


def _with_all_particles(seed: int) -> Callable[[np.ndarray], Any]:
    engine = Engine(Settings(Array(64), seed=seed, spares_particles=False))
    return lambda slots: engine.run(slots, np.ones(len(slots))).aoa_deg


def _compare(methods: dict[str, Method], runs: int, rounds: int) -> tuple[dict[str, float], list[Figure]]:
    slots, true_deg = zip(*(simulate(SLOTS, seed=700_000 + seed) for seed in range(runs)), strict=True)
    found: dict[str, list[Any]] = {name: [None] * runs for name in methods}

    def prepare(name: str, run: int) -> Callable[[], None]:
        follow = methods[name](run)
        return lambda: found[name].__setitem__(run, follow(slots[run]))

    # The methods take turns on every run, since a shared machine changes its speed within seconds.
    each = in_turn({(name, run): partial(prepare, name, run) for run in range(runs) for name in methods}, rounds)
    seconds = {name: sum(each[name, run] for run in range(runs)) for name in methods}
    figures = []
    for name in methods:
        error = np.abs(np.array(found[name]) - true_deg)
        accuracy = f"RMSE {np.sqrt(np.mean(error**2)):.2f} deg, median error {np.median(error):.2f} deg"
        figures.append(Figure(name, 1e6 * seconds[name] / (runs * SLOTS), "us", accuracy))
    return seconds, figures


def _step_latency() -> Iterator[Figure]:
    tracker, times = Tracker(Array(64), seed=0), []
    for slot in simulate(20_000, gain_step=0)[0]:
        start = time.perf_counter()
        tracker.step(slot)
        times.append(1e6 * (time.perf_counter() - start))
    yield Figure("one step, default method: median", float(np.median(times)), "us")
    yield Figure("one step, default method: 99th percentile", float(np.percentile(times, 99)), "us")


def measure() -> Iterator[Figure]:
    """Time per slot with accuracy, then the ratios."""
    methods: dict[str, Method] = {
        NUMPY: lambda seed: partial(peers.numpy_filter, seed=seed),
        PARTICLES: lambda seed: partial(peers.particles_filter, seed=seed),
        PAPER_RUN: partial(_running, paper_settings()),
    }
    for told, settings in DEFAULTS.items():
        methods[f"run, default method, {told}"] = partial(_running, settings)
        methods[f"step, default method, {told}"] = partial(_stepping, settings)
    methods[ALL_PARTICLES] = _with_all_particles
    seconds, figures = _compare(methods, RUNS, 7)
    yield from figures
    with contextlib.redirect_stdout(io.StringIO()):  # pyArgus prints a warning for each slot shorter than the array
        music: dict[str, Method] = {f"pyArgus's MUSIC, first {MUSIC_RUNS} runs": lambda seed: peers.pyargus_music}
        _, figures = _compare(music, MUSIC_RUNS, 1)
    yield from figures
    yield from _step_latency()
    yield Figure(f"{PAPER_RUN} / NumPy", seconds[NUMPY] / seconds[PAPER_RUN], "x")
    yield Figure(f"{PAPER_RUN} / `particles`", seconds[PARTICLES] / seconds[PAPER_RUN], "x", at_least=26)
    ours = seconds["run, default method, told nothing"]
    yield Figure("run, default method / `particles`", seconds[PARTICLES] / ours, "x", at_least=12)
    yield Figure(f"{ALL_PARTICLES} / `particles`", seconds[PARTICLES] / seconds[ALL_PARTICLES], "x")
    for name in list(methods)[3:-1]:
        yield Figure(f"{name} / NumPy", seconds[NUMPY] / seconds[name], "x")
