"""Scenarios against methods, on the same channel draws."""

import dataclasses
import functools
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from ..recording.geometry import array_for
from ..tracking.precompile import precompile
from ..tracking.tracker import Tracker
from . import open_air, several
from .baselines import ExtendedKalman, HillClimbing, Music, Sweeping
from .channel import START_GAIN
from .closed_loop import Runs, Steerer, record_loop
from .scenario import Scenario, usual_size
from .simulator import Simulator

LOOP_METHODS = ("robust", "best-fixed", "paper", "paper-fixed", "kalman", "sweeping", "climbing", "music")
METHODS = tuple(dict.fromkeys(LOOP_METHODS + open_air.METHODS + several.METHODS))
# These methods are played with each of these shares of the elements, and the best rate in hindsight counts.
HINDSIGHT = {"best-fixed": (0.25, 0.375, 0.5, 0.75, 1.0), "climbing": (0.25, 0.5, 1.0)}
# The baselines' beamwidths in elements, and the sweep's hold in slots: the best RMSE on `radio` with seeds 0 to 199,
# of 12 to 44 elements and holds of 0 and 2. MUSIC's error does not depend on its beam, and 64 gave the best link.
KALMAN_ACTIVE, SWEEP_ACTIVE, SWEEP_HOLD, MUSIC_ACTIVE = 16, 16, 0, 64
_SLOTS_PER_JOB = 2500


@dataclass(frozen=True)
class Case:
    """One line of the scoreboard."""

    scenario: str
    num_channels: int
    method: str
    num_elements: int = 64
    changes: dict[str, Any] = field(default_factory=dict, hash=False)
    shape: str | None = None

    @property
    def array(self) -> Array:
        """The shape is the scenario's own unless one is given."""
        array = array_for(self.shape or usual_size(self.scenario).shape, self.num_elements, 0.5, None, None)[0]
        return dataclasses.replace(array, num_channels=self.num_channels)

    @property
    def is_possible(self) -> bool:
        """MUSIC needs element samples, and most other baselines a line and a starting angle."""
        scenario, is_digital = Scenario.named(self.scenario, **self.changes), self.num_channels == self.num_elements
        if scenario.is_stream:
            return is_digital and self.method in open_air.METHODS and (self.method != "nulls" or bool(scenario.others))
        if scenario.others:
            return is_digital and self.method in several.METHODS
        if self.method == "music":
            return is_digital and not self.array.columns
        if self.array.places is not None:
            return self.method in ("robust", "best-fixed")
        needs_start = self.method not in ("robust", "best-fixed", "sweeping")
        return self.method in LOOP_METHODS and not (needs_start and scenario.start_deg is None)


@functools.cache
def _beams(num_elements: int, active: int, grid_deg: tuple[float, ...]) -> list[Beam]:
    return [Array(num_elements).steer(aoa_deg, active) for aoa_deg in grid_deg]


def make_method(method: str, array: Array, simulator: Simulator, seed: int, width: float = 1.0) -> Steerer:
    """Build a method, told what it needs. The default method gets the pilot and the start, and never the noise."""
    scenario, pilot = simulator.scenario, simulator.pilot
    start_deg = None if scenario.start_deg is None else simulator.start_deg
    noise_power = max(scenario.noise_power, 1e-9)

    def share(of_64: int) -> int:
        return min(array.num_elements, of_64)

    active, known = max(round(width * array.num_elements), 2), pilot if scenario.known_waveform else None
    if method in ("robust", "best-fixed"):
        adapts = method == "robust"
        given: dict[str, Any] = {"aoa_deg": start_deg}
        if array.places is not None and start_deg is not None:
            given |= {"elevation_deg": scenario.elevation_deg, "elevation": bool(scenario.elevation_step_deg) or None}
        return Tracker(array, pilot=known, adapt_beamwidth=adapts, seed=seed, max_active=active, **given)
    if method == "climbing":  # on beams that lie a third of the way to each other's first null
        grid_deg = np.degrees(np.arccos(np.linspace(1, -1, 2 * round(3 * active * array.spacing) + 1)))
        start = int(np.abs(grid_deg - simulator.start_deg).argmin())
        return HillClimbing(_beams(array.num_elements, active, tuple(grid_deg)), start, 1)
    if method == "kalman":
        return ExtendedKalman(array, pilot, noise_power, simulator.start_deg, 1.0, share(KALMAN_ACTIVE))
    if method == "sweeping":
        return Sweeping(array, pilot, noise_power, start_deg, share(SWEEP_ACTIVE), SWEEP_HOLD)
    if method == "music":
        return Music(array, share(MUSIC_ACTIVE))
    return Tracker(
        array, "paper", pilot, noise_power, start_deg, gain=START_GAIN, adapt_beamwidth=method == "paper", seed=seed
    )


def _play_variants(case: Case, seeds: Sequence[int]) -> list[list[Runs]]:
    """For each seed, one run of each variant of the method."""
    array, size = case.array, usual_size(case.scenario)
    scenario = Scenario.named(case.scenario, **case.changes)

    def variants(seed: int) -> list[Runs]:
        new = functools.partial(Simulator, array, scenario, size.slot_len, None, size.num_slots, seed)
        if scenario.is_stream:
            return open_air.listen(array, new(), case.method, seed)
        if scenario.others:
            return [several.follow(array, new(), case.method, seed)]
        simulators = {width: new() for width in HINDSIGHT.get(case.method, (1.0,))}
        return [
            record_loop(array, simulator, make_method(case.method, array, simulator, seed, width))
            for width, simulator in simulators.items()
        ]

    return [[run.since(size.uncounted) for run in variants(seed)] for seed in seeds]


def _best(case: Case, played: list[list[Runs]]) -> Runs:
    """The one variant that turns out best over all seeds."""
    variants = [Runs.stack(list(runs)) for runs in zip(*played, strict=True)]
    return max(variants, key=lambda runs: runs.rate if case.method in HINDSIGHT else -runs.rmse_deg)


def play(case: Case, seeds: Sequence[int]) -> Runs:
    """Run a case once for each seed."""
    return _best(case, _play_variants(case, seeds))


def play_all(seeds: dict[Case, range], jobs: int | None, on_progress: Callable[[int], object]) -> dict[Case, Runs]:
    """Run each case with its seeds, on ``jobs`` processes (None: one for each core)."""
    for case in seeds:  # once here, and not in every worker
        precompile(case.method.removesuffix("-fixed"), case.array.places is None)
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers fill the cores already
    work = []
    for case, own in seeds.items():
        step = max(_SLOTS_PER_JOB // usual_size(case.scenario).num_slots, 1)
        work += [(case, own[k : k + step]) for k in range(0, len(own), step)]
    results: dict[Case, list[list[Runs]]] = {case: [] for case in seeds}
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        for (case, _), runs in zip(work, pool.map(_play_variants, *zip(*work, strict=True)), strict=True):
            results[case] += runs
            on_progress(len(runs))
    finally:
        pool.shutdown(cancel_futures=True)
    return {case: _best(case, runs) for case, runs in results.items()}
