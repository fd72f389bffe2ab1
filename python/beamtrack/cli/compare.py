"""``beamtrack compare``."""

import csv
import math
import sys
from argparse import Namespace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..recording.atomic import replacing
from ..simulation.baselines import cramer_rao_deg
from ..simulation.closed_loop import Runs
from ..simulation.scenario import NAMED, Scenario, usual_size
from ..simulation.scoreboard import METHODS, Case, play_all
from .common import changes_of, ideal_array, progress
from .compare_plots import draw_paper_rmse, draw_paper_run, draw_scoreboard

PAPER_RUNS = 1000
SHORT_SCENARIOS = ("paper", "radio", "blockage", "jump", "cold", "drive-by")
CHECKPOINTS = (2, 19, 39, 59)
_FORMATS = {"rmse_deg": ".3f", "off": ".3f", "link_db": ".2f", "cover": ".3f"} | {
    f"within_{k}": ".2f" for k in CHECKPOINTS
}
_FORMATS["rate"] = ".2f"
COLUMNS = ("scenario", "channels", "method", "runs", *_FORMATS)


def run(arguments: Namespace) -> None:
    """Play the cases, print the table, and write the CSV and the plots."""
    seeds = _seeds(arguments)
    jobs = None if arguments.jobs is None else checks.whole("jobs", arguments.jobs, 1, 1024)
    folder = Path(arguments.output_dir)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / "beamtrack-scoreboard.csv", folder / "beamtrack-scoreboard.png"]
    with replacing(paths[0]) as temporary, temporary.open("w", newline="", encoding="ascii") as file:
        with progress(sum(map(len, seeds.values())), "runs") as bar:
            results = play_all(seeds, jobs, bar.update)
        rows = _rows(results)
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])
    widths = [max(len(row[k]) for row in [COLUMNS, *rows]) for k in range(len(COLUMNS))]
    for row in [COLUMNS, *rows]:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())

    with replacing(paths[1]) as temporary:
        draw_scoreboard(temporary, results)
    paper = {case.method: runs for case, runs in results.items() if _is_in_paper(case)}
    if len(paper) == 2:
        for name, draw in (("run", draw_paper_run), ("rmse", draw_paper_rmse)):
            paths.append(folder / f"beamtrack-paper-{name}.png")
            with replacing(paths[-1]) as temporary:
                draw(temporary, paper["paper"], paper["paper-fixed"])
    print("wrote", *paths, file=sys.stderr)


def _is_in_paper(case: Case) -> bool:
    return case.scenario == "paper" and case.num_channels == 1 and case.method in ("paper", "paper-fixed")


def _seeds(arguments: Namespace) -> dict[Case, range]:
    changes, cases = changes_of(arguments), []
    methods = [checks.one_of("method", name, METHODS) for name in arguments.method or METHODS]
    for name in arguments.scenario or SHORT_SCENARIOS:
        size = usual_size(checks.one_of("scenario", name, NAMED))
        shape, elements = arguments.shape or size.shape, ideal_array(arguments, size).num_elements
        channels = arguments.num_channels or [count for count in (1, 2, elements) if elements % count == 0]
        channels = [Array(elements, num_channels=count).num_channels for count in channels]
        cases += [Case(name, count, method, elements, changes, shape) for count, method in product(channels, methods)]
    first = checks.whole("seed", arguments.seed, 0)
    runs = None if arguments.runs is None else checks.whole("runs", arguments.runs, 1, 100_000)
    seeds = {
        case: range(first, first + (runs or (PAPER_RUNS if _is_in_paper(case) else usual_size(case.scenario).runs)))
        for case in cases
        if case.is_possible
    }
    if not seeds:
        raise ValueError(
            "none of these methods can run here: music needs a digital array, most others a start, and air its own"
        )
    return seeds


def _rows(results: dict[Case, Runs]) -> list[tuple[str, ...]]:
    rows = []
    for (case, runs), following in zip(results.items(), [*list(results)[1:], None], strict=True):
        figures = {name: getattr(runs, name) for name in ("rmse_deg", "off", "link_db", "cover", "rate")}
        figures |= {f"within_{slot}": runs.within(slot) for slot in CHECKPOINTS}
        rows.append(_row(case, case.method, runs, figures))
        ends_group = following is None or (following.scenario, following.num_channels) != (
            case.scenario,
            case.num_channels,
        )
        scenario = Scenario.named(case.scenario, **case.changes)
        if (
            ends_group
            and case.num_channels == case.num_elements
            and not scenario.is_stream
            and not (case.shape or scenario.others)
        ):
            snr = case.num_elements / max(scenario.noise_power, 1e-30)
            bound_deg = cramer_rao_deg(Array(case.num_elements), snr, np.clip(runs.true_deg, 1, 179))
            rows.append(_row(case, "cramer-rao", runs, {"rmse_deg": math.sqrt(np.mean(bound_deg**2))}))
    return rows


def _row(case: Case, method: str, runs: Runs, figures: dict[str, Any]) -> tuple[str, ...]:
    cells = [
        format(figures[name], spec) if math.isfinite(figures.get(name, math.nan)) else ""
        for name, spec in _FORMATS.items()
    ]
    return (case.scenario, str(case.num_channels), method, str(len(runs.true_deg)), *cells)
