"""From streams to a track and a beamformed stream, for slots that the user framed and for a receiver's own streams."""

from typing import NamedTuple

import numpy as np

from ..tracking.results import Track, port_weights
from .bands import Band
from .calibrating import Calibrator
from .framing import Combiner, Framer, Streams
from .schedule import Break, Run, Schedule
from .supervisor import Supervisor


class Output(NamedTuple):
    """What a stretch of the streams gave."""

    track: Track | None  # one entry for each slot or period
    samples: np.ndarray  # (outputs, N) beamformed
    band: Band | None = None  # of a stream
    slots: np.ndarray | None = None  # (K, D, C) what the filter heard for each entry, if that was asked for
    frames: np.ndarray | None = None  # the same for every frame of a stream
    columns: dict[str, np.ndarray] | None = None  # more that is known of each entry


class SlotPipeline:
    """The user's slots reach the filter as they are, and each one's beam takes effect right after it."""

    def __init__(self, supervisor: Supervisor, schedule: Schedule, conjugate: bool) -> None:
        self._supervisor, self._conjugate = supervisor, conjugate
        self._shape = schedule.slot_len, supervisor.engine.array.num_elements
        self._framer, self._ports = Framer(schedule, self._shape[1]), supervisor.engine.settings.max_targets or 0
        self._combiners = [Combiner(schedule, self._shape[1], not self._ports) for _ in range(self._ports or 1)]
        supervisor.engine.prepare(schedule.slot_len)

    def push(self, streams: Streams, events: list[Run | Break]) -> list[Output]:
        """Take in the samples that the schedule has just passed, and its ``events`` in them."""
        runs, count = [event for event in events if isinstance(event, Run)], len(streams[0])
        slots = np.empty((sum(run.slots for run in runs), *self._shape), np.complex64)
        self._framer.cut(streams, count, runs, slots)
        slots, tracks, done = slots.conj() if self._conjugate else slots, [], 0
        for run in runs:
            if run.frequency_hz is not None:
                self._supervisor.retune(run.frequency_hz)
            tracks.append(self._supervisor.track(slots[done : done + run.slots], run.elapsed))
            done += run.slots
        samples = np.empty((len(self._combiners), count), np.complex64)
        none = np.zeros((len(samples), 0, self._shape[1]), np.complex64)
        weights = np.concatenate([none, *(port_weights(track, self._ports) for track in tracks)], axis=1)
        for combiner, own, out in zip(self._combiners, weights, samples, strict=True):
            combiner.combine(streams, runs, own, self._conjugate, out)
        return [*(Output(track, samples[:, :0]) for track in tracks), Output(None, samples)]

    def flush(self) -> list[Output]:
        """Nothing is held back."""
        return []

    def calibrator(self, angles_deg: tuple[float, float]) -> tuple[Calibrator, int]:
        """One that suits this pipeline, and the snapshots that it takes for each slot."""
        return Calibrator(self._supervisor.engine.array, angles_deg), self._shape[0]
