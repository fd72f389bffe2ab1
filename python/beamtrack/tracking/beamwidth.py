"""The paper's rule for the number of active elements."""

import math

from .jit import kernel

ROOT = 1.165  # of tan x = 2x: equation 20


@kernel
def active_elements(aoa_deg: float, error_deg: float, spacing: float, fewest: int, most: int) -> int:
    """M_k of equation 15, for any spacing, held within ``fewest..most``.

    The equation is infinite for an error of 0, and wherever an angle and its neighbour mirror each other in the axis.
    """
    aoa, error = math.radians(aoa_deg), math.radians(min(error_deg, 90.0))
    above = max(abs(math.cos(aoa) - math.cos(aoa + error)), 1e-12)
    below = max(abs(math.cos(aoa) - math.cos(aoa - error)), 1e-12)
    count = ROOT / (2 * math.pi * spacing) * (1 / above + 1 / below)
    return int(min(max(count + 0.5, fewest), most))
