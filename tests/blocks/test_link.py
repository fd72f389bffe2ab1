"""An analog array behind one receiver: from its stream to slots, and beams back in time."""

import numpy as np
import pmt
import pytest
from flowgraphs import Button, Messages, run, running, source, tag, tags_of
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.blocks.support.messages import STATE_KEYS, from_dict, to_dict
from gnuradio.beamtrack.hardware import wire
from hypothesis import given, settings
from hypothesis import strategies as st
from support import wait_for

from benchmarks.link import packet_error_rate


def framed(tags, count=1000, max_items=100_000, **options):
    """Each slot's first sample, or 0 if it is missed, and the slots' beam ids."""
    graph, sink = gr.top_block(), blocks.vector_sink_c(16)
    graph.connect(source(1j + np.arange(count), tags), beamtrack.slot_framer(1, 16, period=100, **options), sink)
    run(graph, max_items)
    return [int(each.real) if each else None for each in sink.data()[::16]], tags_of(sink, "beam_id")


@settings(max_examples=15)
@given(st.sets(st.integers(0, 999), max_size=12), st.integers(0, 84), st.integers(0, 120), st.sampled_from([7, 5000]))
def test_a_slot_has_the_beam_that_held_over_it_or_is_missed(changes, offset, settle, max_items):
    tags = [tag(start, "beam_id", k) for k, start in enumerate(sorted(changes))]
    starts, ids = framed(tags, max_items=max_items, offset=offset, settle=settle)
    for k, start in enumerate(range(offset, 1000, 100)):
        assert starts[k] == (None if any(start - settle < each < start + 16 for each in changes) else start)
        assert ids.get(k, -1) == sum(each <= start for each in changes) - 1


def test_a_tag_that_repeats_the_beam_is_no_change():
    starts, ids = framed([tag(start, "beam_id", 3) for start in range(0, 1000, 7)], offset=20, settle=10)
    assert starts == list(range(20, 1000, 100)) and set(ids.values()) == {3}


@pytest.mark.parametrize("max_items", [5, 5000])
def test_the_flywheel_goes_on_and_falls_back_in_step(max_items):
    triggers = [tag(start, "sync", True) for start in (130, 232, 670, 770)]
    free, held = (
        framed(triggers, 1000, max_items, trigger_tag="sync", offset=5, flywheel=on)[0] for on in (True, False)
    )
    assert free == [5, 105, 135, 237, 337, 437, 537, 637, 675, 775, 875, 975] and held == [135, 237, 675, 775]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period": 20, "offset": 5}, "offset"),
        ({"trigger_tag": "a", "flywheel": True}, "period"),
        ({"settle": -1}, "settle"),
    ],
)
def test_bad_framing_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        beamtrack.slot_framer(1, 16, **options)


@pytest.mark.parametrize("is_tagged", [False, True])
def test_a_tracker_whose_beams_evidently_come_late_says_so(is_tagged, capfd):
    graph, tags = gr.top_block(), [tag(k, "beam_id", 0) for k in range(50 * is_tagged)]
    graph.connect(source(np.ones((50, 4)), tags), beamtrack.beam_tracker(8, 4, num_channels=1), blocks.null_sink(64))
    run(graph)
    assert "".join(capfd.readouterr()).count("or use beam_scheduler") == (not is_tagged)


def test_the_scheduler_tags_each_start_and_counts_late_beams():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    scheduler = beamtrack.beam_scheduler(1, 100, lead=150, sample_rate=1e4)
    graph.connect(source(np.zeros(10**6), [tag(0, "rx_time", (7, 0.0))]), blocks.throttle(8, 5e4), scheduler, sink)
    button, messages = Button(graph, scheduler, "beam"), Messages(graph, scheduler)
    with running(graph):
        wait_for(lambda: len(sink.data()))
        for beam_id in range(3):
            button.message_port_pub(pmt.intern("pressed"), to_dict({"id": beam_id}))
            wait_for(lambda beam_id=beam_id: len(messages) > beam_id)
            wait_for(lambda: len(sink.data()) > messages[-1]["start"] + 100)
    beams = list(messages)
    assert all(beam["start"] % 100 == 0 and beam["start"] >= 150 for beam in beams)
    assert np.diff([beam["start"] for beam in beams]).min() > 250
    assert [sum(beam["rx_time"]) for beam in beams] == pytest.approx([7 + beam["start"] / 1e4 for beam in beams])
    assert tags_of(sink, "beam_id") == {beam["start"]: beam["id"] for beam in beams}
    assert [beam["num_late"] for beam in beams] == [0, 1, 2]
    sent = wire.decode(wire.encode(from_dict(messages.debug.get_message(0), STATE_KEYS)))  # as zmq_beam_sink does
    assert (sent["start"], sent["rx_time"]) == (beams[0]["start"], list(beams[0]["rx_time"]))


@pytest.mark.parametrize("channels", [1, 2, 8])
def test_the_channel_carries_the_stream_through_the_array(channels):
    sent, array = np.exp(0.3j * np.arange(400)), beamtrack.Array(8)
    quiet = {"noise_power": 0, "step_deg": 0, "start_deg": 80, "random_phase": False, "wait_s": 0}
    graph, channel = gr.top_block(), beamtrack.array_channel(8, 100, num_channels=channels, **quiet)
    graph.connect(source(sent), channel)
    sinks = [*(blocks.vector_sink_c() for _ in range(channels)), blocks.vector_sink_f()]
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    run(graph)
    gains = (1 + 1j) / 2**0.5 * array.response(80).reshape(channels, -1).sum(axis=1)
    np.testing.assert_allclose([sink.data() for sink in sinks[:-1]], np.outer(gains, sent), atol=1e-4)
    assert set(sinks[-1].data()) == {80}


@pytest.mark.parametrize(("late", "scheduled"), [(1, False), (3, False), (2, True)])
def test_packets_get_through_as_with_a_beam_that_knows_the_truth(late, scheduled):
    """Most of the losses are in the first packets. One run in twenty also loses the track for a while."""
    lost = [packet_error_rate(late, seed=seed, scheduled=scheduled, wait_s=1) for seed in range(3)]
    assert np.median(lost) < packet_error_rate(late, aim="truth") + 0.12


def test_the_link_comes_back_after_a_jump():
    assert np.median([packet_error_rate(1, seed=seed, jump_slot=100) for seed in range(3)]) < 0.25


def test_the_channel_still_waits_after_one_beam_was_dropped_but_not_for_a_loop_that_is_gone():
    channel, buffers = beamtrack.array_channel(8, 10, tag_beam_id=False, wait_s=0.2), [np.zeros(10, np.complex64)]
    channel._on_beam(to_dict({"weights": np.ones(8, np.complex64)}))
    waited = []
    for _ in range(5):
        waited.append(channel.work(buffers, buffers) == 0)
        wait_for(lambda: not waited[-1] or channel.work(buffers, buffers))
    assert waited == [False, True, True, False, False]


def test_the_calibrate_message_works_on_an_analog_array(tmp_path):
    graph, path = gr.top_block(), tmp_path / "gains.json"
    options = {"scenario": "slow", "step_deg": 0, "phase_error_deg": 90, "noise_power": 0.016, "seed": 0}
    array = beamtrack.moving_ue_source(16, 5, num_channels=1, **options)
    tracker = beamtrack.beam_tracker(
        16, 5, num_channels=1, pilot=np.ones(5), seed=0, calibration_output=path, max_message_rate_hz=None
    )
    graph.connect(array, tracker, blocks.null_sink(128))
    graph.msg_connect(tracker, "beam", array, "beam")
    button, reports, beams = (
        Button(graph, tracker, "calibrate"),
        Messages(graph, tracker, "calibration"),
        Messages(graph, tracker),
    )
    with running(graph):
        button.press(pmt.from_double(90))
        wait_for(lambda: len(reports))
        count = len(beams)
        wait_for(lambda: len(beams) > count + 150)
    assert reports[0]["ok"] and path.exists() and np.median([beams[-k]["snr_db"] for k in range(1, 30)]) > 28


def test_the_blocks_take_a_table_of_patterns(tmp_path):
    aoa_deg, path = np.arange(30, 151.0), tmp_path / "patterns.csv"
    gain_db = np.maximum(-(((aoa_deg[:, None] - np.linspace(40, 140, 6)) / 8) ** 2), -25)
    header = "aoa_deg," + ",".join(f"gain_db_{k}" for k in range(6))
    np.savetxt(path, np.column_stack([aoa_deg, gain_db]), "%g", ",", header=header, comments="")
    graph = gr.top_block()
    simulator = beamtrack.Simulator(
        beamtrack.Array.from_patterns(aoa_deg, gain_db),
        beamtrack.Scenario.named("slow", start_deg=62, noise_power=0.02),
        5,
        None,
        150,
        0,
    )
    loop = beamtrack.beam_loop(
        6, 5, front_end=simulator, patterns=path, readings_of_power=True, max_message_rate_hz=None, seed=0
    )
    graph.connect(loop, blocks.null_sink(48))
    beams = Messages(graph, loop)
    run(graph)
    assert np.median([beams[-k]["index"] for k in range(1, 40)]) == 1 and abs(beams[-1]["aoa_deg"] - 62) < 6
    assert beams[-1]["pattern_db"].argmax() / 2 == pytest.approx(40 + 20 * beams[-1]["index"], abs=1)
    with pytest.raises(ValueError, match="6 beams"):
        beamtrack.power_tracker(64, patterns=path)
