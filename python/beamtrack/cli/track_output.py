"""Writing what ``beamtrack track`` finds, whatever it follows."""

import sys
import warnings
from argparse import Namespace
from contextlib import ExitStack
from typing import IO, NamedTuple

import numpy as np

from ..formats.atomic import replacing
from ..formats.recordings.samples import Recording
from ..formats.tables.series import load_directions
from ..progress import progress_bar
from ..streams.bands import Band
from ..streams.platform import Platform
from ..streams.recorded import Followed
from ..streams.stream_pipeline import StreamPipeline
from ..streams.supervisor import Supervisor
from .track_csv import TrackCsv
from .track_plot import TrackPlot
from .track_pose import BearingFrame
from .track_summary import Summary


class Source(NamedTuple):
    """The results to come."""

    recording: Recording
    followed: Followed
    total: int  # slots, as far as that is known
    slot_len: int
    pipeline: StreamPipeline | None = None  # of a stream


def write_track(
    arguments: Namespace, source: Source, supervisor: Supervisor, frame: BearingFrame, platform: Platform
) -> tuple[list[str], Band | None]:
    """Write the CSV and the plot, in stretches of bounded size. Return the summary, and the band of a stream."""
    settings, recording = supervisor.engine.settings, source.recording
    truth = load_directions(arguments.truth, settings.array.places is None) if arguments.truth else np.zeros((0, 2))
    if arguments.truth and len(truth) != source.total:
        text = f"{arguments.truth} has {len(truth)} slots and the recording {source.total}; check --slot-len"
        warnings.warn(text, stacklevel=1)
    if recording.sample_rate is None and arguments.csv:
        warnings.warn("the sample rate is unknown, so time_s counts samples; give --sample-rate", stacklevel=1)
    summary, plot = Summary(), TrackPlot(source.total, supervisor.engine) if arguments.plot else None
    with ExitStack() as stack:
        plot_path = stack.enter_context(replacing(arguments.plot)) if arguments.plot else None
        file: IO[str] = sys.stdout
        if arguments.csv and arguments.csv != "-":
            file = stack.enter_context(stack.enter_context(replacing(arguments.csv)).open("w", encoding="ascii"))
        csv = TrackCsv(file, arguments, settings, frame, platform) if arguments.csv else None
        with progress_bar(source.total, "slots") as bar:
            for positions, output in source.followed:
                assert output.track is not None
                track, time_s = output.track, positions / (recording.sample_rate or 1.0)
                known = truth[summary.slots : summary.slots + len(track)]
                true_deg = np.concatenate([known, np.full((len(track) - len(known), 2), np.nan)])
                if csv:
                    csv.add(summary.slots, time_s, track, output.columns or {})
                if plot:
                    plot.add(supervisor.engine.array, output.slots, time_s, track, true_deg)
                summary.add(track, true_deg)
                bar.update(len(track))
        if summary.missed == summary.slots:
            usual = f"every slot of {recording.name} is zero, NaN or absurdly large; check its datatype"
            raise ValueError(supervisor.health.findings.get("dc") or usual)
        supervisor.health.conclude(supervisor.engine.array)
        if plot and plot_path:
            plot.save(plot_path, recording, supervisor.health.summary, source.pipeline)
    if summary.missed:
        warnings.warn(f"{summary.missed} slots were zero, NaN or absurdly large, and count as missed", stacklevel=1)
    return list(summary.lines(track, supervisor.engine.array, source.slot_len, frame, arguments.bearing)), output.band
