"""The blocks in flowgraphs."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import beamtrack, blocks, filter, gr
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator

from .figures import Figure, in_turn, simulate
from .loopback import run_loopback

SLOTS = 20_000
SAMPLES = 10_240_000
ROUND_TRIPS = 2000


def _tracker_block(slots: np.ndarray) -> Callable[[], Any]:
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(64, 5, seed=0)
    source = blocks.vector_source_c(slots.ravel(), True, 320)
    graph.connect(source, blocks.head(8 * 320, SLOTS), tracker, blocks.null_sink(8 * 64))
    graph.connect((tracker, 1), blocks.null_sink(64))
    return graph.run


def _streams(graph: Any, samples: np.ndarray) -> list[Any]:
    heads = [blocks.head(8, SAMPLES) for _ in samples.T]
    for column, head in zip(samples.T, heads, strict=True):
        graph.connect(blocks.vector_source_c(column.copy(), True), head)
    return heads


def _stock_blocks(samples: np.ndarray) -> Callable[[], Any]:
    """A channel filter for each stream, and fixed weights at the full rate."""
    graph, add, taps = gr.top_block(), blocks.add_cc(), filter.firdes.low_pass(1, 1e6, 6250, 6250)
    for port, stream in enumerate(_streams(graph, samples)):
        graph.connect(stream, blocks.multiply_const_cc(np.exp(1j * port)), (add, port))
        graph.connect(stream, filter.freq_xlating_fir_filter_ccf(40, taps, 1e5, 1e6), blocks.null_sink(8))
    graph.connect(add, blocks.null_sink(8))
    return graph.run


def _beamformer(samples: np.ndarray, **settings: Any) -> Callable[[], Any]:
    settings = {"sample_rate": 1e6, "seed": 0} | settings
    graph, beamformer = gr.top_block(), beamtrack.tracking_beamformer(samples.shape[1], 0.5, **settings)
    for port, stream in enumerate(_streams(graph, samples)):
        graph.connect(stream, (beamformer, port))
    graph.connect(beamformer, sink := blocks.null_sink(8))

    def run() -> None:
        graph.run()
        if sink.nitems_read(0) != SAMPLES:
            raise RuntimeError(f"{beamformer.name()} gave {sink.nitems_read(0)} of {SAMPLES} samples")

    return run


def _receivers() -> Iterator[Figure]:
    still = beamtrack.Scenario.named("air", swing_deg=0)
    samples = np.vstack(
        [slot.samples for slot in iter(beamtrack.Simulator(beamtrack.Array(4), still, 1024, None, 1000, 0).read, None)]
    )
    jobs = {
        "stock": partial(_stock_blocks, samples),
        "told": partial(_beamformer, samples, offset_hz=1e5, bandwidth_hz=12.5e3),
        "searching": partial(_beamformer, samples),
        "slower": partial(_beamformer, samples, period=10_240),
    }
    device = KrakenEmulator(bearing_deg=lambda time_s: 30.0, sample_rate=2_400_000, frame_len=1 << 20, seed=0)
    device.stop()
    frame = np.frombuffer(device.frame(0), np.complex64, offset=1024).reshape(5, -1).T
    jobs["kraken"] = partial(
        _beamformer, frame, shape="kraken:0.24m", frequency_hz=device.frequency_hz, sample_rate=2.4e6
    )
    seconds = in_turn(jobs, 15)
    yield Figure("stock filters and fixed weights, 4 channels", SAMPLES / seconds["stock"] / 1e6, "MS/s")
    for name, least in (("told", 0.8), ("searching", 0.5)):
        note = f"{SAMPLES / seconds[name] / 1e6:.1f} MS/s"
        yield Figure(
            f"tracking_beamformer, {name} / stock", seconds["stock"] / seconds[name], "x", note, at_least=least
        )
    yield Figure("time at ten times the period", seconds["slower"] / seconds["searching"], "x", at_most=1.2)
    yield Figure("the emulated KrakenSDR's frames / real time", SAMPLES / 2.4e6 / seconds["kraken"], "x")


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
    array = beamtrack.Array(64, num_channels=1)
    turns = beamtrack.close_loop(
        beamtrack.Simulator(array, "radio", num_slots=20_000, seed=0), beamtrack.Tracker(array, **tracker)
    )
    times_us = 1e6 * np.diff([time.perf_counter() for _ in turns])
    yield Figure(
        "a turn of close_loop: 99th percentile", np.percentile(times_us, 99), "us", f"median {np.median(times_us):.0f}"
    )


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
    yield from _receivers()
    yield from _loops()
