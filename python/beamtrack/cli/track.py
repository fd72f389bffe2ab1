"""``beamtrack track``."""

import dataclasses
import functools
import sys
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..figures import check_format
from ..formats.atomic import refuse_overlap
from ..formats.recordings.reader import Overrides, array_of, bearing_frame, open_recording
from ..formats.recordings.run import files_of, is_run
from ..formats.recordings.samples import Recording, Segment
from ..formats.tables.series import load_pilot
from ..nr.receiver import PILOT
from ..streams.bands import Band
from ..streams.platform import Platform
from ..streams.recorded import Followed, follow_slots, follow_stream
from ..streams.schedule import SLOT_LEN
from ..streams.selection import FRAMED, WHOLE
from ..streams.setup import load_setup
from ..streams.stream_pipeline import StreamPipeline
from ..streams.supervisor import Supervisor
from .common import overrides_of, selector_of, tracker_options, warning_log
from .track_output import Source, write_track
from .track_pose import BearingFrame, platform_for
from .track_run import track_run
from .track_ssb import CellTrack
from .track_transmissions import log_transmissions


def run(arguments: Namespace) -> None:
    """Open the recording, and write what is asked for."""
    if arguments.plot:
        check_format(arguments.plot)
    is_replay = len({files_of(path) for path in arguments.recording}) == 1 and is_run(arguments.recording[0])
    for line in track_run(arguments) if is_replay else _track_recording(arguments):
        print(line, file=sys.stderr if arguments.csv == "-" else sys.stdout)


def _track_recording(arguments: Namespace) -> list[str]:
    pilot = load_pilot(arguments.pilot) if arguments.pilot else None
    overrides = overrides_of(arguments)
    if pilot is not None and overrides.slot_len is None:
        overrides = dataclasses.replace(overrides, slot_len=pilot.size)
    if arguments.ssb and (pilot is not None or arguments.transmissions or arguments.slot_len or arguments.period):
        raise ValueError("--ssb finds its own slots and pilot; it takes no pilot, slot length, period or log")
    if not arguments.ssb and (arguments.subcarrier_spacing_hz or arguments.cell_id is not None):
        raise ValueError("--subcarrier-spacing-hz and --cell-id are for a 5G cell; give --ssb")
    if arguments.transmissions and (pilot is not None or arguments.max_targets or arguments.nulls):
        raise ValueError("--transmissions separates signals by frequency; it takes no pilot, nulls or targets")
    if not arguments.transmissions and (arguments.channels_hz or arguments.squelch_db is not None):
        raise ValueError("--channels-hz and --squelch-db are for a log; give --transmissions FILE")
    with open_recording(arguments.recording, overrides, 1 if arguments.ssb else 2) as recording:
        inputs = arguments.pilot, arguments.truth, arguments.calibration, arguments.shape, arguments.pose
        outputs = None if arguments.csv == "-" else arguments.csv, arguments.plot, arguments.transmissions
        refuse_overlap(list(outputs), [*recording.sources, *inputs])
        if recording.channels == 1:
            return CellTrack(arguments, recording).without_angles(arguments.csv)
        platform = platform_for(arguments, recording)
        has_bearing = arguments.bearing or platform.known.heading_deg
        frame = BearingFrame(*(has_bearing and bearing_frame(recording, overrides, recording.first)) or ())

        def new_supervisor() -> Supervisor:
            supervisor = _supervisor(arguments, recording, overrides, PILOT if arguments.ssb else pilot)
            supervisor.platform = platform.turned(*frame)
            return supervisor

        lines: list[str] = []
        band = None
        if arguments.transmissions:
            supervisor = new_supervisor()
            log_transmissions(arguments, recording, supervisor, _entering(arguments, recording, supervisor), frame.sign)
        if not arguments.transmissions or arguments.csv or arguments.plot or arguments.truth:
            supervisor = new_supervisor()
            lines, band = _track(arguments, recording, supervisor, frame, platform)
    if has_bearing and supervisor.engine.array.view.elevations_deg is None:
        turned_deg = platform.at(recording.length / (recording.sample_rate or 1.0)).heading_deg
        faced_deg = (frame.bearing_deg(np.array(90.0)) + np.nan_to_num(turned_deg)) % 360
        origin = "north" if np.isfinite(turned_deg) else "the +x axis"
        lines.append(f"         a line cannot tell its sides apart; this one faces {faced_deg:.0f} deg from {origin}")
    if band is not None:
        lines.append(f"band:   {'no signal stands out' if band is WHOLE else band.describe(recording.sample_rate)}")
    return lines


def _track(
    arguments: Namespace, recording: Recording, supervisor: Supervisor, frame: BearingFrame, platform: Platform
) -> tuple[list[str], Band | None]:
    if arguments.ssb:
        cell = CellTrack(arguments, recording)
        source = cell.source(supervisor, _entering(arguments, recording, supervisor))
        return [*write_track(arguments, source, supervisor, frame, platform)[0], *cell.lines()], None
    slot_len, period, total = _framing(arguments, recording, supervisor.engine.settings.pilot)
    pipeline, followed = _follow(arguments, recording, supervisor, slot_len, period)
    source = Source(recording, followed, total, slot_len or period, pipeline)
    return write_track(arguments, source, supervisor, frame, platform)


def _framing(arguments: Namespace, recording: Recording, pilot: np.ndarray | None) -> tuple[int | None, int, int]:
    """The slot length, or None for a stream; the period; and the number of slots."""
    slot_len = arguments.slot_len
    if slot_len is None:
        slot_len = recording.slot_len if pilot is None else pilot.size
    counted = checks.slot_length(SLOT_LEN if slot_len is None else slot_len, recording.channels)
    usual = max(recording.period or 0, counted) if slot_len is None else counted
    period = usual if arguments.period is None else checks.whole("period", arguments.period, counted)
    total = recording.count_slots(counted, period)
    if total == 0:
        raise ValueError(f"{recording.name} has no {counted} snapshots in a row; give a smaller --slot-len")
    return slot_len, period, total


def _supervisor(
    arguments: Namespace, recording: Recording, overrides: Overrides, pilot: np.ndarray | None
) -> Supervisor:
    log = warning_log()
    log.mute("missed")  # the summary counts them
    log.mute("pose")  # and `platform_for` has told of those
    setup = load_setup(
        recording.channels,
        shape=array_of(recording, overrides, recording.first),
        calibration=arguments.calibration,
        frequency_hz=recording.first.frequency_hz,
        wiring={"reverse_elements": overrides.reverse_elements, "conjugate": overrides.conjugate},
        pilot=pilot,
        **tracker_options(arguments, 0),
    )
    return Supervisor(log, setup)


def _entering(arguments: Namespace, recording: Recording, supervisor: Supervisor) -> Callable[[Segment], bool]:
    """A function that brings the supervisor to a segment, and tells whether the receiver was retuned there."""
    overrides = overrides_of(arguments)

    @functools.lru_cache(1)
    def array_in(segment: Segment) -> Array:
        return array_of(recording, overrides, segment)

    def enter(segment: Segment) -> bool:
        if is_retuned := segment.frequency_hz != supervisor.frequency_hz:
            supervisor.frequency_hz = segment.frequency_hz
            supervisor.log.warn(
                "retune", "the recording is retuned on the way; the calibration may be stale after that"
            )
        now, before = array_in(segment), supervisor.engine.array
        if now.view != before.view or (now.places is None) != (before.places is None):
            raise ValueError(f"{recording.name} changes its kind of shape at sample {segment.start}; give --shape")
        if not np.array_equal(now.positions, before.positions):
            supervisor.engine.change_array(spacing=now.spacing, places=now.places)
        return is_retuned

    return enter


def _follow(
    arguments: Namespace, recording: Recording, supervisor: Supervisor, slot_len: int | None, period: int
) -> tuple[StreamPipeline | None, Followed]:
    """The pipeline of a stream, and the results to come."""
    enter = _entering(arguments, recording, supervisor)
    if slot_len is None:
        selector = selector_of(arguments, recording, supervisor.log)
        pipeline = StreamPipeline(supervisor, selector, period, combines=False, keeps_slots=bool(arguments.plot))
        return pipeline, follow_stream(recording, pipeline, period, enter)
    if (arguments.offset_hz, arguments.bandwidth_hz) != (None, None):
        raise ValueError(FRAMED)
    supervisor.engine.prepare(slot_len)
    return None, follow_slots(recording, supervisor, slot_len, period, enter)
