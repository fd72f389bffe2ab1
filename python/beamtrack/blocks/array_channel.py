"""The simulated channel and array, for a transmitter's own stream."""

import dataclasses
import time
from typing import Any

import numpy as np
from gnuradio import gr

from ..formats.geometry import Shape, array_for
from ..parameters import P
from ..simulation.link import Link
from ..simulation.scenario import Scenario
from ..streams.setup import take_far_end
from .sources import scenario_of
from .support.base import WORK_DONE, Block, guarded
from .support.messages import BEAM, BEAM_ID, beam_of, from_dict, from_int

POLL_S = 2e-4
# A loop that leaves so many periods in a row unanswered is not waited for until it answers again. One period is too
# few, since a scheduler drops a beam to shorten its queue, and a channel that then ran ahead would fill it anew.
PATIENCE = 2


class array_channel(Block, gr.sync_block):
    """Takes a transmitter's stream, and gives what the array's receiver would deliver through the tracker's beams.

    After each period it waits for the next beam, so the loop's delay is ``latency`` on a machine of any speed.

    Input:
        The transmitter's samples. Message ``beam``; one with a ``start`` from `beam_scheduler` takes effect there.

    Output:
        One port for each channel, and then optionally the true angle. Tag ``beam_id`` where a beam takes effect.

    Parameters:
        num_elements, spacing, num_channels, phase_step_deg: As for `Array`.
        period: The samples in one slot of the scenario, over which the angle stands still.
        shape: As for `beam_tracker`.
        scenario: A `Scenario` or its name. Its ``noise_power`` is per element and sample.
        latency: Samples from a beam's arrival until it takes effect.
        settle: Samples over which the weights then change.
        tag_beam_id: Whether to tag the beams that have no ``start``.
        wait_s: The longest wait for a beam. 0: do not wait.
        seed: Makes the channel repeatable.
        changes: Parts of the scenario to replace, such as ``frequency_offset`` in cycles per sample.
            A transmit array is given as for the tracker, and applies the transmit beam in each ``beam`` message.
    """

    def __init__(
        self,
        num_elements: int,
        period: int,
        *,
        spacing: float = P.spacing.default,
        num_channels: int | None = 1,
        phase_step_deg: float | None = None,
        shape: Shape = None,
        scenario: Scenario | str = "slow",
        latency: int = 0,
        settle: int = 0,
        tag_beam_id: bool = True,
        wait_s: float = P.wait_s.default,
        seed: int | None = None,
        **changes: Any,
    ) -> None:
        array, _ = array_for(shape, num_elements, spacing, None, None)
        array = dataclasses.replace(array, num_channels=num_channels, phase_step_deg=phase_step_deg)
        self._array, self._period, self._latency = array, P.link_period.check(period), P.latency.check(latency)
        self._tags_beams, self._wait_s = P.tag_beam_id.check(tag_beam_id), P.wait_s.check(wait_s)
        far = take_far_end(changes)
        self._link = Link(
            array, scenario_of(scenario, **changes), period, P.settle.check(settle), P.seed.check(seed), far
        )
        self._is_steered = far is not None or not array.is_digital
        channels, self._scenario = array.num_channels, scenario
        outputs = gr.py_io_signature(channels, channels + 1, [np.complex64] * channels + [np.float32])
        gr.sync_block.__init__(self, "array_channel", [np.complex64], outputs)
        self.open_log("array_channel")
        self.set_tag_propagation_policy(gr.TPP_DONT)  # a receiver does not see the transmitter's tags
        self.set_output_multiple(self._period)
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._is_waiting, self._waits_left = self._is_steered, 0
        self._deadline: float | None = None

    def set_changes(self, changes: dict[str, Any]) -> None:
        """Replace other parts of the scenario while it runs, such as the motion, the noise or ``blocked``."""
        self._link.scenario = scenario_of(self._scenario, **changes)

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        beam, link = beam_of(message, self._array.num_elements), self._link
        start = from_dict(message, ("start",)).get("start")
        if start is None:  # one that comes before the first sample has had all the time
            start = link.position and link.position + self._latency + link.scenario.delay_slots * self._period
        else:
            self._tags_beams = False
            if start < link.position:
                self.warnings.warn(
                    "late", "a beam came after its start, so its tag is wrong; raise the scheduler's lead"
                )
        link.apply(beam, start)
        self._is_waiting, self._waits_left = False, PATIENCE * self._is_steered

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self._deadline = time.monotonic() + self._wait_s if self._deadline is None else self._deadline
        if self._is_waiting and time.monotonic() < self._deadline:
            time.sleep(POLL_S)
            return 0
        received, aoa_deg, changes = self._link.advance(input_items[0][: self._period])
        for output, column in zip(output_items, [*received.T, aoa_deg], strict=False):
            output[: self._period] = column
        for row, beam_id in changes.items() if self._tags_beams else ():
            for port in range(self._array.num_channels):
                self.add_item_tag(port, self.nitems_written(port) + row, BEAM_ID, from_int(beam_id))
        self._is_waiting, self._waits_left, self._deadline = self._waits_left > 0, self._waits_left - 1, None
        return self._period
