"""The tables that `compare` returns."""

import csv
import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from .. import checks
from ..figures import check_format
from ..formats.atomic import replacing
from ..formats.tables.cells import as_text
from .baselines import cramer_rao_deg
from .plots import draw_rates, draw_scoreboard
from .runs import Runs
from .scoreboard import Case, Played

CHECKPOINTS = (2, 19, 39, 59)
_FORMATS = {"rmse_deg": ".3f", "off": ".3f", "link_db": ".2f", "cover": ".3f"}
_FORMATS |= {f"within_{k}": ".2f" for k in CHECKPOINTS} | {"rate": ".2f"}
_FORMATS |= {"rmse_deg_ci": ".3f", "link_db_ci": ".2f", "rate_ci": ".2f", "outage": ".3f", "probing": ".3f"}
_OF_A_RUN = "rmse_deg", "off", "link_db", "cover", "rate", "outage", "probing"
_PAIRED = "rate", "link_db", "rmse_deg"

Row = dict[str, Any]


class Comparison:
    """The result of `compare`. Printed, it is a table; iterated, it gives that table's `rows`.

    Each attribute is a list of dicts, as ``pandas.DataFrame`` takes them. A key that ends in ``_ci`` is half the width
    of that figure's 95% confidence interval over the runs.

    Attributes:
        rows: One for each scenario, array and method.
        runs: One for each of their runs.
        differences: Each method's figures less the first method's, as means over runs on the same channel draws.
    """

    def __init__(self, results: dict[Case, Played]) -> None:
        self._results = {case: played.runs for case, played in results.items()}
        self.rows: list[Row] = []
        self.runs: list[Row] = []
        self.differences: list[Row] = []
        for _, group in itertools.groupby(results, lambda case: (case.scenario, case.num_channels)):
            first: list[Row] = []
            for case in group:
                runs, seeds, setting = results[case]
                self.rows.append(_row(case, case.method, runs, _figures(runs), setting))
                self.runs += (own := _single_runs(case, runs, seeds))
                self.differences += [_difference(own, first)] if first else []
                first = first or own
            if bound_deg := _bound_deg(case, runs):
                self.rows.append(_row(case, "cramer-rao", runs, {"rmse_deg": bound_deg}, {}))

    def __iter__(self) -> Any:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return aligned(self.rows)

    def save_csv(self, path: str | Path, table: str = "rows") -> None:
        """Write one ``table``: "rows", "runs" or "differences"."""
        rows = getattr(self, checks.one_of("table", table, ("rows", "runs", "differences")))
        with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(map(as_text, line) for line in _cells(rows))

    def save_plot(self, path: str | Path, kind: str = "slots") -> None:
        """Draw how each method fares over the "slots", or the distribution of its "rates", as PNG, PDF or SVG."""
        check_format(str(path))
        draw = {"slots": draw_scoreboard, "rates": draw_rates}[checks.one_of("kind", kind, ("slots", "rates"))]
        with replacing(path) as temporary:
            draw(temporary, self._results)


def _cells(rows: list[Row]) -> list[list[str]]:
    def cell(name: str, value: Any) -> str:
        return str(value) if name not in _FORMATS else format(value, _FORMATS[name]) * math.isfinite(value)

    return [*map(list, rows[:1]), *([cell(*each) for each in row.items()] for row in rows)]


def aligned(rows: list[Row]) -> str:
    """A table as text."""
    lines = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _half_interval(values: np.ndarray) -> float:
    """Of the mean of one value for each run, by Student's distribution."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if len(values) > 1 else math.nan


def _figures(runs: Runs) -> dict[str, float]:
    figures = {name: getattr(runs, name) for name in _OF_A_RUN}
    figures |= {f"within_{slot}": runs.within(slot) for slot in CHECKPOINTS if slot < runs.link.shape[1]}
    return figures | {
        "rmse_deg_ci": _half_interval((runs.error_deg**2).mean(axis=1)) / (2 * runs.rmse_deg + 1e-30),
        "link_db_ci": 10 / math.log(10) * _half_interval(runs.link.mean(axis=1)) / (runs.link.mean() + 1e-30),
        "rate_ci": _half_interval(runs.rates.mean(axis=1)),
    }


def _bound_deg(case: Case, runs: Runs) -> float | None:
    """The Cramér-Rao bound, where it is known: for one path on a digital line."""
    parts, array = case.parts, case.array
    if not array.is_digital or array.places is not None or parts.is_stream or parts.others or parts.has_paths:
        return None
    snr = array.num_elements / max(parts.noise_power, 1e-30)
    return math.sqrt(np.mean(cramer_rao_deg(array, snr, np.clip(runs.true_deg, 1, 179)) ** 2))


def _head(case: Case, method: str) -> Row:
    return {"scenario": case.scenario, "channels": case.num_channels, "method": method}


def _row(case: Case, method: str, runs: Runs, figures: dict[str, float], setting: Row) -> Row:
    row = _head(case, method) | {"runs": len(runs.link)} | {name: figures.get(name, math.nan) for name in _FORMATS}
    return row | {"setting": " ".join(f"{name}={value}" for name, value in setting.items())}


def _single_runs(case: Case, runs: Runs, seeds: Any) -> list[Row]:
    return [
        _head(case, case.method) | {"seed": seed} | {name: getattr(run, name) for name in _OF_A_RUN}
        for seed, run in zip(seeds, runs.unstack(), strict=True)
    ]


def _difference(own: list[Row], first: list[Row]) -> Row:
    """Over the seeds that both have."""
    row = {name: own[0][name] for name in ("scenario", "channels", "method")} | {"against": first[0]["method"]}
    for name in _PAIRED:
        values = np.array([mine[name] - other[name] for mine, other in zip(own, first, strict=False)])
        row |= {name: float(values.mean()), f"{name}_ci": _half_interval(values)}
    return row
