"""``beamtrack demo``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _require_gnu_radio, checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..figures import ESTIMATE, SERIES, TRUTH, check_format, drawing
from ..formats.atomic import replacing
from ..progress import progress_bar
from ..simulation.channel import START_GAIN, default_pilot
from ..simulation.runs import Runs, link_gain
from ..simulation.scenario import Scenario, usual_size
from ..simulation.simulator import Simulator
from ..tracking.tracker import Tracker
from .precompile import compile_kinds

BLOCKED_SLOTS = 300, 420
SCENARIO = Scenario.named(
    "pace",
    reflections=[{"offset_deg": 20, "level_db": -6, "follows": 1}],
    blockages=[{"first_slot": BLOCKED_SLOTS[0], "num_slots": BLOCKED_SLOTS[1] - BLOCKED_SLOTS[0], "edge_slots": 3}],
)
SIZE, RUNS = usual_size("pace")._replace(num_slots=520), 20
ARRAY = Array(SIZE.num_elements, num_channels=1)
ADAPTIVE = "adaptive beam"
FIXED = {f"fixed beam, {count} elements": {"adapt_beamwidth": False, "max_active": count} for count in (64, 32, 16)}
TRACKERS: dict[str, dict[str, Any]] = {
    ADAPTIVE: {},
    **FIXED,
    "the paper's filter": {"method": "paper", "noise_power": SCENARIO.noise_power, "gain": START_GAIN},
}


def run(arguments: Namespace) -> None:
    """Run each tracker in a closed-loop flowgraph on the same draws, print the scores, and draw a typical run."""
    check_format(arguments.plot)
    first = checks.whole("seed", arguments.seed, 0)
    _require_gnu_radio("the demo")
    with replacing(arguments.plot) as temporary:
        compile_kinds(("line", "paper"))
        played: dict[str, list[tuple[Runs, np.ndarray]]] = {name: [] for name in TRACKERS}
        with progress_bar(RUNS * len(TRACKERS), "flowgraphs") as bar:
            for seed in range(first, first + RUNS):
                for name, settings in TRACKERS.items():
                    played[name].append(_play(settings, seed))
                    bar.update()
        rates = {name: np.array([result.rate for result, _ in results]) for name, results in played.items()}
        rival = max(FIXED, key=lambda name: rates[name].mean())
        lead = rates[ADAPTIVE] - rates[rival]
        _draw(temporary, {name: played[name][np.argsort(lead)[RUNS // 2]] for name in (ADAPTIVE, rival)})

    print(f"{ARRAY.num_elements} elements on one channel. The target hurries, and is later blocked; {RUNS} runs")
    print(f"{'':26}{'rate':>9}{'link gain':>11}{'RMSE':>10}{'over 3 deg off':>16}")
    for name, results in played.items():
        runs = Runs.stack([result for result, _ in results])
        print(f"{name:26}{runs.rate:5.2f} bit{runs.link_db:8.1f} dB{runs.rmse_deg:6.1f} deg{runs.off:16.0%}")
    print(f"The adaptive beam has a better rate than the best fixed one in {np.sum(lead > 0)} of {RUNS} runs.")
    print(f"The run with its median lead is drawn in {arguments.plot}")


def _play(settings: dict[str, Any], seed: int) -> tuple[Runs, np.ndarray]:
    """Return one run, and the weights (K, M) that were in force."""
    from gnuradio import blocks, gr

    from ..blocks.beam_loop import beam_loop

    elements, count = SIZE.num_elements, SIZE.num_slots
    tracker = {"pilot": default_pilot(SIZE.slot_len), "aoa_deg": SCENARIO.start_deg, "seed": seed, **settings}
    options = {"scenario": SCENARIO, "num_slots": count, "seed": seed}
    graph, loop = gr.top_block(), beam_loop(elements, SIZE.slot_len, num_channels=1, options=options, **tracker)
    sinks = [blocks.vector_sink_c(elements), blocks.vector_sink_b(elements)]
    sinks += [blocks.vector_sink_f() for _ in range(3)]
    for port, sink in enumerate(sinks):
        graph.connect((loop, port), sink)
    graph.run()
    chosen, _, aoa_deg, aoa_std_deg, true_deg = (np.array(sink.data()) for sink in sinks)
    if len(aoa_deg) != count:
        raise ValueError(f"the flowgraph ended after {len(aoa_deg)} of {count} slots; its log says why")
    weights = np.vstack([Tracker(ARRAY, **tracker).beam.weights, chosen.reshape(count, -1)[:-1]])
    active, link = np.count_nonzero(weights, axis=1), _received_gains(weights, seed)
    return Runs(true_deg, aoa_deg, aoa_std_deg, np.zeros(count, bool), active, link), weights


def _received_gains(weights: np.ndarray, seed: int) -> np.ndarray:
    """What these beams (K, M) took from all paths, on the same draw of the channel."""
    simulator, gains = Simulator(ARRAY, SCENARIO, SIZE.slot_len, seed=seed), []
    for each in weights:
        simulator.apply(Beam(each, each != 0))
        simulator.read()
        gains.append(simulator.received_gain())
    return np.array(gains)


def _draw(path: Path, played: dict[str, tuple[Runs, np.ndarray]]) -> None:
    angles = np.concatenate([run.true_deg for run, _ in played.values()])
    grid_deg, slots = np.linspace(max(angles.min() - 8, 0), min(angles.max() + 8, 180), 400), np.arange(SIZE.num_slots)
    stretches = {"hurrying": np.array(SCENARIO.hurry_slots) - 0.5, "direct path blocked": np.array(BLOCKED_SLOTS) - 0.5}
    with drawing(path, 10, 5.6) as figure:
        grid = figure.subplots(3, 2, sharex=True, sharey="row", gridspec_kw={"height_ratios": [4, 1, 1]})
        for (name, (run, weights)), (pattern, elements, link) in zip(played.items(), grid.T, strict=True):
            gain_db = 10 * np.log10(link_gain(ARRAY, weights, grid_deg[:, None]) + 1e-9)
            mesh = pattern.pcolormesh(
                slots, grid_deg, gain_db, cmap="Blues", vmin=-24, vmax=4, shading="nearest", rasterized=True
            )
            pattern.plot(slots, run.true_deg, color=TRUTH, lw=1.1, label="strongest path")
            pattern.plot(slots, run.aoa_deg, color=ESTIMATE, lw=1.1, label="estimate")
            pattern.set_title(f"{name.capitalize()}: {run.rate:.2f} bits per symbol")
            elements.step(slots, run.num_active, where="mid", color=SERIES)
            link.plot(slots, 10 * np.log10(np.maximum(run.link, 1e-3)), color=SERIES, lw=1)
            link.set_xlabel("slot")
            for text, ends in stretches.items():
                pattern.text(ends.mean(), 0.97, text, ha="center", va="top", transform=pattern.get_xaxis_transform())
                for axes in (pattern, elements, link):
                    axes.axvspan(*ends, color="grey", alpha=0.12, lw=0)
        grid[0, 0].set_ylabel("angle of arrival (°)")
        grid[0, 0].legend(loc="lower center", ncol=2)  # in the margin under the lowest angle
        grid[1, 0].set(ylabel="active\nelements", ylim=(0, 68), yticks=[0, 32, 64])
        grid[2, 0].set(ylabel="link gain\n(dB)", ylim=(-31, 1))
        figure.colorbar(mesh, ax=grid[0, 1], label="the beam's gain (dB)", pad=0.02).ax.set_ylim(-24, 0)
