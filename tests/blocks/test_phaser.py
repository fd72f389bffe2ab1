"""The Phaser through unmodified pyadi-iio and libiio, against the emulator."""

import contextlib
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import Outputs, closed_loop, finish, run
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from gnuradio.beamtrack.hardware.phaser import Phaser
from support import rms, wait_for

SPACING = 0.014 * 10.525e9 / 299_792_458
ARRAY = beamtrack.Array(8, SPACING, 2, phase_step_deg=2.8125)


@pytest.fixture
def board():
    emulator = PhaserEmulator(path=lambda capture: 70.0, seed=0)
    yield emulator
    emulator.stop()


def connect(board, **options):
    return contextlib.closing(Phaser(board.phaser_uri, board.sdr_uri, 16, print, **{"gain_settling_s": 0} | options))


def heard(phaser, beam):
    """Each channel's tone in the next slot that has one, relative to four aligned elements."""
    phaser.apply(beam)
    samples = next(slot.samples for slot in (phaser.read() for _ in range(200)) if slot.samples.any())
    return np.linalg.norm(samples, axis=0) / 4 / (4 * 12 / 2048), np.angle(
        np.vdot(samples[:, 0], samples[:, 1]), deg=True
    )


def tracker_block():
    return beamtrack.beam_tracker(
        8, 16, num_channels=2, pitch_m=0.014, frequency_hz=10.525e9, phase_step_deg=2.8125, seed=0
    )


def test_a_cold_start_finds_a_drifting_tone_and_follows_the_source(board):
    board.path, board.tone_hz, board.drift_hz = (
        lambda capture: 60 + 60 * np.clip((capture - 250) / 500, 0, 1),
        10.31e9,
        1e4,
    )
    phaser, tracker, true_deg = (
        beamtrack.phaser_source(board.phaser_uri, board.sdr_uri, gain_settling_s=0),
        tracker_block(),
        [],
    )
    read = phaser._front_end.read
    phaser._front_end.read = lambda: (read(), true_deg.append(board.aoa_deg))[0]
    graph = gr.top_block()
    graph.connect(phaser, blocks.head(8 * 32, 400), tracker)
    graph.msg_connect(tracker, "beam", phaser, "beam")
    out = Outputs(graph, tracker, 8)
    run(graph)
    assert (true_deg[20], true_deg[399]) == (60, 120)
    assert rms((out.aoa_deg - true_deg[:400])[25:]) < 1
    assert {2, 8} <= set(out.mask.sum(axis=1))


@pytest.mark.parametrize(
    ("options", "steer_deg", "sign"),
    [({}, 70, 1), ({"reverse_elements": True}, 110, 1), ({"conjugate": False}, 70, -1)],
)
def test_sign_order_and_fresh_buffers(board, options, steer_deg, sign):
    with connect(board, **options) as phaser:
        assert heard(phaser, ARRAY.steer(steer_deg))[0] == pytest.approx([1, 1], abs=0.08)
        assert heard(phaser, ARRAY.steer(180 - steer_deg))[0].max() < 0.35
        aside = np.degrees(np.arccos(np.cos(np.radians(steer_deg)) - 0.1))
        assert heard(phaser, ARRAY.steer(aside))[1] == pytest.approx(sign * 360 * SPACING * 4 * 0.1, abs=6)
        beam = ARRAY.steer(steer_deg)
        beam.weights[5:], beam.mask[5:] = 0, 0
        assert heard(phaser, beam)[0] == pytest.approx([1, 0.25], abs=0.08)


def test_only_changes_are_written(board):
    with connect(board) as phaser:
        heard(phaser, ARRAY.steer(70))
        board.writes.clear()
        heard(phaser, beam := ARRAY.steer(70))
        assert not board.writes
        beam.weights[7], beam.mask[7] = 0, 0
        heard(phaser, beam)
    channel = "INPUT voltage1"
    assert list(board.writes) == [
        ("BEAM0", f"{channel} hardwaregain", "0"),
        ("BEAM0", f"{channel} attenuation", "0"),
        ("BEAM0", "rx_load_spi", "1"),
    ]


def test_adis_calibration_files_are_applied(board, tmp_path):
    phases_deg, gains = np.array([0, 170, -60, 95, 358.9, 10, -140, 45]), np.linspace(1, 0.5, 8)
    board.errors, board.tone_hz = np.exp(-1j * np.radians(phases_deg)) / gains * np.repeat([1, 0.5], 4), 10.56e9
    for name, value in {
        "phase_cal": list(phases_deg),
        "gain_cal": list(gains),
        "channel_cal": [6.0, 0.0],
        "hb100_freq": 10.56e9,
    }.items():
        (tmp_path / f"{name}_val.pkl").write_bytes(pickle.dumps(value))
    with connect(board, calibration_folder=tmp_path) as phaser:
        levels, difference_deg = heard(phaser, ARRAY.steer(70))
    assert levels == pytest.approx([1, 1], abs=0.08) and abs(difference_deg) < 6
    assert sum(device == "adf4159" and key.endswith(" frequency") for device, key, _ in board.writes) < 10  # no sweep


def test_no_lock_without_a_source_and_a_moved_tone_is_found_again(board):
    tracker = beamtrack.Tracker(ARRAY, seed=0)
    with connect(board) as phaser:

        def locks(count):
            return [phaser.apply(tracker.beam) or tracker.step(phaser.read().samples).locked for _ in range(count)]

        assert locks(20)[-1]
        board.level = 0
        assert np.mean(locks(150)[4:]) < 0.05
        board.level, board.tone_hz = 1, 10.1e9
        assert locks(130)[-1]


def test_a_lost_connection_ends_the_flowgraph_with_its_cause(board, capfd):
    tracker = tracker_block()
    graph, _ = closed_loop(beamtrack.phaser_source(board.phaser_uri, board.sdr_uri), tracker, 8)
    graph.start()
    wait_for(lambda: tracker.engine.latest.locked)
    board.stop()
    finish(graph)
    assert f"lost the Phaser at {board.phaser_uri}" in "".join(capfd.readouterr())
    with pytest.raises(ConnectionError, match="phaser_uri="):
        beamtrack.phaser_source(board.phaser_uri, board.sdr_uri)


@pytest.mark.parametrize("uri", ["", " ", "ip:", "ip::30431", "usb:", None])
def test_a_uri_that_would_scan_is_refused(monkeypatch, uri):
    monkeypatch.setattr("gnuradio.beamtrack.hardware.phaser.PhaserBoard", lambda *_: pytest.fail("it tried to connect"))
    with pytest.raises(ValueError, match="phaser_uri="):
        beamtrack.phaser_source(uri, "ip:127.0.0.1:1")


@pytest.mark.parametrize("tone_hz", [10.02e9, 10.69e9])
def test_the_sweep_finds_a_tone_at_either_end_within_the_synthesisers_range(board, tone_hz):
    board.tone_hz = tone_hz
    with connect(board) as phaser:
        assert heard(phaser, beamtrack.Array(8, SPACING * tone_hz / 10.525e9).steer(70))[0].min() > 0.9
        assert phaser.read().frequency_hz == pytest.approx(tone_hz, abs=1e5)
    lo_hz = [
        4 * float(value) for device, key, value in board.writes if device == "adf4159" and key[-10:] == " frequency"
    ]
    assert min(lo_hz[-100:]) >= 10.5e9 and max(lo_hz[-100:]) <= 12.7e9


def test_the_tone_that_adis_calibration_leaves_on_is_silenced(board):
    board.level = 0
    with connect(board, frequency_hz=10.3e9) as phaser:
        assert {phaser.read().frequency_hz for _ in range(20)} == {None}


def test_the_channel_gain_is_truncated_as_adi_does(board, tmp_path):
    (tmp_path / "channel_cal_val.pkl").write_bytes(pickle.dumps([1.9, 0.0]))
    board.errors = np.repeat([1, 10 ** (-1 / 20)], 4)  # ADI's element gains have made up for the other 0.9 dB
    with connect(board, calibration_folder=tmp_path) as phaser:
        levels = np.mean([heard(phaser, ARRAY.steer(70))[0] for _ in range(10)], axis=0)
    assert levels[1] / levels[0] == pytest.approx(1, abs=0.04)


def test_it_waits_for_a_change_of_gain_but_not_of_phase(board, monkeypatch):
    board.gain_settling_s, waits_s = 0.9, []
    with contextlib.closing(Phaser(board.phaser_uri, board.sdr_uri, 16, print)) as phaser:
        heard(phaser, ARRAY.steer(70, 4))
        assert heard(phaser, ARRAY.steer(70))[0] == pytest.approx([1, 1], abs=0.08)
        monkeypatch.setattr("gnuradio.beamtrack.hardware.phaser_board.time.sleep", waits_s.append)
        heard(phaser, ARRAY.steer(75))
    assert not any(waits_s)


def test_one_that_was_never_closed_is_collected_without_a_crash(board):
    program = f"""import gc
from gnuradio.beamtrack.hardware.phaser import Phaser
for _ in range(2):
    phaser = None
    gc.collect()
    phaser = Phaser({board.phaser_uri!r}, {board.sdr_uri!r}, 16, print, gain_settling_s=0)
    phaser.read()
    phaser.cycle = phaser"""
    # glibc then overwrites freed memory, which makes a late use of it crash every time.
    subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"MALLOC_PERTURB_": "165"}, check=True, timeout=100
    )
