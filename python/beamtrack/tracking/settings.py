"""A tracker's settings, validated once."""

import functools
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.codebook import checked_codebook, widths_of
from ..parameters import P, check_fields

MAX_ELEMENTS_FOR_SEVERAL = 256  # each slot solves with the covariance
MAX_PAIRS = 1 << 17  # of narrow beams, for each of which the search keeps a cell

# A single antenna tells no angle, so its particles stay within these.
SINGLE_SPAN_DEG = (89.9, 90.1)


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `Tracker`, which `parameters` explains. Defaults that depend on the array are set here."""

    array: Array
    method: str = P.method.default
    pilot: np.ndarray | None = None
    noise_power: float | None = None
    aoa_deg: float | None = None
    aoa_step_deg: float = P.aoa_step_deg.default
    gain: complex | None = None
    gain_step: float = P.gain_step.default
    num_particles: int = P.num_particles.default
    adapt_beamwidth: bool = P.adapt_beamwidth.default
    seed: int | None = None
    min_active: int | None = None
    max_active: int | None = None
    fov_deg: tuple[float, float] | None = None
    codebook: np.ndarray | None = None
    elevation: bool | None = None
    elevation_deg: float | None = None
    nulls: bool = P.nulls.default
    max_targets: int | None = None
    transmit_array: Array | None = None
    aod_deg: float | None = None
    transmit_codebook: np.ndarray | None = None
    end: str = ""  # "receive" or "transmit" in each of `ends`
    num_others: int = 0  # of a filter that follows one of several
    spares_particles: bool = True  # on a sure track; the benchmark measures it both ways

    def __post_init__(self) -> None:
        if not isinstance(self.array, Array):
            raise checks.refuse("array", self.array, "must be a beamtrack.Array")
        check_fields(self)
        self._settle_transmitter()
        checks.assign(self, fov_deg=checked_fov(self.fov_deg, self.array))
        self._settle_elevation()
        if self.pilot is not None:
            checks.assign(self, pilot=checked_pilot(self.pilot))
        if self.aoa_deg is not None:
            checks.assign(self, aoa_deg=checked_angle("aoa_deg", self.aoa_deg, self.fov_deg or (0, 180)))
        if self.gain is not None and not (isinstance(self.gain, numbers.Complex) and abs(complex(self.gain)) < 1e12):
            raise checks.refuse("gain", self.gain, "must be a finite complex number")
        if self.seed is not None:
            checks.assign(self, seed=checks.whole("seed", self.seed, 0, 2**128))
        if self.codebook is not None:
            checks.assign(self, codebook=checked_codebook(self.codebook, self.array.num_elements))
        if self.array.patterns and (self.codebook is not None or self.method == "paper"):
            raise ValueError("measured patterns are the array's beams; they take the default method and no codebook")
        self._settle_active_range()
        self._settle_several()
        if self.method == "paper":
            self._check_paper()
        self.ends  # noqa: B018 (this checks them)

    @functools.cached_property
    def ends(self) -> tuple["Settings", ...]:
        """With a transmit array, each end's settings as if it were alone. Else there are none."""
        if self.transmit_array is None:
            return ()
        alone = replace(self, transmit_array=None, aod_deg=None, transmit_codebook=None, end="receive")
        far = {"codebook": self.transmit_codebook, "aoa_deg": self.aod_deg, "adapt_beamwidth": self.adapt_beamwidth}
        return alone, Settings(self.transmit_array, end="transmit", **far)  # type: ignore[arg-type]

    @property
    def is_steered(self) -> bool:
        """Whether what a slot hears depends on the beam."""
        return self.transmit_array is not None or not self.array.is_digital

    @property
    def num_angles(self) -> int:
        """That are tracked. The second is the elevation, or with a transmit array the angle of departure."""
        return 1 + bool(self.elevation or self.transmit_array)

    @property
    def start_deg(self) -> tuple[float | None, float | None]:
        """Both angles, as far as they are given."""
        if self.array.num_elements == 1:
            return None if self.aod_deg is None else sum(SINGLE_SPAN_DEG) / 2, self.aod_deg
        return self.aoa_deg, self.elevation_deg if self.transmit_array is None else self.aod_deg

    @property
    def spans_deg(self) -> list[tuple[float, float]]:
        """The values that both angles can have."""
        if self.transmit_array is not None:
            own = self.fov_deg or self.array.view.fov_deg
            return [SINGLE_SPAN_DEG if self.array.num_elements == 1 else own, self.transmit_array.view.fov_deg]
        fixed, view = self.elevation_deg or 0.0, self.array.view
        return [self.fov_deg or view.fov_deg, (self.elevation and view.elevations_deg) or (fixed, fixed)]

    def _settle_transmitter(self) -> None:
        if self.transmit_array is None:
            if self.aod_deg is not None or self.transmit_codebook is not None:
                raise ValueError("aod_deg and transmit_codebook need a transmit_array")
            if self.array.num_elements == 1 and not self.end:
                raise checks.refuse("num_elements", 1, "can tell no angle; a single antenna needs a transmit_array")
            return
        far = checked_transmitter(self.transmit_array, self.array)
        checks.assign(self, transmit_array=far)
        if self.method == "paper" or self.nulls or self.max_targets:
            raise ValueError("a transmit_array needs the default method, and goes with neither nulls nor max_targets")
        if self.array.departure is not None or far.departure is not None:
            raise ValueError("with a transmit_array, each calibration must be plain gains: numpy.array(calibration)")
        if (pairs := math.prod(max(2 * np.ptp(each.positions), 1) for each in (self.array, far))) > MAX_PAIRS:
            raise ValueError(f"these two arrays have {pairs:.0f} pairs of beams to search; the limit is {MAX_PAIRS}")
        if self.aod_deg is not None:
            checks.assign(self, aod_deg=checks.real("aod_deg", self.aod_deg, *far.view.fov_deg))
        if self.transmit_codebook is not None:
            if far.patterns:
                raise ValueError("measured patterns are the transmit array's beams; give no transmit_codebook")
            try:
                checks.assign(self, transmit_codebook=checked_codebook(self.transmit_codebook, far.num_elements))
            except ValueError as error:
                raise ValueError(f"transmit_{error}") from None

    def _settle_elevation(self) -> None:
        seen = self.array.view.elevations_deg
        is_tracked = bool(self.array.columns) if self.elevation is None else self.elevation
        if seen is None and (is_tracked or self.elevation_deg):
            raise ValueError("a line cannot see elevation: its aoa_deg is the angle from its axis")
        checks.assign(self, elevation=is_tracked)
        if self.elevation_deg is not None:
            checks.assign(self, elevation_deg=checks.real("elevation_deg", self.elevation_deg, *(seen or (0, 0))))

    def _settle_active_range(self) -> None:
        elements = self.array.num_elements
        most = checks.whole("max_active", elements if self.max_active is None else self.max_active, 1, elements)
        # A beam wider than a quarter of the array's elements give hears too little to be of use.
        # A search for two angles at once has so many more pairs to try that it starts as wide as it can.
        is_end = bool(self.end or self.transmit_array)
        default = 1 if self.method == "paper" else min(2 if is_end else max(2, elements // 4), most)
        if self.codebook is not None:  # no beam is wider than the book's widest
            widths = widths_of(self.codebook, self.array) if is_end else np.count_nonzero(self.codebook, axis=1)
            default = min(max(default, widths.min()), most)
        fewest = checks.whole("min_active", default if self.min_active is None else self.min_active, 1, most)
        checks.assign(self, min_active=fewest, max_active=most)

    def _settle_several(self) -> None:
        if not self.nulls and self.max_targets is None:
            return
        what, elements = "nulls=True" if self.nulls else f"max_targets={self.max_targets}", self.array.num_elements
        if not self.array.is_digital:
            raise ValueError(f"{what} needs a digital array, but num_channels={self.array.num_channels}")
        if self.method == "paper" or self.codebook is not None or self.array.phase_step_deg:
            raise ValueError(f"{what} needs the default method and free weights, with no codebook or phase step")
        if elements > MAX_ELEMENTS_FOR_SEVERAL:
            raise ValueError(f"{what} takes up to {MAX_ELEMENTS_FOR_SEVERAL} elements, not {elements}")
        if (self.max_targets or 0) >= elements:
            raise ValueError(f"{what} is too many: {elements} elements can resolve at most {elements - 1}")

    def _check_paper(self) -> None:
        if self.array.places is not None or self.array.departure is not None:
            raise ValueError('method="paper" is for a uniform line with plain gains; use the default method')
        missing = [name for name in ("pilot", "noise_power", "aoa_deg", "gain") if getattr(self, name) is None]
        if missing:
            raise ValueError(f'method="paper" needs {", ".join(missing)}; the default method does without')
        if self.codebook is not None:
            raise ValueError('method="paper" steers freely and takes no codebook; use the default method')


def checked_transmitter(transmit_array: object, array: Array) -> Array:
    """Return the transmit array as one that is fed by one chain, if both it and the receiver's ``array`` are lines."""
    if not isinstance(transmit_array, Array) or transmit_array.num_elements < 2:
        raise checks.refuse("transmit_array", transmit_array, "must be a beamtrack.Array of two or more elements")
    for name, each in (("array", array), ("transmit_array", transmit_array)):
        if each.places is not None:
            raise ValueError(
                f"with both ends steered, each must be a uniform line or measured patterns, and {name} is another "
                "shape; a grid that is steered in one plane can be given as the line of its columns"
            )
    return transmit_array if transmit_array.num_channels == 1 else replace(transmit_array, num_channels=1)


def checked_fov(fov_deg: Iterable[float] | None, array: Array) -> tuple[float, float]:
    """Return the field of view as (low, high) in degrees. One through 0°, such as (300, 60), ends past 360."""
    if fov_deg is None:
        return array.view.fov_deg
    limits = (0, 180) if array.places is None else (-360, 720)
    try:
        low, high = (checks.real("fov_deg", end, *limits) for end in fov_deg)
    except (TypeError, ValueError):
        low = high = 0.0
    if array.places is not None and high < low:
        high += 360
    if not 0 < high - low <= 360:
        rule = "with 0 <= low < high <= 180" if array.places is None else "at most 360 apart"
        raise checks.refuse("fov_deg", fov_deg, f"must be (low, high) {rule}")
    if array.patterns and (low < array.view.fov_deg[0] or high > array.view.fov_deg[1]):
        raise checks.refuse("fov_deg", fov_deg, f"must lie within the patterns' {array.view.fov_deg}")
    return low, high


def checked_angle(name: str, angle_deg: float, fov_deg: tuple[float, float]) -> float:
    """Return the same direction as a number within the field of view."""
    (low, high), angle = fov_deg, checks.real(name, angle_deg)
    turned = angle if low <= angle <= high or fov_deg == (0, 180) else low + (angle - low) % 360
    return checks.real(name, turned if low <= turned <= high else angle, low, high)


def checked_pilot(pilot: ArrayLike) -> np.ndarray:
    """Return the pilot as a complex array (D,)."""
    try:
        samples = np.array(pilot, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse("pilot", pilot, "must be a sequence of complex samples, or None") from None
    if samples.ndim != 1 or not np.isfinite(samples).all() or not samples.any():
        raise checks.refuse("pilot", pilot, "must be a flat sequence of finite samples that are not all 0, or None")
    return samples
