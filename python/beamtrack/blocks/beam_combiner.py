"""From the elements' streams and the tracker's weights to one beamformed stream."""

import numpy as np

from .. import checks
from ..streams.framing import Combiner
from ..streams.schedule import Run
from .support.base import WORK_DONE, guarded
from .support.sample_input import BUFFER_SAMPLES, Framing, SampleInput


class beam_combiner(SampleInput):
    """Forms ``sum(conj(w[n]) x[n])`` at the full rate. An element that the mask has off has a weight of 0.

    The k-th weights take effect on the first sample after the k-th slot, however the scheduler cuts the streams. Until
    the first slot ends, the output is element 0 alone.

    Input:
        One port per element, or one vector port; then the tracker's weights.

    Output:
        The beamformed stream, with the first input's tags.

    Parameters:
        num_elements: The number of streams. The others are `slot_framer`'s, and must have the same values as there.
    """

    def __init__(
        self,
        num_elements: int,
        slot_len: int,
        *,
        period: int | None = None,
        trigger_tag: str | None = None,
        sample_rate: float | None = None,
        vector_input: bool = False,
        reverse_elements: bool = False,
        conjugate: bool = False,
        offset: int = 0,
        flywheel: bool = False,
    ) -> None:
        num_elements = checks.whole("num_elements", num_elements, 2, checks.MAX_ELEMENTS)
        weights = (np.complex64, (num_elements,))
        super().__init__("beam_combiner", num_elements, Framing.of(locals()), [weights], [np.complex64])
        self.make_room(2 * BUFFER_SAMPLES)
        self._combiner, self._is_waiting = Combiner(self.schedule, num_elements), False

    def restart(self) -> None:
        super().restart()
        self._is_waiting = False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * self.num_ports + [int(self._is_waiting)]

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        streams = self.channels(input_items)
        available = min(len(output_items[0]), *map(len, streams))
        count, events = self.advance(available, len(input_items[-1]))
        self._is_waiting = count < available
        runs = [event for event in events if isinstance(event, Run)]
        weights = input_items[-1][: sum(run.slots for run in runs)]
        self._combiner.combine(streams, runs, weights, self.framing.conjugate, output_items[0][:count])
        for tag in self.get_tags_in_window(0, 0, count):
            self.add_item_tag(0, tag)
        for port in range(self.num_ports):
            self.consume(port, count)
        self.consume(self.num_ports, len(weights))
        return count
