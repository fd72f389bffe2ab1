"""Switching a real array: the scheduler, the GPIO commands, and a model of the USRP that runs them."""

import numpy as np
import pmt
import pytest
from flowgraphs import Messages, running, source, tag
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.blocks.support.messages import time_tag, to_dict
from gnuradio.beamtrack.emulator.usrp import CommandQueue
from gnuradio.beamtrack.streams.starts import Starts
from hypothesis import given, settings
from hypothesis import strategies as st
from support import wait_for


@given(st.integers(0, 879), st.floats(-2, 2), st.integers(1, 6), st.integers(0, 1000))
def test_starts_stay_in_the_gap_of_packets_that_drift_stop_and_have_false_triggers(first, drift, burst, seed):
    starts, rng, period, given = Starts(880, 840), np.random.default_rng(seed), 880 + drift, []
    for k in range(300):
        position = round(first + k * period)
        if not 200 <= k < 240:
            starts.trigger(position + int(rng.integers(-1, 2)))
            if rng.random() < 0.1:
                starts.trigger(position + int(rng.integers(100, 700)))
        for n in range(burst * (k % burst == 0)):
            given.append(starts.start_of(k + n, "receive", position + 2000))
    assert None not in given and np.diff(given).min() > 800
    assert np.abs((np.array(given) - first) % period - 840).max() < 35


def test_a_flood_of_beams_builds_no_lasting_queue():
    starts = Starts(100, 0)
    flood = [starts.start_of(k, "receive", 0) for k in range(100)]
    steady = [starts.start_of(100 + k, "receive", 100 * k) for k in range(2500)]
    kept = [each for each in flood + steady if each is not None]
    assert set(np.diff(kept)) == {100} and kept[-1] == 100 * 2499


def scheduled(tags, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        source(np.zeros(10**6), tags), blocks.throttle(8, 2e4), own := beamtrack.beam_scheduler(1, 880, **options)
    )
    graph.connect(own, sink)
    sent = Messages(graph, own)
    with running(graph):
        wait_for(lambda: len(sink.data()) > 500)
        passed = len(sink.data())
        own.to_basic_block()._post(pmt.intern("beam"), to_dict({"id": 0}))
        wait_for(lambda: len(sent))
    return sent[0], passed


def test_the_default_lead_covers_a_radios_buffers_and_the_start_follows_the_trigger():
    tags = [tag(0, "rx_rate", 20e6), tag(0, "rx_time", (1_800_000_000, 0.5)), tag(400, "sync", True)]
    beam, passed = scheduled(tags, trigger_tag="sync", offset=840)
    assert beam["start"] - passed > 0.02 * 20e6 and beam["start"] % 880 == 360
    assert beam["rx_time"] == beam["time"] == (1_800_000_000, pytest.approx(0.5 + beam["start"] / 20e6, abs=1e-12))


def test_a_stream_without_a_clock_gets_no_time():
    assert not {"time", "rx_time"} & set(scheduled([], sample_rate=1e6)[0])


def commands(indices, is_timed=True, **options):
    """The k-th beam starts at 1 + k / 100 s."""
    graph, control = gr.top_block(), beamtrack.gpio_beam_control(**options)
    sent = Messages(graph, control, "command")
    for k, index in enumerate(indices):
        beam = pmt.dict_add(to_dict({"index": index}), pmt.intern("rx_time"), time_tag(1, k / 100))
        control.to_basic_block()._post(pmt.intern("beam"), beam if is_timed else pmt.from_long(index))
    control.to_basic_block()._post(pmt.intern("beam"), pmt.PMT_T)  # its warning marks the end
    with running(graph):
        wait_for(lambda: control.warnings.counts["_on_beam"] > sum(index > 63 for index in indices))
        wait_for(lambda: not sent.debug.nmsgs(pmt.intern("store")))
    return [sent.debug.get_message(k) for k in range(len(sent))]


def on_model(messages, **options):
    queue = CommandQueue(**options)
    for message in messages:
        queue.take(message, 0.9)
    return queue


def array_follows(levels, kind):
    """Each time at which an array of this kind takes an index."""
    index, before = None, 0
    for time_s, pins in levels:
        rising, before = pins & ~before, pins
        if kind == "parallel" or (kind == "latch" and rising & 64):
            yield time_s, pins & 63
        elif kind == "pulses" and rising:
            yield time_s, (index := 0 if rising & 16 else index + 1)


KINDS = {"parallel": {}, "latch": {"latch_pin": 6}, "pulses": {"pins": [4, 7], "pulses": True}}


@settings(max_examples=15)
@given(st.lists(st.integers(0, 63), min_size=1, max_size=8), st.sampled_from(list(KINDS)))
def test_the_array_has_each_index_from_its_start_on(indices, kind):
    queue = on_model(commands(indices, **KINDS[kind], pulse_s=2e-5))
    taken = list(array_follows(queue.levels, kind))
    for k, index in enumerate(indices):
        time_s, own = [each for each in taken if each[0] < 1 + k / 100 + 1e-3][-1]
        assert own == index and (indices[k - 1 : k] == [index] or time_s == pytest.approx(1 + k / 100, abs=1e-9))
    assert queue.num_late == 0


def test_only_changes_are_written_and_the_time_is_cleared():
    sent = [pmt.to_python(each) for each in commands([5, 5, 7], pins=[3, 2, 1])]
    writes = [(each["gpio"]["attr"], each["gpio"]["value"], each["gpio"]["mask"]) for each in sent if "gpio" in each]
    assert writes == [("CTRL", 0, 14), ("DDR", 14, 14), ("OUT", 10, 14), ("OUT", 4, 4)] and sent[-1] == {"time": None}


def test_a_bare_index_is_set_at_once():
    assert [(round(time_s, 2), pins) for time_s, pins in on_model(commands([9], False)).levels][-1] == (0.9, 9)


def test_the_model_runs_pulses_late_that_its_queue_cannot_hold():
    sent = commands([40], **KINDS["pulses"])
    assert on_model(sent, depth=3).num_late > 0 == on_model(sent, depth=128).num_late


def test_an_index_that_does_not_fit_is_an_error(capfd):
    assert on_model(commands([3, 64])).levels[-1][1] == 3
    assert "index=64 does not fit 6 pins" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "options", [{"pins": []}, {"pins": [1, 1]}, {"pins": [32]}, {"latch_pin": 2}, {"pulses": True}, {"bank": ""}]
)
def test_pins_that_cannot_work_are_refused(options):
    with pytest.raises(ValueError, match=r"pins|bank"):
        beamtrack.gpio_beam_control(**options)
