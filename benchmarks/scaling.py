"""How time and memory grow at ten times one size."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, close_loop, locate
from gnuradio.beamtrack.streams.monitor.channels import BandMonitor
from gnuradio.beamtrack.streams.setup import load_setup
from gnuradio.beamtrack.streams.supervisor import Supervisor
from gnuradio.beamtrack.throttled_log import ThrottledLog

from .figures import Figure, busy_channels, in_turn, paper_settings, simulate

BASE = {"particles": 1000, "elements": 64, "snapshots": 5, "slots": 200}
# Ten times, and a fifth more for the scatter of timing and for data that outgrow a cache.
LINEAR = 12


def _job(method: str, particles: int, elements: int, snapshots: int, slots: int) -> Callable[[], Callable[[], Any]]:
    samples = simulate(slots, elements, snapshots, gain_step=0, step_deg=0.1)[0]
    paper = paper_settings(elements, snapshots)
    told = {"paper": paper, "default": {}, "default with a pilot": {"pilot": paper["pilot"]}}[method]
    return lambda: partial(Tracker(Array(elements), num_particles=particles, seed=0, **told).run, samples)


def _long_slots(times: int) -> Callable[[], Any]:
    slots = simulate(2, 102 * times, 4096, gain_step=0)[0]
    return lambda: Tracker(Array(102 * times), seed=0).run(slots)


def _paths(times: int) -> Callable[[], Any]:
    array = Array(32, num_channels=1)
    scenario = Scenario.named("shadows", reflections=[{"offset_deg": (-60, 60)}] * 2 * times)
    return lambda: sum(1 for _ in close_loop(Simulator(array, scenario, num_slots=500, seed=0), Tracker(array, seed=0)))


def _steered(near: int, far: int | None = None, entries: int | None = None) -> Callable[[], Any]:
    array, own = Array(near, num_channels=1), far and Array(far, num_channels=1)
    book = entries and np.array([array.steer(each).weights for each in np.linspace(30, 150, entries)])
    scenario = Scenario.named("pair" if far else "shadows")

    def loop() -> int:
        radio = Simulator(array, scenario, num_slots=400, seed=0, transmit_array=own)
        return sum(1 for _ in close_loop(radio, Tracker(array, transmit_array=own, codebook=book, seed=0)))

    return loop


def _monitored(channels: int, length: int) -> Callable[[], Any]:
    streams = list(np.ascontiguousarray(busy_channels(channels, length)[0].T))
    log = ThrottledLog(lambda text: None)
    return lambda: BandMonitor(Supervisor(log, load_setup(5, shape="circle:0.35", seed=0)), 2.4e6).push(streams)


def _bearings(times: int) -> Callable[[], Any]:
    angles = np.linspace(0, 3, 50 * times)
    found_deg = np.degrees(angles) + np.random.default_rng(0).normal(180, 5, len(angles))
    return partial(locate, 1e3 * np.column_stack([np.sin(angles), np.cos(angles)]), found_deg)


JOBS: dict[str, Callable[[int], Callable[[], Any]]] = {
    "elements, to 1020 with 4096 snapshots": _long_slots,
    "paths": _paths,
    "receiver's elements, of two ends": lambda times: _steered(16 * times, 16),
    "transmitter's elements": lambda times: _steered(16, 16 * times),
    "book's entries": lambda times: _steered(32, entries=64 * times),
    "busy channels": lambda times: _monitored(2 * times, 1_200_000),
    "monitored samples": lambda times: _monitored(2, 500_000 * times),
    "bearings": _bearings,
}


def _peak_bytes(job: Callable[[], Any]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> Iterator[Figure]:
    """One ratio for each method and size, and then those of the other jobs."""
    for method in ("paper", "default", "default with a pilot"):
        jobs = {size: _job(method, **BASE | {size: 10 * BASE[size]}) for size in BASE}
        seconds = in_turn({"base": _job(method, **BASE), **jobs}, 11)
        for size in BASE:
            yield Figure(f"{method}, ten times the {size}", seconds[size] / seconds["base"], "x", at_most=LINEAR)
    for name, make in JOBS.items():
        small, large = make(1), make(10)
        seconds = in_turn({1: lambda job=small: job, 10: lambda job=large: job}, 3)
        yield Figure(f"ten times the {name}", seconds[10] / seconds[1], "x", f"{seconds[10]:.2f} s", at_most=LINEAR)
        yield Figure("  and its memory", _peak_bytes(large) / _peak_bytes(small), "x", at_most=LINEAR)
