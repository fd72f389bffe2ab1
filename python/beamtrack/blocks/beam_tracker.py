"""The tracker as a sync block, on slots of samples or on readings of power."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..arrays.beam import Beam
from ..formats.geometry import Shape
from ..loop.closed_loop import BeamHistory
from ..parameters import P
from ..streams.setup import load_setup
from ..streams.supervisor import Supervisor
from ..tracking.inputs import as_slots
from ..tracking.results import Track
from .support.base import WORK_DONE, guarded
from .support.messages import BEAM_ID
from .support.slot_tags import SlotClock, read_slot_tags
from .support.tracking_block import TrackingBlock, tracker_outputs

# GNU Radio sizes a buffer by its reader's relative rate. Its usual 64 KiB hold so few slots that calling into Python
# would take as long as tracking them, so the block asks for room for this many.
BATCH_SLOTS, BATCH_SAMPLES = 256, 1 << 18
# After so many slots that evidently had an older beam than the tracker assumes, it says so once.
LATE_SLOTS = 8
LATE_WARNING = (
    "slots arrive before their beam is chosen, and carry no beam_id, so the angle will be wrong; "
    "tag the sample at which each beam takes effect with its beam_id, or use beam_scheduler"
)


class _SlotTracker(TrackingBlock, gr.sync_block):
    """One item in, one beam out. The tags say which beam each item had, and when it was."""

    def _open(self, name: str, item: Any, max_message_rate_hz: float | None) -> None:
        gr.sync_block.__init__(self, name, [item], tracker_outputs(self.supervisor.engine.array))
        self.set_tag_propagation_policy(gr.TPP_DONT)  # the scheduler would move them by the relative rate
        self.open_ports(max_message_rate_hz)
        self._history, self._clock = BeamHistory(self.engine.latest.beam), SlotClock()
        self._position = 0  # counts on through a restart
        self._queued: float = 0  # slots that were received before their beam was chosen; -inf once any has a beam_id

    def _follow(self, items: np.ndarray, elapsed: float, beam: Beam | None, is_lost: bool) -> Track:
        raise NotImplementedError

    @guarded(True)
    def start(self) -> bool:
        """A steered front end needs a beam before it can deliver the first slot."""
        if not self.engine.array.is_digital and self.publisher.choose(1, True):
            self.publisher.send(self.engine.latest)
        return True

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        first, count = self._position, len(input_items[0])
        stream_tags = self.get_tags_in_window(0, 0, count)
        self._pass_on(stream_tags, len(output_items))
        tags = read_slot_tags(stream_tags, self.warnings, first - self.nitems_read(0))
        is_steering = not self.engine.array.is_digital or any("beam_id" in values for values in tags.values())
        if not self.engine.array.is_digital:
            self._check_lateness(count, any("beam_id" in values for values in tags.values()))
        published = self.publisher.choose(count, is_steering)
        edges = sorted({0, count} | {offset - first for offset in tags})
        with self.lock:
            start = 0
            while start < count:
                own_tags = tags.get(first + start, {})
                # A beam_id holds for its own slot alone.
                end = start + 1 if "beam_id" in own_tags else next(edge for edge in edges if edge > start)
                self._clock.update(first + start, own_tags)
                track = self._track(input_items[0][start:end], own_tags)
                columns = (track.weights, track.mask, track.aoa_deg, track.aoa_std_deg)
                for output, column in zip(output_items, columns, strict=False):
                    output[start:end] = column
                for k in range(max(published.start, start), min(published.stop, end)):
                    time_s = self._clock.time_s(first + k)
                    self.publisher.send(
                        track[k - start],
                        track.targets and track.targets[k - start],
                        time_s=time_s,
                        warning=self.supervisor.health.summary,
                    )
                start = end
        self._position += count
        return count

    def _check_lateness(self, count: int, has_beam_id: bool) -> None:
        """Of several slots that wait at once, only the first can have had the newest beam."""
        was_warned = self._queued > LATE_SLOTS
        self._queued = -math.inf if has_beam_id else self._queued + count - 1
        if self._queued > LATE_SLOTS and not was_warned:
            self.warnings.warn("late", LATE_WARNING)

    def _pass_on(self, tags: list[Any], num_outputs: int) -> None:
        for tag in tags:
            if not pmt.eq(tag.key, BEAM_ID):  # it names the beam behind the input, which is not the one on the output
                for port in range(num_outputs):
                    self.add_item_tag(port, tag)

    def _track(self, items: np.ndarray, tags: dict[str, Any]) -> Track:
        """Track through items of which only the first has ``tags``."""
        if "rx_freq" in tags:
            self.supervisor.retune(tags["rx_freq"])
        beam = self._history.find(tags["beam_id"]) if "beam_id" in tags else None
        is_lost = beam is None and "beam_id" in tags and not self.engine.array.is_digital
        if is_lost:
            self.warnings.warn("beam_id", f"a slot's beam_id={tags['beam_id']} is no recent beam; it counts as missed")
        track = self._follow(items, tags.get("elapsed", 1.0), beam, is_lost)
        for k in range(len(track)) if "beam_id" in tags or not self.engine.array.is_digital else ():
            self._history.add(track[k].beam)
        return track


class beam_tracker(_SlotTracker):
    """Turns slots of array samples into phase-shifter weights and an element mask.

    Input:
        One slot per item: ``slot_len`` snapshots, with the channel running fastest.
        Tags: ``beam_id``, ``elapsed``, ``rx_time``, ``slot_period_s``, ``rx_freq``. Message ``calibrate``.

    Output:
        0 weights, 1 mask, 2 ``aoa_deg``, 3 ``aoa_std_deg``. Messages ``beam``, ``index`` and ``calibration``.

    Parameters:
        num_elements, spacing, num_channels, calibration, phase_step_deg: As for `Array`.
        slot_len: Snapshots per slot.
        pitch_m, frequency_hz: The spacing in metres instead; it then follows ``rx_freq`` tags.
        shape: An `Array`, "grid:8x4", "circle:0.35", "circle:0.17m", "kraken:0.17m", or a table of positions.
        calibration_output: Where `calibrate` saves its result.
        max_message_rate_hz: Budget of messages per second. None: one for every slot.
        settings: The keywords of `Tracker`. ``calibration``, ``pilot`` and ``codebook`` may name files.
    """

    def __init__(
        self,
        num_elements: int,
        slot_len: int,
        *,
        spacing: float = P.spacing.default,
        num_channels: int | None = None,
        calibration: Any = None,
        phase_step_deg: float | None = None,
        pitch_m: float | None = None,
        frequency_hz: float | None = None,
        shape: Shape = None,
        calibration_output: str | Path | None = None,
        max_message_rate_hz: float | None = P.max_message_rate_hz.default,
        **settings: Any,
    ) -> None:
        settings |= checks.given(locals(), "slot_len", "max_message_rate_hz", "settings")
        self.open_log("beam_tracker")
        self.supervisor = Supervisor(self.warnings, load_setup(**settings))
        channels = self.supervisor.engine.array.num_channels
        self.slot_len = checks.slot_length(slot_len, channels)
        self.supervisor.engine.prepare(self.slot_len)
        self._open("beam_tracker", (np.complex64, (self.slot_len * channels,)), max_message_rate_hz)
        if self.engine.array.is_digital:  # in a steered loop, a longer queue would be a longer delay
            batch = max(1, min(BATCH_SLOTS, BATCH_SAMPLES // (self.slot_len * channels)))
            self.set_relative_rate(1, batch)
            self.make_room(2 * batch)

    def _follow(self, items: np.ndarray, elapsed: float, beam: Beam | None, is_lost: bool) -> Track:
        slots = items.reshape(len(items), self.slot_len, -1)
        return self.supervisor.track(np.zeros_like(slots) if is_lost else slots, elapsed, beam)


class power_tracker(_SlotTracker):
    """`beam_tracker` for an analog array that gives only a signal strength for the beam in force.

    Input:
        One float per slot. A NaN, an infinity or a negative power counts as missed. Tags as for `beam_tracker`.

    Parameters:
        num_elements: M.
        in_db: Whether the readings are in dB, from any reference. ``noise_power`` stays linear, and per element.
        max_message_rate_hz, settings: The keywords of `beam_tracker`, but for ``num_channels``.
    """

    def __init__(
        self,
        num_elements: int,
        *,
        in_db: bool = False,
        max_message_rate_hz: float | None = P.max_message_rate_hz.default,
        **settings: Any,
    ) -> None:
        self.open_log("power_tracker")
        self._in_db, self.slot_len = checks.flag("in_db", in_db), 1
        self.supervisor = Supervisor(self.warnings, load_setup(num_elements, num_channels=1, **settings))
        self.supervisor.engine.prepare(1, is_power=True)
        self._open("power_tracker", np.float32, max_message_rate_hz)

    def _follow(self, items: np.ndarray, elapsed: float, beam: Beam | None, is_lost: bool) -> Track:
        with np.errstate(over="ignore"):
            powers = 10 ** (items.astype(float) / 10) if self._in_db else items
        slots = as_slots(np.where(np.isfinite(items) & (not is_lost), powers, np.nan))
        return self.supervisor.track(slots, elapsed, beam, is_power=True)
