"""Both ends of a link, in flowgraphs and over the wire."""

import json
import threading

import numpy as np
import pmt
import pytest
import zmq
from flowgraphs import Messages, run, running, tags_of
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker
from gnuradio.beamtrack.blocks.support.messages import to_dict
from gnuradio.beamtrack.hardware.remote_array import RemoteArray
from support import wait_for

STILL = {"scenario": "slow", "start_deg": 70.0, "aod_deg": 115.0, "step_deg": 0.0, "noise_power": 0.01}


def closed(source, tracker):
    graph = gr.top_block()
    graph.connect(source, tracker)
    graph.msg_connect(tracker, "beam", source, "beam")
    return graph, Messages(graph, tracker), Messages(graph, tracker, "transmit_beam")


@pytest.mark.parametrize(("elements", "channels"), [(16, 1), (4, 4), (1, 1)])
def test_the_tracker_steers_both_ends(elements, channels):
    common = {"num_channels": channels, "transmit_elements": 16, "seed": 0}
    source = beamtrack.moving_ue_source(elements, 5, num_slots=400, transmit_delay_slots=1, **STILL, **common)
    graph, beams, sent = closed(source, beamtrack.beam_tracker(elements, 5, pilot=np.ones(5), **common))
    run(graph)
    assert beams[-1]["aod_deg"] == pytest.approx(115, abs=2) and beams[-1]["locked"] and "warning" not in beams[-1]
    assert sent[-1]["id"] == beams[-1]["id"] and sent[-1]["aoa_deg"] == beams[-1]["aod_deg"]
    assert set(sent[-1]) >= {"weights", "mask", "phases_deg", "steer_deg", "num_active", "locked", "probing", "paths"}
    assert sent[-1]["weights"] == pytest.approx(beams[-1]["transmit"]["weights"]) and len(sent[-1]["mask"]) == 16


def test_the_loop_in_one_block():
    loop = beamtrack.beam_loop(
        8,
        5,
        num_channels=1,
        transmit_elements=16,
        readings_of_power=True,
        options=STILL | {"num_slots": 500, "seed": 0},
        seed=0,
        max_message_rate_hz=None,
    )
    graph = gr.top_block()
    graph.connect(loop, blocks.null_sink(8 * 8))
    sent = Messages(graph, loop, "transmit_beam")
    run(graph)
    assert sent[-1]["aod_deg"] == pytest.approx(115, abs=3)


@pytest.mark.parametrize("is_alive", [True, False])
def test_a_far_end_that_acknowledges_nothing_is_named_and_gives_no_lock(is_alive):
    source = beamtrack.moving_ue_source(8, 5, num_channels=1, num_slots=300, transmit_elements=8, seed=0, **STILL)
    tracker = beamtrack.beam_tracker(8, 5, num_channels=1, transmit_elements=8, transmit_acks=True, seed=0)
    graph, beams, _ = closed(source, tracker)
    if is_alive:
        graph.msg_connect(tracker, "transmit_beam", tracker, "transmit_ack")
    run(graph)
    assert beams[-1]["locked"] == is_alive and ("far end" in beams[-1].get("warning", "")) != is_alive


@pytest.fixture
def server():
    scenario, stop = Scenario.named("slow", **{name: STILL[name] for name in list(STILL)[1:]}), threading.Event()
    own = beamtrack.ArrayServer(
        Simulator(Array(8, num_channels=1), scenario, seed=0, transmit_array=Array(16)), 8, "tcp://127.0.0.1:*"
    )
    (thread := threading.Thread(target=own.serve, args=(stop,), daemon=True)).start()
    yield own
    stop.set()
    thread.join(10)


def test_the_wire_carries_both_beams(server):
    source = beamtrack.remote_array_source(8, 5, num_channels=1, address=server.address, timeout_s=10)
    graph, beams, _ = closed(
        source, tracker := beamtrack.beam_tracker(8, 5, num_channels=1, transmit_elements=16, seed=0)
    )
    graph.msg_connect(tracker, "transmit_beam", sink := beamtrack.zmq_beam_sink("tcp://127.0.0.1:*"), "beam")
    with zmq.Context() as context, context.socket(zmq.SUB) as far_end, running(graph):
        far_end.rcvtimeo, far_end.linger = 30_000, 0
        far_end.subscribe("")
        far_end.connect(sink.address())
        wait_for(lambda: len(beams) > 400)
        sent = json.loads(far_end.recv())
    assert beams[400]["aod_deg"] == pytest.approx(115, abs=3) and len(sent["phases_deg"]) == 16


def test_a_released_client_is_still_served_and_a_wrong_transmit_beam_is_refused(server):
    warned = []
    client = RemoteArray(Array(8, num_channels=1), 5, warned.append, server.address, 10)
    client.apply(Tracker(Array(8, num_channels=1)).beam)
    assert client.read().beam_id == 0 and not warned
    client.apply(Tracker(Array(8, num_channels=1), transmit_array=Array(4)).beam)
    assert not client.read().samples.any() and "4 weights, not 16" in warned[0]
    client.close()


def test_a_released_server_that_ignores_the_transmit_beam_is_named():
    with zmq.Context() as context, context.socket(zmq.REP) as old:
        old.rcvtimeo, old.linger, warned = 30_000, 0, []
        old.bind("tcp://127.0.0.1:*")
        client = RemoteArray(Array(8, num_channels=1), 1, warned.append, old.last_endpoint.decode(), 0.01)
        client.apply(Tracker(Array(8, num_channels=1), transmit_array=Array(4)).beam)
        client.read()
        header = {"version": 1, "beam_id": json.loads(old.recv())["id"], "shape": [1, 1]}
        old.send_multipart([json.dumps(header).encode(), np.ones(1, "<c8").tobytes()])
        wait_for(lambda: client.read().transmit_beam_id == -1)
        client.close()
    assert any("ignores transmit beams" in each for each in warned)


def test_one_scheduler_gives_both_beams_the_same_start():
    graph, scheduler, sink = gr.top_block(), beamtrack.beam_scheduler(1, 100, lead=5000), blocks.vector_sink_c()
    graph.connect(blocks.null_source(8), blocks.throttle(8, 5e4), scheduler, sink)
    sent = Messages(graph, scheduler)
    for beam_id in range(3):
        scheduler.to_basic_block()._post(pmt.intern("beam"), to_dict({"id": beam_id, "end": "transmit"}))
        scheduler.to_basic_block()._post(pmt.intern("beam"), to_dict({"id": beam_id}))
    with running(graph):
        wait_for(lambda: len(sent) == 6 and len(sink.data()) > sent[-1]["start"])
    starts = {beam["start"]: beam["id"] for beam in sent}
    assert len(starts) == 3 and tags_of(sink, "beam_id") == tags_of(sink, "transmit_beam_id") == starts
