"""A model of a USRP whose GPIO pins switch an array, after UHD's manual and gr-uhd's handler of commands.

The queue keeps its order, a late command runs at once, and the caller waits while the queue is full.
"""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

# The radio's clock at the first sample.
START_S = 12


class CommandQueue:
    """Takes the messages of gr-uhd's ``command`` port.

    Attributes:
        levels: (time, all pins) after each write. A pin that is not set up as a manual output stays low.
        num_late: The timed commands that ran after their time.
    """

    def __init__(self, bank: str = "FP0", depth: int = 3, transport_s: float = 5e-5) -> None:
        self._bank, self._transport_s = bank, transport_s
        self._registers = {"CTRL": 2**32 - 1, "DDR": 0, "OUT": 0}
        self._time_s: float | None = None
        self._ran_at, self._sent_at = deque([-np.inf] * depth, depth), -np.inf
        self.levels: deque[tuple[float, int]] = deque(maxlen=100_000)
        self.num_late = 0

    def take(self, message: Any, now_s: float) -> None:
        """As in gr-uhd, a time must be a pair, and holds until it is cleared."""
        if pmt.dict_has_key(message, pmt.intern("time")):
            time = pmt.dict_ref(message, pmt.intern("time"), pmt.PMT_NIL)
            self._time_s = None if pmt.is_null(time) else pmt.to_uint64(pmt.car(time)) + pmt.to_double(pmt.cdr(time))
        if pmt.is_null(write := pmt.dict_ref(message, pmt.intern("gpio"), pmt.PMT_NIL)):
            return
        bank, attr, value, mask = (
            pmt.dict_ref(write, pmt.intern(key), pmt.PMT_NIL) for key in ("bank", "attr", "value", "mask")
        )
        if pmt.symbol_to_string(bank) != self._bank:
            raise ValueError(f"this radio has no bank {bank}")
        self._sent_at = max(now_s, self._sent_at, self._ran_at[0])
        ready_s = max(self._sent_at + self._transport_s, self._ran_at[-1])
        self.num_late += self._time_s is not None and ready_s > self._time_s + 1e-9
        self._ran_at.append(max(ready_s, self._time_s or ready_s))
        own, name, bits = self._registers, pmt.symbol_to_string(attr), int(pmt.to_double(mask))
        own[name] = own[name] & ~bits | int(pmt.to_double(value)) & bits
        self.levels.append((self._ran_at[-1], own["OUT"] & own["DDR"] & ~own["CTRL"]))


class ModelUsrp(gr.sync_block):
    """Stands behind an `array_channel`: gives its stream a clock, and sends it the entry that the pins name.

    The radio's clock is ``buffered_s`` ahead of the newest sample.
    """

    def __init__(self, codebook: np.ndarray, sample_rate: float, buffered_s: float = 0.002) -> None:
        gr.sync_block.__init__(self, "Model of a USRP", [np.complex64], [np.complex64])
        self.queue, self._codebook, self._rate, self._buffered_s = CommandQueue(), codebook, sample_rate, buffered_s
        self.message_port_register_in(pmt.intern("command"))
        self.message_port_register_out(pmt.intern("beam"))
        self.set_msg_handler(pmt.intern("command"), self.on_command)

    def on_command(self, message: Any) -> None:
        """Run one command."""
        self.queue.take(message, START_S + self.nitems_written(0) / self._rate + self._buffered_s)
        while self.queue.levels:
            time_s, index = self.queue.levels.popleft()
            beam = {"weights": np.asarray(self._codebook[index], np.complex64)}
            self.message_port_pub(
                pmt.intern("beam"), pmt.to_pmt(beam | {"start": round((time_s - START_S) * self._rate)})
            )

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self.nitems_written(0):
            self.add_item_tag(0, 0, pmt.intern("rx_time"), pmt.make_tuple(pmt.from_uint64(START_S), pmt.from_double(0)))
            self.add_item_tag(0, 0, pmt.intern("rx_rate"), pmt.from_double(self._rate))
        output_items[0][:] = input_items[0]
        return len(output_items[0])
