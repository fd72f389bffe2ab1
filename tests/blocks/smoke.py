"""ctest's check of the closed loop. It needs nothing that the blocks do not."""

import numpy as np
from gnuradio.beamtrack.blocks.loopback import run_loopback

source = {"scenario": "cold", "noise_power": 0.1, "num_slots": 100, "seed": 1}
run = run_loopback(16, 5, 2, source, {"seed": 1})
worst_deg = np.abs(run.aoa_deg - run.true_deg)[30:].max()
print(f"largest error: {worst_deg:.2f} deg")
assert worst_deg < 3
