"""What is simulated: the parts of a scenario, and the named scenarios."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks

MOTIONS = ("walk", "steady", "drive-by", "path")
MAX_DELAY_SLOTS = 200

# Each is the default `Scenario` with these changes.
_STEADY_GAIN = {"gain_step": 0.0, "random_phase": True}
NAMED: dict[str, dict[str, Any]] = {
    "paper": {},
    "radio": {"random_phase": True},
    "blockage": {**_STEADY_GAIN, "blockage_slots": (30, 50)},
    "jump": {**_STEADY_GAIN, "jump_slot": 30},
    "cold": {**_STEADY_GAIN, "start_deg": None},
    "drive-by": {**_STEADY_GAIN, "motion": "drive-by"},
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """A transmitter's motion, its channel and the front end's faults. The defaults are the paper's table I.

    Attributes:
        motion: "walk" (Gaussian steps), "steady" (a constant rate), "drive-by" (a straight road) or "path".
        start_deg: Where a walk or a steady motion starts. None: anywhere from 30 to 150.
        step_deg: Standard deviation of a walk's step per slot.
        rate_deg: Per slot: the rate of a steady motion, or the highest rate of a drive-by.
        path_deg: The angle of each slot, for "path". Giving it selects that motion. The last angle is held.
        jitter_deg: Standard deviation of an error that is new in each slot, as on a GPS track.
        leap_probability: Per slot, of a lasting leap by 3 to 10 degrees.
        jump_slot: The slot at which the angle jumps by 5 to 20 degrees, or None.
        gain_step: Standard deviation per slot of the gain's real and imaginary part, from (1 + j) / √2.
        random_phase: Whether every slot has a new carrier phase.
        frequency_offset: Of the carrier, in cycles per sample.
        blockage_slots: (first, end) of the slots in which the direct path is blocked, or None.
        blockage_db: How far down it is then.
        num_reflections: Paths besides the direct one, each 10 to 20 dB down: the paper's L - 1.
        noise_power: Variance per element and sample.
        gain_error_db: Standard deviation of the elements' unknown gain errors.
        phase_error_deg: The same for their phases.
        delay_slots: By how many slots the front end applies each beam late.
        known_waveform: Whether the transmitter sends the pilot. If not, it sends random QPSK of the same energy.
    """

    motion: str = "walk"
    start_deg: float | None = 90.0
    step_deg: float = 1.0
    rate_deg: float = 2.0
    path_deg: Any = None
    jitter_deg: float = 0.0
    leap_probability: float = 0.0
    jump_slot: int | None = None
    gain_step: float = 0.1
    random_phase: bool = False
    frequency_offset: float = 0.0
    blockage_slots: tuple[int, int] | None = None
    blockage_db: float = 30.0
    num_reflections: int = 0
    noise_power: float = 0.64
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    delay_slots: int = 0
    known_waveform: bool = True

    def __post_init__(self) -> None:
        checks.one_of("motion", self.motion, MOTIONS)
        for name in ("step_deg", "jitter_deg", "gain_step", "blockage_db", "noise_power", "phase_error_deg"):
            checks.real(name, getattr(self, name), 0)
        checks.real("gain_error_db", self.gain_error_db, 0, 60)
        checks.real("rate_deg", self.rate_deg, -90, 90)
        checks.real("leap_probability", self.leap_probability, 0, 1)
        checks.real("frequency_offset", self.frequency_offset, -0.5, 0.5)
        checks.assign(
            self,
            random_phase=checks.flag("random_phase", self.random_phase),
            known_waveform=checks.flag("known_waveform", self.known_waveform),
            num_reflections=checks.whole("num_reflections", self.num_reflections, 0, 100),
            delay_slots=checks.whole("delay_slots", self.delay_slots, 0, MAX_DELAY_SLOTS),
        )
        if self.start_deg is not None:
            checks.real("start_deg", self.start_deg, 0, 180)
        if self.jump_slot is not None:
            checks.whole("jump_slot", self.jump_slot, 0)
        if self.blockage_slots is not None:
            if np.shape(self.blockage_slots) != (2,):
                raise checks.refuse("blockage_slots", self.blockage_slots, "must be (first, end) or None")
            first = checks.whole("blockage_slots[0]", self.blockage_slots[0], 0)
            checks.whole("blockage_slots[1]", self.blockage_slots[1], first)
        if self.path_deg is not None or self.motion == "path":
            checks.assign(self, motion="path", path_deg=_checked_path(self.path_deg))

    @classmethod
    def named(cls, name: str, **changes: Any) -> "Scenario":
        """Return the scenario "paper", "radio", "blockage", "jump", "cold" or "drive-by", with any part changed."""
        return changed(cls(**NAMED[checks.one_of("scenario", name, NAMED)]), **changes)


def changed(scenario: Scenario, **changes: Any) -> Scenario:
    """Return ``scenario`` with some of its parts replaced."""
    parts = [field.name for field in dataclasses.fields(Scenario)]
    for name, value in changes.items():
        if name not in parts:
            raise checks.refuse(name, value, f"is no part of a scenario; those are {', '.join(parts)}")
    return dataclasses.replace(scenario, **changes)


def _checked_path(path_deg: Any) -> np.ndarray:
    try:
        path = np.array(path_deg, float)
    except (TypeError, ValueError):
        path = np.zeros(0)
    if path.ndim != 1 or not path.size or not ((path >= 0) & (path <= 180)).all():
        raise checks.refuse("path_deg", path_deg, "must be a sequence of angles from 0 to 180")
    return path
