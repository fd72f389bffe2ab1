"""200 times: build the closed loop with its sockets, start it, call setters from this thread, and stop it."""

import faulthandler
import gc
import os
import threading
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import beamtrack, blocks, gr

from .figures import Figure, process_status

CYCLES, WARM_UP, HANG_S = 200, 10, 30
ANY_PORT = "tcp://127.0.0.1:*"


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
    graph.start()
    while tracker.nitems_written(0) < number % 25:  # from a stop at once to one in full run
        tracker.set_aoa_step_deg(1 + number % 3)
        if server is None:
            source.set_noise_power(0.1 + number % 2)
        time.sleep(0.001)
    start = time.perf_counter()
    graph.stop()
    graph.wait()
    stopping_s = time.perf_counter() - start
    done.set()
    if server:
        server.join()
    return stopping_s


def _held() -> np.ndarray:
    gc.collect()
    return np.array([process_status("Threads"), len(os.listdir("/proc/self/fd")), process_status("VmRSS")])


def measure() -> Iterator[Figure]:
    """A hang ends the process with every thread's traceback."""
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
