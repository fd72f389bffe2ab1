"""A start in the stream for each beam."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..parameters import P
from ..streams.clock import Clock
from ..streams.starts import Starts
from .support.base import WORK_DONE, Block, guarded
from .support.messages import (
    BEAM,
    BEAM_ID,
    RX_TIME,
    TIME,
    TRANSMIT_BEAM_ID,
    command_time,
    from_dict,
    from_int,
    time_tag,
)
from .support.sample_input import CLOCK_READERS
from .support.slot_tags import read_tags

START, NUM_LATE = pmt.intern("start"), pmt.intern("num_late")
# A USRP's clock is ahead of the newest sample by one packet of so many samples, and by the transport and the host's
# buffers. Those take a few milliseconds, and more when the host is busy.
PACKET_SAMPLES, BUFFERED_S = 2048, 0.02
# The tracker follows no more beams that are under way.
MOST_LEAD_PERIODS = 48


class beam_scheduler(Block, gr.sync_block):
    """For a controller that cannot tag the stream: gives each beam a start between two slots, and tags it.

    Input:
        One port for each channel. Tags on the first: ``rx_time``, ``rx_rate`` and the trigger.
        Message ``beam``, from the tracker's ``beam`` and ``transmit_beam``. Its ``burst_end`` counts as a trigger.

    Output:
        The same streams, with ``beam_id`` or ``transmit_beam_id`` at each start. Message ``beam``, for the controller,
        with ``start`` in samples and ``num_late``. If the stream has time tags, it also has that start's time: as
        ``rx_time`` in their form, and as ``time`` in the form of gr-uhd's commands.

    Parameters:
        num_channels: The number of streams.
        period: As for `slot_framer`.
        lead: The least samples from the newest one that has passed to a start. It must cover the radio's buffers and
            the controller's delay. None: 20 ms and 2048 samples if the sample rate is known, and at least one period.
        sample_rate: In Hz. It wins over ``rx_rate`` tags.
        trigger_tag: The periods follow the tags of this name, and go on while none comes.
        offset: Samples from a trigger, or from a period's start, to the change of beam.
    """

    def __init__(
        self,
        num_channels: int,
        period: int,
        *,
        lead: int | None = None,
        sample_rate: float | None = None,
        trigger_tag: str | None = None,
        offset: int = 0,
    ) -> None:
        streams = [np.complex64] * P.num_streams.check(num_channels)
        self._period, self._lead = P.link_period.check(period), P.lead.check(lead)
        if trigger_tag is not None and not isinstance(trigger_tag, str):
            raise checks.refuse("trigger_tag", trigger_tag, "must be a tag's name, or None")
        self._starts, self._trigger_tag = Starts(self._period, P.switch_offset.check(offset)), trigger_tag or None
        self._readers = ({trigger_tag: lambda value: True} if trigger_tag else {}) | CLOCK_READERS
        gr.sync_block.__init__(self, "beam_scheduler", streams, streams)
        self.open_log("beam_scheduler")
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._clock = Clock(sample_rate, self.warnings.warn)
        self.message_port_register_in(BEAM)
        self.message_port_register_out(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._position = 0  # it counts on through a restart
        self._pending: list[tuple[int, Any, int]] = []  # the start, the tag's key and the id

    def num_late(self) -> int:
        """How many beams came too late for the period after the last beam's."""
        return self.warnings.counts["late"]

    def _earliest(self) -> int:
        rate, lead = self._clock.sample_rate, self._lead
        if lead is None:
            lead = max(self._period, round(PACKET_SAMPLES + BUFFERED_S * rate) if rate else 0)
        if lead > MOST_LEAD_PERIODS * self._period and not self.warnings.counts["lead"]:
            text = f"the lead is {lead // self._period} periods, so the beams follow slowly; lengthen the period, or "
            self.warnings.warn("lead", text + "give the least lead that your radio allows")
        return int(self._position + lead)

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        fields = from_dict(message, ("id", "end", "burst_end"))
        if not isinstance(beam_id := fields.get("id"), int):
            raise ValueError("the message is no beam, since it has no id")
        if isinstance(burst_end := fields.get("burst_end"), int):
            self._starts.trigger(burst_end)
        is_far = fields.get("end") == "transmit"
        start = self._starts.start_of(beam_id, "transmit" if is_far else "receive", self._earliest())
        if start is None or start < self._position:
            return
        if self._starts.is_late:
            self.warnings.warn("late", "a beam came too late for its period, so the one before stays on for longer")
        self._pending.append((start, TRANSMIT_BEAM_ID if is_far else BEAM_ID, beam_id))
        message = pmt.dict_add(message, START, from_int(start))
        message = pmt.dict_add(message, NUM_LATE, from_int(self.num_late()))
        if self._clock.is_radios and (time := self._clock.time(start)):
            message = pmt.dict_add(pmt.dict_add(message, RX_TIME, time_tag(*time)), TIME, command_time(*time))
        self.message_port_pub(BEAM, message)

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count, shift = len(output_items[0]), self._position - self.nitems_read(0)
        tags = read_tags(self.get_tags_in_window(0, 0, count), self._readers, self.warnings, shift)
        for offset in sorted(tags):
            self._tag_before(offset, shift)
            if (lost := self._clock.read(offset, tags[offset])) is not None:
                # The controller keeps to the times, which now come sooner.
                self._starts.gap(offset, lost)
                self._pending = [(max(start - lost, offset), *rest) for start, *rest in self._pending]  # type: ignore[misc]
            if self._trigger_tag in tags[offset]:
                self._starts.trigger(offset)
        self._position += count
        self._tag_before(self._position, shift)
        for samples, output in zip(input_items, output_items, strict=True):
            output[:] = samples[:count]
        return count

    def _tag_before(self, end: int, shift: int) -> None:
        due = {(start, key is BEAM_ID): (key, beam_id) for start, key, beam_id in self._pending if start < end}
        for (start, _), (key, beam_id) in due.items():
            self.add_item_tag(0, start - shift, key, from_int(beam_id))
        self._pending = [each for each in self._pending if each[0] >= end] if due else self._pending
