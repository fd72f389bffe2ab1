"""The GRC files and the examples."""

import inspect
import os
import runpy
import subprocess
import sys
from unittest import mock

import matplotlib.image
import numpy as np
import pytest
import yaml
from flowgraphs import grcc
from gnuradio import beamtrack
from gnuradio.beamtrack.cli.parser import build_parser
from gnuradio.beamtrack.emulator import drive as route
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from gnuradio.beamtrack.emulator.pluto import PlutoEmulator
from gnuradio.beamtrack.hardware.phaser import Phaser
from gnuradio.beamtrack.parameters import P
from gnuradio.beamtrack.simulation.scenario import NAMED
from gnuradio.beamtrack.streams.setup import far_end_of
from support import ROOT

from tools.generate import generated

BLOCKS = {
    path.name.removeprefix("beamtrack_").split(".")[0]: yaml.safe_load(path.read_text())
    for path in (ROOT / "grc").glob("*.yml")
}
# Where a block's further keywords go.
PASSED_ON = {
    "beam_tracker": [beamtrack.Tracker],
    "power_tracker": [beamtrack.beam_tracker, beamtrack.Tracker],
    "beam_loop": [beamtrack.beam_tracker, beamtrack.Tracker],
    "tracking_beamformer": [beamtrack.beam_tracker, beamtrack.Tracker],
    "multi_beamformer": [beamtrack.tracking_beamformer, beamtrack.beam_tracker, beamtrack.Tracker],
    "band_monitor": [beamtrack.beam_tracker, beamtrack.Tracker],
    "moving_ue_source": [beamtrack.Scenario],
    "phaser_source": [Phaser],
}


def defaults(*functions):
    return {
        name: each.default
        for function in reversed(functions)
        for name, each in inspect.signature(function).parameters.items()
    }


def drive(script, *options):
    picture = script.with_suffix(".png")
    words = ["xvfb-run", "-a", sys.executable, ROOT / "tests/blocks/drive_example.py", script, picture, *options]
    environment = os.environ | {"QT_QPA_PLATFORM": "xcb", "XDG_CONFIG_HOME": str(script.parent)}
    done = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    pixels = matplotlib.image.imread(picture)[..., :3]
    assert (np.abs(pixels - np.array([0xE8, 0x59, 0x0C]) / 255).max(axis=2) < 0.05).sum() > 50  # the estimate's line
    return done.stdout


def test_the_generated_files_are_fresh():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert not stale, "run ./run generate"
    assert set(P.scenario.choices) == set(NAMED)


def test_every_block_has_a_grc_file():
    assert set(BLOCKS) == {
        name
        for name in dir(beamtrack)
        if name.islower() and not name.startswith(("_", "load_", "close_", "calibrate_", "compare", "locate"))
    }


@pytest.mark.parametrize("name", BLOCKS)
def test_grc_has_the_librarys_names_and_defaults(name):
    library = dict.fromkeys(("heading_deg", "lat", "lon")) | defaults(
        getattr(beamtrack, name), *PASSED_ON.get(name, []), far_end_of
    )
    assert BLOCKS[name]["asserts"]
    for parameter in BLOCKS[name]["parameters"]:
        key, text = parameter["id"], parameter["default"]
        assert key == "gui_hint" or f"{parameter['label']}:" in BLOCKS[name]["documentation"]
        if (
            key
            in (
                "gui_hint",
                "beam_ports",
                "parts",
                "changes",
                "patterns",
                "record",
                "calibration_output",
                "columns",
                "radius",
                "radius_unit",
                "positions_file",
            )
            or library[key] is inspect.Parameter.empty
            or (name.endswith(("beamformer", "monitor")) and key == "spacing")
        ):
            continue
        value = text if parameter["dtype"] == "string" or not text else eval(text)
        assert value == library[key] or (library[key] is None and value in ("", 0)), key


@pytest.mark.parametrize("words", ["track r", "simulate", "serve", "codebook --output b", "compare"])
def test_the_command_line_has_the_librarys_defaults(words):
    library = defaults(beamtrack.Tracker, beamtrack.moving_ue_source)
    shared = {
        key: value
        for key, value in vars(build_parser().parse_args(words.split())).items()
        if key in library and key != "seed"
    }
    assert shared and all(value in (None, library[key]) for key, value in shared.items())


def test_the_blocks_without_an_example_work_with_their_defaults(tmp_path):
    def block(name, kind, **parameters):
        return {
            "name": name,
            "id": kind,
            "parameters": parameters,
            "states": {"coordinate": [0, 0], "rotation": 0, "state": "enabled"},
        }

    graph = {
        "options": {"parameters": {"id": "parts", "generate_options": "no_gui", "run_options": "run"}, "states": {}},
        "blocks": [
            block("zeros", "blocks_null_source", num_outputs="4"), block("framer", "beamtrack_slot_framer"),
            block("tracker", "beamtrack_beam_tracker", num_elements="4"), block("combiner", "beamtrack_beam_combiner"),
            block("out", "blocks_null_sink"), block("mask", "blocks_null_sink", type="byte", vlen="4"),
            block("sink", "beamtrack_zmq_beam_sink", address="tcp://127.0.0.1:*"),
            block("readings", "beamtrack_remote_array_source", readings_of_power="True"),
            block("climber", "beamtrack_power_tracker"), block("weights", "blocks_null_sink", vlen="64"),
            block("masks", "blocks_null_sink", type="byte", vlen="64"),
            block("remote", "beamtrack_remote_array_source"), block("slots", "blocks_null_sink", vlen="320"),
        ],
        "connections": [
            *(["zeros", str(n), target, str(n)] for n in range(4) for target in ("framer", "combiner")),
            ["framer", "0", "tracker", "0"], ["tracker", "0", "combiner", "4"], ["tracker", "1", "mask", "0"],
            ["combiner", "0", "out", "0"], ["tracker", "beam", "sink", "beam"], ["remote", "0", "slots", "0"],
            ["readings", "0", "climber", "0"], ["climber", "0", "weights", "0"], ["climber", "1", "masks", "0"],
        ],
        "metadata": {"file_format": 1},
    }  # fmt: skip
    (tmp_path / "parts.grc").write_text(yaml.safe_dump(graph))
    grcc(tmp_path / "parts.grc", tmp_path)
    code = "import parts; print(parts.parts().combiner.num_ports)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "4"


@pytest.mark.parametrize("name", ["analog_loopback", "digital_loopback", "one_block_loop"])
def test_a_loopback_locks_is_blocked_and_locks_again(name, tmp_path):
    output = drive(grcc(ROOT / f"examples/{name}.grc", tmp_path))
    assert [line.split()[0] for line in output.splitlines() if "elements" in line] == ["LOCKED", "SEARCHING", "LOCKED"]


def test_the_tutorials_flowgraph(tmp_path):
    assert drive(grcc(ROOT / "examples/first_beam.grc", tmp_path)).startswith("LOCKED")


def test_the_streams_example_takes_the_stronger_signal(tmp_path):
    status = drive(grcc(ROOT / "examples/sdr_streams.grc", tmp_path))
    assert 54 < float(status.split("LOCKED")[1].split("°")[0]) < 96  # the weaker one is at 120°


def test_the_ofdm_example(tmp_path):
    assert drive(grcc(ROOT / "examples/ofdm_link.grc", tmp_path)).count("LOCKED") == 3


def test_the_example_of_several_targets(tmp_path):
    assert "2 targets" in drive(grcc(ROOT / "examples/several.grc", tmp_path))


def test_the_kraken_example(tmp_path):
    device = KrakenEmulator(bearing_deg=lambda time_s: 65.0, seed=0)
    try:
        ports = f"data_port={device.data_port}", f"control_port={device.control_port}"
        output = drive(grcc(ROOT / "examples/kraken.grc", tmp_path), *ports)
    finally:
        device.stop()
    assert float(output.split("bearing")[1].split("°")[0]) == pytest.approx(65, abs=1)


def test_the_fox_hunt_example_goes_from_the_emulator_to_positions(beamtrack_cli, tmp_path, monkeypatch):
    monkeypatch.setattr(route, "SPEED_M_S", 45.0)  # for a long baseline in a short test
    device = KrakenEmulator(seed=0, drives=True)
    receiver = route.GpsdEmulator(0, device.start_s)
    try:
        ports = (
            f"data_port={device.data_port}",
            f"control_port={device.control_port}",
            f"gpsd=127.0.0.1:{receiver.port}",
        )
        script = grcc(ROOT / "examples/fox_hunt.grc", tmp_path)
        output = drive(script, *ports, "http=127.0.0.1:*", f"log={tmp_path}/log.csv", "seconds=10")
    finally:
        device.stop()
        receiver.stop()
    assert "true bearing" in output and " MHz" in output
    rows = beamtrack_cli("locate", "log.csv", "--csv", "-")[1].splitlines()[1:]
    found = np.array(sorted([float(cell) for cell in row.split(",")[:3]] for row in rows))
    assert found[:, 0] == pytest.approx([433.92e6 + each.offset_hz for each in route.STATIONS], abs=500)
    assert found[:, 1:] == pytest.approx(np.array([route.lat_lon(each.place_m) for each in route.STATIONS]), abs=8e-4)


def test_the_recording_example(beamtrack_cli, tmp_path):
    example = ROOT / "examples/recording.grc"
    command = yaml.safe_load(example.read_text())["options"]["parameters"]["description"].split("beamtrack ")[1]
    assert beamtrack_cli(*command.split())[0] == 0
    status = drive(grcc(example, tmp_path))
    assert "LOCKED" in status and "elements" not in status  # a direction finder keeps them all


def test_the_gpio_examples(tmp_path):
    grcc(ROOT / "examples/usrp_gpio.grc", tmp_path)
    script = grcc(ROOT / "examples/usrp_gpio_model.grc", tmp_path)
    assert "16 of 16 elements" in drive(script, f"codebook={ROOT}/examples/beams.csv")


def test_the_two_channel_examples(tmp_path):
    grcc(ROOT / "examples/b210.grc", tmp_path)
    radio = PlutoEmulator(is_flipped=True)
    try:
        lines = drive(grcc(ROOT / "examples/pluto.grc", tmp_path), f"address={radio.uri}", "seconds=1").splitlines()
    finally:
        radio.stop()
    before, after = (float(line.split()[1].strip("°")) for line in lines if line.startswith("LOCKED"))
    assert abs(before - 90) > 30 and after == pytest.approx(90, abs=1) and "cannot be checked" in "".join(lines)


def test_the_phaser_example(tmp_path):
    board = PhaserEmulator(path=lambda capture: 65.0, seed=0)
    try:
        output = drive(
            grcc(ROOT / "examples/phaser.grc", tmp_path), f"phaser_uri={board.phaser_uri}", f"sdr_uri={board.sdr_uri}"
        )
    finally:
        board.stop()
    assert float(output.split("LOCKED")[1].split("°")[0]) == pytest.approx(65, abs=1)


def test_the_usrp_example_tunes_every_channel_alike_and_at_one_instant(tmp_path):
    """No radio: its own snippet runs against a stand-in for the source block."""
    from gnuradio import uhd

    script = runpy.run_path(str(grcc(ROOT / "examples/usrp.grc", tmp_path)))
    window = mock.Mock(frequency_hz=2.44e9)
    window.radio.get_time_now.return_value = uhd.time_spec(5.0)
    window.radio.set_center_freq.return_value.actual_dsp_freq = 0.25
    script["snipfcn_coherent_tuning"](window)
    window.radio.reset_mock()
    window.set_frequency_hz(9e8)
    start, *tunes, end = window.radio.method_calls[-6:]
    assert (start[0], end[0]) == ("set_command_time", "clear_command_time") and start[1][0].get_real_secs() > 5
    manual = uhd.tune_request.POLICY_MANUAL
    assert [(each.rf_freq, each.dsp_freq, each.dsp_freq_policy, channel) for _, (each, channel), _ in tunes] == [
        (9e8, 0.25, manual, channel) for channel in range(4)
    ]


def test_the_5g_example(tmp_path):
    assert "cell 500, SSB" in drive(grcc(ROOT / "examples/nr_cell.grc", tmp_path))


def test_the_palette_is_grouped_and_each_block_says_when_to_use_it():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        assert block["category"].startswith("[Beam Tracking]/") and block["documentation"].startswith("Use it"), path
