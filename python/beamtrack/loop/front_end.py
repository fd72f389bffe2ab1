"""The interface that the simulator, a remote array and the Phaser share."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays.beam import Beam


class Slot(NamedTuple):
    """What a front end returns."""

    samples: np.ndarray  # (D, channels) complex64
    beam_id: int  # of the beam that was really in force; -1 if it was none of the tracker's
    elapsed: float = 1.0  # slot periods since the slot before
    true_aoa_deg: float = np.nan  # only a simulator knows it
    frequency_hz: float | None = None  # the carrier, from a front end that finds it
    power: float | None = None  # a reading of power, from a front end that has no samples
    true_elevation_deg: float = np.nan
    true_targets: tuple[tuple[int, float, float], ...] = ()  # the number and both angles of each that is on air
    transmit_beam_id: int | None = None  # of the far end's beam; None if it is that of ``beam_id``
    true_aod_deg: float = np.nan


NO_SAMPLES = np.zeros((0, 1), np.complex64)


def as_slot(read: object, newest_id: int) -> Slot:
    """Complete what a user's front end returned: samples, a reading of power, or an object with some of the fields."""
    if isinstance(read, Slot):
        return read
    if not hasattr(read, "samples") and not hasattr(read, "power"):
        values = np.asarray(read)
        return Slot(values, newest_id) if values.ndim else Slot(NO_SAMPLES, newest_id, power=float(values))
    fields: dict[str, Any] = {"samples": NO_SAMPLES, "beam_id": newest_id} | Slot._field_defaults
    return Slot(**{name: getattr(read, name, default) for name, default in fields.items()})


def power_in(slot: Slot) -> float:
    """A slot's reading of power, or the mean power of its channels' sum. It is NaN if the slot is missed."""
    if slot.power is not None:
        return slot.power
    with np.errstate(invalid="ignore", over="ignore"):
        return (
            float(np.mean(np.abs(slot.samples.reshape(len(slot.samples), -1).sum(axis=1, dtype=complex)) ** 2))
            or np.nan
        )


class FrontEnd(Protocol):
    """An array with its receiver. One thread at a time calls `apply` and `read`."""

    def apply(self, beam: Beam) -> None:
        """Ask for ``beam``. A later slot's ``beam_id`` tells when it has taken effect."""

    def read(self) -> Slot | None:
        """Return the next slot, or None when there will be no more. This must not block for long."""

    def close(self) -> None:
        """Release connections. A later `apply` or `read` opens them again."""


class PowerMeter:
    """Makes a front end give readings of power instead of its samples."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end, self._newest_id = front_end, -1

    def apply(self, beam: Beam) -> None:
        """Pass the beam on."""
        self._newest_id = beam.id
        self._front_end.apply(beam)

    def close(self) -> None:
        """Close the front end."""
        self._front_end.close()

    def read(self) -> Slot | None:
        """The next slot, with its power."""
        if (read := self._front_end.read()) is None:
            return None
        slot = as_slot(read, self._newest_id)
        return slot._replace(power=power_in(slot))
