"""The KrakenSDR as a source."""

import math
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ..formats.recordings.iqf import Header, lost_between
from ..hardware.kraken import Kraken
from ..parameters import P
from .support.base import WORK_DONE, Block, guarded
from .support.messages import GAP_S, RX_FREQ, RX_RATE, RX_TIME, time_tag

BUFFER_SAMPLES = 1 << 18
# After a return of 0 the scheduler sleeps for a quarter of a second, so a usual frame is waited for instead.
FRAME_WAIT_S = 0.6


class kraken_source(Block, gr.sync_block):
    """The calibrated samples of a KrakenSDR, from its firmware's ports. It has run against an emulator only.

    Output:
        One port per channel. Tags at the start and after each gap or retune: ``rx_time``, ``rx_rate``, ``rx_freq``, and
        ``gap_s`` with the time that was left out.

    Parameters:
        address: The host that runs the firmware.
        num_channels: As in the firmware's configuration.
        frequency_hz, gain_db: None leaves the firmware's. The gain goes to the tuner's nearest step.
        data_port, control_port: The firmware's.
    """

    def __init__(
        self,
        address: str,
        num_channels: int = P.kraken_channels.default,
        *,
        frequency_hz: float | None = None,
        gain_db: float | None = None,
        data_port: int = P.data_port.default,
        control_port: int = P.control_port.default,
    ) -> None:
        self.open_log("kraken_source")
        channels = P.kraken_channels.check(num_channels)
        self._kraken = Kraken(address, channels, self.log.warn, data_port, control_port)
        self.set_frequency_hz(frequency_hz)
        self.set_gain_db(gain_db)
        gr.sync_block.__init__(self, "kraken_source", None, [np.complex64] * channels)
        for port in range(channels):
            self.make_room(BUFFER_SAMPLES, port=port)
        self._samples = np.zeros((channels, 0), np.complex64)
        self._last: Header | None = None
        self._end_s = Fraction(0)  # of that frame, by the count of samples

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        """Retune. No samples come until the firmware has calibrated again."""
        if frequency_hz is not None:
            self._kraken.tune(frequency_hz)

    def set_gain_db(self, gain_db: float | None) -> None:
        """Change the gain of every channel."""
        if gain_db is not None:
            self._kraken.set_gain(gain_db)

    @guarded(True)
    def stop(self) -> bool:
        self._kraken.close()
        self._samples, self._last = self._samples[:, :0], None
        return super().stop()

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._samples.size and (frame := self._kraken.read(FRAME_WAIT_S)):
            self._begin(*frame)
        count = min(self._samples.shape[1], len(output_items[0]))
        for output, samples in zip(output_items, self._samples, strict=True):
            output[:count] = samples[:count]
        self._samples = self._samples[:, count:]
        return count

    def _begin(self, header: Header, samples: np.ndarray) -> None:
        last, self._last, self._samples, rate = self._last, header, samples, int(header.sample_rate)
        lost = lost_between(last, header) if last and last.sample_rate == rate else None
        start_s = header.end_s - Fraction(header.length, rate) if lost is None else self._end_s + Fraction(lost, rate)
        self._end_s = start_s + Fraction(header.length, rate)
        if lost == 0 and last and last.frequency_hz == header.frequency_hz:
            return
        numbers = rate, header.frequency_hz, (lost or 0) / rate
        values = time_tag(math.floor(start_s), float(start_s % 1)), *map(pmt.from_double, numbers)
        for port in range(header.channels):
            for key, value in zip((RX_TIME, RX_RATE, RX_FREQ, GAP_S), values, strict=True):
                self.add_item_tag(port, self.nitems_written(port), key, value)
