"""A client for the KrakenSDR's firmware, Heimdall. Every wait has a limit."""

import itertools
import queue
import struct
import threading
import time
from collections.abc import Callable

import numpy as np

from .. import checks
from ..formats.recordings.iqf import HEADER_BYTES, Header, parse_header
from ..parameters import P
from ..throttled_log import ThrottledLog
from .kraken_link import WAIT_S, Closing, Connection

COMMAND_BYTES = 128
# The tuner's steps, from the firmware's hw_controller.py. It confirms any other gain, and then ignores it.
GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
# The firmware holds two frames ready, so the first two of a connection date from when its last client left.
STALE_FRAMES = 2
# Without a calibrated frame for this long, the log says so.
SYNC_PATIENCE_S = 10.0


class Kraken:
    """Gives the calibrated data frames. It connects when it is read, and again whenever the server has gone away."""

    def __init__(
        self, address: str, channels: int, warn: Callable[[str], None], data_port: int, control_port: int
    ) -> None:
        if not isinstance(address, str) or not address.strip() or "/" in address or address.count(":") == 1:
            raise checks.refuse("address", address, "must be the host that runs the firmware, without a port")
        ports = P.data_port.check(data_port), P.control_port.check(control_port)
        self._channels, self._log = channels, ThrottledLog(warn)
        self._data = Connection(address.strip(), ports[0], self._download, self._log.warn)
        self._control = Connection(address.strip(), ports[1], self._command, self._log.warn)
        self._frames: queue.Queue[tuple[Header, np.ndarray]] = queue.Queue(1)
        self._wanted: dict[bytes, bytes] = {}
        self._lock, self._data_connections = threading.Lock(), 0

    def tune(self, frequency_hz: float) -> None:
        """Ask for a centre frequency. Like `set_gain`, this is safe from any thread."""
        self._want(b"FREQ", struct.pack("<Q", round(P.tuning_hz.check(frequency_hz))))

    def set_gain(self, gain_db: float) -> None:
        """Ask for the tuner's nearest step on every channel."""
        wanted_db = P.gain_db.check(gain_db)
        tenths = round(10 * min(GAINS_DB, key=lambda step: abs(step - wanted_db)))
        self._want(b"GAIN", struct.pack("<I", tenths) * self._channels)

    def _want(self, command: bytes, payload: bytes) -> None:
        with self._lock:
            self._wanted[command] = payload

    def read(self, wait_s: float) -> tuple[Header, np.ndarray] | None:
        """The next usable frame with its samples (channels, length), or None if there is none yet.

        The frames after it are downloaded meanwhile.
        """
        self._data.open()
        if self._wanted:
            self._control.open()
        try:
            return self._frames.get(timeout=wait_s)
        except queue.Empty:
            return None

    def close(self) -> None:
        """Leave both ports free for another client."""
        self._data.ask_to_close()
        self._control.close()
        self._data.close()
        self._frames, self._data_connections = queue.Queue(1), 0

    def _command(self, link: Connection) -> None:
        """Send each setting once. A firmware that was restarted has forgotten them, and gets a new connection."""
        sent: dict[bytes, bytes] = {}
        connections = max(self._data_connections, 1)
        try:
            while self._data_connections <= connections:
                with self._lock:
                    due = [each for each in {b"INIT": b"", **self._wanted}.items() if each not in sent.items()]
                for command, payload in due:
                    link.send((command + payload).ljust(COMMAND_BYTES, b"\0"))
                    link.receive(np.zeros(COMMAND_BYTES, np.uint8))
                    sent[command] = payload
                link.pause()
        except Closing:
            link.send(b"EXIT".ljust(COMMAND_BYTES, b"\0"))
            raise

    def _download(self, link: Connection) -> None:
        link.send(b"streaming")
        self._data_connections += 1
        frames, usable_at = self._frames, time.monotonic()
        for number in itertools.count():
            header = parse_header(link.receive(np.zeros(HEADER_BYTES, np.uint8)).tobytes())
            if header.channels != self._channels:
                raise ValueError(f"the firmware has {header.channels} channels, not num_channels={self._channels}")
            samples = link.receive(np.empty((header.channels, header.length), "<c8"))
            link.send(b"IQDownload")
            if header.is_usable and number >= STALE_FRAMES:
                if header.overdriven:
                    self._log.warn("overdrive", "the KrakenSDR's converters are overdriven; lower gain_db")
                while frames.full():
                    link.pause(WAIT_S / 20)
                frames.put((header, samples))
                usable_at = time.monotonic()
            elif (waited_s := time.monotonic() - usable_at) > SYNC_PATIENCE_S and not header.is_usable:
                self._log.warn(
                    "sync",
                    f"the firmware has not reached sync in {waited_s:.0f} s, so it gives no calibrated samples; "
                    "check its power supply, and its _logs/delay_sync.log",
                )
