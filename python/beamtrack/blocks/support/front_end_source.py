"""The one source block behind the simulator, the remote array and the Phaser."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import checks
from ...arrays.beam import Beam
from ...loop.front_end import FrontEnd, Slot
from .base import WORK_DONE, Block, guarded
from .messages import BEAM, BEAM_ID, ELAPSED, RX_FREQ, TRANSMIT_BEAM_ID, beam_of, from_int

# When a source returns 0, the scheduler sleeps until a message comes or 0.25 s have passed (tpb_thread_body.cc).
# That is how this block waits without spinning. Only a shorter wait is slept here.
MAX_SLEEP_S = 0.3
# With no beam at all after this long, nothing is connected to the port, and the source runs without.
CONNECTION_GRACE_S = 2.0
SILENCE_WARNING_S = 10.0


class Pace:
    """Holds a source to a rate of slots, or with None to none."""

    def __init__(self, slot_rate_hz: float | None) -> None:
        self.period_s = 0.0 if slot_rate_hz is None else 1 / checks.positive("slot_rate_hz", slot_rate_hz)
        self.restart()

    def restart(self) -> None:
        """A slot is due at once."""
        self._due = time.monotonic()

    def wait(self) -> bool:
        """Sleep until the next slot if it is due soon, and tell whether it is."""
        wait_s = self._due - time.monotonic()
        if 0 < wait_s <= MAX_SLEEP_S:
            time.sleep(wait_s)
        return wait_s <= MAX_SLEEP_S

    def tick(self) -> None:
        """Count a slot."""
        self._due = max(self._due + self.period_s, time.monotonic() - MAX_SLEEP_S)


class FrontEndSource(Block, gr.sync_block):
    """Takes ``beam`` messages and streams slots, each tagged with the ``beam_id`` that was in force.

    In lockstep every slot waits for a new beam. Otherwise the last beam stays. Without a ``slot_size`` the items are
    readings of power.
    """

    def __init__(
        self,
        name: str,
        front_end: FrontEnd,
        num_elements: int,
        slot_size: int | None,
        *,
        has_truth: bool = False,
        is_steered: bool = True,
        lockstep: bool = True,
        slot_rate_hz: float | None = None,
        batch: int = 1,
    ) -> None:
        self._front_end, self._num_elements, self._is_steered = front_end, num_elements, is_steered
        self._lockstep, self._batch = checks.flag("lockstep", lockstep), batch
        self._pace = Pace(slot_rate_hz)
        types = [np.float32 if slot_size is None else (np.complex64, (slot_size,)), np.float32][: 1 + has_truth]
        gr.sync_block.__init__(self, name, None, gr.py_io_signature(1, len(types), types))
        self.open_log(name)
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._new_beam: Beam | None = None
        self._needs_beam, self._has_had_beam = is_steered, False
        self._waiting_since = 0.0
        self._frequency_hz: float | None = None

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        self._new_beam, self._has_had_beam = beam_of(message, self._num_elements), True

    def start(self) -> bool:
        self._pace.restart()
        self._waiting_since = time.monotonic()
        # After a restart the beam that was waited for may be lost, and a digital array's tracker does not repeat it.
        self._needs_beam &= self._is_steered
        return True

    @guarded(True)
    def stop(self) -> bool:
        self._front_end.close()
        return True

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._is_due() or not self._take_beam():
            return 0
        # Slots that depend on no beam and no clock can be made in a batch.
        is_tagged = self._is_steered or self._lockstep
        for k in range(1 if is_tagged or self._pace.period_s else min(len(output_items[0]), self._batch)):
            slot = self._front_end.read()
            if slot is None:
                return k or WORK_DONE
            output_items[0][k] = slot.samples.ravel() if slot.power is None else slot.power
            if len(output_items) > 1:
                output_items[1][k] = slot.true_aoa_deg
            self._tag(slot, self.nitems_written(0) + k, is_tagged)
        self._needs_beam, self._waiting_since = self._lockstep, time.monotonic()
        self._pace.tick()
        return k + 1

    def _is_due(self) -> bool:
        is_due = self._pace.wait()
        while self._pace.period_s and self.nmsgs(BEAM):  # beams that came meanwhile are in time for this slot
            self._on_beam(self.delete_head_nowait(BEAM))
        return is_due

    def _take_beam(self) -> bool:
        """Apply the newest beam, and tell whether the next slot may be read."""
        if self._new_beam is not None:
            self._front_end.apply(self._new_beam)
            self._new_beam = None
        elif self._needs_beam:
            waited_s = time.monotonic() - self._waiting_since
            if waited_s > SILENCE_WARNING_S:
                self.warnings.warn("silence", "still waiting for a beam message, in lockstep")
            if self._has_had_beam or waited_s < CONNECTION_GRACE_S:
                return False
            self.log.warn("no beam has arrived, so the source runs without; connect a tracker's beam port to steer")
            self._lockstep = False
        return True

    def _tag(self, slot: Slot, offset: int, with_beam_id: bool) -> None:
        if with_beam_id:
            self.add_item_tag(0, offset, BEAM_ID, from_int(slot.beam_id))
            if slot.transmit_beam_id is not None:
                self.add_item_tag(0, offset, TRANSMIT_BEAM_ID, from_int(slot.transmit_beam_id))
        if slot.elapsed != 1:
            self.add_item_tag(0, offset, ELAPSED, pmt.from_double(slot.elapsed))
        if slot.frequency_hz not in (None, self._frequency_hz):
            self._frequency_hz = slot.frequency_hz
            self.add_item_tag(0, offset, RX_FREQ, pmt.from_double(slot.frequency_hz))
