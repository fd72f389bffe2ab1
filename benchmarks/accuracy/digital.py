"""Digital arrays on framed slots, against a scan of each slot."""

from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import Array, Tracker

from .trials import Scores, Trial, apart_deg, noise, trial

SLOTS, SLOT_LEN, SETTLING = 400, 16, 10
ARRAYS = {"line of 4": Array(4), "line of 32": Array(32), "circle of 5": Array.circle(5, 0.35)}


def scan_deg(array: Array, slots: np.ndarray) -> np.ndarray:
    """The direction with the most power in each slot (K, D, M), refined far below the grid's step."""
    covariances, (low, high) = slots.transpose(0, 2, 1).astype(complex) @ slots.conj(), array.view.fov_deg
    grid_deg = np.arange(low, high, 0.5)
    waves = array.response(grid_deg)
    best_deg = grid_deg[((waves.conj() @ covariances) * waves).sum(axis=2).real.argmax(axis=1)]
    for step_deg in 0.25 ** np.arange(1, 8):
        near_deg = best_deg[:, None] + step_deg * np.arange(-3, 4)
        waves = array.response(near_deg)
        best = ((waves.conj() @ covariances) * waves).sum(axis=2).real.argmax(axis=1)
        best_deg = near_deg[np.arange(len(slots)), best]
    return best_deg


def against_scan(
    seed: int, shape: str, snr_db: float, motion: str, error_deg: float = 0.0, heading_deg: float | None = None
) -> Scores:
    """``snr_db`` is per element and sample. The elements have phase errors of ``error_deg``."""
    rng, array, k = np.random.default_rng(seed), ARRAYS[shape], np.arange(SLOTS)
    moves_deg = {
        "still": 0 * k,
        "creep": rng.normal(0, 0.02, SLOTS).cumsum(),
        "walk": rng.normal(0, 0.7, SLOTS).cumsum(),
        "swing": 30 * np.sin(k / 20),
        "stop and go": np.cumsum(0.5 * np.array([0, 1, 0, -1])[k // 50 % 4]),
    }[motion]
    true_deg = rng.uniform(75, 95) + moves_deg
    waves = array.response(true_deg) * np.exp(1j * np.radians(error_deg) * rng.standard_normal(array.num_elements))
    slots = 10 ** (snr_db / 20) * noise(rng, SLOTS, SLOT_LEN, 1) * waves[:, None]
    slots += noise(rng, SLOTS, SLOT_LEN, array.num_elements)
    track = Tracker(array, seed=seed).run(slots, heading_deg=heading_deg)
    ours, rival = (apart_deg(each, true_deg)[SETTLING:] for each in (track.aoa_deg, scan_deg(array, slots)))
    ratio = (np.mean(ours**2) / np.mean(rival**2)) ** 0.5
    return {"over scan": ratio, "coverage": np.mean(ours < 2 * track.aoa_std_deg[SETTLING:])}


def endfire(seed: int, elements: int) -> Scores:
    """Half a wavelength apart, both ends of a line look alike."""
    rng, array = np.random.default_rng(seed), Array(elements)
    true_deg = abs(180 * (seed % 2) - rng.uniform(0, 1.5))
    slots = 10 ** rng.uniform(1, 2.5) * noise(rng, 150, SLOT_LEN, 1) * array.response(true_deg)
    track = Tracker(array, seed=seed).run(slots + noise(rng, 150, SLOT_LEN, elements))
    return {"confidently wrong": np.mean(track.locked & (abs(track.aoa_deg - true_deg) > 10 + 5 * track.aoa_std_deg))}


def silence(seed: int, elements: int, slot_len: int) -> Scores:
    """Noise alone."""
    slots = noise(np.random.default_rng(seed), 1000, slot_len, elements)
    return {"locked": Tracker(Array(elements), seed=seed).run(slots).locked.mean()}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    for shape in ARRAYS:
        for snr_db, error_deg in ((0, 0), (20, 0), (40, 0), (30, 4)):
            for motion in ("still", "creep", "walk", "swing", "stop and go"):
                name = f"scan {shape}, {snr_db} dB{', element errors' * bool(error_deg)}, {motion}"
                yield trial(name, 4, against_scan, shape=shape, snr_db=snr_db, motion=motion, error_deg=error_deg)
    for motion in ("walk", "swing"):
        own = {"shape": "circle of 5", "snr_db": 30, "motion": motion, "error_deg": 4, "heading_deg": 10.0}
        yield trial(f"scan with a heading, {motion}", 4, against_scan, **own)
    for elements in (4, 12):
        yield trial(f"endfire {elements}", 40, endfire, elements=elements)
    for elements, slot_len in ((2, 1), (2, 2), (4, 2), (4, 200), (32, 5)):
        yield trial(
            f"silence {elements} x {slot_len}", 40 if slot_len < 5 else 6, silence, elements=elements, slot_len=slot_len
        )
