"""The one block inside ``tracking_beamformer``. With a single schedule, no restart can put its parts out of step."""

import math
import sys
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...bearings.spectrum import spectrum_db
from ...parameters import P
from ...streams.calibrating import Calibrator
from ...streams.load import Load
from ...streams.schedule import Run
from ...streams.selection import FRAMED, WHOLE, Selector, in_turns
from ...streams.setup import load_setup
from ...streams.slot_pipeline import Output, SlotPipeline
from ...streams.stream_pipeline import StreamPipeline
from ...streams.supervisor import Supervisor
from .base import guarded
from .draining import MOST_SAMPLES, Draining
from .messages import FREQ, number_of
from .outlet import Outlet
from .sample_input import Framing, SampleInput
from .slot_tags import SlotClock, tags_of_run
from .tracking_block import TrackingBlock

# A new spectrum over the angle is computed this often.
SPECTRUM_S = 0.04


class BeamformerCore(Draining, TrackingBlock, SampleInput):
    """Takes the keywords of ``tracking_beamformer``. With a ``band``, the slot length only counts the periods."""

    def __init__(
        self,
        name: str,
        num_elements: int,
        framing: Framing,
        band: dict[str, Any] | None,
        max_message_rate_hz: float | None = P.max_message_rate_hz.default,
        **settings: Any,
    ) -> None:
        self.open_log(name)
        self.supervisor = Supervisor(self.warnings, load_setup(num_elements, num_channels=None, **settings))
        self.num_streams = self.supervisor.engine.settings.max_targets or 1
        SampleInput.__init__(self, name, num_elements, framing, [], [*[np.complex64] * self.num_streams, np.float32])
        self.open_ports(max_message_rate_hz)
        self.message_port_register_in(FREQ)
        self.set_msg_handler(FREQ, self._on_freq)
        self._pipeline: SlotPipeline | StreamPipeline
        if band is None:
            self._pipeline = SlotPipeline(self.supervisor, self.schedule, framing.conjugate)
        else:
            self._pipeline = StreamPipeline(
                self.supervisor, Selector(**band, log=self.warnings), self.schedule.period, framing.conjugate
            )
            self.select()
        self.outlets = [Outlet() for _ in range(self.num_streams + 1)]  # the last is the angle's
        self._clock, self._band = SlotClock(), WHOLE
        self._runs: deque[tuple[int, Run]] = deque()  # those whose first angle is still to come, with its number
        self._scheduled = self._published = 0
        self._spectrum: np.ndarray | None = None
        self._spectrum_at = -math.inf
        self._load = Load(self.warnings.warn)

    def select(self, **changes: float | None) -> None:
        """Change ``offset_hz`` or ``bandwidth_hz``."""
        if not isinstance(self._pipeline, StreamPipeline):
            if any(value is not None for value in changes.values()):
                raise ValueError(FRAMED)
            return
        selector, rate = self._pipeline.selector, self.schedule.clock.sample_rate
        offset_hz, bandwidth_hz = (
            {"offset_hz": selector.offset_hz, "bandwidth_hz": selector.bandwidth_hz} | changes
        ).values()
        if rate and offset_hz is not None:
            in_turns(checks.real("offset_hz", offset_hz), None, rate)
        with self.lock:
            self._pipeline.select(offset_hz, bandwidth_hz)

    @guarded(None)
    def _on_freq(self, message: Any) -> None:
        """A Qt sink's click is on its own axis, which counts from 0 or from the carrier."""
        if pmt.is_dict(message) and pmt.is_pair(message) and pmt.is_pair(pmt.car(message)):
            message = pmt.dict_ref(message, FREQ, pmt.PMT_NIL)
        frequency_hz = number_of(pmt.cdr(message) if pmt.is_pair(message) else message)
        carrier_hz = self.schedule.clock.frequency_hz or self.supervisor.frequency_hz or 0.0
        self.select(offset_hz=min(frequency_hz, frequency_hz - carrier_hz, key=abs))

    def _now_s(self) -> float | None:
        return self._pipeline.time.at(self.schedule.position) if isinstance(self._pipeline, StreamPipeline) else None

    def _calibrator(self, angles_deg: tuple[float, float]) -> tuple[Calibrator, int]:
        return self._pipeline.calibrator(angles_deg)

    def restart(self) -> None:
        super().restart()
        with self.lock:
            self._deliver(self._pipeline.flush())
        for outlet in self.outlets:
            outlet.drop()

    def take(self, input_items: list[np.ndarray]) -> None:
        """Track the next samples."""
        self._deliver(self._take(input_items))

    def drain(self) -> None:
        """Track the last ones."""
        self._deliver(self._pipeline.flush())

    def _take(self, input_items: list[np.ndarray]) -> list[Output]:
        streams, shift = self.channels(input_items), self.schedule.position - self.nitems_read(0)
        count = min(MOST_SAMPLES, *map(len, streams))
        if isinstance(self._pipeline, StreamPipeline):
            count = self._pipeline.share_of(count)
        count, events = self.advance(count, sys.maxsize)
        tags = sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        for outlet in self.outlets[:-1]:
            outlet.tags.extend((tag.offset + shift, tag.key, tag.value, tag.srcid) for tag in tags)
        for run in events:
            if isinstance(run, Run):
                self.outlets[-1].tags.extend((self._scheduled, *tag, pmt.PMT_F) for tag in tags_of_run(run))
                self._runs.extend([] if run.time is None else [(self._scheduled, run)])
                self._scheduled += run.slots
        if isinstance(self._pipeline, StreamPipeline):
            self._pipeline.sample_rate = self.schedule.clock.sample_rate
        began_s = time.thread_time()
        outputs = self._pipeline.push([stream[:count] for stream in streams], events)
        if rate := self.schedule.clock.sample_rate:
            self._load.add(time.thread_time() - began_s, count / rate)
        self.consume_each(count)
        return outputs

    def _deliver(self, outputs: list[Output]) -> None:
        chosen, done = self.publisher.choose(sum(len(output.track or ()) for output in outputs), False), 0
        for output in outputs:
            for outlet, samples in zip(self.outlets, output.samples, strict=False):
                outlet.items.extend([samples] if len(samples) else [])
            if not output.track:
                continue
            self.outlets[-1].items.append(output.track.aoa_deg)
            more = self._about(output)
            if output.frames is not None and done + len(output.track) > chosen.start:
                more["spectrum_db"] = self._spectrum_db(output.frames)
            for k in range(max(chosen.start - done, 0), len(output.track)):
                self.publisher.send(
                    output.track[k],
                    output.track.targets and output.track.targets[k],
                    time_s=self._time_s(self._published + done + k),
                    **more,
                )
            done += len(output.track)
        self._published += done
        self._time_s(self._published - 1)

    def _spectrum_db(self, frames: np.ndarray) -> np.ndarray | None:
        """For a direction finder's view, and no more often than that is drawn."""
        is_wanted = self.engine.array.view.fov_deg == (0, 360) or len(self.supervisor.platform)
        if not is_wanted or time.monotonic() < self._spectrum_at + SPECTRUM_S:
            return self._spectrum
        self._spectrum_at = time.monotonic()
        self._spectrum = spectrum_db(self.engine.array, frames, self.engine.latest.elevation_deg)
        return self._spectrum

    def _time_s(self, number: int) -> float | None:
        while self._runs and self._runs[0][0] <= number:
            first, run = self._runs.popleft()
            self._clock.update(first, {"rx_time": sum(run.time or ()), "slot_period_s": run.period_s})
        return self._clock.time_s(number)

    def _about(self, output: Output) -> dict[str, Any]:
        """The findings and the band, which is logged when it moves."""
        band, rate = output.band or WHOLE, self.schedule.clock.sample_rate
        if band.power and (self._band is WHOLE or not band.overlaps(self._band)):
            self.log.info(f"listening to {band.describe(rate)}")
        self._band = band if band.power else self._band
        scale, carrier_hz = rate or 1.0, self.supervisor.frequency_hz
        return {
            "warning": self.supervisor.health.summary,
            "offset_hz": float(band.centre * scale),
            "bandwidth_hz": float(band.width * scale),
            "frequency_hz": float(carrier_hz + band.centre * rate) if carrier_hz and rate else None,
        }
