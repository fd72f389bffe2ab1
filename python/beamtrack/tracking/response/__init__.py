"""From directions to what the array receives, and from a direction and a width to a beam.

The filters know the array only through the names below. `aperture` holds what every shape has.
"""

from .aperture import Aperture, Layout, first_beam, report_beam, scale_channels
from .line import ambiguity, array_factor, describe, new_aperture, receive, terms_length
from .line_beams import active_elements, feeds_one_channel, form_beam, is_too_spread, look_away, steer_from_edge

__all__ = [
    "Aperture",
    "Layout",
    "active_elements",
    "ambiguity",
    "array_factor",
    "describe",
    "feeds_one_channel",
    "first_beam",
    "form_beam",
    "is_too_spread",
    "look_away",
    "new_aperture",
    "receive",
    "report_beam",
    "scale_channels",
    "steer_from_edge",
    "terms_length",
]
