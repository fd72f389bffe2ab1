"""What a tracker returns: an `Estimate` for one slot, a `Track` for many."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..beam import Beam
from .workspace import AOA_DEG, AOA_STD_DEG, INDEX, LOCKED, MISSED, SNR_DB, STEER_DEG


@dataclass(frozen=True, eq=False)
class Estimate:
    """The tracker's state after one slot.

    Attributes:
        aoa_deg: The angle of arrival.
        aoa_std_deg: Its root mean square error, by the tracker's own account: the paper's e_k.
        snr_db: The slot's signal energy over the noise power, after beamforming: the paper's γ. At least -30.
        locked: Whether a signal is heard and its direction known.
        beam: The beam to apply to the next slot.
        missed: Whether the slot was unusable, so that the tracker coasted.
    """

    aoa_deg: float
    aoa_std_deg: float
    snr_db: float
    locked: bool
    beam: Beam
    missed: bool


class Beams(NamedTuple):
    """The weights and masks (K, M) of a track."""

    weights: np.ndarray
    mask: np.ndarray


class Track:
    """The results of K slots: the attributes of `Estimate` and of its beam as arrays. ``track[k]`` is an `Estimate`."""

    def __init__(self, results: np.ndarray, weights: np.ndarray, mask: np.ndarray, first_id: int) -> None:
        self._results, self._first_id = results, first_id
        self.aoa_deg, self.aoa_std_deg = results[:, AOA_DEG], results[:, AOA_STD_DEG]
        self.snr_db, self.steer_deg = results[:, SNR_DB], results[:, STEER_DEG]
        self.locked, self.missed = results[:, LOCKED] != 0, results[:, MISSED] != 0
        self.weights, self.mask = weights, mask

    @property
    def beam(self) -> Beams:
        """The beam that followed each slot."""
        return Beams(self.weights, self.mask)

    @property
    def num_active(self) -> np.ndarray:
        """(K,) the number of enabled elements in the beam that followed each slot."""
        return np.count_nonzero(self.mask, axis=1)

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, slot: int) -> Estimate:
        slot = range(len(self))[slot]
        return estimate_from(self._results[slot], self.weights[slot], self.mask[slot], self._first_id + slot)


def estimate_from(result: np.ndarray, weights: np.ndarray, mask: np.ndarray, beam_id: int) -> Estimate:
    """Build an `Estimate` from one row of a kernel's outputs."""
    row = result.tolist()
    beam = Beam(weights, mask, row[STEER_DEG], beam_id, int(row[INDEX]) if row[INDEX] >= 0 else None)
    return Estimate(row[AOA_DEG], row[AOA_STD_DEG], row[SNR_DB], row[LOCKED] != 0, beam, row[MISSED] != 0)
