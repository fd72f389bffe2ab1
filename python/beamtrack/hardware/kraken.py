"""A client for the KrakenSDR's firmware, Heimdall. Every wait has a limit."""

import contextlib
import select
import socket
import struct
import threading
import time
from collections.abc import Callable

import numpy as np

from .. import checks
from ..recording.iqf import HEADER_BYTES, Header, parse_header
from ..throttled_log import ThrottledLog

DATA_PORT, CONTROL_PORT, COMMAND_BYTES = 5000, 5001, 128
# The tuner's steps, from the firmware's hw_controller.py. It confirms any other gain, and then ignores it.
GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
TUNING_HZ = (24e6, 1766e6)
WAIT_S, RETRY_S, SILENCE_S = 0.1, 0.5, 15.0


class _Link:
    """A TCP connection with one request under way at a time."""

    def __init__(self, host: str, port: int) -> None:
        self.address = host, port
        self._socket: socket.socket | None = None
        self._room, self._heard_at = memoryview(b""), 0.0

    @property
    def is_open(self) -> bool:
        return self._socket is not None

    def send(self, request: bytes) -> None:
        if self._socket is None:
            self._socket = socket.create_connection(self.address, 10 * WAIT_S)
        self._socket.sendall(request)

    def expect(self, reply: np.ndarray) -> None:
        self._room, self._heard_at = reply.reshape(-1).view(np.uint8).data, time.monotonic()

    def has_arrived(self, wait_s: float) -> bool:
        deadline = time.monotonic() + wait_s
        while len(self._room) and self._socket and select.select([self._socket], [], [], wait_s)[0]:
            if not (count := self._socket.recv_into(self._room)):
                raise ConnectionError("the server has closed the connection")
            self._room, self._heard_at = self._room[count:], time.monotonic()
            if (wait_s := deadline - self._heard_at) < -WAIT_S:
                break
            wait_s = max(wait_s, 0)
        if len(self._room) and time.monotonic() > self._heard_at + SILENCE_S:
            raise TimeoutError(f"no answer for {SILENCE_S:g} s")
        return not len(self._room)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._room = None, memoryview(b"")


class Kraken:
    """Gives the calibrated data frames. It connects when it is read, and again whenever the server has gone away."""

    def __init__(
        self, address: str, channels: int, warn: Callable[[str], None], data_port: int, control_port: int
    ) -> None:
        if not isinstance(address, str) or not address.strip() or "/" in address or address.count(":") == 1:
            raise checks.refuse("address", address, "must be the host that runs the firmware, without a port")
        ports = checks.whole("data_port", data_port, 1, 65535), checks.whole("control_port", control_port, 1, 65535)
        self._data, self._control = (_Link(address.strip(), port) for port in ports)
        self._channels, self._log = channels, ThrottledLog(warn)
        self._bytes, self._answer = np.zeros(HEADER_BYTES, np.uint8), np.zeros(COMMAND_BYTES, np.uint8)
        self._frame: tuple[Header, np.ndarray] | None = None  # whose samples are on their way
        self._wanted: dict[bytes, bytes] = {}
        self._sent: dict[bytes, bytes] = {}
        self._lock, self._retry_at = threading.Lock(), dict.fromkeys((self._data, self._control), 0.0)

    def tune(self, frequency_hz: float) -> None:
        """Ask for a centre frequency. Like `set_gain`, this is safe from any thread."""
        self._want(b"FREQ", struct.pack("<Q", round(checks.real("frequency_hz", frequency_hz, *TUNING_HZ))))

    def set_gain(self, gain_db: float) -> None:
        """Ask for the tuner's nearest step on every channel."""
        wanted_db = checks.real("gain_db", gain_db, 0, 50)
        tenths = round(10 * min(GAINS_DB, key=lambda step: abs(step - wanted_db)))
        self._want(b"GAIN", struct.pack("<I", tenths) * self._channels)

    def _want(self, command: bytes, payload: bytes) -> None:
        with self._lock:
            self._wanted[command] = payload

    def read(self) -> tuple[Header, np.ndarray] | None:
        """The next usable frame with its samples (channels, length), or None if there is none yet."""
        self._attempt(self._control, self._command)
        frame = self._attempt(self._data, self._download)
        if frame is None or not frame[0].is_usable:
            return None
        if frame[0].overdriven:
            self._log.warn("overdrive", "the KrakenSDR's converters are overdriven; lower gain_db")
        return frame

    def _attempt(
        self, link: _Link, action: Callable[[], tuple[Header, np.ndarray] | None]
    ) -> tuple[Header, np.ndarray] | None:
        if time.monotonic() < self._retry_at[link]:
            time.sleep(WAIT_S * (link is self._data))
            return None
        try:
            return action()
        except (OSError, ValueError) as error:
            host, port = link.address
            self._log.warn(f"port {port}", f"{host}:{port}: {getattr(error, 'strerror', None) or error}; trying again")
            link.close()
            self._retry_at[link] = time.monotonic() + RETRY_S
            return None

    def _command(self) -> None:
        if not self._control.is_open:  # a firmware that was restarted has forgotten them
            self._sent = {}
        if not self._control.has_arrived(0):
            return
        with self._lock:
            due = [each for each in {b"INIT": b"", **self._wanted}.items() if each not in self._sent.items()]
        if due and self._wanted:
            self._control.send(b"".join(due[0]).ljust(COMMAND_BYTES, b"\0"))
            self._control.expect(self._answer)
            self._sent.update(due[:1])

    def _download(self) -> tuple[Header, np.ndarray] | None:
        if not self._data.is_open:
            self._frame = None
            self._data.send(b"streaming")
            self._data.expect(self._bytes)
            if self._retry_at[self._data]:  # so the other connection may be dead too
                self._control.close()
        if self._frame is None and self._data.has_arrived(WAIT_S):
            header = parse_header(self._bytes.tobytes())
            if header.channels != self._channels:
                raise ValueError(f"the firmware has {header.channels} channels, not num_channels={self._channels}")
            self._frame = header, np.empty((header.channels, header.length), "<c8")
            self._data.expect(self._frame[1])
        if self._frame is None or not self._data.has_arrived(WAIT_S):
            return None
        frame, self._frame = self._frame, None
        self._data.send(b"IQDownload")
        self._data.expect(self._bytes)
        return frame

    def close(self) -> None:
        """Leave both ports free for another client."""
        if self._control.is_open:
            with contextlib.suppress(OSError):
                self._control.send(b"EXIT".ljust(COMMAND_BYTES, b"\0"))
        self._control.close()
        self._data.close()
