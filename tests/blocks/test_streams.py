"""The framer, the combiner and the hierarchical block."""

import numpy as np
import pmt
import pytest
from flowgraphs import Button, Messages, feed, run, running, source, tag, tags_of
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.streams.schedule import Run, Schedule
from hypothesis import given
from hypothesis import strategies as st
from support import noise, steering, wait_for

RAMP = np.arange(1000)[:, None] + 1j * np.arange(3)  # each sample says where it is from
EPOCH = 1_800_000_000
CHUNKS = pytest.mark.parametrize("max_items", [1, 13, 100_000])


def frame(tags=(), max_items=100_000, **options):
    graph, framer, sink = gr.top_block(), beamtrack.slot_framer(3, 8, **options), blocks.vector_sink_c(24)
    if options.get("vector_input"):
        graph.connect(source(RAMP, tags), framer)
    else:
        feed(graph, RAMP, tags, framer)
    graph.connect(framer, sink)
    run(graph, max_items)
    return np.reshape(sink.data(), (-1, 8, 3)), sink


def cut(starts):
    return RAMP[np.add.outer(starts, np.arange(8))]


@CHUNKS
@pytest.mark.parametrize(("period", "vector_input"), [(None, False), (99, False), (20, True)])
def test_periodic_slots(period, vector_input, max_items):
    assert np.array_equal(
        frame([], max_items, period=period, vector_input=vector_input)[0], cut(np.arange(0, 993, period or 8))
    )


def test_wiring():
    assert np.array_equal(frame(reverse_elements=True, conjugate=True)[0], frame()[0][:, :, ::-1].conj())


@CHUNKS
def test_gaps_become_elapsed_time(max_items):
    tags = [tag(0, "rx_time", (EPOCH, 0.5)), tag(0, "rx_rate", 1e7), tag(0, "rx_freq", 1e9)]
    tags += [tag(103, "rx_time", (EPOCH, 0.5000103))]  # on time, so no gap
    tags += [tag(204, "rx_time", (EPOCH, 0.5000704)), tag(204, "rx_freq", 1e9)]  # 500 lost inside a slot
    tags += [tag(450, "rx_time", (EPOCH, 0.5001150))]  # 200 more between two
    tags += [tag(705, "rx_freq", 2e9)]
    slots, sink = frame(tags, max_items, period=100)
    assert np.array_equal(slots, cut([0, 100, 204, 304, 404, 504, 604, 705, 805, 905]))
    assert tags_of(sink, "elapsed") == pytest.approx({2: 6.04, 5: 3, 7: 1.01})
    assert tags_of(sink, "rx_freq") == {0: 1e9, 7: 2e9}
    assert tags_of(sink, "rx_time")[5] == (EPOCH, pytest.approx(0.5001204, abs=1e-10))


@CHUNKS
def test_slots_at_a_named_tag(max_items):
    tags = [tag(offset, "corr_start", 1.0) for offset in (5, 9, 13, 400, 600, 995)]
    tags += [tag(0, "rx_time", (0, 0.0)), tag(403, "rx_time", (1, 0.403))]
    slots, sink = frame(tags, max_items, trigger_tag="corr_start", period=100, sample_rate=1e3)
    assert np.array_equal(slots, cut([5, 13, 600]))
    assert tags_of(sink, "elapsed") == pytest.approx({1: 0.08, 2: 15.87})


@given(
    st.dictionaries(st.integers(0, 299), st.sampled_from(["rx_time", "go"]), max_size=25),
    st.sampled_from([None, "go"]),
    st.lists(st.tuples(st.integers(1, 60), st.integers(0, 3)), max_size=40),
)
def test_the_schedule_does_not_depend_on_chunks_or_quotas(events, trigger, calls):
    tags = {offset: {key: (offset, 0.0)} for offset, key in events.items()}

    def starts(calls):
        schedule, found = Schedule(7, 10, trigger, 1e3, print), []
        for count, quota in [*calls, (300, 300)]:
            events = schedule.advance(min(count, 300 - schedule.position), tags, quota)[1]
            runs = [event for event in events if isinstance(event, Run)]
            assert sum(run.slots for run in runs) <= quota
            found += [run.start + 10 * k for run in runs for k in range(run.slots)]
        return found

    gaps = sorted(offset for offset, key in events.items() if key == "rx_time")[1:]
    assert starts(calls) == starts([])
    assert not any(start < gap < start + 7 for start in starts([]) for gap in gaps)


@CHUNKS
@pytest.mark.parametrize("options", [{}, {"vector_input": True}, {"reverse_elements": True, "conjugate": True}])
def test_a_beam_takes_effect_right_after_its_slot(options, max_items):
    rng = np.random.default_rng(0)
    samples, weights = noise(rng, (1000, 3)), np.exp(2j * np.pi * rng.random((10, 3))) * [1, 1, 0]
    tags = [tag(0, "rx_time", (0, 0.0)), tag(204, "rx_time", (5, 0.0))]
    wired = samples[:, ::-1].conj() if "conjugate" in options else samples
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    combiner = beamtrack.beam_combiner(3, 8, period=100, sample_rate=1e3, **options)
    if "vector_input" in options:
        graph.connect(source(wired, tags), combiner)
    else:
        feed(graph, wired, tags, combiner)
    graph.connect(source(weights), (combiner, 1 if "vector_input" in options else 3))
    graph.connect(combiner, sink)
    run(graph, max_items)
    ends = np.array([0, 100, *range(204, 1000, 100)]) + 8
    in_force = np.vstack([[1, 0, 0], weights])[np.searchsorted(ends, np.arange(1000), side="right")]
    np.testing.assert_allclose(sink.data(), (in_force.conj() * samples).sum(axis=1), atol=1e-5)
    assert list(tags_of(sink, "rx_time")) == [0, 204]


def test_bursts_further_apart_than_any_buffer_do_not_deadlock():
    samples = steering(np.full(600_000, 60), 2)
    graph, sink, angles = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_f()
    beamformer = beamtrack.tracking_beamformer(2, 0.5, trigger_tag="burst", seed=0)
    feed(graph, samples, [tag(10, "burst", True), tag(500_000, "burst", True)], beamformer)
    graph.connect(beamformer, sink)
    graph.connect((beamformer, 1), angles)
    run(graph)
    assert len(sink.data()) == 600_000 and abs(sink.data()[-1]) == pytest.approx(2, abs=0.01)
    assert angles.data() == pytest.approx([60, 60], abs=1)


def test_four_offset_streams_through_calibration_and_an_overflow_gain_6_db(tmp_path):
    rng, count, lost = np.random.default_rng(1), 300_000, 25_000
    symbols = np.repeat(1j ** rng.integers(4, size=count // 4), 4) * np.exp(0.01j * np.arange(count))
    true_deg = np.append(np.full(100_000, 90), np.linspace(70, 50, count - 100_000))
    offsets = np.exp(2j * np.pi * rng.random(4))
    samples = symbols[:, None] * steering(true_deg, 4) * offsets + noise(rng, (count, 4), 0.5)
    kept = np.r_[0:200_020, 200_020 + lost : count]
    tags = [tag(0, "rx_time", (7, 0.0)), tag(0, "rx_rate", 1e6), tag(200_020, "rx_time", (7, (200_020 + lost) / 1e6))]

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    beamformer = beamtrack.tracking_beamformer(4, 0.5, period=1000, calibration_output=tmp_path / "c.json", seed=0)
    feed(graph, samples[kept], tags, beamformer)
    graph.connect(beamformer, sink)
    beams, reports = Messages(graph, beamformer), Messages(graph, beamformer, "calibration")
    beamformer._tracker._post(pmt.intern("calibrate"), pmt.to_pmt({"aoa_deg": 90, "num_slots": 80}))
    run(graph)

    # The beam's phase changes from slot to slot, so the signal is fitted in stretches.
    output, sent = (np.asarray(stream)[110_000:].reshape(-1, 250) for stream in (sink.data(), symbols[kept]))
    signal = np.abs((output * sent.conj()).mean(axis=1)) ** 2
    snr = signal.mean() / (np.mean(np.abs(output) ** 2) - signal.mean())
    assert 10 * np.log10(snr * 0.5) == pytest.approx(6, abs=0.5)
    assert beams[-1]["aoa_deg"] == pytest.approx(50, abs=2) and beams[-1]["time_s"] == pytest.approx(7.29902)
    assert reports[0]["ok"]
    np.testing.assert_allclose(beamtrack.load_calibration(tmp_path / "c.json"), offsets / offsets[0], atol=0.05)


def test_a_button_on_noise_alone_leaves_the_calibration(tmp_path):
    graph = gr.top_block()
    beamformer = beamtrack.tracking_beamformer(
        2, pitch_m=0.06, frequency_hz=2.4e9, calibration_output=tmp_path / "c.json"
    )
    for port in range(2):
        graph.connect(blocks.vector_source_c(noise(np.random.default_rng(port), 200_000), True), (beamformer, port))
    graph.connect(beamformer, blocks.null_sink(8))
    button, reports = Button(graph, beamformer, "calibrate"), Messages(graph, beamformer, "calibration")
    with running(graph):
        button.press(pmt.cons(pmt.intern("aoa_deg"), pmt.from_double(90)))
        wait_for(lambda: len(reports))
    assert reports[0]["ok"] is False and "noise" in reports[0]["error"] and not (tmp_path / "c.json").exists()


def test_the_hierarchical_block_needs_a_spacing():
    with pytest.raises(ValueError, match="spacing=None"):
        beamtrack.tracking_beamformer(4)
