"""Long streams through the beamformers, the band monitor and the loops, with a signal that comes and goes."""

import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.drive import GpsdEmulator

from .figures import Figure, process_status
from .parts import add_cell, add_link, add_station

PERIODS = {"tracking_beamformer": 200_000, "multi_beamformer": 30_000, "beam_loop": 150_000}
PERIODS |= {"band_monitor": 15_000_000, "array_channel": 20_000, "ssb_framer": 2500}


def _graph(name: str, gpsd_port: int) -> tuple[Any, Any]:
    graph = gr.top_block()
    if name == "band_monitor":
        return graph, add_station(graph, gpsd_port, log_file=os.devnull)
    if name == "array_channel":
        return graph, add_link(graph)
    if name == "ssb_framer":
        return graph, add_cell(graph)
    if name == "beam_loop":
        block = beamtrack.beam_loop(16, 5, num_channels=1, options={"scenario": "slow", "seed": 0}, seed=0)
        graph.connect(block, sink := blocks.null_sink(8 * 16))
        return graph, sink
    other = {"start_deg": 130.0, "level_db": -3.0, "frequency_offset": -0.2, "on_slots": [(100, 300)]}
    scenario = beamtrack.Scenario.named("air", swing_slots=500, swing_deg=3, on_slots=[(0, 380)], others=[other])
    slots = iter(beamtrack.Simulator(beamtrack.Array(4), scenario, 1024, None, 500, 0).read, None)
    block = getattr(beamtrack, name)(4, 0.5, vector_input=True, seed=0)
    graph.connect(blocks.vector_source_c(np.ravel([slot.samples for slot in slots]), True, 4), block)
    graph.connect((block, 2 if name == "multi_beamformer" else 1), sink := blocks.null_sink(4))
    return graph, sink


def measure() -> Iterator[Figure]:
    """The last of five parts against the second."""
    receiver = GpsdEmulator(0, time.time())
    for name, count in PERIODS.items():
        (graph, sink), marks = _graph(name, receiver.port), []
        graph.start()
        for part in range(1, 6):
            while sink.nitems_read(0) < part * count // 5:
                time.sleep(0.02)
            marks.append((time.perf_counter(), process_status("VmRSS")))
        graph.stop()
        graph.wait()
        seconds, memory = np.transpose(marks)
        yield Figure(f"{name}: memory, last / second", memory[4] / memory[1], "x", at_most=1.03)
        yield Figure(f"{name}: time, last / second", np.diff(seconds)[3] / np.diff(seconds)[0], "x", at_most=1.5)
    receiver.stop()
