"""What one channel could reach on `slow`: Bayes' filter on a grid, told the start, the step, the level and the noise.

Each beam is chosen for its expected rate, less a price on the spread that it leaves. That looks one slot ahead, so the
result is a yardstick and no bound.
"""

from collections.abc import Sequence

import numpy as np
from gnuradio.beamtrack.simulation.closed_loop import RATE_SNR
from scipy import ndimage, special

ELEMENTS = 64
CELLS_PER_STEP = 5
# The beams on trial point up to so many spreads aside.
AIMS = np.linspace(-1.6, 1.6, 17)
# In bits for each e-fold in the variance. Of 0.5, 0.8, 1.2 and 1.8 it gave the best rate on seeds 0 to 9.
PRICE = 0.8
_OFFSETS = np.linspace(-2, 2, 8001)


def ideal_rate(path_deg: np.ndarray, step_deg: float, counts: Sequence[int], seed: int) -> float:
    """The mean rate along ``path_deg`` (K,), with a choice among beams of these numbers of elements."""
    rng, grid_deg = np.random.default_rng(seed), np.linspace(0, 180, round(180 * CELLS_PER_STEP / step_deg) + 1)
    cosines, rates = np.cos(np.radians(grid_deg)), []
    patterns = np.abs([np.sqrt(RATE_SNR * n / ELEMENTS) * special.diric(np.pi * _OFFSETS, n) for n in counts])
    belief = np.eye(1, grid_deg.size, np.abs(grid_deg - path_deg[0]).argmin())[0]

    def cell(offset: np.ndarray) -> np.ndarray:
        return np.clip(np.rint((offset + 2) * (_OFFSETS.size - 1) / 4).astype(int), 0, _OFFSETS.size - 1)

    for true_cosine in np.cos(np.radians(path_deg[1:])):
        belief = ndimage.gaussian_filter1d(belief, CELLS_PER_STEP, mode="mirror") + 1e-12
        likely = belief > 1e-3 * belief.max()
        masses = belief[likely] / belief[likely].sum()
        centre = masses @ cosines[likely]
        aside = cosines[likely] - centre
        variance, step_variance = masses @ aside**2, np.radians(step_deg) ** 2 * (1 - centre**2)
        aims = centre + np.sqrt(variance) * AIMS
        heard = patterns[:, cell(cosines[likely] - aims[:, None])]
        left = variance - (heard @ (masses * aside)) ** 2 / (heard**2 @ masses - (heard @ masses) ** 2 + 0.5)
        worth = np.log2(1 + heard**2) @ masses - PRICE * np.log(left + step_variance)
        width, aim = np.unravel_index(worth.argmax(), worth.shape)

        amplitude, expected = (patterns[width, cell(each - aims[aim])] for each in (true_cosine, cosines))
        level = abs(amplitude + complex(*rng.normal(0, np.sqrt(0.5), 2)))
        belief *= np.exp(-((level - expected) ** 2)) * special.i0e(2 * level * expected)  # Rice
        belief /= belief.sum()
        rates.append(np.log2(1 + amplitude**2))
    return float(np.mean(rates))
