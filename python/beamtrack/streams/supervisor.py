"""An engine in service: it is retuned, calibrated on request, and watched for faults."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import checks
from ..arrays.array import spacing_from_pitch
from ..arrays.beam import Beam
from ..arrays.calibration import Calibration
from ..formats.calibration import read_calibration, save_calibration
from ..formats.geometry import Shape, array_for
from ..formats.tables.codebook import load_codebook
from ..formats.tables.patterns import load_patterns
from ..formats.tables.series import load_pilot
from ..parameters import P
from ..throttled_log import ThrottledLog
from ..tracking.inputs import checked_power, checked_slot
from ..tracking.results import Estimate, Track, joined
from ..tracking.settings import Settings
from ..tracking.several.tracker import Several, new_engine
from .calibrating import Calibrator
from .health import Health
from .platform import Platform, checked_pose
from .probing import Probing

NUM_SLOTS = 100  # behind a live calibration
UNCHECKED_WARNING = (
    "two channels fit a plane wave with any phase between them, so the angle cannot be checked; "
    "calibrate the array, or try it once on a source at a known angle"
)
Result = TypeVar("Result", Track, Estimate)


def from_file(value: Any, load: Callable[..., Any], **checked: Any) -> Any:
    """Load ``value`` if it is a file's name. GRC gives an empty name for none."""
    if isinstance(value, str | os.PathLike):
        return load(value, **checked) if value else None
    return value


def _is_yet_to_be_saved(calibration: Any, output: str | Path | None) -> bool:
    """Whether the calibration is a file that is also the output, and that no run has written yet."""
    if not (output and isinstance(calibration, str | os.PathLike)):
        return False
    return os.path.realpath(calibration) == os.path.realpath(output) and not os.path.exists(output)


class Supervisor:
    """Takes the keywords of the ``beam_tracker`` block, which documents them. Not safe across threads.

    Attributes:
        calibration: The one in use, if it came from a file or was measured.
        frequency_hz: The carrier, if it is known.
        to_calibrate: How many more snapshots a calibration that is under way needs.
        platform: The array's poses.
        on_calibration: Takes the report of each live calibration.
    """

    def __init__(
        self,
        log: ThrottledLog,
        num_elements: int,
        spacing: float = P.spacing.default,
        num_channels: int | None = None,
        calibration: Any = None,
        phase_step_deg: float | None = None,
        pitch_m: float | None = None,
        frequency_hz: float | None = None,
        calibration_output: str | Path | None = None,
        wiring: dict[str, bool] | None = None,
        shape: Shape = None,
        patterns: str | Path | None = None,
        heading_deg: float | None = None,
        lat: float | None = None,
        lon: float | None = None,
        **settings: Any,
    ) -> None:
        if patterns:
            shape, num_channels = load_patterns(patterns), 1
            if shape.num_elements != num_elements:
                raise ValueError(f"{patterns} has {shape.num_elements} beams; give that number as num_elements")
        array, pitch_m = array_for(shape, num_elements, spacing, pitch_m, frequency_hz)
        array = dataclasses.replace(
            array, num_channels=num_channels, phase_step_deg=phase_step_deg or array.phase_step_deg
        )
        self._wiring, self.platform = wiring or {}, Platform.fixed(checked_pose(heading_deg, lat, lon))
        made_for = {"num_elements": array.num_elements, "spacing": array.spacing, "frequency_hz": frequency_hz}
        is_first_run = _is_yet_to_be_saved(calibration, calibration_output)
        loaded = None if is_first_run else from_file(calibration, read_calibration, **made_for, **self._wiring)
        self.calibration = loaded if isinstance(loaded, Calibration) else None
        if loaded is not None:
            array = dataclasses.replace(array, calibration=self.calibration.gains if self.calibration else loaded)
        for name, load in (("pilot", load_pilot), ("codebook", load_codebook)):
            settings[name] = from_file(settings.get(name), load)
        self.engine, self.log = new_engine(Settings(array, **settings)), log
        self.health = Health(array.num_channels, settings["pilot"] is not None or self.has_several, log)
        if is_first_run:
            self.health.report(
                "uncalibrated", f"the array is not calibrated yet; a calibration will be saved to {calibration}"
            )
        elif array.num_channels == array.num_elements == 2 and array.calibration is None:
            log.warn("unchecked", UNCHECKED_WARNING)
        self.frequency_hz, self.to_calibrate = frequency_hz, 0
        self.on_calibration: Callable[[dict[str, Any]], None] = lambda report: None
        self._pitch_m, self._is_tuned, self._output = pitch_m, False, calibration_output
        self._measuring: tuple[Calibrator, str | Path | None] | None = None
        self._probing: Probing | None = None

    @property
    def has_several(self) -> bool:
        """Whether other transmitters are expected, and followed too."""
        return isinstance(self.engine, Several)

    def track(
        self,
        slots: np.ndarray,
        elapsed: float = 1.0,
        beam: Beam | None = None,
        is_power: bool = False,
        times_s: np.ndarray | None = None,
    ) -> Track:
        """Track through the user's slots (K, D, C), or roots of powers, of which the first comes after ``elapsed``.

        Without their ``times_s`` they have the newest pose.
        """
        parts: list[Track] = []
        periods, start = np.ones(len(slots)), 0
        periods[:1] = elapsed
        while start < len(slots) or not parts:  # a calibration ends on an exact slot
            if self._probing and len(slots):
                parts.append(self._probing.step(slots[start], periods[start], beam, is_power))
                start += 1
                if self._probing.is_done:
                    probing, self._probing = self._probing, None
                    self._adopt(probing.calibrator.result, probing.output)
                continue
            end = start + (-(-self.to_calibrate // slots.shape[1]) or len(slots))
            headings_deg = self.headings_deg(None if times_s is None else times_s[start:end])
            track = self.engine.run(slots[start:end], periods[start:end], beam, None, is_power, headings_deg)
            parts.append(self.count_missed(track))
            self.health.add(self.engine.array, slots[start:end], slots.shape[1], parts[-1])
            if self.to_calibrate:
                self.calibrate_on(slots[start:end].reshape(-1, slots.shape[2]), None)
            start = end
        return joined(parts)

    def headings_deg(self, times_s: np.ndarray | None = None) -> Any:
        """At these times, or the newest; or None if there has been no pose."""
        return self.platform.at(times_s).heading_deg if len(self.platform) else None

    @property
    def beam(self) -> Beam:
        """With `step` and `step_power`, this lets `close_loop` drive it."""
        return self._probing.beam if self._probing else self.engine.latest.beam

    def step(self, slot: np.ndarray, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Track through one of the user's slots."""
        if self.engine.array.is_digital or self._probing:
            return self.track(checked_slot(slot, self.engine.array.num_channels)[None], elapsed, beam)[0]
        return self.count_missed(self.engine.step(slot, beam, elapsed, self.headings_deg()))

    def step_power(self, power: float, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Track through one reading of power."""
        if self._probing:
            return self.track(checked_power(power)[None], elapsed, beam, True)[0]
        return self.count_missed(self.engine.step_power(power, beam, elapsed, self.headings_deg()))

    def count_missed(self, track: Result) -> Result:
        """Log the slots that were of no use."""
        if missed := int(track.missed if isinstance(track, Estimate) else track.missed.sum()):
            self.log.warn("missed", "coasting through a slot with NaN, infinity, huge values or only zeros", missed)
        return track

    def retune(self, frequency_hz: float) -> bool:
        """Take in the carrier frequency, and tell whether it has changed."""
        changed = self.frequency_hz is not None and abs(frequency_hz / self.frequency_hz - 1) > 1e-6
        if changed and (self._is_tuned or self.engine.array.calibration is not None):
            self.log.warn("retune", f"retuned to {frequency_hz:.9g} Hz: the calibration may be stale")
        self.frequency_hz, self._is_tuned = frequency_hz, True
        try:
            if changed and self._pitch_m is not None:
                self.engine.change_array(spacing=spacing_from_pitch(self._pitch_m, frequency_hz))
        except ValueError as error:
            self.log.warn("spacing", f"keeping the spacing: {error}")
        return changed

    def calibrate(self, calibrator: Calibrator, num_slots: int, slot_len: int, output: str | Path | None) -> None:
        """Calibrate on what comes next."""
        self.to_calibrate = checks.whole("num_slots", num_slots, 1) * slot_len
        self._measuring = calibrator, output or self._output

    def probe(self, angles_deg: tuple[float, float], num_slots: int, output: str | Path | None) -> None:
        """Calibrate an analog or hybrid array, with probing beams in place of the next ones."""
        self._probing = Probing(
            self.engine, angles_deg, checks.whole("num_slots", num_slots, 1), output or self._output
        )

    def calibrate_on(self, samples: np.ndarray, sample_rate: float | None) -> None:
        """Take in snapshots (N, M). A calibration that cannot be saved is still used; one that fails, not."""
        if self._measuring is None:
            return
        calibrator, output = self._measuring
        calibrator.add(samples)
        self.to_calibrate = max(self.to_calibrate - len(samples), 0)
        if self.to_calibrate:
            return
        self._measuring = None
        self._adopt(lambda: calibrator.result(sample_rate), output)

    def _adopt(self, measured: Callable[[], Calibration], output: str | Path | None) -> None:
        try:
            result = measured()
        except ValueError as error:
            self.on_calibration({"ok": False, "error": str(error)})
            return
        self.calibration = result = dataclasses.replace(result, frequency_hz=self.frequency_hz, **self._wiring)  # type: ignore[arg-type]
        self.engine.change_array(calibration=result.gains)
        self.engine.recentre(result.aoa_deg, result.elevation_deg)
        self.health.forget()
        self.health.report("uncalibrated", None)
        report = {"ok": True, "fit": result.fit, "phase_error_deg": result.phase_error_deg, "gains": result.gains}
        try:
            if output:
                save_calibration(output, result)
        except (ValueError, OSError) as error:
            report["error"] = f"it is in use, but was not saved: {error}"
        self.on_calibration(report)
