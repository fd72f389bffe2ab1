"""No tag, setter or front end ends a flowgraph."""

import types

import numpy as np
import pmt
import pytest
from flowgraphs import Messages, Outputs, run, running, source
from gnuradio import beamtrack, blocks, gr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import element_slots, fm, noise, steering, wait_for

NUMBERS = st.sampled_from([0.0, -1.0, 1e-300, 1e-30, 1e-3, 1.0, 1e6, 1e11, 1e12, 1e19, 1e300, -1e300, np.nan, np.inf])
VALUES = NUMBERS | st.tuples(st.sampled_from([0, 5, 10**11, 2**63, 2**64 - 1]), NUMBERS) | st.just("text")
KEYS = st.sampled_from(["rx_time", "rx_time", "rx_rate", "rx_freq", "elapsed", "slot_period_s", "beam_id"])
COUNT = 16384
SAMPLES = fm(COUNT, 10, 0.1) * steering(60, 4) + noise(np.random.default_rng(0), (COUNT, 4))


def raw_tag(offset, key, value):
    is_time = isinstance(value, tuple)
    value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1])) if is_time else pmt.to_pmt(value)
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from([0, 100, 5001, 9000]), KEYS, VALUES), min_size=1, max_size=4))
@example([(5001, "rx_time", (2**64 - 1, 0.5))])
@example([(5001, "rx_time", (5, 1e300))])
@example([(5001, "rx_rate", 1e-30)])
@example([(0, "beam_id", 1e300), (5001, "beam_id", -1e300)])
@example([(100, "rx_rate", 1e12), (5001, "rx_time", (10**11, 1e11))])
def test_absurd_tags(absurd):
    tags = [raw_tag(*each) for each in [(0, "rx_time", (5, 0.0)), (0, "rx_rate", 1e6), *absurd]]
    graph, samples = gr.top_block(), source(SAMPLES, tags)
    geometry = {"pitch_m": 0.15, "frequency_hz": 1e9}
    former, out = beamtrack.tracking_beamformer(4, vector_input=True, **geometry), blocks.vector_sink_c()
    graph.connect(samples, former, out)
    framed, tagged = (beamtrack.beam_tracker(4, length, **geometry) for length in (64, 1))
    graph.connect(samples, beamtrack.slot_framer(4, 64, period=256, vector_input=True), framed)
    graph.connect(source(SAMPLES[:9100], tags), tagged)
    outputs = [Outputs(graph, tracker, 4) for tracker in (framed, tagged)]
    listeners = [Messages(graph, block) for block in (former, framed, tagged)]
    run(graph)
    assert len(out.data()) == COUNT and len(outputs[0].aoa_deg) >= 62 and len(outputs[1].aoa_deg) == 9100
    assert all(np.isfinite(each[-1]["aoa_deg"]) for each in listeners)


@pytest.mark.parametrize(("offset_hz", "bandwidth_hz"), [(0, 2000), (500, 500), (-900, 1e-9)])
def test_a_band_near_dc_is_named_and_can_be_left_again(offset_hz, bandwidth_hz):
    samples = np.exp(2j * np.pi * np.arange(1 << 16)[:, None] / 8) * steering(60, 4)
    samples += noise(np.random.default_rng(0), samples.shape, 0.1)
    block = beamtrack.tracking_beamformer(4, 0.5, sample_rate=2.4e6, offset_hz=3e5, vector_input=True, seed=0)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples.ravel(), True, 4), block, blocks.null_sink(8))
    beams = Messages(graph, block)
    with running(graph):
        wait_for(lambda: len(beams) > 300 and beams[-1]["locked"])
        block.set_offset_hz(offset_hz)
        block.set_bandwidth_hz(bandwidth_hz)
        wait_for(lambda: "too near 0 Hz" in beams[-1].get("warning", "") and not beams[-1]["locked"])
        block.set_offset_hz(3e5)
        wait_for(lambda: beams[-1]["locked"] and "warning" not in beams[-1] and abs(beams[-1]["aoa_deg"] - 60) < 1)


@pytest.mark.parametrize("channels", [1, 8])
@pytest.mark.parametrize(
    ("name", "value", "logged"),
    [("elapsed", np.nan, "elapsed=nan"), ("elapsed", -1, "elapsed=-1"), ("elapsed", None, "elapsed=None"),
     ("beam_id", "seven", "beam_id"), ("frequency_hz", -5.0, "frequency_hz"), ("true_aoa_deg", None, "true_aoa_deg"),
     ("samples", np.ones((5, 3)), "shape"), ("samples", "text", "complex samples"), ("power", "loud", "power")],
)  # fmt: skip
def test_a_front_ends_bad_field_is_logged(channels, name, value, logged, capfd):
    class FrontEnd:
        count = 0

        def apply(self, beam):
            self.beam = beam

        def read(self):
            self.count += 1
            fields = {"samples": 3 + noise(np.random.default_rng(self.count), (5, channels)), "beam_id": self.beam.id}
            return (
                None
                if self.count > 40
                else types.SimpleNamespace(**fields | {name: value} if self.count == 20 else fields)
            )

    graph, loop = gr.top_block(), beamtrack.beam_loop(8, 5, num_channels=channels, front_end=FrontEnd())
    outputs = Outputs(graph, loop, 8)
    run(graph)
    assert np.isfinite(outputs.aoa_deg).sum() == 40 and logged in "".join(capfd.readouterr())


def test_one_calibration_file_is_loaded_and_saved_from_the_first_run_on(tmp_path):
    path, errors = tmp_path / "array.json", np.exp(1j * np.array([0, 2, -1, 1]))
    for aoa_deg, is_first in ((90, True), (60, False)):
        graph, block = gr.top_block(), beamtrack.beam_tracker(4, 8, calibration=path, calibration_output=path, seed=0)
        graph.connect(source((element_slots(np.full(100, aoa_deg), 4, 8, 0.002) * errors).reshape(100, -1)), block)
        outputs, beams = Outputs(graph, block, 4), Messages(graph, block)
        assert ("not calibrated yet" in block.supervisor.health.summary) == is_first
        if is_first:
            block.calibrate(90, 50)
        run(graph)
        assert abs(outputs.aoa_deg[-1] - aoa_deg) < 1 and "warning" not in beams[-1]
    with pytest.raises(FileNotFoundError):
        beamtrack.beam_tracker(4, 8, calibration=tmp_path / "misspelt.json", calibration_output=path)
