"""The birth intensity: how many transmitters are expected that no slot has shown yet, by direction and level.

In the cells that its beam covered, a slot thins out each level by the probability that it would have heard it. The
level that it did hear becomes new particles. This is the Poisson part of a Poisson multi-Bernoulli filter (Williams,
2015), on a grid.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.elementary import exp, log
from ...numerics.jit import kernel, scalar, strict
from ...numerics.randomness import Counter, next_uniform
from ...numerics.records import new_rows
from ...numerics.resampling import choose_parents
from ...numerics.summary import largest
from ...numerics.vectors import dot, fill, total
from . import likelihood
from .grid import Grid
from .level import FOUND, share_found, weakest_energy
from .measurement.result import Measurement
from .motion import start_track
from .particles import Cloud, first_newborn

# The levels are 6 dB apart, from the weakest signal on. The last stands for all that are higher.
NUM_LEVELS = 10
# Per tick, a transmitter turns up somewhere with the first probability if none is heard, and else with the second.
BIRTH = 1e-3
BIRTH_BESIDE_A_TRACK = 3e-5
# When a path has just been lost, its transmitter is still there and may have another that is no stronger.
BIRTH_AFTER_A_LOSS = 0.04
# One that is not found within so many ticks is taken to have gone again.
LIFETIME = 150.0
# A lobe's odds of holding the source of a sidelobe are this many times that sidelobe's relative amplitude.
SUSPICION = 2.0
# Beside a track that has fallen, each lobe has another path of each level with these odds.
OTHER_PATH = 0.05
# What a probe hears through its sidelobes changes the odds by at most this factor.
SIDELOBE_EVIDENCE = 10.0


class Births(NamedTuple):
    """This part's memory, for G cells."""

    intensity: np.ndarray  # (NUM_LEVELS, G)
    likely: np.ndarray  # (G,) each cell's share of new transmitters, over the mean share
    prior: np.ndarray  # (G,) the intensity at the level that the slot shows
    score: np.ndarray  # (G,) the log-likelihood ratio of a transmitter there
    posterior: np.ndarray  # (G,)
    waiting: np.ndarray  # (G,) the odds, against the track, of births that are still too unlikely for a particle
    cells: np.ndarray  # (S + 1,) those of the new particles


def new_births(likely: np.ndarray, particles: int) -> Births:
    """Allocate."""
    intensity = np.zeros((NUM_LEVELS, likely.size), np.float32)
    return Births(intensity, likely.astype(np.float32), *new_rows(4, likely.size), np.zeros(particles + 1, np.uint32))  # type: ignore[call-arg]


@scalar
def _level_of(ratio: f32) -> f32:
    return min(np.floor(log(max(ratio, f32(1))) * f32(1 / math.log(4)) + f32(0.5)), f32(NUM_LEVELS - 1))  # type: ignore[no-any-return]


@kernel
def level_number(energy: float, dof: float) -> int:
    """The level that is nearest to a slot's signal ``energy`` through the whole array."""
    return int(_level_of(f32(min(energy / weakest_energy(dof), 1e30))))


@strict
def _renew(intensity: np.ndarray, kept: f32, added: f32, likely: np.ndarray) -> None:
    for g in range(intensity.size):
        intensity[g] = kept * intensity[g] + added * likely[g]


@kernel
def arrive(births: Births, heard: float, levels_lost: int, ticks: float) -> None:
    """Predict the intensity. A transmitter is ``heard`` with this probability.

    If its path has just been lost, it may have another in the lowest ``levels_lost`` levels.
    """
    kept, likely = math.exp(-min(ticks / LIFETIME, 30.0)), births.likely
    for number in range(NUM_LEVELS):
        rate = (BIRTH * (1 - heard) + BIRTH_BESIDE_A_TRACK) / NUM_LEVELS
        rate += BIRTH_AFTER_A_LOSS / levels_lost if number < levels_lost else 0.0
        _renew(births.intensity[number], f32(kept), f32(rate * LIFETIME * (1 - kept) / births.prior.size), likely)


@kernel
def recycle(births: Births, existence: float, levels: int) -> None:
    """Expect the transmitter of a track that has ended anywhere, in the lowest so many ``levels``."""
    for number in range(levels):
        for g in range(births.likely.size):
            births.intensity[number, g] += f32(existence / (levels * births.likely.size)) * births.likely[g]


@kernel
def keep_from(births: Births, lowest: int) -> float:
    """Expect no transmitter under the level ``lowest``, and return the expected number of the others."""
    intensity = births.intensity.reshape(births.intensity.size)
    fill(intensity[: lowest * births.prior.size], 0.0)
    return float(total(intensity))


@kernel
def forget_coverage(births: Births) -> None:
    """Expect as many transmitters as before, but as if no beam had looked."""
    mean = f32(total(births.intensity.reshape(births.intensity.size)) / max(births.intensity.size, 1))
    for number in range(NUM_LEVELS):
        for g in range(births.likely.size):
            births.intensity[number, g] = mean * births.likely[g]


@kernel
def suspect(
    births: Births, grid: Grid, edge: float, error_gain: float, heard: float, before: float, lowest: int, dof: float
) -> None:
    """Turn the intensity into the odds of a transmitter from the level ``lowest`` on, outside the track's beam.

    The track gave the energy ``heard`` through the beam that the grid has matched. If that came through a sidelobe,
    each cell needs the level that gives as much there, and a level is less likely in proportion to its amplitude. Up
    to the energy that the track had ``before`` it fell, there may as well be another path. Where beams have looked
    lately, the odds stay lower than elsewhere.
    """
    arrive(births, 0.0, np.int64(0), 1.0)
    keep_from(births, lowest)
    heard = min(heard, weakest_energy(dof) * 4.0**NUM_LEVELS)
    beam, error, peak = grid.matches.beam, f32(error_gain), 1.0 * largest(grid.matches.beam)
    limit = f32(max(edge, math.sqrt(likelihood.MAIN_LOBE) * peak))
    per_cell = peak**2 / dot(beam, beam) / (largest(births.intensity.reshape(births.intensity.size)) + 1e-30)
    for number in range(lowest, NUM_LEVELS):
        intensity, energy = births.intensity[number], weakest_energy(dof) * 4.0**number
        share, prior = f32(heard / energy), f32(SUSPICION * per_cell * math.sqrt(heard / energy) / peak)
        other_path = f32(per_cell * OTHER_PATH * (energy < before))
        most = f32(1.0 if number == NUM_LEVELS - 1 else 30.0)
        for g in range(intensity.size):
            ratio = min(share / (beam[g] * beam[g] + error), most)  # a sidelobe's power is Rayleigh's
            odds = prior * ratio * exp(f32(1) - ratio) + other_path
            intensity[g] *= odds * f32(beam[g] * grid.in_sector[g] < limit)


@scalar
def _score_of(energy: f32, dof: f32, weakest: f32) -> f32:
    """The log-likelihood ratio of a transmitter whose level explains this ``energy``."""
    return likelihood.log_ratio(np.sqrt(max(energy - dof, weakest)), energy, dof)


@strict
def _fill_evidence(
    beam: np.ndarray,
    explained: np.ndarray,
    energy: f32,
    error: f32,
    weakest: f32,
    dof: f32,
    usual: f32,
    out: np.ndarray,
) -> None:
    for g in range(out.size):
        mean = weakest + energy * (beam[g] * beam[g] + error)
        heard = max(explained[g] - dof, f32(0)) + f32(0.5) * weakest
        out[g] = log(usual / mean) + heard / usual - heard / mean


@strict
def _gain(intensity: np.ndarray, nats: np.ndarray) -> None:
    for g in range(intensity.size):
        intensity[g] = max(intensity[g] * exp(nats[g]), f32(1e-25))


@kernel
def weigh_sidelobes(births: Births, grid: Grid, slot: Measurement, error_gain: float, expected: float) -> None:
    """Bayes' rule where the beam has only sidelobes, against a slot that holds the ``expected`` energy without them.

    A real sidelobe may have a null where its model has none, so its power is taken to be Rayleigh's.
    """
    explained, beam, dof, weakest = grid.matches.explained, grid.matches.beam, f32(slot.dof), weakest_energy(slot.dof)
    usual, edge, error, top = (
        f32(weakest + min(expected, 1e12)),
        f32(slot.edge),
        f32(error_gain),
        f32(math.log(SIDELOBE_EVIDENCE)),
    )
    # Two angles have so many cells that some would always gain by chance. So only those in a book's sector can, and
    # only from a slot that is louder than expected.
    is_line, is_loud, gained = f32(grid.rulers[1].count == 1), f32(slot.best - dof > usual), births.score
    for number in range(NUM_LEVELS):
        intensity, energy = births.intensity[number], f32(weakest * 4.0**number * slot.level_scale**2 / slot.dof)
        _fill_evidence(beam, explained, energy, error, f32(weakest), dof, usual, gained)
        for g in range(intensity.size):
            most = top * max(grid.in_sector[g] * is_loud, is_line)
            gained[g] = min(max(gained[g], -top), most) * f32(beam[g] * grid.in_sector[g] < edge)
        _gain(intensity, gained)


@strict
def _thin(
    intensity: np.ndarray, number: f32, level: f32, kept: f32, gain: np.ndarray, heard: np.ndarray, prior: np.ndarray
) -> None:
    for g in range(prior.size):
        prior[g] += intensity[g] * f32(heard[g] == number)
    for g in range(prior.size):
        ratio = min(gain[g] * level, f32(1e9)) * f32(heard[g] <= number)
        intensity[g] *= max(f32(1) - share_found(ratio), f32(0)) * max(kept, f32(heard[g] != number))


@kernel
def _take_covered(births: Births, grid: Grid, slot: Measurement) -> None:
    """Take the levels that the slot would have heard out of the intensity, and note the one that it fits."""
    explained, beam, prior, score = grid.matches.explained, grid.matches.beam, births.prior, births.score
    dof, weakest, edge = f32(slot.dof), f32(weakest_energy(slot.dof)), f32(slot.edge)
    fill(prior, 0.0)
    likelihood.temper(explained, slot.best, slot.temperature, prior, births.posterior)
    for g in range(score.size):
        score[g] = _score_of(births.posterior[g], dof, weakest)
    gain, heard, per_beam = births.posterior, grid.distances, f32(slot.level_scale**2 / slot.dof)
    for g in range(score.size):
        gain[g] = per_beam * beam[g] * beam[g]
        level = _level_of(max(explained[g] - dof, weakest) / (weakest * gain[g] + f32(1e-20)))
        heard[g] = level if beam[g] * grid.in_sector[g] >= edge else f32(NUM_LEVELS)
    for number in range(NUM_LEVELS):
        kept = f32(number > 0 and not slot.is_digital)  # whether another beam could hear that level better
        _thin(births.intensity[number], f32(number), f32((1 << 2 * number) / FOUND), kept, gain, heard, prior)


@kernel
def _gather_evidence(births: Births, slot: Measurement, tracked: float, particles: int) -> None:
    """Let unlikely births wait on the grid, until their odds against the track are worth one of the particles.

    In multipath, the evidence against a track on the wrong lobe comes in over hundreds of slots. Resampling would drop
    the births long before that. This is Shiryaev's recursion for a change, with at most one nat from each slot.
    """
    waiting, prior, score, dof = births.waiting, births.prior, births.score, f32(slot.dof)
    if total(waiting) * particles > 1:
        for g in range(waiting.size):
            prior[g], waiting[g] = prior[g] + waiting[g], 0.0
        return
    own = _score_of(f32(slot.best - (slot.best - tracked) / slot.temperature), dof, f32(weakest_energy(dof)))
    for g in range(waiting.size):
        waiting[g] = (waiting[g] + prior[g] + f32(1e-20)) * exp(min(max(score[g] - own, f32(-20)), f32(1)))


@kernel
def give_birth(
    births: Births,
    grid: Grid,
    slot: Measurement,
    cloud: Cloud,
    random: Counter,
    guess_deg: float,
    existence: float,
    tracked: float,
) -> None:
    """Draw the free particles from the cells by their posterior, with the weight of their prior beside the track's.

    ``tracked`` is the energy that a digital array's track explains, or 0 if there is none.
    """
    _take_covered(births, grid, slot)
    if tracked:
        _gather_evidence(births, slot, tracked, cloud.weight.size)
    prior, score, posterior = births.prior, births.score, births.posterior
    # The root, since a cell's centre may miss the peak of a strong signal by far more than its likelihood allows.
    best, tail = largest(score), f32(slot.tail_dof)
    for g in range(score.size):
        posterior[g] = prior[g] * np.sqrt(likelihood.student(best - score[g], tail))
    mass, first = total(posterior), first_newborn(cloud.weight.size)
    count = cloud.weight.size - first
    if mass < 1e-25:
        return
    choose_parents(posterior, next_uniform(random), births.cells[: count + 1])
    for i in range(first, first + count):
        g = births.cells[i - first]
        start_track(cloud, i, guess_deg, next_uniform(random))
        cloud.weight[i] = min(prior[g] / (posterior[g] + 1e-30) * mass / (count * existence), 1e12)
        for k in range(2):
            axis, pitch_deg = cloud.axes[k], grid.rulers[k].pitch_deg
            axis.angle_deg[i] = grid.matches.angles_deg[k][g] + pitch_deg * (next_uniform(random) - 0.5)
            axis.variance[i] = slot.is_digital * (pitch_deg / 4) ** 2
