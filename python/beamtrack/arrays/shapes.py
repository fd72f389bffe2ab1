"""Where elements lie, and which directions such a shape can tell apart. Lengths are in wavelengths."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .. import checks
from ..parameters import P

# No array is this dense or this small, but its size in metres may well be.
MIN_SPACING, MIN_EXTENT = P.spacing.low, 0.125
# A search for the target looks at every lobe, and their number grows with the square of the aperture.
MAX_APERTURE = 64.0
# Elements count as on a line or in a plane if they leave it by less than this share of the array's size.
FLATNESS = 0.01


class View(NamedTuple):
    """The directions that a shape can tell apart. Where two sides look alike, it has one of them."""

    fov_deg: tuple[float, float]
    elevations_deg: tuple[float, float] | None  # None if it cannot see elevation
    is_mirrored: bool = False  # a tilted plane, whose two sides are no ranges of the angles


def direction(aoa_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> np.ndarray:
    """(..., 3) the unit vector towards a source."""
    if isinstance(aoa_deg, float) and isinstance(elevation_deg, float):  # a closed loop does this in every turn
        turn, up = math.radians(aoa_deg), math.radians(elevation_deg)
        return np.array((math.cos(up) * math.cos(turn), math.cos(up) * math.sin(turn), math.sin(up)))
    aoa, elevation = np.radians(aoa_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    vector = np.empty((*np.shape(x := level * np.cos(aoa)), 3))
    vector[..., 0], vector[..., 1], vector[..., 2] = x, level * np.sin(aoa), np.sin(elevation)
    return vector


def angle_between_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of unit vectors (..., 3)."""
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


def checked_positions(positions: ArrayLike) -> tuple[np.ndarray, float]:
    """Return the positions (M, 3) in any unit, and the usual distance from an element to its nearest neighbour."""
    try:
        points = np.array(positions, float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not 2 <= len(points) <= checks.MAX_ELEMENTS:
        raise checks.refuse("positions", positions, f"must be 2 to {checks.MAX_ELEMENTS} rows of x, y and perhaps z")
    if not (is_finite := (np.abs(points) < 1e100).all(axis=1)).all():
        raise ValueError(f"positions: that of element {is_finite.argmin()} is not finite")
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    distances, nearest = KDTree(points).query(points, 2)
    if distances[:, 1].min() <= 1e-6 * np.ptp(points, axis=0).max():
        first, second = sorted(nearest[distances[:, 1].argmin()])
        raise ValueError(f"positions: elements {first} and {second} coincide")
    return points, float(np.median(distances[:, 1]))


def check_size(positions: np.ndarray, spacing: float) -> None:
    """Refuse a shape that is too large to search, or too small to be in wavelengths."""
    extent = np.ptp(positions, axis=0).max()
    if extent < MIN_EXTENT or spacing < MIN_SPACING:
        raise ValueError(
            f"the array is {extent:.3g} wavelengths across, with elements {spacing:.3g} apart, which looks like "
            "metres; divide by the wavelength, or check the carrier frequency"
        )
    if extent > MAX_APERTURE:
        raise ValueError(f"the array's aperture is {extent:.4g} wavelengths, and the limit is {MAX_APERTURE:g}")


def principal_axes(positions: np.ndarray) -> tuple[int, np.ndarray]:
    """The shape's number of dimensions, and its axes as rows from the longest to the shortest."""
    variances, axes = np.linalg.eigh(np.cov(positions.T))
    return int(np.sum(variances > FLATNESS**2 * variances[-1])), axes.T[::-1]


def view_of(positions: np.ndarray) -> View:
    """One side is +y for an upright plane or a line, or else +x; and above a flat array."""
    dimensions, (longest, _, normal) = principal_axes(positions)
    if dimensions == 1:
        if math.hypot(*longest[:2]) < FLATNESS:
            raise ValueError("an upright line cannot see aoa_deg; give it along x, and read the angle from its axis")
        return View(_half_plane(np.array([-longest[1], longest[0]])), None)
    if dimensions == 2 and abs(normal[2]) < FLATNESS:
        return View(_half_plane(normal), (-90.0, 90.0))
    is_flat = dimensions == 2 and math.hypot(*normal[:2]) < FLATNESS
    return View((0.0, 360.0), (0.0 if is_flat else -90.0, 90.0), dimensions == 2 and not is_flat)


def _half_plane(normal: np.ndarray) -> tuple[float, float]:
    facing_deg = round(math.degrees(math.atan2(normal[1], normal[0])), 6) % 180
    return facing_deg - 90, facing_deg + 90


def lobe_deg(positions: np.ndarray) -> float:
    """The least angle over which a wave's phases, but for their mean, change by a radian."""
    variance = np.linalg.eigvalsh(np.cov(positions.T, bias=True))[-1]
    return math.degrees(1 / (math.tau * math.sqrt(variance))) if variance else math.inf


def independent_elements(positions: np.ndarray) -> float:
    """How many independent samples the elements take of a field that arrives from all sides.

    There two points that lie d wavelengths apart correlate by sinc(2d), so close elements count for less.
    """
    some = positions[:: -(-len(positions) // 64)]
    return float(1 / np.mean(np.sinc(2 * np.linalg.norm(some[:, None] - positions, axis=2)) ** 2))


def scan(positions: np.ndarray, spans_deg: list[tuple[float, float]], most: int) -> tuple[np.ndarray, np.ndarray]:
    """Angles and elevations (N,) across two spans: several to a lobe, if that takes no more than about ``most``."""
    widths = np.array([high - low for low, high in spans_deg])
    coarsest_deg = (widths[widths > 0].prod() / most) ** (1 / np.count_nonzero(widths))
    counts = np.ceil(widths / max(min(lobe_deg(positions), 16) / 16, coarsest_deg)).astype(int) + 1
    aoa_deg, elevation_deg = np.meshgrid(*(np.linspace(*span, n) for span, n in zip(spans_deg, counts, strict=True)))
    return aoa_deg.ravel(), elevation_deg.ravel()
