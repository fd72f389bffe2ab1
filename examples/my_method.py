"""A method of your own on the scoreboard: ``./run python examples/my_method.py``."""

import numpy as np
from gnuradio import beamtrack


class StepTracker:
    """Dithers left and right, and moves towards the stronger side. When the signal is gone, it scans."""

    def __init__(self, array, seed, aoa_deg, noise_power):
        self.array, self.aoa_deg, self.noise_power = array, aoa_deg, noise_power
        self.side, self.last, self.quiet = 1, 0.0, 0
        self.beam = array.steer(aoa_deg)

    def step(self, slot):
        snr = abs(slot.sum()) ** 2 / (len(slot) * self.beam.num_active * self.noise_power)
        self.quiet = self.quiet + 1 if snr < 5 else 0
        if self.quiet > 3:
            self.aoa_deg = 30 + (self.aoa_deg - 27) % 120
        else:
            self.aoa_deg += 0.2 * self.side * np.sign(snr - self.last)
        self.side, self.last = -self.side, snr
        self.beam = self.array.steer(self.aoa_deg + 0.5 * self.side)
        return self  # any object with an aoa_deg


if __name__ == "__main__":
    result = beamtrack.compare([StepTracker, "robust", "nr", "oracle"], ["shadows"], runs=8)
    print(result)
    result.save_plot("my_method.png")
