"""Measured recordings, from the folder that BEAMTRACK_DATA names. A run is another seed of the tracker."""

import contextlib
import functools
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.beamtrack import Array, MultiTracker, Tracker, load_calibration, load_codebook
from gnuradio.beamtrack.arrays.shapes import angle_between_deg, direction
from gnuradio.beamtrack.cli.main import main
from gnuradio.beamtrack.formats.recordings.reader import Overrides, array_of, open_recording
from gnuradio.beamtrack.formats.tables.series import load_directions
from gnuradio.beamtrack.formats.tables.sweeps import load_sweeps
from gnuradio.beamtrack.simulation.replay import replay_climbing, replay_tracker

from .digital import scan_deg
from .trials import Scores, Trial, trial

DATA = Path(os.environ.get("BEAMTRACK_DATA", ""))
# The words that calibrate each array.
CALIBRATIONS = {
    "one angle": ("talon-broadside", "--aoa-deg", 90),
    "14 angles": ("talon-turntable", "--truth", DATA / "talon-turntable.truth.csv", "--slot-len", 1),
    "satellite": ("tart-128", "--aoa-deg", 24.5, "--elevation-deg", 44.2),
}


@functools.cache
def _load(name: str, slot_len: int, calibration: str | None = None) -> tuple[Array, np.ndarray, np.ndarray]:
    """The array, the slots, and each one's true direction."""
    with open_recording([DATA / name], Overrides()) as recording:
        array = array_of(recording, Overrides(), recording.first)
        slots = np.concatenate([each.samples for each in recording.slots(slot_len, slot_len)])
    if calibration:
        stem, *words = CALIBRATIONS[calibration]
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            main([str(word) for word in ("calibrate", DATA / stem, *words, "--output", f"{folder}/c.json")])
            array = Array.at(array.positions, calibration=load_calibration(f"{folder}/c.json"))
    return array, slots, direction(*np.nan_to_num(load_directions(DATA / f"{name}.truth.csv", False)).T)


@functools.cache
def _scan_errors_deg(name: str, slot_len: int, calibration: str | None) -> np.ndarray:
    array, slots, truth = _load(name, slot_len, calibration)
    if array.places is None:
        return angle_between_deg(direction(scan_deg(array, slots)), truth)
    grid_deg = [each.ravel() for each in np.meshgrid(np.arange(360.0), np.arange(91.0))]
    waves = array.response(*grid_deg).conj()
    best = [(np.abs(waves @ slot.T) ** 2).sum(axis=1).argmax() for slot in slots]
    return angle_between_deg(direction(*grid_deg)[best], truth)


def recording(seed: int, stem: str, slot_len: int, calibration: str | None = None, first: int = 0) -> Scores:
    """From the slot ``first`` on, against a scan of each slot."""
    array, slots, truth = _load(stem, slot_len, calibration)
    track = Tracker(array, elevation=array.places is not None, seed=seed).run(slots)
    errors = angle_between_deg(direction(track.aoa_deg, track.elevation_deg), truth)[first:]
    spread_deg = np.hypot(track.aoa_std_deg * np.cos(np.radians(track.elevation_deg)), track.elevation_std_deg)[first:]
    scores = {
        "rmse": np.mean(errors**2),
        "rmse of scan": np.mean(_scan_errors_deg(stem, slot_len, calibration)[first:] ** 2),
    }
    return scores | {
        "coverage": np.mean(errors < 2 * spread_deg),
        "spread": np.median(spread_deg),
        "locked": track.locked.mean(),
    }


def satellites(seed: int, count: int) -> Scores:
    """The two satellites are added with new phases. A third is the second, moved across the sky with its errors."""
    (array, first, one), (_, second, other) = (_load(name, 4, "satellite") for name in ("tart-128", "tart-132"))
    rng, third = np.random.default_rng(seed), direction(200.0, 55.0)
    moved = np.roll(second, 5, axis=0) * np.exp(2j * np.pi * array.positions @ (third - other[-1]))
    slots = sum(part * np.exp(2j * np.pi * rng.random((16, 4, 1))) for part in (second, first, moved)[:count])
    tracker = MultiTracker(array, 4, seed, elevation=True)
    targets = [tracker.step(slot) for slot in slots][-1]
    found = np.reshape([direction(each.aoa_deg, each.elevation_deg) for each in targets], (-1, 3))
    errors = [angle_between_deg(found, truth).min(initial=90) for truth in (other[-1], one[-1], third)[:count]]
    return {"rmse": np.mean(np.square(errors)), "targets": len(targets)}


def satellite(seed: int) -> Scores:
    """One satellite from a cold start, at the last slot."""
    array, slots, truth = _load("tart-132", 4, "satellite")
    last = Tracker(array, elevation=True, seed=seed).run(slots)[-1]
    return {
        "rmse": angle_between_deg(direction(last.aoa_deg, last.elevation_deg), truth[-1]) ** 2,
        "locked": last.locked,
    }


@functools.cache
def _street(number: int) -> tuple[list, np.ndarray, float]:
    passes, codebook = load_sweeps(DATA / f"street-{number}.csv", 64), load_codebook(DATA / "street-codebook.csv")
    return passes, codebook, replay_climbing(passes, Array(16, num_channels=1), codebook, 2).loss_db


def street(seed: int, number: int) -> Scores:
    """The loss in dB against the best beam, without and with the noise floor."""
    passes, codebook, climbing_db = _street(number)
    floor = np.quantile(np.concatenate([each.powers for each in passes]), 0.1) / 16
    blind, told = (
        replay_tracker(passes, Array(16, num_channels=1), codebook, 2, 100 * seed, noise_power=power).loss_db
        for power in (None, floor)
    )
    return {"loss": blind, "loss, told the floor": told, "loss of hill climbing": climbing_db}


def sectors(seed: int, beams: slice, floor_db: float) -> Scores:
    """A user swings by 50 degrees before a router's measured sectors. The true ones differ smoothly by 0.5 dB."""
    rng, slots = np.random.default_rng(seed), np.arange(1500)
    table = np.loadtxt(DATA / "talon-patterns.csv", delimiter=",", skiprows=1)
    table_deg, gain_db = table[:, 0], table[:, 1:][:, beams]
    true_deg = 90 + 50 * np.sin(slots / 150 + rng.uniform(0, 6.3))
    true_db = np.column_stack([np.interp(true_deg, table_deg, each) for each in gain_db.T])
    true_db += 0.7 * np.sin(
        np.outer(true_deg, rng.uniform(0.05, 0.2, len(gain_db.T))) + rng.uniform(0, 6.3, len(gain_db.T))
    )
    level_db = 3 * np.sin(slots / 90 + rng.uniform(0, 6.3)) - gain_db.max()
    tracker, rows = Tracker(Array.from_patterns(table_deg, gain_db), seed=seed), []
    for k in slots:
        heard_db = true_db[k, tracker.beam.index]
        power = (10 ** ((heard_db + level_db[k]) / 10) + 10 ** (floor_db / 10)) * 10 ** (rng.normal() / 10)
        found = tracker.step_power(power)
        error = abs(found.aoa_deg - true_deg[k])
        rows.append(
            (
                heard_db - true_db[k].max(),
                error**2,
                error < 2 * found.aoa_std_deg,
                found.locked,
                found.locked and error > 15,
            )
        )
    return dict(zip(("loss", "rmse", "coverage", "locked", "locked 15 off"), np.mean(rows[50:], axis=0), strict=True))


def trials() -> Iterator[Trial]:
    """The recordings are not part of the project."""
    if "BEAMTRACK_DATA" not in os.environ:
        print("The measured recordings are left out, since BEAMTRACK_DATA does not name their folder.", file=sys.stderr)
        return
    for kind, slot_len in (("ble", 16), ("panel", 4)):
        for number in (1, 2, 3):
            yield trial(f"measured {kind}-{number}", 6, recording, stem=f"{kind}-{number}", slot_len=slot_len)
    for calibration in ("one angle", "14 angles"):
        sweep = {"stem": "talon-sweep", "slot_len": 1, "calibration": calibration, "first": 5}
        yield trial(f"measured talon-sweep, calibrated at {calibration}", 8, recording, **sweep)
    yield trial("measured tart-132", 8, satellite)
    for count in (2, 3):
        yield trial(f"measured {count} satellites", 16, satellites, count=count)
    for name, beams in (("all", slice(None)), ("even", slice(0, None, 2)), ("odd", slice(1, None, 2))):
        for floor_db in (-60, -20):
            yield trial(f"measured sectors, {name}, floor {floor_db} dB", 12, sectors, beams=beams, floor_db=floor_db)
    for number in (2, 3, 6, 8):
        yield trial(f"measured street-{number}", 6, street, number=number)
