"""From continuous streams to slots."""

from typing import Any

import numpy as np
import pmt

from .. import checks
from ..parameters import P
from ..streams.beam_ids import BeamIds
from ..streams.framing import Framer
from ..streams.schedule import Run
from .support.base import WORK_DONE, guarded
from .support.messages import beam_id_of, from_int
from .support.sample_input import BUFFER_SAMPLES, Framing, SampleInput
from .support.slot_tags import tags_of_run


class slot_framer(SampleInput):
    """Cuts slots out of the channels' streams. A gap or a retune never ends up inside one.

    Input:
        One port per channel, or one vector port. Tags on the first: ``rx_time``, ``rx_rate``, ``rx_freq``, and
        ``beam_id`` on the sample from which an analog array's beam is in force; for the far end's,
        ``transmit_beam_id``.

    Output:
        One slot per item. Tags where the rhythm starts or breaks: ``rx_time``, ``slot_period_s``, ``elapsed``.
        Each slot has its ``beam_id``, once one is known. If the beam changed over it, it is all zeros, and so missed.

    Parameters:
        num_channels: The number of streams.
        slot_len: Snapshots per slot.
        period: Samples from one slot's start to the next. None: ``slot_len``. With a trigger it is the nominal
            period, which turns the time between triggers into ``elapsed``.
        trigger_tag: Start a slot at each tag of this name instead. One inside a slot is ignored.
        sample_rate: In Hz. It wins over ``rx_rate`` tags, which a decimating filter leaves as the radio's.
        vector_input: One vector port instead of one port per channel.
        reverse_elements: The first stream is the array's last element.
        conjugate: The receiver's baseband is mirrored.
        offset: Samples from the period's start, or from the trigger, to the slot.
        settle: A slot that starts fewer than so many samples after a change of the beam counts as missed.
        flywheel: Go on at the period while no trigger comes.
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
        offset: int = 0,
        settle: int = 0,
        flywheel: bool = False,
    ) -> None:
        num_channels = checks.whole("num_channels", num_channels, 1, checks.MAX_ELEMENTS)
        slot_len = checks.slot_length(slot_len, num_channels)
        super().__init__(
            "slot_framer", num_channels, Framing.of(locals()), [], [(np.complex64, (slot_len * num_channels,))]
        )
        self.set_relative_rate(1, min(BUFFER_SAMPLES, 8 * BUFFER_SAMPLES // num_channels))
        self._framer, self._settle = Framer(self.schedule, num_channels), P.settle.check(settle)
        self._readers |= dict.fromkeys(self.schedule.beam_ids, beam_id_of)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        streams = self.channels(input_items)
        slots = output_items[0].reshape(-1, self.schedule.slot_len, self.num_channels)
        consumed, events = self.advance(min(map(len, streams)), len(slots))
        runs, produced = [event for event in events if isinstance(event, Run)], 0
        for run in runs:
            for key, value in tags_of_run(run):
                self.add_item_tag(0, self.nitems_written(0) + produced, key, value)
            produced += run.slots
        self._framer.cut(streams, consumed, runs, slots)
        if self.framing.conjugate:
            np.conjugate(slots[:produced], out=slots[:produced])
        for name, beam_ids in self.schedule.beam_ids.items():
            self._label(pmt.intern(name), beam_ids, runs, slots)
        self.consume_each(consumed)
        return produced

    def _label(self, key: Any, beam_ids: BeamIds, runs: list[Run], slots: np.ndarray) -> None:
        schedule, first = self.schedule, self.nitems_written(0)
        starts = (run.start + k * schedule.period for run in runs for k in range(run.slots))
        for k, start in enumerate(starts if beam_ids else ()):
            beam_id, is_steady = beam_ids.over(start, start + schedule.slot_len, self._settle)
            if beam_id is not None:
                self.add_item_tag(0, first + k, key, from_int(beam_id))
            if not is_steady:
                slots[k] = 0
                text = "the beam changed during a slot or just before it, so it counts as missed; see offset and settle"
                self.warnings.warn("unsteady", text)
        beam_ids.forget_before(schedule.position - schedule.slot_len - self._settle)
