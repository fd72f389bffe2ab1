"""Closed loops, in which the beam decides what is heard."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker
from gnuradio.beamtrack.arrays.shapes import angle_between_deg, direction
from gnuradio.beamtrack.simulation.runs import record_loop
from gnuradio.beamtrack.simulation.scenario import usual_size
from gnuradio.beamtrack.simulation.scoreboard import Case, make_method

from .trials import Scores, Trial, noise, trial

FIXED_WIDTHS = (16, 24, 32, 48, 64)
PILOT = np.ones(5) / 5**0.5


def scenario(seed: int, name: str, channels: int, elements: int = 64, at_slot: int = 0, **changes: Any) -> Scores:
    """A line of the scoreboard. ``at_slot`` is where a recovery is judged."""
    array, size = Case(name, channels, "robust", elements).array, usual_size(name)
    simulator = Simulator(array, Scenario.named(name, **changes), size.slot_len, None, size.num_slots, seed)
    runs = record_loop(array, simulator, make_method("robust", array, simulator, seed)).since(size.uncounted)
    if at_slot:
        blocked = {"lock on noise": runs.locked[35:50].mean()} if name == "blockage" else {}
        return {"found": runs.within(at_slot), "rate": runs.rate} | blocked
    scores = {"rmse": runs.rmse_deg**2, "off": runs.off, "gain": runs.link.mean(), "rate": runs.rate}
    return scores | {"coverage": runs.cover, "locked": runs.locked.mean()}


def _rate(seed: int, snr_db: float, steps_deg: np.ndarray, **settings: Any) -> float:
    array, rng = Array(64, num_channels=1), np.random.default_rng(seed)
    start_deg = rng.uniform(70, 110)
    waves = array.response(start_deg + np.cumsum(rng.normal(0, steps_deg))) * 10 ** (snr_db / 20) / 8
    phases, hiss = np.exp(2j * np.pi * rng.random((len(waves), 1))) * PILOT, noise(rng, len(waves), 5)
    tracker, snr = Tracker(array, pilot=PILOT, aoa_deg=start_deg, seed=seed, **settings), np.empty(len(waves))
    for k, wave in enumerate(waves):
        weights = tracker.beam.weights
        heard, count = np.vdot(weights, wave), np.count_nonzero(weights)
        snr[k] = abs(heard) ** 2 / count
        tracker.step(heard * phases[k] + count**0.5 * hiss[k])
    return float(np.log2(1 + snr).mean())


def widths(seed: int, snr_db: float, steps_deg: tuple[float, ...]) -> Scores:
    """The data rate of the adaptive beam and of fixed ones, on 64 elements. The steps take turns, for 600 slots."""
    steps = np.repeat(steps_deg, 600 // len(steps_deg))
    tried = [count for count in FIXED_WIDTHS if count * max(steps_deg) > 6 or count == 64]
    fixed = {f"{count} fixed": _rate(seed, snr_db, steps, adapt_beamwidth=False, max_active=count) for count in tried}
    return {"rate": _rate(seed, snr_db, steps)} | fixed


def appears(
    seed: int, array: Array, snr_db: float, silent: int = 0, back: int = 0, slots: int = 200, kind: str = "pilot"
) -> Scores:
    """A still source falls ``silent``, and is ``back`` somewhere else. The elements have phase errors of 10 degrees.

    The ``kind`` of measurement is "pilot", "blind" for 16 samples without one, or "power" for the mean of 30.
    """
    rng, slot_len = np.random.default_rng(seed), {"pilot": 5, "blind": 16, "power": 30}[kind]
    places = np.column_stack([rng.uniform(35, 145, 2), rng.uniform(-40, 40, 2) * (array.places is not None)])
    waves = array.response(*places.T) * np.exp(1j * np.radians(10) * rng.standard_normal(array.num_elements))
    waves *= (10 ** (snr_db / 10) / array.num_elements / (slot_len if kind == "pilot" else 1)) ** 0.5
    tracker, rows = Tracker(array, pilot=PILOT if kind == "pilot" else None, seed=seed), []
    for k in range(back + slots):
        weights = tracker.beam.weights.reshape(array.num_channels, -1)
        heard = (weights.conj() * waves[int(k >= back)].reshape(weights.shape)).sum(axis=1) * (k < silent or k >= back)
        samples = np.exp(2j * np.pi * rng.random((1 if kind == "pilot" else slot_len, 1))) * heard
        samples = samples + noise(rng, slot_len, len(heard)) * np.count_nonzero(weights, axis=1) ** 0.5
        found = tracker.step_power(np.mean(np.abs(samples) ** 2)) if kind == "power" else tracker.step(samples)
        rows.append((found.aoa_deg, found.elevation_deg, found.locked))
    aoa_deg, elevation_deg, locked = np.array(rows).T
    is_right = angle_between_deg(direction(aoa_deg, elevation_deg), direction(*places[1]))[back:] < 6
    scores = {"right lock": np.mean(locked[back:] * is_right), "wrong lock": np.mean(locked[back:] * ~is_right)}
    return (
        scores
        | {"found": is_right[-1]}
        | ({"lock on noise": locked[silent + 5 : back].mean()} if back > silent else {})
    )


def wrong_start(seed: int, elements: int, snr_db: float) -> Scores:
    """An analog line without a pilot is given a start that is 20 to 50 degrees off."""
    array, rng = Array(elements, num_channels=1), np.random.default_rng(seed)
    true_deg, rows = rng.uniform(60, 90), []
    wave = array.response(true_deg) * (10 ** (snr_db / 10) / elements / 5) ** 0.5
    tracker = Tracker(array, noise_power=1.0, aoa_deg=true_deg + rng.uniform(20, 50), seed=seed)
    for _ in range(300):
        heard = np.vdot(tracker.beam.weights, wave) * np.exp(2j * np.pi * rng.random((5, 1)))
        found = tracker.step(heard + noise(rng, 5, 1) * tracker.beam.num_active**0.5)
        rows.append((found.locked and abs(found.aoa_deg - true_deg) > 5, abs(found.aoa_deg - true_deg) < 5))
    return {"wrong lock": np.mean(rows, axis=0)[0], "found": rows[-1][1]}


def floor(seed: int, jitter_db: float) -> Scores:
    """Readings of power hold nothing but a floor, which the tracker is not told."""
    tracker, rng = Tracker(Array(16, num_channels=1), seed=seed), np.random.default_rng(seed)
    floors = 10 ** (jitter_db * rng.standard_normal(400) / 10)
    return {"lock on noise": np.mean([tracker.step_power(tracker.beam.num_active * each).locked for each in floors])}


def phaser(seed: int) -> Scores:
    """Two channels of four elements, as on the Phaser, follow a slow pass at 35 dB."""
    array, path_deg = Array(8, 0.49, 2, phase_step_deg=2.8125), np.linspace(60, 120, 400)
    parts = Scenario.named("cold", path_deg=path_deg, noise_power=0.0025, known_waveform=False)
    runs = record_loop(array, Simulator(array, parts, 16, None, 400, seed), Tracker(array, seed=seed)).since(20)
    return {"rmse": runs.rmse_deg**2, "width changes": np.count_nonzero(np.diff(runs.num_active))}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    for channels, found_by in ((1, 39), (2, 19), (64, 2)):
        runs, own = 300 if channels == 1 else 100, {"channels": channels}
        yield trial(f"radio {channels} ch", runs, scenario, name="radio", **own)
        yield trial(f"drive-by {channels} ch", runs // 3, scenario, name="drive-by", **own)
        for name, slot in (("blockage", 59), ("jump", 59), ("cold", found_by)):
            yield trial(f"{name} {channels} ch", runs // 2, scenario, name=name, at_slot=slot, **own)
    faults: dict[str, dict[str, Any]] = {
        "38 dB": {"noise_power": 0.01},
        "no pilot": {"known_waveform": False},
        "frequency offset": {"frequency_offset": 0.2},
        "5 slots late": {"delay_slots": 5},
        "element errors": {"gain_error_db": 1, "phase_error_deg": 10},
    }
    for name, changes in faults.items():
        for channels in (1, 2):
            yield trial(
                f"radio {channels} ch, {name}", 150 // channels, scenario, name="radio", channels=channels, **changes
            )
    yield trial("radio 1 ch, 4 elements", 100, scenario, name="radio", channels=1, elements=4, noise_power=0.04)
    yield trial("radio 64 ch, reflections", 400, scenario, name="radio", channels=64, num_reflections=3)
    yield trial("pace 1 ch", 50, scenario, name="pace", channels=1)
    yield trial("panel 1 ch", 40, scenario, name="panel", channels=1)
    for jitter_db in (0.5, 1, 2, 3):
        yield trial(f"floor with a jitter of {jitter_db} dB", 60, floor, jitter_db=jitter_db)
    for elements, snr_db in ((16, 30), (32, 40), (64, 45)):
        yield trial(f"wrong start, {elements} at {snr_db} dB", 60, wrong_start, elements=elements, snr_db=snr_db)
    yield trial("phaser 2 ch", 10, phaser)
    for step_deg in (0, 0.1, 0.3, 1, 2):
        yield trial(f"slow 1 ch, {step_deg} deg", 6, scenario, name="slow", channels=1, step_deg=step_deg)
    for snr_db in (4, 7, 10, 15, 25, 35):
        for steps_deg in ((0.1,), (0.5,), (0.05, 1.0, 0.05)):
            name = f"widths {snr_db} dB, {'/'.join(map(str, steps_deg))} deg"
            yield trial(name, 12 if snr_db < 15 else 4, widths, snr_db=snr_db, steps_deg=steps_deg)
    for kind in ("pilot", "power"):
        for name, silent, back in (("late", 0, 300), ("back", 100, 125), ("leap", 100, 100)):
            line = {"array": Array(16, num_channels=1), "snr_db": 20, "silent": silent, "back": back, "kind": kind}
            yield trial(f"appears {name}, {kind}", 60, appears, **line)
    for size, channels, snr_db in (
        ((8, 8), 1, 25),
        ((8, 8), 4, 45),
        ((8, 8), 8, 50),
        ((8, 8), 8, 15),
        ((12, 6), 1, 40),
        ((10, 6), 1, 20),
        ((10, 6), 1, 35),
        ((4, 4), 2, 20),
    ):
        grid = {"array": Array.grid(*size, num_channels=channels), "snr_db": snr_db, "slots": 300, "kind": "blind"}
        yield trial(f"appears on a grid {size[0]}x{size[1]}, {channels} ch, {snr_db} dB", 30, appears, **grid)
