"""A digital array hears all paths in every slot, so it needs no probes."""

import math

import numpy as np

from ....numerics.jit import kernel
from ....numerics.summary import largest
from ... import response
from ..grid import Grid
from ..paths import transitions
from ..paths.bank import FREE, NUM_PATHS, Bank, find
from ..paths.probing import SHADOW
from ..paths.transitions import ALIKE, POWER_SPREAD, PROVING_SLOTS, Sighting
from .reflections import Reflections, take_peak

# A path stands so many standard deviations of the scans' noise above it, and has this share of a stronger one's power.
PEAK_SPREADS, OVER_SIDELOBES = 6.0, 0.06
# The link takes a path that has been this many times as strong for about so many ticks, and so rides out a short fade.
HANDOVER_RATIO, HANDOVER_TICKS = 4.0, 9.0
# From a path that it only fell back on, this many times is enough.
RETURN_RATIO = 1.25


@kernel
def learn_from_scan(bank: Bank, reflections: Reflections, grid: Grid, aperture: response.Aperture, dof: float) -> None:
    """The paths are the peaks of the power that the track leaves."""
    served, unclaimed = bank.use[0].served, reflections.unclaimed
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if j != served:
            path.visible = 0.0
            if path.slots_served == 0 and path.lead_ticks == 0:
                transitions.drop(path)
    own = bank.paths[served]
    least = max(PEAK_SPREADS / math.sqrt(reflections.memory[0].scans * dof + 1e-9), SHADOW * own.power)
    if largest(reflections.power) < least:
        return
    for cell in range(unclaimed.size):
        unclaimed[cell] = reflections.power[cell]
    take_peak(unclaimed, grid, own.aoa_deg, own.second_deg)
    aoas_deg, elevations_deg = grid.matches.angles_deg
    spreads_deg = grid.rulers[0].pitch_deg / 3, grid.rulers[1].pitch_deg / 3
    for _ in range(NUM_PATHS - 1):
        power, cell = 1.0 * largest(unclaimed), 0
        if power < least:
            return
        for g in range(unclaimed.size):
            cell = g if unclaimed[g] > unclaimed[cell] else cell
        angles_deg = take_peak(unclaimed, grid, np.float64(aoas_deg[cell]), np.float64(elevations_deg[cell]))
        least = max(least, OVER_SIDELOBES * power)
        response.face(aperture, angles_deg)
        found = find(bank, aperture.sides, angles_deg, 0.0, served)
        path = bank.paths[found if found >= 0 else transitions.make_room(bank)]
        path.visible = 1.0
        transitions.sight(path, Sighting(angles_deg, spreads_deg, power, POWER_SPREAD), 1.0)


@kernel
def is_on_fallback(bank: Bank) -> bool:
    """Whether the link has left a path that it had served for a while, and that was about as strong or more."""
    served, count = bank.use[0].served, 0
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        is_known = j != served and path.state != FREE and path.slots_served > PROVING_SLOTS
        count += is_known and path.power > bank.paths[served].power / ALIKE
    return count > 0


@kernel
def choose_heard_path(bank: Bank, snr: float, most_snr: float, dof: float, ticks: float) -> int:
    """The path to use after a slot with this ``snr`` on the one in use, and at most so much on any."""
    chosen, best = bank.use[0].served, HANDOVER_TICKS
    ratio = RETURN_RATIO if is_on_fallback(bank) else HANDOVER_RATIO
    for j in range(NUM_PATHS):
        path = bank.paths[j]
        if path.state != FREE and j != bank.use[0].served:
            lead = path.visible * (1 - ratio * snr / max(min(path.power * dof, most_snr), 1e-9))
            step = min(ticks, 1.0) * min(max(lead, -1.0), 1.0)
            path.lead_ticks = max(path.lead_ticks + step, 0.0) if path.visible else 0.0
            if path.lead_ticks > best:
                chosen, best = j, path.lead_ticks
    return int(chosen)
