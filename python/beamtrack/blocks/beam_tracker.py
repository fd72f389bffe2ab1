"""The tracker as a sync block."""

import dataclasses
import os
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..arrays.array import Array, spacing_from_pitch
from ..recording.calibration_file import load_calibration
from ..recording.codebook_file import load_codebook
from ..recording.series import load_pilot
from ..tracking.engine import Engine
from ..tracking.results import Track
from ..tracking.settings import Settings
from .base import WORK_DONE, Block, guarded
from .live_calibration import NUM_SLOTS, CalibrationRun, request_of
from .messages import BEAM, BEAM_ID, CALIBRATE, CALIBRATION, INDEX, to_dict
from .publisher import Publisher
from .slot_tags import BeamHistory, SlotClock, read_slot_tags

# GNU Radio sizes a buffer by its reader's relative rate. Its usual 64 KiB hold so few slots that calling into Python
# would take as long as tracking them, so the block asks for room for this many.
BATCH_SLOTS, BATCH_SAMPLES = 256, 1 << 18


def from_file(value: Any, load: Any, **checked: Any) -> Any:
    """Load ``value`` if it is a file's name. GRC gives an empty name for none."""
    if isinstance(value, str | os.PathLike):
        return load(value, **checked) if value else None
    return value


class beam_tracker(Block, gr.sync_block):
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
        calibration_output: Where `calibrate` saves its result.
        max_message_rate_hz: Budget of messages per second. None: one for every slot.
        settings: The keywords of `Tracker`. ``calibration``, ``pilot`` and ``codebook`` may name files.
    """

    def __init__(
        self,
        num_elements: int,
        slot_len: int,
        *,
        spacing: float = 0.5,
        num_channels: int | None = None,
        calibration: Any = None,
        phase_step_deg: float | None = None,
        pitch_m: float | None = None,
        frequency_hz: float | None = None,
        calibration_output: str | Path | None = None,
        max_message_rate_hz: float | None = 50.0,
        **settings: Any,
    ) -> None:
        if pitch_m is not None:
            spacing = spacing_from_pitch(pitch_m, frequency_hz)
        array = Array(num_elements, spacing, num_channels, None, phase_step_deg)
        gains = from_file(
            calibration,
            load_calibration,
            num_elements=array.num_elements,
            spacing=array.spacing,
            frequency_hz=frequency_hz,
        )
        for name, load in (("pilot", load_pilot), ("codebook", load_codebook)):
            settings[name] = from_file(settings.get(name), load)
        if max_message_rate_hz is not None:
            checks.positive("max_message_rate_hz", max_message_rate_hz)
        self.engine = Engine(Settings(dataclasses.replace(array, calibration=gains), **settings))
        self._shape = (checks.slot_length(slot_len, array.num_channels), array.num_channels)
        self.engine.prepare(self._shape[0])

        per_element = [(np.complex64, (array.num_elements,)), (np.uint8, (array.num_elements,))]
        outputs = gr.py_io_signature(1, 4, [*per_element, np.float32, np.float32])
        gr.sync_block.__init__(self, "beam_tracker", [(np.complex64, (self._shape[0] * self._shape[1],))], outputs)
        self.open_log("beam_tracker")
        self.set_tag_propagation_policy(gr.TPP_DONT)  # the scheduler would move them by the relative rate below
        if array.is_digital:  # in a steered loop, a longer queue would be a longer delay
            batch = max(1, min(BATCH_SLOTS, BATCH_SAMPLES // (self._shape[0] * self._shape[1])))
            self.set_relative_rate(1, batch)
            self.set_min_output_buffer(0, 2 * batch)
        for port in (BEAM, INDEX, CALIBRATION):
            self.message_port_register_out(port)
        self.message_port_register_in(CALIBRATE)
        self.set_msg_handler(CALIBRATE, self._on_calibrate)

        self._lock = threading.Lock()
        self._pitch_m, self._frequency_hz, self._is_tuned = pitch_m, frequency_hz, False
        self._calibration_output = calibration_output
        self._calibration: CalibrationRun | None = None
        self._wiring: dict[str, bool] = {}  # recorded in a calibration; tracking_beamformer knows it
        self._publisher = Publisher(self, max_message_rate_hz)
        self._history, self._clock = BeamHistory(self.engine.latest.beam), SlotClock()

    def set_aoa_step_deg(self, aoa_step_deg: float) -> None:
        """Change the expected motion per slot. Like all setters, this is safe from any thread."""
        self.engine.reconfigure(aoa_step_deg=aoa_step_deg)

    def set_adapt_beamwidth(self, adapt_beamwidth: bool) -> None:
        """Switch the beamwidth control on or off."""
        self.engine.reconfigure(adapt_beamwidth=adapt_beamwidth)

    def set_noise_power(self, noise_power: float | None) -> None:
        """Change the noise power. None: estimate it."""
        self.engine.reconfigure(noise_power=noise_power)

    def calibrate(self, aoa_deg: float = 90.0, num_slots: int = NUM_SLOTS, output: str | Path | None = None) -> None:
        """Calibrate on the next ``num_slots`` slots, which must hold one source at ``aoa_deg``."""
        run = CalibrationRun(self.engine.array, aoa_deg, num_slots, output or self._calibration_output)
        with self._lock:
            self._calibration = run

    @guarded(None)
    def _on_calibrate(self, message: Any) -> None:
        self.calibrate(**request_of(message))

    @guarded(True)
    def start(self) -> bool:
        """A steered front end needs a beam before it can deliver the first slot."""
        if not self.engine.array.is_digital and self._publisher.choose(1, True):
            self._publisher.send(self.engine.latest, None)
        return True

    @guarded(WORK_DONE)
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        slots = input_items[0].reshape(-1, *self._shape)
        first, count = self.nitems_read(0), len(slots)
        stream_tags = self.get_tags_in_window(0, 0, count)
        self._pass_on(stream_tags, len(output_items))
        tags = read_slot_tags(stream_tags, self.warnings)
        is_steering = not self.engine.array.is_digital or any("beam_id" in values for values in tags.values())
        published = self._publisher.choose(count, is_steering)
        edges = sorted({0, count} | {offset - first for offset in tags})
        with self._lock:
            start = 0
            while start < count:
                own_tags = tags.get(first + start, {})
                # A beam_id holds for its own slot alone, and a calibration ends on an exact slot.
                end = start + 1 if "beam_id" in own_tags else next(edge for edge in edges if edge > start)
                end = min(end, start + self._calibration.remaining) if self._calibration else end
                self._clock.update(first + start, own_tags)
                track = self._track(slots[start:end], own_tags)
                columns = (track.weights, track.mask, track.aoa_deg, track.aoa_std_deg)
                for output, column in zip(output_items, columns, strict=False):
                    output[start:end] = column
                for k in range(max(published.start, start), min(published.stop, end)):
                    self._publisher.send(track[k - start], self._clock.time_s(first + k))
                start = end
        return count

    def _pass_on(self, tags: list[Any], num_outputs: int) -> None:
        for tag in tags:
            if not pmt.eq(tag.key, BEAM_ID):  # it names the beam behind the input, which is not the one on the output
                for port in range(num_outputs):
                    self.add_item_tag(port, tag)

    def _track(self, slots: np.ndarray, tags: dict[str, Any]) -> Track:
        """Track through slots of which only the first has ``tags``."""
        if "rx_freq" in tags:
            self._retune(tags["rx_freq"])
        elapsed = np.ones(len(slots))
        elapsed[0] = tags.get("elapsed", 1.0)
        beam = self._history.find(tags["beam_id"]) if "beam_id" in tags else None
        if beam is None and "beam_id" in tags and not self.engine.array.is_digital:
            self.warnings.warn("beam_id", f"a slot's beam_id={tags['beam_id']} is no recent beam; it counts as missed")
            slots = np.zeros_like(slots)
        track = self.engine.run(slots, elapsed, beam)
        for k in range(len(track)) if "beam_id" in tags or not self.engine.array.is_digital else ():
            self._history.add(track[k].beam)
        if missed := int(np.count_nonzero(track.missed)):
            self.warnings.warn(
                "missed", "coasting through a slot with NaN, infinity, huge values or only zeros", missed
            )
        if self._calibration:
            self._calibrate_on(self._calibration, slots)
        return track

    def _retune(self, frequency_hz: float) -> None:
        changed = self._frequency_hz is not None and abs(frequency_hz / self._frequency_hz - 1) > 1e-6
        if changed and (self._is_tuned or self.engine.array.calibration is not None):
            self.warnings.warn("retune", f"retuned to {frequency_hz:.9g} Hz: the calibration may be stale")
        self._frequency_hz, self._is_tuned = frequency_hz, True
        try:
            if changed and self._pitch_m is not None:
                self.engine.change_array(spacing=spacing_from_pitch(self._pitch_m, frequency_hz))
        except ValueError as error:
            self.warnings.warn("spacing", f"keeping the spacing: {error}")

    def _calibrate_on(self, run: CalibrationRun, slots: np.ndarray) -> None:
        run.add(slots)
        if run.remaining > 0:
            return
        self._calibration = None
        result, report = run.finish(self._frequency_hz, self._wiring)
        if result is not None:
            self.engine.change_array(calibration=result.gains)
            self.engine.recentre(result.aoa_deg)
            self.log.info(f"calibrated: one wave explains {result.fit:.1%} of the power")
        if "error" in report:
            self.log.warn(f"calibration: {report['error']}")
        self.message_port_pub(CALIBRATION, to_dict(report))
