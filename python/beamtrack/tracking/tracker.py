"""The engines' public faces."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..checks import given
from ..parameters import P, documented
from .inputs import MAX_ELAPSED, as_slots, checked_slots
from .replay import Replay
from .results import Estimate, Target, Track
from .settings import Settings
from .several.tracker import Several, new_engine


@documented
class Tracker:
    """Follows one transmitter's angle of arrival with a particle filter, and chooses each slot's beam.

    It takes the pilot as (D,) samples, and the codebook as (entries, M) weights.

    Args:
        array: The antenna array.
    """

    def __init__(
        self,
        array: Array,
        method: str = P.method.default,
        pilot: np.ndarray | None = None,
        noise_power: float | None = None,
        aoa_deg: float | None = None,
        aoa_step_deg: float = P.aoa_step_deg.default,
        gain: complex | None = None,
        gain_step: float = P.gain_step.default,
        num_particles: int = P.num_particles.default,
        adapt_beamwidth: bool = P.adapt_beamwidth.default,
        seed: int | None = None,
        *,
        min_active: int | None = None,
        max_active: int | None = None,
        fov_deg: tuple[float, float] | None = None,
        codebook: np.ndarray | None = None,
        elevation: bool | None = None,
        elevation_deg: float | None = None,
        nulls: bool = P.nulls.default,
        transmit_array: Array | None = None,
        aod_deg: float | None = None,
        transmit_codebook: np.ndarray | None = None,
    ) -> None:
        self._engine = new_engine(Settings(**given(locals())))
        self._replay = Replay(self._engine)

    @property
    def array(self) -> Array:
        """The antenna array."""
        return self._engine.array

    @property
    def beam(self) -> Beam:
        """The beam to apply to the next slot."""
        return self._engine.latest.beam

    def step(
        self, slot: ArrayLike, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """Update with one slot of shape (D, channels).

        Args:
            slot: The samples. A slot with NaN, infinity, absurd values or only zeros counts as missed.
            beam: The beam that was in force, if it was an older one than `beam`. If the far end had yet another,
                give ``dataclasses.replace(beam, transmit=other.transmit)``.
            elapsed: Slot periods since the last update.
            heading_deg: The compass direction of the array's +x axis, clockwise from true north, if it is known.
        """
        return self._engine.step(slot, beam, elapsed, heading_deg)

    def step_power(
        self, power: float, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """Update with one reading of the signal strength behind an analog array, instead of a slot.

        Args:
            power: Linear, in any unit, with the noise. A negative, NaN or infinite one counts as missed.
            beam, elapsed, heading_deg: As for `step`.
        """
        return self._engine.step_power(power, beam, elapsed, heading_deg)

    def run(
        self,
        slots: ArrayLike,
        elapsed: ArrayLike | None = None,
        heading_deg: ArrayLike | None = None,
        beams: Sequence[Beam] | None = None,
    ) -> Track:
        """Update with slots of shape (K, D, channels), or readings of power (K,), as K steps would.

        Args:
            slots: The samples or readings.
            elapsed, heading_deg: As for `step`: (K,) or None.
            beams: The one that was in force for each slot. They are needed unless the array is digital.
        """
        is_power = beams is not None and np.ndim(slots) == 1 and np.isrealobj(slots)
        slots = as_slots(slots) if is_power else checked_slots(slots, self.array.num_channels)
        if beams is not None:
            return self._replay.run(slots, beams, elapsed, heading_deg, is_power)
        if len(slots) > 1 and self._engine.settings.is_steered:
            raise ValueError("each slot of a steered array depends on the beam that was in force; give those as beams")
        return self._engine.run(slots, elapsed, heading_deg=heading_deg)

    def beam_after(self, elapsed: float) -> Beam:
        """The best beam for data, so many slot periods after the last update. This changes nothing.

        It has no dither and is no probe. Its id is -1, so give it to `step` with the slot that it receives.
        """
        return self._engine.beam_after(min(checks.real("elapsed", elapsed, 0), MAX_ELAPSED))

    def belief(self, aoa_deg: ArrayLike) -> np.ndarray:
        """The posterior density at these angles of arrival, per degree. It is 0 outside the field of view."""
        return self._engine.posterior().density(aoa_deg)


@documented
class MultiTracker:
    """Finds the transmitters that a digital array hears, and follows each under an id of its own.

    Args:
        array: The antenna array.
    """

    def __init__(
        self,
        array: Array,
        max_targets: int = 4,
        seed: int | None = None,
        *,
        noise_power: float | None = None,
        aoa_step_deg: float = P.aoa_step_deg.default,
        num_particles: int = P.num_particles.default,
        fov_deg: tuple[float, float] | None = None,
        elevation: bool | None = None,
        elevation_deg: float | None = None,
    ) -> None:
        checks.whole("max_targets", max_targets, 1)
        self._engine = cast(Several, new_engine(Settings(**given(locals()))))

    def step(self, slot: ArrayLike, elapsed: float = 1, heading_deg: float | None = None) -> list[Target]:
        """Update with one slot (D, M), and return the confirmed targets. One that coasts is not ``locked``."""
        self._engine.step(slot, None, elapsed, heading_deg)
        return list(self._engine.targets)

    def run(
        self, slots: ArrayLike, elapsed: ArrayLike | None = None, heading_deg: ArrayLike | None = None
    ) -> list[list[Target]]:
        """Update with slots (K, D, M), and return what K calls of `step` would. The others are (K,) or None."""
        return self._engine.run(slots, elapsed, heading_deg=heading_deg).targets or []
