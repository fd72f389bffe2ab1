"""200 times: build every kind of loop and stream block with its sockets, start, restart, and stop."""

import ctypes
import faulthandler
import gc
import os
import threading
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.drive import GpsdEmulator

from .figures import Figure, process_status, simulate
from .parts import add_cell, add_link, add_station

CYCLES, WARM_UP, HANG_S = 200, 10, 30
M_MMAP_THRESHOLD = -3
ANY_PORT = "tcp://127.0.0.1:*"
STREAMS = simulate(8, 4, 1024, fm_width=0.01, frequency_offset=0.1)[0].ravel()


def _cycle(number: int) -> float:
    """Return how long stopping took. Every other loop goes through a server on loopback."""
    done, server = threading.Event(), None
    if number % 2:
        array = beamtrack.ArrayServer(beamtrack.Simulator(beamtrack.Array(16, num_channels=2), "radio"), 16, ANY_PORT)
        (server := threading.Thread(target=array.serve, args=(done,))).start()
        source = beamtrack.remote_array_source(16, 5, num_channels=2, address=array.address)
    else:
        source = beamtrack.moving_ue_source(16, num_channels=2, scenario="radio", seed=number)
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(16, 5, num_channels=2, seed=number)
    graph.connect(source, tracker, blocks.null_sink(8 * 16))
    graph.msg_connect(tracker, "beam", source, "beam")
    graph.msg_connect(tracker, "beam", beamtrack.zmq_beam_sink(ANY_PORT), "beam")
    graph.connect(beamtrack.beam_loop(16, 5, num_channels=1, slot_rate_hz=500, seed=number), blocks.null_sink(8 * 16))
    kind = beamtrack.multi_beamformer if number % 3 else beamtrack.tracking_beamformer
    beamformer, sink = kind(4, 0.5, vector_input=True, seed=number), blocks.null_sink(8)
    graph.connect(blocks.vector_source_c(STREAMS, True, 4), blocks.throttle(32, 1e6), beamformer, sink)
    receiver = GpsdEmulator(0, time.time())
    sinks = add_link(graph), add_station(graph, receiver.port, 50_000), add_cell(graph)
    graph.start()
    while tracker.nitems_written(0) < number % 25:  # from a stop at once to one in full run
        tracker.set_aoa_step_deg(1 + number % 3)
        if server is None:
            source.set_noise_power(0.1 + number % 2)
        time.sleep(0.001)
    if number % 4 < 2:
        graph.lock()
        graph.unlock()
    else:
        graph.stop()
        graph.wait()
        graph.start()
    before = tracker.engine.latest.beam.id, beamformer._tracker.engine.latest.beam.id
    while tracker.engine.latest.beam.id <= before[0] or beamformer._tracker.engine.latest.beam.id <= before[1]:
        time.sleep(0.001)
    for each, count in [(each, each.nitems_read(0)) for each in sinks]:
        while each.nitems_read(0) == count:
            time.sleep(0.001)
    start = time.perf_counter()
    graph.stop()
    graph.wait()
    stopping_s = time.perf_counter() - start
    done.set()
    receiver.stop()
    if server:
        server.join()
    return stopping_s


def _held() -> np.ndarray:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return np.array([process_status("Threads"), len(os.listdir("/proc/self/fd")), process_status("VmRSS")])


def measure() -> Iterator[Figure]:
    """A hang ends the process with every thread's traceback."""
    # Left to itself, glibc keeps some tens of freed megabytes for each of its arenas, which would look like a leak.
    ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 1 << 17)
    stopping_s = []
    for number in range(WARM_UP + CYCLES):
        if number == WARM_UP:
            before = _held()
        faulthandler.dump_traceback_later(HANG_S * (1 if number else 10), exit=True)  # the first may compile
        stopping_s.append(_cycle(number))
    after = _held()
    faulthandler.cancel_dump_traceback_later()
    yield Figure("longest stop", max(stopping_s), "s")
    yield Figure("threads left over", after[0] - before[0], at_most=0)
    yield Figure("sockets and files left over", after[1] - before[1], at_most=0)
    yield Figure("memory after / before", after[2] / before[2], "x", at_most=1.05)
