"""`track`, `calibrate` and `simulate` on other shapes, measured responses and several transmitters."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamtrack
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
from support import apart, fm, noise, rms, steering, wave


def rows_of(beamtrack_cli, *words):
    status, output, errors = beamtrack_cli("track", *words, "--csv", "-")
    assert status == 0, errors
    return np.genfromtxt(output.splitlines(), delimiter=",", names=True)


def truth(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.mark.parametrize("shape", ["circle:0.4", "grid:4x3"])
def test_a_simulated_shape_is_read_from_its_recording(shape, beamtrack_cli):
    parts = ["--set=elevation_deg=40", "--set=noise_power=0.002", "--set=start_deg=20"]
    assert beamtrack_cli("simulate", "--output", "a", "--scenario", "panel", "--shape", shape, *parts)[0] == 0
    found, true = rows_of(beamtrack_cli, "a", "--elevation", "--plot", "a.png"), truth("a.truth.csv")
    assert found.dtype.names[-3:] == ("fit", "elevation_deg", "elevation_std_deg")
    assert all(np.median(apart(found[name], true[name])) < 1.5 for name in ("aoa_deg", "elevation_deg"))


@pytest.mark.parametrize(
    "table",
    [
        "x_m,y_m\n0,0\n0.06,0\n0,0.05\n-0.03,-0.04",
        "y (mm);x (mm)\n0;0\n0;60\n50;0\n-40;-30",
        "n,x,y\n-,cm,cm\n0,0,0\n1,6,0\n2,0,5\n3,-3,-4",
    ],
)
def test_a_table_of_positions(table, beamtrack_cli):
    Path("places.csv").write_text(table)
    positions = np.array([[0, 0], [0.06, 0], [0, 0.05], [-0.03, -0.04]]) / 0.125
    np.save("x.npy", fm(20_000, 5, 0.1) * wave(positions, 250) + noise(np.random.default_rng(0), (20_000, 4)))
    words = ("x.npy", "--shape", "places.csv", "--frequency-hz", 2.3983e9)
    assert rows_of(beamtrack_cli, *words)["aoa_deg"][-1] == pytest.approx(250, abs=1)
    assert "frequency_hz" in beamtrack_cli("track", *words[:3])[2]
    assert "16 elements, but there are 4" in beamtrack_cli("track", "x.npy", "--shape", "grid:4x4")[2]


def test_the_krakens_files(beamtrack_cli):
    device = KrakenEmulator(bearing_deg=lambda time_s: 50 + 20 * time_s, seed=0)
    device.stop()
    Path("frames").mkdir()
    for number in (*range(3), *range(8, 24)):
        if number == 11:
            device._retuned, device.frequency_hz = number, 600_000_000
        Path(f"frames/{number}.iqf").write_bytes(device.frame(number) + bytes(262144))
    found = rows_of(beamtrack_cli, "frames", "--shape", "kraken:0.24m", "--bearing")
    assert len(found) == 8 * 16 and found["time_s"][-1] == pytest.approx(24 * 16384 / 240e3, abs=0.01)
    assert apart(found["bearing_deg"], 50 + 20 * found["time_s"])[3:].max() < 2.5
    Path("frames/9.iqf").write_bytes(bytes(2000))
    assert "9.iqf: a frame starts with" in beamtrack_cli("track", "frames", "--shape", "kraken:0.24m")[2]


def test_a_measured_response(beamtrack_cli):
    rng = np.random.default_rng(0)
    own, coupling = np.exp(2j * np.pi * rng.random(6)), np.eye(6) + noise(rng, (6, 6), 0.02)

    def slots(angles_deg):
        return noise(rng, (len(angles_deg), 8, 1)) * (steering(angles_deg, 6) @ coupling * own)[:, None] + noise(
            rng, (len(angles_deg), 8, 6), 1e-4
        )

    known_deg, true_deg = np.arange(40, 141, 8.0), np.linspace(30, 150, 200)
    np.save("turn.npy", slots(known_deg))
    np.save("field.npy", slots(true_deg))
    np.savetxt("turn.csv", known_deg, header="aoa_deg", comments="")
    np.savetxt("shuffled.csv", rng.permutation(known_deg))
    words = ("calibrate", "turn.npy", "--spacing", 0.5, "--slot-len", 8, "--output", "c.json", "--truth")
    assert "errs by" in beamtrack_cli(*words, "shuffled.csv")[2] and not Path("c.json").exists()
    assert re.search(r"left out: [0-2]\.", beamtrack_cli(*words, "turn.csv")[1])
    errors = (
        rows_of(beamtrack_cli, "field.npy", "--spacing", 0.5, "--slot-len", 8, "--calibration", "c.json")["aoa_deg"]
        - true_deg
    )
    assert rms(errors[17:-17]) < 0.6 and np.abs(errors).max() < 10
    track = beamtrack.Tracker(beamtrack.Array(6, calibration=beamtrack.load_calibration("c.json"))).run(slots([70] * 9))
    real = steering(70, 6) @ coupling * own
    assert abs(np.vdot(track.weights[-1], real)) > 0.99 * np.abs(real).sum()
    assert json.loads(Path("c.json").read_text())["version"] == 2


def test_a_row_for_each_slot_and_target(beamtrack_cli):
    assert beamtrack_cli("simulate", "--output", "a", "--scenario", "crossing", "--num-slots", 100)[0] == 0
    found, true = rows_of(beamtrack_cli, "a", "--max-targets", 3, "--plot", "a.png"), truth("a.targets.csv")
    assert found.dtype.names[-2:] == ("fit", "target") and set(found["target"]) == {0, 1}
    assert np.array_equal(found["slot"][-160:], true["slot"][-160:])
    assert rms(np.sort(found["aoa_deg"][-160:].reshape(-1, 2)).ravel() - true["aoa_deg"][-160:]) < 0.4


def test_the_measured_turntable(beamtrack_cli, data):
    words = ("--truth", data / "talon-turntable.truth.csv", "--slot-len", 1, "--output", "c.json")
    assert beamtrack_cli("calibrate", data / "talon-turntable", *words)[0] == 0
    found = rows_of(beamtrack_cli, data / "talon-sweep", "--slot-len", 1, "--calibration", "c.json")
    assert rms(found["aoa_deg"] - truth(data / "talon-sweep.truth.csv")["aoa_deg"]) < 0.6


def test_the_satellites_alone_and_together(beamtrack_cli, data):
    assert (
        beamtrack_cli("calibrate", data / "tart-128", "--aoa-deg=24.5", "--elevation-deg=44.2", "--output=c.json")[0]
        == 0
    )
    words = ("--slot-len", 4, "--elevation", "--calibration", "c.json")
    last = rows_of(beamtrack_cli, data / "tart-132", *words)[-1]
    assert [last["aoa_deg"], last["elevation_deg"]] == pytest.approx([17.5, 33.9], abs=0.5)
    both = np.array([np.fromfile(data / f"tart-{n}.sigmf-data", "<c8").reshape(-1, 24) for n in (128, 132)])
    (both * np.exp(2j * np.pi * np.random.default_rng(0).random((2, 64, 1)))).sum(axis=0).astype("<c8").tofile(
        "b.sigmf-data"
    )
    Path("b.sigmf-meta").write_text((data / "tart-128.sigmf-meta").read_text())
    found = rows_of(beamtrack_cli, "b", *words, "--max-targets", 4)
    found = found[found["slot"] == 15]
    for aoa_deg, elevation_deg in ((17.5, 33.9), (24.5, 44.2)):
        assert np.hypot(found["aoa_deg"] - aoa_deg, found["elevation_deg"] - elevation_deg).min() < 1
    assert len(found) <= 3
