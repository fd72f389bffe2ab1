"""The array's end of the remote front end."""

import logging
import threading
from pathlib import Path

from .. import checks
from ..loop.front_end import FrontEnd, as_slot
from ..throttled_log import ThrottledLog
from .sockets import Endpoint, load_keys, open_warning
from .wire import ARRAY_ADDRESS, beam_from_fields, decode, encode, encode_slot

_POLL_S = 0.1


class ArrayServer:
    """Serves a front end to a ``remote_array_source``. It binds at once; `serve` answers.

    Args:
        front_end: An object with ``apply(beam)`` and ``read()``, as for `close_loop`.
        num_elements: The array's.
        address: Where to bind.
        secret_key_file, client_key_file: CURVE keys from ``beamtrack keys``: ours, and the one client's public key.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        num_elements: int,
        address: str = ARRAY_ADDRESS,
        *,
        secret_key_file: str | Path | None = None,
        client_key_file: str | Path | None = None,
    ) -> None:
        if bool(secret_key_file) != bool(client_key_file):
            raise ValueError("CURVE needs both secret_key_file and client_key_file")
        self._front_end = front_end
        self._num_elements = checks.whole("num_elements", num_elements, 1, checks.MAX_ELEMENTS)
        self._log = ThrottledLog(logging.getLogger("beamtrack").warning)
        if secret_key_file and client_key_file:
            from zmq.auth.thread import ThreadAuthenticator

            public, secret = load_keys(secret_key_file, needs_secret=True)
            only = _OneKey(load_keys(client_key_file, needs_secret=False)[0])
            self._endpoint = Endpoint("REP", address, curve_publickey=public, curve_secretkey=secret, curve_server=True)
            # On a context that the socket shares, and before the bind, so that no client slips in unchecked.
            gate = ThreadAuthenticator(self._endpoint.open().context)
            gate.start()
            gate.configure_curve_callback("*", only)
            self._endpoint.before_close = gate.stop
        else:
            self._endpoint = Endpoint("REP", address)
        if warning := open_warning(self._endpoint.address, bool(secret_key_file)):
            self._log.warn("open", warning)
        self._endpoint.bind()

    @property
    def address(self) -> str:
        """The address that is bound, with the port that a ``*`` chose."""
        return self._endpoint.address

    @property
    def num_dropped(self) -> int:
        """How many requests were malformed, oversized or wrongly shaped."""
        return self._log.counts["dropped"]

    def serve(self, stop: threading.Event | None = None) -> None:
        """Answer requests until ``stop`` is set or the front end has no more slots, then free the port."""
        try:
            while not (stop and stop.is_set()):
                if (request := self._endpoint.receive(_POLL_S)) is not None:
                    reply = self._answer(request)
                    if reply is None:
                        return
                    self._endpoint.send(reply)
        finally:
            self._endpoint.close()

    def _answer(self, frames: list[bytes]) -> list[bytes] | None:
        try:
            if len(frames) != 1:
                raise ValueError(f"a request has one frame, not {len(frames)}")
            beam = beam_from_fields(decode(frames[0]), self._num_elements)
            self._front_end.apply(beam)
        except ValueError as error:
            self._log.warn("dropped", f"dropped a request: {error}")
            return [encode({"error": str(error)})]
        if (read := self._front_end.read()) is None:
            return None
        slot = as_slot(read, beam.id)
        if beam.transmit and slot.transmit_beam_id is None:
            slot = slot._replace(transmit_beam_id=slot.beam_id)
        return encode_slot(slot)


class _OneKey:
    """Tells pyzmq's authenticator to admit one client."""

    def __init__(self, key: bytes) -> None:
        self._key = key

    def callback(self, domain: str, key: bytes) -> bool:
        return key == self._key
