"""The blocks in flowgraphs."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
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


class _Relay(gr.sync_block):
    """A source that gives an item for each message, or a sink that sends a message for each item."""

    def __init__(self, is_source: bool) -> None:
        gr.sync_block.__init__(self, "relay", *((None, [np.float32]) if is_source else ([np.float32], None)))
        self._port, self._owed, self._left = pmt.intern("turn"), 1, ROUND_TRIPS
        self.message_port_register_in(self._port) if is_source else self.message_port_register_out(self._port)
        if is_source:
            self.set_msg_handler(self._port, self._on_turn)

    def _on_turn(self, message: Any) -> None:
        self._owed = 1

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if input_items:
            self.message_port_pub(self._port, pmt.PMT_T)
            return 1
        count, self._owed, self._left = self._owed, 0, self._left - self._owed
        return count if self._left else -1


def _bare_loop() -> Callable[[], Any]:
    graph, relays = gr.top_block(), (_Relay(True), _Relay(False))
    graph.connect(*relays)
    graph.msg_connect(relays[1], "turn", relays[0], "turn")
    return lambda: (graph.run(), relays)


def _loops() -> Iterator[Figure]:
    source = {"scenario": "radio", "num_slots": ROUND_TRIPS, "seed": 0}
    tracker: dict[str, Any] = {"pilot": np.ones(5), "aoa_deg": 90.0, "seed": 0}

    def in_one_block() -> Callable[[], Any]:
        graph = gr.top_block()
        graph.connect(beamtrack.beam_loop(64, 5, num_channels=1, options=source, **tracker), blocks.null_sink(8 * 64))
        return graph.run

    jobs = {"messages": lambda: partial(run_loopback, 64, 5, 1, source, tracker), "block": in_one_block}
    seconds = in_turn(jobs | {"two Python blocks that do nothing": _bare_loop}, 3)
    yield from (
        Figure(f"a turn of the loop, through {name}", 1e6 * each / ROUND_TRIPS, "us") for name, each in seconds.items()
    )
    yield Figure("beam_loop / messages", seconds["messages"] / seconds["block"], "x")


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
    yield Figure("turns a second, shadows / one path", seconds["one path"] / seconds["shadows"], "x")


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
    yield Figure("beam_tracker / run", seconds["run"] / seconds["block"], "x")
    yield from _loops()
    yield from _paths()
