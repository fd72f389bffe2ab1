"""The checks on all that reaches an engine. The kernels check no index and assume finite times, so they rely on it."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .results import NO_HEADING
from .settings import Settings

# The motion has filled the field of view long before this many slots.
MAX_ELAPSED = 1e9
_ONE_SLOT, _ONE_WITHOUT, _COMPLEX64 = np.ones(1), np.full(1, NO_HEADING), np.dtype(np.complex64)

# Stands for a beam's id when each slot had the beam that the one before asked for.
NEWEST_BEAM = -2
# And for that of a probe which another tracker chose, as in a recording.
FOREIGN_PROBE = -3


def as_complex64(name: str, samples: ArrayLike) -> np.ndarray:
    """Return ``samples`` in the one layout that the kernels are compiled for."""
    if type(samples) is np.ndarray and samples.dtype is _COMPLEX64 and samples.flags.carray:
        return samples
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is a missed slot
            return np.array(samples, np.complex64, order="C")
    except (TypeError, ValueError):
        raise checks.refuse(name, samples, "must be an array of complex samples") from None


def checked_slot(samples: ArrayLike, channels: int) -> np.ndarray:
    """Return one slot (D, channels). One channel's samples may come as (D,)."""
    slot = as_complex64("slot", samples)
    if slot.ndim == 1 and channels == 1:
        slot = slot[:, None]
    if slot.ndim != 2 or slot.shape[1] != channels:
        raise ValueError(f"slot has shape {slot.shape}; it must be (snapshots, {channels})")
    return slot


def checked_slots(samples: ArrayLike, channels: int) -> np.ndarray:
    """Return slots (K, D, channels)."""
    slots = as_complex64("slots", samples)
    if slots.ndim != 3 or slots.shape[2] != channels:
        raise ValueError(f"slots has shape {slots.shape}; it must be (slots, snapshots, {channels})")
    return slots


def check_slot_length(settings: Settings, slot_len: int, is_power: bool) -> None:
    """Refuse slots of a length, or readings of power, that do not suit the settings."""
    channels, pilot = settings.array.num_channels, settings.pilot
    if is_power and channels != 1:
        raise ValueError(f"a reading of power is of one output, but num_channels={channels}; give 1")
    checks.slot_length(slot_len, channels)
    if pilot is not None and pilot.size != slot_len and not is_power:
        raise ValueError(f"pilot has {pilot.size} samples, but a slot has slot_len={slot_len} snapshots")


def checked_period(elapsed: float) -> np.ndarray:
    """Return the time before one slot as the kernels take it: (1,) in slot periods."""
    if type(elapsed) in (int, float) and elapsed == 1:
        return _ONE_SLOT
    return np.array([min(checks.positive("elapsed", elapsed), MAX_ELAPSED)])


def checked_periods(elapsed: ArrayLike | None, count: int) -> np.ndarray:
    """Return the time before each of ``count`` slots. None is one period for each."""
    try:
        periods = np.ones(count) if elapsed is None else np.array(elapsed, float)
    except (TypeError, ValueError):
        periods = np.zeros(())
    if periods.shape != (count,) or not (periods > 0).all():
        raise checks.refuse("elapsed", elapsed, f"must be {count} numbers above 0, one for each slot")
    return np.minimum(periods, MAX_ELAPSED, out=periods)


def checked_power(power: float) -> np.ndarray:
    """Return one reading of power as a slot of `as_slots`."""
    if np.ndim(power) or np.asarray(power).dtype.kind not in "iuf":
        raise checks.refuse("power", repr(power), "must be one real number")
    return as_slots(power)[0]


def as_slots(powers: ArrayLike) -> np.ndarray:
    """Readings of power (K,) in the form that the kernels take: (K, 1, 1) roots, which are NaN for a bad one."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.sqrt(np.asarray(powers, float)).astype(np.complex64).reshape(-1, 1, 1)


def checked_headings(heading_deg: ArrayLike | None, count: int) -> np.ndarray:
    """Return the headings of ``count`` slots from 0 to 360. None and what is not finite become `NO_HEADING`."""
    if heading_deg is None:
        return _ONE_WITHOUT if count == 1 else np.full(count, NO_HEADING)
    values = np.asarray(heading_deg)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (count,)):
        raise checks.refuse("heading_deg", heading_deg, "must be None, or a number of degrees for each slot")
    return np.mod(values, 360.0, out=np.full(count, NO_HEADING), where=np.isfinite(values), dtype=float)
