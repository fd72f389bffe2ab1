"""The emulated Phaser's physics: from a tone in the room, through what was really written and latched, to samples."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from . import devices
from .iiod import Device, Server

PITCH_M = 0.014
LIGHT_M_S = 299_792_458.0
# The element on each of a chip's four channels, and the Pluto channel that the chip feeds.
WIRING = {"BEAM0": ((7, 8, 5, 6), 0), "BEAM1": ((3, 4, 1, 2), 1)}
ATTENUATOR_DB = 23.0
# In ADC counts at 20 dB of gain: one element's tone, and the noise of one element and of the Pluto itself.
TONE, ELEMENT_NOISE, RECEIVER_NOISE = 12.0, 20.0, 8.0
# The synthesiser is specified for this range. Outside it the emulated one does not lock, and nothing is heard.
LO_RANGE_HZ = (10.5e9, 12.7e9)
# ADI's calibration leaves the transmitter on, this far above its LO. The leak into the receiver is an assumption: so
# many counts at 0 dB of transmit gain, and so many that go round the attenuator.
TX_TONE_HZ, TX_LEAK, TX_STRAY = 2e6, 500.0, 30.0


def swing(capture: int) -> float:
    """A source that is carried back and forth between 60° and 120°."""
    return 90 - 30 * math.cos(capture / 200)


class PhaserEmulator:
    """Two iiod servers, for the Raspberry Pi and the Pluto, with one board behind them.

    Attributes:
        path: The source's angle for each capture, from the axis that points from element 1 to element 8.
        tone_hz, drift_hz: The source's frequency, and its change per capture.
        level: The source's amplitude; 0 switches it off.
        errors: (8,) each element's own complex gain.
        aoa_deg: The angle in the buffer that was delivered last.
        gain_settling_s: For so long after an element's gain has changed, that element is not heard. ADI only says
            that a wait is needed, so this is an assumption.
        writes: The latest writes, as (label or name, key, value).
    """

    def __init__(
        self,
        phaser_port: int = 0,
        sdr_port: int = 0,
        tone_hz: float = 10.525e9,
        path: Callable[[int], float] = swing,
        seed: int | None = None,
    ) -> None:
        self.path, self.tone_hz, self.drift_hz, self.level = path, tone_hz, 0.0, 1.0
        self.errors = np.ones(8, complex)
        self.aoa_deg = path(0)
        self.writes: deque[tuple[str, str, str]] = deque(maxlen=10_000)
        self._rng = np.random.default_rng(seed)
        self._latched = np.zeros(8, complex)
        self.gain_settling_s, self._gain_changed_at = 0.0, np.zeros(8)
        self._is_receiving = False  # another program may have left the Pluto in time division, under pin control
        self._captures = 0
        self._queue: deque[tuple[bytes, float]] = deque()
        self._buffer_count = 4
        self._synthesiser, pluto, lock = devices.synthesiser(), devices.pluto(), threading.Lock()
        self._transceiver = pluto[0]
        board = [*map(devices.beamformer, WIRING), self._synthesiser, *devices.housekeeping()]
        self._servers = [Server(board, self, lock, phaser_port)]
        try:
            self._servers.append(Server(pluto, self, lock, sdr_port))
        except OSError:
            self.stop()
            raise
        self.phaser_uri, self.sdr_uri = (server.uri for server in self._servers)

    def stop(self) -> None:
        """Cut the connections and free the ports."""
        while self._servers:
            self._servers.pop().stop()

    def written(self, device: Device, key: str) -> None:
        """Check a write's range, and move a chip's registers to its signal path when they are latched."""
        value = device.values[key]
        self.writes.append((device.label or device.name, key, value))
        if device.label and key.endswith(" phase") and not 0 <= float(value) <= 357.19:
            raise ValueError(value)
        if device.label and key.endswith(" hardwaregain") and not 0 <= int(value) <= 127:
            raise ValueError(value)
        if key == "DEBUG initialize":
            self._is_receiving = [device.values[f"DEBUG {name}"] for name in (devices.FDD, devices.PIN_CONTROL)] == [
                "1",
                "0",
            ]
            device.values |= {name: old for name, old in devices.pluto()[0].values.items() if "DEBUG" not in name}
        if device.label and key == "rx_load_spi":
            for channel, element in enumerate(WIRING[device.label][0]):
                names = ("hardwaregain", "phase", "attenuation")
                code, phase_deg, is_bypassed = (
                    float(device.values[f"INPUT voltage{channel} {name}"]) for name in names
                )
                gain = code / 127 * (1 if is_bypassed else 10 ** (-ATTENUATOR_DB / 20)) * int(device.values["rx_en"])
                if not math.isclose(gain, abs(self._latched[element - 1])):
                    self._gain_changed_at[element - 1] = time.monotonic()
                self._latched[element - 1] = gain * np.exp(2j * np.pi * round(phase_deg * 128 / 360) / 128)

    def set_buffer_count(self, count: int) -> None:
        """The kernel fills this many buffers ahead of the reader."""
        self._buffer_count = min(max(count, 1), 64)

    def samples(self, num_bytes: int) -> bytes:
        """Deliver the oldest buffer, and at once capture another with the settings of this moment."""
        if self._queue and len(self._queue[0][0]) != num_bytes:
            self._queue.clear()
        while len(self._queue) <= self._buffer_count:
            self._queue.append(self._capture(num_bytes // 8))
        data, self.aoa_deg = self._queue.popleft()
        return data

    def _at_baseband(self, frequency_hz: float, count: int) -> np.ndarray:
        """The samples of a unit tone that enters the Pluto at this frequency."""
        radio = self._transceiver.values
        offset_hz = frequency_hz - float(radio["OUTPUT altvoltage0 frequency"])
        is_in_band = abs(offset_hz) < float(radio["INPUT voltage0 rf_bandwidth"]) / 2
        turns = offset_hz / float(radio["INPUT voltage0 sampling_frequency"]) * np.arange(count)
        return is_in_band * np.exp(2j * np.pi * turns)

    def _capture(self, count: int) -> tuple[bytes, float]:
        aoa_deg, radio = self.path(self._captures), self._transceiver.values
        self._captures += 1
        self.tone_hz += self.drift_hz
        # An element that is nearer to the source sees each wavefront earlier.
        lead_s = np.arange(8) * PITCH_M * math.cos(math.radians(aoa_deg)) / LIGHT_M_S
        outputs = self._latched * self.errors * np.exp(2j * np.pi * (self.tone_hz * lead_s + self._rng.random()))
        outputs *= self._is_receiving & (time.monotonic() >= self._gain_changed_at + self.gain_settling_s)
        lo_hz = 4 * float(self._synthesiser.values["OUTPUT altvoltage0 frequency"])
        if lo_hz > self.tone_hz:  # the mixer's difference product then carries the negated phase
            outputs = outputs.conj()
        is_locked = LO_RANGE_HZ[0] <= lo_hz <= LO_RANGE_HZ[1]
        tone = is_locked * self.level * TONE * self._at_baseband(abs(lo_hz - self.tone_hz), count)
        leaked = TX_STRAY + TX_LEAK * 10 ** (float(radio["OUTPUT voltage0 hardwaregain"]) / 20)
        leak = leaked * self._at_baseband(float(radio["OUTPUT altvoltage1 frequency"]) + TX_TONE_HZ, count)

        counts = np.zeros((count, 2), complex)
        for elements, channel in WIRING.values():
            index = np.array(elements) - 1
            noise = math.hypot(RECEIVER_NOISE, ELEMENT_NOISE * float(np.linalg.norm(self._latched[index])))
            hiss = noise / math.sqrt(2) * self._rng.standard_normal(2 * count).view(complex)
            gain = 10 ** ((int(float(radio[f"INPUT voltage{channel} hardwaregain"])) - 20) / 20)  # in whole dB
            counts[:, channel] = gain * (outputs[index].sum() * tone + leak + hiss) + (3 - 2j)  # and a DC offset
        return np.clip(np.round(counts.view(float)), -2048, 2047).astype("<i2").tobytes(), aoa_deg
