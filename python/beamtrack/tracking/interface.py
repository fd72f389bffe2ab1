"""What the public classes, the blocks and the commands need of a tracker, whether it follows one source or several."""

from typing import Protocol

from numpy.typing import ArrayLike

from ..arrays.array import Array
from ..arrays.beam import Beam
from .belief import Posterior
from .results import Estimate, Track
from .settings import Settings


class Tracking(Protocol):
    """It checks all that it is given, and is safe from any thread.

    Attributes:
        settings: Those in force.
        latest: The estimate after the last slot; before the first, what is known at the start.
    """

    settings: Settings
    latest: Estimate

    @property
    def array(self) -> Array:
        """The antenna array."""

    def prepare(self, slot_len: int, is_power: bool = False) -> None:
        """Check ``slot_len`` and load the kernels, without changing the filter."""

    def step(
        self, slot: ArrayLike, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """Update with one slot (D, channels). ``beam`` is an older one that was in force."""

    def step_power(
        self, power: float, beam: Beam | None = None, elapsed: float = 1, heading_deg: float | None = None
    ) -> Estimate:
        """Update with one reading of power."""

    def run(
        self,
        slots: ArrayLike,
        elapsed: ArrayLike | None,
        beam: Beam | None = None,
        snapshots: float | None = None,
        is_power: bool = False,
        heading_deg: ArrayLike | None = None,
    ) -> Track:
        """Update with slots (K, D, channels), which may all have had an older ``beam``.

        If the noise in their rows is not white, they are worth only so many independent ``snapshots``.
        """

    def beam_after(self, elapsed: float) -> Beam:
        """The best beam for data, so many slot periods after the last update."""

    def posterior(self) -> Posterior:
        """What it believes of the angle of arrival."""

    def reconfigure(self, **changes: object) -> None:
        """Change settings between two slots and keep the particles. Nothing changes if a value is refused."""

    def change_array(self, **changes: object) -> None:
        """`reconfigure` for fields of the array, such as its spacing after a retune."""

    def recentre(self, aoa_deg: float, elevation_deg: float = 0.0) -> None:
        """Start afresh from a known angle, as after a calibration."""
