"""The commands for analog arrays."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio.beamtrack import load_calibration


def test_calibrate_over_the_air(beamtrack_cli):
    parts = ["--set", "step_deg=0", "--set", "phase_error_deg=40", "--set", "noise_power=0.008"]
    size = ["--num-elements", "8", "--num-channels", "1"]
    serve = [
        sys.executable,
        "-m",
        "gnuradio.beamtrack",
        "serve",
        "--scenario",
        "slow",
        "--address",
        "tcp://127.0.0.1:*",
    ]
    with subprocess.Popen([*serve, *size, *parts, "--seed", "1"], stdout=subprocess.PIPE, text=True) as server:
        try:
            words = "calibrate-over-the-air", *size, "--address", server.stdout.readline().strip(), "--timeout-s", 5
            assert [beamtrack_cli(*words, "--output", name)[0] for name in ("a.json", "b.json")] == [0, 0]
        finally:
            server.terminate()
    first, second = load_calibration("a.json"), load_calibration("b.json")
    assert np.abs(first - second).max() < 0.2 < np.angle(first).std()


def test_replay_takes_patterns(beamtrack_cli):
    table_deg, path_deg, peaks_deg = np.arange(30, 151.0), np.linspace(50, 130, 200), np.linspace(40, 140, 8)
    table_db, sweeps_db = (np.maximum(-(((each[:, None] - peaks_deg) / 6) ** 2), -25) for each in (table_deg, path_deg))
    names = ",".join(f"gain_db_{k}" for k in range(8))
    np.savetxt(
        "patterns.csv", np.column_stack([table_deg, table_db]), "%g", ",", header=f"aoa_deg,{names}", comments=""
    )
    np.savetxt("sweeps.csv", sweeps_db - 40, "%g", ",", header=names.replace("gain", "power"), comments="")
    status, out, _ = beamtrack_cli("replay", "sweeps.csv", "--patterns", "patterns.csv", "--db")
    assert status == 0 and float(out.split("tracker:")[1].split()[0]) > -1
    Path("patterns.csv").write_text(f"aoa_deg,{names}\nn/a{',0' * 8}\n")
    error = beamtrack_cli("replay", "sweeps.csv", "--patterns", "patterns.csv", "--db")[2]
    assert "line 2, column 1" in error and error.count("patterns.csv") == 1
