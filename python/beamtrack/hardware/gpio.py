"""A beam index as writes to GPIO pins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import checks
from ..parameters import P


class Write(NamedTuple):
    """Sets the pins in ``mask`` to those of ``value``, so many seconds after the beam's start."""

    after_s: float
    value: int
    mask: int


class IndexPins:
    """Knows what the pins were last given, so that it writes only changes. The last rising edge is the beam's start.

    Attributes:
        mask: All of its pins.
    """

    def __init__(
        self, pins: Sequence[int], latch_pin: int | None, pulses: bool, num_beams: int, pulse_s: float
    ) -> None:
        if np.ndim(pins) != 1 or not len(pins):
            raise checks.refuse("pins", pins, "must be a list of pin numbers")
        self._bits = [1 << checks.whole("pins", pin, 0, 31) for pin in pins]
        self._latch = 0 if latch_pin is None else 1 << P.latch_pin.check(latch_pin)
        self._pulses, self._pulse_s = P.pulses.check(pulses), P.pulse_s.check(pulse_s)
        if len({*self._bits, self._latch}) <= len(pins):
            raise checks.refuse("pins", pins, "must differ from each other and from latch_pin")
        if pulses and (len(pins) != 2 or self._latch):
            raise checks.refuse("pins", pins, "must be the reset pin and the step pin, with no latch_pin, for pulses")
        self._size = P.num_beams.check(num_beams) if pulses else 1 << len(pins)
        self.mask = sum(self._bits) | self._latch
        self._index: int | None = None

    def forget(self) -> None:
        """Take the pins' state to be unknown."""
        self._index = None

    def writes(self, index: int) -> list[Write]:
        """Those that bring the array to this beam, in their order."""
        if not 0 <= index < self._size:
            what = (
                f"num_beams={self._size}"
                if self._pulses
                else f"{len(self._bits)} pins, which count to {self._size - 1}"
            )
            raise checks.refuse("index", index, f"does not fit {what}; the array keeps its beam")
        last, self._index = self._index, index
        if index == last:
            return []
        writes = self._counted(last, index) if self._pulses else self._parallel(last, index)
        strobes = self.mask if self._pulses else self._latch
        # An edge needs its pin to be low before.
        return [Write(writes[0].after_s - self._pulse_s, 0, strobes)] * bool(last is None and strobes) + writes

    def _pulse(self, at_s: float, bit: int) -> list[Write]:
        return [Write(at_s, bit, bit), Write(at_s + self._pulse_s, 0, bit)]

    def _value(self, index: int) -> int:
        return sum(bit for k, bit in enumerate(self._bits) if index >> k & 1)

    def _parallel(self, last: int | None, index: int) -> list[Write]:
        changed = sum(self._bits) if last is None else self._value(last ^ index)
        write = Write(-self._pulse_s * bool(self._latch), self._value(index) & changed, changed)
        return [write, *(self._pulse(0.0, self._latch) if self._latch else ())]

    def _counted(self, last: int | None, index: int) -> list[Write]:
        reset, step = self._bits
        bits = [step] * (index - last) if last is not None and index > last else [reset] + [step] * index
        return [each for k, bit in enumerate(bits, 1) for each in self._pulse(2 * (k - len(bits)) * self._pulse_s, bit)]
