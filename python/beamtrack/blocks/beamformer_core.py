"""The one block inside ``tracking_beamformer``. With a single schedule, no restart can put its parts out of step."""

import sys
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..parameters import P
from ..streams.calibrating import Calibrator
from ..streams.follower import Follower
from ..streams.load import Load
from ..streams.paths import Output, SlotPath
from ..streams.schedule import Run
from ..streams.selection import FRAMED, WHOLE, Selector, in_turns
from ..streams.stream_path import StreamPath
from .base import WORK_DONE, guarded
from .messages import FREQ, number_of
from .sample_input import Framing, SampleInput
from .slot_tags import SlotClock, tags_of_run
from .tracking_block import TrackingBlock

WORK_CALLED_PRODUCE = -2
# Samples per channel in one call, so that what waits for the outputs stays small.
MOST_SAMPLES = 1 << 17


class _Outlet:
    """The items and tags that wait for room on one output."""

    def __init__(self) -> None:
        self.items: deque[np.ndarray] = deque()
        self.tags: deque[tuple[int, Any, Any, Any]] = deque()  # by the item's number, counted through restarts
        self.sent = 0

    def send(self, block: Any, port: int, room: np.ndarray) -> None:
        count = 0
        while self.items and count < len(room):
            part, rest = (items := self.items.popleft())[: len(room) - count], items[len(room) - count :]
            room[count : count + len(part)], count = part, count + len(part)
            self.items.extendleft([rest] if len(rest) else [])
        while self.tags and self.tags[0][0] < self.sent + count:
            number, *fields = self.tags.popleft()
            block.add_item_tag(port, block.nitems_written(port) + number - self.sent, *fields)
        self.sent += count
        block.produce(port, count)

    def drop(self) -> None:
        self.sent += sum(map(len, self.items))
        self.items.clear()
        self.tags.clear()


class BeamformerCore(TrackingBlock, SampleInput):
    """Takes the keywords of ``tracking_beamformer``. With a ``band``, the slot length only counts the periods.

    Attributes:
        feeders: The blocks before the inputs. Python cannot see that a buffer has ended, but it can see that they have.
    """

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
        self.follower = Follower(self.warnings, num_elements, num_channels=None, **settings)
        self.num_streams = self.follower.engine.settings.max_targets or 1
        SampleInput.__init__(self, name, num_elements, framing, [], [*[np.complex64] * self.num_streams, np.float32])
        self.open_ports(max_message_rate_hz)
        self.message_port_register_in(FREQ)
        self.set_msg_handler(FREQ, self._on_freq)
        self._path: SlotPath | StreamPath
        if band is None:
            self._path = SlotPath(self.follower, self.schedule, framing.conjugate)
        else:
            self._path = StreamPath(
                self.follower, Selector(**band, log=self.warnings), self.schedule.period, framing.conjugate
            )
            self.select()
        self.feeders: list[Any] = []
        self._outlets = [_Outlet() for _ in range(self.num_streams + 1)]  # the last is the angle's
        self._clock, self._band = SlotClock(), WHOLE
        self._runs: deque[tuple[int, Run]] = deque()  # those whose first angle is still to come, with its number
        self._scheduled = self._published = 0
        self._has_ended: list[bool] = []
        self._details: list[Any] = []  # the feeders', while they run; looking one up takes long
        self._is_flushed, self._load = False, Load(self.warnings.warn)

    def select(self, **changes: float | None) -> None:
        """Change ``offset_hz`` or ``bandwidth_hz``."""
        if not isinstance(self._path, StreamPath):
            if any(value is not None for value in changes.values()):
                raise ValueError(FRAMED)
            return
        selector, rate = self._path.selector, self.schedule.clock.sample_rate
        offset_hz, bandwidth_hz = (
            {"offset_hz": selector.offset_hz, "bandwidth_hz": selector.bandwidth_hz} | changes
        ).values()
        if rate and offset_hz is not None:
            in_turns(checks.real("offset_hz", offset_hz), None, rate)
        with self.lock:
            self._path.select(offset_hz, bandwidth_hz)

    @guarded(None)
    def _on_freq(self, message: Any) -> None:
        """A Qt sink's click is on its own axis, which counts from 0 or from the carrier."""
        if pmt.is_dict(message) and pmt.is_pair(message) and pmt.is_pair(pmt.car(message)):
            message = pmt.dict_ref(message, FREQ, pmt.PMT_NIL)
        frequency_hz = number_of(pmt.cdr(message) if pmt.is_pair(message) else message)
        carrier_hz = self.schedule.clock.frequency_hz or self.follower.frequency_hz or 0.0
        self.select(offset_hz=min(frequency_hz, frequency_hz - carrier_hz, key=abs))

    def _calibrator(self, angles_deg: tuple[float, float]) -> tuple[Calibrator, int]:
        return self._path.calibrator(angles_deg)

    @guarded(True)
    def start(self) -> bool:
        self._has_ended, self._is_flushed = [False] * self.num_ports, False
        self._details = [feeder.detail() for feeder in self.feeders]
        return bool(super().start())

    def stop(self) -> bool:
        self._details = []
        return bool(super().stop())

    def restart(self) -> None:
        super().restart()
        with self.lock:
            self._deliver(self._path.flush())
        for outlet in self._outlets:
            outlet.drop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        is_due = any(outlet.items for outlet in self._outlets)
        return [0 if is_due or (not self._is_flushed and any(self._ended())) else 1] * ninputs

    def _ended(self) -> list[bool]:
        return [detail.done() for detail in self._details]

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not any(outlet.items for outlet in self._outlets):
            # An input is surely drained only if its feeder had ended before the scheduler counted its items.
            is_drained = any(
                ended and not len(items) for ended, items in zip(self._has_ended, input_items, strict=True)
            )
            with self.lock:
                self._deliver(self._path.flush() if is_drained else self._take(input_items))
            self._has_ended, self._is_flushed = self._ended(), is_drained
        for port, (outlet, room) in enumerate(zip(self._outlets, output_items, strict=True)):
            outlet.send(self, port, room)
        return WORK_CALLED_PRODUCE

    def _take(self, input_items: list[np.ndarray]) -> list[Output]:
        streams, shift = self.channels(input_items), self.schedule.position - self.nitems_read(0)
        count, events = self.advance(min(MOST_SAMPLES, *map(len, streams)), sys.maxsize)
        tags = sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        for outlet in self._outlets[:-1]:
            outlet.tags.extend((tag.offset + shift, tag.key, tag.value, tag.srcid) for tag in tags)
        for run in events:
            if isinstance(run, Run):
                self._outlets[-1].tags.extend((self._scheduled, *tag, pmt.PMT_F) for tag in tags_of_run(run))
                self._runs.extend([] if run.time is None else [(self._scheduled, run)])
                self._scheduled += run.slots
        if isinstance(self._path, StreamPath):
            self._path.sample_rate = self.schedule.clock.sample_rate
        began_s = time.thread_time()
        outputs = self._path.push([stream[:count] for stream in streams], events)
        if rate := self.schedule.clock.sample_rate:
            self._load.add(time.thread_time() - began_s, count / rate)
        self.consume_each(count)
        return outputs

    def _deliver(self, outputs: list[Output]) -> None:
        chosen, done = self.publisher.choose(sum(len(output.track or ()) for output in outputs), False), 0
        for output in outputs:
            for outlet, samples in zip(self._outlets, output.samples, strict=False):
                outlet.items.extend([samples] if len(samples) else [])
            if not output.track:
                continue
            self._outlets[-1].items.append(output.track.aoa_deg)
            more = self._about(output)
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

    def _time_s(self, number: int) -> float | None:
        while self._runs and self._runs[0][0] <= number:
            first, run = self._runs.popleft()
            self._clock.update(first, {"rx_time": sum(run.time or ()), "slot_period_s": run.period_s})
        return self._clock.time_s(number)

    def _about(self, output: Output) -> dict[str, float | str | None]:
        """The findings and the band, which is logged when it moves."""
        band, rate = output.band, self.schedule.clock.sample_rate
        if band is None:
            return {"warning": self.follower.health.summary}
        if band.power and (self._band is WHOLE or not band.overlaps(self._band)):
            self.log.info(f"listening to {band.describe(rate)}")
        self._band = band if band.power else self._band
        scale = rate or 1.0
        return {
            "warning": self.follower.health.summary,
            "offset_hz": float(band.centre * scale),
            "bandwidth_hz": float(band.width * scale),
        }
