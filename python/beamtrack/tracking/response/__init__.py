"""From directions to what the array receives, and from a direction and a width to a beam.

The filters know the array only through the names below. `aperture` holds what every shape has.
"""

from .aperture import Aperture, Layout, Rows, first_beam, report_beam, scale_channels
from .line import ambiguity, array_factor, describe, new_aperture, receive, terms_length
from .line_beams import (
    active_elements,
    amplitude_at,
    bias_deg,
    form_beam,
    in_nulls,
    is_too_spread,
    look_away,
    phase_information,
    steer_from_edge,
)

__all__ = [
    "Aperture",
    "Layout",
    "Rows",
    "active_elements",
    "ambiguity",
    "amplitude_at",
    "array_factor",
    "bias_deg",
    "describe",
    "first_beam",
    "form_beam",
    "in_nulls",
    "is_too_spread",
    "look_away",
    "new_aperture",
    "phase_information",
    "receive",
    "report_beam",
    "scale_channels",
    "steer_from_edge",
    "terms_length",
]
