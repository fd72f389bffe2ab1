"""From options to the objects that several commands need."""

import dataclasses
import math
import warnings
from argparse import Namespace
from typing import Any

from ..arrays.array import Array
from ..formats.geometry import array_for
from ..formats.recordings.reader import Overrides
from ..formats.recordings.samples import Recording
from ..formats.tables.series import load_path, load_pilot
from ..simulation.scenario import Scenario, Size, usual_size
from ..simulation.simulator import Simulator
from ..streams.selection import Selector, in_turns
from ..streams.setup import far_end_of
from ..throttled_log import ThrottledLog
from .parser import TRACKER_OPTIONS


def overrides_of(arguments: Namespace) -> Overrides:
    """What the options say about the recording."""
    return Overrides(**{field.name: getattr(arguments, field.name) for field in dataclasses.fields(Overrides)})


def tracker_options(arguments: Namespace, seed: int | None) -> dict[str, Any]:
    """The tracker's keywords that are given, and else this ``seed``."""
    given = {name: getattr(arguments, name) for name in ("seed", *(each.name for each in TRACKER_OPTIONS))}
    return {"seed": seed} | {
        name: value for name, value in given.items() if value is not None and (name != "nulls" or value)
    }


def warning_log() -> ThrottledLog:
    """Says each kind of warning once."""
    return ThrottledLog(lambda text: warnings.warn(text, stacklevel=1), math.inf)


def selector_of(arguments: Namespace, recording: Recording, log: ThrottledLog) -> Selector:
    """What the options say about the signal's band."""
    selector = Selector(arguments.offset_hz, arguments.bandwidth_hz, not arguments.keep_dc, log)
    if recording.sample_rate is None and (selector.offset_hz, selector.bandwidth_hz) != (None, None):
        raise ValueError(f"{recording.name} gives no sample rate, which a band in Hz needs; give --sample-rate")
    in_turns(selector.offset_hz, selector.bandwidth_hz, recording.sample_rate)
    return selector


def changes_of(arguments: Namespace) -> dict[str, Any]:
    """The parts of a scenario that ``--set`` gives."""
    changes = dict(arguments.set)
    if isinstance(changes.get("path_deg"), str):
        changes["path_deg"] = load_path(changes["path_deg"])
    return changes


def ideal_array(arguments: Namespace, size: Size) -> Array:
    """The array that the options describe. What they leave out is as in ``size``."""
    shape, count = arguments.shape or size.shape, arguments.num_elements
    count = size.num_elements if count is None and shape in (None, "line") else count
    return array_for(shape, count, getattr(arguments, "spacing", 0.5), None, getattr(arguments, "frequency_hz", None))[
        0
    ]


def simulator_of(arguments: Namespace, num_channels: int | None = None) -> tuple[Array, Simulator]:
    """An array with its endless simulator."""
    pilot = load_pilot(arguments.pilot) if arguments.pilot else None
    scenario, size = Scenario.named(arguments.scenario, **changes_of(arguments)), usual_size(arguments.scenario)
    array = dataclasses.replace(ideal_array(arguments, size), num_channels=num_channels)
    slot_len = size.slot_len if arguments.slot_len is None else arguments.slot_len
    far = getattr(arguments, "transmit_elements", None)
    return array, Simulator(array, scenario, slot_len, pilot, None, arguments.seed, far_end_of(None, None, far))
