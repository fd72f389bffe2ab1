"""Codebooks: the beams of an array that takes only a beam index. One is a complex array (entries, M) of weights."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import checks
from . import shapes
from .array import Array

MAX_ENTRIES = 65536
MOST_VALUES = 1 << 21  # in a table of responses
# A book's sector ends where its outermost beams have fallen by 1 dB.
SECTOR_EDGE = 0.8

# A beam whose phases are rounded to 2 bits keeps this share of its gain, and is no wider for it.
ROUNDED_GAIN = 0.81


def checked_codebook(codebook: Any, num_elements: int) -> np.ndarray:
    """Return complex64 weights, of which each entry's largest has magnitude 1; or say which entry is no beam."""
    try:
        weights = np.array(codebook, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse("codebook", codebook, "must be complex weights; load_codebook reads a file") from None
    if weights.ndim != 2 or weights.shape[1] != num_elements or not 1 <= len(weights) <= MAX_ENTRIES:
        raise ValueError(f"codebook has shape {weights.shape}; it needs 1 to {MAX_ENTRIES} rows of {num_elements}")
    if not (is_beam := np.isfinite(weights).all(axis=1) & weights.any(axis=1)).all():
        raise ValueError(f"codebook entry {is_beam.argmin()} must be finite, with enabled elements")
    amplitudes = np.abs(weights) / np.abs(weights).max(axis=1, keepdims=True)
    amplitudes[amplitudes > 0.98] = 1  # a table's rounding is no taper
    return (amplitudes * np.exp(1j * np.angle(weights))).astype(np.complex64)


def multi_width_codebook(array: Array, widths: list[int], fov_deg: tuple[float, float], overlap: float) -> np.ndarray:
    """Cover ``fov_deg`` once for each number of active elements in ``widths``, with ``overlap`` beams per beamwidth."""
    if array.places is not None:
        return _codebook_of_shape(array, widths, fov_deg, overlap)
    high, low = np.cos(np.radians(fov_deg))
    counts = [int(np.ceil((high - low) * width * array.spacing * overlap)) + 1 for width in widths]
    if sum(counts) > MAX_ENTRIES:
        raise ValueError(f"these widths need {sum(counts)} entries; the limit is {MAX_ENTRIES}")
    return np.array(
        [
            array.steer(np.degrees(np.arccos(cosine)), width).weights
            for width, count in zip(widths, counts, strict=True)
            for cosine in np.linspace(high, low, count)
        ]
    )


def _codebook_of_shape(array: Array, widths: list[int], fov_deg: tuple[float, float], overlap: float) -> np.ndarray:
    """Add a beam wherever those before leave more loss than lies between a line's. Only a grid's have elevations."""
    elevations_deg = array.view.elevations_deg if array.columns and array.view.elevations_deg else (0.0, 0.0)
    aoa_deg, elevation_deg = shapes.scan(array.positions, [fov_deg, elevations_deg], MOST_VALUES // array.num_elements)
    phasors, entries = np.exp(1j * np.angle(array.response(aoa_deg, elevation_deg))).astype(np.complex64), []
    for width in widths:
        is_open = np.ones(len(phasors), bool)
        while is_open[k := is_open.argmax()]:
            beam = array.steer(aoa_deg[k], width, elevation_deg[k])
            entries.append(beam.weights)
            amplitudes = np.abs(phasors @ beam.weights.conj())
            is_open &= amplitudes < np.sinc(min(0.7 / overlap, 0.9)) * amplitudes[k]
            if len(entries) > MAX_ENTRIES:
                raise ValueError(f"these widths need more entries than the limit of {MAX_ENTRIES}")
    return np.array(entries)


def gain_polynomials(codebook: np.ndarray, array: Array) -> np.ndarray:
    """(entries, M) coefficients in z whose polynomial's real part is each entry's gain ``abs(wᴴa)² / wᴴw``."""
    spectrum = np.fft.fft(codebook.conj() * array.gains, 2 * array.num_elements)
    lags = np.fft.ifft(np.abs(spectrum) ** 2)[:, : array.num_elements]
    lags[:, 1:] *= 2
    return lags / (np.abs(codebook) ** 2).sum(axis=1, keepdims=True)


def peaks_deg(codebook: np.ndarray, array: Array, spans_deg: list[tuple[float, float]]) -> np.ndarray:
    """(2, entries) the angle and the elevation at which each entry's gain peaks, within spans of both."""
    aoa_deg, elevation_deg = np.linspace(*spans_deg[0], 721), np.zeros(721)
    if array.places is not None:
        aoa_deg, elevation_deg = shapes.scan(array.positions, spans_deg, MOST_VALUES // array.num_elements)
    responses, step = array.response(aoa_deg, elevation_deg).T, max(MOST_VALUES // len(aoa_deg), 1)
    parts = (codebook[first : first + step].conj() for first in range(0, len(codebook), step))
    best = np.concatenate([np.abs(part @ responses).argmax(axis=1) for part in parts])
    return np.array([aoa_deg[best], elevation_deg[best]])


def gain_tables(codebook: np.ndarray, array: Array, angles_deg: tuple[np.ndarray, np.ndarray]) -> Iterator[np.ndarray]:
    """Tables (directions, some entries) of the SNR that the channels have, over that of the whole array."""
    responses = array.response(*angles_deg).astype(np.complex64)
    groups = responses.reshape(len(responses), array.num_channels, -1).transpose(1, 0, 2)
    step = max(MOST_VALUES // (len(responses) * array.num_channels), 1)
    for first in range(0, len(codebook), step):
        weights = codebook[first : first + step].reshape(-1, *groups.shape[::2]).transpose(1, 2, 0)
        weights = weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-9)
        yield (np.abs(groups @ weights.conj()) ** 2).sum(axis=0) / array.num_elements


def sector_of(codebook: np.ndarray, array: Array, spans_deg: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The parts of both spans in which some entry has `SECTOR_EDGE` of its peak gain."""
    angles_deg = shapes.scan(array.positions, spans_deg, MOST_VALUES // (8 * array.num_elements))
    tables = gain_tables(codebook, array, angles_deg)
    is_inside = np.any([(gains >= SECTOR_EDGE * gains.max(axis=0)).any(axis=1) for gains in tables], axis=0)
    ends_deg = ((float(each[is_inside].min()), float(each[is_inside].max())) for each in angles_deg)
    return [ends if ends[0] < ends[1] else span for ends, span in zip(ends_deg, spans_deg, strict=True)]


def widths_of(codebook: np.ndarray, array: Array) -> np.ndarray:
    """(entries,) the elements of a plain beam that is as wide: those that are on, halved for each 3 dB of spoiling."""
    tables = gain_tables(codebook, array, shapes.scan(array.positions, [(0, 180), (0, 0)], 2048))
    counts = np.count_nonzero(codebook, axis=1)
    loss = counts / (array.num_elements * np.concatenate([gains.max(axis=0) for gains in tables]))
    return np.maximum(counts >> np.maximum(np.log2(loss * ROUNDED_GAIN) + 0.5, 0).astype(int), 1)
