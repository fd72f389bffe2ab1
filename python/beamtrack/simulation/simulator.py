"""The simulated front end."""

import copy
from collections import deque
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..loop.front_end import Slot
from ..tracking.settings import checked_pilot
from .channel import Channel, default_pilot
from .scenario import Scenario


def check_fits(array: Array, scenario: Scenario) -> None:
    """Refuse a scenario that leaves the array's view."""
    given = [scenario.start_deg or 0, *(() if scenario.path_deg is None else scenario.path_deg)]
    if array.places is None and (max(given) > 180 or scenario.elevation_deg or scenario.elevation_step_deg):
        raise ValueError("a line sees angles from 0 to 180 degrees and no elevation; give the array another shape")


class Simulator:
    """A moving transmitter and an array that applies beams: ``apply(beam)``, then ``read()`` a slot.

    Args:
        array: The array. Its calibration and phase step act as real faults.
        scenario: A `Scenario`, or the name of one.
        slot_len: Snapshots per slot.
        pilot: The waveform of each slot. None: constant, with a total energy of 1.
        num_slots: After this many, `read` returns None. None: endless.
        seed: Makes the channel repeatable, whichever beams are applied.

    Attributes:
        scenario: May be replaced between slots, to change the motion, the noise or the blockage.
        pilot: (D,) the waveform, to give to a tracker.
        start_deg: The true angle before the first slot.
        beam: The beam in force. Until one is applied, the whole array points at broadside.
    """

    def __init__(
        self,
        array: Array,
        scenario: Scenario | str = "paper",
        slot_len: int = 5,
        pilot: Any = None,
        num_slots: int | None = None,
        seed: int | None = None,
    ) -> None:
        slot_len = checks.slot_length(slot_len, array.num_elements)
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.named(scenario)
        self.pilot = default_pilot(slot_len) if pilot is None else checked_pilot(pilot)
        if self.pilot.size != slot_len:
            raise ValueError(f"pilot has {self.pilot.size} samples, but slot_len={slot_len}")
        check_fits(array, self.scenario)
        self._array = array
        self._num_slots = None if num_slots is None else checks.whole("num_slots", num_slots, 0)
        self._channel = Channel(
            array, self.scenario, self.pilot, None if seed is None else checks.whole("seed", seed, 0)
        )
        self._slot = 0
        self._pending: deque[tuple[int, Beam]] = deque()
        self.start_deg = self._channel.transmitters[0].direction_deg[0]
        self.beam = Beam(np.ones(array.num_elements, np.complex64), np.ones(array.num_elements, np.uint8))

    def apply(self, beam: Beam) -> None:
        """Apply ``beam`` after the scenario's delay. One that comes before the first slot has had all the time."""
        if np.shape(beam.weights) != (self._array.num_elements,):
            raise ValueError(f"the beam has {np.size(beam.weights)} weights, not {self._array.num_elements}")
        self._pending.append((self._slot and self._slot + self.scenario.delay_slots, beam))

    def read(self) -> Slot | None:
        """Return the next slot: element samples on a digital array, else each channel's output (equation 3)."""
        if self._slot == self._num_slots:
            return None
        while self._pending and self._pending[0][0] <= self._slot:
            self.beam = self._pending.popleft()[1]
        self._slot += 1
        samples, each = self._channel.advance(self.scenario), self._channel.transmitters
        if not self._array.is_digital:
            shifted = samples * self._array.quantise(self.beam.weights).conj().astype(np.complex64)
            samples = shifted.reshape(len(samples), self._array.num_channels, -1).sum(axis=2)
        targets = tuple((k, *one.direction_deg) for k, one in enumerate(each) if one.is_on)
        aoa_deg, elevation_deg = each[0].direction_deg
        return Slot(samples, self.beam.id, 1.0, aoa_deg, None, None, elevation_deg, targets)

    def received_gain(self) -> float:
        """The power that the beam took from the last slot's paths. The whole array on the clear direct path has 1."""
        weights = self._array.quantise(self.beam.weights)
        output = self._channel.wanted @ weights.conj()
        sent = self.pilot.size if self.scenario.is_stream else np.vdot(self.pilot, self.pilot).real
        return float(np.vdot(output, output).real / (sent * np.vdot(weights, weights).real * weights.size))

    def twin_channel(self) -> Channel:
        """A channel that will draw what this one will, for an oracle to look ahead in."""
        return copy.deepcopy(self._channel, {id(self._array): self._array})

    def close(self) -> None:
        """A simulator holds no connection."""
