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
from ....numerics.vectors import inner

# Multipath may stay the same for so many ticks. The residual's power is a mean over that time, or over as many slots if
# those are longer.
MEMORY = 30.0
# That mean weighs as much as this many channels of the present slot.
PRIOR_DOF = 4.0
# The amplitudes are averaged over blocks of 1, 4, 16 and more slots, up to the same time.
NUM_SCALES = 6
# The change from block to block is a mean over so many.
BLOCKS = 12.0
# The steady part of the residual lies so many standard deviations under its mean.
STEADY_SPREADS = 1.5
# From this share of what random phases leave, a steady residual means that the angle is worth nothing.
CHANCE_SHARE = 0.4
# The Allan variance of an error that is correlated over one block is about this many times under its own variance.
ALLAN_FACTOR = 2.5


class Residual:
    """The fields of `Multipath.residual`: running sums over the slots, each weighted by its share of signal."""

    weight: float
    diffuse: float  # the share of the strongest signature that no direction explains, beyond the noise
    unexplained: float  # the share of all signal that the track does not explain, which includes other sources
    diffuse_square: float  # the square of ``diffuse``


class Scale:
    """The fields of `Multipath.scales`, for the blocks of one length."""

    parts: int  # in the open block
    ticks: float  # that it spans
    blocks: float  # behind the means below
    length: float  # of the last block, in ticks
    change: float  # the square distance between the amplitudes of neighbouring blocks
    by_noise: float  # what noise alone gives that, times the slots in a block


class Multipath(NamedTuple):
    """This part's memory, for C channels."""

    residual: np.ndarray  # (1,) Residual
    scales: np.ndarray  # (NUM_SCALES,) Scale
    amplitudes: np.ndarray  # (NUM_SCALES, 2, C) the mean over the open block, and over the last one
    signature: np.ndarray  # (2, C) planar: the last slot's


def new_multipath(channels: int) -> Multipath:
    """Allocate."""
    amplitudes = np.zeros((NUM_SCALES, 2, channels), np.float32)
    return Multipath(
        new_record(Residual), np.zeros(NUM_SCALES, dtype_of(Scale)), amplitudes, np.zeros((2, channels), np.float32)
    )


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
def novelty(multipath: Multipath, signature: np.ndarray, ticks: float) -> float:
    """The share by which a slot counts as a new transmitter's. Its planar ``signature`` (2, C) becomes the last one.

    Multipath changes a signature gradually. Only another transmitter replaces most of it within a tick.
    """
    last, norm = multipath.signature, inner(signature[0], signature[1], signature[0], signature[1]).real + 1e-30
    change = 1 - abs(inner(last[0], last[1], signature[0], signature[1])) ** 2 / norm
    for c in range(last.shape[1]):
        last[0, c], last[1, c] = signature[0, c] / math.sqrt(norm), signature[1, c] / math.sqrt(norm)
    return float(change / max(ticks, 1.0)) ** 4


@kernel
def _share_and_scatter(residual: Residual, least_weight: float) -> tuple[float, float]:
    """The mean of the diffuse share, and its standard deviation from slot to slot."""
    weight = max(residual.weight, least_weight)
    share = residual.diffuse / weight
    return share, math.sqrt(max(residual.diffuse_square / weight - share**2, 0.0))


@kernel
def temperatures(
    multipath: Multipath, eigenvalue: float, best: float, live: int, dof: float, lasts: float, novel: float
) -> tuple[float, float]:
    """The diffuse power per channel in units of the noise, times the slots that are worth only one.

    The first value is for telling distant directions apart. There the multipath ``lasts`` for at least so many slots,
    except for the share ``novel`` of this one. The second is for following the target, which a steady error does not
    hinder.
    """
    if live == 1:  # one channel fits any wave
        return 0.0, 0.0
    (share, scatter), weight = _share_and_scatter(multipath.residual[0], 1.0), multipath.residual[0].weight
    per_share, share = eigenvalue / (live - 1), max(share, 0.0)
    usual, own = 1 + per_share * share, diffuse_power(eigenvalue, best, live, dof)
    now = max((PRIOR_DOF * usual + (live - 1) * own) / (PRIOR_DOF + live - 1), 1.0)
    per_share *= now / usual
    changing = now if multipath.scales[0].blocks < 2 else 1 + per_share * _changing_share(multipath, share, live)
    beyond_chance = share - 2 * scatter / math.sqrt(weight + 1e-9)
    lasting = max(now, changing, 1 + per_share * beyond_chance * min(lasts, weight))
    return 1 / (novel / now + (1 - novel) / lasting) - 1, changing - 1


@kernel
def _changing_share(multipath: Multipath, share: float, live: int) -> float:
    """The share that white multipath would need, to disturb a long mean of slots as much as the real one does.

    It is the largest Allan variance of the amplitudes, times the slots in its blocks. A steady error adds nothing.
    """
    white, slow = multipath.scales[0].change, 0.0
    for j in range(1, NUM_SCALES):
        scale, slots = multipath.scales[j], 4.0**j
        if scale.blocks >= 1 and scale.length <= MEMORY:
            by_chance = 1 + 3 / math.sqrt(scale.blocks * (live - 1) / 2)  # few blocks may show a large change
            own = slots * scale.change / by_chance - white
            slow = max(slow, min(own, 2 * slots * share))
    return min(max(white - multipath.scales[0].by_noise, 0.0), 2 * share) + ALLAN_FACTOR * slow


@kernel
def learn_residual(multipath: Multipath, weight: float, diffuse: float, unexplained: float, ticks: float) -> None:
    """Add one slot's shares, with this ``weight``."""
    residual, kept = multipath.residual[0], 1 - min(ticks, 1.0) / MEMORY
    residual.weight = kept * residual.weight + weight
    residual.diffuse = kept * residual.diffuse + weight * diffuse
    residual.unexplained = kept * residual.unexplained + weight * unexplained
    residual.diffuse_square = kept * residual.diffuse_square + weight * diffuse**2


@kernel
def learn_changes(
    multipath: Multipath, signature: np.ndarray, scales: np.ndarray, by_noise: float, ticks: float
) -> None:
    """Add a slot's planar ``signature`` (2, C), whose channels were multiplied by ``scales``, to the blocks."""
    amplitudes, first, norm = multipath.amplitudes, multipath.scales[0], 1e-30
    for c in range(scales.size):
        amplitudes[0, 0, c] = math.sqrt(signature[0, c] ** 2 + signature[1, c] ** 2) / (scales[c] or 1.0)
        norm += amplitudes[0, 0, c] ** 2
    for c in range(scales.size):
        amplitudes[0, 0, c] *= 1 / math.sqrt(norm)
    first.by_noise += (by_noise - first.by_noise) / min(first.blocks + 1, BLOCKS)
    first.ticks = ticks
    for j in range(NUM_SCALES):
        _close_block(multipath.scales[j], amplitudes[j])
        if j + 1 == NUM_SCALES:
            break
        above = multipath.scales[j + 1]
        above.parts, above.ticks = above.parts + 1, above.ticks + multipath.scales[j].length
        for c in range(scales.size):
            amplitudes[j + 1, 0, c] += (amplitudes[j, 1, c] - amplitudes[j + 1, 0, c]) / above.parts
        if above.parts < 4:
            break


@kernel
def _close_block(scale: Scale, amplitudes: np.ndarray) -> None:
    """Compare the open block with the last one, and make it the last."""
    change = 0.0
    for c in range(amplitudes.shape[1]):
        change += (amplitudes[0, c] - amplitudes[1, c]) ** 2
        amplitudes[1, c] = amplitudes[0, c]
    if scale.length > 0:
        scale.blocks = min(scale.blocks + 1, BLOCKS)
        scale.change += (change - scale.change) / scale.blocks
    scale.length, scale.ticks, scale.parts = scale.ticks, 0.0, 0


@kernel
def unexplained_share(multipath: Multipath) -> float:
    """The share of the signal that the tracked wave does not explain."""
    residual = multipath.residual[0]
    return min(max(residual.unexplained / max(residual.weight, 1e-30), 0.0), 1.0)


@kernel
def fits_by_chance(multipath: Multipath, channels: int) -> bool:
    """Whether the fit is little better than the best that channels of unknown phases give somewhere.

    Reflections come and go, but a wrong cable or calibration is there in every slot. So only the steady part counts.
    """
    residual, unexplained = multipath.residual[0], unexplained_share(multipath)
    diffuse, scatter = _share_and_scatter(residual, 1e-30)
    by_chance = max(1 - (math.log(channels) + 1.3) / channels, 0.3)  # the unexplained share that random phases leave
    steady = (diffuse - STEADY_SPREADS * scatter) * residual.weight / (residual.weight + 0.5)
    return steady > CHANCE_SHARE * by_chance or unexplained > 0.5
