"""The reflections beside a digital array's track, so that a fade is not taken for a jump to one of them."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ....numerics.elementary import turn_deg
from ....numerics.jit import kernel
from ....numerics.records import new_record, new_rows
from ....numerics.summary import largest
from ....numerics.vectors import scale
from ..grid import Grid, find_cells, measure_distances

# Within so many lobes of the track, nothing is held against a direction.
NEAR_LOBES = 3.0
# Elsewhere only the energy counts that lies beyond this many times what was usual there.
MARGIN = 3.0
# The mean is over so many scans, and is forgotten in so many ticks without one.
SCANS = 8.0
FORGETTING_TICKS = 100.0


class Memory:
    """The fields of `Reflections.memory`. Powers are per snapshot, in units of the noise."""

    scans: float  # behind the mean


class Reflections(NamedTuple):
    """This part's memory, for G cells and S particles."""

    memory: np.ndarray  # (1,) Memory
    power: np.ndarray  # (G,) the mean power over the noise that the track's wave left in each direction
    discount: np.ndarray  # (G,) the energy that does not count in this slot
    unclaimed: np.ndarray  # (G,) the power that `take_peak` has left
    cells: np.ndarray  # of the directions that are discounted


def new_reflections(cells: int, particles: int) -> Reflections:
    """Allocate."""
    power, discounts, unclaimed = new_rows(3, cells)
    return Reflections(new_record(Memory), power, discounts, unclaimed, np.zeros(max(cells, particles), np.uint32))


@kernel
def are_known(reflections: Reflections) -> bool:
    """Whether anything is left of the scans."""
    return bool(reflections.memory[0].scans > 0.01)


@kernel
def learn(reflections: Reflections, residual: np.ndarray, per_snapshot: float) -> None:
    """Take in a scan (G,) of the slot without the track's wave. ``per_snapshot`` brings it to units of the noise."""
    memory, power, factor = reflections.memory[0], reflections.power, f32(per_snapshot)
    memory.scans = min(memory.scans + 1, SCANS)
    share = f32(1 / memory.scans)
    for g in range(power.size):
        power[g] += share * (factor * residual[g] - f32(1) - power[g])


@kernel
def age(reflections: Reflections, ticks: float, heard_power: float) -> None:
    """Forget slowly while the path is blocked. If not even the reflections are heard, the transmitter has stopped."""
    memory = reflections.memory[0]
    kept = 0.3 if heard_power < 0.5 * largest(reflections.power) else math.exp(-min(ticks / FORGETTING_TICKS, 30.0))
    if are_known(reflections) and kept < 1:
        scale(reflections.power, kept)
        memory.scans *= kept


@kernel
def set_discount(
    reflections: Reflections, grid: Grid, track_deg: tuple[float, float], track_power: float, dof: float, unit: float
) -> None:
    """Write each cell's discount, in which a power of 1 is ``unit``. A path as strong as the track still counts."""
    memory, power, discount, distances = reflections.memory[0], reflections.power, reflections.discount, grid.distances
    measure_distances(grid, track_deg[0], track_deg[1])
    # A reflection that is as weak as the noise's scatter may have escaped every scan.
    unseen, most = f32(memory.scans / SCANS / math.sqrt(dof)), f32(0.5 * track_power)
    for g in range(power.size):
        usual = min(f32(MARGIN) * (max(power[g], f32(0)) + unseen), most)
        discount[g] = f32(unit) * usual * f32(distances[g] > f32(NEAR_LOBES**2))


@kernel
def discount(
    reflections: Reflections, grid: Grid, angles_deg: tuple[np.ndarray, np.ndarray], energy: np.ndarray, floor: float
) -> None:
    """Take the discount off each direction's ``energy``, down to the noise's ``floor``."""
    cells = reflections.cells[: energy.size]
    find_cells(grid, angles_deg[0], angles_deg[1], cells)
    for i in range(energy.size):
        energy[i] = max(energy[i] - reflections.discount[cells[i]], min(energy[i], f32(floor)))


@kernel
def take_peak(power: np.ndarray, grid: Grid, aoa_deg: float, elevation_deg: float) -> tuple[float, float]:
    """Clear the cells' ``power`` around a direction, and return the centre of gravity of its peak."""
    measure_distances(grid, aoa_deg, elevation_deg)
    (aoas_deg, elevations_deg), mass, aoa_moment, elevation_moment = grid.matches.angles_deg, 1e-30, 0.0, 0.0
    for g in range(power.size):
        if grid.distances[g] < NEAR_LOBES**2:
            apart_deg, weight, power[g] = turn_deg(np.float64(aoas_deg[g]), aoa_deg), max(power[g], 0.0) ** 2, 0.0
            weight *= abs(apart_deg) < 90
            mass, aoa_moment = mass + weight, aoa_moment + weight * apart_deg
            elevation_moment += weight * (elevations_deg[g] - elevation_deg)
    return aoa_deg + aoa_moment / mass, elevation_deg + elevation_moment / mass
