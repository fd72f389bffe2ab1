"""Scenarios against methods, on the same channel draws."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ..arrays.array import Array
from ..tracking.tracker import Tracker
from .baselines import ExtendedKalman, Music, Sweeping
from .channel import START_GAIN
from .closed_loop import Runs, Steerer, close_loop
from .scenario import Scenario
from .simulator import Simulator

METHODS = ("robust", "paper", "paper-fixed", "kalman", "sweeping", "music")
NUM_SLOTS = 100
# The baselines' beamwidths in elements, and the sweep's hold in slots: the best RMSE on `radio` with seeds 0 to 199,
# of 12 to 44 elements and holds of 0 and 2. MUSIC's error does not depend on its beam, and 64 gave the best link.
KALMAN_ACTIVE, SWEEP_ACTIVE, SWEEP_HOLD, MUSIC_ACTIVE = 16, 16, 0, 64
_RUNS_PER_JOB = 25


@dataclass(frozen=True)
class Case:
    """One line of the scoreboard."""

    scenario: str
    num_channels: int
    method: str
    num_elements: int = 64
    changes: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def is_possible(self) -> bool:
        """MUSIC needs element samples, and the paper's filter and the Kalman filter a starting angle."""
        if self.method == "music":
            return self.num_channels == self.num_elements
        return (
            self.method in ("robust", "sweeping") or Scenario.named(self.scenario, **self.changes).start_deg is not None
        )


def make_method(method: str, array: Array, simulator: Simulator, seed: int) -> Steerer:
    """Build a method, told what it needs. The default method gets the pilot and the start, and never the noise."""
    scenario, pilot = simulator.scenario, simulator.pilot
    start_deg = None if scenario.start_deg is None else simulator.start_deg
    noise_power = max(scenario.noise_power, 1e-9)

    def share(of_64: int) -> int:
        return min(array.num_elements, of_64)

    if method == "robust":
        return Tracker(array, pilot=pilot if scenario.known_waveform else None, aoa_deg=start_deg, seed=seed)
    if method == "kalman":
        return ExtendedKalman(array, pilot, noise_power, simulator.start_deg, 1.0, share(KALMAN_ACTIVE))
    if method == "sweeping":
        return Sweeping(array, pilot, noise_power, start_deg, share(SWEEP_ACTIVE), SWEEP_HOLD)
    if method == "music":
        return Music(array, share(MUSIC_ACTIVE))
    return Tracker(
        array, "paper", pilot, noise_power, start_deg, gain=START_GAIN, adapt_beamwidth=method == "paper", seed=seed
    )


def play(case: Case, seeds: Sequence[int]) -> list[Runs]:
    """Run a case once for each seed."""
    array, scenario = (
        Array(case.num_elements, num_channels=case.num_channels),
        Scenario.named(case.scenario, **case.changes),
    )
    runs = []
    for seed in seeds:
        simulator = Simulator(array, scenario, num_slots=NUM_SLOTS, seed=seed)
        runs.append(close_loop(array, simulator, make_method(case.method, array, simulator, seed)))
    return runs


def play_all(seeds: dict[Case, range], jobs: int | None, on_progress: Callable[[int], object]) -> dict[Case, Runs]:
    """Run each case with its seeds, on ``jobs`` processes (None: one for each core)."""
    for method in {case.method for case in seeds}:  # a new tracker fills the cache: once here, and not in every worker
        make_method(method, Array(2), Simulator(Array(2)), 0)
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers fill the cores already
    work = [
        (case, own[k : k + _RUNS_PER_JOB]) for case, own in seeds.items() for k in range(0, len(own), _RUNS_PER_JOB)
    ]
    results: dict[Case, list[Runs]] = {case: [] for case in seeds}
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        for (case, _), runs in zip(work, pool.map(play, *zip(*work, strict=True)), strict=True):
            results[case] += runs
            on_progress(len(runs))
    finally:
        pool.shutdown(cancel_futures=True)
    return {case: Runs.stack(runs) for case, runs in results.items()}
