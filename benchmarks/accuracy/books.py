"""A vendor's beam book: full-width beams over one sector, on elements that differ from their model."""

import functools
from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import Array, Tracker

from .trials import Scores, Trial, noise, trial

PILOT = np.ones(5) / 5**0.5
TABLE_DEG = np.arange(10.0, 171.0)
UNCOUNTED = 100


def book(
    seed: int, given: str, kind: str, snr_db: float = 25, slots: int = 1600, outside_deg: float | None = None
) -> Scores:
    """Each run has a new book. The tracker starts cold, and is ``given`` its "codebook" or its true "patterns".

    The user swings over 0.9 of the sector, or stands so far outside it. The ``kind`` is "pilot" or "power".
    """
    rng = np.random.default_rng(seed)
    elements, half_deg, bits = (int(rng.choice(each)) for each in ((8, 16, 32), (30, 45, 60), (2, 3, 6)))
    array = Array(elements, num_channels=1, phase_step_deg=360 / 2**bits)
    weights = array.quantise(array.response(90 + np.linspace(-half_deg, half_deg, rng.integers(24, 64))))
    errors = 10 ** (rng.normal(size=elements) / 20) * np.exp(1j * np.radians(12) * rng.normal(size=elements))

    def amplitudes(aoa_deg: np.ndarray) -> np.ndarray:
        return (array.response(aoa_deg) * errors) @ weights.conj().T * np.sin(np.radians(aoa_deg))[:, None] ** 0.75

    swing = np.sin(2 * np.pi * (np.arange(slots) / rng.uniform(1400, 1800) + rng.random()))
    true_deg = 90 + (0.9 * half_deg * swing if outside_deg is None else min(half_deg + outside_deg, 75) + swing)
    heard = amplitudes(true_deg) * 10 ** (snr_db / 20) / np.abs(amplitudes(TABLE_DEG)).max()
    make = functools.partial(Tracker, pilot=PILOT if kind == "pilot" else None, seed=seed)
    if given == "codebook":
        tracker = make(Array(elements, num_channels=1), codebook=weights)
    else:
        tracker = make(Array.from_patterns(TABLE_DEG, 20 * np.log10(np.abs(amplitudes(TABLE_DEG)) + 1e-6)))
    rows, best = [], np.abs(heard).max(axis=1)
    for k in range(slots):
        beam = tracker.beam
        own = heard[k, beam.index]
        if kind == "pilot":
            found = tracker.step((own * np.exp(2j * np.pi * rng.random()) * PILOT + noise(rng, 5))[:, None])
        else:
            found = tracker.step_power((abs(own) ** 2 + 1) * 10 ** (0.5 * rng.normal() / 10))
        error = abs(found.aoa_deg - true_deg[k])
        is_wrong = found.locked and error > max(5, 5 * found.aoa_std_deg)
        loss = 20 * np.log10(best[k] / (abs(own) + 1e-9))
        rows.append((loss, beam.probing, found.locked, error < 2 * found.aoa_std_deg, is_wrong))
    names = "loss", "probing", "locked", "coverage", "confidently wrong"
    return dict(zip(names, np.mean(rows[UNCOUNTED:], axis=0), strict=True))


def trials() -> Iterator[Trial]:
    """All of this kind."""
    for given in ("codebook", "patterns"):
        for kind in ("pilot", "power"):
            yield trial(f"books, {given}, {kind}", 60, book, given=given, kind=kind)
        for snr_db in (12, 40):
            yield trial(f"books, {given}, pilot, {snr_db} dB", 30, book, given=given, kind="pilot", snr_db=snr_db)
        outside = {"snr_db": 40, "slots": 800, "outside_deg": 20}
        yield trial(f"books, {given}, a user outside the sector", 30, book, given=given, kind="pilot", **outside)
