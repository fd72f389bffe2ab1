"""Weighing a target in the presence of others, on a digital array.

The others are noise with a covariance Q, and the slot has been whitened by it. A wave b then explains the energy
|xᴴQ⁻¹b|² / bᴴQ⁻¹b, with a gain of bᴴQ⁻¹b / M. Since Q⁻¹ is the identity less a few rows, both come from `receive`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.vectors import add_scaled, inner
from .. import response
from .measurement.space import SlotSpace

# A wave that is one of the others' still has this gain.
LEAST_GAIN = 1e-3


class Others(NamedTuple):
    """Q, by its eigenvectors."""

    vectors: np.ndarray  # (2, J, M) planar and orthonormal
    kept: np.ndarray  # (J,) the amplitude along each that whitening keeps; 1 for a row that is not in use
    matches: response.Matches  # scratch


@kernel
def whiten(others: Others, slot: response.Rows) -> None:
    """Multiply the slot's rows by the inverse root of Q."""
    vectors = others.vectors
    for row in range(slot.used):
        for j in range(others.kept.size):
            along = inner(vectors[0, j], vectors[1, j], slot.samples[0, row], slot.samples[1, row])
            factor = along * (others.kept[j] - 1)
            add_scaled(
                f32(factor.real),
                f32(factor.imag),
                vectors[0, j],
                vectors[1, j],
                slot.samples[0, row],
                slot.samples[1, row],
            )


@kernel
def allow_for(
    others: Others,
    aperture: response.Aperture,
    in_force: np.ndarray,
    slot: response.Rows,
    space: SlotSpace,
    out: response.Matches,
) -> None:
    """Bring the matches of a slot that `whiten` has had from the denominator M to bᴴQ⁻¹b."""
    lost, count = others.matches, others.kept.size
    for j in range(count):
        for part in range(2):
            for n in range(in_force.size):
                space.spare_rows[part, j, n] = others.vectors[part, j, n] * math.sqrt(1 - others.kept[j] ** 2)
    rows = response.Rows(space.spare_rows, count, 1.0, slot.scales, slot.live)
    response.receive(aperture, in_force, rows, space.terms, lost)
    for i in range(out.beam.size):
        gain = max(f32(1) - lost.explained[i], f32(LEAST_GAIN))
        out.explained[i], out.beam[i] = min(out.explained[i] / gain, f32(slot.energy)), np.sqrt(gain)
    for k in range(aperture.sides.size):
        slope, curvature, steeper = out.slopes[k], out.curvatures[k], lost.slopes[k]
        for i in range(slope.size):
            slope[i] = (slope[i] + out.explained[i] * steeper[i]) / (out.beam[i] * out.beam[i])
            curvature[i] /= out.beam[i] * out.beam[i]  # near another source, the whitened wave turns that much faster
