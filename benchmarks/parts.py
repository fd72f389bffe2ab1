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
