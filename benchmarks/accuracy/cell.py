"""A 5G cell, through the same receiver as ``ssb_framer``."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker
from gnuradio.beamtrack.nr.receiver import PILOT, Receiver

from .trials import Scores, Trial, noise, trial

# The narrowest stream that holds a burst of 8 blocks, and the samples in 20 ms of it.
CELL, PERIOD = {"sample_rate": 3.84e6, "subcarrier_spacing_hz": 15e3}, 76_800


def _receiver(channels: int, cell_id: int | None = None) -> Receiver:
    return Receiver(channels, CELL["sample_rate"], CELL["subcarrier_spacing_hz"], 0.0, cell_id)


def _scenario(rng: np.random.Generator, cell: dict[str, Any], **parts: Any) -> Scenario:
    own = {"start_deg": rng.uniform(55, 125), "aod_deg": rng.uniform(55, 125), "gain_step": 0.0, "random_phase": True}
    own |= {"motion": "swing", "frequency_offset": rng.uniform(-2, 2) / 256}
    return Scenario(**own | parts, cell=CELL | {"clock_ppm": rng.uniform(-20, 20)} | cell)


def analog(seed: int, snr_db: float, bursts: int = 100, turn_deg_s: float = 30.0) -> Scores:
    """16 elements turn to and fro, while the best SSB changes. ``snr_db`` is per resource element on the best pair."""
    rng, array = np.random.default_rng(seed), Array(16, num_channels=1)
    parts = {"swing_deg": 25.0, "swing_slots": 2 * np.pi * 25 / turn_deg_s / 0.02, "aod_swing_deg": 12.0}
    scenario = _scenario(rng, {"cell_id": seed % 1008}, noise_power=1e-12, aod_swing_slots=300, **parts)
    # One ideal element is simulated, and the beam's gain is applied to it.
    simulator, tracker = Simulator(Array(1), scenario, PERIOD, seed=seed), Tracker(array, pilot=PILOT, seed=seed)
    receiver, losses_db, is_wrong = _receiver(1), [], []
    receiver.is_steered = True
    for k in range(bursts):
        slot = simulator.read()
        weights, index = tracker.beam.weights, None
        gain = np.vdot(weights, array.response(slot.true_aoa_deg)) / (4 * np.linalg.norm(weights))
        fields = np.abs(scenario.cell.fields(np.array([scenario.aod_deg + 12 * np.sin(2 * np.pi * (k + 1) / 300)])))
        heard = gain * slot.samples[:, 0] / fields.max() + noise(rng, PERIOD, 1)[:, 0] * 10 ** (-snr_db / 20)
        for burst in receiver.push([heard]):
            estimate, index = tracker.step(burst.slot * np.linalg.norm(weights), elapsed=burst.elapsed), burst.ssb_index
            is_wrong.append(estimate.locked and abs(estimate.aoa_deg - slot.true_aoa_deg) > 10)
        losses_db.append(-20 * np.log10(abs(gain) * fields[index or 0, 0] / fields.max() + 1e-3))
    found = int(np.argmax(np.append(losses_db, 0) < 1))
    return {
        "median bursts to the pair": found,
        "loss": np.mean(losses_db[bursts // 4 :]),
        "wrong lock": np.mean(is_wrong),
    }


def collision(seed: int, stronger_db: float, bursts: int = 25) -> Scores:
    """Four channels at 3 dB. The other cell is in step, and has the same PSS in every second run."""
    rng, array, cell_id = np.random.default_rng(seed), Array(4), seed % 500
    scenario = _scenario(rng, {"cell_id": cell_id, "num_ssbs": 1}, swing_deg=5.0, swing_slots=200.0, noise_power=0.5)
    other = {"cell": replace(scenario.cell, cell_id=cell_id + 3 * rng.integers(1, 150) + seed % 2)}
    other |= {"level_db": stronger_db, "start_deg": scenario.start_deg + rng.choice([-1, 1]) * rng.uniform(15, 50)}
    simulator = Simulator(array, replace(scenario, others=[other]), PERIOD, seed=seed)
    receiver, tracker, errors = _receiver(4, cell_id), Tracker(array, pilot=PILOT, seed=seed), []
    for _ in range(bursts):
        slot = simulator.read()
        for burst in receiver.push(list(slot.samples.T)):
            estimate = tracker.step(burst.slot, elapsed=burst.elapsed)
            errors.append((estimate.aoa_deg - slot.true_aoa_deg, estimate.aoa_std_deg))
    off_deg, std_deg = np.abs(errors or [(90, 0)]).T
    return {"rmse": np.mean(off_deg**2), "coverage": np.mean(off_deg < 2 * std_deg), "bursts": len(errors) / bursts}


def no_cell(seed: int, is_ofdm: bool, seconds: float = 60.0) -> Scores:
    """Noise, or an OFDM signal with LTE's numbers and 20 dB more power."""
    rng, receiver, found = np.random.default_rng(seed), _receiver(1), 0
    for _ in range(round(10 * seconds)):
        samples = noise(rng, 1400 * 274, 1)[:, 0]
        if is_ofdm:
            symbols = np.fft.ifft(1j ** rng.integers(4, size=(1400, 256)) * (np.abs(np.fft.fftfreq(256)) < 0.35))
            samples = samples + 160 * np.hstack([symbols[:, -18:], symbols]).ravel()
        found += len(receiver.push([samples]))
    return {"bursts": found}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    for snr_db in (30, 15, 6):
        yield trial(f"cell, analog, {snr_db} dB", 8, analog, snr_db=snr_db)
    for stronger_db in (6, 20):
        yield trial(f"cell beside one {stronger_db} dB stronger", 8, collision, stronger_db=stronger_db)
    yield trial("cell, none in noise", 1, no_cell, is_ofdm=False)
    yield trial("cell, none in OFDM", 1, no_cell, is_ofdm=True)
