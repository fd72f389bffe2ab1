"""An array: its shape, receiver channels, calibration and phase shifters."""

import functools
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..parameters import P
from . import shapes
from .beam import Beam
from .correction import MeasuredGains, correction_at
from .patterns import Patterns

SPEED_OF_LIGHT_M_S = 299_792_458.0
MAX_SPACING = P.spacing.high


@dataclass(frozen=True, eq=False)
class Array:
    """A uniform line along +x, or with one element a single antenna. `circle`, `grid` and `at` make other shapes.

    Attributes:
        num_elements: M.
        spacing: Distance between neighbouring elements, in wavelengths.
        num_channels: Receiver chains: 1 is analog, M or None digital, and a divisor of M between them a hybrid.
        calibration: (M,) complex gain of each element, beside what the geometry gives. None is ideal.
        phase_step_deg: Resolution of the phase shifters, such as 90 for 2 bits. None is continuous.
        places: Of another shape: (M, 3) its positions in units of ``spacing``.
        columns: Of a grid.
        patterns: Of an array that is known only by its beams. Each then counts as one element.
    """

    num_elements: int
    spacing: float = P.spacing.default
    num_channels: Any = None
    calibration: Any = None
    phase_step_deg: float | None = None
    places: np.ndarray | None = field(default=None, kw_only=True, repr=False)
    columns: int | None = field(default=None, kw_only=True)
    patterns: Patterns | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        elements = P.receive_elements.check(self.num_elements)
        if self.places is not None:
            if np.shape(self.places) != (elements, 3):
                raise ValueError(f"the shape has {len(self.places)} elements, not num_elements={elements}")
            shapes.check_size(checks.positive("spacing", self.spacing) * self.places, self.spacing)
            shapes.view_of(self.places)
        spacing = checks.positive("spacing", self.spacing, MAX_SPACING)
        if spacing < shapes.MIN_SPACING:
            raise checks.refuse("spacing", spacing, "is in wavelengths; for metres give pitch_m and frequency_hz")
        channels = (1 if self.patterns else elements) if self.num_channels is None else self.num_channels
        if self.patterns and (channels != 1 or self.calibration is not None or self.phase_step_deg):
            raise ValueError("measured patterns are of one channel, and take no calibration or phase step")
        channels = checks.whole("num_channels", channels, 1, elements)
        if elements % channels:
            raise checks.refuse("num_channels", channels, f"must divide num_elements={elements}")
        checks.assign(self, num_elements=elements, spacing=spacing, num_channels=channels)
        if self.calibration is not None:
            checks.assign(self, calibration=_checked_gains(self.calibration, elements))
        if self.phase_step_deg is not None:
            step = P.phase_step_deg.check(self.phase_step_deg)
            if abs(360 / step - round(360 / step)) > 1e-3:
                raise checks.refuse("phase_step_deg", step, "must divide 360, as 360 / 2**bits does")
            checks.assign(self, phase_step_deg=360 / round(360 / step))

    @classmethod
    def at(
        cls,
        positions: ArrayLike,
        num_channels: int | None = None,
        calibration: ArrayLike | None = None,
        phase_step_deg: float | None = None,
    ) -> "Array":
        """Elements at ``positions`` (M, 2) or (M, 3), in wavelengths."""
        points, spacing = shapes.checked_positions(positions)
        is_line = np.allclose(np.diff(points, axis=0), [spacing, 0, 0], rtol=0, atol=1e-9 * spacing)
        places = None if is_line else points / spacing
        return cls(len(points), spacing, num_channels, calibration, phase_step_deg, places=places)

    @classmethod
    def circle(
        cls,
        num_elements: int,
        radius: float,
        num_channels: int | None = None,
        calibration: ArrayLike | None = None,
        phase_step_deg: float | None = None,
        *,
        clockwise: bool = False,
    ) -> "Array":
        """A circle in the x-y plane, with element 0 on +x. ``aoa_deg`` runs anticlockwise however the others do."""
        count = checks.whole("num_elements", num_elements, 3, checks.MAX_ELEMENTS)
        angles_deg = np.arange(count) * (-360 if checks.flag("clockwise", clockwise) else 360) / count
        positions = checks.positive("radius", radius) * shapes.direction(angles_deg)
        return cls.at(positions, num_channels, calibration, phase_step_deg)

    @classmethod
    def grid(
        cls,
        columns: int,
        rows: int,
        spacing: float = P.spacing.default,
        num_channels: int | None = None,
        calibration: ArrayLike | None = None,
        phase_step_deg: float | None = None,
    ) -> "Array":
        """Columns along +x and rows along +z, facing +y. The column runs fastest."""
        columns = checks.whole("columns", columns, 2, checks.MAX_ELEMENTS)
        rows = checks.whole("rows", rows, 1, checks.MAX_ELEMENTS // columns)
        row, column = np.divmod(np.arange(columns * rows, dtype=float), columns)
        shape: dict[str, Any] = {"places": np.column_stack([column, 0 * row, row]), "columns": columns}
        return cls(columns * rows, spacing, num_channels, calibration, phase_step_deg, **(shape if rows > 1 else {}))

    @classmethod
    def from_patterns(cls, aoa_deg: ArrayLike, gain_db: ArrayLike) -> "Array":
        """An analog array that takes only a beam index, from each beam's ``gain_db`` (angles, beams) at ``aoa_deg``.

        Its beams have an ``index``, and weights that are 1 at that index and 0 elsewhere.
        """
        patterns = Patterns.of(aoa_deg, gain_db)
        return cls(patterns.gain_db.shape[1], patterns=patterns)

    @functools.cached_property
    def positions(self) -> np.ndarray:
        """(M, 3) in wavelengths."""
        return self.spacing * (
            np.outer(np.arange(self.num_elements), [1, 0, 0]) if self.places is None else self.places
        )

    @functools.cached_property
    def view(self) -> shapes.View:
        """The directions that it can tell apart."""
        view = shapes.View((0.0, 180.0), None) if self.places is None else shapes.view_of(self.positions)
        return view._replace(fov_deg=tuple(self.patterns.aoa_deg[[0, -1]].tolist())) if self.patterns else view

    @property
    def departure(self) -> np.ndarray | None:
        """How the measured response departs from `gains` with the angle, if that was measured."""
        return getattr(self.calibration, "departure", None)

    @property
    def is_digital(self) -> bool:
        """Whether a slot holds the raw samples of every element."""
        return bool(self.num_channels == self.num_elements > 1)

    @functools.cached_property
    def gains(self) -> np.ndarray:
        """(M,) the calibration, scaled to a mean power of 1."""
        if self.calibration is None:
            return np.ones(self.num_elements, np.complex128)
        return np.asarray(self.calibration) / np.sqrt(np.mean(np.abs(np.asarray(self.calibration)) ** 2))

    def response(self, aoa_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> np.ndarray:
        """(..., M) the steering vector (on a line the paper's equation 1), times the element gains."""
        if self.patterns:
            return self.num_elements**0.5 * self.patterns.amplitudes(aoa_deg) + 0j
        ideal = np.exp(2j * np.pi * np.dot(shapes.direction(aoa_deg, elevation_deg), self.positions.T))
        if self.calibration is None:
            return ideal
        return ideal * (self.gains if self.departure is None else self.gains * correction_at(self.departure, aoa_deg))

    def steer(self, steer_deg: float, num_active: int | None = None, elevation_deg: float = 0.0) -> Beam:
        """Return the beam towards ``steer_deg`` that uses the middle ``num_active`` elements (default: all).

        On a grid they are the largest rectangle of its own proportions that has no more.
        """
        count = checks.whole("num_active", num_active or self.num_elements, 1, self.num_elements)
        if self.patterns:
            index = int(self.patterns.amplitudes(steer_deg).argmax())
            mask = np.eye(1, self.num_elements, index, np.uint8)[0]
            return Beam(mask.astype(np.complex64), mask, float(steer_deg), index=index)
        if self.places is None:
            mask = _middle(count, self.num_elements)
        elif self.columns:
            columns, rows = self.rectangle(count)
            mask = np.outer(_middle(rows, self.num_elements // self.columns), _middle(columns, self.columns)).ravel()
        else:
            across = np.abs((self.places - self.places.mean(axis=0)) @ shapes.direction(steer_deg + 90))
            mask = (across.argsort(kind="stable").argsort() < count).astype(np.uint8)
        weights = self.quantise(mask * np.exp(1j * np.angle(self.response(steer_deg, elevation_deg))))
        return Beam(weights.astype(np.complex64), mask, float(steer_deg), elevation_deg=float(elevation_deg))

    def rectangle(self, count: int) -> tuple[int, int]:
        """The columns and rows of a grid's beam of at most ``count`` elements."""
        all_columns = self.columns or self.num_elements
        all_rows = self.num_elements // all_columns
        columns = min(max(round(all_columns * (count / self.num_elements) ** 0.5), 1), count)
        rows = min(count // columns, all_rows)
        return min(count // rows, all_columns), rows

    def quantise(self, weights: np.ndarray) -> np.ndarray:
        """Round the phases of ``weights`` to what the shifters can do."""
        if self.phase_step_deg is None:
            return weights
        step = np.radians(self.phase_step_deg)
        return np.abs(weights) * np.exp(1j * step * np.round(np.angle(weights) / step))


def _middle(count: int, total: int) -> np.ndarray:
    mask = np.zeros(total, np.uint8)
    mask[(total - count) // 2 :][:count] = 1
    return mask


def spacing_from_pitch(pitch_m: float, frequency_hz: Any) -> float:
    """Convert the distance between elements from metres to wavelengths."""
    spacing = checks.positive("pitch_m", pitch_m) * checks.positive("frequency_hz", frequency_hz) / SPEED_OF_LIGHT_M_S
    if not shapes.MIN_SPACING <= spacing <= MAX_SPACING:
        raise ValueError(
            f"pitch_m={pitch_m:g} at frequency_hz={frequency_hz:g} is a spacing of {spacing:.3g} wavelengths; "
            "give the pitch in metres and the carrier frequency in Hz"
        )
    return spacing


def _checked_gains(calibration: Any, num_elements: int) -> np.ndarray:
    try:
        gains = np.array(calibration, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse(
            "calibration", calibration, "must be complex gains; load_calibration reads a file"
        ) from None
    if gains.shape != (num_elements,):
        raise checks.refuse("calibration", calibration, f"has shape {gains.shape}; num_elements is {num_elements}")
    if not np.isfinite(gains).all() or np.count_nonzero(gains) < min(num_elements, 2):
        raise checks.refuse("calibration", calibration, "must be finite, with at least two gains that are not 0")
    if getattr(calibration, "is_changed", False):
        warnings.warn(
            "calibration was computed from a measured one, and has lost its response over the angle; "
            "pass numpy.array(calibration) if the plain gains are meant",
            stacklevel=4,
        )
    gains.flags.writeable = False
    return MeasuredGains.of(gains, getattr(calibration, "departure", None))
