"""Diffuse multipath and array errors: the part of the signal that no plane wave explains.

Its power tempers the likelihood and widens the reported spread. It also changes slowly, so that many slots may be worth
only one. That is measured on the amplitudes across the array: multipath moves amplitudes and phases alike, while a
target that moves changes only the phases.
"""

import math
from typing import NamedTuple

import numpy as np

from ....numerics.jit import kernel
from ....numerics.records import dtype_of, new_record

# The residual's power is a mean over so many ticks, or slots if those are longer.
MEMORY = 20.0
# That mean weighs as much as this many channels of the present slot.
PRIOR_DOF = 4.0
# Signatures are averaged over blocks of 1, 4, 16 and more slots, of up to so many ticks.
NUM_SCALES = 6
LONGEST_TICKS = 40.0
# The change from block to block is a mean over so many.
BLOCKS = 12.0
# Multipath changes a signature twice as much as its amplitudes alone. From this ratio on, the change is motion.
MOTION_RATIO = 5.0
# The steady part of the residual lies so many standard deviations under its mean.
STEADY_SPREADS = 1.5
# From this share of what random phases leave, a steady residual means that the angle is worth nothing.
CHANCE_SHARE = 0.4
# The reflections keep their power while the sum of all paths fades, by up to this factor.
DEEPEST_FADE = 10.0
# The Allan variance of an error that is correlated over one block is about this many times under its own variance.
ALLAN_FACTOR = 2.5


class Residual:
    """The fields of `Multipath.residual`: running sums over the slots, each weighted by its share of signal."""

    weight: float
    diffuse: float  # the share of the strongest signature that no direction explains, beyond the noise
    stray: float  # the share of all signal that the track does not explain, which includes other sources
    diffuse_square: float  # the square of ``diffuse``
    log_energy: float  # the logarithm of the strongest signature's energy


class Scale:
    """The fields of `Multipath.scales`, for the blocks of one length."""

    parts: int  # in the open block
    ticks: float  # that it spans
    blocks: float  # behind the means below
    length: float  # of the last block, in ticks
    change: float  # the square distance between the signatures of neighbouring blocks,
    amplitude_change: float  # and between their amplitudes
    by_noise: float  # what noise alone gives that, times the slots in a block


class Multipath(NamedTuple):
    """This part's memory, for C channels."""

    residual: np.ndarray  # (1,) Residual
    scales: np.ndarray  # (NUM_SCALES,) Scale
    signatures: np.ndarray  # (NUM_SCALES, 2, C) the mean over the open block, and over the last one
    amplitudes: np.ndarray  # the same for the magnitudes


def new_multipath(channels: int) -> Multipath:
    """Allocate."""
    means = (np.zeros((NUM_SCALES, 2, channels), kind) for kind in (np.complex64, np.float32))
    return Multipath(new_record(Residual), np.zeros(NUM_SCALES, dtype_of(Scale)), *means)


@kernel
def diffuse_power(eigenvalue: float, best: float, live: int, dof: float) -> float:
    """The power per channel that arrives with the signal but not from its direction. White noise alone gives 1."""
    signal_share = 1.0 if dof == 1 else max(1 - dof / eigenvalue, 0.0)
    return signal_share * max(eigenvalue - best, 0.0) / (live - 1)


@kernel
def signal_weight(eigenvalue: float, live: int, dof: float) -> float:
    """How much a slot counts: the square of the share of its strongest signature that is not noise."""
    return max(1 - (live + dof) / eigenvalue, 0.0) ** 2


@kernel
def temperatures(
    multipath: Multipath, eigenvalue: float, best: float, live: int, independent: float, dof: float
) -> tuple[float, float]:
    """The noise and the diffuse power per ``independent`` channel, in units of the noise; then with `_changing_share`.

    The first says how well one slot tells distant directions apart, and the second how well it follows the target.
    """
    residual = multipath.residual[0]
    if live == 1:  # one channel fits any wave
        return 1.0, 1.0
    mean = math.exp(residual.log_energy / max(residual.weight, 1e-30))
    per_share = min(max(mean, eigenvalue), DEEPEST_FADE * eigenvalue) / (live - 1)
    share = max(residual.diffuse, 0.0) / max(residual.weight, 1.0)
    usual = 1 + per_share * share
    now = max(
        (PRIOR_DOF * usual + (live - 1) * diffuse_power(eigenvalue, best, live, dof)) / (PRIOR_DOF + live - 1), 1.0
    )
    changing = (
        now if multipath.scales[0].blocks < 2 else 1 + per_share * _changing_share(multipath, share, live) * now / usual
    )
    crowding = max((live - 1) / max(independent - 1, 1.0), 1.0)
    return 1 + crowding * (max(now, changing) - 1), 1 + crowding * (changing - 1)


@kernel
def _changing_share(multipath: Multipath, share: float, live: int) -> float:
    """The share that white multipath would need, to disturb a long mean of slots as much as the real one does.

    It is the largest Allan variance of the amplitudes, times the slots in its blocks. A steady error adds nothing.
    """
    white, slow = multipath.scales[0].amplitude_change, 0.0
    for j in range(1, NUM_SCALES):
        scale, slots = multipath.scales[j], 4.0**j
        if scale.blocks >= 1 and scale.length <= LONGEST_TICKS:
            by_chance = 1 + 3 / math.sqrt(scale.blocks * (live - 1) / 2)  # few blocks may show a large change
            motion = min(scale.change / (MOTION_RATIO * scale.amplitude_change + 1e-30), 1e6)
            own = slots * scale.amplitude_change / by_chance / max(motion**4, 1.0) - white
            slow = max(slow, min(own, 2 * slots * share))
    return min(max(white - multipath.scales[0].by_noise, 0.0), 2 * share) + ALLAN_FACTOR * slow


@kernel
def learn_residual(
    multipath: Multipath, weight: float, diffuse: float, stray: float, energy: float, ticks: float
) -> None:
    """Add one slot's shares, with this ``weight``."""
    residual, kept = multipath.residual[0], 1 - min(ticks, 1.0) / MEMORY
    residual.weight = kept * residual.weight + weight
    residual.diffuse = kept * residual.diffuse + weight * diffuse
    residual.stray = kept * residual.stray + weight * stray
    residual.diffuse_square = kept * residual.diffuse_square + weight * diffuse**2
    residual.log_energy = kept * residual.log_energy + weight * math.log(energy)


@kernel
def _correlation(first: np.ndarray, second: np.ndarray) -> complex:
    result = 0j
    for c in range(first.size):
        result += first[c].conjugate() * second[c]
    return result


@kernel
def learn_changes(
    multipath: Multipath, signature: np.ndarray, scales: np.ndarray, by_noise: float, ticks: float
) -> None:
    """Add a slot's planar ``signature`` (2, C), whose channels were multiplied by ``scales``, to the blocks."""
    signatures, amplitudes, first, norm = multipath.signatures, multipath.amplitudes, multipath.scales[0], 1e-30
    for c in range(scales.size):
        signatures[0, 0, c] = complex(signature[0, c], signature[1, c]) * (1 / scales[c] if scales[c] else 0.0)
        norm += signatures[0, 0, c].real ** 2 + signatures[0, 0, c].imag ** 2
    for c in range(scales.size):
        signatures[0, 0, c] *= 1 / math.sqrt(norm)
        amplitudes[0, 0, c] = math.sqrt(signatures[0, 0, c].real ** 2 + signatures[0, 0, c].imag ** 2)
    first.by_noise += (by_noise - first.by_noise) / min(first.blocks + 1, BLOCKS)
    first.ticks = ticks
    for j in range(NUM_SCALES):
        _close_block(multipath.scales[j], signatures[j], amplitudes[j])
        if j + 1 == NUM_SCALES:
            break
        above, overlap = multipath.scales[j + 1], _correlation(signatures[j, 1], signatures[j + 1, 0])
        turn, share = overlap * (1 / abs(overlap)) if overlap != 0 else 1 + 0j, 1 / (above.parts + 1)
        for c in range(scales.size):
            signatures[j + 1, 0, c] += share * (turn * signatures[j, 1, c] - signatures[j + 1, 0, c])
            amplitudes[j + 1, 0, c] += share * (amplitudes[j, 1, c] - amplitudes[j + 1, 0, c])
        above.parts, above.ticks = above.parts + 1, above.ticks + multipath.scales[j].length
        if above.parts < 4:
            break


@kernel
def _close_block(scale: Scale, signatures: np.ndarray, amplitudes: np.ndarray) -> None:
    """Compare the open block with the last one, and make it the last."""
    if scale.length > 0:
        new, old, amplitude_change = signatures[0], signatures[1], 0.0
        change = _correlation(new, new).real + _correlation(old, old).real - 2 * abs(_correlation(new, old))
        for c in range(new.size):
            amplitude_change += (amplitudes[0, c] - amplitudes[1, c]) ** 2
        scale.blocks = min(scale.blocks + 1, BLOCKS)
        scale.change += (change - scale.change) / scale.blocks
        scale.amplitude_change += (amplitude_change - scale.amplitude_change) / scale.blocks
    for c in range(signatures.shape[1]):
        signatures[1, c], amplitudes[1, c] = signatures[0, c], amplitudes[0, c]
    scale.length, scale.ticks, scale.parts = scale.ticks, 0.0, 0


@kernel
def stray_share(multipath: Multipath) -> float:
    """The share of the signal that the tracked wave does not explain."""
    residual = multipath.residual[0]
    return min(max(residual.stray / max(residual.weight, 1e-30), 0.0), 1.0)


@kernel
def fits_by_chance(multipath: Multipath, channels: int) -> bool:
    """Whether the fit is little better than the best that channels of unknown phases give somewhere.

    Reflections come and go, but a wrong cable or calibration is there in every slot. So only the steady part counts.
    """
    residual, stray = multipath.residual[0], stray_share(multipath)
    diffuse = residual.diffuse / max(residual.weight, 1e-30)
    scatter = math.sqrt(max(residual.diffuse_square / max(residual.weight, 1e-30) - diffuse**2, 0.0))
    by_chance = max(1 - (math.log(channels) + 1.3) / channels, 0.3)  # the stray share that random phases leave
    steady = (diffuse - STEADY_SPREADS * scatter) * residual.weight / (residual.weight + 0.5)
    return steady > CHANCE_SHARE * by_chance or stray > 0.5
