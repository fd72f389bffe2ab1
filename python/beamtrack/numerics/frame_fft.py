"""The FFT of a stream's frames.

SciPy's is built without the wider vector units, and would take most of a receiver's time. FFTW's planner is shared with
GNU Radio's blocks, and is not safe across threads.

Every eighth sample of a frame forms one sequence, and the eight sequences are transformed side by side. Their spectra
are then turned, and combined by DFTs of eight points.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy import complex64 as c64
from scipy import fft

from .jit import entry, scalar, strict
from .lanes import LANES, interleave, load, repeat, store
from .records import new_rows

# A length's odd factor is one plain DFT, which pays only up to this size.
LARGEST_ODD = 9
_ROOT, _NONE = math.sqrt(0.5), np.zeros(0, c64)


class Plan(NamedTuple):
    """The tables for frames of 8 n samples."""

    roots: np.ndarray  # (n,) of unity
    places: np.ndarray  # (n,) where `_transform_sequences` leaves each bin
    turns: np.ndarray  # (8 n,) for each bin and sequence, with the scale


def transform_frames(samples: np.ndarray, hop: int, out: np.ndarray, window: Any = _NONE, rise: Any = _NONE) -> None:
    """Write the spectra of frames that lie a ``hop`` apart to ``out`` (K, n). White noise keeps its power.

    A frame is multiplied by the ``window``. Or it begins so many samples later as there are in ``rise``, and its tail
    fades into those by these shares. All are contiguous complex64.
    """
    count, length = out.shape
    span = length + len(rise)
    if count and (len(samples) < (count - 1) * hop + span or len(window) not in (0, length) or len(rise) > length):
        raise ValueError(f"{count} frames of {span} do not fit {len(samples)} samples and a window of {len(window)}")
    if plan := _plan(length):
        (work,) = new_rows(1, 2 * (length + LANES * LARGEST_ODD))
        _transform(samples, hop, window, rise, *plan, work.view(c64), out)
    elif count:
        spans = np.lib.stride_tricks.sliding_window_view(samples, span)[::hop][:count]
        out[:] = spans[:, len(rise) :] * window if len(window) else spans[:, len(rise) :]
        tails = out[:, length - len(rise) :]
        with np.errstate(invalid="ignore", over="ignore"):
            tails += (spans[:, : len(rise)] - tails) * rise
        out[:] = fft.fft(out, norm="ortho", overwrite_x=True)


@functools.lru_cache(8)
def _plan(length: int) -> Plan | None:
    if length % LANES**2 or length // (length & -length) > LARGEST_ODD:
        return None
    count, bins = length // LANES, np.zeros(1, int)
    while (rest := count // len(bins)) > 1:
        bins = np.add.outer(bins, len(bins) * np.arange(rest if rest % 2 else math.gcd(rest, 4))).ravel()
    roots = np.exp(-2j * np.pi / count * np.arange(count))
    turns = np.exp(-2j * np.pi / length * np.outer(np.arange(count), np.arange(LANES))) / math.sqrt(length)
    return Plan(roots.astype(c64), LANES * bins.argsort(), turns.astype(c64).ravel())


@scalar
def _four_points(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    across = (b - d) * repeat(c64(-1j))
    return (a + c) + (b + d), (a - c) + across, (a + c) - (b + d), (a - c) - across


@strict
def _radix_four(work: np.ndarray, roots: np.ndarray, size: int) -> None:
    step, stride = LANES * size // 4, roots.size // size
    for k in range(size // 4):
        root = np.uint64(k * stride)
        once, twice, thrice = repeat(roots[root]), repeat(roots[root + root]), repeat(roots[root + root + root])
        for i in range(LANES * k, LANES * roots.size, LANES * size):
            a, b, c, d = _four_points(
                load(work, i), load(work, i + step), load(work, i + 2 * step), load(work, i + 3 * step)
            )
            store(work, i, a)
            store(work, i + step, b * once)
            store(work, i + 2 * step, c * twice)
            store(work, i + 3 * step, d * thrice)


@strict
def _radix_two(work: np.ndarray, roots: np.ndarray, size: int) -> None:
    step, stride = LANES * size // 2, roots.size // size
    for k in range(size // 2):
        root = repeat(roots[k * stride])
        for i in range(LANES * k, LANES * roots.size, LANES * size):
            a, b = load(work, i), load(work, i + step)
            store(work, i, a + b)
            store(work, i + step, (a - b) * root if k else a - b)


@strict
def _plain_dfts(work: np.ndarray, roots: np.ndarray, size: int) -> None:
    spare, stride = LANES * roots.size, roots.size // size
    for first in range(0, spare, LANES * size):
        for n in range(size):
            store(work, spare + LANES * n, load(work, first + LANES * n))
        for k in range(size):
            total, root = load(work, spare), 0
            for n in range(1, size):
                root += k if root + k < size else k - size
                total = total + load(work, spare + LANES * n) * repeat(roots[root * stride])
            store(work, first + LANES * k, total)


@strict
def _transform_sequences(work: np.ndarray, roots: np.ndarray) -> None:
    """In place, by decimation in frequency."""
    size = roots.size
    while size % 4 == 0:
        _radix_four(work, roots, size)
        size //= 4
    if size % 2 == 0:
        _radix_two(work, roots, size)
        size //= 2
    if size > 1:
        _plain_dfts(work, roots, size)


@scalar
def _shuffled(rows: Any) -> Any:
    """Three of these transpose eight vectors."""
    upper = interleave(rows[0], rows[4]) + interleave(rows[1], rows[5])
    return upper + interleave(rows[2], rows[6]) + interleave(rows[3], rows[7])


@scalar
def _four_bins(work: np.ndarray, places: np.ndarray, turns: np.ndarray, k: int) -> Any:
    return (
        load(work, places[k]) * load(turns, LANES * k),
        load(work, places[k + 1]) * load(turns, LANES * (k + 1)),
        load(work, places[k + 2]) * load(turns, LANES * (k + 2)),
        load(work, places[k + 3]) * load(turns, LANES * (k + 3)),
    )


@strict
def _combine(work: np.ndarray, places: np.ndarray, turns: np.ndarray, out: np.ndarray) -> None:
    """Write the frame's spectrum from those of its sequences, for eight of their bins at a time."""
    for k in range(0, places.size, LANES):
        x = _shuffled(_shuffled(_shuffled(_four_bins(work, places, turns, k) + _four_bins(work, places, turns, k + 4))))
        even, (a, b, c, d) = _four_points(x[0], x[2], x[4], x[6]), _four_points(x[1], x[3], x[5], x[7])
        odd = a, b * repeat(c64(_ROOT - _ROOT * 1j)), c * repeat(c64(-1j)), d * repeat(c64(-_ROOT - _ROOT * 1j))
        for q in range(4):
            store(out, k + q * places.size, even[q] + odd[q])
            store(out, k + (q + 4) * places.size, even[q] - odd[q])


@strict
def _fade(before: np.ndarray, offset: c64, rise: np.ndarray, tail: np.ndarray) -> None:
    for i in range(rise.size):
        tail[i] += (before[i] - offset - tail[i]) * rise[i]


@entry
def _transform(
    samples: np.ndarray,
    hop: int,
    window: np.ndarray,
    rise: np.ndarray,
    roots: np.ndarray,
    places: np.ndarray,
    turns: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    for number in range(len(out)):
        before, frame, spectrum = samples[number * hop :], samples[number * hop + rise.size :], out[number]
        # Without a window, a steady offset must stay in bin 0. Rounding would leak it, so it is taken out meanwhile.
        offset = c64(0) if window.size else frame[0]
        for i in range(0, spectrum.size, LANES):
            store(work, i, load(frame, i) * load(window, i) if window.size else load(frame, i) - repeat(offset))
        _fade(before, offset, rise, work[spectrum.size - rise.size :])
        _transform_sequences(work, roots)
        _combine(work, places, turns, spectrum)
        spectrum[0] += offset * np.float32(math.sqrt(spectrum.size))
