"""What the rivals share: the beams that an array allows, and readings through a front end that is late."""

import dataclasses
import functools
import math
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.codebook import peaks_deg
from ..tracking.ahead import spoiled_beam


def arccos_deg(cosine: float) -> float:
    """The angle on a line, or its nearer end."""
    return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))


def nearest_entry(codebook: np.ndarray, weights: np.ndarray) -> int:
    """The one that is most like these weights."""
    return int((np.abs(codebook.conj() @ weights) / np.linalg.norm(codebook, axis=1)).argmax())


class Steering:
    """A line's beams by the cosine of their angle and their width: free ones, or the best in its book.

    One that ``transmits`` widens its free beams as the tracker does.

    Attributes:
        num_elements: Of the array, or of a line whose beams are as steep as its patterns.
    """

    def __init__(self, array: Array, codebook: np.ndarray | None = None, transmits: bool = False) -> None:
        self.array, self.num_elements, self._transmits = array, array.num_elements, transmits
        self._book = np.eye(array.num_elements, dtype=np.complex64) if array.patterns else codebook
        self._gap = 0.0
        if self._book is not None:
            self._counts = np.count_nonzero(self._book, axis=1)
            narrowest = self._book[self._counts == self._counts.max()]
            cosines = np.unique(np.cos(np.radians(peaks_deg(narrowest, array, [array.view.fov_deg])[0])))
            self._gap = float(np.median(np.diff(cosines))) if len(cosines) > 1 else 0.0
        if array.patterns:
            self.num_elements = max(round(array.patterns.equivalent_elements), 2)
            self._counts = self._counts * self.num_elements
        self.beam = functools.lru_cache(4096)(self._beam)

    def width(self, share: float) -> int:
        """The elements of the allowed beam that is nearest to this share of them."""
        count = min(max(round(share * self.num_elements), 2), self.num_elements)
        return count if self._book is None else int(self._counts[np.abs(np.log(self._counts / count)).argmin()])

    def pitch(self, width: int) -> float:
        """From a beam to its neighbour, in the cosine: half the way to its first null, or else to the next entry."""
        return max(0.5 / (width * self.array.spacing), self._gap)

    def _beam(self, cosine: float, width: int) -> Beam:
        aoa_deg = arccos_deg(cosine)
        if self._book is None and self._transmits:
            return spoiled_beam(self.array, aoa_deg, width)
        if self._book is None:
            return self.array.steer(aoa_deg, width)
        gains = np.abs(self._book.conj() @ self.array.response(aoa_deg)) / np.linalg.norm(self._book, axis=1)
        weights = self._book[index := int((gains * (self._counts == width)).argmax())]
        return Beam(weights, (weights != 0).astype(np.uint8), aoa_deg, index=index)


def paired(ends: Sequence[Steering], cosines: Iterable[float], widths: Iterable[int]) -> Beam:
    """The first end's beam, with the second's as its ``transmit``."""
    near, *far = (end.beam(float(cosine), width) for end, cosine, width in zip(ends, cosines, widths, strict=True))
    return dataclasses.replace(near, transmit=far[0]) if far else near


def _key(beam: Beam) -> bytes:
    return beam.weights.tobytes() + (beam.transmit.weights.tobytes() if beam.transmit else b"")


class Round(NamedTuple):
    """Beams to measure. It ends early at a reading over ``enough``."""

    beams: Sequence[Beam]
    serving: Beam  # for the slots in which it only waits
    enough: float = math.inf


Plan = Generator[Round, np.ndarray, None]


class Measuring:
    """Follows a plan, which yields rounds and gets their readings. One that did not come is -1.

    Each reading counts for the beam that was in force, so a late front end only makes a round longer.

    Attributes:
        beam: For the next slot.
        slots: So far.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self.slots = plan, 0
        self._start(next(plan))
        self._send()

    def _start(self, new: Round) -> None:
        self._round, self._keys = new, [_key(each) for each in new.beams]
        self._unsent = dict(zip(self._keys, new.beams, strict=True))
        self._readings: dict[bytes, float] = {}

    def _send(self) -> None:
        serving = self._round.serving
        self.beam = self._unsent.pop(next(iter(self._unsent))) if self._unsent else serving
        if _key(self.beam) != _key(serving):
            self.beam = dataclasses.replace(self.beam, probing=True)

    def take(self, reading: float, in_force: Beam | None) -> None:
        """Note a slot's reading, and go on to the next beam. None stands for the newest."""
        self.slots += 1
        if (key := _key(in_force or self.beam)) in self._keys:
            self._readings[key] = reading
            self._unsent.pop(key, None)
            if reading > self._round.enough or len(self._readings) == len(set(self._keys)):
                self._start(self._plan.send(np.array([self._readings.get(each, -1.0) for each in self._keys])))
        self._send()


def output_of(slot: np.ndarray, beam: Beam) -> np.ndarray:
    """(D,) what a beam gives of a slot, scaled so that it has one element's noise."""
    output = slot @ beam.weights.conj() if slot.shape[1] == beam.weights.size else slot.sum(axis=1)
    return np.asarray(output / np.linalg.norm(beam.weights))
