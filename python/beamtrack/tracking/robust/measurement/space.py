"""The memory whose size depends on the slot."""

from typing import NamedTuple

import numpy as np

from ... import response
from ...model import unit_pilot
from ...settings import Settings

# A pilot of at least so many samples may come late by a quarter of its length, and early by an eighth. That is an OFDM
# symbol's longest cyclic prefix. Longer symbols have at most so many samples of it.
SHORTEST_PILOT, LONGEST_DELAY = 16, 72
# A covariance costs the square of the channels, so a line with more than these goes without.
MOST_COMPRESSED = 128


class SlotSpace(NamedTuple):
    """For slots of D snapshots of C channels."""

    samples: np.ndarray  # (2, D, C) planar
    spare_rows: np.ndarray  # (2, rows, C) planar: other rows that are matched beside the slot's
    channel_scale: np.ndarray  # (C,) whitens the channels' noise
    vectors: np.ndarray  # (2, 2, C) planar: the slot's strongest signature, and scratch for finding it
    terms: np.ndarray  # scratch for `response.receive`
    covariance: np.ndarray  # (C, C) if there are as many snapshots as channels, and no pilot
    is_power: bool  # the one sample is the root of a reading of power
    pilot: np.ndarray  # (D,) of unit energy, or empty
    delayed: np.ndarray  # (R - 1, D) orthonormal: what delays of the pilot add to it
    echoes: np.ndarray  # (N, R - 1) what each single delay adds, as a unit vector of those
    taps: np.ndarray  # (2, R, C) planar: the slot's correlation with the pilot, and with each of those
    transform: np.ndarray  # (2, bins, C) planar, with a pilot
    spectra: np.ndarray  # (2, bins): this slot's, and the running sum


def new_slot_space(settings: Settings, slot_len: int, is_power: bool = False) -> SlotSpace:
    """Allocate for slots of ``slot_len`` snapshots, or for readings of power."""
    channels, pilot = settings.array.num_channels, settings.pilot
    # At least two bins per resolution cell, for the interpolation of a peak.
    bins = 0 if pilot is None else 1 << (2 * slot_len - 1).bit_length()
    is_long_line = response.is_line(settings.array) and channels > MOST_COMPRESSED and not settings.num_others
    side = channels if pilot is None and slot_len >= channels and not is_long_line else 0
    rows = max(min(channels, slot_len) if pilot is None else 1, settings.num_others)
    delayed, echoes = _delayed(unit_pilot(settings))
    return SlotSpace(
        samples=np.zeros((2, slot_len, channels), np.float32),
        spare_rows=np.zeros((2, rows, channels), np.float32),
        channel_scale=np.zeros(channels, np.float32),
        vectors=np.zeros((2, 2, channels), np.float32),
        terms=np.zeros((2, response.terms_length(settings, rows)), np.float32),
        covariance=np.zeros((side, side), np.complex128),
        is_power=bool(is_power),
        pilot=unit_pilot(settings),
        delayed=delayed,
        echoes=echoes,
        taps=np.zeros((2, len(delayed) + 1, channels), np.float32),
        transform=np.zeros((2, bins, channels), np.float32),
        spectra=np.zeros((2, bins), np.float32),
    )


def _delayed(pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that, with the unit ``pilot``, span its cyclic delays to within 40 dB; and the echoes."""
    if pilot.size < SHORTEST_PILOT:
        return np.zeros((0, pilot.size), np.complex64), np.zeros((0, 0), np.complex64)
    latest = min(pilot.size / 4, LONGEST_DELAY)
    turns = np.outer(np.arange(-latest / 2, latest + 0.1, 0.5), np.fft.fftfreq(pilot.size, 1.0))
    copies = np.fft.ifft(np.fft.fft(pilot) * np.exp(-2j * np.pi * turns))
    _, values, rows = np.linalg.svd(copies - np.outer(copies @ pilot.conj(), pilot), full_matrices=False)
    rows = rows[values > 0.01][: pilot.size // 2]
    echoes = copies @ rows.conj().T
    echoes /= np.maximum(np.linalg.norm(echoes, axis=1, keepdims=True), 0.1)
    return np.ascontiguousarray(rows, np.complex64), np.ascontiguousarray(echoes, np.complex64)
