"""Scenarios against methods, on the same channel draws."""

import dataclasses
import functools
import inspect
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..formats.geometry import array_for
from ..tracking.precompile import require
from ..tracking.tracker import Tracker
from . import open_air, several
from .baselines import ExtendedKalman, HillClimbing, Music, Sweeping
from .beam_management import PROCEDURES, BeamManagement, Oracle, Procedure
from .blame import blaming
from .channel import START_GAIN
from .runs import Runs, record_loop
from .scenario import Scenario, Size, usual_size
from .simulator import Simulator
from .steering import Steering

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
_SHARES = (0.25, 0.5, 1.0)
# A rival is played with each of its settings on the first so many runs, and keeps the one with the best data rate. A
# share is that of the elements.
TUNING_RUNS = 30
HINDSIGHT: dict[str, list[dict[str, Any]]] = {
    "best-fixed": [{"share": share} for share in (0.25, 0.375, 0.5, 0.75, 1.0)],
    "kalman": [{"share": share, "step_deg": step} for share in _SHARES for step in (0.1, 0.3, 1.0, 2.0)],
    "sweeping": [{"share": share, "hold": hold} for share in _SHARES for hold in (0, 3, 12)],
    "climbing": [{"share": share} for share in _SHARES],
    "nr": [procedure._asdict() for procedure in PROCEDURES],
}
_SLOTS_PER_JOB = 2500


@dataclass(frozen=True)
class Case:
    """One line of the scoreboard."""

    scenario: str
    num_channels: int
    method: str
    num_elements: int = 64
    changes: dict[str, Any] = field(default_factory=dict, hash=False)
    shape: str | Array | None = None
    # If these are given, ``scenario`` and ``method`` are only labels.
    parts: Scenario = field(default=None, compare=False)  # type: ignore[assignment]
    size: Size = field(default=None, compare=False)  # type: ignore[assignment]
    maker: str | Callable[..., Any] = field(default="", compare=False)  # a name of ours, or a user's function
    codebook: np.ndarray | None = field(default=None, compare=False)
    transmit_array: Array | None = field(default=None, compare=False)
    transmit_codebook: np.ndarray | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        parts = self.parts or Scenario.named(self.scenario, **self.changes)
        checks.assign(self, parts=parts, size=self.size or usual_size(self.scenario), maker=self.maker or self.method)
        if self.transmit_array is None and self.size.transmit_elements:
            checks.assign(self, transmit_array=Array(self.size.transmit_elements))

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
        if self.transmit_array:
            return method in ("robust", *PATH_METHODS) and not (scenario.is_stream or scenario.others)
        if scenario.is_stream:
            return is_digital and method in open_air.METHODS and (method != "nulls" or bool(scenario.others))
        if scenario.others:
            return is_digital and method in several.METHODS
        if str(method).startswith("paper") and (self.codebook is not None or self.array.patterns):
            return False
        if method == "music":
            return is_digital and not self.array.columns
        if self.array.places is not None:
            return method in ("robust", "best-fixed", "oracle")
        needs_start = method not in ("robust", "best-fixed", "sweeping", *PATH_METHODS)
        return method in LOOP_METHODS and not (needs_start and scenario.start_deg is None)


class Played(NamedTuple):
    """A case's runs, and the setting that a rival got."""

    runs: Runs
    seeds: Sequence[int]
    setting: dict[str, Any]


def _users_method(maker: Callable[..., Any], array: Array, seed: int, **told: Any) -> Any:
    wanted = list(inspect.signature(maker).parameters.values())[2:]
    is_open = {each.name for each in wanted if each.default is each.empty or each.default is None}
    return maker(array, seed, **{name: value for name, value in told.items() if name in is_open})


def _rival(method: str, steering: Steering, told: tuple[Any, float, Any], setting: dict[str, Any]) -> Any:
    """It is ``told`` the pilot, the noise and the start."""
    if method == "climbing":  # on beams that lie a third of the way to each other's first null
        width = steering.width(setting["share"])
        cosines = np.linspace(1, -1, 2 * round(3 * width * steering.array.spacing) + 1)
        start = steering.beam(cosines[np.abs(cosines - math.cos(math.radians(told[2]))).argmin()], width)
        beams = {(beam := steering.beam(each, width)).weights.tobytes(): beam for each in cosines}
        return HillClimbing(list(beams.values()), list(beams).index(start.weights.tobytes()), 1)
    return (ExtendedKalman if method == "kalman" else Sweeping)(steering, *told, **setting)


def make_method(
    method: str | Callable[..., Any],
    array: Array,
    simulator: Simulator,
    seed: int,
    codebook: np.ndarray | None = None,
    transmit_codebook: np.ndarray | None = None,
    **setting: Any,
) -> Any:
    """Build a method, told what it needs. The default method gets the pilot and the start, and never the noise."""
    scenario, pilot = simulator.scenario, simulator.pilot
    start_deg = None if scenario.start_deg is None else simulator.start_deg
    noise_power = max(scenario.noise_power, 1e-9)
    far = simulator.transmit_array
    aod_deg = None if far is None or start_deg is None else simulator.start_aod_deg
    of_far_end = {"transmit_array": far, "aod_deg": aod_deg, "transmit_codebook": transmit_codebook}
    if callable(method):
        told = of_far_end | {
            "aoa_deg": start_deg,
            "pilot": pilot.copy(),
            "noise_power": noise_power,
            "codebook": codebook,
        }
        return _users_method(method, array, seed, **told)
    if method == "oracle":
        return Oracle(array, simulator, codebook, transmit_codebook)
    if method == "nr":
        ends = [Steering(array, codebook), *([Steering(far, transmit_codebook, True)] if far else [])]
        starts_deg = None if start_deg is None else [start_deg, simulator.start_aod_deg][: len(ends)]
        return BeamManagement(ends, pilot, noise_power, starts_deg, Procedure(**setting))
    if method == "music":
        return Music(array)
    if method in ("robust", "best-fixed"):
        given: dict[str, Any] = {"aoa_deg": start_deg, "codebook": codebook, "adapt_beamwidth": method == "robust"}
        if array.places is not None and start_deg is not None:
            given |= {"elevation_deg": scenario.elevation_deg, "elevation": bool(scenario.elevation_step_deg) or None}
        active = min(max(round(setting.get("share", 1) * array.num_elements), 2), array.num_elements)
        given |= of_far_end
        return Tracker(array, pilot=pilot if scenario.known_waveform else None, seed=seed, max_active=active, **given)
    if method in HINDSIGHT:
        return _rival(method, Steering(array, codebook), (pilot, noise_power, start_deg), setting)
    step_deg = scenario.step_deg if scenario.motion == "walk" and not scenario.hurry_slots else 1.0
    return Tracker(
        array,
        "paper",
        pilot,
        noise_power,
        start_deg,
        step_deg,
        START_GAIN,
        adapt_beamwidth=method == "paper",
        seed=seed,
    )


def _settings_of(case: Case) -> list[dict[str, Any]]:
    return HINDSIGHT.get(str(case.maker), [{}])


def _play_variants(case: Case, seeds: Sequence[int], settings: list[dict[str, Any]]) -> list[list[Runs]]:
    """For each seed, one run with each of the ``settings``. A method on a stream has variants of its own."""
    array, size, scenario, method = case.array, case.size, case.parts, case.maker
    books = case.codebook, case.transmit_codebook

    def variants(seed: int) -> Iterator[Runs]:
        new = functools.partial(
            Simulator, array, scenario, size.slot_len, None, size.num_slots, seed, case.transmit_array
        )
        if isinstance(method, str) and scenario.is_stream:
            yield from open_air.listen(array, new(), method, seed)
        elif isinstance(method, str) and scenario.others:
            yield several.follow(array, new(), method, seed)
        else:
            for setting in settings:
                made = make_method(method, array, simulator := new(), seed, *books, **setting)
                yield record_loop(array, simulator, made, False, *books)

    with blaming(case.method if callable(method) else None):
        return [[run.since(size.uncounted) for run in variants(seed)] for seed in seeds]


def play(case: Case, seeds: Sequence[int]) -> Runs:
    """Run a case once for each seed."""
    return play_all({case: seeds}, 1, lambda count: None)[case].runs


def play_all(
    seeds: Mapping[Case, Sequence[int]], jobs: int | None, on_progress: Callable[[int], object]
) -> dict[Case, Played]:
    """Run each case with its seeds, on ``jobs`` processes (None: one for each core)."""
    for case in seeds:  # once here, and not in every worker
        own = "pair" if case.transmit_array else "line" if case.array.places is None else "shapes"
        require("paper" if str(case.maker).startswith("paper") else own)
    first = {case: own[:TUNING_RUNS] if str(case.maker) in HINDSIGHT else own for case, own in seeds.items()}
    tried, best = _play_round({case: (own, _settings_of(case)) for case, own in first.items()}, jobs, on_progress), {}
    for case, played in tried.items():
        variants = [Runs.stack(list(runs)) for runs in zip(*played, strict=True)]
        best[case] = int(np.argmax([-each.rmse_deg if case.parts.is_stream else each.rate for each in variants]))
    chosen = {case: _settings_of(case)[best[case] * (not case.parts.is_stream)] for case in seeds}
    rest = _play_round(
        {case: (own[len(first[case]) :], [chosen[case]]) for case, own in seeds.items()}, jobs, on_progress
    )
    runs = {case: [each[best[case]] for each in tried[case]] + [each[0] for each in rest[case]] for case in seeds}
    return {case: Played(Runs.stack(runs[case]), seeds[case], chosen[case]) for case in seeds}


def _play_round(
    wanted: dict[Case, tuple[Sequence[int], list[dict[str, Any]]]],
    jobs: int | None,
    on_progress: Callable[[int], object],
) -> dict[Case, list[list[Runs]]]:
    work = []
    for case, (seeds, settings) in wanted.items():
        step = max(_SLOTS_PER_JOB // (case.size.num_slots * len(settings)), 1)
        work += [(case, seeds[k : k + step], settings) for k in range(0, len(seeds), step)]
    results: dict[Case, list[list[Runs]]] = {case: [] for case in wanted}
    for (case, *_), runs in zip(work, _played(work, jobs), strict=True):
        results[case] += runs
        on_progress(len(runs))
    return results


def _played(work: list[Any], jobs: int | None) -> Iterator[list[list[Runs]]]:
    """Unlike the standard library's pool, joblib's takes lambdas and a notebook's functions, and reruns no script."""
    if jobs == 1 or len(work) <= 1:
        yield from itertools.starmap(_play_variants, work)
        return
    from joblib.externals.loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(jobs, env=one_thread)
    try:
        yield from pool.map(_play_variants, *zip(*work, strict=True))
    finally:
        pool.shutdown(kill_workers=True)
