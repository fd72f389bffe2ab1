"""One channel in closed loop: what the adaptive beam gains, and whether a lock can be believed."""

from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker
from gnuradio.beamtrack.simulation.closed_loop import Runs
from gnuradio.beamtrack.simulation.scoreboard import HINDSIGHT, Case

from .figures import Figure
from .ideal import ELEMENTS, ideal_rate
from .scenarios import SEED, play_cases

WIDTHS = (12, 16, 20, 24, 28, 32, 40, 48, 56, 64)
FIXED_WIDTHS = [(round(share * ELEMENTS),) for share in HINDSIGHT["best-fixed"]]
# The slot at which a transmitter falls silent, and that at which it is back somewhere else.
RETURNS = {"first heard after 300 slots": (0, 300), "back after 25 slots": (100, 125), "leaping": (100, 100)}


def _ideal(runs: Runs, step_deg: float) -> str:
    adaptive, *fixed = (
        np.mean([ideal_rate(path_deg, step_deg, counts, SEED + k) for k, path_deg in enumerate(runs.true_deg)])
        for counts in (WIDTHS, *FIXED_WIDTHS)
    )
    return f"; a filter that is told all but the path {adaptive:.2f}, and fixed {max(fixed):.2f}"


def _slow() -> Iterator[Figure]:
    links_db, methods = {0: -0.3, 0.1: -0.5, 0.3: -1.2, 1: None, 2: None}, ("robust", "best-fixed", "climbing")
    cases = {(step, m): Case("slow", 1, m, 64, {"step_deg": step}) for step in links_db for m in methods}
    played = play_cases(cases, 30)
    for step, link_db in links_db.items():
        ours, fixed, climbing = (played[step, method] for method in methods)
        if link_db:
            yield Figure(f"slow, {step} deg a slot: link", ours.link_db, "dB", at_least=link_db)
        note = f"{ours.rate:.2f}; fixed {fixed.rate:.2f}, climbing {climbing.rate:.2f}"
        name = f"slow, {step} deg a slot: rate over the best fixed width"
        note += _ideal(ours, step) if step >= 1 else ""
        yield Figure(name, ours.rate - fixed.rate, "bit", note, 0.3 if step >= 1 else -0.1)


def _locks(silent: int, back: int, readings: bool, seed: int) -> tuple[float, float]:
    """The shares of the 200 slots after a return that are locked within 6 degrees, and further off."""
    array, slot_len = Array(16, num_channels=1), 30 if readings else 5
    before_deg, after_deg = np.random.default_rng(seed).uniform(40, 140, 2)
    scenario = Scenario.named(
        "cold",
        path_deg=[before_deg] * back + [after_deg],
        on_slots=[(0, silent)] * (silent > 0) + [(back, back + 200)],
        noise_power=0.16 / slot_len,
        phase_error_deg=10.0,
    )
    simulator, estimates = Simulator(array, scenario, slot_len, None, back + 200, seed), []
    tracker = Tracker(array, pilot=None if readings else simulator.pilot, seed=seed)
    simulator.apply(tracker.beam)
    for slot in iter(simulator.read, None):
        power = float(np.mean(np.abs(slot.samples) ** 2))
        estimates.append(tracker.step_power(power) if readings else tracker.step(slot.samples))
        simulator.apply(tracker.beam)
    locked, is_right = np.array([(each.locked, abs(each.aoa_deg - after_deg) < 6) for each in estimates[back:]]).T
    return np.mean(locked & is_right), np.mean(locked & ~is_right)


def _returns() -> Iterator[Figure]:
    for name, slots in RETURNS.items():
        for readings in (False, True):
            right, wrong = np.mean([_locks(*slots, readings, seed) for seed in range(SEED, SEED + 200)], axis=0)
            label = f"{name}, {'readings' if readings else 'a pilot'}: slots with a wrong lock"
            yield Figure(label, 100 * wrong, "%", f"with a right one {right:.1%}", at_most=1)


def measure() -> Iterator[Figure]:
    """This takes several minutes."""
    yield from _slow()
    yield from _returns()
