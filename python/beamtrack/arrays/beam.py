"""A beam: the weights and element mask to apply to one slot."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Beam:
    """One setting of the array. Its output is ``sum(conj(weights) * x)``.

    Attributes:
        weights: (M,) complex64, of magnitude 1 on enabled elements and 0 elsewhere, unless a codebook tapers.
        mask: (M,) uint8: on a line one run of ones, and on a grid a rectangle, unless a codebook has holes.
        steer_deg: Where the beam points.
        id: Counts a tracker's beams from 0; -1 on a beam that no tracker made.
        index: The codebook entry, or None without a codebook.
        probing: Whether it looks for a path or measures the noise, so that a link should send no data through it.
        transmit: The beam for the array at the other end, or None. Its field is ``sum(conj(weights) * response)``.
        elevation_deg: The elevation at which it points. With ``steer_deg``, that is all of a full-width beam.
    """

    weights: np.ndarray
    mask: np.ndarray
    steer_deg: float = 90.0
    id: int = -1
    index: int | None = None
    probing: bool = False
    transmit: "Beam | None" = None
    elevation_deg: float = 0.0

    @property
    def num_active(self) -> int:
        """The number of enabled elements: the paper's M_k."""
        return int(np.count_nonzero(self.mask))

    @property
    def phases_deg(self) -> np.ndarray:
        """(M,) the phase that each shifter must add, in [0, 360); 0 on disabled elements."""
        return shifter_phases_deg(self.weights)


def shifter_phases_deg(weights: np.ndarray) -> np.ndarray:
    """Return ``-angle(weights)`` in degrees, in [0, 360)."""
    # Rounding away the weights' float32 error keeps a phase of 0 from coming out as 359.99999.
    return np.round(-np.angle(weights.astype(np.complex128), deg=True), 4) % 360.0
