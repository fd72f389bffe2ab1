import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamtrack import load_calibration
from support import element_slots, noise, rms, write_sigmf

GAINS = np.array([1, 0.5j, -2, 1 - 1j])
VERSION_1 = {
    "format": "gr-beamtrack calibration", "version": 1, "num_elements": 2, "aoa_deg": 90.0, "spacing": 0.5, "fit": 0.99,
    "phase_error_deg": 0.1, "num_snapshots": 1000, "frequency_hz": None, "reverse_elements": False, "conjugate": False,
    "gain_db": [0.0, 20.0], "phase_deg": [0.0, 90.0],
}  # fmt: skip


def record(stem, aoa_deg, noise_power=0.002):
    samples = element_slots(np.full(100, aoa_deg), 4, 8, 0) * GAINS + noise(
        np.random.default_rng(1), (100, 8, 4), noise_power
    )
    return write_sigmf(stem, samples.astype(np.complex64))


def angles(beamtrack_cli, *words):
    status, output, errors = beamtrack_cli("track", *words, "--csv", "-")
    assert status == 0, errors
    return np.genfromtxt(output.splitlines(), delimiter=",", names=True)["aoa_deg"]


def test_calibrate_then_track(beamtrack_cli):
    status, output, _ = beamtrack_cli("calibrate", record("known", 50), "--aoa-deg", 50, "--output", "c.json")
    assert status == 0 and "one wave explains 9" in output
    gains = load_calibration("c.json")
    np.testing.assert_allclose(gains / gains[0], GAINS, atol=0.05)
    assert rms(angles(beamtrack_cli, record("other", 120), "--calibration", "c.json") - 120) < 0.5
    for options, cause in (
        (["--spacing", 0.3], "for a spacing of 0.5"),
        (["--conjugate"], "made with conjugate=False"),
    ):
        assert cause in beamtrack_cli("track", "other", "--calibration", "c.json", *options)[2]


@pytest.mark.parametrize("channels", [2, 4, 8])
@pytest.mark.parametrize("snapshots", [1, 3, 30, 100_000])
def test_noise_alone_is_refused(beamtrack_cli, channels, snapshots):
    Path("c.json").write_text("precious")
    for seed in range(5):
        samples = noise(np.random.default_rng(seed), (snapshots, channels)) * np.geomspace(1, 10, channels)
        write_sigmf("n", samples.astype(np.complex64), channels=channels)
        status, _, errors = beamtrack_cli("calibrate", "n", "--aoa-deg", 90, "--output", "c.json")
        assert status == 1 and "noise" in errors and Path("c.json").read_text() == "precious"


def test_a_file_of_version_1(tmp_path):
    path = tmp_path / "c.json"
    path.write_text(json.dumps(VERSION_1), encoding="utf-16")
    np.testing.assert_allclose(load_calibration(path), [1, 10j], atol=1e-9)
    with pytest.raises(ValueError, match="for 2 elements, but the array has 4"):
        load_calibration(path, num_elements=4)
    for change, cause in (
        ({"version": 99}, "update gr-beamtrack"),
        ({"gain_db": [0]}, "gain_db"),
        ({"format": 1}, "not a cal"),
    ):
        path.write_text(json.dumps(VERSION_1 | change))
        with pytest.raises(ValueError, match=cause):
            load_calibration(path)


def truth(data, name):
    return np.loadtxt(data / f"{name}.truth.csv", delimiter=",", skiprows=1)[:, 1]


def test_the_60_ghz_array(beamtrack_cli, data):
    assert beamtrack_cli("calibrate", data / "talon-broadside", "--aoa-deg", 90, "--output", "c.json")[0] == 0
    found = angles(beamtrack_cli, data / "talon-sweep", "--slot-len", 1, "--calibration", "c.json")
    assert rms((found - truth(data, "talon-sweep"))[5:]) <= 1.6


def test_the_bluetooth_recordings(beamtrack_cli, data):
    music_deg = {"ble-1": 11.6, "ble-2": 9.2, "ble-3": 20.8}
    ours = {name: rms(angles(beamtrack_cli, data / name, "--slot-len", 16) - truth(data, name)) for name in music_deg}
    assert np.mean([ours[name] / music_deg[name] for name in ours]) <= 0.8
