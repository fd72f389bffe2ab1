"""Recording what a tracker is given, so that its run can be played again."""

import inspect
import weakref
from pathlib import Path

import numpy as np

from ..arrays.beam import Beam
from ..formats.recordings.run import RunWriter, check_folder
from ..throttled_log import ThrottledLog
from ..tracking.results import Track
from ..tracking.settings import Settings
from ..tracking.tracker import Tracker


class Recorder:
    """A full disk ends the recording, and not the run. A calibration or another slot length begins a new file."""

    def __init__(self, stem: str | Path, log: ThrottledLog) -> None:
        check_folder(stem)
        self._stem: str | Path | None = stem
        self._log = log
        self._writer: RunWriter | None = None
        self._settings: Settings | None = None

    def add(
        self,
        settings: Settings,
        slots: np.ndarray,
        beams: list[Beam],
        elapsed: np.ndarray,
        track: Track,
        is_power: bool,
    ) -> None:
        """Take in slots (K, D, C), with the beam in force for each, and what the tracker made of them."""
        shape = None if is_power else slots.shape[1:]
        if self._stem is None or not len(slots):
            return
        try:
            is_same = self._settings is not None and self._settings.array is settings.array
            if self._writer is None or self._writer.shape != shape or not is_same:
                self._open(self._stem, settings, shape)
            elif settings is not self._settings:
                self._log.warn("record", "a setting has changed, which the recording does not show")
            assert self._writer is not None
            self._settings = settings
            self._writer.add(slots, beams, elapsed, track.heading_deg)
        except OSError as error:
            self._stem = None
            self._log.warn("recording", f"the recording ends here: {error}")

    def _open(self, stem: str | Path, settings: Settings, shape: tuple[int, ...] | None) -> None:
        is_first = self._writer is None
        if self._writer:
            self._writer.close()
        keywords = {name: getattr(settings, name) for name in inspect.signature(Tracker).parameters}
        self._writer = writer = RunWriter(stem, keywords, shape)
        weakref.finalize(self, writer.close)
        if not is_first or writer.path.stem != Path(stem).name:
            self._log.warn(f"recording {writer.path}", f"the run is recorded as {writer.path}")
