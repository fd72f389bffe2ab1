"""A tracker's settings, validated once."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.codebook import checked_codebook

METHODS = ("robust", "paper")


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters of `Tracker`, which documents them. Defaults that depend on the array are filled in here."""

    array: Array
    method: str = "robust"
    pilot: np.ndarray | None = None
    noise_power: float | None = None
    aoa_deg: float | None = None
    aoa_step_deg: float = 1.0
    gain: complex | None = None
    gain_step: float = 0.1
    num_particles: int = 1000
    adapt_beamwidth: bool = True
    seed: int | None = None
    min_active: int | None = None
    max_active: int | None = None
    fov_deg: tuple[float, float] = (0.0, 180.0)
    codebook: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.array, Array):
            raise checks.refuse("array", self.array, "must be a beamtrack.Array")
        checks.assign(
            self,
            method=checks.one_of("method", self.method, METHODS),
            aoa_step_deg=checks.real("aoa_step_deg", self.aoa_step_deg, 0, 90),
            gain_step=checks.real("gain_step", self.gain_step, 0, 1e12),
            num_particles=checks.whole("num_particles", self.num_particles, 1, checks.MAX_PARTICLES),
            adapt_beamwidth=checks.flag("adapt_beamwidth", self.adapt_beamwidth),
            fov_deg=checked_fov(self.fov_deg),
        )
        if self.pilot is not None:
            checks.assign(self, pilot=checked_pilot(self.pilot))
        if self.noise_power is not None:
            checks.assign(self, noise_power=checks.real("noise_power", self.noise_power, 1e-30, 1e30))
        if self.aoa_deg is not None:
            checks.assign(self, aoa_deg=checks.real("aoa_deg", self.aoa_deg, *self.fov_deg))
        if self.gain is not None and not (isinstance(self.gain, numbers.Complex) and abs(complex(self.gain)) < 1e12):
            raise checks.refuse("gain", self.gain, "must be a finite complex number")
        if self.seed is not None:
            checks.assign(self, seed=checks.whole("seed", self.seed, 0, 2**128))
        if self.codebook is not None:
            checks.assign(self, codebook=checked_codebook(self.codebook, self.array.num_elements))
        self._settle_active_range()
        if self.method == "paper":
            self._check_paper()

    def _settle_active_range(self) -> None:
        elements = self.array.num_elements
        most = checks.whole("max_active", elements if self.max_active is None else self.max_active, 1, elements)
        # A beam wider than a quarter of the array's elements give hears too little to be of use.
        default = 1 if self.method == "paper" else min(max(2, elements // 4), most)
        fewest = checks.whole("min_active", default if self.min_active is None else self.min_active, 1, most)
        checks.assign(self, min_active=fewest, max_active=most)

    def _check_paper(self) -> None:
        missing = [name for name in ("pilot", "noise_power", "aoa_deg", "gain") if getattr(self, name) is None]
        if missing:
            raise ValueError(f'method="paper" needs {", ".join(missing)}; the default method does without')
        if self.codebook is not None:
            raise ValueError('method="paper" steers freely and takes no codebook; use the default method')


def checked_fov(fov_deg: Iterable[float] | None) -> tuple[float, float]:
    """Return the field of view as (low, high) in degrees; None is the whole half plane."""
    try:
        low, high = (0.0, 180.0) if fov_deg is None else (checks.real("fov_deg", end, 0, 180) for end in fov_deg)
    except (TypeError, ValueError):
        low = high = 0.0
    if low >= high:
        raise checks.refuse("fov_deg", fov_deg, "must be (low, high) with 0 <= low < high <= 180")
    return low, high


def checked_pilot(pilot: ArrayLike) -> np.ndarray:
    """Return the pilot as a complex array (D,)."""
    try:
        samples = np.array(pilot, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse("pilot", pilot, "must be a sequence of complex samples, or None") from None
    if samples.ndim != 1 or not np.isfinite(samples).all() or not samples.any():
        raise checks.refuse("pilot", pilot, "must be a flat sequence of finite samples that are not all 0, or None")
    return samples
