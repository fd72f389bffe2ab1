"""An emulated Pluto with two antennas, which hears one tone."""

import math
import threading
import time

import numpy as np

from . import devices
from .iiod import Device, Server
from .phaser import LIGHT_M_S


class PlutoEmulator:
    """One iiod server. Its second channel has a phase of its own, which may flip by 180° at power-up.

    Attributes:
        aoa_deg: The source's angle from the axis that points from the first antenna to the second.
    """

    def __init__(self, tone_hz: float = 2.4402e9, pitch_m: float = 0.06, is_flipped: bool = False) -> None:
        self.aoa_deg, self._tone_hz, self._pitch_m = 90.0, tone_hz, pitch_m
        self._offset, self._rng, self._count = 0.4 + math.pi * is_flipped, np.random.default_rng(0), 0
        self._devices = devices.pluto()
        self._server = Server(self._devices, self, threading.Lock(), 0)
        self.uri, self.stop = self._server.uri, self._server.stop

    def written(self, device: Device, key: str) -> None:
        """No register ever reports an overflow."""
        if key == "DEBUG direct_reg_access":
            device.values[key] = "0x0"

    def set_buffer_count(self, count: int) -> None:
        """The buffers are always fresh."""

    def samples(self, num_bytes: int) -> bytes:
        """The next buffer, at the pace of the sample rate."""
        radio, count = self._devices[0].values, num_bytes // 8
        rate = float(radio["INPUT voltage0 sampling_frequency"])
        turns = (self._tone_hz - float(radio["OUTPUT altvoltage0 frequency"])) / rate
        tone = (abs(turns) < 0.5) * np.exp(2j * np.pi * turns * (self._count + np.arange(count)))
        lead = math.tau * self._tone_hz * self._pitch_m * math.cos(math.radians(self.aoa_deg)) / LIGHT_M_S
        counts = np.outer(100 * tone, [1, np.exp(1j * (lead + self._offset))])
        counts += 20 * self._rng.standard_normal((count, 4)).view(complex) + (3 - 2j)
        self._count += count
        time.sleep(count / rate)
        return bytes(np.round(counts.view(float)).astype("<i2").tobytes())
