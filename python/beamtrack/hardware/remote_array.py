"""The tracker's end of the remote front end."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..loop.front_end import Slot, power_in
from ..parameters import P
from ..throttled_log import ThrottledLog
from .sockets import Endpoint, load_keys, open_warning
from .wire import ARRAY_ADDRESS, beam_fields, decode_slot, encode

# A request that is unanswered for this many timeouts went to a server that died. It is sent again on a new socket.
PATIENCE = 10
TIMEOUT_S = P.timeout_s.default
_NEVER_ANSWERED = (
    "It has never answered: the address may lead to the wrong kind of socket (an array's server is REP, "
    "zmq_beam_sink is PUB), the server may not be running, or the keys may differ"
)


class RemoteArray:
    """Sends each beam to a server and returns the slot that comes back, or zeros if none comes in time.

    Only one request is ever under way, so a slow server builds up no queue. Its late reply is still used.
    """

    def __init__(
        self,
        array: Array,
        slot_len: int,
        warn: Callable[[str], None],
        address: str = ARRAY_ADDRESS,
        timeout_s: float = TIMEOUT_S,
        server_key_file: str | Path | None = None,
        secret_key_file: str | Path | None = None,
        readings_of_power: bool = False,
    ) -> None:
        options: dict[str, Any] = {"linger": 0}
        if server_key_file and secret_key_file:
            public, secret = load_keys(secret_key_file, needs_secret=True)
            server = load_keys(server_key_file, needs_secret=False)[0]
            options.update(curve_serverkey=server, curve_publickey=public, curve_secretkey=secret)
        elif server_key_file or secret_key_file:
            raise ValueError("CURVE needs both server_key_file and secret_key_file")
        self.log = ThrottledLog(warn)
        self._endpoint = Endpoint("REQ", address, **options)
        self._timeout_s = P.timeout_s.check(timeout_s)
        self._shape = (slot_len, array.num_channels)
        self._beam = Beam(np.ones(array.num_elements, np.complex64), np.ones(array.num_elements, np.uint8))
        self._asked_at: float | None = None
        self._has_answered, self._gives_power = False, checks.flag("readings_of_power", readings_of_power)
        if warning := open_warning(self._endpoint.address, bool(server_key_file)):
            warn(warning)

    def apply(self, beam: Beam) -> None:
        """Send ``beam`` with the next request."""
        self._beam = beam

    def read(self) -> Slot:
        """Return the next slot within the timeout. As a reading of power, a released server's samples serve too."""
        slot = self._request()
        return slot._replace(power=power_in(slot)) if self._gives_power else slot

    def _request(self) -> Slot:
        if self._asked_at is not None and time.monotonic() - self._asked_at > PATIENCE * self._timeout_s:
            self.close()
        self._endpoint.connect()
        if self._asked_at is None:
            self._asked_at = time.monotonic()
            # A peer that refused the handshake takes no request. That is waited out like one that goes unanswered.
            self._endpoint.send([encode(beam_fields(self._beam))])
        if (reply := self._endpoint.receive(self._timeout_s)) is None:
            cause = "" if self._has_answered else f". {_NEVER_ANSWERED}"
            self.log.warn(
                "late", f"no slot from {self._endpoint.address} within {self._timeout_s:g} s; coasting{cause}"
            )
        else:
            self._asked_at, self._has_answered = None, True
            try:
                return self._with_far_end(decode_slot(reply, self._shape, self._gives_power))
            except ValueError as error:
                self.log.warn("dropped", f"dropped a reply from {self._endpoint.address}: {error}")
        return Slot(np.zeros(self._shape, np.complex64), self._beam.id)

    def _with_far_end(self, slot: Slot) -> Slot:
        if self._beam.transmit is None or slot.transmit_beam_id is not None or slot.beam_id < 0:
            return slot
        self.log.warn(
            "transmit", f"{self._endpoint.address} names no transmit_beam_id, so it ignores transmit beams; update it"
        )
        return slot._replace(transmit_beam_id=-1)

    def close(self) -> None:
        """Drop the connection, and with it any request that is under way."""
        self._endpoint.close()
        self._asked_at = None
