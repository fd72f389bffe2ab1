"""``beamtrack track`` on a run that a tracker's block recorded."""

import dataclasses
from argparse import Namespace

import numpy as np

from ..formats.atomic import refuse_overlap
from ..formats.calibration import load_calibration
from ..formats.recordings.run import Run, files_of, load_run
from ..formats.recordings.samples import CHUNK_SAMPLES, Recording, SampleFile
from ..formats.tables.series import load_pilot
from ..streams.platform import Platform, checked_pose
from ..streams.recorded import Followed
from ..streams.setup import Setup
from ..streams.slot_pipeline import Output
from ..streams.supervisor import Supervisor
from ..tracking.inputs import as_slots, checked_slots
from ..tracking.replay import Replay
from ..tracking.settings import Settings
from .common import tracker_options, warning_log
from .parser import TRACKER_OPTIONS, build_parser
from .track_output import Source, write_track
from .track_pose import BearingFrame

_USED = ("recording", "csv", "plot", "truth", "bearing", "seed", "pilot", "calibration", "sample_rate")


def _settings(arguments: Namespace, run: Run) -> Settings:
    """Those of the run, but for the options that are given."""
    used = {*_USED, *(parameter.name for parameter in TRACKER_OPTIONS)}
    for name, default in vars(build_parser().parse_args(["track", ""])).items():
        if name not in used and getattr(arguments, name) != default:
            raise ValueError(f"a recorded run has its own array and slots, and takes no --{name.replace('_', '-')}")
    keywords = run.settings | tracker_options(arguments, run.settings.get("seed"))
    if arguments.pilot:
        keywords["pilot"] = load_pilot(arguments.pilot)
    if arguments.calibration:
        keywords["array"] = dataclasses.replace(keywords["array"], calibration=load_calibration(arguments.calibration))
    try:
        return Settings(**keywords)
    except TypeError as error:
        raise ValueError(f"{arguments.recording[0]} has settings that this version does not know: {error}") from None


def _follow(run: Run, supervisor: Supervisor, slot_len: int) -> Followed:
    replay, is_power, reached = Replay(supervisor.engine), run.slots.ndim == 1, -float(run.elapsed[0])
    step = max(min(CHUNK_SAMPLES // run.slots[0].size, 1024), 1)
    for part in (slice(first, first + step) for first in range(0, len(run.slots), step)):
        slots = as_slots(run.slots[part]) if is_power else checked_slots(run.slots[part], run.slots.shape[2])
        track = replay.run(slots, run.beams[part], run.elapsed[part], run.heading_deg[part], is_power)
        periods = reached + np.cumsum(run.elapsed[part])
        reached = periods[-1]
        yield periods * slot_len, Output(track, slots[:0], slots=slots)


def track_run(arguments: Namespace) -> list[str]:
    """Play it again, and return the summary."""
    run, paths = load_run(arguments.recording[0]), files_of(arguments.recording[0])
    if not len(run.slots):
        raise ValueError(f"{paths[0].name} holds no slots")
    inputs = *paths, arguments.pilot, arguments.truth, arguments.calibration
    refuse_overlap([None if arguments.csv == "-" else arguments.csv, arguments.plot], list(inputs))
    settings, log = _settings(arguments, run), warning_log()
    supervisor = Supervisor(log, Setup(settings, None, None, False, {}, None, None, checked_pose()))
    slot_len = 1 if run.slots.ndim == 1 else run.slots.shape[1]
    file = SampleFile(paths[1], np.dtype("<f4"), settings.array.num_channels, len(run.slots) * slot_len)
    recording = Recording(paths[0].name, [file], sample_rate=arguments.sample_rate)
    source = Source(recording, _follow(run, supervisor, slot_len), len(run.slots), slot_len)
    return write_track(arguments, source, supervisor, BearingFrame(), Platform())[0]
