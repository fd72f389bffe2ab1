"""``beamtrack compare``."""

import importlib
import runpy
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..formats.atomic import replacing
from ..simulation.comparison import Comparison, cases_for, play_cases
from ..simulation.plots import draw_paper_rmse, draw_paper_run
from ..simulation.scoreboard import METHODS, PATH_METHODS
from .common import changes_of

SHORT_SCENARIOS = ("paper", "radio", "blockage", "jump", "cold", "drive-by")


def run(arguments: Namespace) -> None:
    """Play the cases, print the table, and write the CSV and the plots."""
    methods, scenarios = _loaded(arguments.method or METHODS), _loaded(arguments.scenario or SHORT_SCENARIOS)
    size = arguments.num_elements, arguments.num_channels, arguments.shape
    cases = cases_for(methods, scenarios, *size, changes_of(arguments), arguments.num_slots)
    cases = [case for case in cases if arguments.method or case.parts.has_paths or case.method not in PATH_METHODS]
    folder = Path(arguments.output_dir)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / "beamtrack-scoreboard.csv", folder / "beamtrack-scoreboard.png"]
    with replacing(paths[0]) as temporary:  # a folder that cannot be written fails before the work
        results = play_cases(cases, arguments.runs, arguments.seed, arguments.jobs, True)
        comparison = Comparison(results)
        comparison.save_csv(temporary)
    print(comparison)

    comparison.save_plot(paths[1])
    paper = {case.method: runs for case, runs in results.items() if case.is_in_paper}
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
            try:
                names = runpy.run_path(source) if source.endswith(".py") else vars(importlib.import_module(source))
            except ImportError as error:
                raise ValueError(f"cannot load {word}: {error}") from None
            if name not in names:
                raise ValueError(f"{source} has nothing that is named {name}")
            label, value = name, names[name]
        named[word if label in named else label] = value
    return named
