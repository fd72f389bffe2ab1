"""Recording a run in a flowgraph, and playing it again."""

import json

import numpy as np
import pmt
import pytest
import sigmf
from flowgraphs import Button, Messages, Outputs, run, running
from gnuradio import beamtrack, blocks, gr
from support import wait_for

SLOTS = 300
KINDS = {
    "analog": {"num_channels": 1, "pilot": np.ones(5)},
    "hybrid": {"num_channels": 4, "calibration": np.exp(0.1j * np.arange(16))},
    "digital": {"heading_deg": 30},
    "power": {"readings_of_power": True, "codebook": beamtrack.Array(16).response(np.linspace(45, 135, 31))},
    "both ends": {"num_channels": 1, "transmit_elements": 8},
    "a grid": {"shape": "grid:4x4", "num_channels": 1},
}


def recorded(stem, **options):
    parts = {"scenario": "slow", "num_slots": SLOTS, "delay_slots": 1, "noise_power": 0.05, "seed": 0}
    graph, loop = gr.top_block(), beamtrack.beam_loop(16, 5, options=parts, record=stem, **options)
    outputs = Outputs(graph, loop, 16)
    run(graph)
    return outputs.aoa_deg


@pytest.mark.parametrize("kind", KINDS)
def test_track_and_run_give_the_live_track_again(kind, beamtrack_cli, tmp_path):
    live = recorded(tmp_path / "run", **KINDS[kind])
    sigmf.fromfile(tmp_path / "run.sigmf-meta").validate()
    slots, beams, elapsed, heading_deg, settings = beamtrack.load_run(tmp_path / "run")
    assert beamtrack.Tracker(**settings).run(slots, elapsed, heading_deg, beams).aoa_deg == pytest.approx(live)
    assert beamtrack_cli("track", "run.sigmf-meta", "--csv", "t.csv", *["--plot", "t.png"] * (kind == "analog"))[0] == 0
    assert np.genfromtxt("t.csv", delimiter=",", names=True)["aoa_deg"] == pytest.approx(live, abs=1e-3)


def test_other_settings_a_crash_and_missing_beams(beamtrack_cli, tmp_path):
    live = recorded(tmp_path / "run", **KINDS["hybrid"])
    for name, cut in (("run.sigmf-data", 100), ("run.beams", 3)):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-cut])
    assert beamtrack_cli("track", "run", "--csv", "t.csv", "--num-particles", 300, "--seed", 5)[0] == 0
    again = np.genfromtxt("t.csv", delimiter=",", names=True)["aoa_deg"]
    assert len(again) == SLOTS - 1 and 0 < np.median(np.abs(again - live[:-1])) < 0.5
    assert "takes no --spacing" in beamtrack_cli("track", "run", "--spacing", 0.4)[2]
    assert "through beams" in beamtrack_cli("calibrate", "run", "--aoa-deg", 90, "--output", "c.json")[2]
    (tmp_path / "run.beams").unlink()
    assert "run.beams is missing" in beamtrack_cli("track", "run")[2]
    meta = json.loads((tmp_path / "run.sigmf-meta").read_text())
    meta["global"]["beamtrack:tracker"]["array"] = {"array": 7}
    (tmp_path / "run.sigmf-meta").write_text(json.dumps(meta))
    assert "damaged settings" in beamtrack_cli("track", "run")[2]


def test_a_second_run_keeps_the_first(tmp_path):
    for _ in range(2):
        recorded(tmp_path / "run", **KINDS["analog"])
    assert [len(beamtrack.load_run(tmp_path / name).slots) for name in ("run", "run-2")] == [SLOTS] * 2
    with pytest.raises(ValueError, match="record="):
        beamtrack.beam_tracker(4, 5, record=tmp_path / "none" / "run")


def test_separate_blocks_record_the_beam_that_was_tagged(tmp_path):
    graph, array = gr.top_block(), beamtrack.moving_ue_source(16, 5, num_channels=1, num_slots=80, delay_slots=2)
    tracker = beamtrack.beam_tracker(16, 5, num_channels=1, record=tmp_path / "run")
    graph.connect(array, tracker)
    graph.msg_connect(tracker, "beam", array, "beam")
    outputs = Outputs(graph, tracker, 16)
    run(graph)
    kept = beamtrack.load_run(tmp_path / "run")
    assert kept.beams[-1].id == 77
    assert beamtrack.Tracker(**kept.settings).run(kept.slots, beams=kept.beams).aoa_deg == pytest.approx(
        outputs.aoa_deg
    )


@pytest.mark.parametrize("name", ["tracking_beamformer", "band_monitor"])
def test_two_channels_are_doubted_until_they_are_calibrated_in_this_run(name):
    rng, count = np.random.default_rng(0), 1 << 16
    samples = np.exp(2j * np.pi * np.arange(count) / 8)[:, None] * [1, -1] + 0.1 * rng.standard_normal((count, 4)).view(
        complex
    )
    graph, block = gr.top_block(), getattr(beamtrack, name)(2, 0.5, sample_rate=2e5, calibration=np.ones(2))
    for port in range(2):
        graph.connect(blocks.vector_source_c(samples[:, port], True), blocks.throttle(8, 1e6), (block, port))
    button, beams, reports = (
        Button(graph, block, "calibrate"),
        Messages(graph, block),
        Messages(graph, block, "calibration"),
    )
    with running(graph):
        wait_for(lambda: len(beams))
        button.press(pmt.from_double(90))
        wait_for(lambda: len(reports) and "warning" not in beams[-1] and abs(beams[-1]["aoa_deg"] - 90) < 1)
    assert "not confirmed" in beams[0]["warning"] and reports[0]["ok"]
