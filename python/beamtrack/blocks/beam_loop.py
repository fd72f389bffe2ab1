"""The closed loop in one block."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..arrays.array import Array
from ..hardware.phaser import NUM_CHANNELS, NUM_ELEMENTS, Phaser
from ..hardware.phaser_board import PHASE_STEP_DEG
from ..hardware.remote_array import RemoteArray
from ..loop.closed_loop import close_loop
from ..loop.front_end import PowerMeter, Slot
from ..loop.screening import Screened
from ..parameters import P
from ..simulation.simulator import Simulator
from ..streams.setup import load_setup, take_far_end
from ..streams.supervisor import Supervisor
from ..tracking.results import Estimate
from .sources import new_simulator, scenario_of
from .support.base import WORK_DONE, guarded
from .support.front_end_source import Pace
from .support.messages import ELAPSED
from .support.tracking_block import TrackingBlock, tracker_outputs

# A call from the scheduler turns the loop for so long. Messages and `stop` wait for that.
BATCH_S = 0.02


class beam_loop(TrackingBlock, gr.sync_block):
    """Owns a front end and a tracker, so that no message lies between a slot and the next beam.

    Input:
        Message ``calibrate``.

    Output:
        As `beam_tracker`, and 4 the true angle, which is NaN unless it is simulated.

    Parameters:
        num_elements, slot_len: As for `beam_tracker`.
        front_end: "simulator", "remote", "phaser", or an object with ``apply(beam)`` and ``read()``: see `close_loop`.
        options: The keywords of ``moving_ue_source``, ``remote_array_source`` or ``phaser_source`` that the tracker
            does not have, such as ``scenario``, ``address`` or ``phaser_uri``. The simulator sends its pilot.
        readings_of_power: Track from each slot's power alone.
        slot_rate_hz: The most slots per second. None: as fast as the front end gives them.
        max_message_rate_hz, settings: The keywords of `beam_tracker`. The Phaser's channels and shifters are known.
    """

    def __init__(
        self,
        num_elements: int,
        slot_len: int,
        *,
        front_end: Any = P.front_end.default,
        options: dict[str, Any] | None = None,
        readings_of_power: bool = False,
        slot_rate_hz: float | None = None,
        max_message_rate_hz: float | None = P.max_message_rate_hz.default,
        **settings: Any,
    ) -> None:
        self.open_log("beam_loop")
        is_power, is_own = checks.flag("readings_of_power", readings_of_power), hasattr(front_end, "read")
        kind = None if is_own else P.front_end.check(front_end)
        known = {"num_channels": NUM_CHANNELS, "phase_step_deg": PHASE_STEP_DEG} if kind == "phaser" else {}
        for name, value in (known | ({"num_channels": 1} if is_power else {})).items():
            settings[name] = settings.get(name) or value
        self.supervisor = Supervisor(self.warnings, load_setup(num_elements, **settings))
        array = self.supervisor.engine.array
        self.slot_len, self._pace = checks.slot_length(slot_len, array.num_channels), Pace(slot_rate_hz)
        self.supervisor.engine.prepare(1 if is_power else self.slot_len, is_power)
        self._options = dict(options or {})
        self._source = front_end if kind is None else self._open(kind, array, is_power)
        self._front_end = PowerMeter(self._source) if is_power else self._source
        if is_own:
            has_pilot = self.supervisor.engine.settings.pilot is not None
            self._front_end = Screened(self._front_end, (self.slot_len, array.num_channels), has_pilot, self.warnings)
        self._turns = close_loop(self._front_end, self.supervisor)
        gr.sync_block.__init__(self, "beam_loop", None, tracker_outputs(array, 1, np.float32))
        self.open_ports(max_message_rate_hz)

    def _open(self, kind: str, array: Array, is_power: bool) -> Any:
        options = self._options
        if kind == "phaser" and array.num_elements != NUM_ELEMENTS:
            raise checks.refuse("num_elements", array.num_elements, f"must be {NUM_ELEMENTS} for the Phaser")
        if kind == "phaser" and self.supervisor.engine.settings.transmit_array:
            raise ValueError("the Phaser's front end steers no transmitter; give a front end of your own that does")
        try:
            if kind == "phaser":
                return Phaser(slot_len=self.slot_len, warn=self.log.warn, **options)
            if kind == "remote":
                return RemoteArray(array, self.slot_len, self.log.warn, readings_of_power=is_power, **options)
            settings = self.supervisor.engine.settings
            options = {"pilot": settings.pilot, "transmit_array": settings.transmit_array} | options
            return new_simulator(array, self.slot_len, **options)
        except TypeError as error:
            raise checks.refuse("options", self._options, f"do not suit front_end={kind}: {error}") from None

    def set_options(self, options: dict[str, Any] | None) -> None:
        """Change the simulator's scenario while it runs. Other front ends keep theirs."""
        if isinstance(self._source, Simulator):
            parts = {
                name: value for name, value in (options or {}).items() if name not in ("pilot", "num_slots", "seed")
            }
            take_far_end(parts)
            self._source.scenario = scenario_of(**parts)
        elif dict(options or {}) != self._options:
            self.log.warn("the new options take effect only in a new block")

    def start(self) -> bool:
        self._pace.restart()
        return True

    @guarded(True)
    def stop(self) -> bool:
        getattr(self._source, "close", lambda: None)()
        return True

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        turns: list[tuple[Slot, Estimate]] = []
        deadline = time.monotonic() + BATCH_S
        while len(turns) < len(output_items[0]) and time.monotonic() < deadline and self._pace.wait():
            with self.lock:
                turn = next(self._turns, None)
                if turn is not None and turn[0].frequency_hz not in (None, self.supervisor.frequency_hz):
                    self.supervisor.retune(turn[0].frequency_hz or 0.0)
            if turn is None:
                self._turns = close_loop(self._front_end, self.supervisor)  # for a later run
                if not turns:
                    return WORK_DONE
                break
            self._pace.tick()
            turns.append(turn)
        rows = [(e.beam.weights, e.beam.mask, e.aoa_deg, e.aoa_std_deg, slot.true_aoa_deg) for slot, e in turns]
        for output, column in zip(output_items, zip(*rows, strict=True), strict=False):
            output[: len(turns)] = column
        for k, (slot, _) in enumerate(turns):
            for port in range(len(output_items) if slot.elapsed != 1 else 0):
                self.add_item_tag(port, self.nitems_written(port) + k, ELAPSED, pmt.from_double(slot.elapsed))
        for k in self.publisher.choose(len(turns), False):
            self.publisher.send(turns[k][1], warning=self.supervisor.health.summary)
        return len(turns)
