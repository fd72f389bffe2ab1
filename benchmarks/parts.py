"""Endless parts of flowgraphs, for the soak and the restart cycles. Each returns the block that counts its progress."""

import functools
from typing import Any

import numpy as np
from gnuradio import beamtrack, blocks

from .figures import busy_channels


@functools.cache
def _band() -> np.ndarray:
    samples = busy_channels(2, 1_500_000)[0]
    samples[500_000:] = np.random.default_rng(1).standard_normal((1_000_000, 10), np.float32).view(np.complex64)
    return samples


def add_station(graph: Any, gpsd_port: int, length: int | None = None, log_file: str | None = None) -> Any:
    """A band monitor on keyed stations, with a pose source and a bearing server."""
    monitor = beamtrack.band_monitor(
        5, shape="circle:0.35", sample_rate=240e3, channels_hz=[-6.5e3], vector_input=True, log_file=log_file, seed=0
    )
    graph.connect(blocks.vector_source_c(_band()[:length].ravel(), True, 5), monitor, sink := blocks.null_sink(8))
    graph.msg_connect(beamtrack.pose_source(f"127.0.0.1:{gpsd_port}"), "pose", monitor, "pose")
    graph.msg_connect(monitor, "beam", beamtrack.bearing_server("127.0.0.1:*"), "beam")
    return sink


def add_link(graph: Any) -> Any:
    """An analog array in `shadows`, behind a scheduler."""
    channel = beamtrack.array_channel(
        16, 64, num_channels=1, scenario="shadows", tag_beam_id=False, wait_s=0.01, seed=0
    )
    scheduler, tracker = beamtrack.beam_scheduler(1, 64), beamtrack.beam_tracker(16, 16, num_channels=1, seed=0)
    chain = channel, scheduler, beamtrack.slot_framer(1, 16, period=64), tracker
    graph.connect(blocks.vector_source_c([0.25] * 64, True), *chain, sink := blocks.null_sink(8 * 16))
    graph.msg_connect(tracker, "beam", scheduler, "beam")
    graph.msg_connect(scheduler, "beam", channel, "beam")
    return sink


def add_cell(graph: Any) -> Any:
    """An analog array on a 5G cell, whose beams also become GPIO commands."""
    cell = {"sample_rate": 3.84e6, "subcarrier_spacing_hz": 15e3, "period_s": 0.005, "num_ssbs": 4}
    array = beamtrack.Array(4, num_channels=1)
    book = np.array([array.steer(each).weights for each in np.linspace(40, 140, 8)])
    channel = beamtrack.array_channel(4, 19_200, tag_beam_id=False, wait_s=0.01, seed=0, cell=cell)
    scheduler = beamtrack.beam_scheduler(1, 19_200)
    tracker = beamtrack.beam_tracker(4, 271, num_channels=1, codebook=book, seed=0)
    chain = channel, scheduler, beamtrack.ssb_framer(1, 3.84e6, 15e3), tracker
    graph.connect(blocks.null_source(8), *chain, sink := blocks.null_sink(8 * 4))
    graph.msg_connect(tracker, "beam", scheduler, "beam")
    graph.msg_connect(scheduler, "beam", channel, "beam")
    graph.msg_connect(scheduler, "beam", beamtrack.gpio_beam_control(), "beam")
    return sink
