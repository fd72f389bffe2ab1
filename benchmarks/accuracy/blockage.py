"""Links with several paths, against the oracle."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Tracker
from gnuradio.beamtrack.simulation.paths import Surroundings
from gnuradio.beamtrack.simulation.scenario import RAYS

from .measured import DATA
from .trials import Scores, Trial, noise, trial

PILOT = np.ones(5) / 5**0.5


def draw(array: Array, scenario: Scenario, slots: int, seed: int) -> tuple[np.ndarray, ...]:
    """Each slot's wave (K, M), the oracle's gain, the true angle, and the first path's amplitude."""
    rngs = list(map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3)))
    surroundings = Surroundings(array, scenario, *rngs[:2])
    beams = array.response(np.degrees(np.arccos(np.linspace(-1, 1, 12 * array.num_elements)))).conj()
    rows = []
    for k in range(slots):
        paths = surroundings.advance(scenario, k, np.exp(2j * np.pi * rngs[2].random()), rngs[2])
        waves = paths.gain[:, None] * array.response(paths.aoa_deg)
        heard = np.einsum("bm,pm->pb", beams, waves) / array.num_elements
        best = (np.abs(heard) ** 2).sum(axis=0).argmax()
        rows.append(
            (waves.sum(axis=0), abs(heard[:, best].sum()) ** 2, surroundings.aoa_deg, abs(paths.gain[:1].sum()))
        )
    return tuple(map(np.array, zip(*rows, strict=True)))


def follow(
    array: Array, waves: np.ndarray, start_deg: float | None, snr: float, seed: int, kind: str
) -> tuple[Any, list]:
    """The gain of each slot's beam, and the estimates. The tracker is told the start, and with a pilot the noise."""
    rng, gains, estimates = np.random.default_rng(seed), np.empty(len(waves)), []
    told: dict[str, Any] = {"pilot": PILOT, "noise_power": 1.0} if kind != "power" else {}
    if kind == "codebook":
        angles_deg = np.degrees(np.arccos(np.linspace(-1, 1, 2 * array.num_elements + 1)))
        widths = {array.num_elements: 1, array.num_elements // 4: 4}
        told["codebook"] = [array.steer(each, n).weights for n, step in widths.items() for each in angles_deg[::step]]
    tracker = Tracker(array, aoa_deg=start_deg, seed=seed, **told)
    for k, wave in enumerate(waves * (snr / array.num_elements) ** 0.5):
        weights = tracker.beam.weights
        gains[k] = abs(np.vdot(weights, wave)) ** 2 / np.count_nonzero(weights) / snr
        groups = np.ones((len(wave), 1)) if array.is_digital else weights.reshape(array.num_channels, -1)
        heard, counts = (groups.conj() * wave.reshape(groups.shape)).sum(axis=1), np.count_nonzero(groups, axis=1)
        if kind == "power":
            estimates.append(tracker.step_power(np.mean(np.abs(heard + counts**0.5 * noise(rng, 30)) ** 2)))
        else:
            estimates.append(tracker.step(PILOT[:, None] * heard + counts**0.5 * noise(rng, 5, len(heard))))
    return gains, estimates


def _loss(gains: np.ndarray, oracle: np.ndarray, snr: float) -> float:
    """The mean data rate under the oracle's, in bits."""
    return float(np.mean(np.log2(1 + snr * oracle) - np.log2(1 + snr * gains)))


def _common(gains: np.ndarray, oracle: np.ndarray, true_deg: np.ndarray, estimates: list, snr: float) -> Scores:
    is_wrong = [each.locked and abs(each.aoa_deg - true) > 5 for each, true in zip(estimates, true_deg, strict=True)]
    return {
        "loss": _loss(gains, oracle, snr),
        "probing": np.mean([each.beam.probing for each in estimates]),
        "locked on another path": np.mean(is_wrong),
    }


def shadows(seed: int, elements: int = 32, snr_db: float = 20, channels: int = 1, kind: str = "pilot") -> Scores:
    """A beam counts as on a path while it has half of the oracle's gain, in four slots of five."""
    array, snr = Array(elements, num_channels=channels), 10 ** (snr_db / 10)
    waves, oracle, true_deg, direct = draw(array, Scenario.named("shadows"), 2400, seed)
    gains, estimates = follow(array, waves, true_deg[0], snr, seed, kind)
    is_good = np.convolve(gains > oracle / 2, np.ones(5))[4:] >= 4
    falls, returns = (np.flatnonzero(np.diff(1 * is_so) > 0) + 1 for is_so in (direct < 0.06, direct > 0.99))
    delays = [np.append(is_good[k : k + 100], True).argmax() for k in falls]
    is_direct = np.abs([each.aoa_deg for each in estimates] - true_deg) < 5
    scores = {"first fallback": delays[0], "median later fallback": np.mean(delays[1:3])}
    scores |= {f"back in {slots}": np.mean(is_direct[returns[:3] + slots]) for slots in (20, 50)}
    return _common(gains, oracle, true_deg, estimates, snr) | scores


def told_each_change(seed: int, snr_db: float) -> Scores:
    """A reference that never searches: at each edge of a blockage, a new tracker is told the best path's angle."""
    array, snr = Array(32, num_channels=1), 10 ** (snr_db / 10)
    waves, oracle, true_deg, direct = draw(array, Scenario.named("shadows"), 2400, seed)
    parts = np.split(np.arange(len(waves)), np.flatnonzero(np.diff(direct < 0.3)) + 1)
    # An edge takes up to 20 slots, and after it the true angle is that of the best path.
    gains = [follow(array, waves[part], true_deg[part[:25][-1]], snr, seed, "pilot")[0] for part in parts]
    return {"loss": _loss(np.concatenate(gains), oracle, snr)}


def cold_start(seed: int, elements: int, snr_db: float) -> Scores:
    """The search may hear a reflection first, which is 4 dB weaker than the direct path."""
    array, snr = Array(elements, num_channels=1), 10 ** (snr_db / 10)
    reflection = {"offset_deg": (35, -35)[seed % 2], "level_db": -4}
    scenario = Scenario.named("shadows", reflections=[reflection], blockages=())
    waves, oracle, true_deg, _ = draw(array, scenario, 600, seed)
    gains, estimates = follow(array, waves, None, snr, seed, "pilot")
    on_direct = {f"direct at {k}": abs(estimates[k - 1].aoa_deg - true_deg[k - 1]) < 5 for k in (200, 600)}
    return _common(gains, oracle, true_deg, estimates, snr) | on_direct


def rays(seed: int, street: str, elements: int = 32, snr_db: float = 20, reverse: bool = False) -> Scores:
    """A ray-traced street; in ``reverse`` the user walks the other way."""
    array, snr = Array(elements, num_channels=1), 10 ** (snr_db / 10)
    scenario = Scenario(**RAYS, rays=DATA / f"rays-{street}.csv")
    drawn = draw(array, scenario, scenario.rays.num_steps * scenario.ray_slots, seed)
    waves, oracle, true_deg, _ = (each[:: -1 if reverse else 1] for each in drawn)
    gains, estimates = follow(array, waves, true_deg[0], snr, seed, "pilot")
    return _common(gains, oracle, true_deg, estimates, snr)


def trials() -> Iterator[Trial]:
    """The ray-traced streets are not part of the project."""
    sizes = ((32, 20), (16, 20), (64, 20), (32, 10), (32, 30))
    for elements, snr_db in sizes:
        yield trial(f"shadows {elements} elements, {snr_db} dB", 20, shadows, elements=elements, snr_db=snr_db)
    for snr_db in (10, 20):
        yield trial(f"shadows, told each change, {snr_db} dB", 10, told_each_change, snr_db=snr_db)
    for channels in (4, 32):
        yield trial(f"shadows {channels} ch", 10, shadows, channels=channels)
    for kind in ("power", "codebook"):
        yield trial(f"shadows, {kind}", 10, shadows, kind=kind)
    for elements, snr_db in ((32, 20), (32, 35), (64, 15)):
        yield trial(f"two paths, cold, {elements} at {snr_db} dB", 30, cold_start, elements=elements, snr_db=snr_db)
    for street in ("cars", "corner") * (DATA / "rays-cars.csv").exists():
        for elements, snr_db in sizes:
            own = {"street": street, "elements": elements, "snr_db": snr_db}
            yield trial(f"rays-{street} {elements} elements, {snr_db} dB", 6, rays, **own)
        yield trial(f"rays-{street} in reverse", 6, rays, street=street, reverse=True)
