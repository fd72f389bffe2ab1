"""Choosing the code for an array's shape."""

from types import ModuleType

import numpy as np

from ...arrays import shapes
from ...arrays.array import Array
from ...arrays.codebook import peaks_deg, widths_of
from ...arrays.correction import closed_table
from ...numerics.jit import by_shape, kernel
from ...numerics.polynomial import room_for
from ...numerics.records import dtype_of, new_record
from ..results import Result
from ..settings import Settings
from . import line, line_beams, pair, patterns, positions, positions_beams
from .aperture import ELEMENT_ERROR, PATTERN_ERROR, Aperture, BookEntry, Layout, Side, active_share, whole
from .manifold import new_manifold

receive = by_shape({line.Shape: line.receive, positions.Shape: positions.receive, pair.Shape: pair.receive})
face = by_shape({line.Shape: line_beams.face, positions.Shape: positions_beams.face, pair.Shape: pair.face})
form_beam = by_shape(
    {line.Shape: line_beams.form_beam, positions.Shape: positions_beams.form_beam, pair.Shape: pair.form_beam}
)
peak_gain = by_shape({line.Shape: active_share, positions.Shape: active_share, pair.Shape: pair.peak_gain})
end_of = by_shape({line.Shape: whole, positions.Shape: whole, pair.Shape: pair.end_of})


def is_line(array: Array) -> bool:
    """Tell whether its response is a polynomial."""
    return array.places is None and array.departure is None


def kind_of(settings: Settings) -> str:
    """The kernels that a tracker needs, as `precompile` names them."""
    if settings.method == "paper":
        return "paper"
    return "pair" if settings.ends else "line" if is_line(settings.array) else "shapes"


def _new_pair(settings: Settings, directions: int) -> Aperture:
    directions = max(directions, pair.survey_size(max(end.array.num_elements for end in settings.ends)))
    near, far = (new_aperture(end, directions) for end in settings.ends)
    sides, weights = np.concatenate([near.sides, far.sides]), np.concatenate([near.weights, far.weights])
    ends = (
        near._replace(sides=sides[:1], weights=weights[: near.weights.size]),
        far._replace(sides=sides[1:], weights=weights[near.weights.size :]),
    )
    return near._replace(
        layout=new_record(Layout), sides=sides, weights=weights, shape=pair.new_shape(ends, directions)
    )


def _module(aperture: Aperture) -> ModuleType:
    return line if isinstance(aperture.shape, line.Shape) else positions


def new_aperture(settings: Settings, directions: int) -> Aperture:
    """Allocate for up to so many directions at a time. `describe` fills it in."""
    if settings.ends:
        return _new_pair(settings, directions)
    elements, entries = settings.array.num_elements, 0 if settings.codebook is None else len(settings.codebook)
    layout = new_record(Layout)
    layout["index"], manifold = -1, new_manifold(settings.array)
    return Aperture(
        layout,
        np.zeros(settings.num_angles, dtype_of(Side)),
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
    if settings.ends:
        for end, own in zip(aperture.shape.ends, settings.ends, strict=True):
            describe(end, own)
        pair.describe(aperture)
        return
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
    layout["pattern_error"] = PATTERN_ERROR**2 * bool(array.patterns)
    layout["transmits"] = settings.end == "transmit"
    aperture.gains[:], aperture.manifold.phases[:] = gains, 2 * np.pi * array.positions
    if len(aperture.manifold.correction):
        aperture.manifold.correction[:] = 1 if array.departure is None else closed_table(array.departure)
    aperture.gain_turns[:] = np.angle(array.gains) / (2 * np.pi)
    if settings.codebook is not None:
        aperture.codebook[:] = entries = array.quantise(settings.codebook)
        aperture.entries["count"] = widths_of(entries, array) if settings.end else np.count_nonzero(entries, axis=1)
        aperture.entries["energy"] = (np.abs(entries) ** 2).sum(axis=1)
        aoa_deg, aperture.entries["peak_elevation_deg"] = peaks_deg(entries, array, settings.spans_deg)
        aperture.entries["peak_deg"] = aoa_deg % 360
    _module(aperture).describe(aperture, settings, np.abs(gains) ** 2)
    if array.patterns:
        patterns.describe(aperture, array.patterns)
        if settings.end:  # both ends' nulls multiply, so neither may be deeper than a real line's
            layout["error_gain"] = ELEMENT_ERROR / aperture.sides["most"][0]
    layout["sidelobe_gain"] = 0.5 / aperture.sides["most"].prod()


@kernel
def report_beam(aperture: Aperture, result: Result, weights: np.ndarray, mask: np.ndarray) -> None:
    """Copy the newest beam to ``result``, ``weights`` and ``mask``."""
    near, far = end_of(aperture, np.int64(0)).layout[0], end_of(aperture, np.int64(1)).layout[0]
    result.steer_deg, result.steer_elevation_deg, result.index = near.steer_deg, near.steer_elevation_deg, near.index
    result.transmit_steer_deg, result.transmit_index = far.steer_deg, far.index
    for n in range(weights.size):
        weights[n] = aperture.weights[n]
        mask[n] = aperture.weights[n] != 0


def ends_of(aperture: Aperture) -> tuple[Aperture, ...]:
    """The one array, or both of a pair."""
    return aperture.shape.ends if isinstance(aperture.shape, pair.Shape) else (aperture,)


def first_beam(aperture: Aperture, result: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`report_beam` before any slot, which returns the weights and the mask."""
    for prefix, end in zip(("", "transmit_"), ends_of(aperture), strict=False):
        result[f"{prefix}steer_deg"], result[f"{prefix}index"] = end.layout["steer_deg"], end.layout["index"]
    result["steer_elevation_deg"] = aperture.layout["steer_elevation_deg"]
    return aperture.weights.copy(), (aperture.weights != 0).astype(np.uint8)


def ambiguity(settings: Settings) -> str | None:
    """What to tell the user if two directions in the field of view look alike."""
    if settings.ends:
        near, far = map(ambiguity, settings.ends)
        return near if near and settings.array.num_elements > 1 else far and f"the transmit {far.split(';')[0]}"
    return (line if settings.array.places is None else positions).ambiguity(settings)


def terms_length(settings: Settings, rows: int) -> int:
    """The length of the scratch that `receive` needs for a slot of so many rows."""
    elements, channels = settings.array.num_elements, settings.array.num_channels
    # It holds the slot's rows, with a term for each element, or else the channels, with one for each of their own.
    return max(room_for(min(rows, line.MOST_ROWS), elements), room_for(channels, elements // channels))
