"""Telling a station from what another one leaves in its channel: an IQ image, a skirt, or more of a wide signal."""

import numpy as np
from scipy import ndimage

from .activity import excess_of

# An image has at most this share of its original's power, and explains at least the second share of its bins'.
MOST_IMAGE, IMAGE_SHARE = 0.05, 0.5
# That is worked out only if one channel's bins have this correlation with their mirror.
LEAST_LIKENESS = 0.1
# A bin holds another station if this share of its power comes from another direction than the neighbour's.
OTHER_SHARE = 0.2
# Two channels hold one signal if the power between them is this share of the weaker one's density, and if their
# signatures are this much alike there.
BRIDGE, ALIKE = 0.25, 0.8


def cancel_images(spectra: np.ndarray, levels: np.ndarray, excess: np.ndarray, live: int) -> None:
    """Subtract the images that an IQ imbalance makes from ``spectra`` (C, frames, bins) and their ``excess``."""
    total = excess.sum(axis=0)
    (heard,) = total[1:].nonzero()
    if not len(weak := heard[total[-1 - heard] * MOST_IMAGE > total[heard + 1]] + 1):
        return
    for own in np.split(weak, np.flatnonzero(np.diff(weak) > 128) + 1):
        first, second = spectra[0].take(own, axis=1), spectra[0].take(len(total) - own, axis=1)
        if abs(np.vdot(first, second.conj())) < LEAST_LIKENESS * np.linalg.norm(first) * np.linalg.norm(second):
            continue
        low, high = max(own[0] - 64, 1), min(own[-1] + 65, len(total))
        heard, mirrored = spectra[:, :, low:high], spectra[:, :, len(total) - np.arange(low, high)].conj()
        energies = np.einsum("cfb,cfb->c", mirrored, mirrored.conj()).real + 1e-30
        leaks = np.einsum("cfb,cfb->c", heard, mirrored.conj()) / energies
        rest = heard - leaks[:, None, None] * mirrored
        kept = (np.abs(rest) ** 2).sum(axis=0) / ((np.abs(heard) ** 2).sum(axis=0) + 1e-30)
        left = excess_of((levels[:, low:high] * kept).astype(np.float32), live)
        if np.mean(np.abs(leaks) ** 2) < MOST_IMAGE and left.sum() < (1 - IMAGE_SHARE) * excess[:, low:high].sum():
            spectra[:, :, low:high], excess[:, low:high] = rest, left


def _signatures(bands: np.ndarray) -> np.ndarray:
    """(frames, C) the strongest eigenvector of each frame of ``bands`` (C, frames, bins)."""
    rows = bands.transpose(1, 0, 2).astype(complex)
    return np.asarray(np.linalg.eigh(rows @ rows.conj().transpose(0, 2, 1))[1][:, :, -1])


def from_elsewhere(own: np.ndarray, neighbour: np.ndarray, floor: np.ndarray, live: int) -> np.ndarray:
    """(frames, bins) the excess in ``own`` (C, frames, bins) that does not come from where the ``neighbour`` does."""
    own, neighbour = (each / np.sqrt(floor)[:, None, None] for each in (own, neighbour))
    power = (np.abs(own) ** 2).sum(axis=0)
    rest = power - np.abs(np.einsum("fc,cfb->fb", _signatures(neighbour).conj(), own)) ** 2
    is_other = ndimage.uniform_filter1d(rest - OTHER_SHARE * power, 8) > 0
    return np.asarray(excess_of((rest / max(live - 1, 1)).astype(np.float32), max(live - 1, 1)) * is_other)


def are_one(
    spectra: np.ndarray, spectrum: np.ndarray, lower: tuple[int, int], upper: tuple[int, int], width: int
) -> bool:
    """Whether two neighbouring spans of bins hold one signal. ``spectrum`` is the excess, summed over the frames."""
    if upper[0] - lower[1] > width:
        return False
    middle, reach = (lower[1] + upper[0]) // 2, max(upper[0] - lower[1], 0) // 2 + max(width // 4, 1)
    density = min(spectrum[slice(*span)].mean() for span in (lower, upper))
    between = spectrum[max(middle - reach, 0) : middle + reach]
    if min(part.mean() for part in np.array_split(between, min(len(between), 4))) < BRIDGE * density:
        return False
    sides = spectra[:, :, max(lower[1] - width, 0) : lower[1]], spectra[:, :, upper[0] : upper[0] + width]
    below, above = (_signatures(side.reshape(len(side), 1, -1))[0] for side in sides)
    return bool(abs(np.vdot(below, above)) ** 2 > ALIKE)
