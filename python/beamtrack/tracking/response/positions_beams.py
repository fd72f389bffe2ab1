"""The beams of any shape. One is widened by switching off the elements that lie furthest out, as the target sees it."""

import math

import numpy as np

from ...numerics.elementary import modulo
from ...numerics.jit import kernel
from .aperture import ENDFIRE_SINE, Aperture, shifter, take_entry, widest_allowed
from .manifold import correction_of
from .positions import BLOCK

Vector = tuple[float, float, float]


@kernel
def _axes(angles_deg: tuple[float, float]) -> tuple[Vector, Vector, Vector]:
    """Unit vectors: towards the source, and those along which the angle and the elevation grow."""
    aoa, elevation = math.radians(angles_deg[0]), math.radians(angles_deg[1])
    x, y, level, up = math.cos(aoa), math.sin(aoa), math.cos(elevation), math.sin(elevation)
    return (level * x, level * y, up), (-y, x, 0.0), (-up * x, -up * y, level)


@kernel
def _dot(first: np.ndarray, second: Vector | np.ndarray) -> float:
    return float(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])


@kernel
def _largest(moments: np.ndarray) -> float:
    return float(max(moments[0, 0], moments[1, 1], moments[2, 2]))


@kernel
def face(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Bring the sides up to date for this direction: each is the line with the same second moment."""
    shape, layout, axes = aperture.shape, aperture.layout[0], _axes(angles_deg)
    group, least = layout.num_elements // layout.num_channels, ENDFIRE_SINE**2 * _largest(shape.moments)
    for k in range(aperture.sides.size):
        side, across = aperture.sides[k], shape.across[k]
        if not shape.is_fixed:
            across[0], across[1], across[2] = axes[1 + k]
        side.aoa_curving = side.second_curving = _dot(across, axes[0])
        side.per_second = _dot(across, axes[2])
        side.per_aoa = _dot(across, axes[1]) * axes[2][2]
        total = between = 0.0
        for channel in range(layout.num_channels):
            centre = 0.0
            for n in range(channel * group, (channel + 1) * group):
                offset = _dot(shape.positions[n], across)
                total, centre = total + offset**2, centre + offset
            between += centre**2 / group
        side.bending = math.tau**2 * total / layout.num_elements
        side.bending = side.bending if shape.is_fixed else max(side.bending, least)
        side.spacing = math.sqrt(12 * side.bending / (side.num_elements**2 - 1)) / math.tau
        side.num_channels = side.num_elements if group == 1 else 2 if between > 0.5 * total else 1


@kernel
def _switch(aperture: Aperture) -> float:
    """Rank the elements from the middle outwards, and return the rank below which they are on."""
    shape, layout, ranks, share = aperture.shape, aperture.layout[0], aperture.shape.ranks, 1.0
    for n in range(ranks.size):
        ranks[n] = 0.0
    for k in range(aperture.sides.size):
        side = aperture.sides[k]
        share *= side.count / side.num_elements
        for n in range(ranks.size):  # a quarter of a step breaks the ties between the two ends
            offset = _dot(shape.positions[n], shape.across[k]) / side.spacing + 0.25
            ranks[n] = max(ranks[n], abs(offset) / side.count + 1e-6 * n)
    layout.count = min(max(int(share * ranks.size + 0.5), 1 if shape.is_fixed else layout.fewest), layout.most)
    low, high = 0.0, 1e4
    for _ in range(50 if layout.count < ranks.size else 0):
        middle, inside = (low + high) / 2, 0
        for n in range(ranks.size):
            inside += ranks[n] < middle
        low, high = (middle, high) if inside < layout.count else (low, middle)
    return high


@kernel
def _turns(aperture: Aperture, n: int, towards: Vector, aoa_deg: float) -> float:
    """The phase of element ``n``'s response."""
    shape = aperture.shape
    turns = _dot(shape.positions[n], towards) + _dot(shape.origin, towards) + aperture.gain_turns[n]
    if len(aperture.manifold.correction):
        correction = correction_of(aperture.manifold.correction, n, aoa_deg)
        turns += math.atan2(correction.imag, correction.real) / math.tau
    return float(turns)


@kernel
def _moved(towards: Vector, across: np.ndarray, by: float) -> Vector:
    return towards[0] + by * across[0], towards[1] + by * across[1], towards[2] + by * across[2]


@kernel
def _best_entry(aperture: Aperture, towards: Vector, aoa_deg: float, most: float) -> int:
    """The entry of up to ``most`` elements with the best mean gain at three points across each side's spread."""
    waves, points = aperture.shape.waves, 3 * aperture.sides.size
    for point in range(points):
        k = point // 3
        there = _moved(towards, aperture.shape.across[k], 1.5 * (point % 3 - 1) * aperture.sides[k].spread)
        for n in range(aperture.gains.size):
            wave = abs(aperture.gains[n]) * shifter(_turns(aperture, n, there, aoa_deg), 0.0)
            waves[n, point], waves[n, BLOCK + point] = wave.real, wave.imag
    best, best_gain = 0, -1.0
    for index in range(aperture.entries.size):
        gain, count = 0.0, aperture.entries[index].count
        for point in range(points if count <= most else 0):
            output = 0j
            for n in range(aperture.gains.size):
                output += aperture.codebook[index, n].conjugate() * complex(waves[n, point], waves[n, BLOCK + point])
            gain += (output.real**2 + output.imag**2) / aperture.entries[index].energy
        if count <= most and gain > best_gain:
            best, best_gain = index, gain
    return best


@kernel
def form_beam(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Make the newest beam as the sides ask, or take the codebook's best. `face` comes first."""
    layout, sides, towards, limit = aperture.layout[0], aperture.sides, _axes(angles_deg)[0], _switch(aperture)
    for k in range(sides.size):
        towards = _moved(towards, aperture.shape.across[k], sides[k].dither / (sides[k].count * sides[k].spacing))
    if aperture.entries.size:
        take_entry(aperture, _best_entry(aperture, towards, angles_deg[0], widest_allowed(aperture, layout.count)))
        return
    steer_deg, layout.steer_elevation_deg = angles_deg
    if sides[0].dither or sides[sides.size - 1].dither:
        x, y, z = towards
        if aperture.shape.is_fixed:  # a grid's phases depend on x and z alone
            y = math.copysign(math.sqrt(max(1 - x * x - z * z, 0.0)), y)
        steer_deg = math.degrees(math.atan2(y, x))
        layout.steer_elevation_deg = math.degrees(math.atan2(z, math.hypot(x, y)))
    layout.steer_deg = modulo(steer_deg, 360.0)
    for n in range(layout.num_elements):
        weight = shifter(_turns(aperture, n, towards, angles_deg[0]), layout.phase_steps)
        aperture.weights[n] = weight if aperture.shape.ranks[n] < limit else 0
