"""A recording through the same pipelines as a flowgraph's streams."""

import sys
from collections.abc import Callable, Iterator

import numpy as np

from ..formats.recordings.samples import Recording, Segment
from .schedule import SLOT_LEN, Break, Run, Schedule
from .slot_pipeline import Output
from .stream_pipeline import StreamPipeline
from .supervisor import Supervisor

# Each output comes with the positions of its slots or periods, which count the snapshots that were lost.
Followed = Iterator[tuple[np.ndarray, Output]]


def follow_slots(
    recording: Recording, supervisor: Supervisor, slot_len: int, period: int, enter: Callable[[Segment], object]
) -> Followed:
    """Track the user's slots. ``enter`` is told each one's segment first. A gap becomes elapsed time."""
    previous = None
    for slots in recording.slots(slot_len, period):
        enter(slots.segment)
        elapsed, previous = 1.0 if previous is None else (slots.position[0] - previous) / period, slots.position[-1]
        times_s = (slots.position + slot_len / 2) / (recording.sample_rate or 1.0)
        yield (
            slots.position,
            Output(supervisor.track(slots.samples, elapsed, times_s=times_s), slots.samples[:0], None, slots.samples),
        )


def follow_stream(
    recording: Recording, pipeline: StreamPipeline, period: int, enter: Callable[[Segment], bool]
) -> Followed:
    """Track a receiver's streams. ``enter`` is told each segment, and says whether the receiver was retuned."""
    schedule, positions = Schedule(SLOT_LEN, period, None, None, lambda kind, text: None), np.zeros(0, np.int64)
    pipeline.sample_rate, reached = recording.sample_rate, None

    def placed(outputs: list[Output]) -> Followed:
        nonlocal positions
        for output in outputs:
            if output.track:
                own, positions = np.split(positions, [len(output.track)])
                yield own, output

    for segment, start, samples in recording.chunks():
        position = start + segment.lost
        if start == segment.start:
            lost = 0 if reached is None else max(position - reached, 0)
            yield from placed(pipeline.push(list(samples[:0].T), [Break(schedule.position, lost)]))
            schedule.restart()
            pipeline.time.note(schedule.position, position / (recording.sample_rate or 1.0))
            if enter(segment):
                pipeline.search_again()
        shift, reached = position - schedule.position, position + len(samples)
        events = schedule.advance(len(samples), {}, sys.maxsize)[1]
        starts = [
            run.start + shift + period * np.arange(run.slots, dtype=np.int64) for run in events if isinstance(run, Run)
        ]
        positions = np.concatenate([positions, *starts])
        yield from placed(pipeline.push(list(samples.T), events))
    yield from placed(pipeline.flush())


def follow_samples(samples: np.ndarray, pipeline: StreamPipeline, period: int) -> list[Output]:
    """Track snapshots (N, M) that are in memory, and are a whole number of periods."""
    return pipeline.push(list(samples.T), [Run(0, len(samples) // period, 1.0, None, None)]) + pipeline.flush()
