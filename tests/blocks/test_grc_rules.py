"""GRC marks a block exactly when it would fail on Run, and shows only the fields that its shape needs."""

import inspect

import numpy as np
import pytest
from gnuradio import beamtrack, gr
from gnuradio.grc.core.platform import Platform
from support import ROOT

METRES = {"radius": "0.24", "radius_unit": "m"}
PAPER = {"method": "'paper'", "pilot": "[1] * 5", "noise_power": "1", "aoa_deg": "90"}
CASES = [  # a block, its fields, and whether it is valid
    ("tracking_beamformer", {"shape": "'grid'", "num_elements": "6", "columns": "3"}, True),
    ("tracking_beamformer", {"shape": "'grid'", "columns": "3"}, False),
    ("tracking_beamformer", {"shape": "grid:3x2"}, False),
    ("tracking_beamformer", {"shape": "'circle'"}, True),
    ("tracking_beamformer", {"shape": "'circle'", "num_elements": "2"}, False),
    ("tracking_beamformer", {"shape": "'kraken'", **METRES}, False),
    ("tracking_beamformer", {"shape": "'kraken'", **METRES, "frequency_hz": "433e6"}, True),
    ("tracking_beamformer", {"shape": "'kraken'", **METRES, "frequency_hz": "433"}, False),
    ("tracking_beamformer", {"shape": "kraken:0.24m"}, False),
    ("tracking_beamformer", {"shape": "kraken:24cm", "frequency_hz": "433e6"}, True),
    ("tracking_beamformer", {"shape": "'table'", "frequency_hz": "1e9"}, False),
    ("tracking_beamformer", {"shape": "'table'", "positions_file": "array.csv"}, False),
    ("tracking_beamformer", {"shape": "'table'", "positions_file": "array.csv", "frequency_hz": "1e9"}, True),
    ("tracking_beamformer", {"pitch_m": "0.06"}, False),
    ("tracking_beamformer", {"pitch_m": "0.06", "frequency_hz": "2.4"}, False),
    ("tracking_beamformer", {"pitch_m": "0.06", "frequency_hz": "2.4e9"}, True),
    ("tracking_beamformer", {"offset_hz": "433e6", "sample_rate": "1e6"}, False),
    ("tracking_beamformer", {"offset_hz": "1e3", "slot_len": "64"}, False),
    ("tracking_beamformer", {"elevation": "True"}, False),
    ("tracking_beamformer", {"shape": "'circle'", "aoa_deg": "-20", "fov_deg": "(300, 60)"}, True),
    ("multi_beamformer", {"max_targets": "4"}, False),
    ("beam_tracker", {"num_channels": "3"}, False),
    ("beam_tracker", {"min_active": "20", "max_active": "10"}, False),
    ("beam_tracker", {"phase_step_deg": "7"}, False),
    ("beam_tracker", {"noise_power": "0"}, False),
    ("beam_tracker", {"pilot": "[1, 1]"}, False),
    ("beam_tracker", {"aoa_deg": "20", "fov_deg": "(30, 150)"}, False),
    ("beam_tracker", {"nulls": "True", "num_channels": "1"}, False),
    ("beam_tracker", PAPER, False),
    ("beam_tracker", PAPER | {"gain": "1j"}, True),
    ("beam_loop", {"front_end": "'phaser'"}, False),
    ("beam_loop", {"readings_of_power": "True", "num_channels": "2"}, False),
    ("power_tracker", {"shape": "'grid'", "columns": "8"}, True),
    ("moving_ue_source", {"shape": "'circle'", "num_elements": "5"}, True),
    ("moving_ue_source", {"shape": "circle:0.2m"}, False),
]


@pytest.fixture(scope="module")
def placed():
    has_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters  # as in 3.10.12
    more = {"install_prefix": gr.prefix()} if has_prefix else {}
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version(), version_parts=(3, 10, 0), **more)
    platform.build_library([str(ROOT / "grc"), *platform.config.block_paths])

    def place(name, fields):
        graph = platform.make_flow_graph()
        block = graph.new_block(f"beamtrack_{name}")
        for key, value in {"id": "block", **fields}.items():
            block.params[key].set_value(value)
        graph.rewrite()
        graph.validate()
        return block

    return place


def made(block):
    return eval(block.templates.render("make"), {"beamtrack": beamtrack})


@pytest.mark.parametrize(("name", "fields", "is_valid"), CASES)
def test_grc_and_the_block_agree(placed, name, fields, is_valid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "array.csv").write_text("x_m,y_m\n0,0\n0.1,0\n0,0.1\n-0.1,-0.05")
    block = placed(name, fields)
    errors = [text for element, text in block.iter_error_messages() if not element.is_port]
    assert (not errors) == is_valid and not any("did not evaluate" in text for text in errors), errors
    if is_valid:
        made(block)
    elif "needs Positions file" not in str(errors):  # an empty name would run as a line
        with pytest.raises(ValueError):
            made(block)


def test_a_picked_shape_is_the_one_that_runs(placed):
    block = made(
        placed("beam_tracker", {"num_elements": "5", "shape": "'kraken'", **METRES, "frequency_hz": "299792458"})
    )
    np.testing.assert_allclose(block.engine.array.positions, beamtrack.Array.circle(5, 0.24, clockwise=True).positions)


@pytest.mark.parametrize(
    ("fields", "shown"),
    [
        ({}, "spacing pitch_m"),
        ({"pitch_m": "0.1"}, "pitch_m frequency_hz"),
        ({"shape": "'grid'"}, "columns spacing pitch_m elevation"),
        ({"shape": "'circle'"}, "radius radius_unit elevation"),
        ({"shape": "'kraken'", **METRES}, "radius radius_unit frequency_hz elevation"),
        ({"shape": "'table'"}, "positions_file frequency_hz elevation"),
    ],
)
def test_a_shape_shows_only_its_own_fields(placed, fields, shown):
    geometry = "columns radius radius_unit positions_file spacing pitch_m frequency_hz elevation"
    block = placed("tracking_beamformer", fields)
    assert [key for key in geometry.split() if block.params[key].hide != "all"] == shown.split()
