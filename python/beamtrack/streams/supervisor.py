"""An engine in service: it is retuned, calibrated on request, and watched for faults."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import checks
from ..arrays.array import spacing_from_pitch
from ..arrays.beam import Beam
from ..arrays.calibration import Calibration
from ..formats.calibration import save_calibration
from ..throttled_log import ThrottledLog
from ..tracking.engine import Engine
from ..tracking.inputs import checked_power, checked_slot
from ..tracking.results import Estimate, Track, joined
from ..tracking.several.tracker import Several, new_engine
from .calibrating import Calibrator
from .health import Health
from .platform import Platform, Pose
from .probing import Probing
from .recorder import Recorder
from .setup import Setup

NUM_SLOTS = 100  # behind a live calibration
UNCHECKED_WARNING = (
    "two channels fit a plane wave with any phase between them, so the angle cannot be checked; "
    "calibrate the array, or try it once on a source at a known angle"
)
UNCONFIRMED_WARNING = (
    "the calibration of two channels is not confirmed, so the angle may be wrong; their phase can flip at power-up or "
    "on a retune, and any phase fits a plane wave. Calibrate with the source at a known angle"
)
Result = TypeVar("Result", Track, Estimate)


class Supervisor:
    """It is not safe across threads.

    Attributes:
        calibration: The one in use, if it came from a file or was measured.
        frequency_hz: The carrier, if it is known.
        to_calibrate: How many more snapshots a calibration that is under way needs.
        platform: The array's poses.
        report: Takes the kind and the text of a fault, or None once it is gone.
        on_calibration: Takes the report of each live calibration.
    """

    def __init__(self, log: ThrottledLog, setup: Setup) -> None:
        array = setup.settings.array
        self.engine = new_engine(setup.settings)
        self.log = log
        self.calibration = setup.calibration
        self.frequency_hz = setup.frequency_hz
        self.to_calibrate = 0
        self.platform = Platform.fixed(setup.pose)
        self.health = Health(array.num_channels, setup.settings.pilot is not None or self.has_several, log)
        self.report = self.health.report
        if setup.awaits_calibration:
            text = f"the array is not calibrated yet; a calibration will be saved to {setup.calibration_output}"
            self.health.report("uncalibrated", text)
        else:
            self._doubt_two_channels()
        if isinstance(self.engine, Engine):
            self.engine.report = self.report
        self._recorder = Recorder(setup.record, log) if setup.record else None
        self.on_calibration: Callable[[dict[str, Any]], None] = lambda report: None
        self._setup = setup
        self._is_tuned = False
        self._measuring: tuple[Calibrator, str | Path | None] | None = None
        self._probing: Probing | None = None

    def _doubt_two_channels(self) -> None:
        """Until a calibration in this run."""
        if (array := self.engine.array).num_channels == array.num_elements == 2:
            self.health.report("uncalibrated", UNCHECKED_WARNING if array.calibration is None else UNCONFIRMED_WARNING)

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
            newest, settings = self.engine.latest.beam, self.engine.settings
            track = self.engine.run(slots[start:end], periods[start:end], beam, None, is_power, headings_deg)
            if self._recorder:
                beams = [beam or (track[k - 1].beam if k else newest) for k in range(len(track))]
                self._recorder.add(settings, slots[start:end], beams, periods[start:end], track, is_power)
            parts.append(self.count_missed(track))
            if not self.engine.settings.is_steered:
                self.health.add(self.engine.array, slots[start:end], slots.shape[1], parts[-1])
            if self.to_calibrate:
                self.calibrate_on(slots[start:end].reshape(-1, slots.shape[2]), None)
            start = end
        return joined(parts)

    def headings_deg(self, times_s: np.ndarray | None = None) -> Any:
        """At these times, or the newest; or None if there has been no pose."""
        return self.poses(times_s).heading_deg if len(self.platform) else None

    def poses(self, times_s: np.ndarray | None) -> Pose:
        """The same with the places. If the last has no heading, that is reported with its cause."""
        poses = self.platform.at(times_s)
        if len(self.platform) and np.size(poses.heading_deg):
            self.report("pose", self.platform.trouble(float(np.ravel(poses.heading_deg)[-1])))
        return poses

    def widen(self, track: Track, times_s: np.ndarray | None) -> None:
        """Add the error of live headings at these times to a track's spread."""
        if times_s is not None and (error_deg := self.platform.heading_error_deg(times_s)) is not None:
            track.aoa_std_deg[:] = np.hypot(track.aoa_std_deg, error_deg * np.isfinite(track.heading_deg))

    @property
    def beam(self) -> Beam:
        """With `step` and `step_power`, this lets `close_loop` drive it."""
        return self._probing.beam if self._probing else self.engine.latest.beam

    def step(self, slot: np.ndarray, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Track through one of the user's slots."""
        if not self.engine.settings.is_steered or self._probing or self._recorder:
            return self.track(checked_slot(slot, self.engine.array.num_channels)[None], elapsed, beam)[0]
        return self.count_missed(self.engine.step(slot, beam, elapsed, self.headings_deg()))

    def step_power(self, power: float, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Track through one reading of power."""
        if self._probing or self._recorder:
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
        if changed:
            self._doubt_two_channels()
        self.frequency_hz, self._is_tuned = frequency_hz, True
        try:
            if changed and self._setup.pitch_m is not None:
                self.engine.change_array(spacing=spacing_from_pitch(self._setup.pitch_m, frequency_hz))
        except ValueError as error:
            self.log.warn("spacing", f"keeping the spacing: {error}")
        return changed

    def calibrate(self, calibrator: Calibrator, num_slots: int, slot_len: int, output: str | Path | None) -> None:
        """Calibrate on what comes next."""
        self.to_calibrate = checks.whole("num_slots", num_slots, 1) * slot_len
        self._measuring = calibrator, output or self._setup.calibration_output

    def probe(self, angles_deg: tuple[float, float], num_slots: int, output: str | Path | None) -> None:
        """Calibrate an analog or hybrid array, with probing beams in place of the next ones."""
        self._probing = Probing(
            self.engine, angles_deg, checks.whole("num_slots", num_slots, 1), output or self._setup.calibration_output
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
        self.calibration = result = dataclasses.replace(result, frequency_hz=self.frequency_hz, **self._setup.wiring)  # type: ignore[arg-type]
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
