"""Choosing the code for an array's shape."""

from types import ModuleType

import numpy as np

from ...arrays import shapes
from ...arrays.array import Array
from ...arrays.codebook import peaks_deg
from ...arrays.correction import closed_table
from ...numerics.jit import by_shape
from ...numerics.polynomial import room_for
from ...numerics.records import dtype_of, new_record
from ..settings import Settings
from . import line, line_beams, patterns, positions, positions_beams
from .aperture import ELEMENT_ERROR, Aperture, BookEntry, Layout, Side
from .manifold import new_manifold

receive = by_shape({line.Shape: line.receive, positions.Shape: positions.receive})
face = by_shape({line.Shape: line_beams.face, positions.Shape: positions_beams.face})
form_beam = by_shape({line.Shape: line_beams.form_beam, positions.Shape: positions_beams.form_beam})


def is_line(array: Array) -> bool:
    """Tell whether its response is a polynomial."""
    return array.places is None and array.departure is None


def _module(aperture: Aperture) -> ModuleType:
    return line if isinstance(aperture.shape, line.Shape) else positions


def new_aperture(settings: Settings, directions: int) -> Aperture:
    """Allocate for up to so many directions at a time. `describe` fills it in."""
    elements, entries = settings.array.num_elements, 0 if settings.codebook is None else len(settings.codebook)
    layout = new_record(Layout)
    layout["index"], manifold = -1, new_manifold(settings.array)
    return Aperture(
        layout,
        np.zeros(1 + bool(settings.elevation), dtype_of(Side)),
        manifold.gains,
        np.zeros(elements),
        manifold,
        np.zeros(elements, np.complex64),
        np.zeros((entries, elements), np.complex64),
        np.zeros(entries, dtype_of(BookEntry)),
        np.zeros((elements if settings.array.patterns else 0, patterns.PATTERN_POINTS), np.float32),
        (line if is_line(settings.array) else positions).new_shape(settings, entries, directions),
    )


def describe(aperture: Aperture, settings: Settings, amplitudes: np.ndarray | None = None) -> None:
    """Write the array and its limits, leaving the newest beam alone. ``amplitudes`` (M,) replace the elements' own."""
    array, layout, gains = settings.array, aperture.layout, settings.array.gains
    if amplitudes is not None:
        gains = amplitudes / np.sqrt(np.mean(amplitudes**2)) * np.exp(1j * np.angle(gains))
    layout["num_elements"], layout["num_channels"] = array.num_elements, array.num_channels
    layout["is_digital"], layout["has_patterns"] = array.is_digital, bool(array.patterns)
    layout["phase_steps"] = round(360 / array.phase_step_deg) if array.phase_step_deg else 0
    layout["fewest"] = settings.min_active if settings.adapt_beamwidth else settings.max_active
    layout["most"], layout["spacing"] = settings.max_active, array.spacing
    layout["independent"] = min(shapes.independent_elements(array.positions), array.num_channels)
    layout["lobe_deg"] = min(shapes.lobe_deg(array.positions), 30.0) * array.is_digital
    layout["error_gain"] = ELEMENT_ERROR / array.num_elements
    aperture.gains[:], aperture.manifold.phases[:] = gains, 2 * np.pi * array.positions
    if len(aperture.manifold.correction):
        aperture.manifold.correction[:] = 1 if array.departure is None else closed_table(array.departure)
    aperture.gain_turns[:] = np.angle(array.gains) / (2 * np.pi)
    if settings.codebook is not None:
        aperture.codebook[:] = entries = array.quantise(settings.codebook)
        aperture.entries["count"] = np.count_nonzero(entries, axis=1)
        aperture.entries["energy"] = (np.abs(entries) ** 2).sum(axis=1)
        aperture.entries["peak_deg"] = peaks_deg(entries, array, settings.spans_deg) % 360
    _module(aperture).describe(aperture, settings, np.abs(gains) ** 2)
    if array.patterns:
        patterns.describe(aperture, array.patterns)


def ambiguity(settings: Settings) -> str | None:
    """What to tell the user if two directions in the field of view look alike."""
    return (line if settings.array.places is None else positions).ambiguity(settings)


def terms_length(settings: Settings, rows: int) -> int:
    """The length of the scratch that `receive` needs for a slot of so many rows."""
    elements, channels = settings.array.num_elements, settings.array.num_channels
    # It holds the slot's rows, with a term for each element, or else the channels, with one for each of their own.
    return max(room_for(min(rows, line.MOST_ROWS), elements), room_for(channels, elements // channels))
