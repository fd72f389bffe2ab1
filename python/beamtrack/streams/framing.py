"""Cutting slots out of streams, and applying a sequence of beams to them."""

import numpy as np

from ..numerics.combining import accumulate
from .schedule import Run, Schedule

Streams = list[np.ndarray]  # each element's samples


class Framer:
    """Cuts the slots that a schedule finds, also those that begin in one call and end in another."""

    def __init__(self, schedule: Schedule, num_channels: int) -> None:
        self._schedule = schedule
        self._partial = np.zeros((schedule.slot_len, num_channels), np.complex64)

    def cut(self, streams: Streams, count: int, runs: list[Run], slots: np.ndarray) -> None:
        """Fill ``slots`` (K, D, C) with the ``runs`` that the schedule found in its last ``count`` samples."""
        schedule, done = self._schedule, 0
        first = schedule.position - count
        for run in runs:
            start, own = run.start - first, slots[done : done + run.slots]
            done += run.slots
            if start < 0:
                self._keep(streams, start, start + schedule.slot_len)
                own[0], own, start = self._partial, own[1:], start + schedule.period
            index = (
                start + schedule.period * np.arange(len(own), dtype=np.int64)[:, None] + np.arange(schedule.slot_len)
            )
            for channel, stream in enumerate(streams):
                own[:, :, channel] = stream[index]
        if schedule.start is not None:
            self._keep(streams, schedule.start - first, count)

    def _keep(self, streams: Streams, start: int, end: int) -> None:
        """Add the samples before ``end`` to the unfinished slot, which began at ``start``, maybe before this call."""
        first = max(start, 0)
        for channel, stream in enumerate(streams if first < end else ()):
            self._partial[first - start : end - start, channel] = stream[first:end]


class Combiner:
    """Forms ``sum(conj(w) x)``. Each slot's weights take effect right after it; before the first, element 0 alone.

    One that is not open gives zeros until then.
    """

    def __init__(self, schedule: Schedule, num_elements: int, is_open: bool = True) -> None:
        self._schedule = schedule
        self._weights = is_open * np.eye(1, num_elements, dtype=np.complex64)
        prepare_combining()

    def combine(self, streams: Streams, runs: list[Run], weights: np.ndarray, conjugate: bool, out: np.ndarray) -> None:
        """Fill ``out`` from the schedule's last samples, with one row of ``weights`` for each slot of the ``runs``."""
        schedule = self._schedule
        shift = schedule.slot_len - (schedule.position - len(out))
        ends = [run.start + shift + schedule.period * np.arange(run.slots, dtype=np.int64) for run in runs]
        weights = np.concatenate([self._weights, weights])
        combine(streams, weights, np.concatenate([*ends, np.array([len(out)])]), conjugate, out)
        self._weights = weights[-1:]


def combine(streams: Streams, weights: np.ndarray, ends: np.ndarray, conjugate: bool, out: np.ndarray) -> None:
    """Fill ``out``. Row k of ``weights`` holds up to the sample ``ends[k]``."""
    for element, stream in enumerate(streams):
        samples = np.ascontiguousarray(stream.conj() if conjugate else stream)
        accumulate(samples, weights, element, ends.astype(np.int64, copy=False), out)


def prepare_combining() -> None:
    """Compile, before a flowgraph starts."""
    spare = np.zeros(1, np.complex64)
    combine([spare], np.zeros((1, 1), np.complex64), np.zeros(1), False, spare[:0])
