"""The one block inside ``band_monitor``."""

import functools
import itertools
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...bearings.log import COLUMNS, TransmissionLog
from ...bearings.spectrum import spectrum_db
from ...formats.times import utc_text
from ...parameters import P
from ...streams.calibrating import StreamCalibrator
from ...streams.clock import Clock
from ...streams.monitor.channels import BandMonitor, Heard, checked_channels
from ...streams.monitor.transmissions import Transmission
from ...streams.selection import SPECTRUM_SIZE, Selector
from ...streams.setup import load_setup
from ...streams.supervisor import NUM_SLOTS, Supervisor
from .base import guarded
from .draining import MOST_SAMPLES, Draining
from .messages import BEAM, CALIBRATE, CALIBRATION, POSE, Geometry, add_pose, beam_message, known, request_of, to_dict
from .outlet import Outlet
from .sample_input import CLOCK_READERS
from .slot_tags import read_tags
from .tracking_block import announce_calibration

TRANSMISSION = pmt.intern("transmission")


class MonitorCore(Draining, gr.basic_block):
    """Takes the keywords of ``band_monitor``, with those of a `BandMonitor` as ``options``.

    Without listed channels it has one output that stays empty, since the scheduler would never let a sink drain.
    """

    def __init__(
        self,
        num_elements: int,
        sample_rate: float | None,
        options: dict[str, Any],
        log_file: str | Path | None,
        station: str | None,
        vector_input: bool,
        **settings: Any,
    ) -> None:
        self.open_log("band_monitor")
        self._supervisor, self._options = Supervisor(self.warnings, load_setup(num_elements, **settings)), options
        self._num_outputs = len(options["channels_hz"])
        self._is_vector, self._is_reversed = vector_input, settings["wiring"]["reverse_elements"]
        self._clock, self.lock, self._geometry = Clock(sample_rate, self.warnings.warn), threading.Lock(), Geometry()
        self._monitor = self._new_monitor(sample_rate) if sample_rate else None
        self._file = TransmissionLog(log_file, COLUMNS, station, self.warnings.warn) if log_file else None
        self._station, self.outlets = station, [Outlet() for _ in options["channels_hz"] or [None]]
        inputs: list[Any] = [(np.complex64, (num_elements,))] if vector_input else [np.complex64] * num_elements
        gr.basic_block.__init__(self, "band_monitor", inputs, [np.complex64] * len(self.outlets))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in (BEAM, TRANSMISSION, CALIBRATION):
            self.message_port_register_out(port)
        self.message_port_register_in(POSE)
        self.set_msg_handler(POSE, self._on_pose)
        self.message_port_register_in(CALIBRATE)
        self.set_msg_handler(CALIBRATE, self._on_calibrate)
        self._supervisor.on_calibration = functools.partial(announce_calibration, self)

    def _new_monitor(self, sample_rate: float) -> BandMonitor:
        is_running = "_monitor" in vars(self)  # a channel outside the band is then no error
        options: dict[str, Any] = self._options | ({"channels_hz": None} if is_running else {})
        monitor = BandMonitor(self._supervisor, sample_rate, **options, num_outputs=self._num_outputs)
        monitor.set_channels_hz(self._options["channels_hz"])
        monitor.on_transmission, monitor.on_signal = self._on_transmission, self._on_signal
        if self._options["channels_hz"]:
            self.log.info(f"each channel's stream has {sample_rate / monitor.decimation:g} samples a second")
        return monitor

    def set_squelch_db(self, squelch_db: float | None) -> None:
        """Change the least SNR in a channel. This is safe from any thread."""
        with self.lock:
            self._options["squelch_db"] = P.squelch_db.check(squelch_db)
            if self._monitor:
                self._monitor.set_squelch_db(squelch_db)

    def set_channels_hz(self, channels_hz: Sequence[float] | None) -> None:
        """Watch other frequencies. This is safe from any thread."""
        with self.lock:
            self._options["channels_hz"] = checked_channels(channels_hz)
            if self._monitor:
                self._monitor.set_channels_hz(channels_hz)

    @guarded(None)
    def _on_pose(self, message: Any) -> None:
        with self.lock:
            now_s = self._monitor.time.at(self._monitor.position) if self._monitor else None
            add_pose(self._supervisor.platform, message, now_s)

    def calibrate(
        self,
        aoa_deg: float = 90.0,
        num_slots: int = NUM_SLOTS,
        output: str | Path | None = None,
        elevation_deg: float = 0.0,
    ) -> None:
        """Calibrate on the strongest signal in the next ``num_slots`` times 1024 samples."""
        with self.lock:
            selector = Selector(None, None, self._options["remove_dc"], self.warnings)
            warn = functools.partial(self.warnings.warn, "carrier")
            calibrator = StreamCalibrator(self._supervisor.engine.array, (aoa_deg, elevation_deg), selector, warn)
            self._supervisor.calibrate(calibrator, num_slots, SPECTRUM_SIZE, output)

    @guarded(None)
    def _on_calibrate(self, message: Any) -> None:
        self.calibrate(**request_of(message))

    @guarded(True)
    def stop(self) -> bool:
        """What is still on air reaches the log."""
        with self.lock:
            self.drain()
            if self._file:
                self._file.write_waiting()
        for outlet in self.outlets:
            outlet.drop()
        return bool(super().stop())

    def take(self, input_items: list[np.ndarray]) -> None:
        """Work on the next samples."""
        streams = list(input_items[0].T) if self._is_vector else input_items
        count = min(MOST_SAMPLES, *map(len, streams))
        self._deliver(self._take(streams[::-1] if self._is_reversed else streams, count))
        self.consume_each(count)

    def drain(self) -> None:
        """End all transmissions."""
        self._deliver(self._monitor.flush() if self._monitor else [])

    def _deliver(self, pieces: list[np.ndarray]) -> None:
        for piece in pieces:
            for outlet, samples in zip(self.outlets, piece, strict=True):
                outlet.items.append(samples)

    def _take(self, streams: list[np.ndarray], count: int) -> list[np.ndarray]:
        """The tags cut the samples into stretches, at each of which the time or the frequency may be new."""
        clock, first = self._clock, self._monitor.position if self._monitor else 0
        tags = read_tags(
            self.get_tags_in_window(0, 0, count), CLOCK_READERS, self.warnings, first - self.nitems_read(0)
        )
        pieces = []
        for start, end in itertools.pairwise(sorted({first, first + count, *tags})):
            lost = clock.read(start, tags.get(start, {}))
            if clock.sample_rate is None:
                raise ValueError("the sample rate is unknown; give sample_rate, or use a source that tags rx_rate")
            self._monitor = monitor = self._monitor or self._new_monitor(clock.sample_rate)
            if clock.sample_rate != monitor.time.sample_rate:
                pieces += monitor.flush()
                self._monitor = self._new_monitor(clock.sample_rate)
                self._monitor.take_over(monitor)
                monitor = self._monitor
            if lost is not None:
                pieces += monitor.flush(lost / clock.sample_rate)
            if start in tags and (time := clock.time(start)):
                monitor.set_time(sum(time))
            if start in tags and clock.frequency_hz:
                monitor.retune(clock.frequency_hz)
            pieces += monitor.push([stream[start - first : end - first] for stream in streams])
        return pieces

    def _spectrum_db(self, heard: Heard) -> np.ndarray:
        return spectrum_db(self._supervisor.engine.array, heard.slots, heard.estimate.elevation_deg)

    def _publish(self, port: Any, message: Any, heard: Heard) -> None:
        self.message_port_pub(
            port, self._geometry.added_to(message, self._supervisor.engine.array, heard.estimate.aoa_deg)
        )

    def _on_signal(self, heard: Heard) -> None:
        if not pmt.is_null(self.message_subscribers(BEAM)):
            _, lat, lon = map(float, self._supervisor.platform.at(heard.time_s))
            more: dict[str, Any] = {"warning": self._supervisor.health.summary}
            more |= {"time_s": heard.time_s, "frequency_hz": heard.frequency_hz, "lat": lat, "lon": lon}
            self._publish(BEAM, beam_message(heard.estimate, None, **more, spectrum_db=self._spectrum_db(heard)), heard)

    def _on_transmission(self, transmission: Transmission, heard: Heard) -> None:
        if self._file:
            self._file.add(transmission)
        fields = transmission._asdict() | {"station": self._station, "spectrum_db": self._spectrum_db(heard)}
        fields["heading_deg"] = (transmission.true_bearing_deg + transmission.aoa_deg) % 360
        if math.isfinite(transmission.start_utc):
            fields |= {"start_utc": utc_text(transmission.start_utc), "time_s": heard.time_s}
        self._publish(TRANSMISSION, to_dict(known(fields)), heard)
