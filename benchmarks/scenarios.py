"""The simulated targets that need several cases of the scoreboard, on seeds that no constant was tuned on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, MultiTracker, Scenario, Simulator, Tracker
from gnuradio.beamtrack.simulation.closed_loop import Runs
from gnuradio.beamtrack.simulation.scoreboard import Case, play_all

from .figures import Figure, rms

SEED = 100_000
SWINGS = {
    "still": {"swing_deg": 0.0, "start_deg": 60.0},
    "slow": {},
    "fast": {"swing_deg": 30.0, "start_deg": 90.0, "swing_slots": 976.6},
}


def play_cases(cases: dict[Any, Case], runs: int) -> dict[Any, Runs]:
    """Play each case so many times."""
    played = play_all(dict.fromkeys(cases.values(), range(SEED, SEED + runs)), None, lambda count: None)
    return {key: played[case] for key, case in cases.items()}


def _air() -> Iterator[Figure]:
    levels, methods = (0, -11, -22), ("sliding-music", "robust-told", "robust")
    cases = {
        (motion, level, method): Case(
            "air", 4, method, 4, parts | {"noise_power": 10 ** (-level / 10), "frequency_offset": -0.23}
        )
        for motion, parts in SWINGS.items()
        for level in levels
        for method in methods
    }
    rmse = {key: runs.rmse_deg for key, runs in play_cases(cases, 2).items()}
    for motions, limits in ((("slow", "fast"), (0.8, 1.0)), (("still",), (2.5, 3.2))):
        for method, limit in zip(methods[1:], limits, strict=True):
            ratios = [rmse[m, db, method] / max(rmse[m, db, methods[0]], 0.02) for m in motions for db in levels]
            name = f"air, {' and '.join(motions)}, {method}: RMSE / MUSIC's"
            yield Figure(name, np.mean(ratios), "x", str(np.round(ratios, 2)), at_most=limit)
    neighbour = {"start_deg": 120.0, "swing_deg": 0.0, "level_db": 30.0, "frequency_offset": 0.15}
    faults = {"offset": {"dc_db": 10.0}, "unequal noise": {"noise_error_db": 3.0}, "neighbour": {"others": [neighbour]}}
    cases = {
        name: Case("air", 4, methods[1 if "others" in parts else 2], 4, parts | {"noise_power": 10**0.5})
        for name, parts in faults.items()
    }
    yield from (
        Figure(f"air at -5 dB, {name}", runs.rmse_deg, "deg", at_most=0.3)
        for name, runs in play_cases(cases, 2).items()
    )


def _shapes() -> Iterator[Figure]:
    parts = {"motion": "steady", "rate_deg": 0.6, "noise_power": 1 / 32, "known_waveform": False}
    array, errors = Array.circle(5, 0.35), []
    grid_deg = np.arange(0, 360, 0.1)
    for seed in range(SEED, SEED + 10):
        slots = list(iter(Simulator(array, Scenario.named("cold", **parts), 32, None, 1200, seed).read, None))
        samples = np.array([slot.samples for slot in slots])
        music_deg = grid_deg[
            np.abs(np.linalg.svd(samples, False)[2][:, 0] @ array.response(grid_deg).conj().T).argmax(axis=1)
        ]
        found = np.array([Tracker(array, seed=seed).run(samples).aoa_deg, music_deg])
        errors.append((found - [slot.true_aoa_deg for slot in slots] + 180) % 360 - 180)
    ours, rival = (rms(each) for each in np.swapaxes(errors, 0, 1))
    yield Figure("circle of five: RMSE / MUSIC's", ours / rival, "x", f"{ours:.2f} and {rival:.2f} deg", at_most=0.5)
    panel = play_cases({"": Case("panel", 1, "robust")}, 100)[""]
    yield Figure("panel: RMSE", panel.rmse_deg, "deg", at_most=2.2)
    yield Figure("panel: link", panel.link_db, "dB", at_least=-1.6)


def _several() -> Iterator[Figure]:
    array, kept, counts = Array(8), [], []
    for seed in range(SEED, SEED + 50):
        rates = np.random.default_rng(seed).uniform(0.06, 0.14, 2) * [1, -1]
        first, second = ({"start_deg": 90 - 200 * rate, "rate_deg": rate} for rate in rates.tolist())
        simulator = Simulator(array, Scenario.named("crossing", **first, others=[second]), 32, None, 400, seed)
        tracker = MultiTracker(array, seed=seed)
        found = [
            sorted(tracker.step(slot.samples), key=lambda each: each.aoa_deg) for slot in iter(simulator.read, None)
        ]
        kept.append([each.target_id for each in found[20]] == [each.target_id for each in found[-1][::-1]])
        counts += [len(targets) == 2 for targets in found[20:]]
    yield Figure("crossing: runs that keep both identities", np.mean(kept), at_least=0.9)
    yield Figure("crossing: slots with the right count", np.mean(counts), at_least=0.95)
    for count in (0, 1):
        scenario, tracker = (
            Scenario.named("crossing", others=[], rate_deg=0.01, level_db=100.0 * count - 100),
            MultiTracker(array, seed=SEED),
        )
        false = [
            len(tracker.step(slot.samples)) > count
            for slot in iter(Simulator(array, scenario, 32, None, 5000, SEED).read, None)
        ]
        yield Figure(f"{count} transmitters: slots with a false target", np.mean(false), at_most=0.01)
    for error_deg, limit_db in ((0, 1.5), (5, 3.0)):
        losses_db, errors_deg = zip(*(_jammed(seed, error_deg) for seed in range(SEED, SEED + 4)), strict=True)
        note = f"RMSE {rms(errors_deg):.2f} deg"
        yield Figure(
            f"jammer, phase errors of {error_deg} deg: SINR under the best",
            np.mean(losses_db),
            "dB",
            note,
            at_most=limit_db,
        )
    runs = play_cases({"": Case("radio", 64, "robust", 64, {"num_reflections": 3})}, 5000)[""]
    note = f"the first 1000 runs: {rms(runs.error_deg[:1000]):.2f}"  # a few runs hold most of it
    yield Figure("radio, digital, three reflections: RMSE", runs.rmse_deg, "deg", note, at_most=1)


def _jammed(seed: int, error_deg: float) -> tuple[float, float]:
    """Each slot's weights are judged on the next slot."""
    real = Array(4, calibration=np.exp(1j * np.radians(error_deg) * np.random.default_rng(seed).standard_normal(4)))
    slots = list(iter(Simulator(real, "jammer", 1024, None, 2000, seed).read, None))
    track = Tracker(Array(4), aoa_deg=75, nulls=True, seed=seed).run([slot.samples for slot in slots])
    true_deg, jammer = np.array([slot.true_aoa_deg for slot in slots]), 10 * real.response(slots[0].true_targets[1][1])
    weights, waves, rest = (
        track.weights[100:-1],
        real.response(true_deg[101:]),
        np.eye(4) + np.outer(jammer, jammer.conj()),
    )
    best = np.einsum("km,mn,kn->k", waves.conj(), np.linalg.inv(rest), waves).real
    ours = (
        np.abs((weights.conj() * waves).sum(axis=1)) ** 2 / np.einsum("km,mn,kn->k", weights.conj(), rest, weights).real
    )
    return 10 * np.log10(best.mean() / ours.mean()), rms((track.aoa_deg - true_deg)[100:])


def measure() -> Iterator[Figure]:
    """This takes several minutes."""
    for part in (_air, _shapes, _several):
        yield from part()
