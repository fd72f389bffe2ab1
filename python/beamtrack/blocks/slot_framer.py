"""From continuous streams to slots."""

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from .base import WORK_DONE, guarded
from .messages import ELAPSED, RX_FREQ, RX_TIME, SLOT_PERIOD_S, time_tag
from .sample_input import BUFFER_SAMPLES, SampleInput
from .schedule import Run


class slot_framer(SampleInput):
    """Cuts slots out of the channels' streams. A gap or a retune never ends up inside one.

    Input:
        One port per channel, or one vector port. Tags on the first: ``rx_time``, ``rx_rate``, ``rx_freq``.

    Output:
        One slot per item. Tags where the rhythm starts or breaks: ``rx_time``, ``slot_period_s``, ``elapsed``.

    Parameters:
        num_channels: The number of streams.
        slot_len: Snapshots per slot.
        period: Samples from one slot's start to the next. None: ``slot_len``. With a trigger it is the nominal
            period, which turns the time between triggers into ``elapsed``.
        trigger_tag: Start a slot at each tag of this name instead. One inside a slot is ignored.
        sample_rate: In Hz, for streams without ``rx_rate`` tags.
        vector_input: One vector port instead of one port per channel.
        reverse_elements: The first stream is the array's last element.
        conjugate: The receiver's baseband is mirrored.
    """

    def __init__(
        self,
        num_channels: int,
        slot_len: int,
        *,
        period: int | None = None,
        trigger_tag: str | None = None,
        sample_rate: float | None = None,
        vector_input: bool = False,
        reverse_elements: bool = False,
        conjugate: bool = False,
    ) -> None:
        num_channels = checks.whole("num_channels", num_channels, 1, checks.MAX_ELEMENTS)
        slot_len = checks.slot_length(slot_len, num_channels)
        super().__init__(
            "slot_framer",
            num_channels,
            slot_len,
            period,
            trigger_tag,
            sample_rate,
            vector_input,
            reverse_elements,
            conjugate,
            [],
            (np.complex64, (slot_len * num_channels,)),
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(1, min(BUFFER_SAMPLES, 8 * BUFFER_SAMPLES // num_channels))
        self._partial = np.zeros((slot_len, num_channels), np.complex64)  # a slot that began in an earlier call

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        streams, position = self.channels(input_items), self.nitems_read(0)
        slots = output_items[0].reshape(-1, *self._partial.shape)
        consumed, runs = self.advance(position, min(map(len, streams)), len(slots))
        produced = 0
        for run in runs:
            self._tag(run, self.nitems_written(0) + produced)
            self._cut(streams, run.start - position, slots[produced : produced + run.slots])
            produced += run.slots
        if self.schedule.start is not None:
            self._keep(streams, self.schedule.start - position, consumed)
        if self.conjugate:
            np.conjugate(slots[:produced], out=slots[:produced])
        self.consume_each(consumed)
        return produced

    def _keep(self, streams: list[np.ndarray], start: int, end: int) -> None:
        """Add the samples before ``end`` to the unfinished slot, which began at ``start``, maybe before this call."""
        first = max(start, 0)
        for channel, stream in enumerate(streams if first < end else ()):
            self._partial[first - start : end - start, channel] = stream[first:end]

    def _cut(self, streams: list[np.ndarray], start: int, slots: np.ndarray) -> None:
        slot_len, period = self.schedule.slot_len, self.schedule.period
        if start < 0:
            self._keep(streams, start, start + slot_len)
            slots[0], slots, start = self._partial, slots[1:], start + period
        index = start + period * np.arange(len(slots))[:, None] + np.arange(slot_len)
        for channel, stream in enumerate(streams):
            slots[:, :, channel] = stream[index]

    def _tag(self, run: Run, offset: int) -> None:
        if run.elapsed != 1:
            self.add_item_tag(0, offset, ELAPSED, pmt.from_double(run.elapsed))
        if run.frequency_hz is not None:
            self.add_item_tag(0, offset, RX_FREQ, pmt.from_double(run.frequency_hz))
        if run.time is not None:
            self.add_item_tag(0, offset, RX_TIME, time_tag(*run.time))
            if self.schedule.sample_rate:
                period_s = self.schedule.period / self.schedule.sample_rate
                self.add_item_tag(0, offset, SLOT_PERIOD_S, pmt.from_double(period_s))
