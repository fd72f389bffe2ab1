"""``beamtrack demo``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _require_gnu_radio, checks
from ..arrays.array import Array
from ..recording.atomic import replacing
from ..simulation.channel import START_GAIN, default_pilot
from ..simulation.closed_loop import Runs, link_gain
from ..simulation.scenario import Scenario
from ..tracking.tracker import Tracker
from .common import progress
from .figures import ESTIMATE, SERIES, TRUTH, check_format, drawing

ARRAY, SLOT_LEN, NUM_SLOTS, RUNS = Array(64, num_channels=1), 5, 100, 10
SCENARIO = Scenario.named("blockage")
_PAPER = {"method": "paper", "noise_power": SCENARIO.noise_power, "gain": START_GAIN}
TRACKERS: dict[str, dict[str, Any]] = {
    "default method, adaptive beam": {},
    "default method, fixed beam": {"adapt_beamwidth": False},
    "paper's filter, adaptive beam": _PAPER,
    "paper's filter, fixed beam": {**_PAPER, "adapt_beamwidth": False},
}
_DRAWN = list(TRACKERS)[::2]


def run(arguments: Namespace) -> None:
    """Run each tracker in the real closed-loop flowgraph, print the scores, and draw a typical run."""
    check_format(arguments.plot)
    first = checks.whole("seed", arguments.seed, 0)
    _require_gnu_radio("the demo")
    with replacing(arguments.plot) as temporary:
        played: dict[str, list[tuple[Runs, np.ndarray]]] = {name: [] for name in TRACKERS}
        with progress(RUNS * len(TRACKERS), "flowgraphs") as bar:
            for seed in range(first, first + RUNS):
                for name, settings in TRACKERS.items():
                    played[name].append(_play(settings, seed))
                    bar.update()
        typical = np.argsort([result.rmse_deg for result, _ in played[_DRAWN[0]]])[RUNS // 2]
        _draw(temporary, {name: played[name][typical] for name in _DRAWN})

    print(
        f"{ARRAY.num_elements} elements on one channel, a new carrier phase in every slot, and a blockage; {RUNS} runs"
    )
    print(f"{'':32}{'RMSE':>9}{'over 3 deg off':>16}{'link gain':>11}")
    for name, results in played.items():
        runs = Runs.stack([result for result, _ in results])
        print(f"{name:32}{runs.rmse_deg:5.1f} deg{runs.off:16.0%}{runs.link_db:8.1f} dB")
    print(f"The run with the median RMSE is drawn in {arguments.plot}")


def _play(settings: dict[str, Any], seed: int) -> tuple[Runs, np.ndarray]:
    """Return one run, and the weights (K, M) that were in force."""
    from ..blocks.loopback import run_loopback

    tracker = {"pilot": default_pilot(SLOT_LEN), "aoa_deg": SCENARIO.start_deg, "seed": seed, **settings}
    source = {"scenario": SCENARIO, "num_slots": NUM_SLOTS, "seed": seed}
    run = run_loopback(ARRAY.num_elements, SLOT_LEN, 1, source, tracker)
    weights = np.vstack([Tracker(ARRAY, **tracker).beam.weights, run.weights[:-1]])
    active, link = np.count_nonzero(weights, axis=1), link_gain(ARRAY, weights, run.true_deg)
    return Runs(run.true_deg, run.aoa_deg, run.aoa_std_deg, np.zeros(NUM_SLOTS, bool), active, link), weights


def _draw(path: Path, played: dict[str, tuple[Runs, np.ndarray]]) -> None:
    angles = np.concatenate([np.append(run.true_deg, run.aoa_deg) for run, _ in played.values()])
    grid_deg, slots = np.linspace(max(angles.min() - 8, 0), min(angles.max() + 8, 180), 400), np.arange(NUM_SLOTS)
    blocked = np.array(SCENARIO.blockage_slots) - 0.5
    with drawing(path, 10, 5.6) as figure:
        grid = figure.subplots(3, 2, sharex=True, sharey="row", gridspec_kw={"height_ratios": [4, 1, 1]})
        for (name, (run, weights)), (pattern, elements, link) in zip(played.items(), grid.T, strict=True):
            gain_db = 10 * np.log10(link_gain(ARRAY, weights, grid_deg[:, None]) + 1e-9)
            mesh = pattern.pcolormesh(
                slots, grid_deg, gain_db, cmap="Blues", vmin=-24, vmax=4, shading="nearest", rasterized=True
            )
            pattern.plot(slots, run.true_deg, color=TRUTH, lw=1.4, label="true angle")
            pattern.plot(slots, run.aoa_deg, color=ESTIMATE, lw=1.4, label="estimate")
            pattern.set_title(f"{name.capitalize()}: RMSE {run.rmse_deg:.1f}°")
            pattern.text(
                blocked.mean(), 0.97, "blocked", ha="center", va="top", transform=pattern.get_xaxis_transform()
            )
            elements.step(slots, run.num_active, where="mid", color=SERIES)
            link.plot(slots, 10 * np.log10(np.maximum(run.link, 1e-3)), color=SERIES, lw=1)
            link.set_xlabel("slot")
            for axes in (pattern, elements, link):
                axes.axvspan(*blocked, color="grey", alpha=0.18, lw=0)
        grid[0, 0].set_ylabel("angle of arrival (°)")
        grid[0, 0].legend(loc="lower left")
        grid[1, 0].set(ylabel="active\nelements", ylim=(0, 68), yticks=[0, 32, 64])
        grid[2, 0].set(ylabel="link gain\n(dB)", ylim=(-31, 1))
        figure.colorbar(mesh, ax=grid[0, 1], label="the beam's gain (dB)", pad=0.02).ax.set_ylim(-24, 0)
