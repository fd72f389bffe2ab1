"""A connection to one port of the KrakenSDR's firmware, which is kept by a thread of its own."""

import atexit
import contextlib
import socket
import threading
import time
from collections.abc import Callable

import numpy as np

# A blocked call looks up this often. A connection is tried again after the second time, and dead after the third.
WAIT_S, RETRY_S, SILENCE_S = 0.1, 0.5, 15.0
# `Connection.close` waits for so long. The thread itself waits longer for the firmware's last frame.
CLOSE_S, LEAVE_S = 2.0, 10.0


class Closing(Exception):
    """The link is asked to close."""


class Connection:
    """Runs ``talk`` on a connection, and on a new one whenever that fails.

    The firmware's data server dies of SIGPIPE if its client closes while a frame is owed, and takes the whole receiver
    with it (``iq_server.c``). So a link always leaves by ending its own side, and reading until the server has closed.
    """

    def __init__(
        self, host: str, port: int, talk: Callable[["Connection"], None], warn: Callable[[str, str], None]
    ) -> None:
        self._address, self._talk, self._warn = (host, port), talk, warn
        self._closing, self._thread = threading.Event(), threading.Thread()
        self._is_open = False

    def open(self) -> None:
        """Start the thread, unless it runs or is still leaving."""
        if not self._is_open and not self._thread.is_alive():
            self._closing.clear()
            self._is_open, self._thread = True, threading.Thread(target=self._run, name="kraken", daemon=True)
            self._thread.start()
            atexit.register(self._close_at_exit)

    def ask_to_close(self) -> None:
        """Let the thread leave the server."""
        self._is_open = False
        self._closing.set()

    def close(self, wait_s: float = CLOSE_S) -> None:
        """`ask_to_close`, and wait for that."""
        self.ask_to_close()
        if self._thread.is_alive():
            self._thread.join(wait_s)

    def _close_at_exit(self) -> None:
        self.close(LEAVE_S + 1)

    def pause(self, wait_s: float = WAIT_S) -> None:
        """Wait, and raise `Closing` if the link is asked to close."""
        if self._closing.wait(wait_s):
            raise Closing

    def send(self, request: bytes) -> None:
        """Send a short request."""
        self._socket.sendall(request)

    def receive(self, reply: np.ndarray) -> np.ndarray:
        """Fill ``reply``, and return it."""
        room, heard_at = reply.reshape(-1).view(np.uint8).data, time.monotonic()
        while len(room):
            self.pause(0)
            try:
                if not (count := self._socket.recv_into(room)):
                    raise ConnectionError("the server has closed the connection")
                room, heard_at = room[count:], time.monotonic()
            except TimeoutError:
                if time.monotonic() > heard_at + SILENCE_S:
                    raise TimeoutError(f"no answer for {SILENCE_S:g} s") from None
        return reply

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with socket.create_connection(self._address, 10 * WAIT_S) as self._socket:
                    self._socket.settimeout(WAIT_S)
                    try:
                        self._talk(self)
                    finally:
                        self._leave()
            except Closing:
                pass
            except (OSError, ValueError) as error:
                host, port = self._address
                self._warn(f"port {port}", f"{host}:{port}: {getattr(error, 'strerror', None) or error}; trying again")
                self._closing.wait(RETRY_S)
        atexit.unregister(self._close_at_exit)

    def _leave(self) -> None:
        deadline, spare = time.monotonic() + LEAVE_S, bytearray(1 << 20)
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            while time.monotonic() < deadline:
                with contextlib.suppress(TimeoutError):
                    if not self._socket.recv_into(spare):
                        return
