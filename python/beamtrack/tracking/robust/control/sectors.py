"""Choosing among measured patterns. They may have any shape, so each one is tried in turn."""

from numpy import float32 as f32

from ....numerics.elementary import log
from ....numerics.jit import kernel
from ....numerics.randomness import Counter, next_uniform
from ... import response
from ...response.patterns import amplitude_of, take_pattern
from ..births import NUM_LEVELS, Births
from ..grid import Grid
from ..level import detection_probability, weakest_energy
from ..particles import Cloud
from .search import Search

# The reward for each nat that a slot tells, in nepers of gain.
SECTOR_REWARD = 0.7


@kernel
def serve(
    aperture: response.Aperture, cloud: Cloud, k: int, aoa_deg: float, lead: float, snr: float, dof: float
) -> None:
    """Take the beam with the best mean gain in dB, plus a reward for how much the particles disagree on its reading.

    The array sees their ``k``-th angle.
    """
    axis, best, best_index = cloud.axes[k], -1e30, 0
    noise = aperture.layout[0].pattern_error + 0.5 / snr + (0.25 / dof if dof > 1 else 0.0)
    for index in range(len(aperture.patterns)):
        pattern, gain, known, mean, square = aperture.patterns[index], f32(0), f32(1e-9), f32(0), f32(0)
        for i in range(cloud.weight.size):
            nepers = log(amplitude_of(pattern, axis.angle_deg[i] + f32(lead) * axis.rate_deg[i]))
            reading, weight = nepers + log(cloud.level[i] + f32(1e-9)), cloud.weight[i] * f32(cloud.level[i] > 0)
            gain += cloud.weight[i] * nepers
            known, mean, square = known + weight, mean + weight * reading, square + weight * reading * reading
        variance = max(float(square / known - (mean / known) ** 2), 0.0)
        utility = gain + SECTOR_REWARD * 0.5 * log(f32(1 + variance / noise))
        if utility > best:
            best, best_index = utility, index
    take_pattern(aperture, best_index, aoa_deg)


@kernel
def probe(
    aperture: response.Aperture, search: Search, grid: Grid, births: Births, lowest: int, dof: float, random: Counter
) -> float:
    """As `search.choose_probe`, and return the chance. Luck breaks near ties, so that beams under way differ."""
    best, best_index, best_chance, angles_deg = -1.0, 0, 0.0, grid.matches.angles_deg[0]
    for index in range(len(aperture.patterns)):
        chance = 0.0
        for g in range(angles_deg.size):
            amplitude = amplitude_of(aperture.patterns[index], angles_deg[g])
            for number in range(lowest, NUM_LEVELS if amplitude >= aperture.layout[0].pattern_edge else 0):
                found = detection_probability(amplitude**2 * weakest_energy(dof) * (1 << 2 * number), dof)
                chance += found * (births.intensity[number, g] + search.track_mass[number, g])
        drawn = chance * (1 + next_uniform(random))
        if drawn > best:
            best, best_index, best_chance = drawn, index, chance
    take_pattern(aperture, best_index, 90.0)
    return best_chance
