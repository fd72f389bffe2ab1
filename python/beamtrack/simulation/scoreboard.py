"""Scenarios against methods, on the same channel draws."""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..formats.geometry import array_for
from ..tracking.precompile import precompile
from ..tracking.tracker import Tracker
from . import open_air, several
from .baselines import ExtendedKalman, HillClimbing, Music, Sweeping
from .beam_management import PROCEDURES, BeamManagement, Oracle
from .channel import START_GAIN
from .runs import Runs, record_loop
from .scenario import Scenario, Size, usual_size
from .simulator import Simulator

PATH_METHODS = ("nr", "oracle")
LOOP_METHODS = (
    "robust",
    "best-fixed",
    "paper",
    "paper-fixed",
    "kalman",
    "sweeping",
    "climbing",
    "music",
    *PATH_METHODS,
)
METHODS = tuple(dict.fromkeys(LOOP_METHODS + open_air.METHODS + several.METHODS))
# These methods are played with each of these shares of the elements or settings, and the best rate counts.
HINDSIGHT: dict[str, tuple[Any, ...]] = {
    "best-fixed": (0.25, 0.375, 0.5, 0.75, 1.0),
    "climbing": (0.25, 0.5, 1.0),
    "nr": PROCEDURES,
}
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
    # If these are given, ``scenario`` and ``method`` are only labels.
    parts: Scenario = field(default=None, compare=False)  # type: ignore[assignment]
    size: Size = field(default=None, compare=False)  # type: ignore[assignment]
    maker: str | Callable[..., Any] = field(default="", compare=False)  # a name of ours, or a user's function

    def __post_init__(self) -> None:
        parts = self.parts or Scenario.named(self.scenario, **self.changes)
        checks.assign(self, parts=parts, size=self.size or usual_size(self.scenario), maker=self.maker or self.method)

    @property
    def is_in_paper(self) -> bool:
        """Whether the paper's figures show it."""
        return self.scenario == "paper" and self.num_channels == 1 and self.method in ("paper", "paper-fixed")

    @property
    def array(self) -> Array:
        """The shape is the scenario's own unless one is given."""
        array = array_for(self.shape or self.size.shape, self.num_elements, 0.5, None, None)[0]
        return dataclasses.replace(array, num_channels=self.num_channels)

    @property
    def is_possible(self) -> bool:
        """MUSIC needs element samples, and most other baselines a line and a starting angle."""
        scenario, method, is_digital = self.parts, self.maker, self.num_channels == self.num_elements
        if callable(method):
            return True
        if scenario.is_stream:
            return is_digital and method in open_air.METHODS and (method != "nulls" or bool(scenario.others))
        if scenario.others:
            return is_digital and method in several.METHODS
        if method == "music":
            return is_digital and not self.array.columns
        if self.array.places is not None:
            return method in ("robust", "best-fixed", "oracle")
        needs_start = method not in ("robust", "best-fixed", "sweeping", *PATH_METHODS)
        return method in LOOP_METHODS and not (needs_start and scenario.start_deg is None)


@functools.cache
def _beams(num_elements: int, active: int, grid_deg: tuple[float, ...]) -> list[Beam]:
    return [Array(num_elements).steer(aoa_deg, active) for aoa_deg in grid_deg]


def make_method(
    method: str | Callable[..., Any], array: Array, simulator: Simulator, seed: int, variant: Any = 1.0
) -> Any:
    """Build a method, told what it needs. The default method gets the pilot and the start, and never the noise."""
    scenario, pilot = simulator.scenario, simulator.pilot
    start_deg = None if scenario.start_deg is None else simulator.start_deg
    noise_power = max(scenario.noise_power, 1e-9)

    if callable(method):
        told, asked = (
            {"aoa_deg": start_deg, "pilot": pilot.copy(), "noise_power": noise_power},
            inspect.signature(method),
        )
        wanted = list(asked.parameters.values())[2:]
        is_open = {each.name for each in wanted if each.default is each.empty or each.default is None}
        return method(array, seed, **{name: value for name, value in told.items() if name in is_open})
    if method == "oracle":
        return Oracle(array, simulator)
    if method == "nr":
        return BeamManagement(array, pilot, noise_power, start_deg, variant)

    def share(of_64: int) -> int:
        return min(array.num_elements, of_64)

    active, known = max(round(variant * array.num_elements), 2), pilot if scenario.known_waveform else None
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
    array, size, scenario, method = case.array, case.size, case.parts, case.maker

    def variants(seed: int) -> list[Runs]:
        new = functools.partial(Simulator, array, scenario, size.slot_len, None, size.num_slots, seed)
        if isinstance(method, str) and scenario.is_stream:
            return open_air.listen(array, new(), method, seed)
        if isinstance(method, str) and scenario.others:
            return [several.follow(array, new(), method, seed)]
        simulators = {variant: new() for variant in HINDSIGHT.get(str(method), (1.0,))}
        return [
            record_loop(array, simulator, make_method(method, array, simulator, seed, variant))
            for variant, simulator in simulators.items()
        ]

    return [[run.since(size.uncounted) for run in variants(seed)] for seed in seeds]


def _best(case: Case, played: list[list[Runs]]) -> Runs:
    """The one variant that turns out best over all seeds."""
    variants = [Runs.stack(list(runs)) for runs in zip(*played, strict=True)]
    return max(variants, key=lambda runs: runs.rate if str(case.maker) in HINDSIGHT else -runs.rmse_deg)


def play(case: Case, seeds: Sequence[int]) -> Runs:
    """Run a case once for each seed."""
    return _best(case, _play_variants(case, seeds))


def play_all(seeds: dict[Case, range], jobs: int | None, on_progress: Callable[[int], object]) -> dict[Case, Runs]:
    """Run each case with its seeds, on ``jobs`` processes (None: one for each core)."""
    for case in seeds:  # once here, and not in every worker
        precompile(str(case.maker).removesuffix("-fixed"), case.array.places is None)
    work = []
    for case, own in seeds.items():
        step = max(_SLOTS_PER_JOB // case.size.num_slots, 1)
        work += [(case, own[k : k + step]) for k in range(0, len(own), step)]
    results: dict[Case, list[list[Runs]]] = {case: [] for case in seeds}
    for (case, _), runs in zip(work, _played(work, jobs), strict=True):
        results[case] += runs
        on_progress(len(runs))
    return {case: _best(case, runs) for case, runs in results.items()}


def _played(work: list[tuple[Case, range]], jobs: int | None) -> Iterator[list[list[Runs]]]:
    """Unlike the standard library's pool, joblib's takes lambdas and a notebook's functions, and reruns no script."""
    if jobs == 1 or len(work) == 1:
        yield from itertools.starmap(_play_variants, work)
        return
    from joblib.externals.loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(jobs, env=one_thread)
    try:
        yield from pool.map(_play_variants, *zip(*work, strict=True))
    finally:
        pool.shutdown(kill_workers=True)
