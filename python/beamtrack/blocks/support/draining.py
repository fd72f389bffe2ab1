"""Blocks that hold samples back, and so must notice that their input has ended.

Python cannot see that a buffer has ended. But a block that ends says so to all that subscribe to its messages. So such
a block stands in a hierarchical one, behind feeders that each subscribe to themselves: that last message stays unread.
"""

import contextlib
import sys
import time
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .base import WORK_DONE, Block, KeptAlive, guarded
from .outlet import Outlet

WORK_CALLED_PRODUCE = -2
# Samples per channel in one call, so that what waits for the outputs stays small.
MOST_SAMPLES = 1 << 17
# A block without samples looks again after this long.
IDLE_S = 0.002
SYSTEM, ENDED = pmt.intern("system"), pmt.intern("ended")


class Draining(Block):
    """A mix-in for the inner block, which has `take` and `drain` in place of a ``general_work``."""

    feeders: list[Any]
    outlets: list[Outlet]
    lock: Any
    _ended: Sequence[Any] = ()  # feeders
    _is_drained = False

    def take(self, input_items: list[np.ndarray]) -> None:
        """Consume some of the samples, and fill the `outlets`."""
        raise NotImplementedError

    def drain(self) -> None:
        """Finish all that is held back."""
        raise NotImplementedError

    @guarded(True)
    def start(self) -> bool:
        self._ended, self._is_drained = (), False
        for feeder in self.feeders:
            while feeder.nmsgs(SYSTEM):
                feeder.delete_head_nowait(SYSTEM)
        return bool(super().start())  # type: ignore[misc]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """The scheduler ends a block that asks an ended input for samples, so none are asked for until all is sent."""
        return [int(self._is_drained and not any(outlet.items for outlet in self.outlets))] * ninputs

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not any(outlet.items for outlet in self.outlets):
            empty = [feeder for feeder, own in zip(self.feeders, input_items, strict=True) if not len(own)]
            # An input is surely drained only if its feeder had ended before the scheduler counted its items.
            self._is_drained = any(feeder in self._ended for feeder in empty)
            self._ended = [feeder for feeder in empty if feeder.nmsgs(SYSTEM)]
            if empty and not (self._ended or self._is_drained):
                time.sleep(IDLE_S)
            elif self._is_drained or not empty:
                with self.lock:
                    self.drain() if self._is_drained else self.take(input_items)
        for port, (outlet, room) in enumerate(zip(self.outlets, output_items, strict=True)):
            outlet.send(self, port, room)
        return WORK_CALLED_PRODUCE


def _new_feeder(item: int) -> Any:
    feeder = blocks.head(item, sys.maxsize)  # a copy that costs less than `copy`
    feeder.message_port_register_out(ENDED)
    feeder.message_port_sub(ENDED, pmt.cons(feeder.alias_pmt(), ENDED))
    return feeder


def _let_go(outer: Any, core: Any, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> None:
    """A hierarchical block's own message connections own it, so GNU Radio would never free it or its buffers."""
    for key in inputs:
        with contextlib.suppress(RuntimeError):  # it removes the connection, and then misses a subscription
            outer.primitive_msg_disconnect(outer.to_basic_block(), key, core, key)
    for key in outputs:
        outer.primitive_msg_disconnect(core, key, outer.to_basic_block(), key)
    outer.disconnect_all()


class DrainedBlock(KeptAlive, gr.hier_block2):
    """The outer block. It has the ``core``'s ports, of which the user may leave any output open.

    Args:
        ports, item: The number of stream inputs, and the bytes in an item of one.
        sizes: The same for each of the core's outputs.
        messages: The names of the message inputs, and of the outputs.
        shown: How many of the stream outputs the user sees, if not all.
    """

    def __init__(
        self,
        core: Any,
        ports: int,
        item: int,
        sizes: list[int],
        messages: tuple[tuple[str, ...], tuple[str, ...]],
        shown: int | None = None,
    ) -> None:
        shown = len(sizes) if shown is None else shown
        outputs = gr.io_signature.makev(shown, shown, sizes[: max(shown, 1)])
        gr.hier_block2.__init__(self, type(self).__name__, gr.io_signature(ports, ports, item), outputs)
        core.feeders = [_new_feeder(item) for _ in range(ports)]
        for port in range(len(sizes)):  # the smallest buffer, even the angle's, limits what a call can write to all
            core.make_room(2 * MOST_SAMPLES, port=port)
        for port, feeder in enumerate(core.feeders):
            # A call into Python is slow, so each should find many samples.
            core.make_room(min(2 * MOST_SAMPLES, 16 * MOST_SAMPLES * gr.sizeof_gr_complex // (ports * item)), feeder)
            self.connect((self, port), feeder, (core, port))
        for port, size in enumerate(sizes):
            if port < shown:
                self.connect((core, port), (self, port))
            self.connect((core, port), blocks.null_sink(size))
        for key in messages[0]:
            self.message_port_register_hier_in(key)
            self.msg_connect(self, key, core, key)
        for key in messages[1]:
            self.message_port_register_hier_out(key)
            self.msg_connect(core, key, self, key)
        weakref.finalize(self, _let_go, self._impl, core.gateway.to_basic_block(), *messages).atexit = False

    def to_basic_block(self) -> Any:
        """GNU Radio calls this for every connection."""
        self.keep()
        return self._impl.to_basic_block()
