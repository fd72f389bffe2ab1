"""From a block's keywords, some of which name files, to what a `Supervisor` starts with."""

import dataclasses
import inspect
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..arrays.array import Array
from ..arrays.calibration import Calibration
from ..formats.calibration import read_calibration
from ..formats.geometry import Shape, array_for
from ..formats.tables.codebook import load_codebook
from ..formats.tables.patterns import load_patterns
from ..formats.tables.series import load_pilot
from ..parameters import P
from ..tracking.settings import Settings
from .platform import Pose, checked_pose


class Setup(NamedTuple):
    """A tracker's settings, and what is known of the radio around it."""

    settings: Settings
    calibration: Calibration | None  # if it came from a file
    calibration_output: str | Path | None
    awaits_calibration: bool  # its file is also the output, and no run has written it yet
    wiring: dict[str, bool]
    pitch_m: float | None
    frequency_hz: float | None
    pose: Pose
    record: str | Path | None = None


def from_file(value: Any, load: Callable[..., Any], **checked: Any) -> Any:
    """Load ``value`` if it is a file's name. GRC gives an empty name for none."""
    if isinstance(value, str | os.PathLike):
        return load(value, **checked) if value else None
    return value


def _is_yet_to_be_saved(calibration: Any, output: str | Path | None) -> bool:
    """Whether the calibration is a file that is also the output, and that no run has written yet."""
    if not (output and isinstance(calibration, str | os.PathLike)):
        return False
    return os.path.realpath(calibration) == os.path.realpath(output) and not os.path.exists(output)


def far_end_of(
    frequency_hz: float | None = None,
    transmit_array: Array | None = None,
    transmit_elements: int | None = None,
    transmit_spacing: float = P.spacing.default,
    transmit_phase_step_deg: float | None = None,
    transmit_calibration: Any = None,
    transmit_patterns: str | Path | None = None,
) -> Array | None:
    """The transmit array that a block's keywords describe, if any."""
    if transmit_patterns:
        return load_patterns(transmit_patterns)
    if transmit_array is not None or transmit_elements is None:
        if transmit_array is None and from_file(transmit_calibration, str) is not None:
            raise ValueError("transmit_calibration needs transmit_elements")
        return transmit_array
    count, spacing = P.transmit_elements.check(transmit_elements), P.transmit_spacing.check(transmit_spacing)
    made_for = {"num_elements": count, "spacing": spacing, "frequency_hz": frequency_hz}
    loaded = from_file(transmit_calibration, read_calibration, **made_for)
    return Array(count, spacing, 1, getattr(loaded, "gains", loaded), transmit_phase_step_deg)


def take_far_end(keywords: dict[str, Any], frequency_hz: float | None = None) -> Array | None:
    """`far_end_of` those of the ``keywords`` that it knows, which are removed."""
    names = [name for name in inspect.signature(far_end_of).parameters if name in keywords]
    return far_end_of(frequency_hz, **{name: keywords.pop(name) for name in names})


def load_setup(
    num_elements: int,
    *,
    spacing: float = P.spacing.default,
    num_channels: int | None = None,
    calibration: Any = None,
    phase_step_deg: float | None = None,
    pitch_m: float | None = None,
    frequency_hz: float | None = None,
    calibration_output: str | Path | None = None,
    wiring: dict[str, bool] | None = None,
    shape: Shape = None,
    patterns: str | Path | None = None,
    heading_deg: float | None = None,
    lat: float | None = None,
    lon: float | None = None,
    record: str | Path | None = None,
    **settings: Any,
) -> Setup:
    """Take the keywords of the ``beam_tracker`` block, which documents them."""
    if patterns:
        shape, num_channels = load_patterns(patterns), 1
        if shape.num_elements != num_elements:
            raise ValueError(f"{patterns} has {shape.num_elements} beams; give that number as num_elements")
    array, pitch_m = array_for(shape, num_elements, spacing, pitch_m, frequency_hz)
    array = dataclasses.replace(array, num_channels=num_channels, phase_step_deg=phase_step_deg or array.phase_step_deg)
    pose = checked_pose(heading_deg, lat, lon)
    wiring = wiring or {}
    made_for = {"num_elements": array.num_elements, "spacing": array.spacing, "frequency_hz": frequency_hz}
    awaits = _is_yet_to_be_saved(calibration, calibration_output)
    loaded = None if awaits else from_file(calibration, read_calibration, **made_for, **wiring)
    measured = loaded if isinstance(loaded, Calibration) else None
    if loaded is not None:
        array = dataclasses.replace(array, calibration=measured.gains if measured else loaded)
    for name, load in (("pilot", load_pilot), ("codebook", load_codebook), ("transmit_codebook", load_codebook)):
        settings[name] = from_file(settings.get(name), load)
    settings["transmit_array"] = take_far_end(settings, frequency_hz)
    if record and settings.get("seed") is None:  # or the run could not be played again
        settings["seed"] = secrets.randbits(32)
    radio = wiring, pitch_m, frequency_hz, pose
    return Setup(Settings(array, **settings), measured, calibration_output, awaits, *radio, record)
