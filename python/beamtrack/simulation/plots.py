"""The pictures of ``beamtrack compare``."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..figures import ESTIMATE, SERIES, TRUTH, drawing, plain
from .runs import OFF_DEG, Runs
from .scoreboard import METHODS, Case

_PALETTE = (ESTIMATE, "#f6b98f", SERIES, "#9ecae1", "#2b8a3e", "#868e96", "#8c564b", "#9467bd", "#1864ab", TRUTH)
_COLOURS = dict(zip(METHODS, (*_PALETTE, "#c92a2a", "#5f3dc4", "#0b7285", "#d9480f", "#7048e8"), strict=True))
_USERS_COLOURS = ("#d6336c", "#1098ad", "#f59f00", "#5c940d", "#4263eb")


def draw_paper_run(path: Path, adaptive: Runs, fixed: Runs) -> None:
    """The paper's figure 3: the active elements, e_k and the error, in the run of median RMSE."""
    run = np.argsort((adaptive.error_deg**2).mean(axis=1))[len(adaptive.error_deg) // 2]
    with drawing(path, 7, 4.5) as figure:
        elements, error = figure.subplots(2, 1, sharex=True)
        # M_k is chosen from e_k, and is in force one slot later.
        elements.plot(adaptive.num_active[run, 1:], color=SERIES)
        elements.set(ylabel="active elements $M_k$", ylim=(0, None), title="The paper's filter in one run")
        error.plot(adaptive.error_deg[run], color=TRUTH, lw=1, label="absolute error")
        error.plot(adaptive.aoa_std_deg[run], color=ESTIMATE, label="its approximation $e_k$")
        error.set(xlabel="slot", ylabel="degrees", ylim=(0, None))
        error.legend()


def draw_paper_rmse(path: Path, adaptive: Runs, fixed: Runs) -> None:
    """The paper's figure 4: RMSE over time, with and without beamwidth control."""
    with drawing(path, 7, 4) as figure:
        axes = figure.subplots()
        for runs, label, colour in ((fixed, "fixed beamwidth", SERIES), (adaptive, "adaptive beamwidth", ESTIMATE)):
            axes.plot(
                np.sqrt((runs.error_deg**2).mean(axis=0)), color=colour, label=f"{label}: {runs.rmse_deg:.2f}° overall"
            )
        axes.set(
            xlabel="slot", ylabel="RMSE (°)", ylim=(0, None), title=f"The paper's filter over {len(fixed.link)} runs"
        )
        axes.legend()


def _draw_grid(path: Path, results: dict[Case, Runs], draw: Callable[[Any, Case, Runs, dict[str, Any]], Any]) -> None:
    """One plot for each scenario and array. ``draw`` adds a method's line, and returns it with both axes' labels."""
    scenarios = list(dict.fromkeys(case.scenario for case in results))
    channels = list(dict.fromkeys(case.num_channels for case in results))
    users = dict.fromkeys(case.method for case in results if case.method not in _COLOURS)
    colours = _COLOURS | dict(zip(users, itertools.cycle(_USERS_COLOURS)))
    with drawing(path, max(9, 2.3 * len(scenarios)), max(4, 1 + 2 * len(channels))) as figure:
        grid = figure.subplots(len(channels), len(scenarios), sharex="col", sharey="col", squeeze=False)
        lines = {}
        for case, runs in results.items():
            row, column = channels.index(case.num_channels), scenarios.index(case.scenario)
            is_ours = case.method == "robust"
            style = {"color": colours[case.method], "lw": 1.8 if is_ours else 1, "zorder": 2 + is_ours}
            (lines[plain(case.method)],), across, up = draw(grid[row, column], case, runs, style)
            grid[0, column].set_title(f"{plain(case.scenario, 30)}\n{up}", fontsize=9)
            grid[-1, column].set_xlabel(across)
            grid[row, 0].set_ylabel(f"{case.num_channels} channel{'s' * (case.num_channels > 1)}")
        figure.suptitle(" ", fontsize=20)  # room for the legend
        figure.legend(lines.values(), lines.keys(), loc="upper center", ncol=len(lines), columnspacing=1, frameon=False)


def draw_scoreboard(path: Path, results: dict[Case, Runs]) -> None:
    """Each slot's share of runs on target; or with several paths, its data rate."""

    def draw(axes: Any, case: Case, runs: Runs, style: dict[str, Any]) -> Any:
        if case.parts.has_paths:
            window = np.ones(max(case.size.num_slots // 100, 1))
            values = np.convolve(runs.rates.mean(axis=0), window / len(window), "valid")
            return axes.plot(np.arange(len(values)) + len(window) // 2, values, **style), "slot", "data rate (bit)"
        axes.set_ylim(0, 103)
        line = axes.plot(100 * (runs.error_deg <= OFF_DEG).mean(axis=0), **style)
        return line, "slot", f"runs within {OFF_DEG:g}° (%)"

    _draw_grid(path, results, draw)


def draw_rates(path: Path, results: dict[Case, Runs]) -> None:
    """The distribution of the data rate over all slots."""

    def draw(axes: Any, case: Case, runs: Runs, style: dict[str, Any]) -> Any:
        shares = np.linspace(0, 100, 201)
        axes.set_ylim(0, 100)
        return axes.plot(np.percentile(runs.rates, shares), shares, **style), "data rate (bit)", "slots under it (%)"

    _draw_grid(path, results, draw)
