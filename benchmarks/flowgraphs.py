"""The blocks in flowgraphs."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import beamtrack, blocks, gr

from .figures import Figure, in_turn, simulate
from .loopback import run_loopback

SLOTS = 20_000
ROUND_TRIPS = 2000


def _tracker_block(slots: np.ndarray) -> Callable[[], Any]:
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(64, 5, seed=0)
    source = blocks.vector_source_c(slots.ravel(), True, 320)
    graph.connect(source, blocks.head(8 * 320, SLOTS), tracker, blocks.null_sink(8 * 64))
    graph.connect((tracker, 1), blocks.null_sink(64))
    return graph.run


def _loops() -> Iterator[Figure]:
    source = {"scenario": "radio", "num_slots": ROUND_TRIPS, "seed": 0}
    tracker: dict[str, Any] = {"pilot": np.ones(5), "aoa_deg": 90.0, "seed": 0}

    def in_one_block() -> Callable[[], Any]:
        graph = gr.top_block()
        graph.connect(beamtrack.beam_loop(64, 5, num_channels=1, options=source, **tracker), blocks.null_sink(8 * 64))
        return graph.run

    seconds = in_turn({"messages": lambda: partial(run_loopback, 64, 5, 1, source, tracker), "block": in_one_block}, 3)
    yield from (
        Figure(f"a turn of the loop, through {name}", 1e6 * each / ROUND_TRIPS, "us") for name, each in seconds.items()
    )
    yield Figure("beam_loop / messages", seconds["messages"] / seconds["block"], "x", at_least=8)


def _paths() -> Iterator[Figure]:
    array, shadows = beamtrack.Array(32, num_channels=1), beamtrack.Scenario.named("shadows")
    scenarios = {"shadows": shadows, "one path": beamtrack.Scenario.named("shadows", reflections=(), blockages=())}
    turns_us: dict[str, list[np.ndarray]] = {name: [] for name in scenarios}

    def job(name: str) -> Callable[[], None]:
        radio = beamtrack.Simulator(array, scenarios[name], num_slots=ROUND_TRIPS, seed=len(turns_us[name]))
        turns = beamtrack.close_loop(radio, beamtrack.Tracker(array, pilot=radio.pilot, aoa_deg=90.0, seed=0))
        return lambda: turns_us[name].append(1e6 * np.diff([time.perf_counter() for _ in turns]))

    seconds = in_turn({name: partial(job, name) for name in scenarios})
    for name, each in turns_us.items():
        note = f"median {np.median(each[1:]):.0f}"
        yield Figure(f"a turn of close_loop, {name}: 99th percentile", np.percentile(each[1:], 99), "us", note)
    yield Figure("turns a second, shadows / one path", seconds["one path"] / seconds["shadows"], "x", at_least=0.65)


def measure() -> Iterator[Figure]:
    """Each block against what it must keep up with, then the closed loop."""
    slots = simulate(1000, gain_step=0, step_deg=0.1)[0]
    tiled = np.tile(slots, (SLOTS // len(slots), 1, 1))
    seconds = in_turn(
        {
            "block": partial(_tracker_block, slots),
            "run": lambda: partial(beamtrack.Tracker(beamtrack.Array(64), seed=0).run, tiled),
        }
    )
    yield Figure("beam_tracker", 1e6 * seconds["block"] / SLOTS, "us")
    yield Figure("beam_tracker / run", seconds["run"] / seconds["block"], "x", at_least=0.7)
    yield from _loops()
    yield from _paths()
