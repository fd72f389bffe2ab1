"""The blocks for a receiver's streams, on any signal."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import beamtrack, blocks, filter, gr
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
from gnuradio.beamtrack.nr.transmitter import CellSignal

from .figures import Figure, busy_channels, in_turn, rms

SAMPLES, TRUE_DEG = 10_240_000, 75.0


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


def _beamformer(samples: np.ndarray, angles: list[float], **settings: Any) -> Callable[[], Any]:
    settings = {"sample_rate": 1e6, "seed": 0} | settings
    graph, beamformer = gr.top_block(), beamtrack.tracking_beamformer(samples.shape[1], 0.5, **settings)
    for port, stream in enumerate(_streams(graph, samples)):
        graph.connect(stream, (beamformer, port))
    graph.connect(beamformer, sink := blocks.null_sink(8))
    graph.connect((beamformer, 1), angle_sink := blocks.vector_sink_f())

    def run() -> None:
        graph.run()
        angles[:] = angle_sink.data()
        if sink.nitems_read(0) != SAMPLES:
            raise RuntimeError(f"{beamformer.name()} gave {sink.nitems_read(0)} of {SAMPLES} samples")

    return run


def _beamformers() -> Iterator[Figure]:
    array, still = beamtrack.Array(4), beamtrack.Scenario.named("air", swing_deg=0)
    narrow = np.vstack(
        [slot.samples for slot in iter(beamtrack.Simulator(array, still, 1024, None, 1000, 0).read, None)]
    )
    white = np.random.default_rng(0).standard_normal((len(narrow), 10), np.float32).view(np.complex64)
    cases: dict[str, tuple[np.ndarray, dict[str, float], float]] = {
        "told a narrow signal": (narrow, {"offset_hz": 1e5, "bandwidth_hz": 12.5e3}, 0.8),
        "a narrow signal": (narrow, {}, 0.8),
        "a signal that fills the band": (white[:, :4] + white[:, 4:] * array.response(TRUE_DEG), {}, 0.5),
        "noise alone": (white[:, :4], {}, 0.5),
    }
    angles: dict[str, list[float]] = {name: [] for name in cases}
    jobs = {name: partial(_beamformer, samples, angles[name], **told) for name, (samples, told, _) in cases.items()}
    device = KrakenEmulator(bearing_deg=lambda time_s: 30.0, sample_rate=2_400_000, frame_len=1 << 20, seed=0)
    device.stop()
    frame = np.frombuffer(device.frame(0), np.complex64, offset=1024).reshape(5, -1).T
    kraken = {"shape": "kraken:0.24m", "frequency_hz": device.frequency_hz, "sample_rate": 2.4e6}
    jobs["kraken"] = partial(_beamformer, frame, [], **kraken)
    jobs["slower"] = partial(_beamformer, narrow, [], period=10_240)
    seconds = in_turn({"stock": partial(_stock_blocks, narrow), **jobs}, 9)
    yield Figure("stock filters and fixed weights, 4 channels", SAMPLES / seconds["stock"] / 1e6, "MS/s")
    for name, (*_, least) in cases.items():
        note = f"{SAMPLES / seconds[name] / 1e6:.1f} MS/s"
        note += f", RMSE {rms(np.array(angles[name][10:]) - TRUE_DEG):.3f} deg" * ("signal" in name)
        yield Figure(
            f"tracking_beamformer, {name} / stock", seconds["stock"] / seconds[name], "x", note, at_least=least
        )
    yield Figure("time at ten times the period", seconds["slower"] / seconds["a narrow signal"], "x")
    yield Figure("the emulated KrakenSDR's frames / real time", SAMPLES / 2.4e6 / seconds["kraken"], "x")


def _monitor() -> Iterator[Figure]:
    samples, offsets_hz, true_deg = busy_channels(16, 2_400_000)
    rows: list[dict[str, Any]] = []

    def job(channels_hz: list[float] | None) -> Callable[[], None]:
        graph, debug = gr.top_block(), blocks.message_debug()
        monitor = beamtrack.band_monitor(5, shape="circle:0.35", sample_rate=2.4e6, channels_hz=channels_hz, seed=0)
        for port, stream in enumerate(_streams(graph, samples)):
            graph.connect(stream, (monitor, port))
        for port in range(len(channels_hz or ())):
            graph.connect((monitor, port), blocks.null_sink(8))
        graph.msg_connect(monitor, "transmission", debug, "store")

        def run() -> None:
            graph.run()
            rows[:] = [pmt.to_python(debug.get_message(k)) for k in range(debug.num_messages())]

        return run

    for name, channels_hz in (("found", None), ("listed, with their outputs", offsets_hz.tolist())):
        seconds = in_turn({name: partial(job, channels_hz)}, 3)[name]
        errors = [row["aoa_deg"] - true_deg[np.abs(offsets_hz - row["frequency_hz"]).argmin()] for row in rows]
        note = f"{len(rows)} rows, RMSE {rms(errors):.2f} deg"
        yield Figure(f"band_monitor, 16 channels {name} / real time", SAMPLES / 2.4e6 / seconds, "x", note, at_least=1)


def _cell() -> Iterator[Figure]:
    cell, rng = CellSignal(500, 10e6), np.random.default_rng(0)
    sent, on_air = cell.samples(0, 1_000_000)
    samples = np.outer(sent * cell.fields(np.array([70.0]))[on_air, 0], beamtrack.Array(4).response(TRUE_DEG))
    samples = samples.astype(np.complex64) + 0.2 * rng.standard_normal((len(sent), 8), np.float32).view(np.complex64)
    graph, framer, angles = gr.top_block(), beamtrack.ssb_framer(4, 10e6), blocks.vector_sink_f()
    tracker = beamtrack.beam_tracker(4, framer.slot_len, seed=0)
    for port, column in enumerate(samples.T):
        graph.connect(blocks.vector_source_c(column.copy(), True), (framer, port))
    graph.connect(framer, tracker)
    for port, sink in enumerate([blocks.null_sink(32), blocks.null_sink(4), angles]):
        graph.connect((tracker, port), sink)
    graph.start()
    marks = []
    for pause_s in (2, 3):  # the first covers the search
        time.sleep(pause_s)
        marks.append((time.process_time(), len(angles.data())))
    graph.stop()
    graph.wait()
    used_s, bursts = np.diff(marks, axis=0)[0]
    note = f"RMSE {rms(np.array(angles.data()) - TRUE_DEG):.2f} deg"
    yield Figure("ssb_framer, 4 x 10 MS/s / real time on one core", 0.02 * bursts / used_s, "x", note, at_least=1)


def measure() -> Iterator[Figure]:
    """The beamformer against stock blocks, and the monitor against real time."""
    yield from _beamformers()
    yield from _monitor()
    yield from _cell()
