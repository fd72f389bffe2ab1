"""`tracking_beamformer` on what a receiver delivers."""

import numpy as np
import pmt
import pytest
from flowgraphs import Button, Messages, run, running, source, tag, tags_of
from gnuradio import beamtrack, blocks, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from support import fm, noise, rms, steering, wait_for

COUNT = 200 * 1024
NOISE = noise(np.random.default_rng(0), (COUNT, 4))
OFFSETS = np.exp(2j * np.pi * np.random.default_rng(1).random(4))
SWING_DEG = 70 + 5 * np.sin(np.arange(COUNT) / 60_000)
WANTED = fm(COUNT, 0, 0.1) * steering(SWING_DEG, 4)


class Heard:
    """One run, with only the angle and the messages connected."""

    def __init__(self, samples, tags=(), max_items=100_000_000, **options):
        graph, self.sink = gr.top_block(), blocks.vector_sink_f()
        options = {"vector_input": True, "max_message_rate_hz": None, "sample_rate": 1e6, "seed": 0} | options
        block = beamtrack.tracking_beamformer(samples.shape[1], 0.5, **options)
        graph.connect(source(samples, tags), block)
        graph.connect((block, 1), self.sink)
        messages = Messages(graph, block)
        run(graph, max_items)
        self.aoa_deg, self.beams = np.array(self.sink.data()), list(messages)
        self.last, self.locked = self.beams[-1], np.array([beam["locked"] for beam in self.beams])

    @property
    def rmse_deg(self):
        return rms((self.aoa_deg - SWING_DEG[1023::1024])[50:])


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (WANTED + NOISE, {}),
        (WANTED + NOISE + 10 * OFFSETS, {}),
        (WANTED + NOISE * [0.5, 2, 1, 1.4], {}),
        (WANTED + NOISE + fm(COUNT, 30, 0.15) * steering(120, 4), {"offset_hz": 1e5, "bandwidth_hz": 12.5e3}),
        (WANTED + NOISE + fm(COUNT, -6, -0.2) * steering(120, 4), {}),
    ],
    ids=["clean", "offset", "unequal noise", "strong neighbour", "weak neighbour"],
)
def test_it_follows_the_signal_and_warns_of_nothing(samples, options):
    heard = Heard(samples, **options)
    assert len(heard.aoa_deg) == 200 and heard.rmse_deg < 0.23 and heard.locked[10:].all()
    assert heard.last["offset_hz"] == pytest.approx(1e5, abs=3e3) and heard.last["bandwidth_hz"] < 2e4
    assert heard.last["fit"] > 0.95 and not any("warning" in beam for beam in heard.beams)


def test_a_narrow_signal_far_under_the_noise():
    assert Heard(0.1 * WANTED + NOISE).rmse_deg < 1.5


@pytest.mark.parametrize(
    "samples",
    [
        NOISE + 3 * OFFSETS,
        signal.lfilter(signal.firwin(101, 0.05), 1, NOISE, axis=0),
        NOISE * [1, 10, 0.3, 3],
        np.floor(NOISE.view(float)).view(complex),
    ],
    ids=["offset", "filtered", "unequal", "quantised"],
)
def test_noise_of_any_kind_gives_no_lock(samples):
    assert Heard(samples).locked.mean() < 0.01


def test_a_lone_carrier_at_0_hz_is_used_with_a_warning():
    samples = 10 * steering(60, 4) + NOISE
    kept, warned = Heard(samples, remove_dc=False).last, Heard(samples).last
    assert [kept["aoa_deg"], warned["aoa_deg"]] == pytest.approx([60, 60], abs=0.2) and warned["locked"]
    assert "0 Hz" in warned["warning"] and "warning" not in kept
    assert not Heard(10 * np.array([1, 1, 1, -1]) + NOISE).locked.any()


def test_each_burst_gets_its_own_angle_and_no_lock_lies_between():
    samples, starts = NOISE.copy(), np.arange(3000, COUNT - 2000, 4973)
    angles = np.random.default_rng(2).choice([40, 75, 130], len(starts))
    for start, aoa_deg in zip(starts, angles, strict=True):
        samples[start : start + 300] += fm(300, 15, 0.05) * steering(aoa_deg, 4)
    heard = Heard(samples)
    errors = np.abs(heard.aoa_deg[np.add.outer(starts, [0, 300]) // 1024] - angles[:, None])
    assert np.mean(errors.min(axis=1) < 3) >= 0.95 and heard.locked[(starts + 2700) // 1024].mean() < 0.1


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (5 * WANTED * [1, 1, 0, 1] + NOISE, "channel 2 is dead"),
        (np.clip((WANTED + NOISE).view(float), -np.repeat([9, 1, 9, 9], 2), 9).view(complex), "channel 1 is clipping"),
        (5 * WANTED[:, [0, 2, 1, 3]] + NOISE, "order 0 2 1 3"),
        (5 * WANTED + fm(COUNT, 14, 0.102) * steering(120, 4) + NOISE, "no plane wave"),
        (5 * np.column_stack([np.roll(NOISE[::-1, 0], lag) for lag in (0, 0, 3, 3)]) + NOISE, "delay between"),
    ],
    ids=["dead", "clipping", "swapped", "two sources", "delay"],
)
def test_a_fault_is_named_in_the_log_and_the_message(samples, words, capfd):
    assert "warning" in Heard(samples).last
    assert words in "".join(capfd.readouterr())


def test_channels_that_drift_apart_by_a_fifth_of_a_hertz_are_named(capfd):
    drift = np.exp(2j * np.pi * 0.2e-6 * np.outer(np.arange(6 * COUNT), [0, 0, 1, 1]))
    Heard(np.tile(fm(COUNT, 10, 0.1) + NOISE, (6, 1)) * drift)
    assert "drift apart" in "".join(capfd.readouterr())


def test_unknown_phases_get_a_warning_and_a_wide_spread():
    phasors = np.exp(2j * np.pi * np.random.default_rng(3).random((25, 4)))
    fits = np.abs(phasors @ steering(np.arange(181), 4).conj().T).max(axis=1) ** 2 / 16
    assert np.sum(fits < 0.85) > 10  # the others are nearly a plane wave's from elsewhere, which nothing can tell
    for gains in phasors[fits < 0.85]:
        last = Heard(fm(40_960, 15, 0.1) * gains + NOISE[:40_960]).last
        assert "no plane wave" in last["warning"] and last["aoa_std_deg"] > 3


@settings(max_examples=6)
@given(st.integers(100, 9000), st.sampled_from([64, 1000, 5000]))
def test_the_angles_do_not_depend_on_the_chunks(max_items, period):
    samples = (WANTED + NOISE)[:30_000]
    cut, whole = (Heard(samples, (), items, period=period).aoa_deg for items in (max_items, 1 << 20))
    assert len(whole) == (30_000 - 64) // period + 1
    np.testing.assert_allclose(cut, whole, atol=0.3)


def test_the_band_is_changed_by_a_setter_and_by_a_click():
    samples = fm(COUNT, 6, 0.1) * steering(60, 4) + fm(COUNT, 0, -0.2) * steering(120, 4) + NOISE
    graph, angle = gr.top_block(), blocks.probe_signal_f()
    block = beamtrack.tracking_beamformer(4, 0.5, sample_rate=1e6, frequency_hz=2.4e9, vector_input=True, seed=0)
    graph.connect(blocks.vector_source_c(samples.ravel(), True, 4), block)
    graph.connect((block, 1), angle)
    sink = Button(graph, block, "freq")
    with running(graph):
        wait_for(lambda: abs(angle.level() - 60) < 1)
        sink.press(pmt.cons(pmt.intern("freq"), pmt.from_double(2.4e9 - 2e5)))
        wait_for(lambda: abs(angle.level() - 120) < 1)
        block.set_offset_hz(1e5)
        wait_for(lambda: abs(angle.level() - 60) < 1)
    with pytest.raises(ValueError, match="offset_hz=600000"):
        block.set_offset_hz(6e5)


@pytest.mark.parametrize("sample_rate", [25e3, None])
def test_a_decimated_streams_rate_tag_is_the_radios(sample_rate, capfd):
    tags = [tag(0, "rx_time", (5, 0.0)), tag(0, "rx_rate", 1e6)]
    tags += [tag(10_240, "rx_time", (5, 10_240 / 25e3 + 0.001)), tag(10_240, "rx_rate", 1e6)]
    tags += [tag(20_480, "rx_time", (5, 20_480 / 25e3 + 0.002)), tag(20_480, "rx_rate", 1e6)]
    elapsed = tags_of(Heard((WANTED + NOISE)[:30_000], tags, sample_rate=sample_rate).sink, "elapsed")
    if sample_rate:
        assert elapsed == pytest.approx({10: 1 + 25 / 1024, 20: 1 + 25 / 1024})
    else:
        assert "sample_rate" in "".join(capfd.readouterr())


def test_repeated_rate_and_frequency_tags_are_a_break():
    tags = [tag(offset, key, value) for offset in (0, 1050) for key, value in (("rx_rate", 1e6), ("rx_freq", 1e9))]
    graph, sink = gr.top_block(), blocks.vector_sink_c(100)
    graph.connect(source(np.arange(1300), tags), beamtrack.slot_framer(1, 100), sink)
    run(graph)
    assert np.real(sink.data()[::100]).tolist() == [*range(0, 1000, 100), 1050, 1150]


def test_a_radio_that_is_too_fast_is_named(monkeypatch, capfd):
    monkeypatch.setattr("gnuradio.beamtrack.streams.load.WINDOW_S", 0.0)
    Heard(WANTED + NOISE, sample_rate=1e-3)
    assert "real time" not in "".join(capfd.readouterr())
    Heard(WANTED + NOISE, sample_rate=1e15)
    assert "raise period" in "".join(capfd.readouterr())


def long_air(turns):
    """A second and a half, in which the running spectrum gets to rest. The carrier's phase is ``turns`` further on."""
    n = np.arange(1500 * 1024)
    wave = (fm(len(n), 0, 0.1) * np.exp(2j * np.pi * turns(n))[:, None] * steering(70, 4)).astype(np.complex64)
    return wave + noise(np.random.default_rng(2), wave.shape).astype(np.complex64)


def test_the_band_follows_a_carrier_that_drifts_by_twice_its_width():
    heard = Heard(long_air(lambda n: 1e-8 * n**2 / 2))
    assert heard.locked[10:].mean() > 0.98 and rms(heard.aoa_deg[50:] - 70) < 0.15
    assert abs(heard.last["offset_hz"] - 1.15e5) < heard.last["bandwidth_hz"] / 2 + 4e3


def test_a_long_stream_does_not_depend_on_the_chunks_or_mind_a_retune():
    samples, tags = long_air(lambda n: 0.2 * n * (n >= 600_000)), [tag(0, "rx_freq", 1e9), tag(600_000, "rx_freq", 2e9)]
    cut, whole = (Heard(samples, tags, items) for items in (7001, 1 << 20))
    np.testing.assert_allclose(cut.aoa_deg, whole.aoa_deg, atol=0.3)
    assert whole.locked[600:].all() and whole.beams[600]["offset_hz"] == pytest.approx(3e5, abs=4e3)


def test_a_channel_that_dies_late_is_named_and_left_out():
    samples = long_air(lambda n: 0 * n)
    samples[500_000:, 2] = noise(np.random.default_rng(3), len(samples) - 500_000)
    heard = Heard(samples)
    assert "channel 2 is dead" in heard.beams[900]["warning"] and rms(heard.aoa_deg[1000:] - 70) < 0.2
