"""The engines' public faces."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..checks import given
from .results import Estimate, Target, Track
from .settings import Settings
from .several import Several, new_engine


class Tracker:
    """Follows one transmitter's angle of arrival with a particle filter, and chooses each slot's beam.

    Args:
        array: The antenna array.
        method: "robust", or "paper" for Chung and Kim's filter, which needs ``pilot``, ``noise_power``, ``aoa_deg``
            and ``gain``.
        pilot: The D known samples of a slot, or None for any narrowband waveform.
        noise_power: Variance per element and sample. None: estimated from the samples.
        aoa_deg: The starting angle. None: search for it.
        aoa_step_deg: Standard deviation of the motion per slot. For the default method it is only the first guess.
        gain: "paper" only: the starting complex gain.
        gain_step: "paper" only: standard deviation per slot of its real and of its imaginary part.
        num_particles: S.
        adapt_beamwidth: False keeps ``max_active`` elements on.
        seed: Makes the results repeatable.
        min_active: The fewest enabled elements. None: a quarter of them and at least 2; for "paper", 1.
        max_active: The most enabled elements. None: all.
        fov_deg: (low, high): the angles that the target can have. None: all that the shape can tell apart.
        codebook: (entries, M) the only weights that the array can apply. None: any.
        elevation: Whether to track the elevation too. None: on a grid only.
        elevation_deg: Its starting value; if it is not tracked, the one that is assumed. None: search for it, or 0.
        nulls: On a digital array: stay on one of several transmitters, and give weights that null the others.
    """

    def __init__(
        self,
        array: Array,
        method: str = "robust",
        pilot: np.ndarray | None = None,
        noise_power: float | None = None,
        aoa_deg: float | None = None,
        aoa_step_deg: float = 1.0,
        gain: complex | None = None,
        gain_step: float = 0.1,
        num_particles: int = 1000,
        adapt_beamwidth: bool = True,
        seed: int | None = None,
        *,
        min_active: int | None = None,
        max_active: int | None = None,
        fov_deg: tuple[float, float] | None = None,
        codebook: np.ndarray | None = None,
        elevation: bool | None = None,
        elevation_deg: float | None = None,
        nulls: bool = False,
    ) -> None:
        self._engine = new_engine(Settings(**given(locals())))

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self._engine.array

    @property
    def beam(self) -> Beam:
        """The beam to apply to the next slot."""
        return self._engine.latest.beam

    def step(self, slot: ArrayLike, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Update with one slot of shape (D, channels).

        Args:
            slot: The samples. A slot with NaN, infinity, absurd values or only zeros counts as missed.
            beam: The beam that was in force, if it was an older one than `beam`.
            elapsed: Slot periods since the last update.
        """
        return self._engine.step(slot, beam, elapsed)

    def step_power(self, power: float, beam: Beam | None = None, elapsed: float = 1) -> Estimate:
        """Update with one reading of the signal strength behind an analog array, instead of a slot.

        Args:
            power: Linear, in any unit, with the noise. A negative, NaN or infinite one counts as missed.
            beam, elapsed: As for `step`.
        """
        return self._engine.step_power(power, beam, elapsed)

    def run(self, slots: ArrayLike, elapsed: ArrayLike | None = None) -> Track:
        """Update with slots of shape (K, D, channels), as K calls of `step` would. ``elapsed`` is (K,) or None."""
        return self._engine.run(slots, elapsed)


class MultiTracker:
    """Finds the transmitters that a digital array hears, and follows each under an id of its own.

    Args:
        array: The antenna array.
        max_targets: The most that are reported. It must be fewer than the elements.
        seed, noise_power, aoa_step_deg, num_particles, fov_deg, elevation, elevation_deg: As for `Tracker`.
    """

    def __init__(
        self,
        array: Array,
        max_targets: int = 4,
        seed: int | None = None,
        *,
        noise_power: float | None = None,
        aoa_step_deg: float = 1.0,
        num_particles: int = 1000,
        fov_deg: tuple[float, float] | None = None,
        elevation: bool | None = None,
        elevation_deg: float | None = None,
    ) -> None:
        checks.whole("max_targets", max_targets, 1)
        self._engine = Several(Settings(**given(locals())))

    def step(self, slot: ArrayLike, elapsed: float = 1) -> list[Target]:
        """Update with one slot (D, M), and return the confirmed targets. One that coasts is not ``locked``."""
        self._engine.step(slot, None, elapsed)
        return list(self._engine.targets)
