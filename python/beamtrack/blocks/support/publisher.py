"""Which beams are sent as messages."""

import math
import time
from typing import Any

import pmt

from ... import checks
from ...tracking.results import Estimate
from .messages import BEAM, INDEX, TRANSMIT, TRANSMIT_BEAM, Geometry, beam_message, transmit_message

BELIEF, BELIEF_SPAN = pmt.intern("belief"), pmt.intern("belief_deg")
# After a pause, this many slots in a row each get a message. As many again are kept for the newest beams.
BURST = 256
# The belief is renewed after so many seconds, until the second number have passed without a view.
BELIEF_S, WATCHED_S = 0.04, 1.0


class Audience:
    """When a live view in this process was last on the screen. The belief is worked out only for one."""

    seen_at = -math.inf


class Publisher:
    """Sends beams within a budget of messages per second.

    GNU Radio's message queues are unbounded and hidden from the sender, so a limit here is the only way to keep them
    short behind a slow consumer. Each message has the whole state, so skipping one loses nothing but its history.
    """

    def __init__(self, block: Any, rate_hz: float | None) -> None:
        self._gateway, self._has_bearing = block.gateway, block.engine.array.view.fov_deg == (0, 360)
        self._rate_hz = None if rate_hz is None else checks.positive("max_message_rate_hz", rate_hz)
        self._credit, self._counted_at = 2.0 * BURST, time.monotonic()
        self._ports: list[Any] = []
        self._engine, self._geometry = block.engine, Geometry()
        self._far_geometry = Geometry()
        self._supervisor = block.supervisor
        self._belief: tuple[float, Any, Any] = -math.inf, None, None  # when it was made, its cells and their span

    def _with_belief(self, message: Any) -> Any:
        if (now := time.monotonic()) > Audience.seen_at + WATCHED_S:
            return message
        if now > self._belief[0] + BELIEF_S:
            posterior = self._engine.posterior()
            cells = posterior.cells().tolist()
            self._belief = now, pmt.init_f32vector(len(cells), cells), pmt.init_f32vector(2, list(posterior.fov_deg))
        return pmt.dict_add(pmt.dict_add(message, BELIEF, self._belief[1]), BELIEF_SPAN, self._belief[2])

    def choose(self, count: int, is_steering: bool) -> range:
        """Return which of ``count`` new beams to send. A front end that waits for the newest always gets it."""
        self._ports = [
            port for port in (TRANSMIT_BEAM, BEAM, INDEX) if not pmt.is_null(self._gateway.message_subscribers(port))
        ]
        if not self._ports or not count:
            return range(count, count)
        if self._rate_hz is None:
            return range(count)
        now = time.monotonic()
        self._credit = min(self._credit + (now - self._counted_at) * self._rate_hz, 2.0 * BURST)
        self._counted_at = now
        sent = min(count, max(math.floor(self._credit) - BURST, is_steering or self._credit >= 1))
        self._credit = max(self._credit - sent, 0.0)
        return range(count - sent, count)

    def send(self, estimate: Estimate, targets: list[Any] | None = None, **more: Any) -> None:
        """Send one of the chosen beams to the ports that have a listener."""
        bearing_deg = -estimate.aoa_deg % 360 if self._has_bearing else None
        if len(self._supervisor.platform):
            _, more["lat"], more["lon"] = map(float, self._supervisor.platform.at())
        sent = None
        if (far := estimate.beam.transmit) and (far_array := self._engine.settings.transmit_array):
            sent = self._far_geometry.added_to(transmit_message(estimate, far, **more), far_array, 90.0, far.index)
        for port in self._ports:
            if port is BEAM:
                message = self._with_belief(beam_message(estimate, targets, bearing_deg=bearing_deg, **more))
                message = self._geometry.added_to(message, self._engine.array, estimate.aoa_deg, estimate.beam.index)
                self._gateway.message_port_pub(BEAM, message if sent is None else pmt.dict_add(message, TRANSMIT, sent))
            elif port is TRANSMIT_BEAM and sent is not None:
                self._gateway.message_port_pub(TRANSMIT_BEAM, sent)
            elif port is INDEX and estimate.beam.index is not None:
                self._gateway.message_port_pub(INDEX, pmt.from_long(estimate.beam.index))
