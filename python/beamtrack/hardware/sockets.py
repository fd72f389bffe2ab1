"""ZeroMQ sockets: addresses, CURVE keys, and a life that ends cleanly."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import checks
from ..addresses import full_address, is_local

# ZeroMQ drops a peer that sends more than this in one frame, before it is allocated. It is twice the largest slot.
MAX_FRAME_BYTES = 16 * checks.MAX_SLOT_SAMPLES
# Long enough for the last message to leave on a local network, and short enough for stop().
LINGER_MS = 100


def open_warning(address: str, has_keys: bool) -> str | None:
    """What to tell the user about an array that is driven over a network without keys."""
    if has_keys or is_local(address):
        return None
    return f"{address} is off loopback with no CURVE keys: anyone can listen and steer; see `beamtrack keys`"


def load_keys(path: str | Path, needs_secret: bool) -> tuple[bytes, Any]:
    """Return the public and the secret key in a ZeroMQ certificate."""
    import zmq.auth

    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        raise ValueError(f"{path} is not a readable ZeroMQ key file; make keys with `beamtrack keys`") from None
    if len(public) != 40 or (needs_secret and len(secret or b"") != 40):
        raise ValueError(f"{path} holds no {'secret ' * needs_secret}key; secret keys are in the .key_secret file")
    return public, secret


class Endpoint:
    """A socket with a context of its own, so that closing it frees the port and the I/O thread at once."""

    def __init__(self, kind: str, address: str | int, **options: Any) -> None:
        try:
            import zmq
        except ImportError:
            raise ImportError("ZeroMQ needs pyzmq: install python3-zmq, or `pip install pyzmq`") from None
        self.address = full_address(address)
        self.socket: Any = None
        self.before_close: Callable[[], None] | None = None  # ends whatever else uses the context
        self._zmq, self._kind = zmq, getattr(zmq, kind)
        self._options = {"linger": LINGER_MS, "maxmsgsize": MAX_FRAME_BYTES, "ipv6": "[" in self.address, **options}

    def open(self) -> Any:
        """Return the socket, new if it was closed."""
        if self.socket is None:
            self.socket = self._zmq.Context().socket(self._kind)
            for name, value in self._options.items():
                setattr(self.socket, name, value)
        return self.socket

    def bind(self) -> Any:
        """Return the socket, bound to the address."""
        if not self.open().last_endpoint:
            self._attach("bind", "stop the program that has that port, or choose another address")
            self.address = self.socket.last_endpoint.decode()
        return self.socket

    def connect(self) -> Any:
        """Return the socket, connected to the address."""
        if self.socket is None:
            self._attach("connect", "check the address")
        return self.socket

    def send(self, frames: list[bytes]) -> None:
        """Queue a message without waiting. It is lost if the socket has no peer that would take it."""
        with contextlib.suppress(self._zmq.Again):
            self.socket.send_multipart(frames, self._zmq.NOBLOCK)

    def receive(self, timeout_s: float) -> list[bytes] | None:
        """The next message, or None. ZeroMQ can report one and then discard it for its envelope."""
        try:
            return list(self.socket.recv_multipart(self._zmq.NOBLOCK)) if self.socket.poll(1000 * timeout_s) else None
        except self._zmq.Again:
            return None

    def _attach(self, verb: str, remedy: str) -> None:
        try:
            getattr(self.open(), verb)(self.address)
        except self._zmq.ZMQError as error:
            self.close()
            raise OSError(f"cannot {verb} to {self.address}: {self._zmq.strerror(error.errno)}; {remedy}") from None

    def close(self) -> None:
        """Close the socket and its context."""
        if self.socket is not None:
            socket, self.socket = self.socket, None
            if self.before_close:
                self.before_close()
            socket.close()
            socket.context.term()
