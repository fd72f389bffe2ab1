"""A KrakenSDR on 127.0.0.1, after the source of its firmware (krakenrf/heimdall_daq_fw, ``Firmware/_daq_core``).

Five antennas stand on a circle, numbered clockwise from forward, and one transmitter has a compass bearing. Or they
ride on the car of `drive`.
"""

import contextlib
import functools
import socket
import struct
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from . import drive

CHANNELS, RADIUS_M, OFFSET_HZ = 5, 0.24, 20e3
GAINS = {0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254}
GAINS |= {280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496}
DATA, DUMMY, CALIBRATION = 0, 1, 3
# What follows a retune: each frame's type, whether the channels are in step, and whether the noise source is on.
SETTLING = (*[(DUMMY, 0, 0)] * 5, *[(DATA, 0, 0)] * 2, *[(CALIBRATION, 0, 1)] * 2, (CALIBRATION, 1, 1), (DATA, 1, 1))
# Dummy and calibration frames last for this share of a data frame: 109 ms of 437 ms by default.
SHORT_FRAME = 0.25


class KrakenEmulator:
    """Makes frames in real time, so a slow client loses some.

    Attributes:
        bearing_deg: Takes the seconds since the start.
        commands: Those received.
        can_sync: False keeps it calibrating for ever.
        frames_sent: How many frames have left.
        has_died: Whether a client left while a frame was owed. That ends the firmware, and this too.
    """

    def __init__(
        self,
        data_port: int = 0,
        control_port: int = 0,
        bearing_deg: Callable[[float], float] = lambda time_s: 12 * time_s,
        sample_rate: int = 240_000,
        frame_len: int = 1 << 14,
        seed: int | None = None,
        drives: bool = False,
    ) -> None:
        self._drives = drives
        self.bearing_deg, self.sample_rate, self.frame_len = bearing_deg, sample_rate, frame_len
        self.frequency_hz, self.gain, self.start_s = 433_920_000, 157, round(time.time(), 3)
        self.commands: list[bytes] = []
        self.can_sync, self.frames_sent, self.has_died = True, 0, False
        self._short_frames: set[int] = set()
        self._rng, self._retuned, self._sent = np.random.default_rng(seed), -len(SETTLING), -1
        self._is_done = threading.Event()
        servers = [socket.create_server(("127.0.0.1", port)) for port in (data_port, control_port)]
        self.data_port, self.control_port = (server.getsockname()[1] for server in servers)
        work = zip(servers, (self._stream, self._obey), strict=True)
        self._threads = [threading.Thread(target=self._serve, args=each, daemon=True) for each in work]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Close the ports."""
        self._is_done.set()
        for thread in self._threads:
            thread.join()

    def lose(self, frames: int) -> None:
        """Leave out the next frames."""
        self._sent += frames

    def frame(self, number: int) -> bytes:
        """The header and the samples of one frame."""
        age = number - self._retuned
        kind, is_in_step, has_noise_source = SETTLING[age] if 0 <= age < len(SETTLING) else (DATA, 1, 0)
        if not self.can_sync:
            kind, is_in_step, has_noise_source = CALIBRATION, 0, 1
        length = {DUMMY: 0, CALIBRATION: int(SHORT_FRAME * self.frame_len), DATA: self.frame_len}[kind]
        time_s = self._time_s(number) + np.arange(length) / self.sample_rate
        noise = self._rng.standard_normal((CHANNELS + 1, 2 * length), np.float32).view(np.complex64)
        if has_noise_source:
            signal: Any = 10 * noise[-1:]
        elif self._drives:
            signal = sum(
                each.amplitude
                * (time_s % each.period_s < each.on_s)
                * self._signal(functools.partial(drive.bearing_deg, each), each.offset_hz, number, time_s)
                for each in drive.STATIONS
            )
        else:
            signal = self._signal(self.bearing_deg, OFFSET_HZ, number, time_s)
        if not is_in_step:
            signal = signal * np.exp(2j * np.pi * self._rng.random((CHANNELS, 1)))
        samples = 10 ** ((self.gain - 600) / 200) * (signal + noise[:CHANNELS] + 0.5)

        header, end_s = bytearray(1024), self.start_s + self._time_s(number + 1)
        struct.pack_into("<II16sII", header, 0, 0x2BF7B95A, kind, b"emulator", 0, CHANNELS)
        struct.pack_into("<QQQI", header, 40, self.frequency_hz, 2_400_000, self.sample_rate, length)
        struct.pack_into("<QIIQIII", header, 72, int(1000 * end_s), number, number, 0, 3, 32, 0)
        struct.pack_into(f"<{CHANNELS}I", header, 108, *[self.gain] * CHANNELS)
        struct.pack_into("<IIII", header, 236, is_in_step, is_in_step, 6 if is_in_step else 1, has_noise_source)
        struct.pack_into("<I", header, 1020, 7)
        return bytes(header) + samples.astype("<c8").tobytes()

    def _signal(self, bearing_deg: Callable[[float], float], offset_hz: float, number: int, time_s: np.ndarray) -> Any:
        """(channels, N) an FM signal during one frame."""
        first_deg, last_deg = (bearing_deg(self._time_s(number + k)) for k in (0, 1))
        bearings_deg = first_deg + np.linspace(0, (last_deg - first_deg + 180) % 360 - 180, len(time_s))
        off_axis = np.radians(bearings_deg - 360 / CHANNELS * np.arange(CHANNELS)[:, None])
        early_s = RADIUS_M * np.cos(off_axis) / 299_792_458
        turns = self.frequency_hz * early_s + offset_hz * time_s + 0.5 * np.sin(2 * np.pi * 700 * time_s)
        return np.exp(2j * np.pi * turns)

    def _time_s(self, number: int) -> float:
        """From the start to that of a frame."""
        short = sum(each < number for each in self._short_frames)
        return (number - (1 - SHORT_FRAME) * short) * self.frame_len / self.sample_rate

    def _serve(self, server: socket.socket, talk: Callable[[socket.socket], None]) -> None:
        with server:
            server.settimeout(0.05)
            while not self._is_done.is_set():
                with contextlib.suppress(OSError), server.accept()[0] as client:
                    talk(client)

    def _request(self, client: socket.socket, size: int) -> bytes:
        client.settimeout(0.05)
        while not self._is_done.is_set():
            with contextlib.suppress(TimeoutError):
                return client.recv(size)
        return b""

    def _stream(self, client: socket.socket) -> None:
        expected, stale = b"streaming", 2
        while self._request(client, 1024) == expected:
            # Two frames are buffered. Those from before this client came stay, however old they are.
            number, stale, expected = self._sent + 1, stale - 1, b"IQDownload"
            while stale < 0 and self.start_s + self._time_s(number + 3) < time.time():
                number += 1
            self._sent = number
            self._is_done.wait(self.start_s + self._time_s(number + 1) - time.time())
            frame = memoryview(self.frame(number))
            try:
                for data in (frame[:1024], frame[1024:]):
                    while data and not self._is_done.is_set():
                        with contextlib.suppress(TimeoutError):
                            data = data[client.send(data) :]
            except ConnectionError:
                self.has_died = True
                self._is_done.set()
            self.frames_sent += 1

    def _obey(self, client: socket.socket) -> None:
        while (message := self._request(client, 128)) and message[:4] != b"EXIT":
            self.commands.append(message[:4])
            if message[:4] == b"FREQ":
                self._retuned, (self.frequency_hz,) = self._sent + 1, struct.unpack_from("<Q", message, 4)
                short = {self._retuned + age for age, (kind, _, _) in enumerate(SETTLING) if kind != DATA}
                self._short_frames = {each for each in self._short_frames if each < self._retuned} | short
            elif message[:4] == b"GAIN" and set(gains := struct.unpack_from(f"<{CHANNELS}I", message, 4)) <= GAINS:
                self.gain = gains[0]
            client.sendall(b"FNSD".ljust(128, b"\0"))
