"""Elements at any positions, and with any measured response: each one's wave is worked out for each direction."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...arrays import shapes
from ...numerics.elementary import cos_turns, sin_turns
from ...numerics.jit import kernel, scalar
from ...numerics.records import new_rows
from ...numerics.vectors import fill, multiply, scale_powers
from ..settings import Settings
from .aperture import ENDFIRE_SINE, Aperture, Matches, Rows, per_unit_gain
from .manifold import correction_of

Vector = tuple[f32, f32, f32]

# So many directions are taken at a time, which keeps their waves in the processor's cache.
BLOCK = 128
# In an even row each wave follows from the one before. Rounding grows with that, so it starts anew every so many.
LONGEST_RUN = 8
# Two directions outside each other's main lobe are ambiguous if their waves are this much alike.
ALIAS_LIKENESS = 0.95


class Frame(NamedTuple):
    """Rows (BLOCK,) of scratch."""

    cos_aoa: np.ndarray
    sin_aoa: np.ndarray
    cos_elevation: np.ndarray
    sin_elevation: np.ndarray
    x: np.ndarray  # of the unit vector
    y: np.ndarray


class Shape(NamedTuple):
    """The memory of any shape."""

    positions: np.ndarray  # (M, 3) around their centre
    moments: np.ndarray  # (3, 3) their covariance, in square radians
    origin: np.ndarray  # (3,) that centre, from the point to which the weights' phases refer
    across: np.ndarray  # (2, 3) each side's unit vector
    is_fixed: bool  # those are the array's own axes, and do not turn with the beam
    continues: np.ndarray  # (M,) whether it is as far from the element before as that is from its own
    ranks: np.ndarray  # (M,) scratch
    factors: np.ndarray  # (M + 1,) scratch, as is the rest. The last element is a dummy.
    waves: np.ndarray  # (M + 1, 2 BLOCK) each element's real parts, then its imaginary ones
    sums: np.ndarray  # (2 BLOCK,) of those
    pulls: np.ndarray  # (3 BLOCK,) for each axis, how the elements' phases pull at the energy, times their places
    frame: Frame


def new_shape(settings: Settings, entries: int, directions: int) -> Shape:
    """Allocate."""
    array, elements = settings.array, settings.array.num_elements
    waves, sums, pulls = (new_rows(1, count * BLOCK)[0] for count in (2 * elements + 2, 2, 3))
    return Shape(
        np.zeros((elements, 3), np.float32),
        np.zeros((3, 3)),
        np.zeros(3),
        np.array([[1.0, 0, 0], [0, 0, 1]]),
        array.places is None or bool(array.columns),
        np.zeros(elements, bool),
        np.zeros(elements),
        np.zeros(elements + 1, np.complex64),
        waves.reshape(elements + 1, -1),
        sums,
        pulls,
        Frame(*new_rows(len(Frame._fields), BLOCK)),
    )


def describe(aperture: Aperture, settings: Settings, share: np.ndarray) -> None:
    """Write what only this shape has. ``share`` (M,) is each element's part of the power."""
    array, layout, shape, sides = settings.array, aperture.layout, aperture.shape, aperture.sides
    shape.origin[:] = array.positions.mean(axis=0)
    shape.positions[:] = array.positions - shape.origin
    is_even = np.abs(np.diff(array.positions, 2, axis=0)).max(axis=1) < 1e-9
    shape.continues[2:] = is_even & (np.arange(len(is_even)) % LONGEST_RUN < LONGEST_RUN - 2)
    shape.moments[:] = np.cov(2 * np.pi * array.positions.T, aweights=share, bias=True)
    elements, fewest, most = array.num_elements, int(layout["fewest"][0]), int(layout["most"][0])
    if array.columns:
        counts = np.array([array.rectangle(elements), array.rectangle(fewest), array.rectangle(most)])
        counts[1] = np.minimum(counts[1] + (counts[1].prod() < fewest), counts[2])
    else:
        counts = np.round(elements * (np.array([[elements], [fewest], [most]]) / elements) ** (1 / len(sides)))
    sides["num_elements"], sides["fewest"], sides["most"] = counts[:, : len(sides)]


def ambiguity(settings: Settings) -> str | None:
    """What to tell the user if two directions in the field of view look alike."""
    array, spans_deg = settings.array, settings.spans_deg
    if array.view.is_mirrored and settings.elevation and spans_deg[0] == array.view.fov_deg:
        return "the elements lie in a tilted plane, whose two sides cannot be told apart; give fov_deg"
    aoa_deg, elevation_deg = shapes.scan(array.positions, spans_deg, (1 << 19) // array.num_elements)
    directions, phases = shapes.direction(aoa_deg, elevation_deg), 2 * np.pi * array.positions.T
    waves, moments = np.exp(1j * directions @ phases), np.cov(phases, bias=True)
    for shares in zip(np.linspace(0.2, 0.8, 7), (0.5, 0.2, 0.7, 0.4, 0.8, 0.3, 0.6), strict=True):
        probe_deg = [low + share * (high - low) for share, (low, high) in zip(shares, spans_deg, strict=True)]
        away = directions - (probe := shapes.direction(*probe_deg))
        alike = np.abs(waves @ np.exp(-1j * probe @ phases)) ** 2 / array.num_elements**2
        alike *= np.einsum("ni,ij,nj->n", away, moments, away) > 2
        if alike.max() > ALIAS_LIKENESS:
            return (
                f"some directions cannot be told apart on this shape, such as {probe_deg[0] % 360:.0f} and "
                f"{aoa_deg[alike.argmax()] % 360:.0f} degrees; move the elements closer, or narrow fov_deg"
            )
    return None


@kernel
def _fill_phasors(angle_deg: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> None:
    for i in range(angle_deg.size):
        cosine[i], sine[i] = cos_turns(angle_deg[i] * f32(1 / 360)), sin_turns(angle_deg[i] * f32(1 / 360))


@kernel
def _fill_wave(
    place: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> None:
    a, b, c = place[0], place[1], place[2]
    for i in range(real.size):
        real[i] = a * x[i] + b * y[i] + c * z[i]
    for i in range(real.size):
        real[i], imag[i] = cos_turns(real[i]), sin_turns(real[i])


@kernel
def _fill_step(first: np.ndarray, second: np.ndarray, step: np.ndarray) -> None:
    """Write what turns the ``first`` wave into the ``second``."""
    for i in range(step.size - BLOCK):
        a, b, c, d = first[i], first[BLOCK + i], second[i], second[BLOCK + i]
        step[i], step[BLOCK + i] = a * c + b * d, a * d - b * c


@kernel
def _take_step(step: np.ndarray, pair: np.ndarray) -> None:
    """Write the second wave of a ``pair`` (4 BLOCK,) from the first."""
    for i in range(step.size - BLOCK):
        a, b, c, d = pair[i], pair[BLOCK + i], step[i], step[BLOCK + i]
        pair[2 * BLOCK + i], pair[3 * BLOCK + i] = a * c - b * d, a * d + b * c


@kernel
def _fill_waves(aperture: Aperture, aoa_deg: np.ndarray, elevation_deg: np.ndarray) -> None:
    shape, frame = aperture.shape, aperture.shape.frame
    _fill_phasors(aoa_deg, frame.cos_aoa, frame.sin_aoa)
    _fill_phasors(elevation_deg, frame.cos_elevation, frame.sin_elevation)
    multiply(frame.cos_elevation, frame.cos_aoa, frame.x)
    multiply(frame.cos_elevation, frame.sin_aoa, frame.y)
    for n in range(len(shape.positions)):
        wave, step = shape.waves[n], shape.sums
        if not shape.continues[n]:
            _fill_wave(shape.positions[n], frame.x, frame.y, frame.sin_elevation, wave[:BLOCK], wave[BLOCK:])
            continue
        if not shape.continues[n - 1]:
            _fill_step(shape.waves[n - 2], shape.waves[n - 1], step)
        _take_step(step, shape.waves[n - 1 : n + 1].reshape(4 * BLOCK))
    for n in range(aperture.manifold.correction.shape[1] if len(aperture.manifold.correction) else 0):
        real, imag = shape.waves[n], shape.waves[n][BLOCK:]
        for i in range(aoa_deg.size):
            value = complex(real[i], imag[i]) * correction_of(aperture.manifold.correction, n, aoa_deg[i])
            real[i], imag[i] = value.real, value.imag


@kernel
def _factor(aperture: Aperture, in_force: np.ndarray, slot: Rows, row: int, n: int) -> complex:
    """What element ``n``'s wave is multiplied by in xᴴb, for one row x of the slot; or with no row, in b."""
    channel, factor = n, complex(aperture.gains[n])
    if slot.scales.size < in_force.size:
        channel = n // (in_force.size // slot.scales.size)
        factor *= in_force[n].conjugate() * slot.scales[channel]
    return factor if row < 0 else factor * complex(slot.samples[0, row, channel], -slot.samples[1, row, channel])


@scalar
def _times(factor: complex, wave: np.ndarray, i: int) -> tuple[f32, f32]:
    p, q = f32(factor.real), f32(factor.imag)
    return p * wave[i] - q * wave[BLOCK + i], p * wave[BLOCK + i] + q * wave[i]


@kernel
def _add_two(first: complex, second: complex, waves: np.ndarray, sums: np.ndarray) -> None:
    """Add two elements' waves, times these factors. Two at a time halve the stores, which are what costs."""
    for i in range(sums.size - BLOCK):
        (p, q), (r, s) = _times(first, waves[0], i), _times(second, waves[1], i)
        sums[i] += p + r
        sums[BLOCK + i] += q + s


@kernel
def _add_power(
    aperture: Aperture, in_force: np.ndarray, slot: Rows, row: int, first: int, end: int, out: np.ndarray
) -> None:
    """Sum these elements' waves, each times its `_factor`, and add the power of that to ``out``."""
    shape = aperture.shape
    fill(shape.sums, 0.0)
    for n in range(first, end + 1):
        shape.factors[n] = _factor(aperture, in_force, slot, row, n) if n < end else 0j
    for n in range(first, end, 2):
        _add_two(shape.factors[n], shape.factors[n + 1], shape.waves[n : n + 2], shape.sums)
    for i in range(out.size):
        out[i] += shape.sums[i] * shape.sums[i] + shape.sums[BLOCK + i] * shape.sums[BLOCK + i]


@kernel
def _add_pulls(
    first: complex, second: complex, places: tuple[Vector, Vector], waves: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    """Add half the derivative of the sum's power over each of two elements' phases, times its place."""
    for i in range(sums.size - BLOCK):
        (p, q), (r, s) = _times(first, waves[0], i), _times(second, waves[1], i)
        a, b = sums[BLOCK + i] * p - sums[i] * q, sums[BLOCK + i] * r - sums[i] * s
        out[i] += places[0][0] * a + places[1][0] * b
        out[BLOCK + i] += places[0][1] * a + places[1][1] * b
        out[2 * BLOCK + i] += places[0][2] * a + places[1][2] * b


@scalar
def _place(shape: Shape, n: int) -> Vector:
    return shape.positions[n, 0], shape.positions[n, 1], shape.positions[n, 2]


@kernel
def _fill_slopes(shape: Shape, is_elevation: bool, slope: np.ndarray) -> None:
    """Turn the gradient into one angle's slope."""
    frame, per_degree = shape.frame, f32(2 * math.tau * math.radians(1) / len(shape.positions))
    for i in range(slope.size):
        x, y, z = _tangents(frame, i)[1] if is_elevation else _tangents(frame, i)[0]
        slope[i] = per_degree * (x * shape.pulls[i] + y * shape.pulls[BLOCK + i] + z * shape.pulls[2 * BLOCK + i])


@scalar
def _tangents(frame: Frame, i: int) -> tuple[Vector, Vector]:
    """How the direction moves with a radian of each angle."""
    x, y, level, up = frame.cos_aoa[i], frame.sin_aoa[i], frame.cos_elevation[i], frame.sin_elevation[i]
    return (-level * y, level * x, f32(0)), (-up * x, -up * y, level)


@scalar
def _between(a: Vector, moments: tuple[f32, ...], b: Vector) -> f32:
    xx, yy, zz, xy, xz, yz = moments
    return (
        a[0] * (xx * b[0] + xy * b[1] + xz * b[2])
        + a[1] * (xy * b[0] + yy * b[1] + yz * b[2])
        + a[2] * (xz * b[0] + yz * b[1] + zz * b[2])
    )


@kernel
def _fill_curvatures(shape: Shape, of_aoa: np.ndarray, of_elevation: np.ndarray, tie: np.ndarray) -> None:
    m, square = shape.moments, f32(2 * math.radians(1) ** 2)
    moments = f32(m[0, 0]), f32(m[1, 1]), f32(m[2, 2]), f32(m[0, 1]), f32(m[0, 2]), f32(m[1, 2])
    least = f32(ENDFIRE_SINE**2) * max(moments[0], moments[1], moments[2])
    for i in range(of_aoa.size):
        around, up = _tangents(shape.frame, i)
        first, second = max(_between(around, moments, around), least), max(_between(up, moments, up), least)
        of_aoa[i], of_elevation[i] = square * first, square * second
        tie[i] = _between(around, moments, up) / np.sqrt(first * second)


@kernel
def receive(aperture: Aperture, in_force: np.ndarray, slot: Rows, terms: np.ndarray, out: Matches) -> None:
    """Match ``slot`` with every direction."""
    shape, elements, channels = aperture.shape, in_force.size, slot.scales.size
    is_digital, group = channels == elements, elements // channels
    fill(out.explained, 0.0)
    fill(out.beam, 1.0 if is_digital else 0.0)
    for first in range(0, out.beam.size, BLOCK):
        end = first + BLOCK
        _fill_waves(aperture, out.angles_deg[0][first:end], out.angles_deg[1][first:end])
        fill(shape.pulls, 0.0)
        for row in range(slot.used if channels > 1 else 0):
            _add_power(aperture, in_force, slot, row, np.int64(0), elements, out.explained[first:end])
            for n in range(0, elements if is_digital else 0, 2):
                places, waves = (
                    (_place(shape, n), _place(shape, min(n + 1, elements - 1))),
                    shape.waves[n : n + 2],
                )
                _add_pulls(shape.factors[n], shape.factors[n + 1], places, waves, shape.sums, shape.pulls)
        for k in range(aperture.sides.size if is_digital else 0):
            _fill_slopes(shape, k == 1, out.slopes[k][first:end])
        if is_digital:
            _fill_curvatures(shape, out.curvatures[0][first:end], out.curvatures[1][first:end], out.tie[first:end])
        for c in range(0 if is_digital else channels):
            _add_power(aperture, in_force, slot, np.int64(-1), c * group, (c + 1) * group, out.beam[first:end])
    if is_digital:
        scale_powers(out.explained, 1 / elements)
    else:
        per_unit_gain(out.explained, out.beam, slot, elements)
