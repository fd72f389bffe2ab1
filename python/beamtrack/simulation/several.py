"""Scoring methods on several transmitters. A run keeps to the first one's track, so that a swap shows."""

import numpy as np
from scipy import optimize, signal

from ..arrays.array import Array
from ..arrays.shapes import angle_between_deg, direction
from ..tracking.tracker import MultiTracker
from .runs import Runs, link_gain
from .simulator import Simulator

METHODS = ("multi", "multi-music")
MATCHING_SLOT = 20


def follow(array: Array, simulator: Simulator, method: str, seed: int) -> Runs:
    """MUSIC is told the count, and matches each slot's peaks to the nearest of the slot before."""
    slots, count = list(iter(simulator.read, None)), len(simulator.scenario.transmitters)
    if method == "multi":
        tracker = MultiTracker(array, min(count + 2, array.num_elements - 1), seed)
        tracks = [
            {each.target_id: (each.aoa_deg, each.aoa_std_deg, each.locked) for each in tracker.step(slot.samples)}
            for slot in slots
        ]
    else:
        found = _music_deg(array, [slot.samples for slot in slots], count)
        tracks = [{k: (aoa_deg, np.nan, True) for k, aoa_deg in enumerate(row)} for row in found]
    true_deg, early = np.array([slot.true_aoa_deg for slot in slots]), tracks[MATCHING_SLOT]
    own = min(early, key=lambda k: _apart_deg(early[k][0], true_deg[MATCHING_SLOT]), default=-1)
    rows = [(simulator.start_deg + 90, np.nan, False)]
    for track in tracks:  # a track that is gone stays where it was
        rows.append(track.get(own, (*rows[-1][:2], False)))
    aoa_deg, std_deg, locked = np.array(rows[1:]).T
    link = link_gain(array, array.response(aoa_deg), true_deg)
    return Runs(true_deg, aoa_deg, std_deg, locked != 0, np.full(len(slots), array.num_elements), link)


def _apart_deg(first_deg: np.ndarray | float, second_deg: np.ndarray | float) -> np.ndarray:
    return angle_between_deg(direction(first_deg), direction(second_deg))


def _music_deg(array: Array, slots: list[np.ndarray], count: int) -> list[np.ndarray]:
    grid_deg = np.arange(*array.view.fov_deg, 0.1)
    waves, found = array.response(grid_deg).conj(), list[np.ndarray]()
    for slot in slots:
        spectrum = (np.abs(waves @ np.linalg.svd(slot)[2][:count].T) ** 2).sum(axis=1)
        peaks = np.union1d(signal.find_peaks(spectrum)[0], spectrum.argmax())
        peaks_deg = np.resize(grid_deg[peaks[np.argsort(-spectrum[peaks])]], count)
        if found:
            peaks_deg = peaks_deg[optimize.linear_sum_assignment(_apart_deg(found[-1][:, None], peaks_deg))[1]]
        found.append(peaks_deg)
    return found
