"""An array that is known by its measured patterns. A beam's weights are 1 at its index."""

import numpy as np
from numpy import float32 as f32

from ...arrays.patterns import Patterns
from ...numerics.jit import kernel, scalar
from ...numerics.vectors import fill
from .aperture import Aperture, Matches, Rows

PATTERN_POINTS = 721
# A beam that is this far under the usual best one is trusted no more than a sidelobe.
EDGE = 10 ** (-10 / 20)


def describe(aperture: Aperture, patterns: Patterns) -> None:
    """Write the table. Whether a track's spread still fits in a beam is judged as on a line with like slopes."""
    aperture.patterns[:] = patterns.amplitudes(np.linspace(0, 180, PATTERN_POINTS)).T
    best, least = aperture.patterns.max(axis=0), aperture.patterns.min(axis=0)
    # In every direction some beam must lie under the edge, or the noise floor could not be measured.
    aperture.layout["pattern_edge"] = max(EDGE * np.median(best), 1.01 * least.max())
    aperture.sides["most"] = max(round(patterns.equivalent_elements), 2)


@scalar
def amplitude_of(pattern: np.ndarray, aoa_deg: f32) -> f32:
    """One beam's amplitude gain."""
    place = min(max(aoa_deg * f32((PATTERN_POINTS - 1) / 180), f32(0)), f32(PATTERN_POINTS - 1.001))
    point = np.uint32(place)
    return pattern[point] + (place - f32(point)) * (pattern[point + np.uint32(1)] - pattern[point])


@kernel
def receive(aperture: Aperture, in_force: np.ndarray, slot: Rows, out: Matches) -> None:
    """Any direction explains all of one channel's energy, so only the gain differs."""
    index = 0
    for n in range(in_force.size):
        index = n if abs(in_force[n]) > abs(in_force[index]) else index
    for i in range(out.beam.size):
        out.beam[i] = amplitude_of(aperture.patterns[index], out.angles_deg[0][i])
    fill(out.explained, slot.energy)


@kernel
def take_pattern(aperture: Aperture, index: int, steer_deg: float) -> None:
    """Make this the newest beam."""
    aperture.layout[0].index, aperture.layout[0].steer_deg = index, steer_deg
    for n in range(aperture.weights.size):
        aperture.weights[n] = 1.0 if n == index else 0.0


@kernel
def look_at(aperture: Aperture, aoa_deg: float, sign: float) -> None:
    """Take the beam that hears most of this direction, or with a negative ``sign`` least."""
    best, patterns = 0, aperture.patterns
    for index in range(len(patterns)):
        if sign * (amplitude_of(patterns[index], f32(aoa_deg)) - amplitude_of(patterns[best], f32(aoa_deg))) > 0:
            best = index
    take_pattern(aperture, best, aoa_deg)
