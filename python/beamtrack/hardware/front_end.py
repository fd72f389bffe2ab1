"""The interface that the simulator, a remote array and the Phaser share."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.beam import Beam


class Slot(NamedTuple):
    """What a front end returns."""

    samples: np.ndarray  # (D, channels) complex64
    beam_id: int  # of the beam that was really in force; -1 if it was none of the tracker's
    elapsed: float = 1.0  # slot periods since the slot before
    true_aoa_deg: float = np.nan  # only a simulator knows it
    frequency_hz: float | None = None  # the carrier, from a front end that finds it


class FrontEnd(Protocol):
    """An array with its receiver. One thread at a time calls `apply` and `read`."""

    def apply(self, beam: Beam) -> None:
        """Ask for ``beam``. A later slot's ``beam_id`` tells when it has taken effect."""

    def read(self) -> Slot | None:
        """Return the next slot, or None when there will be no more. This must not block for long."""

    def close(self) -> None:
        """Release connections. A later `apply` or `read` opens them again."""
