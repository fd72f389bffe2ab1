"""From the elements' streams and the tracker's weights to one beamformed stream."""

import numpy as np
from gnuradio import gr

from .. import checks
from ..numerics.combining import accumulate
from .base import WORK_DONE, guarded
from .sample_input import BUFFER_SAMPLES, SampleInput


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
    ) -> None:
        num_elements = checks.whole("num_elements", num_elements, 2, checks.MAX_ELEMENTS)
        super().__init__(
            "beam_combiner",
            num_elements,
            slot_len,
            period,
            trigger_tag,
            sample_rate,
            vector_input,
            reverse_elements,
            conjugate,
            [(np.complex64, (num_elements,))],
            np.complex64,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, 2 * BUFFER_SAMPLES)
        self._weights = np.eye(1, num_elements, dtype=np.complex64)
        self._is_waiting = False
        spare = np.zeros(4, np.complex64)
        for samples in (spare, spare[::2]):  # compile for both layouts before the flowgraph starts
            accumulate(samples, self._weights, 0, np.zeros(1, np.int64), False, spare[:0])

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * self.num_ports + [int(self._is_waiting)]

    @guarded(WORK_DONE)
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        streams, position = self.channels(input_items), self.nitems_read(0)
        available = min(len(output_items[0]), *map(len, streams))
        count, runs = self.advance(position, available, len(input_items[-1]))
        self._is_waiting = count < available

        # weights[k] holds up to the sample ends[k].
        first_ends = [run.start + self.schedule.slot_len - position for run in runs]
        steps = [end + self.schedule.period * np.arange(run.slots) for end, run in zip(first_ends, runs, strict=True)]
        ends = np.concatenate([*steps, np.array([count])], dtype=np.int64)
        weights = np.concatenate([self._weights, input_items[-1][: len(ends) - 1]])
        for element, stream in enumerate(streams):
            accumulate(stream, weights, element, ends, self.conjugate, output_items[0][:count])
        self._weights = weights[-1:]

        for tag in self.get_tags_in_window(0, 0, count):
            self.add_item_tag(0, tag)
        for port in range(self.num_ports):
            self.consume(port, count)
        self.consume(self.num_ports, len(ends) - 1)
        return count
