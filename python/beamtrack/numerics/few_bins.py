"""A few bins of a spectrum: the first stages of an FFT, and then one short correlation for each bin."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from .jit import entry, strict

# The stages stop at about one piece for each bin, or at pieces of this length.
SHORTEST_PIECE = 64
# With more bins than these, in all or for each piece, a whole FFT costs less.
MOST_BINS, MOST_PER_PIECE = 64, 8


class Pruned(NamedTuple):
    """The tables for some bins of frames of n samples, which the stages cut into P pieces."""

    twiddles: np.ndarray  # (P,) for the butterflies: entry 1 is the first stage's, 2 and 3 the second's, and so on
    pieces: np.ndarray  # (bins,) where each bin is left
    tones: np.ndarray  # (bins, 2, n / P) planar


def new_pruned(length: int, bins: tuple[int, ...]) -> Pruned | None:
    """None if a whole FFT should do it, as it must for 0 Hz."""
    count = math.gcd(length, 1 << max(min(len(bins), length // SHORTEST_PIECE), 1).bit_length() - 1)
    if len(bins) > min(MOST_BINS, MOST_PER_PIECE * count) or not np.mod(bins, length).all():
        return None
    residues, twiddles = np.zeros(1, int), [np.ones(1)]  # of the bins in each piece, modulo the number of pieces
    while len(residues) < count:
        twiddles.append(np.exp(-1j * np.pi * residues / len(residues)))
        residues = np.column_stack([residues, residues + len(residues)]).ravel()
    tones = np.exp(-2j * np.pi / length * np.outer(bins, np.arange(length // count))) / math.sqrt(length)
    pieces = residues.argsort()[np.mod(bins, count)]
    return Pruned(
        np.concatenate(twiddles).astype(np.complex64), pieces, np.stack([tones.real, tones.imag], 1, dtype=f32)
    )


@strict
def _split(parts: np.ndarray, offset: tuple[f32, f32], real: np.ndarray, imag: np.ndarray) -> None:
    for i in range(real.size):
        real[i], imag[i] = parts[2 * i] - offset[0], parts[2 * i + 1] - offset[1]


@strict
def _fade(parts: np.ndarray, offset: tuple[f32, f32], rise: np.ndarray, real: np.ndarray, imag: np.ndarray) -> None:
    for i in range(real.size):
        real[i] += (parts[2 * i] - offset[0] - real[i]) * rise[2 * i]
        imag[i] += (parts[2 * i + 1] - offset[1] - imag[i]) * rise[2 * i]


@strict
def _butterfly(x: f32, y: f32, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> None:
    """Replace a + jb and c + jd by the first plus and minus x + jy times the second."""
    for i in range(a.size):
        p, q, r, s = a[i], b[i], x * c[i] - y * d[i], x * d[i] + y * c[i]
        a[i], b[i], c[i], d[i] = p + r, q + s, p - r, q - s


@strict
def _correlate(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> complex:
    ac = ad = bc = bd = f32(0)
    for i in range(a.size):
        ac, ad, bc, bd = ac + a[i] * c[i], ad + a[i] * d[i], bc + b[i] * c[i], bd + b[i] * d[i]
    return complex(ac - bd, ad + bc)


@entry
def pick_bins(
    parts: np.ndarray,
    rise: np.ndarray,
    twiddles: np.ndarray,
    pieces: np.ndarray,
    tones: np.ndarray,
    real: np.ndarray,
    imag: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write some bins of `transform_frames` with this ``rise`` to ``out`` (K, bins). The rows (n,) are scratch."""
    for k in range(out.shape[0]):
        own, tail = parts[2 * k * real.size :], real.size - rise.size // 2
        offset = own[rise.size], own[rise.size + 1]  # or rounding would leak a steady one into the other bins
        _split(own[rise.size :], offset, real, imag)
        _fade(own, offset, rise, real[tail:], imag[tail:])
        count, size = 1, real.size
        while count < twiddles.size:
            size //= 2
            for j in range(count):
                first, second, by = 2 * j * size, (2 * j + 1) * size, twiddles[count + j]
                _butterfly(by.real, by.imag, real[first:second], imag[first:], real[second:], imag[second:])
            count *= 2
        for j in range(pieces.size):
            out[k, j] = _correlate(tones[j, 0], tones[j, 1], real[pieces[j] * size :], imag[pieces[j] * size :])
