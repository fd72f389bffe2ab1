"""Every block survives lock and unlock, stop and start, and a second run, and goes on tracking."""

import gc
import time

import numpy as np
import pytest
from flowgraphs import Messages, closed_loop, finish, run, running, source
from gnuradio import analog, beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from support import COMMAND, PILOT, fm, noise, server_process, steering, wait_for

SAMPLES = fm(20_000, 15, 0.05) + noise(np.random.default_rng(0), (20_000, 4))
ANY_PORT = "tcp://127.0.0.1:*"


def relock(graph):
    graph.lock()
    graph.unlock()


def stop_and_start(graph):
    graph.stop()
    finish(graph, 20)
    graph.start()


WAYS = pytest.mark.parametrize("restart", [relock, stop_and_start])


def shake(graph, restart):
    for pause_s in (0.1, 0, 0.002, 0.02, 0, 0.05):
        time.sleep(pause_s)
        restart(graph)
        gc.collect(0)


def beamformer(graph, stream, **options):
    block = beamtrack.tracking_beamformer(4, 0.5, vector_input=True, seed=0, **options)
    graph.connect(stream, block)
    return (block, 0), (block, 1)


def framed(graph, stream):
    return beamformer(graph, stream, slot_len=64)


def several(graph, stream):
    block = beamtrack.multi_beamformer(4, 0.5, max_targets=1, vector_input=True, period=1024, seed=0)
    graph.connect(stream, block)
    return (block, 0), (block, 1)


def in_parts(graph, stream):
    framing = {"period": 1024, "vector_input": True}
    tracker, combiner = beamtrack.beam_tracker(4, 64, seed=0), beamtrack.beam_combiner(4, 64, **framing)
    graph.connect(stream, beamtrack.slot_framer(4, 64, **framing), tracker, (combiner, 1))
    graph.connect(stream, combiner)
    graph.connect((tracker, 1), blocks.null_sink(4))
    return (combiner, 0), (tracker, 2)


@WAYS
@pytest.mark.parametrize("build", [beamformer, framed, several, in_parts])
def test_the_stream_blocks_follow_a_move_after_restarts(build, restart, capfd):
    graph, turn = gr.top_block(), blocks.multiply_const_vcc(steering(60, 4))
    graph.connect(blocks.vector_source_c(SAMPLES.ravel(), True, 4), blocks.throttle(32, 1e6), turn)
    out, angles = build(graph, turn)
    graph.connect(out, level := analog.probe_avg_mag_sqrd_c(0, 1e-3))
    graph.connect(angles, angle := blocks.probe_signal_f())
    with running(graph):
        shake(graph, restart)
        turn.set_k(steering(120, 4))
        wait_for(lambda: abs(angle.level() - 120) < 1 and level.level() > 0.9 * 16 * 10**1.5)
    assert "max output buffer set" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("build", [beamformer, framed, in_parts])
def test_a_second_run_gives_as_much_as_the_first(build):
    graph, stream = gr.top_block(), source(SAMPLES * steering(60, 4))
    sinks = blocks.vector_sink_c(), blocks.vector_sink_f()
    for output, sink in zip(build(graph, stream), sinks, strict=True):
        graph.connect(output, sink)
    for aoa_deg in (60, 120, 80):
        stream.set_data((SAMPLES * steering(aoa_deg, 4)).ravel())
        stream.rewind()
        gc.collect()
        run(graph)
        assert [len(sink.data()) for sink in sinks] == [20_000, 20]
        assert sinks[1].data()[-1] == pytest.approx(aoa_deg, abs=1)
        for sink in sinks:
            sink.reset()


def keeps_tracking(graph, tracker, restart):
    beams = Messages(graph, tracker)
    graph.msg_connect(tracker, "beam", beamtrack.zmq_beam_sink(ANY_PORT), "beam")
    with running(graph):
        shake(graph, restart)
        reached = tracker.engine.latest.beam.id
        wait_for(lambda: len(beams) and beams[-1]["id"] > reached + 30 and beams[-1]["locked"])


@WAYS
@pytest.mark.parametrize("channels", [1, 16])
def test_the_loop_through_messages(channels, restart):
    array = beamtrack.moving_ue_source(16, num_channels=channels, scenario="slow", noise_power=0.05, seed=0)
    tracker = beamtrack.beam_tracker(16, 5, num_channels=channels, pilot=PILOT, seed=0)
    keeps_tracking(closed_loop(array, tracker, 16)[0], tracker, restart)


@WAYS
def test_the_loop_in_one_block(restart):
    graph = gr.top_block()
    loop = beamtrack.beam_loop(64, 5, num_channels=1, pilot=PILOT, options={"scenario": "slow", "seed": 0}, seed=0)
    graph.connect(loop, blocks.null_sink(8 * 64))
    keeps_tracking(graph, loop, restart)


@WAYS
def test_a_remote_array_with_readings_of_power(restart):
    words = "serve --scenario slow --num-elements 16 --set noise_power=0.01 --num-channels 1 --readings-of-power"
    with server_process(*COMMAND, *words.split(), "--address", ANY_PORT) as (address, _):
        array = beamtrack.remote_array_source(16, 5, num_channels=1, address=address, readings_of_power=True)
        tracker = beamtrack.power_tracker(16, seed=0)
        keeps_tracking(closed_loop(array, tracker, 16)[0], tracker, restart)


@WAYS
def test_the_phaser(restart):
    board = PhaserEmulator(path=lambda capture: 65.0, seed=0)
    try:
        array = beamtrack.phaser_source(board.phaser_uri, board.sdr_uri, gain_settling_s=0)
        tracker = beamtrack.beam_tracker(8, 16, spacing=0.4915, num_channels=2, phase_step_deg=2.8125, seed=0)
        keeps_tracking(closed_loop(array, tracker, 8)[0], tracker, restart)
    finally:
        board.stop()
