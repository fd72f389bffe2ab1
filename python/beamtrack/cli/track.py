"""``beamtrack track``."""

import dataclasses
import functools
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.shapes import angle_between_deg, direction
from ..figures import check_format
from ..formats.atomic import refuse_overlap, replacing
from ..formats.recordings.reader import Overrides, array_of, bearing_frame, open_recording
from ..formats.recordings.samples import Recording, Segment
from ..formats.tables.series import load_directions, load_pilot
from ..progress import progress_bar
from ..streams.platform import Platform
from ..streams.recorded import Followed, follow_slots, follow_stream
from ..streams.schedule import SLOT_LEN
from ..streams.selection import FRAMED, WHOLE
from ..streams.stream_pipeline import StreamPipeline
from ..streams.supervisor import Supervisor
from ..tracking.results import Track, by_target
from .common import overrides_of, selector_of, warning_log
from .parser import TRACKER_OPTIONS
from .track_plot import TrackPlot
from .track_pose import platform_for
from .track_transmissions import log_transmissions

_COLUMNS = {"slot": "d", "time_s": ".12g", "aoa_deg": ".4f", "aoa_std_deg": ".4g", "num_active": "d", "snr_db": ".2f"}
_COLUMNS |= {"locked": "d", "fit": ".3f"}
_ELEVATION_COLUMNS, _BEARING_COLUMNS = {"elevation_deg": ".4f", "elevation_std_deg": ".4g"}, {"bearing_deg": ".4f"}


@dataclasses.dataclass
class Tally:
    """Running sums for the summary."""

    slots: int = 0
    locked: int = 0
    missed: int = 0
    compared: int = 0
    squared_error: float = 0.0

    def add(self, track: Track, true_deg: np.ndarray) -> None:
        """Count a stretch of slots. ``true_deg`` (K, 2) is NaN where the truth is unknown."""
        elevation_deg = np.where(
            np.isnan(true_deg[:, 1]) | (track.elevation_std_deg == 0), track.elevation_deg, true_deg[:, 1]
        )
        errors = angle_between_deg(
            direction(track.aoa_deg, track.elevation_deg), direction(true_deg[:, 0], elevation_deg)
        )
        errors = errors[np.isfinite(errors)]
        self.slots += len(track)
        self.locked += int(track.locked.sum())
        self.missed += int(track.missed.sum())
        self.compared += len(errors)
        self.squared_error += float(errors @ errors)


def run(arguments: Namespace) -> None:
    """Track through the recording, in stretches of bounded size."""
    if arguments.plot:
        check_format(arguments.plot)
    pilot = load_pilot(arguments.pilot) if arguments.pilot else None
    overrides = overrides_of(arguments)
    if pilot is not None and overrides.slot_len is None:
        overrides = dataclasses.replace(overrides, slot_len=pilot.size)
    csv_path = None if arguments.csv == "-" else arguments.csv
    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(arguments.recording, overrides))
        refuse_overlap(
            [csv_path, arguments.plot, arguments.transmissions],
            [
                *recording.sources,
                arguments.pilot,
                arguments.truth,
                arguments.calibration,
                arguments.shape,
                arguments.pose,
            ],
        )
        platform = platform_for(arguments, recording)
        has_bearing = arguments.bearing or platform.known.heading_deg
        line = bearing_frame(recording, overrides, recording.first) if has_bearing else None

        def new_supervisor() -> Supervisor:
            supervisor = _supervisor(arguments, recording, overrides, pilot)
            supervisor.platform = platform.turned(*line or (0.0, 1))
            return supervisor

        supervisor = new_supervisor()
        side = _side(supervisor.engine.array, line) if has_bearing else ""
        if arguments.transmissions:
            if pilot is not None or arguments.max_targets or arguments.nulls:
                raise ValueError("--transmissions separates signals by frequency; it takes no pilot, nulls or targets")
            log_transmissions(
                arguments, recording, supervisor, _entering(arguments, recording, supervisor), (line or (0, 1))[1]
            )
            if not (arguments.csv or arguments.plot or arguments.truth):
                print(side, end="")
                return
            supervisor = new_supervisor()
        elif arguments.channels_hz or arguments.squelch_db is not None:
            raise ValueError("--channels-hz and --squelch-db are for a log; give --transmissions FILE")
        is_line = supervisor.engine.array.places is None
        truth = load_directions(arguments.truth, is_line) if arguments.truth else np.zeros((0, 2))
        columns = (
            _COLUMNS
            | (_ELEVATION_COLUMNS if arguments.elevation else {})
            | (_BEARING_COLUMNS if arguments.bearing else {})
        )
        columns |= {"target": "d"} if arguments.max_targets else {}
        columns |= {"true_bearing_deg": ".4f"} if platform.known.heading_deg else {}
        columns |= {"lat": ".7f", "lon": ".7f"} if platform.known.lat else {}
        slot_len, period, total = _framing(arguments, recording, pilot)
        path, followed = _follow(arguments, recording, supervisor, slot_len, period)
        if arguments.truth and len(truth) != total:
            warnings.warn(
                f"{arguments.truth} has {len(truth)} slots and the recording {total}; check --slot-len", stacklevel=1
            )
        if recording.sample_rate is None and arguments.csv:
            warnings.warn("the sample rate is unknown, so time_s counts samples; give --sample-rate", stacklevel=1)
        plot_path = stack.enter_context(replacing(arguments.plot)) if arguments.plot else None
        csv: IO[str] | None = sys.stdout if arguments.csv == "-" else None
        if csv_path:
            csv = stack.enter_context(stack.enter_context(replacing(csv_path)).open("w", encoding="ascii"))

        tally, plot = Tally(), TrackPlot(total, supervisor.engine.settings)
        if csv:
            print(*columns, sep=",", file=csv)
        with progress_bar(total, "slots") as bar:
            for positions, output in followed:
                assert output.track is not None
                track, time_s = output.track, positions / (recording.sample_rate or 1.0)
                known = truth[tally.slots : tally.slots + len(track)]
                true_deg = np.concatenate([known, np.full((len(track) - len(known), 2), np.nan)])
                if csv:
                    _write_rows(csv, columns, tally.slots, time_s, track, line, platform)
                if plot_path:
                    plot.add(supervisor.engine.array, output.slots, time_s, track, true_deg)
                tally.add(track, true_deg)
                bar.update(len(track))
        if tally.missed == tally.slots:
            if cause := supervisor.health.findings.get("dc"):
                raise ValueError(cause)
            raise ValueError(f"every slot of {recording.name} is zero, NaN or absurdly large; check its datatype")
        supervisor.health.conclude(supervisor.engine.array)
        if plot_path:
            plot.save(plot_path, recording, supervisor.health.summary, path)
    out = sys.stderr if arguments.csv == "-" else sys.stdout
    _report(tally, track, supervisor, slot_len or period, out)
    for target in track.targets[-1] if track.targets else ():
        elevation = f", elevation {target.elevation_deg:.2f}" * bool(target.elevation_std_deg)
        print(f"target {target.target_id}: {target.aoa_deg:.2f} deg +/- {target.aoa_std_deg:.2f}{elevation}", file=out)
    if arguments.bearing:
        print(f"bearing: {_bearing_deg(track.aoa_deg, line)[-1]:.2f} deg, clockwise from the +x axis", file=out)
    if platform.known.heading_deg and np.isfinite(last_deg := _true_bearing_deg(track, line)[-1]):
        print(f"true bearing: {last_deg:.2f} deg, clockwise from north", file=out)
    print(side, end="", file=out)
    if output.band is not None:
        found = "no signal stands out" if output.band is WHOLE else output.band.describe(recording.sample_rate)
        print(f"band:   {found}", file=out)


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
    names = ["seed", *(parameter.name for parameter in TRACKER_OPTIONS)]
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    log = warning_log()
    log.mute("missed")  # the summary counts them
    return Supervisor(
        log,
        recording.channels,
        shape=array_of(recording, overrides, recording.first),
        calibration=arguments.calibration,
        frequency_hz=recording.first.frequency_hz,
        wiring={"reverse_elements": overrides.reverse_elements, "conjugate": overrides.conjugate},
        pilot=pilot,
        **given,
    )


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
    """The path of a stream, and the results to come."""
    enter = _entering(arguments, recording, supervisor)
    if slot_len is None:
        selector = selector_of(arguments, recording, supervisor.log)
        path = StreamPipeline(supervisor, selector, period, combines=False, keeps_slots=bool(arguments.plot))
        return path, follow_stream(recording, path, period, enter)
    if (arguments.offset_hz, arguments.bandwidth_hz) != (None, None):
        raise ValueError(FRAMED)
    supervisor.engine.prepare(slot_len)
    return None, follow_slots(recording, supervisor, slot_len, period, enter)


def _bearing_deg(aoa_deg: np.ndarray, line: tuple[float, int] | None) -> np.ndarray:
    axis_deg, sign = line or (0.0, 1)
    return -(axis_deg + sign * aoa_deg) % 360


def _true_bearing_deg(track: Track, line: tuple[float, int] | None) -> np.ndarray:
    return (line or (0.0, 1))[1] * track.true_bearing_deg % 360


def _side(array: Array, line: tuple[float, int] | None) -> str:
    """The line of the report that says which side of a line is meant."""
    text = "         a line cannot tell its sides apart; this is the side that faces {:.0f} deg\n"
    return text.format(_bearing_deg(np.array(90.0), line)) if array.view.elevations_deg is None else ""


def _write_rows(
    csv: IO[str],
    columns: dict[str, str],
    first: int,
    time_s: np.ndarray,
    track: Track,
    line: tuple[float, int] | None,
    platform: Platform,
) -> None:
    slots, more = np.arange(len(track)), {}
    if "target" in columns:
        slots, more["target"], track = by_target(track)
    more |= {"slot": first + slots, "time_s": time_s[slots], "bearing_deg": _bearing_deg(track.aoa_deg, line)}
    if len(platform):
        more |= platform.at(time_s[slots])._asdict() | {"true_bearing_deg": _true_bearing_deg(track, line)}
    values = [(more[name] if name in more else getattr(track, name)).tolist() for name in columns]
    lines = map((",".join(f"{{:{spec}}}" for spec in columns.values()) + "\n").format, *values)
    csv.write("".join(lines).replace("nan", ""))


def _report(tally: Tally, last: Track, supervisor: Supervisor, slot_len: int, out: IO[str]) -> None:
    array = supervisor.engine.array
    if tally.missed:
        warnings.warn(f"{tally.missed} slots were zero, NaN or absurdly large, and count as missed", stacklevel=1)
    print(f"array:  {array.num_elements} elements, {array.spacing:.3f} wavelengths apart", file=out)
    print(f"slots:  {tally.slots} of {slot_len} snapshots, {tally.locked / tally.slots:.0%} locked", file=out)
    print(f"last:   {last.aoa_deg[-1]:.2f} deg +/- {last.aoa_std_deg[-1]:.2f}", file=out)
    if last.elevation_std_deg[-1]:
        print(f"        {last.elevation_deg[-1]:.2f} deg +/- {last.elevation_std_deg[-1]:.2f} in elevation", file=out)
    print(f"fit:    one wave explains {last.fit[-1]:.0%} of the signal", file=out)
    if tally.compared:
        print(f"RMSE:   {(tally.squared_error / tally.compared) ** 0.5:.2f} deg over {tally.compared} slots", file=out)
