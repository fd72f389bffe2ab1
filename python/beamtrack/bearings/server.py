"""An HTTP server for the two files of `kraken_formats`, which it makes from memory."""

import contextlib
import socket
import socketserver
import threading
import time
from http.server import BaseHTTPRequestHandler
from typing import Any

from .. import checks
from ..addresses import full_address
from .kraken_formats import Report, doa_values, doa_xml

# A channel stays in the app's list for so long after its last bearing, and the list has at most so many.
OPEN_S, MOST_CHANNELS = 3.0, 64
# Bearings that lie closer than this are of one channel.
SAME_CHANNEL_HZ = 3e3
TIMEOUT_S = 5.0


class _Handler(BaseHTTPRequestHandler):
    timeout = TIMEOUT_S
    server: Any

    def do_GET(self) -> None:
        found = self.server.owner.file(self.path.partition("?")[0])
        if found is None:
            self.send_error(404, "Only /doa.xml and /DOA_value.html are here")
            return
        self.send_response(200)
        self.send_header("Content-Type", f"{found[0]}; charset=utf-8")
        self.send_header("Content-Length", str(len(found[1])))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(found[1])

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the client has left
            super().handle()

    def log_message(self, *arguments: Any) -> None:
        """Both clients ask every second."""


class BearingServer:
    """Serves in threads of its own. `add` never waits for them.

    Attributes:
        address: host:port, with the port that a ``*`` chose.
    """

    def __init__(self, address: str | int, station: str, frequency_hz: float | None = None) -> None:
        text = str(address).strip().removeprefix("http://").rstrip("/")
        if text.startswith("ipc://"):
            raise checks.refuse("address", address, "must be like 127.0.0.1:8081")
        self.address, self._station = full_address(text).removeprefix("tcp://"), str(station)
        self._reports: tuple[tuple[float, Report], ...] = ()  # with when each came; replaced whole, so it needs no lock
        self._server: socketserver.ThreadingTCPServer | None = None
        self.choose(frequency_hz)

    def choose(self, frequency_hz: float | None) -> None:
        """Keep ``doa.xml`` to this frequency, or with None to the next that is heard."""
        self.frequency_hz = self._near_hz = frequency_hz
        self._chosen: Report | None = None

    def add(self, report: Report) -> None:
        """Take in the newest bearing."""
        reach_hz = max(SAME_CHANNEL_HZ, report.bandwidth_hz / 2)
        if self.frequency_hz is None or self._near_hz is None:
            self.frequency_hz = self._near_hz = report.frequency_hz
        if abs(report.frequency_hz - self._near_hz) <= reach_hz:
            self._chosen = report._replace(frequency_hz=self.frequency_hz)
            self._near_hz += 0.05 * (report.frequency_hz - self._near_hz)  # a transmitter drifts
        others = (each for each in self._reports if abs(each[1].frequency_hz - report.frequency_hz) > reach_hz)
        self._reports = (*others, (time.monotonic(), report))[-MOST_CHANNELS:]

    def file(self, path: str) -> tuple[str, bytes] | None:
        """Its type and its content."""
        reports = self._reports
        if path == "/doa.xml":
            return "text/xml", doa_xml(self._chosen or Report(time.time(), self.frequency_hz or 0.0), self._station)
        recent = [report for came, report in reports if came > reports[-1][0] - OPEN_S]
        return ("text/plain", doa_values(recent, self._station)) if path == "/DOA_value.html" else None

    def open(self) -> None:
        """Bind and serve, unless that is done."""
        if self._server:
            return
        host, _, port = self.address.rpartition(":")

        class Server(socketserver.ThreadingTCPServer):
            address_family = socket.AF_INET6 if "[" in host else socket.AF_INET
            allow_reuse_address = daemon_threads = True
            owner = self

        try:
            self._server = Server((host.strip("[]").replace("*", "0.0.0.0"), int(port.replace("*", "0"))), _Handler)
        except OSError as error:
            raise OSError(
                f"cannot bind to {self.address}: {error.strerror}; stop what has that port, or choose another"
            ) from None
        self.address = f"{host}:{self._server.server_address[1]}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        """Free the port."""
        server, self._server = self._server, None
        if server:
            server.shutdown()
            server.server_close()
