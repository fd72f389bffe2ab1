"""``beamtrack track``."""

import dataclasses
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..recording.atomic import refuse_overlap, replacing
from ..recording.calibration_file import load_calibration
from ..recording.reader import Overrides, open_recording, spacing_of
from ..recording.samples import Recording, Slots
from ..recording.series import load_angles, load_pilot
from ..tracking.engine import Engine
from ..tracking.results import Track
from ..tracking.settings import Settings
from .common import overrides_of, progress
from .figures import check_format
from .track_plot import TrackPlot

SLOT_LEN = 64
CSV_HEADER = "slot,time_s,aoa_deg,aoa_std_deg,num_active,snr_db,locked"
_TRACKER_OPTIONS = (
    "aoa_deg",
    "aoa_step_deg",
    "fov_deg",
    "noise_power",
    "num_particles",
    "min_active",
    "max_active",
    "seed",
)


@dataclasses.dataclass
class Tally:
    """Running sums for the summary."""

    slots: int = 0
    locked: int = 0
    missed: int = 0
    compared: int = 0
    squared_error: float = 0.0

    def add(self, track: Track, true_deg: np.ndarray) -> None:
        """Count a stretch of slots. ``true_deg`` is NaN where the truth is unknown."""
        errors = (track.aoa_deg - true_deg)[np.isfinite(true_deg)]
        self.slots += len(track)
        self.locked += int(track.locked.sum())
        self.missed += int(track.missed.sum())
        self.compared += len(errors)
        self.squared_error += float(errors @ errors)


def run(arguments: Namespace) -> None:
    """Track through the recording, in stretches of bounded size."""
    overrides = overrides_of(arguments)
    if arguments.plot:
        check_format(arguments.plot)
    pilot = load_pilot(arguments.pilot) if arguments.pilot else None
    truth = load_angles(arguments.truth) if arguments.truth else np.zeros(0)
    csv_path = None if arguments.csv == "-" else arguments.csv
    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(arguments.recording, overrides))
        refuse_overlap(
            [csv_path, arguments.plot], [*recording.sources, arguments.pilot, arguments.truth, arguments.calibration]
        )
        tracker = _tracker(arguments, recording, overrides, pilot)
        slot_len, period, total = _framing(arguments, recording, pilot)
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
        tracker.prepare(slot_len)

        tally, plot = Tally(), TrackPlot(total)
        if csv:
            print(CSV_HEADER, file=csv)
        with progress(total, "slots") as bar:
            for slots, track in _follow(tracker, recording, overrides, slot_len, period):
                time_s = slots.position / (recording.sample_rate or 1.0)
                known = truth[tally.slots : tally.slots + len(track)]
                true_deg = np.concatenate([known, np.full(len(track) - len(known), np.nan)])
                if csv:
                    _write_rows(csv, tally.slots, time_s, track)
                if plot_path:
                    plot.add(tracker.array, slots.samples, time_s, track, true_deg)
                tally.add(track, true_deg)
                bar.update(len(track))
        if tally.missed == tally.slots:
            raise ValueError(f"every slot of {recording.name} is zero, NaN or absurdly large; check its datatype")
        if plot_path:
            plot.save(plot_path, recording)
    _report(tally, track, tracker.array, slot_len, sys.stderr if arguments.csv == "-" else sys.stdout)


def _framing(arguments: Namespace, recording: Recording, pilot: np.ndarray | None) -> tuple[int, int, int]:
    """The slot length, the period and the number of slots."""
    default = (recording.slot_len or SLOT_LEN) if pilot is None else pilot.size
    slot_len = checks.slot_length(default if arguments.slot_len is None else arguments.slot_len, recording.channels)
    period = slot_len if arguments.period is None else checks.whole("period", arguments.period, slot_len)
    total = recording.count_slots(slot_len, period)
    if total == 0:
        raise ValueError(f"{recording.name} has no {slot_len} snapshots in a row; give a smaller --slot-len")
    return slot_len, period, total


def _tracker(arguments: Namespace, recording: Recording, overrides: Overrides, pilot: np.ndarray | None) -> Engine:
    spacing, gains = spacing_of(recording, overrides, recording.first), None
    if arguments.calibration:
        gains = load_calibration(
            arguments.calibration,
            num_elements=recording.channels,
            spacing=spacing,
            frequency_hz=recording.first.frequency_hz,
            reverse_elements=overrides.reverse_elements,
            conjugate=overrides.conjugate,
        )
    given = {name: getattr(arguments, name) for name in _TRACKER_OPTIONS if getattr(arguments, name) is not None}
    return Engine(Settings(Array(recording.channels, spacing, calibration=gains), pilot=pilot, **given))


def _follow(
    tracker: Engine, recording: Recording, overrides: Overrides, slot_len: int, period: int
) -> Iterator[tuple[Slots, Track]]:
    """Yield each stretch of slots with its track. A gap becomes elapsed time, and a retune a new spacing."""
    previous, frequency_hz = None, recording.first.frequency_hz
    for slots in recording.slots(slot_len, period):
        if slots.segment.frequency_hz != frequency_hz:
            frequency_hz = slots.segment.frequency_hz
            warnings.warn("the recording is retuned on the way; the calibration may be stale after that", stacklevel=1)
        if (spacing := spacing_of(recording, overrides, slots.segment)) != tracker.array.spacing:
            tracker.change_array(spacing=spacing)
        elapsed = np.diff(slots.position, prepend=slots.position[0] - period if previous is None else previous) / period
        previous = slots.position[-1]
        yield slots, tracker.run(slots.samples, elapsed)


def _write_rows(csv: IO[str], first: int, time_s: np.ndarray, track: Track) -> None:
    columns = (time_s, track.aoa_deg, track.aoa_std_deg, track.num_active, track.snr_db, track.locked)
    rows = enumerate(zip(*(column.tolist() for column in columns), strict=True), first)
    csv.writelines(
        f"{k},{t:.12g},{aoa:.4f},{std:.4g},{n},{snr:.2f},{lock:d}\n" for k, (t, aoa, std, n, snr, lock) in rows
    )


def _report(tally: Tally, last: Track, array: Array, slot_len: int, out: IO[str]) -> None:
    if tally.missed:
        warnings.warn(f"{tally.missed} slots were zero, NaN or absurdly large, and count as missed", stacklevel=1)
    print(f"array:  {array.num_elements} elements, {array.spacing:.3f} wavelengths apart", file=out)
    print(f"slots:  {tally.slots} of {slot_len} snapshots, {tally.locked / tally.slots:.0%} locked", file=out)
    print(f"last:   {last.aoa_deg[-1]:.2f} deg +/- {last.aoa_std_deg[-1]:.2f}", file=out)
    if tally.compared:
        print(f"RMSE:   {(tally.squared_error / tally.compared) ** 0.5:.2f} deg over {tally.compared} slots", file=out)
