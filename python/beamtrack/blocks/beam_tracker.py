"""The tracker as a sync block, on slots of samples or on readings of power."""

import math
from collections import deque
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
from .support.messages import BEAM_ID, TRANSMIT_ACK, TRANSMIT_BEAM_ID, beam_id_of
from .support.slot_tags import PASSED_ON, SlotClock, read_slot_tags
from .support.tracking_block import TrackingBlock, tracker_outputs

# GNU Radio sizes a buffer by its reader's relative rate. Its usual 64 KiB hold so few slots that calling into Python
# would take as long as tracking them, so the block asks for room for this many.
BATCH_SLOTS, BATCH_SAMPLES = 256, 1 << 18
# The far end's newest so many acknowledgements are kept.
KEPT_ACKS = 256

# After so many slots that evidently had an older beam than the tracker assumes, it says so once.
LATE_SLOTS = 8
LATE_WARNING = (
    "slots arrive before their beam is chosen, and carry no beam_id, so the angle will be wrong; "
    "tag the sample at which each beam takes effect with its beam_id, or use beam_scheduler"
)


class _SlotTracker(TrackingBlock, gr.sync_block):
    """One item in, one beam out. The tags say which beam each item had, and when it was."""

    _batch = 1

    def _open(self, name: str, item: Any, max_message_rate_hz: float | None, transmit_acks: bool) -> None:
        gr.sync_block.__init__(self, name, [item], tracker_outputs(self.supervisor.engine.array, 0))
        self.set_tag_propagation_policy(gr.TPP_DONT)  # the scheduler would move them by the relative rate
        self.open_ports(max_message_rate_hz)
        self._history, self._clock = BeamHistory(self.engine.latest.beam, self.supervisor.report), SlotClock()
        self._is_steered = self.engine.settings.is_steered
        self._acks: deque[int] | None = deque(maxlen=KEPT_ACKS) if P.transmit_acks.check(transmit_acks) else None
        self.message_port_register_in(TRANSMIT_ACK)
        self.set_msg_handler(TRANSMIT_ACK, self._on_ack)
        self._position = 0  # counts on through a restart
        self._queued: float = 0  # slots that were received before their beam was chosen; -inf once any has a beam_id

    def _follow(self, items: np.ndarray, elapsed: float, beam: Beam | None, is_lost: bool) -> Track:
        raise NotImplementedError

    @guarded(None)
    def _on_ack(self, message: Any) -> None:
        if self._acks is not None:
            self._acks.append(
                beam_id_of(pmt.dict_ref(message, pmt.intern("id"), message) if pmt.is_dict(message) else message)
            )

    @guarded(True)
    def start(self) -> bool:
        """A steered front end needs a beam before it can deliver the first slot."""
        self.set_relative_rate(1, 1)  # the buffers are made; without stream outputs it would wait for a whole batch
        if self._is_steered and self.publisher.choose(1, True):
            self.publisher.send(self.engine.latest)
        return True

    def stop(self) -> bool:
        self.set_relative_rate(1, self._batch)
        return super().stop()

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        first, count = self._position, len(input_items[0])
        stream_tags = self.get_tags_in_window(0, 0, count)
        self._pass_on(stream_tags, len(output_items))
        tags = read_slot_tags(stream_tags, self.warnings, first - self.nitems_read(0))
        for values in tags.values():
            if "transmit_beam_id" in values:  # a single antenna's only beam is the far end's
                values.setdefault("beam_id", values["transmit_beam_id"])
        has_beam_id = any("beam_id" in values for values in tags.values())
        if self._is_steered:
            self._check_lateness(count, has_beam_id)
        published = self.publisher.choose(count, self._is_steered or has_beam_id)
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
                        **{name: own_tags[name] for name in PASSED_ON if name in own_tags},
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
            # These name the beam behind the input, which is not the one on the output.
            if not (pmt.eq(tag.key, BEAM_ID) or pmt.eq(tag.key, TRANSMIT_BEAM_ID)):
                for port in range(num_outputs):
                    self.add_item_tag(port, tag)

    def _track(self, items: np.ndarray, tags: dict[str, Any]) -> Track:
        """Track through items of which only the first has ``tags``."""
        if "rx_freq" in tags:
            self.supervisor.retune(tags["rx_freq"])
        if "pilot" in tags and self.engine.settings.pilot is None and tags["pilot"].size == self.slot_len:
            self.engine.reconfigure(pilot=tags["pilot"])
            self.supervisor.health.is_selective = True
        beam_id, far_id = tags.get("beam_id"), tags.get("transmit_beam_id")
        if self._acks is not None:
            beam_id = self.engine.latest.beam.id if beam_id is None else beam_id
            sent = beam_id if far_id is None else far_id
            far_id = max((each for each in self._acks if each <= sent), default=-1)
        beam = None if beam_id is None else self._history.find(beam_id, far_id)
        is_lost = beam is None and beam_id is not None and self._is_steered
        if is_lost and self._history.find(beam_id or 0) is None:
            self.warnings.warn("beam_id", f"a slot's beam_id={beam_id} is no recent beam; it counts as missed")
        track = self._follow(items, tags.get("elapsed", 1.0), beam, is_lost)
        for k in range(len(track)) if beam_id is not None or self._is_steered else ():
            self._history.add(track[k].beam)
        return track


class beam_tracker(_SlotTracker):
    """Turns slots of array samples into phase-shifter weights and an element mask.

    Input:
        One slot per item: ``slot_len`` snapshots, with the channel running fastest.
        Tags: ``beam_id``, ``transmit_beam_id``, ``elapsed``, ``rx_time``, ``slot_period_s``, ``rx_freq``; a ``pilot``,
        if it has none; and ``cell_id``, ``ssb_index`` and ``burst_end``, which it passes on in the ``beam`` message.
        Messages ``calibrate``, ``pose`` and ``transmit_ack``.

    Output:
        0 weights, 1 mask, 2 ``aoa_deg``, 3 ``aoa_std_deg``.
        Messages ``beam``, ``index``, ``calibration`` and ``transmit_beam``.

    Parameters:
        num_elements, spacing, num_channels, calibration, phase_step_deg: As for `Array`.
        slot_len: Snapshots per slot.
        pitch_m, frequency_hz: The spacing in metres instead; it then follows ``rx_freq`` tags.
        shape: An `Array`, "grid:8x4", "circle:0.35", "circle:0.17m", "kraken:0.17m", or a table of positions.
        calibration_output: Where `calibrate` saves its result.
        max_message_rate_hz: Budget of messages per second. None: one for every slot.
        settings: The keywords of `Tracker`, and ``record``. ``calibration``, ``pilot`` and ``codebook`` may name files.
            For its ``transmit_array`` one can give ``transmit_elements`` with ``transmit_spacing``,
            ``transmit_phase_step_deg`` and ``transmit_calibration``, or ``transmit_patterns``.
        transmit_acks: Whether the far end returns each transmit beam that it got, or its id, to ``transmit_ack``.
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
        transmit_acks: bool = False,
        **settings: Any,
    ) -> None:
        settings |= checks.given(locals(), "slot_len", "max_message_rate_hz", "transmit_acks", "settings")
        self.open_log("beam_tracker")
        self.supervisor = Supervisor(self.warnings, load_setup(**settings))
        channels = self.supervisor.engine.array.num_channels
        self.slot_len = checks.slot_length(slot_len, channels)
        self.supervisor.engine.prepare(self.slot_len)
        self._open("beam_tracker", (np.complex64, (self.slot_len * channels,)), max_message_rate_hz, transmit_acks)
        if not self._is_steered:  # in a steered loop, a longer queue would be a longer delay
            self._batch = max(1, min(BATCH_SLOTS, BATCH_SAMPLES // (self.slot_len * channels)))
            self.set_relative_rate(1, self._batch)
            self.make_room(2 * self._batch)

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
        max_message_rate_hz, transmit_acks, settings: The keywords of `beam_tracker`, but for ``num_channels``.
    """

    def __init__(
        self,
        num_elements: int,
        *,
        in_db: bool = False,
        max_message_rate_hz: float | None = P.max_message_rate_hz.default,
        transmit_acks: bool = False,
        **settings: Any,
    ) -> None:
        self.open_log("power_tracker")
        self._in_db, self.slot_len = checks.flag("in_db", in_db), 1
        self.supervisor = Supervisor(self.warnings, load_setup(num_elements, num_channels=1, **settings))
        self.supervisor.engine.prepare(1, is_power=True)
        self._open("power_tracker", np.float32, max_message_rate_hz, transmit_acks)

    def _follow(self, items: np.ndarray, elapsed: float, beam: Beam | None, is_lost: bool) -> Track:
        with np.errstate(over="ignore"):
            powers = 10 ** (items.astype(float) / 10) if self._in_db else items
        slots = as_slots(np.where(np.isfinite(items) & (not is_lost), powers, np.nan))
        return self.supervisor.track(slots, elapsed, beam, is_power=True)
