"""The errors that `beamtrack compare` does not give: a block told nothing, the emulated Phaser and recordings."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import beamtrack
from gnuradio.beamtrack.cli.main import main
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from gnuradio.beamtrack.hardware.phaser import Phaser
from gnuradio.beamtrack.recording.reader import Overrides, array_of, open_recording
from gnuradio.beamtrack.recording.series import load_angles
from gnuradio.beamtrack.simulation.baselines import Music
from gnuradio.beamtrack.simulation.closed_loop import link_gain

from .figures import Figure
from .loopback import run_loopback

SEED, SETTLING = 100_000, 5


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _told_nothing() -> Iterator[Figure]:
    source = {"path_deg": 80 + 20 * np.sin(np.arange(1000) / 50), "num_slots": 1000, "seed": SEED}
    source.update(noise_power=0.02, gain_step=0, random_phase=True, known_waveform=False)
    run = run_loopback(16, 5, 16, source, {"seed": SEED})
    loss_db = -10 * np.log10(link_gain(beamtrack.Array(16), run.weights, run.true_deg)[SETTLING:].min())
    yield Figure("16 elements told nothing: RMSE", _rms((run.aoa_deg - run.true_deg)[SETTLING:]), "deg", at_most=0.4)
    yield Figure("16 elements told nothing: worst loss of gain", loss_db, "dB", at_most=0.5)


def _phaser() -> Iterator[Figure]:
    board = PhaserEmulator(path=lambda capture: min(60 + 0.12 * capture, 120), seed=SEED)
    tracker = beamtrack.Tracker(beamtrack.Array(8, 0.4915, 2, phase_step_deg=2.8125), seed=SEED)
    rows = []
    try:
        with contextlib.closing(Phaser(board.phaser_uri, board.sdr_uri, 16, print)) as phaser:
            while board.aoa_deg < 120:
                phaser.apply(tracker.beam)
                estimate = tracker.step(phaser.read().samples)
                rows.append((estimate.aoa_deg - board.aoa_deg, estimate.locked, estimate.beam.num_active))
    finally:
        board.stop()
    errors, locked, active = np.array(rows).T
    note = f"first lock at slot {locked.argmax()} of {len(rows)}, {active.min():.0f} to {active.max():.0f} elements"
    yield Figure(
        "emulated Phaser, 60 to 120 deg: RMSE once found", _rms(errors[locked.argmax() :]), "deg", note, at_most=3
    )


def _command(*words: object) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()) as log:
        if main([str(word) for word in words]):
            raise RuntimeError(log.getvalue())
    return output.getvalue()


def _track(stem: Path, *options: object) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's error, and the spread that `beamtrack track` reported."""
    rows = np.genfromtxt(_command("track", stem, "--csv", "-", *options).splitlines(), delimiter=",", names=True)
    return rows["aoa_deg"] - load_angles(f"{stem}.truth.csv"), rows["aoa_std_deg"]


def _music_rmse_deg(stem: Path) -> float:
    with open_recording([stem], Overrides()) as recording:
        music = Music(array_of(recording, Overrides(), recording.first))
        found = [music.estimate_deg(slot) for slots in recording.slots(16, 16) for slot in slots.samples]
    return _rms(found - load_angles(f"{stem}.truth.csv"))


def _recordings(data: Path) -> Iterator[Figure]:
    ratios = []
    for name in ("ble-1", "ble-2", "ble-3"):
        (errors, spreads), music_deg = _track(data / name, "--slot-len", 16), _music_rmse_deg(data / name)
        ratios.append(_rms(errors) / music_deg)
        note = f"MUSIC {music_deg:.1f} deg; cover {np.mean(np.abs(errors) < 2 * spreads):.2f}"
        yield Figure(f"{name}: RMSE", _rms(errors), "deg", note)
    yield Figure("RMSE / MUSIC's, on average", float(np.mean(ratios)), "x", at_most=0.8)
    with tempfile.TemporaryDirectory() as folder:
        _command("calibrate", data / "talon-broadside", "--aoa-deg", 90, "--output", path := Path(folder, "c.json"))
        errors = _track(data / "talon-sweep", "--slot-len", 1, "--calibration", path)[0]
    note = f"uncalibrated {_rms(_track(data / 'talon-sweep', '--slot-len', 1)[0][SETTLING:]):.1f} deg"
    yield Figure("talon-sweep, calibrated: RMSE", _rms(errors[SETTLING:]), "deg", note, at_most=1.6)


def measure() -> Iterator[Figure]:
    """The recordings are not part of the project."""
    yield from _told_nothing()
    yield from _phaser()
    if data := os.environ.get("BEAMTRACK_DATA"):
        yield from _recordings(Path(data))
    else:
        print("  the recordings are left out, since BEAMTRACK_DATA does not name their folder")
