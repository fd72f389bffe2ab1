"""From options to the objects that several commands need."""

import dataclasses
import sys
from argparse import Namespace
from typing import Any

from ..arrays.array import Array
from ..recording.reader import Overrides
from ..recording.series import load_path, load_pilot
from ..simulation.scenario import Scenario
from ..simulation.simulator import Simulator


def overrides_of(arguments: Namespace) -> Overrides:
    """What the options say about the recording."""
    return Overrides(**{field.name: getattr(arguments, field.name) for field in dataclasses.fields(Overrides)})


def changes_of(arguments: Namespace) -> dict[str, Any]:
    """The parts of a scenario that ``--set`` gives."""
    changes = dict(arguments.set)
    if isinstance(changes.get("path_deg"), str):
        changes["path_deg"] = load_path(changes["path_deg"])
    return changes


def simulator_of(arguments: Namespace, array: Array) -> Simulator:
    """An endless simulator."""
    pilot = load_pilot(arguments.pilot) if arguments.pilot else None
    scenario = Scenario.named(arguments.scenario, **changes_of(arguments))
    return Simulator(array, scenario, arguments.slot_len, pilot, seed=arguments.seed)


def progress(total: int, unit: str) -> Any:
    """A bar on standard error, which shows only if the work takes a while."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", delay=1.0, mininterval=0.2 if sys.stderr.isatty() else 5.0)
