"""From directions to what the array receives, and from a direction and a width to a beam.

The filters know the array only through the names below. `aperture` and `sides` hold what every shape has.
"""

from .aperture import Aperture, Layout, Matches, Rows, Side, new_matches, scale_channels
from .line import array_factor
from .line_beams import active_elements, steer_from_edge
from .manifold import Manifold, new_manifold, steering_vector
from .shapes import (
    ambiguity,
    describe,
    end_of,
    ends_of,
    face,
    first_beam,
    form_beam,
    is_line,
    kind_of,
    new_aperture,
    peak_gain,
    receive,
    report_beam,
    terms_length,
)
from .sides import amplitude_at, bias_deg, cosine_spread, is_too_spread, phase_information

__all__ = [
    "Aperture",
    "Layout",
    "Manifold",
    "Matches",
    "Rows",
    "Side",
    "active_elements",
    "ambiguity",
    "amplitude_at",
    "array_factor",
    "bias_deg",
    "cosine_spread",
    "describe",
    "end_of",
    "ends_of",
    "face",
    "first_beam",
    "form_beam",
    "is_line",
    "is_too_spread",
    "kind_of",
    "new_aperture",
    "new_manifold",
    "new_matches",
    "peak_gain",
    "phase_information",
    "receive",
    "report_beam",
    "scale_channels",
    "steer_from_edge",
    "steering_vector",
    "terms_length",
]
