"""The simulated front end."""

import copy
import dataclasses
from collections import deque
from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.beam import Beam
from ..loop.front_end import Slot
from ..tracking.settings import checked_pilot, checked_transmitter
from .channel import Channel, default_pilot
from .scenario import Scenario


def broadside(array: Array) -> Beam:
    """The beam that is in force until one is applied."""
    return (
        array.steer(90.0)
        if array.patterns
        else Beam(np.ones(array.num_elements, np.complex64), np.ones(array.num_elements, np.uint8))
    )


def check_fits(array: Array, scenario: Scenario, transmit_array: Array | None) -> None:
    """Refuse a scenario that leaves the array's view, or that has no angles of departure for a transmit array."""
    if transmit_array is not None:
        checked_transmitter(transmit_array, array)
        if scenario.rays is not None and np.isnan(scenario.rays.aod_deg).any():
            raise ValueError("a transmit array needs the column aod_deg in the table of rays")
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
        transmit_array: The transmitter's, which applies each beam's ``transmit``. None: it does not steer.

    Attributes:
        scenario: May be replaced between slots, to change the motion, the noise or the blockage.
        pilot: (D,) the waveform, to give to a tracker.
        start_deg, start_aod_deg: The true angles before the first slot.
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
        transmit_array: Array | None = None,
    ) -> None:
        slot_len = checks.slot_length(slot_len, array.num_elements)
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.named(scenario)
        self.pilot = default_pilot(slot_len) if pilot is None else checked_pilot(pilot)
        if self.pilot.size != slot_len:
            raise ValueError(f"pilot has {self.pilot.size} samples, but slot_len={slot_len}")
        check_fits(array, self.scenario, transmit_array)
        self._array, self.transmit_array = array, transmit_array
        self._num_slots = None if num_slots is None else checks.whole("num_slots", num_slots, 0)
        self._channel = Channel(
            array, self.scenario, self.pilot, None if seed is None else checks.whole("seed", seed, 0), transmit_array
        )
        self._slot = 0
        self._pending: deque[tuple[int, Beam]] = deque()
        self._pending_far: deque[tuple[int, Beam]] = deque()
        self.start_aod_deg = self._channel.transmitters[0].aod_deg
        self.start_deg = self._channel.transmitters[0].direction_deg[0]
        self._far = broadside(transmit_array) if transmit_array else None
        self.beam = dataclasses.replace(broadside(array), transmit=self._far)

    def apply(self, beam: Beam) -> None:
        """Apply ``beam`` after the scenario's delay. One that comes before the first slot has had all the time."""
        if np.shape(beam.weights) != (self._array.num_elements,):
            raise ValueError(f"the beam has {np.size(beam.weights)} weights, not {self._array.num_elements}")
        self._pending.append((self._slot and self._slot + self.scenario.delay_slots, beam))
        if self.transmit_array and (far := getattr(beam, "transmit", None)):
            if np.shape(far.weights) != (count := self.transmit_array.num_elements,):
                raise ValueError(f"the transmit beam has {np.size(far.weights)} weights, not {count}")
            self._pending_far.append((self._slot and self._pending[-1][0] + self.scenario.transmit_delay_slots, far))

    def read(self) -> Slot | None:
        """Return the next slot: element samples on a digital array, else each channel's output (equation 3)."""
        if self._slot == self._num_slots:
            return None
        while self._pending and self._pending[0][0] <= self._slot:
            self.beam = self._pending.popleft()[1]
        while self._pending_far and self._pending_far[0][0] <= self._slot:
            self._far = self._pending_far.popleft()[1]
        if (far := self._far) and getattr(self.beam, "transmit", None) is not far:
            self.beam = dataclasses.replace(self.beam, transmit=far)
        self._slot += 1
        samples, each = (
            self._channel.advance(self.scenario, None, far.weights if far else None),
            self._channel.transmitters,
        )
        if not self._array.is_digital:
            shifted = samples * self._array.quantise(self.beam.weights).conj().astype(np.complex64)
            samples = shifted.reshape(len(samples), self._array.num_channels, -1).sum(axis=2)
        targets = tuple((k, *one.direction_deg) for k, one in enumerate(each) if one.is_on)
        aoa_deg, elevation_deg = each[0].direction_deg
        return Slot(
            samples,
            self.beam.id,
            1.0,
            aoa_deg,
            None,
            None,
            elevation_deg,
            targets,
            far.id if far else getattr(self.beam, "transmit", None) and -1,
            each[0].aod_deg,
        )

    def received_gain(self) -> float:
        """The power that the beam took from the last slot's paths. Whole arrays on the clear direct path have 1."""
        weights = self._array.quantise(self.beam.weights)
        output = self._channel.wanted @ weights.conj()
        sent = self.pilot.size if self.scenario.is_stream else np.vdot(self.pilot, self.pilot).real
        return float(np.vdot(output, output).real / (sent * np.vdot(weights, weights).real * weights.size))

    def twin_channel(self) -> Channel:
        """A channel that will draw what this one will, for an oracle to look ahead in."""
        return copy.deepcopy(self._channel, {id(self._array): self._array})

    def close(self) -> None:
        """A simulator holds no connection."""
