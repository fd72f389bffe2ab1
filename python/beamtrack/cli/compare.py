"""``beamtrack compare``."""

import importlib
import runpy
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..formats.atomic import replacing
from ..simulation.blame import blaming
from ..simulation.comparison import Hardware, cases_for, play_cases
from ..simulation.plots import draw_paper_rmse, draw_paper_run
from ..simulation.scoreboard import METHODS, PATH_METHODS
from ..simulation.scores import Comparison, aligned
from .common import changes_of

SHORT_SCENARIOS = ("paper", "radio", "blockage", "jump", "cold", "drive-by")


def run(arguments: Namespace) -> None:
    """Play the cases, print the table, and write the CSV and the plots."""
    methods, scenarios = _loaded(arguments.method or METHODS), _loaded(arguments.scenario or SHORT_SCENARIOS)
    given = vars(arguments) | {"transmit_array": arguments.transmit_elements}
    hardware = Hardware(*(given[name] for name in Hardware._fields))
    cases = cases_for(methods, scenarios, hardware, changes_of(arguments), arguments.num_slots, arguments.slot_len)
    cases = [case for case in cases if arguments.method or case.parts.has_paths or case.method not in PATH_METHODS]
    folder = Path(arguments.output_dir)
    folder.mkdir(parents=True, exist_ok=True)
    names = "scoreboard.csv", "scoreboard.png", "rates.png", "runs.csv", "differences.csv"
    paths = [folder / f"beamtrack-{name}" for name in names]
    with replacing(paths[0]) as temporary:  # a folder that cannot be written fails before the work
        results = play_cases(cases, arguments.runs, arguments.seed, arguments.jobs, True)
        comparison = Comparison(results)
        comparison.save_csv(temporary)
    print(comparison)
    if comparison.differences:
        print("\nLess the first method's, on the same channel draws:", aligned(comparison.differences), sep="\n")

    comparison.save_plot(paths[1])
    comparison.save_plot(paths[2], "rates")
    comparison.save_csv(paths[3], "runs")
    comparison.save_csv(paths[4], "differences")
    paper = {case.method: played.runs for case, played in results.items() if case.is_in_paper}
    if len(paper) == 2:
        for name, draw in (("run", draw_paper_run), ("rmse", draw_paper_rmse)):
            paths.append(folder / f"beamtrack-paper-{name}.png")
            with replacing(paths[-1]) as temporary:
                draw(temporary, paper["paper"], paper["paper-fixed"])
    print("wrote", *paths, file=sys.stderr)


def _loaded(words: Any) -> dict[str, Any]:
    """What each word names, by its label. FILE.py:NAME and MODULE:NAME are objects of the user's."""
    named: dict[str, Any] = {}
    for word in dict.fromkeys(words):
        source, _, name = word.rpartition(":")
        label, value = Path(word).stem, word
        if source and name.isidentifier():
            is_file = source.endswith(".py")
            sys.path.append(str(Path(source).resolve().parent if is_file else Path.cwd()))  # for its own imports
            with blaming(f"cannot load {word}"):
                names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
            if name not in names:
                raise ValueError(f"{source} has nothing that is named {name}")
            label, value = name, names[name]
        named[word if label in named else label] = value
    return named
