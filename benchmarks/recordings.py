"""Measured recordings, from the folder that BEAMTRACK_DATA names."""

import contextlib
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.beamtrack.arrays.shapes import angle_between_deg, direction
from gnuradio.beamtrack.cli.main import main
from gnuradio.beamtrack.recording.reader import Overrides, array_of, open_recording
from gnuradio.beamtrack.recording.series import load_directions
from gnuradio.beamtrack.recording.sweeps import load_sweeps

from .figures import Figure, rms

SETTLING = 5


def _command(*words: object) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()) as log:
        if main([str(word) for word in words]):
            raise RuntimeError(log.getvalue())
    return output.getvalue()


def _truth(stem: Path) -> np.ndarray:
    return direction(*np.nan_to_num(load_directions(f"{stem}.truth.csv", False)).T)


def _track(stem: Path, slot_len: int, *options: object) -> tuple[np.ndarray, np.ndarray]:
    """Each row's direction, and the rows."""
    lines = _command("track", stem, "--csv", "-", "--slot-len", slot_len, *options).splitlines()
    rows = np.genfromtxt(lines, delimiter=",", names=True)
    return direction(rows["aoa_deg"], rows["elevation_deg"] if "--elevation" in options else 0.0), rows


def _errors_deg(stem: Path, slot_len: int, *options: object) -> np.ndarray:
    return angle_between_deg(_track(stem, slot_len, *options)[0], _truth(stem))


def _scan_deg(stem: Path, slot_len: int) -> float:
    """The RMSE on each slot alone: of MUSIC on a line, and of a beam scan in two angles."""
    with open_recording([stem], Overrides()) as recording:
        array = array_of(recording, Overrides(), recording.first)
        slots = np.concatenate([each.samples for each in recording.slots(slot_len, slot_len)])
    axes = (np.arange(0, 180, 0.1), 0.0) if array.places is None else (np.arange(360.0), np.arange(91.0))
    grid_deg = [each.ravel() for each in np.meshgrid(*axes)]
    waves, rows = array.response(*grid_deg).conj(), np.linalg.svd(slots)[2][:, :1] if array.places is None else slots
    best = [(np.abs(waves @ slot.T) ** 2).sum(axis=1).argmax() for slot in rows]
    return rms(angle_between_deg(direction(*grid_deg)[best], _truth(stem)))


def _bluetooth(data: Path) -> Iterator[Figure]:
    covers, spreads = [], []
    for kind, slot_len, options, limit in (("ble", 16, (), 0.8), ("panel", 4, ("--elevation",), 0.7)):
        ratios = []
        for stem in (data / f"{kind}-{number}" for number in (1, 2, 3)):
            (found, rows), rival_deg = _track(stem, slot_len, *options), _scan_deg(stem, slot_len)
            errors = angle_between_deg(found, _truth(stem))
            ratios.append(rms(errors) / rival_deg)
            covers.append(np.mean(errors < 2 * rows["aoa_std_deg"]))
            spreads.append(np.median(rows["aoa_std_deg"]) / rms(errors))
            yield Figure(f"{stem.name}: RMSE", rms(errors), "deg", f"each slot alone {rival_deg:.1f} deg")
        yield Figure(f"{kind}: RMSE / that, on average", np.mean(ratios), "x", at_most=limit)
    yield Figure("ble: cover, on average", np.mean(covers[:3]), note=str(np.round(covers[:3], 2)), at_least=0.8)
    yield Figure("ble: median spread / RMSE, at most", max(spreads[:3]), "x", at_most=1.5)


def _calibrated(data: Path, folder: Path) -> Iterator[Figure]:
    path, sweep = folder / "c.json", data / "talon-sweep"
    _command("calibrate", data / "talon-broadside", "--aoa-deg", 90, "--output", path)
    errors = [_errors_deg(sweep, 1, "--calibration", path, "--seed", seed)[SETTLING:] for seed in range(8)]
    yield Figure(
        "talon-sweep, calibrated at one angle: RMSE", rms(errors), "deg", f"seed 0: {rms(errors[0]):.2f}", at_most=1.25
    )
    truth = data / "talon-turntable.truth.csv"
    _command("calibrate", data / "talon-turntable", "--truth", truth, "--slot-len", 1, "--output", path)
    errors = np.delete(_errors_deg(sweep, 1, "--calibration", path), [*range(0, 163, 13), 162])
    yield Figure("talon-sweep, calibrated at 14: RMSE at the others", rms(errors), "deg", at_most=0.6)

    _command("calibrate", data / "tart-128", "--aoa-deg", 24.5, "--elevation-deg", 44.2, "--output", path)
    options, stems = ("--elevation", "--calibration", path), (data / "tart-128", data / "tart-132")
    yield Figure("tart-132: error at the last slot", _errors_deg(stems[1], 4, *options)[-1], "deg", at_most=0.6)
    both = np.array([np.fromfile(f"{stem}.sigmf-data", "<c8").reshape(-1, 24) for stem in stems])
    both *= np.exp(2j * np.pi * np.random.default_rng(0).random((*both.shape[:2], 1)))
    both.sum(axis=0).tofile(folder / "both.sigmf-data")
    shutil.copy(f"{stems[0]}.sigmf-meta", folder / "both.sigmf-meta")
    found, rows = _track(folder / "both", 4, *options, "--max-targets", 4)
    last = found[rows["slot"] == rows["slot"][-1]]
    worst_deg = max(angle_between_deg(last, _truth(stem)[-1]).min() for stem in stems)
    yield Figure("both satellites: the larger error", worst_deg, "deg", f"{len(last)} targets", at_most=1)


def _streets(data: Path, folder: Path) -> Iterator[Figure]:
    for name, is_told, limit_db in (("told the floor", True, -1.3), ("told nothing", False, -1.6)):
        losses = []
        for table in (data / f"street-{number}.csv" for number in (2, 3, 6, 8)):
            floor = np.quantile(np.concatenate([each.powers for each in load_sweeps(table, 64)]), 0.1) / 16
            words = (
                "--codebook",
                data / "street-codebook.csv",
                "--plot",
                folder / "a.png",
                *("--noise-power", floor) * is_told,
            )
            outputs = (_command("replay", table, *words, "--seed", seed) for seed in range(100_000, 100_600, 100))
            losses.append(np.array([re.findall(r"(\S+) dB$", output, re.MULTILINE) for output in outputs], float))
        ours, rival = np.mean(losses, axis=1).T.round(2)
        yield Figure(
            f"streets 2, 3, 6 and 8, {name}", ours.mean(), "dB", f"{ours}; climbing {rival}", at_least=limit_db
        )


def measure() -> Iterator[Figure]:
    """The recordings are not part of the project."""
    if not (data := os.environ.get("BEAMTRACK_DATA")):
        print("  left out, since BEAMTRACK_DATA does not name their folder")
        return
    yield from _bluetooth(Path(data))
    with tempfile.TemporaryDirectory() as folder:
        yield from _calibrated(Path(data), Path(folder))
        yield from _streets(Path(data), Path(folder))
