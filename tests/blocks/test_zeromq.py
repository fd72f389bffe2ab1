import json
import sys

import numpy as np
import pmt
import pytest
import zmq
from flowgraphs import Button, closed_loop, run, running
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.simulation.runs import record_loop
from support import COMMAND, PILOT, ROOT, server_process, steering, wait_for

ANY_PORT = "tcp://127.0.0.1:*"
SERVE = [*COMMAND, "serve", "--scenario", "radio", "--num-channels", 2, "--seed", 5]


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def subscriber():
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.rcvtimeo, socket.linger = 20_000, 0
        socket.subscribe(b"")
        yield socket


def test_a_plain_subscriber_can_steer_and_a_restart_works(subscriber):
    simulated = beamtrack.moving_ue_source(
        16, start_deg=55, step_deg=0, gain_step=0, noise_power=0.02, slot_rate_hz=200, seed=0
    )
    tracker, sink = beamtrack.beam_tracker(16, 5, seed=0), beamtrack.zmq_beam_sink("*")
    graph, _ = closed_loop(simulated, tracker, 16)
    graph.msg_connect(tracker, "beam", sink, "beam")
    assert sink.address().startswith("tcp://127.0.0.1:")
    subscriber.connect(sink.address())
    with running(graph):
        beam = next(beam for beam in map(strict, iter(subscriber.recv, None)) if beam["locked"])
    assert set(beam) == {
        "version",
        *[
            "id",
            "aoa_deg",
            "aoa_std_deg",
            "steer_deg",
            "snr_db",
            "locked",
            "fit",
            "num_active",
            "weights",
            "mask",
            "phases_deg",
            "probing",
            "paths",
        ],
    }
    assert beam["aoa_deg"] == pytest.approx(55, abs=1)
    assert (
        abs(np.sum(steering(beam["aoa_deg"], 16) * np.exp(1j * np.radians(beam["phases_deg"])) * beam["mask"]))
        > 0.9 * 16
    )

    beamtrack.zmq_beam_sink(sink.address()).stop()  # the port is free
    last_id = tracker.engine.latest.beam.id
    with running(graph):
        wait_for(lambda: strict(subscriber.recv())["id"] > last_id)


def test_a_port_in_use_is_a_clear_error():
    first = beamtrack.zmq_beam_sink(ANY_PORT)
    with pytest.raises(OSError, match=f"cannot bind to {first.address()}: Address already in use"):
        beamtrack.zmq_beam_sink(first.address())
    first.stop()


def test_nan_becomes_null_and_junk_is_dropped(subscriber):
    graph, sink = gr.top_block(), beamtrack.zmq_beam_sink(ANY_PORT)
    button = Button(graph, sink, "beam")
    subscriber.connect(sink.address())
    with running(graph):
        for _ in range(400):  # a new subscriber misses what is sent before it has joined
            button.press(pmt.intern("junk"))
            button.press(pmt.to_pmt({"id": 1, "snr_db": float("nan")}))
            if subscriber.poll(50):
                break
        assert strict(subscriber.recv()) == {"version": 1, "id": 1, "snr_db": None}


def test_two_processes_track_exactly_as_one():
    array = beamtrack.Array(64, num_channels=2)
    simulator = beamtrack.Simulator(array, "radio", num_slots=100, seed=5)
    local = record_loop(array, simulator, beamtrack.Tracker(array, pilot=PILOT, aoa_deg=90, seed=1))
    with server_process(*SERVE, "--address", ANY_PORT) as (address, _):
        remote = beamtrack.remote_array_source(64, 5, num_channels=2, address=address, timeout_s=10)
        graph, sink = gr.top_block(), blocks.vector_sink_c(64)
        tracker = beamtrack.beam_tracker(64, 5, num_channels=2, pilot=PILOT, aoa_deg=90, seed=1)
        graph.connect(remote, blocks.head(80, 100), tracker, sink)
        graph.msg_connect(tracker, "beam", remote, "beam")
        run(graph)
    assert tracker.engine.latest.aoa_deg == local.aoa_deg[-1] and local.off < 0.05


def test_it_coasts_while_the_server_is_dead_and_then_locks_again():
    with server_process(*SERVE, "--address", ANY_PORT) as (address, process):
        remote = beamtrack.remote_array_source(64, 5, num_channels=2, address=address, timeout_s=0.05)
        tracker = beamtrack.beam_tracker(64, 5, num_channels=2, pilot=PILOT, seed=1)
        graph, _ = closed_loop(remote, tracker, 64)
        with running(graph):
            wait_for(lambda: tracker.engine.latest.locked)
            process.kill()
            process.wait()
            dead_at = tracker.engine.latest.beam.id
            wait_for(lambda: tracker.engine.latest.beam.id > dead_at + 5 and tracker.engine.latest.missed)
            with server_process(*SERVE, "--address", address):
                wait_for(lambda: tracker.engine.latest.locked)
    assert remote.num_dropped() == 0


def test_the_server_example():
    with server_process(sys.executable, ROOT / "examples/array_server.py", ANY_PORT) as (address, _):
        tracker = beamtrack.beam_tracker(8, 16, num_channels=2, seed=1)
        with running(closed_loop(beamtrack.remote_array_source(8, 16, num_channels=2, address=address), tracker, 8)[0]):
            wait_for(lambda: tracker.engine.latest.locked and tracker.engine.latest.beam.id > 50)
    assert tracker.engine.latest.aoa_deg == pytest.approx(70, abs=1.5)
