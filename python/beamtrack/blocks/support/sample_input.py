"""The sample input that the framer, the combiner and the beamformer share: its ports, wiring, tags and schedule."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...parameters import check_fields
from ...streams.schedule import Break, Run, Schedule
from .base import Block, guarded
from .messages import frequency_of, number_of, rate_of, time_of
from .slot_tags import read_tags

# GNU Radio sizes a buffer by its reader's relative rate. Claiming this much decimation makes the buffers upstream large
# enough that the fixed cost of a Python call is small beside its work.
BUFFER_SAMPLES = 1 << 18
CLOCK_READERS: dict[str, Any] = {"rx_time": time_of, "rx_rate": rate_of, "rx_freq": frequency_of, "gap_s": number_of}


@dataclass(frozen=True)
class Framing:
    """How a block takes its streams in, and where their slots lie. The table in `parameters` explains each field."""

    slot_len: int
    period: int | None
    trigger_tag: str | None
    sample_rate: float | None
    vector_input: bool
    reverse_elements: bool
    conjugate: bool
    offset: int = 0
    flywheel: bool = False

    def __post_init__(self) -> None:
        check_fields(self)

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> "Framing":
        """From a block's ``locals()``."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})


class SampleInput(Block, gr.basic_block):
    """A block whose first inputs are the channels' samples, as one port each or as one vector port."""

    def __init__(
        self, name: str, num_channels: int, framing: Framing, more_inputs: list[Any], outputs: list[Any]
    ) -> None:
        self.num_channels, self.framing = num_channels, framing
        inputs: list[Any] = [(np.complex64, (num_channels,))] if framing.vector_input else [np.complex64] * num_channels
        self.num_ports = len(inputs)
        gr.basic_block.__init__(self, name, inputs + more_inputs, outputs)
        self.open_log(name)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        slot_len, trigger_tag = checks.slot_length(framing.slot_len, num_channels), framing.trigger_tag
        self.schedule = Schedule(
            slot_len,
            framing.period,
            trigger_tag,
            framing.sample_rate,
            self.warnings.warn,
            framing.offset,
            framing.flywheel,
        )
        self._readers = dict(CLOCK_READERS)
        if trigger_tag:
            self._readers.setdefault(trigger_tag, lambda value: True)

    def channels(self, input_items: list[np.ndarray]) -> list[np.ndarray]:
        """Each element's samples, in the order of the elements."""
        streams = list(input_items[0].T) if self.framing.vector_input else input_items[: self.num_ports]
        return streams[::-1] if self.framing.reverse_elements else streams

    @guarded(True)
    def start(self) -> bool:
        if self.has_new_buffers():
            self.restart()
        return True

    def restart(self) -> None:
        """Begin anew, since the samples that were buffered are lost."""
        self.schedule.restart()

    def advance(self, available: int, quota: int) -> tuple[int, list[Run | Break]]:
        """Run the schedule over the ``available`` samples, and return how many to consume and what lies in them."""
        # A coherent receiver tags every channel alike, so the first is enough.
        shift = self.schedule.position - self.nitems_read(0)
        tags = read_tags(self.get_tags_in_window(0, 0, available), self._readers, self.warnings, shift)
        return self.schedule.advance(available, tags, quota)
