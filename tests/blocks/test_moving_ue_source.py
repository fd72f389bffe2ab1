import time

import numpy as np
import pmt
import pytest
from flowgraphs import closed_loop, run, running, tags_of
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.blocks.support.messages import to_dict
from gnuradio.beamtrack.simulation.runs import record_loop
from support import PAPER, PILOT, wait_for

BEAM = pmt.intern("beam")


@pytest.mark.parametrize(
    ("channels", "delay", "settings"),
    [(1, 0, PAPER), (1, 0, {"pilot": PILOT}), (2, 3, {}), (16, 0, {})],
    ids=["paper", "analog", "late", "digital"],
)
def test_lockstep_equals_the_engines_closed_loop(channels, delay, settings):
    array, scenario = (
        beamtrack.Array(16, num_channels=channels),
        beamtrack.Scenario.named("blockage", delay_slots=delay),
    )
    engine = record_loop(
        array, beamtrack.Simulator(array, scenario, num_slots=80, seed=3), beamtrack.Tracker(array, seed=4, **settings)
    )
    simulated = beamtrack.moving_ue_source(
        16, num_channels=channels, scenario="blockage", delay_slots=delay, num_slots=80, seed=3, lockstep=True
    )
    graph, out = closed_loop(simulated, beamtrack.beam_tracker(16, 5, num_channels=channels, seed=4, **settings), 16)
    truth = blocks.vector_sink_f()
    graph.connect((simulated, 1), truth)
    run(graph)
    assert np.array_equal(out.aoa_deg, engine.aoa_deg.astype(np.float32))
    assert np.array_equal(truth.data(), engine.true_deg.astype(np.float32))


def alone(**options):
    graph, simulated, sink = (
        gr.top_block(),
        beamtrack.moving_ue_source(4, num_channels=1, **options),
        blocks.vector_sink_c(5),
    )
    graph.connect(simulated, sink)
    return graph, simulated, sink


def beam(number):
    return to_dict({"id": number, "weights": np.ones(4, np.complex64)})


def test_lockstep_waits_without_spinning_and_stops():
    graph, simulated, sink = alone()
    calls, work = [], simulated.work
    simulated.work = lambda *items: calls.append(None) or work(*items)
    with running(graph):
        for message in (beam(7), pmt.intern("junk"), to_dict({"weights": np.ones(3, np.complex64)})):
            simulated._post(BEAM, message)
        wait_for(sink.data)
        time.sleep(0.5)
    assert tags_of(sink, "beam_id") == {0: 7} and len(calls) < 100


def test_free_running_keeps_the_last_beam():
    graph, simulated, sink = alone(lockstep=False, num_slots=50)
    simulated._post(BEAM, beam(7))
    run(graph)
    assert tags_of(sink, "beam_id") == dict.fromkeys(range(50), 7)


def test_with_no_tracker_a_finite_run_still_ends():
    graph, _, sink = alone(num_slots=10)
    run(graph)
    assert tags_of(sink, "beam_id") == dict.fromkeys(range(10), -1)


def test_a_head_block_ends_the_loop():
    graph, simulated, tracker = (
        gr.top_block(),
        beamtrack.moving_ue_source(4, num_channels=1),
        beamtrack.beam_tracker(4, 5, num_channels=1),
    )
    sink = blocks.vector_sink_c(4)
    graph.connect(simulated, blocks.head(40, 20), tracker, sink)
    graph.msg_connect(tracker, "beam", simulated, "beam")
    run(graph)
    assert len(sink.data()) == 80


def test_the_loop_restarts_and_its_setters_work():
    simulated = beamtrack.moving_ue_source(8, num_channels=2, gain_step=0, noise_power=0.01, slot_rate_hz=500, seed=1)
    tracker = beamtrack.beam_tracker(8, 5, num_channels=2, seed=1)
    graph, _ = closed_loop(simulated, tracker, 8)
    with running(graph):
        wait_for(lambda: tracker.engine.latest.locked)
        simulated.set_noise_power(0.2)
        simulated.set_blocked(True)
        wait_for(lambda: not tracker.engine.latest.locked)
    simulated.set_blocked(False)
    with running(graph):
        wait_for(lambda: tracker.engine.latest.locked)
