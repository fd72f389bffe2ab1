"""ctest's check of the closed loop. It needs nothing that the blocks do not."""

import numpy as np
from gnuradio import beamtrack, blocks, gr

options = {"scenario": "cold", "noise_power": 0.1, "num_slots": 100, "seed": 1}
graph, loop = gr.top_block(), beamtrack.beam_loop(16, 5, num_channels=2, options=options, seed=1)
sinks = [blocks.null_sink(8 * 16), blocks.null_sink(16), *(blocks.vector_sink_f() for _ in range(3))]
for port, sink in enumerate(sinks):
    graph.connect((loop, port), sink)
graph.run()
worst_deg = np.abs(np.subtract(sinks[2].data(), sinks[4].data()))[30:].max()
print(f"largest error: {worst_deg:.2f} deg")
assert worst_deg < 3
