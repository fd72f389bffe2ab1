"""The settings as both methods' kernels read them."""

import numpy as np

from ..numerics.records import dtype_of
from .settings import Settings


class Model:
    """The fields of a record that changes only when the settings do."""

    step_deg: float
    noise_power: float  # 0 when it is to be estimated
    gain_step: float
    pilot_norm: float
    has_pilot: bool
    is_stream: bool  # the slots are frames of a receiver's streams, whose channels are each brought to one power
    spares: bool  # whether a sure track gets fewer particles
    is_one_of_several: bool  # a signal from elsewhere is then another filter's, so this one neither searches nor jumps


class Span:
    """The fields of a record for each angle that is tracked: ``aoa_deg``, and perhaps a second."""

    low_deg: float
    high_deg: float
    wraps: bool  # it is a full circle
    is_elevation: bool


def new_spans(settings: Settings) -> np.ndarray:
    """One or two `Span` records."""
    spans_deg = zip(settings.spans_deg[: settings.num_angles], (False, bool(settings.elevation)), strict=False)
    return np.array([(low, high, high - low == 360, is_up) for (low, high), is_up in spans_deg], dtype_of(Span))


def describe(model: np.ndarray, settings: Settings, is_stream: bool) -> None:
    """Write ``settings`` into a `Model` record."""
    model["is_stream"] = is_stream
    model["step_deg"], model["gain_step"] = settings.aoa_step_deg, settings.gain_step
    model["noise_power"] = settings.noise_power or 0.0
    model["is_one_of_several"] = settings.num_others > 0
    model["spares"] = settings.spares_particles
    model["has_pilot"] = settings.pilot is not None
    model["pilot_norm"] = 0.0 if settings.pilot is None else np.linalg.norm(settings.pilot)


def unit_pilot(settings: Settings) -> np.ndarray:
    """The pilot (D,) with an energy of 1, or an empty array."""
    pilot = settings.pilot
    return np.zeros(0, np.complex64) if pilot is None else (pilot / np.linalg.norm(pilot)).astype(np.complex64)
