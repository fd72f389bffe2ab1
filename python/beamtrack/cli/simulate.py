"""``beamtrack simulate``."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from .. import checks
from ..formats.recordings.sigmf_writer import write_recording
from ..loop.front_end import Slot
from ..progress import progress_bar
from ..simulation.scenario import usual_size
from ..simulation.simulator import Simulator
from .common import simulator_of


def run(arguments: Namespace) -> None:
    """Write the recording, and print the names of its files."""
    array, simulator = simulator_of(arguments)
    scenario = simulator.scenario
    default = usual_size(arguments.scenario).num_slots if scenario.path_deg is None else len(scenario.path_deg)
    count = checks.whole("num_slots", default if arguments.num_slots is None else arguments.num_slots, 1)
    changes = "".join(f", {name}={value}" for name, value in arguments.set if name != "path_deg")
    paths = write_recording(
        Path(arguments.output),
        _slots(simulator, count),
        array,
        {"period" if scenario.is_stream else "slot_len": simulator.pilot.size},
        scenario.cell.sample_rate if scenario.cell else checks.positive("sample_rate", arguments.sample_rate, 1e12),
        checks.positive("frequency_hz", arguments.frequency_hz, 1e12),
        f"Simulated: scenario {arguments.scenario}{changes}, seed {arguments.seed}",
        bool(scenario.others or scenario.on_slots),
    )
    print(*paths, sep="\n")


def _slots(simulator: Simulator, count: int) -> Iterator[Slot]:
    with progress_bar(count, "slots") as bar:
        for _, slot in zip(range(count), iter(simulator.read, None), strict=False):
            yield slot
            bar.update()
