"""The closed loop as a finite flowgraph that is wired through messages."""

from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr
from gnuradio.beamtrack import beam_tracker, moving_ue_source


class Recorded(NamedTuple):
    """The streams of one run. Each slot's weights are those that followed it."""

    true_deg: np.ndarray
    weights: np.ndarray
    mask: np.ndarray
    aoa_deg: np.ndarray
    aoa_std_deg: np.ndarray


def run_loopback(
    num_elements: int, slot_len: int, num_channels: int, source: dict[str, Any], tracker: dict[str, Any]
) -> Recorded:
    """Run a ``moving_ue_source`` and a ``beam_tracker`` with these keywords until the source ends."""
    graph = gr.top_block()
    array = moving_ue_source(num_elements, slot_len, num_channels=num_channels, **source)
    block = beam_tracker(num_elements, slot_len, num_channels=num_channels, **tracker)
    sinks = [blocks.vector_sink_f(), blocks.vector_sink_c(num_elements), blocks.vector_sink_b(num_elements)]
    sinks += [blocks.vector_sink_f(), blocks.vector_sink_f()]
    graph.connect(array, block)
    graph.msg_connect(block, "beam", array, "beam")
    for output, sink in zip([(array, 1), *((block, port) for port in range(4))], sinks, strict=True):
        graph.connect(output, sink)
    graph.run()
    true_deg, weights, mask, aoa_deg, aoa_std_deg = (np.array(sink.data()) for sink in sinks)
    if not len(true_deg) == len(aoa_deg) == source["num_slots"]:
        raise ValueError(f"the flowgraph ended after {len(aoa_deg)} of {source['num_slots']} slots; its log says why")
    return Recorded(true_deg, weights.reshape(-1, num_elements), mask.reshape(-1, num_elements), aoa_deg, aoa_std_deg)
