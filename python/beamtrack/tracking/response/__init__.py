"""From directions to what the array receives, and from a direction and a width to a beam.

The filters know the array only through the names below. `aperture` and `sides` hold what every shape has.
"""

from .aperture import Aperture, Layout, Matches, Rows, Side, first_beam, new_matches, report_beam, scale_channels
from .line import array_factor
from .line_beams import active_elements, steer_from_edge
from .manifold import Manifold, new_manifold, steering_vector
from .shapes import ambiguity, describe, face, form_beam, is_line, new_aperture, receive, terms_length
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
    "face",
    "first_beam",
    "form_beam",
    "is_line",
    "is_too_spread",
    "new_aperture",
    "new_manifold",
    "new_matches",
    "phase_information",
    "receive",
    "report_beam",
    "scale_channels",
    "steer_from_edge",
    "steering_vector",
    "terms_length",
]
