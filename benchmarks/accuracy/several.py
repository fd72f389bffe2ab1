"""Several transmitters on a digital array."""

from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import Array, MultiTracker, Scenario, Simulator, Tracker

from .trials import Scores, Trial, apart_deg, noise, trial


def crossing(seed: int) -> Scores:
    """Two transmitters pass each other."""
    array, rates = Array(8), np.random.default_rng(seed).uniform(0.06, 0.14, 2) * [1, -1]
    first, second = ({"start_deg": 90 - 200 * rate, "rate_deg": rate} for rate in rates.tolist())
    simulator = Simulator(array, Scenario.named("crossing", **first, others=[second]), 32, None, 400, seed)
    tracker = MultiTracker(array, seed=seed)
    found = [sorted(tracker.step(slot.samples), key=lambda each: each.aoa_deg) for slot in iter(simulator.read, None)]
    is_kept = [each.target_id for each in found[20]] == [each.target_id for each in found[-1][::-1]]
    return {"identities kept": is_kept, "right count": np.mean([len(targets) == 2 for targets in found[20:]])}


def _sources(rng: np.random.Generator, array: Array, count: int, least_deg: float) -> np.ndarray:
    low, high = (0, 360) if array.places is not None else (30, 150)
    while True:
        angles_deg = rng.uniform(low, high, count)
        if count < 2 or (apart_deg(angles_deg[:, None], angles_deg) + 999 * np.eye(count)).min() > least_deg:
            return angles_deg


def still(seed: int, array: Array, count: int, snr_db: float, least_deg: float, error_deg: float = 0.0) -> Scores:
    """So many equal sources, at least ``least_deg`` apart."""
    rng = np.random.default_rng(seed)
    angles_deg, tracker = (
        _sources(rng, array, count, least_deg),
        MultiTracker(array, min(array.num_elements - 1, 4), seed),
    )
    waves = array.response(angles_deg) * np.exp(1j * np.radians(error_deg) * rng.standard_normal(array.num_elements))
    slots = 10 ** (snr_db / 20) * noise(rng, 200, 16, count) @ waves + noise(rng, 200, 16, array.num_elements)
    found = [tracker.step(slot) for slot in slots][100:]
    is_wrong = [
        any(e.locked and apart_deg(e.aoa_deg, angles_deg).min(initial=99) > max(5, 5 * e.aoa_std_deg) for e in targets)
        for targets in found
    ]
    return {
        "right count": np.mean([len(targets) == count for targets in found]),
        "confidently wrong": np.mean(is_wrong),
    }


def wanted(seed: int, slot_len: int) -> Scores:
    """``nulls`` is told which of three equal sources to keep. Another lies about a beamwidth from it."""
    rng, array = np.random.default_rng(seed), Array(8)
    first_deg = rng.uniform(35, 80)
    angles_deg = np.array([first_deg, first_deg + rng.uniform(10, 18), rng.uniform(115, 150)])
    slots = 10 * noise(rng, 150, slot_len, 3) @ array.response(angles_deg) + noise(rng, 150, slot_len, 8)
    last = Tracker(array, nulls=True, aoa_deg=first_deg, seed=seed).run(slots)[-1]
    return {
        "right lock": last.locked and abs(last.aoa_deg - first_deg) < 5,
        "wrong lock": last.locked and abs(last.aoa_deg - first_deg) >= 5,
    }


def jammer(seed: int, error_deg: float) -> Scores:
    """Each slot's weights are judged on the next slot, by their SINR against the best."""
    real = Array(4, calibration=np.exp(1j * np.radians(error_deg) * np.random.default_rng(seed).standard_normal(4)))
    slots = list(iter(Simulator(real, "jammer", 1024, None, 1000, seed).read, None))
    track = Tracker(Array(4), aoa_deg=75, nulls=True, seed=seed).run([slot.samples for slot in slots])
    true_deg, other = np.array([slot.true_aoa_deg for slot in slots]), 10 * real.response(slots[0].true_targets[1][1])
    weights, waves, rest = (
        track.weights[100:-1],
        real.response(true_deg[101:]),
        np.eye(4) + np.outer(other, other.conj()),
    )
    best = np.einsum("km,mn,kn->k", waves.conj(), np.linalg.inv(rest), waves).real
    heard = np.abs((weights.conj() * waves).sum(axis=1)) ** 2
    ours = heard / np.einsum("km,mn,kn->k", weights.conj(), rest, weights).real
    return {"gain": ours.mean() / best.mean(), "rmse": np.mean((track.aoa_deg - true_deg)[100:] ** 2)}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    yield trial("several crossing", 30, crossing)
    for name, array, count, snr_db, least_deg, error_deg in (
        ("none on 8", Array(8), 0, 0, 0, 0),
        ("1 on 8, element errors", Array(8), 1, 30, 0, 5),
        ("3 on 8", Array(8), 3, 10, 15, 0),
        ("3 on 16, element errors", Array(16), 3, 30, 10, 12),
        ("3 on a circle of 4", Array.circle(4, 0.3), 3, 30, 70, 0),
        ("3 on a circle of 5", Array.circle(5, 0.35), 3, 50, 50, 0),
    ):
        settings = {"count": count, "snr_db": snr_db, "least_deg": least_deg, "error_deg": error_deg}
        yield trial(f"several {name}", 40, still, array=array, **settings)
    for slot_len in (2, 8, 64):
        yield trial(f"several nulls, {slot_len} snapshots", 50, wanted, slot_len=slot_len)
    for error_deg in (0, 5):
        yield trial(f"several jammer, errors of {error_deg} deg", 4, jammer, error_deg=error_deg)
