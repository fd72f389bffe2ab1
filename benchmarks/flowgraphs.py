"""The blocks in flowgraphs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import beamtrack, blocks, gr

from .figures import Figure, in_turn, simulate
from .loopback import run_loopback

SLOTS = 20_000
CHANNELS, PERIOD, SAMPLES = 5, 10_000, 50_000_000
ROUND_TRIPS = 2000


def _tracker_block(slots: np.ndarray) -> Callable[[], Any]:
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(64, 5, seed=0)
    source = blocks.vector_source_c(slots.ravel(), True, 320)
    graph.connect(source, blocks.head(8 * 320, SLOTS), tracker, blocks.null_sink(8 * 64))
    graph.connect((tracker, 1), blocks.null_sink(64))
    return graph.run


def _streams(graph: Any, samples: np.ndarray) -> list[Any]:
    heads = [blocks.head(8, SAMPLES) for _ in range(CHANNELS)]
    for column, head in zip(samples.T, heads, strict=True):
        graph.connect(blocks.vector_source_c(column.copy(), True), head)
    return heads


def _fixed_weights(samples: np.ndarray) -> Callable[[], Any]:
    graph, add = gr.top_block(), blocks.add_cc()
    for port, stream in enumerate(_streams(graph, samples)):
        graph.connect(stream, blocks.multiply_const_cc(np.exp(1j * port)), (add, port))
    graph.connect(add, blocks.null_sink(8))
    return graph.run


def _tracked_weights(samples: np.ndarray) -> Callable[[], Any]:
    graph, beamformer = gr.top_block(), beamtrack.tracking_beamformer(CHANNELS, 0.5, period=PERIOD, seed=0)
    for port, stream in enumerate(_streams(graph, samples)):
        graph.connect(stream, (beamformer, port))
    graph.connect(beamformer, sink := blocks.null_sink(8))

    def run() -> None:
        graph.run()
        if sink.nitems_read(0) != SAMPLES:
            raise RuntimeError(f"{beamformer.name()} gave {sink.nitems_read(0)} of {SAMPLES} samples")

    return run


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

    samples = simulate(10, CHANNELS, PERIOD, gain_step=0, noise_power=1e-5)[0].reshape(-1, CHANNELS)
    seconds = in_turn({"fixed": partial(_fixed_weights, samples), "ours": partial(_tracked_weights, samples)}, 5)
    yield Figure("C++ multiply and add, 5 channels", SAMPLES / seconds["fixed"] / 1e6, "MS/s")
    yield Figure("framer, tracker and combiner, 5 channels", SAMPLES / seconds["ours"] / 1e6, "MS/s")
    yield Figure("framer, tracker and combiner / C++", seconds["fixed"] / seconds["ours"], "x", at_least=0.5)

    source = {"scenario": "radio", "num_slots": ROUND_TRIPS, "seed": 0}
    loop = partial(run_loopback, 64, 5, 1, source, {"pilot": np.ones(5), "aoa_deg": 90.0, "seed": 0})
    seconds = in_turn({"loop": lambda: loop}, 3)
    yield Figure("closed loop in lockstep, round trip", 1e6 * seconds["loop"] / ROUND_TRIPS, "us")
