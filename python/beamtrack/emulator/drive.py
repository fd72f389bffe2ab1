"""A car that drives in a circle among keyed stations, with a satellite receiver that speaks gpsd's protocol."""

import cmath
import contextlib
import json
import math
import socket
import threading
import time
from datetime import datetime, timezone
from typing import NamedTuple

# The circle's centre, and the metres in a degree of latitude and of longitude there.
LAT, LON, LAT_M, LON_M = 48.0, 11.0, 111_190.3, 74_625.4
RADIUS_M, SPEED_M_S = 150.0, 15.0
# As a usual receiver does, it has a fix on each whole second of its own clock, and reports it so much later. The
# radio's clock is behind that one by so many seconds.
DELAY_S, RADIO_BEHIND_S = 0.35, 5.0


class Station(NamedTuple):
    """It is on air for ``on_s`` in each ``period_s``."""

    place_m: complex  # north + j east
    offset_hz: float
    amplitude: float
    period_s: float
    on_s: float


STATIONS = (
    Station(420 + 250j, -55e3, 1.5, 3.1, 1.5),
    Station(-150 + 480j, 20e3, 0.8, 2.3, 1.0),
    Station(-350 - 300j, 70e3, 2.5, 4.3, 2.0),
)


def lat_lon(place_m: complex) -> tuple[float, float]:
    """Of a place near the circle."""
    return LAT + place_m.real / LAT_M, LON + place_m.imag / LON_M


def car(time_s: float) -> tuple[complex, float]:
    """Its place and its heading."""
    turned = SPEED_M_S * time_s / RADIUS_M
    return RADIUS_M * cmath.exp(1j * turned), math.degrees(turned) + 90


def bearing_deg(station: Station, time_s: float) -> float:
    """Clockwise from the car's front."""
    place_m, heading_deg = car(time_s)
    return math.degrees(cmath.phase(station.place_m - place_m)) - heading_deg


class GpsdEmulator:
    """Reports the car's fixes on 127.0.0.1, to one client at a time. Its time counts from ``start_s``."""

    def __init__(self, port: int, start_s: float) -> None:
        self._server, self._start_s = socket.create_server(("127.0.0.1", port)), start_s
        self.port, self._is_done = self._server.getsockname()[1], threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Close the port."""
        self._is_done.set()
        self._thread.join()

    def _serve(self) -> None:
        with self._server:
            self._server.settimeout(0.1)
            while not self._is_done.is_set():
                with contextlib.suppress(OSError), self._server.accept()[0] as client:
                    client.settimeout(1.0)
                    while not self._is_done.wait(1 - (time.time() - DELAY_S) % 1):
                        fix = self._fix(round(time.time() - DELAY_S))
                        bare = {key: value for key, value in fix.items() if key not in ("track", "speed")}
                        client.sendall(b"".join(json.dumps(each).encode() + b"\r\n" for each in (fix, bare)))

    def _fix(self, now_s: float) -> dict[str, object]:
        place_m, heading_deg = car(now_s - self._start_s)
        (lat, lon), when = lat_lon(place_m), datetime.fromtimestamp(now_s + RADIO_BEHIND_S, timezone.utc)
        motion = {"lat": lat, "lon": lon, "track": heading_deg % 360, "speed": SPEED_M_S}
        return {"class": "TPV", "mode": 3, "time": f"{when:%Y-%m-%dT%H:%M:%S.%f}Z", **motion}
