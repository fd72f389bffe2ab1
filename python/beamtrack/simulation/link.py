"""A user's own signal through the simulated channel, and through beams that change at any sample."""

import heapq
import itertools

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from .channel import Channel
from .scenario import Scenario
from .simulator import broadside, check_fits


class Link:
    """Goes on by one ``period`` of samples at a time, which is one slot of the scenario.

    After a change of the beam, the weights move from the old to the new ones over ``settle`` samples.

    Attributes:
        scenario: May be replaced between periods.
        position: Of the next sample.
    """

    def __init__(
        self, array: Array, scenario: Scenario, period: int, settle: int, seed: int | None, transmit_array: Array | None
    ) -> None:
        check_fits(array, scenario, transmit_array)
        self.scenario, self.position = scenario, 0
        self._array, self._settle = array, settle
        self._channel = Channel(array, scenario, np.ones(period, complex), seed, transmit_array)
        self._far = broadside(transmit_array) if transmit_array else None
        self._pending: list[tuple[int, int, Beam]] = []
        self._order = itertools.count()
        self._old = self._new = np.ones(array.num_elements, np.complex64)
        self._changed_at = -settle

    def apply(self, beam: Beam, start: int) -> None:
        """Let ``beam`` take effect at the sample ``start``, or at once if that has passed."""
        heapq.heappush(self._pending, (max(start, self.position), next(self._order), beam))

    def advance(self, sent: np.ndarray) -> tuple[np.ndarray, float, dict[int, int]]:
        """Return what the channels receive (period, C), the true angle, and the id of each new beam by its row."""
        elements, changes = self._channel.advance(self.scenario, sent, self._transmit_weights(len(sent))), {}
        first, self.position = self.position, self.position + len(sent)
        received = elements if self._array.is_digital else np.empty((len(sent), self._array.num_channels), np.complex64)
        row = 0
        while row < len(sent):
            while self._pending and self._pending[0][0] <= first + row:
                beam = heapq.heappop(self._pending)[2]
                self._old = self._new if self._changed_at < first + row else self._old
                self._new, self._changed_at, changes[row] = self._array.quantise(beam.weights), first + row, beam.id
            end = min(self._pending[0][0] - first, len(sent)) if self._pending else len(sent)
            if not self._array.is_digital:
                since = np.arange(first + row, first + end)[:, None] - self._changed_at
                old, new = (self._combined(elements[row:end], weights) for weights in (self._old, self._new))
                received[row:end] = old + np.minimum((since + 1) / (self._settle + 1), 1) * (new - old)
            row = end
        return received, self._channel.transmitters[0].direction_deg[0], changes

    def _transmit_weights(self, count: int) -> np.ndarray | None:
        """(count, N) for the next samples. They change together with the receiver's, and at once."""
        if self._far is None:
            return None
        weights = np.tile(self._far.weights, (count, 1))
        for start, _, beam in sorted(self._pending):
            if start < self.position + count and beam.transmit:
                self._far, weights[start - self.position :] = beam.transmit, beam.transmit.weights
        return weights

    def _combined(self, elements: np.ndarray, weights: np.ndarray) -> np.ndarray:
        groups = weights.conj().reshape(self._array.num_channels, -1)
        return np.einsum("dcn,cn->dc", elements.reshape(len(elements), *groups.shape), groups)
