"""What is simulated: the parts of a scenario, and the named scenarios."""

import dataclasses
import functools
import os
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..formats.tables.rays import Rays, load_rays
from ..nr.transmitter import CellSignal
from .obstacles import Blockage, Reflection, checked_parts

MOTIONS = ("walk", "steady", "drive-by", "path", "swing")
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
    "pace": {**_STEADY_GAIN, "step_deg": 0.05, "hurry_slots": (100, 200)},
    "slow": {**_STEADY_GAIN, "step_deg": 0.1},
    "panel": {**_STEADY_GAIN, "elevation_step_deg": 1.0},
    "air": {
        "motion": "swing",
        "start_deg": 75.0,
        "gain_step": 0.0,
        "fm_width": 0.01,
        "frequency_offset": 0.1,
        "noise_power": 1.0,
    },
}
NAMED["jammer"] = NAMED["air"] | {
    "swing_deg": 12.0,
    "others": [{"start_deg": 135.0, "swing_deg": 0.0, "level_db": 20.0}],
}
NAMED["crossing"] = {
    **_STEADY_GAIN,
    "motion": "steady",
    "start_deg": 70.0,
    "rate_deg": 0.12,
    "known_waveform": False,
    "noise_power": 1 / 32,
    "others": [{"start_deg": 110.0, "rate_deg": -0.08}],
}
NAMED["shadows"] = {
    **_STEADY_GAIN,
    "motion": "swing",
    "swing_deg": 12.0,
    "swing_slots": 2000.0,
    "wander_deg": 0.05,
    "noise_power": 0.32,
    "reflections": [
        {"offset_deg": (28, 45), "level_db": (-10, -5), "follows": (-0.6, -0.4)},
        {"offset_deg": (-45, -28), "level_db": (-15, -10), "follows": (-0.6, -0.4)},
    ],
    "blockages": [
        {"first_slot": (300, 450), "num_slots": (100, 300), "edge_slots": (0, 19), "period_slots": (700, 780)}
    ],
}
NAMED["pair"] = {
    **_STEADY_GAIN,
    "motion": "swing",
    "swing_deg": 12.0,
    "swing_slots": 1700.0,
    "wander_deg": 0.03,
    "aod_swing_deg": 8.0,
    "noise_power": 0.032,
    "reflections": [
        {"offset_deg": side, "aod_offset_deg": other, "level_db": level_db, "follows": 1.0, "aod_follows": -0.5}
        for side, other, level_db in (((22, 40), (-40, -22), (-10, -5)), ((-40, -22), (22, 40), (-15, -10)))
    ],
    "blockages": [
        {
            "first_slot": (450, 650),
            "num_slots": (250, 350),
            "edge_slots": (1, 12),
            "depth_db": 30,
            "period_slots": (1000, 1200),
        }
    ],
}

# Further transmitters do not take these parts from the first.
_UNSHARED: dict[str, Any] = {"level_db": 0.0, "on_slots": None, "reflections": (), "blockages": (), "rays": None}
# A table of rays is played with these parts.
RAYS: dict[str, Any] = {**_STEADY_GAIN, "noise_power": 0.32, "ray_slots": 4}


class Size(NamedTuple):
    """How the commands play a scenario, unless they are told otherwise."""

    num_elements: int = 64
    slot_len: int = 5
    num_slots: int = 100
    uncounted: int = 0  # slots at the start that no score includes
    runs: int = 300
    shape: str | None = None
    transmit_elements: int | None = None


_SIZES = {
    "pace": Size(num_slots=300, runs=100),
    "slow": Size(num_slots=2000, uncounted=1000, runs=30),
    "panel": Size(num_slots=150, runs=60, shape="grid:8x8"),
    "shadows": Size(32, num_slots=2400, runs=20),
    "pair": Size(32, num_slots=2400, runs=20, transmit_elements=32),
    "crossing": Size(8, 32, 400, 20, 100),
    "jammer": Size(4, 1024, 3906, 977, 4),
    "air": Size(4, 1024, 3906, 977, 4),
}


def usual_size(name: str) -> Size:
    """That of a named scenario."""
    return _SIZES.get(name, Size())


@dataclass(frozen=True, eq=False)
class Scenario:
    """A transmitter's motion, its channel and the front end's faults. The defaults are the paper's table I.

    Attributes:
        motion: "walk" (Gaussian steps), "steady" (a constant rate), "drive-by" (a straight road), "path" or
            "swing" (a sine).
        start_deg: Where a walk, a swing or a steady motion starts. None: anywhere from 30 to 150.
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
        hurry_slots: (first, end) of the slots in which a walk has the step ``hurry_deg``, or None.
        hurry_deg: That step.
        swing_deg: How far a swing goes to each side.
        swing_slots: Its period.
        fm_width: In cycles per sample. If this is given, the slots are consecutive pieces of a receiver's streams,
            with an FM signal of this width and a power of 1. The motion then goes on within each.
        level_db: Of the transmitter.
        on_slots: (first, end) of each stretch in which it is on air. None: always.
        others: Further transmitters, each a dict of the parts in which it differs from this one.
        dc_db: The receiver's offset at 0 Hz over the noise, with a phase of its own on each element; or None.
        noise_error_db: Standard deviation of the elements' noise levels.
        elevation_deg: At the start.
        elevation_step_deg: Standard deviation of its walk's step per slot.
        wander_deg: Standard deviation per slot of a walk that is added to any motion.
        reflections: Further paths, each a dict with any of the fields of `Reflection`.
        blockages: Shadows on the direct path, each a dict with any of the fields of `Blockage`.
        rays: The name of a table of ray-traced paths, which replace the motion and the reflections.
        ray_slots: For how many slots each step of that table is held. The last step is held for good.
        sample_rate: In Hz, which turns the table's delays into samples. None: all paths arrive together.
        aod_deg: The direct path's angle of departure at the start. If ``start_deg`` is None, it is drawn too.
        aod_swing_deg, aod_swing_slots: How far that swings to each side, and the period.
        transmit_delay_slots: By how many slots the transmitter applies each beam later than the front end does.
        cell: A dict with any of the fields of `CellSignal`. The transmitter is then a 5G cell that sweeps its beams,
            and the slots are consecutive pieces of a receiver's streams.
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
    hurry_slots: tuple[int, int] | None = None
    hurry_deg: float = 1.5
    swing_deg: float = 20.0
    swing_slots: float = 7812.5
    fm_width: float | None = None
    level_db: float = 0.0
    on_slots: Any = None
    others: Any = ()
    dc_db: float | None = None
    noise_error_db: float = 0.0
    elevation_deg: float = 0.0
    elevation_step_deg: float = 0.0
    wander_deg: float = 0.0
    reflections: Any = ()
    blockages: Any = ()
    rays: Any = None
    ray_slots: int = 1
    sample_rate: float | None = None
    aod_deg: float = 90.0
    aod_swing_deg: float = 0.0
    aod_swing_slots: float = 2700.0
    transmit_delay_slots: int = 0
    cell: Any = None

    def __post_init__(self) -> None:
        checks.one_of("motion", self.motion, MOTIONS)
        for name in ("step_deg", "jitter_deg", "gain_step", "blockage_db", "noise_power", "phase_error_deg"):
            checks.real(name, getattr(self, name), 0)
        for name in ("gain_error_db", "noise_error_db"):
            checks.real(name, getattr(self, name), 0, 60)
        for name in ("hurry_deg", "swing_deg", "elevation_step_deg", "wander_deg", "aod_deg", "aod_swing_deg"):
            checks.real(name, getattr(self, name), 0, 180)
        for name, limits in (
            ("fm_width", (0, 0.5)),
            ("level_db", (-100, 100)),
            ("dc_db", (-100, 100)),
            ("sample_rate", checks.SAMPLE_RATES),
        ):
            if getattr(self, name) is not None:
                checks.real(name, getattr(self, name), *limits)
        checks.positive("swing_slots", self.swing_slots)
        checks.positive("aod_swing_slots", self.aod_swing_slots)
        checks.real("rate_deg", self.rate_deg, -90, 90)
        checks.real("elevation_deg", self.elevation_deg, -90, 90)
        checks.real("leap_probability", self.leap_probability, 0, 1)
        checks.real("frequency_offset", self.frequency_offset, -0.5, 0.5)
        checks.assign(
            self,
            random_phase=checks.flag("random_phase", self.random_phase),
            known_waveform=checks.flag("known_waveform", self.known_waveform),
            num_reflections=checks.whole("num_reflections", self.num_reflections, 0, 100),
            delay_slots=checks.whole("delay_slots", self.delay_slots, 0, MAX_DELAY_SLOTS),
            transmit_delay_slots=checks.whole("transmit_delay_slots", self.transmit_delay_slots, 0, MAX_DELAY_SLOTS),
            reflections=checked_parts("reflections", self.reflections, Reflection),
            blockages=checked_parts("blockages", self.blockages, Blockage),
            rays=load_rays(os.fspath(self.rays)) if isinstance(self.rays, str | os.PathLike) else self.rays,
            cell=_checked_cell(self.cell),
            ray_slots=checks.whole("ray_slots", self.ray_slots, 1),
        )
        if not isinstance(self.rays, Rays | None):
            raise checks.refuse("rays", self.rays, "must be the name of a table of paths, or None")
        if self.rays is not None:
            _check_level(self.rays, self.noise_power * 10 ** (-self.level_db / 10))
        if self.start_deg is not None:
            checks.real("start_deg", self.start_deg, 0, 360)
        if self.jump_slot is not None:
            checks.whole("jump_slot", self.jump_slot, 0)
        stretches = [("blockage_slots", self.blockage_slots), ("hurry_slots", self.hurry_slots)]
        if not isinstance(self.on_slots, list | tuple | None):
            raise checks.refuse("on_slots", self.on_slots, "must be a list of (first, end), or None")
        for name, slots in stretches + [("on_slots", each) for each in self.on_slots or ()]:
            if slots is not None:
                if np.shape(slots) != (2,):
                    raise checks.refuse(name, slots, "must be (first, end) or None")
                checks.whole(f"{name}[1]", slots[1], checks.whole(f"{name}[0]", slots[0], 0))
        if self.path_deg is not None or self.motion == "path":
            checks.assign(self, motion="path", path_deg=_checked_path(self.path_deg))
        if not isinstance(self.others, list | tuple) or not all(isinstance(each, dict) for each in self.others):
            raise checks.refuse("others", self.others, "must be a list of dicts, such as [{'start_deg': 120}]")
        self.transmitters  # noqa: B018 (this checks them)

    @functools.cached_property
    def transmitters(self) -> list["Scenario"]:
        """This one's and each other's parts."""
        return [
            self,
            *(changed(self, **_UNSHARED | each | {"others": ()}) for each in self.others),
        ]

    @property
    def has_paths(self) -> bool:
        """Whether a beam is judged by all that it receives, and not only by its gain towards the direct path."""
        return bool(self.reflections or self.blockages or self.rays is not None)

    @property
    def is_stream(self) -> bool:
        """Whether the slots join up to a receiver's streams."""
        return self.fm_width is not None or self.cell is not None

    @classmethod
    def named(cls, name: str, **changes: Any) -> "Scenario":
        """Return the scenario of this name, such as "paper" or "air", with any part changed."""
        return changed(cls(**NAMED[checks.one_of("scenario", name, NAMED)]), **changes)


def changed(scenario: Scenario, **changes: Any) -> Scenario:
    """Return ``scenario`` with some of its parts replaced."""
    parts = [field.name for field in dataclasses.fields(Scenario)]
    for name, value in changes.items():
        if name not in parts:
            raise checks.refuse(name, value, f"is no part of a scenario; those are {', '.join(parts)}")
    return dataclasses.replace(scenario, **changes)


def _checked_cell(cell: Any) -> CellSignal | None:
    known = [field.name for field in dataclasses.fields(CellSignal)]
    if not (isinstance(cell, CellSignal | None) or (isinstance(cell, dict) and set(cell) <= set(known))):
        raise checks.refuse("cell", cell, f"must be a dict with any of {', '.join(known)}")
    return CellSignal(**cell) if isinstance(cell, dict) else cell


def _check_level(rays: Rays, noise_power: float) -> None:
    if (strongest := np.abs(rays.gain).max() ** 2) * checks.MAX_ELEMENTS < noise_power:
        warnings.warn(
            f"the strongest ray has a gain of {10 * np.log10(strongest + 1e-300):.0f} dB, far under the noise; if the "
            "gains are absolute, give them relative to a usual direct path, or lower noise_power by as much",
            stacklevel=2,
        )


def _checked_path(path_deg: Any) -> np.ndarray:
    try:
        path = np.array(path_deg, float)
    except (TypeError, ValueError):
        path = np.zeros(0)
    if path.ndim != 1 or not path.size or not ((path >= 0) & (path <= 360)).all():
        raise checks.refuse("path_deg", path_deg, "must be a sequence of angles from 0 to 360")
    return path
