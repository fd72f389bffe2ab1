"""One `step` in closed loop on analog lines of 32, with default settings, against the paper's filter in NumPy."""

import time
from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker

from . import peers
from .figures import Figure, simulate

ROUNDS, SLOTS = 9, 2400
ARRAY = Array(32, num_channels=1)
# The scenario, the transmit array, and the least speed.
CASES = {
    "one path": (Scenario.named("shadows", reflections=(), blockages=()), None, 6),
    "shadows": (Scenario.named("shadows"), None, 6),
    "pair": (Scenario.named("pair"), ARRAY, 2),
}


def _steps(name: str, seed: int) -> np.ndarray:
    """(slots, 2) the seconds of each step, and the data rate that its beam had."""
    scenario, far, _ = CASES[name]
    radio = Simulator(ARRAY, scenario, seed=seed, transmit_array=far)
    tracker, rows = Tracker(ARRAY, pilot=radio.pilot, transmit_array=far, seed=seed), []
    for _ in range(SLOTS):
        radio.apply(tracker.beam)
        samples, start = radio.read().samples, time.perf_counter()
        tracker.step(samples)
        rows.append((time.perf_counter() - start, np.log2(1 + 32 / scenario.noise_power * radio.received_gain())))
    return np.array(rows)


def measure() -> Iterator[Figure]:
    """The contenders take turns, and each figure is the median over the rounds."""
    slots, theirs, ours = simulate(300)[0], [], {name: [] for name in CASES}
    for seed in range(700_000, 700_001 + ROUNDS):
        for name in CASES:
            start = time.perf_counter()
            peers.numpy_filter(slots, seed=seed)
            theirs.append((time.perf_counter() - start) / len(slots))
            ours[name].append(_steps(name, seed))
    yield Figure("the paper's filter in NumPy", 1e6 * (their_s := np.median(theirs)), "us")
    for name, (*_, least) in CASES.items():
        seconds, rates = np.moveaxis(np.array(ours[name][1:]), -1, 0)
        usual_s, slow_s = np.median(np.percentile(seconds, [50, 99], axis=1), axis=1)
        note = f"median {1e6 * usual_s:.1f} us, mean {1e6 * seconds.mean():.1f} us, {rates.mean():.2f} bit"
        yield Figure(f"step, {name} / NumPy", their_s / usual_s, "x", note, at_least=least)
        yield Figure("  its 99th percentile / its median", slow_s / usual_s, "x", at_most=3)
