"""Beams as gr-uhd's timed GPIO commands."""

from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from .. import checks
from ..hardware.gpio import IndexPins
from ..parameters import P
from .support.base import Block, guarded
from .support.messages import BEAM, RX_TIME, TIME, command_time, from_dict, time_of, to_dict

COMMAND, GPIO = pmt.intern("command"), pmt.intern("gpio")


class gpio_beam_control(Block, gr.basic_block):
    """Switches an array's beam index from a USRP's GPIO pins. It has run only against a model of the USRP.

    Input:
        Message ``beam``, with an ``index``. It takes effect at the ``rx_time`` that `beam_scheduler` gives it, and
        without one at once. A bare integer is an index too.

    Output:
        Message ``command``, for the port of that name on the USRP's source.

    Parameters:
        bank: UHD's name for the pins' bank.
        pins: Those of the index, from the lowest bit on. With ``pulses``: the reset pin, and then the step pin.
        latch_pin: A pin whose rising edge takes the index over.
        pulses: Count to the index with reset and step pulses.
        num_beams: With ``pulses``: the size of the array's table.
        pulse_s: The width of a pulse.
    """

    def __init__(
        self,
        bank: str = P.bank.default,
        pins: Sequence[int] = P.pins.default,
        *,
        latch_pin: int | None = None,
        pulses: bool = False,
        num_beams: int = P.num_beams.default,
        pulse_s: float = P.pulse_s.default,
    ) -> None:
        if not (isinstance(bank, str) and bank):
            raise checks.refuse("bank", bank, "must be the name of a GPIO bank, such as FP0")
        self._bank, self._pins = bank, IndexPins(pins, latch_pin, pulses, num_beams, pulse_s)
        gr.basic_block.__init__(self, "gpio_beam_control", None, None)
        self.open_log("gpio_beam_control")
        self.message_port_register_in(BEAM)
        self.message_port_register_out(COMMAND)
        self.set_msg_handler(BEAM, self._on_beam)
        self._is_set_up = False
        self._busy_until: tuple[int, float] | None = None

    def start(self) -> bool:
        self._is_set_up, self._busy_until = False, None
        self._pins.forget()
        return True

    def _send(self, attr: str, value: int, mask: int, time: Any = pmt.PMT_NIL) -> None:
        write = to_dict({"bank": self._bank, "attr": attr, "value": value, "mask": mask})
        self.message_port_pub(COMMAND, pmt.dict_add(pmt.dict_add(pmt.make_dict(), GPIO, write), TIME, time))

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        is_bare = pmt.is_integer(message)
        index = pmt.to_long(message) if is_bare else from_dict(message, ("index",)).get("index")
        if not isinstance(index, int):
            raise ValueError("the beam has no index; give the tracker the array's codebook or patterns")
        tag = pmt.PMT_NIL if is_bare else pmt.dict_ref(message, RX_TIME, pmt.PMT_NIL)
        start = None if pmt.is_null(tag) else time_of(tag)
        writes = self._pins.writes(index)
        if not self._is_set_up:  # the pins become outputs that the radio's own state does not drive
            self._send("CTRL", 0, self._pins.mask)
            self._send("DDR", self._pins.mask, self._pins.mask)
            self._is_set_up = True
        for write in writes:
            time = command_time(start[0], start[1] + write.after_s) if start else pmt.PMT_NIL
            self._send("OUT", write.value, write.mask, time)
        if start and writes:
            if (busy := self._busy_until) and start[0] - busy[0] + start[1] + writes[0].after_s < busy[1]:
                self.warnings.warn("overlap", "a beam's writes begin before the last beam's end; shorten pulse_s")
            self._busy_until = start[0], start[1] + writes[-1].after_s
            # gr-uhd keeps a time for all later commands, such as a change of gain.
            self.message_port_pub(COMMAND, pmt.dict_add(pmt.make_dict(), TIME, pmt.PMT_NIL))
