"""`compare`, and the table that it returns."""

import csv
import dataclasses
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from .. import checks
from ..arrays.array import Array
from ..figures import check_format
from ..formats.atomic import replacing
from ..formats.geometry import array_for
from ..progress import progress_bar
from .baselines import cramer_rao_deg
from .plots import draw_scoreboard
from .runs import Runs
from .scenario import NAMED, RAYS, Scenario, Size, changed, usual_size
from .scoreboard import METHODS, Case, play_all

FIRST_SEED, PAPER_RUNS, RAYS_RUNS = 100_000, 1000, 20
CHECKPOINTS = (2, 19, 39, 59)
_FORMATS = {"rmse_deg": ".3f", "off": ".3f", "link_db": ".2f", "cover": ".3f"}
_FORMATS |= {f"within_{k}": ".2f" for k in CHECKPOINTS} | {"rate": ".2f"}
_FORMATS |= {"rmse_deg_ci": ".3f", "link_db_ci": ".2f", "rate_ci": ".2f"}
COLUMNS = ("scenario", "channels", "method", "runs", *_FORMATS)

Method = str | Callable[..., Any]
Played = str | os.PathLike[str] | Scenario


class Comparison:
    """The result of `compare`. Printed, it is a table; iterated, it gives that table's `rows`.

    Attributes:
        rows: One dict for each scenario, array and method, as ``pandas.DataFrame`` takes them. A key that ends in
            ``_ci`` is half the width of that figure's 95% confidence interval over the runs.
    """

    def __init__(self, results: dict[Case, Runs]) -> None:
        self._results = results
        self.rows: list[dict[str, Any]] = []
        for _, group in itertools.groupby(results.items(), lambda item: (item[0].scenario, item[0].num_channels)):
            for case, runs in group:
                self.rows.append(_row(case, case.method, runs, _figures(runs)))
            if bound_deg := _bound_deg(case, runs):
                self.rows.append(_row(case, "cramer-rao", runs, {"rmse_deg": bound_deg}))

    def __iter__(self) -> Any:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        lines = self._cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _cells(self) -> list[list[str]]:
        def cell(name: str, value: Any) -> str:
            return str(value) if name not in _FORMATS else format(value, _FORMATS[name]) * math.isfinite(value)

        return [list(COLUMNS), *([cell(name, row[name]) for name in COLUMNS] for row in self.rows)]

    def save_csv(self, path: str | Path) -> None:
        """Write the table."""
        with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(self._cells())

    def save_plot(self, path: str | Path) -> None:
        """Draw how each method fares over the slots, as PNG, PDF or SVG."""
        check_format(str(path))
        with replacing(path) as temporary:
            draw_scoreboard(temporary, self._results)


def _half_interval(values: np.ndarray) -> float:
    """Of the mean of one value for each run, by Student's distribution."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if len(values) > 1 else math.nan


def _figures(runs: Runs) -> dict[str, float]:
    figures = {name: getattr(runs, name) for name in ("rmse_deg", "off", "link_db", "cover", "rate")}
    figures |= {f"within_{slot}": runs.within(slot) for slot in CHECKPOINTS if slot < runs.link.shape[1]}
    return figures | {
        "rmse_deg_ci": _half_interval((runs.error_deg**2).mean(axis=1)) / (2 * runs.rmse_deg + 1e-30),
        "link_db_ci": 10 / math.log(10) * _half_interval(runs.link.mean(axis=1)) / (runs.link.mean() + 1e-30),
        "rate_ci": _half_interval(runs.rates.mean(axis=1)),
    }


def _bound_deg(case: Case, runs: Runs) -> float | None:
    """The Cramér-Rao bound, where it is known: for one path on a digital line."""
    parts = case.parts
    if case.num_channels < case.num_elements or case.shape or parts.is_stream or parts.others or parts.has_paths:
        return None
    snr = case.num_elements / max(parts.noise_power, 1e-30)
    return math.sqrt(np.mean(cramer_rao_deg(Array(case.num_elements), snr, np.clip(runs.true_deg, 1, 179)) ** 2))


def _row(case: Case, method: str, runs: Runs, figures: dict[str, float]) -> dict[str, Any]:
    head = {"scenario": case.scenario, "channels": case.num_channels, "method": method, "runs": len(runs.link)}
    return head | {name: figures.get(name, math.nan) for name in _FORMATS}


def _by_name(what: str, given: Any, name_of: Callable[[Any], str]) -> dict[str, Any]:
    """One, a list or a dict of them, as a dict. Those of one name are numbered."""
    named: dict[str, Any] = {}
    if isinstance(given, Mapping):
        named = {str(name): each for name, each in given.items()}
    else:
        for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            stem = name_of(each)
            if named.get(stem) is not each:
                named[stem if stem not in named else f"{stem}-{len(named) + 1}"] = each
    if not named:
        raise checks.refuse(what, given, "must name at least one")
    return named


def _scenario_and_size(given: Played, changes: dict[str, Any]) -> tuple[Scenario, Size]:
    if isinstance(given, Scenario):
        parts, size = changed(given, **changes), usual_size("shadows" if given.has_paths else "")
    elif isinstance(given, str | os.PathLike) and given not in NAMED and Path(given).suffix:
        parts, size = changed(Scenario(), **RAYS | {"rays": given} | changes), usual_size("shadows")
    else:
        parts, size = Scenario.named(given, **changes), usual_size(str(given))  # type: ignore[arg-type]
    if parts.rays is not None:
        size = size._replace(num_slots=parts.rays.num_steps * parts.ray_slots, uncounted=0, runs=RAYS_RUNS)
    return parts, size


def cases_for(
    methods: Any,
    scenarios: Any,
    num_elements: int | None,
    num_channels: int | Iterable[int] | None,
    shape: str | None,
    changes: dict[str, Any],
    num_slots: int | None = None,
) -> list[Case]:
    """Each method on each scenario and array, whether or not it can run there."""
    own_methods = _by_name("methods", methods, lambda each: str(getattr(each, "__name__", each)).strip("<>"))
    for method in own_methods.values():
        if not callable(method):
            checks.one_of("method", method, METHODS)
    own_scenarios = _by_name(
        "scenarios", scenarios, lambda each: Path(each).stem if isinstance(each, str | os.PathLike) else "scenario"
    )
    cases = []
    for name, given in own_scenarios.items():
        parts, size = _scenario_and_size(given, changes)
        if num_slots is not None:
            size = size._replace(num_slots=checks.whole("num_slots", num_slots, 1), uncounted=0)
        own_shape = shape or size.shape
        count = size.num_elements if num_elements is None and own_shape in (None, "line") else num_elements
        array = array_for(own_shape, count, 0.5, None, None)[0]
        channels = num_channels if isinstance(num_channels, Iterable) else [num_channels]
        if num_channels is None:
            channels = [each for each in (1, 2, array.num_elements) if array.num_elements % each == 0]
        for each in dict.fromkeys(dataclasses.replace(array, num_channels=each).num_channels for each in channels):
            cases += [
                Case(name, each, label, array.num_elements, {}, own_shape, parts, size, method)
                for label, method in own_methods.items()
            ]
    return cases


def play_cases(cases: list[Case], runs: int | None, seed: int, jobs: int | None, progress: bool) -> dict[Case, Runs]:
    """Play those that can run."""
    first = checks.whole("seed", seed, 0)
    runs = None if runs is None else checks.whole("runs", runs, 1, 100_000)
    jobs = None if jobs is None else checks.whole("jobs", jobs, 1, 1024)
    seeds = {
        case: range(first, first + (runs or (PAPER_RUNS if case.is_in_paper else case.size.runs)))
        for case in cases
        if case.is_possible
    }
    if not seeds:
        raise ValueError(
            "none of these methods can run here: music needs a digital array, most others a start, and air its own"
        )
    with progress_bar(sum(map(len, seeds.values())), "runs", progress) as bar:
        return play_all(seeds, jobs, bar.update)


def compare(
    methods: Method | Iterable[Method] | Mapping[str, Method],
    scenarios: Played | Iterable[Played] | Mapping[str, Played],
    *,
    num_elements: int | None = None,
    num_channels: int | Iterable[int] | None = 1,
    shape: str | None = None,
    runs: int | None = None,
    num_slots: int | None = None,
    seed: int = FIRST_SEED,
    jobs: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> Comparison:
    """Play each method on each scenario in closed loop, all on the same channel draws.

    Args:
        methods: Each is one of our names, or a function ``(array, seed)`` that returns a tracker: an object with a
            ``beam`` for the next slot, and a ``step(slot)`` that returns an object with ``aoa_deg``. A function with
            the further arguments ``aoa_deg``, ``pilot`` or ``noise_power`` is told these. A dict gives them labels.
        scenarios: Each is a name, a `Scenario`, or a table of ray-traced paths. A dict gives them labels.
        num_elements, shape, runs, num_slots: None: as is usual for the scenario.
        num_channels: One count or several. None: 1, 2, and one for each element.
        seed: Of the first run.
        jobs: The number of processes. None: one for each core. 1: this process, where a debugger works.
        progress: Whether to show a bar.
        changes: Parts of all scenarios to replace, such as ``noise_power``.
    """
    cases = cases_for(methods, scenarios, num_elements, num_channels, shape, changes, num_slots)
    if idle := {case.method for case in cases} - {case.method for case in cases if case.is_possible}:
        raise ValueError(f"{', '.join(sorted(idle))} cannot run on any of these scenarios with this array")
    return Comparison(play_cases(cases, runs, seed, jobs, progress))
