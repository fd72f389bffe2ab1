"""A start in the stream for each beam."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..parameters import P
from ..streams.clock import Clock
from .support.base import WORK_DONE, Block, guarded
from .support.messages import BEAM, BEAM_ID, RX_TIME, from_dict, from_int, time_tag
from .support.sample_input import CLOCK_READERS
from .support.slot_tags import read_tags

START, NUM_LATE = pmt.intern("start"), pmt.intern("num_late")


class beam_scheduler(Block, gr.sync_block):
    """For a controller that cannot tag the stream: gives each beam a start on a period's boundary, and tags it.

    Input:
        One port for each channel. Tags on the first: ``rx_time``, ``rx_rate``. Message ``beam``, from the tracker.

    Output:
        The same streams, with ``beam_id`` at each start. Message ``beam``, for the controller, with ``start`` in
        samples, ``rx_time`` where it is known, and ``num_late``.

    Parameters:
        num_channels: The number of streams.
        period: As for `slot_framer`.
        lead: The least samples from the newest one that has passed to a start. It must cover the radio's buffers and
            the controller's delay. None: one period.
        sample_rate: In Hz. It wins over ``rx_rate`` tags.
    """

    def __init__(
        self, num_channels: int, period: int, *, lead: int | None = None, sample_rate: float | None = None
    ) -> None:
        streams = [np.complex64] * P.num_streams.check(num_channels)
        self._period = P.link_period.check(period)
        self._lead = self._period if lead is None else P.lead.check(lead)
        gr.sync_block.__init__(self, "beam_scheduler", streams, streams)
        self.open_log("beam_scheduler")
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._clock = Clock(sample_rate, self.warnings.warn)
        self.message_port_register_in(BEAM)
        self.message_port_register_out(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._position = self._origin = 0  # they count on through a restart
        self._pending: dict[int, int] = {}  # each start's beam
        self._last_start: int | None = None

    def num_late(self) -> int:
        """How many beams came too late for the boundary after the last beam's."""
        return self.warnings.counts["late"]

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        if not isinstance(beam_id := from_dict(message, ("id",)).get("id"), int):
            raise ValueError("the message is no beam, since it has no id")
        start = self._position + self._lead
        start += (self._origin - start) % self._period
        if self._last_start is not None and start > self._last_start + self._period:
            self.warnings.warn("late", "a beam came too late for its period, so the one before stays on for longer")
        self._pending[start], self._last_start = beam_id, start
        message = pmt.dict_add(message, START, from_int(start))
        message = pmt.dict_add(message, NUM_LATE, from_int(self.num_late()))
        if time := self._clock.time(start):
            message = pmt.dict_add(message, RX_TIME, time_tag(*time))
        self.message_port_pub(BEAM, message)

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count, shift = len(output_items[0]), self._position - self.nitems_read(0)
        tags = read_tags(self.get_tags_in_window(0, 0, count), CLOCK_READERS, self.warnings, shift)
        for offset in sorted(tags):
            self._tag_before(offset, shift)
            if (lost := self._clock.read(offset, tags[offset])) is not None:
                # The framer's periods start anew here. The controller keeps to the times, which now come sooner.
                self._origin, self._last_start = offset, None
                self._pending = {max(start - lost, offset): beam_id for start, beam_id in self._pending.items()}
        self._position += count
        self._tag_before(self._position, shift)
        for samples, output in zip(input_items, output_items, strict=True):
            output[:] = samples[:count]
        return count

    def _tag_before(self, end: int, shift: int) -> None:
        for start in [start for start in self._pending if start < end]:
            self.add_item_tag(0, start - shift, BEAM_ID, from_int(self._pending.pop(start)))
