"""From a 5G cell's synchronisation signals to slots."""

import itertools
import math
import threading
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..nr.receiver import PILOT, Burst, Receiver, advice
from ..parameters import P
from ..streams.beam_ids import BeamIds
from ..streams.clock import Clock
from .support.draining import MOST_SAMPLES, DrainedBlock, Draining
from .support.messages import beam_id_of, from_int, known, time_tag, to_dict
from .support.outlet import Outlet
from .support.sample_input import CLOCK_READERS
from .support.slot_tags import read_tags

CELLS = "cells"
# The list of cells is sent when it changes, and else after so many seconds. The lack of a cell is told after that many.
LISTED_S, PATIENCE_S = 0.2, 1.0


class _Core(Draining, gr.basic_block):
    def __init__(self, channels: int, sample_rate: float, spacing_hz: float, offset_hz: float, cell_id: Any) -> None:
        self._receiver = Receiver(channels, sample_rate, spacing_hz, offset_hz, cell_id)
        self.open_log("ssb_framer")
        self._clock, self._beam_ids = Clock(sample_rate, self.warnings.warn), BeamIds()
        self.lock, self.outlets = threading.Lock(), [Outlet()]
        gr.basic_block.__init__(
            self, "ssb_framer", [np.complex64] * channels, [(np.complex64, (PILOT.size * channels,))]
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(pmt.intern(CELLS))
        self._lost = self._count = 0  # samples, and slots
        self._listed: tuple[float, list[Any]] = -math.inf, []
        self._frequency_hz: float | None = None
        self._complains_at = PATIENCE_S * sample_rate

    def take(self, input_items: list[np.ndarray]) -> None:
        receiver, count = self._receiver, min(MOST_SAMPLES, *map(len, input_items))
        first, readers = receiver.position - self._lost, CLOCK_READERS | {"beam_id": beam_id_of}
        tags = read_tags(self.get_tags_in_window(0, 0, count), readers, self.warnings, first - self.nitems_read(0))
        for start, end in itertools.pairwise(sorted({first, first + count, *tags})):
            own, before = tags.get(start, {}), self._clock.frequency_hz
            if (lost := self._clock.read(start, own)) is not None:
                lost *= before == self._clock.frequency_hz
                self._send(receiver.flush(lost))
                self._lost += lost
            if "beam_id" in own:
                self._beam_ids.note(receiver.position, own["beam_id"])
                receiver.is_steered = True
            self._send(receiver.push([stream[start - first : end - first] for stream in input_items]))
        self._beam_ids.forget_before(receiver.position - int(receiver.ofdm.sample_rate))
        if receiver.position > self._complains_at:
            self._complain()
        self.consume_each(count)

    def drain(self) -> None:
        self._send(self._receiver.flush())
        self._complain()

    def _complain(self) -> None:
        if self._complains_at < math.inf:
            self.warnings.warn("cell", advice(self._receiver))
        self._complains_at = math.inf

    def _send(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            end = burst.start + math.ceil(self._receiver.ofdm.block)
            beam_id, is_steady = self._beam_ids.over(burst.start, end, 0)
            if not is_steady:
                self.warnings.warn("unsteady", "the beam changed during an SSB, so its burst counts as missed")
            tags = {"elapsed": pmt.from_double(burst.elapsed)}
            tags |= {} if self._count else {"pilot": pmt.init_c32vector(PILOT.size, PILOT.tolist())}
            tags |= {} if beam_id is None else {"beam_id": from_int(beam_id)}
            if time := self._clock.time(burst.start - self._lost):
                tags["rx_time"] = time_tag(*time)
            if self._clock.frequency_hz != self._frequency_hz:
                tags["rx_freq"], self._frequency_hz = (
                    pmt.from_double(self._clock.frequency_hz),
                    self._clock.frequency_hz,
                )
            if burst.cell_id is not None:
                numbers = {"cell_id": burst.cell_id, "ssb_index": burst.ssb_index, "burst_end": burst.end - self._lost}
                tags, self._complains_at = tags | {name: from_int(each) for name, each in numbers.items()}, math.inf
            self.outlets[0].tags.extend((self._count, pmt.intern(key), each, pmt.PMT_F) for key, each in tags.items())
            self.outlets[0].items.append(burst.slot.reshape(1, -1) * is_steady)
            self._count += 1
            self._list(burst)

    def _list(self, burst: Burst) -> None:
        names, time_s = [burst.ssb_index, *(each[:2] for each in burst.heard)], burst.end / self._clock.sample_rate
        if burst.heard and (names != self._listed[1] or time_s > self._listed[0] + LISTED_S):
            fields = {"cell_id": burst.cell_id, "ssb_index": burst.ssb_index, "period_s": burst.period_s}
            fields |= {"frequency_offset_hz": burst.error_hz}
            message = to_dict(known(fields) | {"ssbs": [each._asdict() for each in burst.heard]})
            self.message_port_pub(pmt.intern(CELLS), message)
            self._listed = time_s, names


class ssb_framer(DrainedBlock):
    """Finds a 5G cell, and gives `beam_tracker` one slot for each of its bursts, from the best SSB.

    Input:
        One port for each channel. Tags on the first: ``rx_time``, ``rx_freq``, and an analog array's ``beam_id``.
        With that tag, slots come even before a cell is found, so that the array goes on searching.

    Output:
        One slot of `slot_len` snapshots per item. Tags: ``cell_id``, ``ssb_index``, ``elapsed``, ``rx_time``,
        ``beam_id``, ``burst_end``, and on the first the ``pilot``. Message ``cells``, with each SSB that is heard.

    Parameters:
        num_channels: The number of streams.
        sample_rate: In Hz. Any that holds the SSB will do.
        subcarrier_spacing_hz: The SSB's: 15e3, 30e3 or 120e3.
        offset_hz: From the stream's centre to the SSB's, to within two subcarriers.
        cell_id: The physical cell id to follow. None: the strongest.
    """

    slot_len, pilot = PILOT.size, PILOT

    def __init__(
        self,
        num_channels: int,
        sample_rate: float,
        subcarrier_spacing_hz: float = P.subcarrier_spacing_hz.default,
        offset_hz: float = 0,
        cell_id: int | None = None,
    ) -> None:
        channels = P.num_streams.check(num_channels)
        self._core = core = _Core(channels, sample_rate, subcarrier_spacing_hz, offset_hz, cell_id)
        item = gr.sizeof_gr_complex
        super().__init__(core, channels, item, [item * channels * self.slot_len], ((), (CELLS,)))
