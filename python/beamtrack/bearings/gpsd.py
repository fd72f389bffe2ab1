"""A client for gpsd's JSON protocol."""

import contextlib
import json
import math
import re
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from .. import checks
from ..formats.times import utc_seconds
from ..streams.platform import LONGEST_GAP_S, Pose, checked_pose
from .course import Course

PORT, RETRY_S, POLL_S, MAX_LINE_BYTES = 2947, 1.0, 0.1, 1 << 16
# A receiver reports at least once a second. A connection that is silent for this long is made anew.
SILENCE_S = 10.0


class Gpsd:
    """Reads in a thread of its own, and connects again whenever the connection ends.

    Args:
        address: host or host:port.
        on_pose: Takes each pose with its time in seconds since 1970. An empty pose says that the last is void.
        warn: Takes a kind of trouble and its text.
    """

    def __init__(self, address: str, on_pose: Callable[[Pose, float], None], warn: Callable[[str, str], None]) -> None:
        match = re.fullmatch(r"(?:tcp://|gpsd://)?([\w.-]+|\[[\da-fA-F:.]+\])(?::(\d{1,5}))?", str(address).strip())
        if not isinstance(address, str) or not match or match[1].isdigit() or int(match[2] or 0) > 65535:
            raise checks.refuse("address", address, f"must name gpsd's host, such as 127.0.0.1 or 127.0.0.1:{PORT}")
        self._address, self._on_pose, self._warn = (match[1].strip("[]"), int(match[2] or PORT)), on_pose, warn
        self._is_done = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Begin to read."""
        self._is_done = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(self._is_done,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the connection."""
        self._is_done.set()
        if self._thread:
            self._thread.join(2 * RETRY_S)

    def _run(self, is_done: threading.Event) -> None:
        while not is_done.is_set():
            try:
                with socket.create_connection(self._address, RETRY_S) as link:
                    try:
                        self._read(link, is_done)
                    finally:
                        if not is_done.is_set():
                            self._on_pose(Pose(), time.time())
            except OSError as error:
                host, port = self._address
                self._warn("gpsd", f"gpsd at {host}:{port}: {error.strerror or error}; trying again")
                is_done.wait(RETRY_S)

    def _read(self, link: socket.socket, is_done: threading.Event) -> None:
        link.sendall(b'?WATCH={"enable":true,"json":true};\n')
        link.settimeout(POLL_S)
        reports, rest, heard_at = _Reports(), b"", time.monotonic()
        while not is_done.is_set():
            try:
                data = link.recv(MAX_LINE_BYTES)
            except TimeoutError:
                if time.monotonic() > heard_at + SILENCE_S:
                    raise ConnectionError("it reports nothing") from None
                continue
            if not data:
                raise ConnectionError("it closed the connection")
            (*lines, rest), heard_at = (rest[-MAX_LINE_BYTES:] + data).split(b"\n"), time.monotonic()
            for line in lines:
                with contextlib.suppress(ValueError, RecursionError):  # a damaged report
                    if isinstance(report := json.loads(line), dict) and (found := reports.take(report)):
                        self._on_pose(*found)


def _number(report: dict[str, Any], key: str) -> float:
    return checks.real(key, report[key]) if report.get(key) is not None else math.nan


class _Reports:
    """Joins the fixes (TPV) and a compass's headings (ATT), of which any field may be absent."""

    def __init__(self) -> None:
        self._course = Course()
        self._fix: tuple[float, ...] = (math.nan,) * 2
        self._motion = {"track": (math.nan, -math.inf), "speed": (math.nan, -math.inf)}  # each with when it came
        self._compass_deg, self._compass_at, self._fixed_at, self._ahead_s = math.nan, -math.inf, -math.inf, 0.0

    def take(self, report: dict[str, Any]) -> tuple[Pose, float] | None:
        now = time.time()
        if report.get("class") == "TPV":
            has_fix = report.get("mode") in (2, 3)
            self._fix = tuple(_number(report, key) if has_fix else math.nan for key in ("lat", "lon"))
            for key in self._motion:  # gpsd leaves them out of the reports that come from sentences without them
                if not has_fix or report.get(key) is not None:
                    self._motion[key] = _number(report, key) if has_fix else math.nan, now
            told_s, self._fixed_at = utc_seconds(str(report.get("time"))), now
            self._ahead_s = told_s - now if math.isfinite(told_s) else self._ahead_s
        elif report.get("class") == "ATT" and report.get(
            "heading"
        ):  # mheading is magnetic, and a u-blox at rest says 0
            self._compass_deg, self._compass_at = _number(report, "heading"), now
        else:
            return None
        lat, lon = self._fix if now < self._fixed_at + LONGEST_GAP_S else (math.nan,) * 2
        lat, lon = (math.nan,) * 2 if lat == lon == 0 else (lat, lon)
        track_deg, speed = (
            value if now < at + 1.25 * LONGEST_GAP_S else math.nan for value, at in self._motion.values()
        )
        compass_deg = self._compass_deg if now < self._compass_at + LONGEST_GAP_S else math.nan
        return checked_pose(self._course.heading_deg(compass_deg, track_deg, speed), lat, lon), now + self._ahead_s
