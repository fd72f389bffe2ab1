"""An array at each end of the link."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, close_loop
from gnuradio.beamtrack.loop.front_end import PowerMeter
from gnuradio.beamtrack.simulation.beam_management import Oracle
from gnuradio.beamtrack.simulation.runs import record_loop

from .trials import Scores, Trial, trial

SLOTS, COLD_SLOTS = 2400, 600


def _end(elements: int, channels: int, book: str, rng: np.random.Generator) -> tuple[Array, np.ndarray | None]:
    """A vendor's ``book`` has 63 full-width beams of 6 bits over 45 degrees to each side."""
    array = Array(elements, num_channels=channels, phase_step_deg=5.625 if book else None)
    weights = array.quantise(array.response(np.linspace(45, 135, 63)))
    if book == "patterns":
        gains = np.abs(array.response(table_deg := np.arange(10.0, 171.0)) @ weights.conj().T)
        return Array.from_patterns(table_deg, 20 * np.log10(gains + 0.03 * rng.random(gains.shape))), None
    return array, weights if book else None


def link(
    seed: int,
    elements: tuple[int, int] = (32, 32),
    channels: int = 1,
    snr_db: float = 30,
    book: str = "",
    is_cold: bool = False,
    in_power: bool = False,
    **changes: Any,
) -> Scores:
    """The scenario ``pair`` from any start within 20 degrees of broadside, or for a cold one within 40."""
    rng = np.random.default_rng(seed)
    (array, codebook), (far, far_book) = (
        _end(elements[0], channels, book * (elements[0] > 1), rng),
        _end(elements[1], 1, book, rng),
    )
    start_deg, aod_deg = 90 + rng.uniform(-20, 20, 2) * (1 + is_cold) / (1 + bool(book))
    noise_power = array.num_elements / 10 ** (snr_db / 10)
    scenario = Scenario.named("pair", start_deg=start_deg, aod_deg=aod_deg, noise_power=noise_power, **changes)
    simulator, twin = (
        Simulator(array, scenario, num_slots=COLD_SLOTS if is_cold else SLOTS, seed=seed, transmit_array=far)
        for _ in range(2)
    )
    given = {} if is_cold else {"aoa_deg": start_deg, "aod_deg": aod_deg}
    pilot = None if in_power else simulator.pilot
    tracker = Tracker(
        array, pilot=pilot, seed=seed, codebook=codebook, transmit_array=far, transmit_codebook=far_book, **given
    )
    rows = []
    for slot, found in close_loop(PowerMeter(simulator) if in_power else simulator, tracker):
        errors = abs(found.aoa_deg - slot.true_aoa_deg) * (elements[0] > 1), abs(found.aod_deg - slot.true_aod_deg)
        rows.append(
            (simulator.received_gain(), found.locked, found.beam.probing, *errors, found.aoa_std_deg, found.aod_std_deg)
        )
        if is_cold and sum(row[0] > 0.25 for row in rows[-10:]) >= 7:
            break
    if is_cold:
        return {"median slots": len(rows), "slots": len(rows)}
    gain, locked, probing, *rest = np.array(rows).T
    errors, stds = np.array(rest[:2]), np.array(rest[2:])
    best = record_loop(array, twin, Oracle(array, twin, codebook, far_book)).rate
    off_path = np.array([min(np.hypot(*pair), 99) for pair in errors.T]) > 10  # on another path than the strongest
    covered = (errors < 2 * stds)[:, (locked > 0) & ~off_path].mean(axis=1) if (locked * ~off_path).any() else (1, 1)
    return {
        "bits lost": best - np.log2(1 + 10 ** (snr_db / 10) * gain).mean(),
        "probing": probing.mean(),
        "locked": locked.mean(),
        "aoa coverage": covered[0],
        "aod coverage": covered[1],
        "locked elsewhere": (locked * off_path).mean(),
    }


def trials() -> Iterator[Trial]:
    """All of this kind."""
    yield trial("pair, clear", 12, link, blockages=[])
    yield trial("pair", 30, link)
    yield trial("pair, two slots late", 30, link, delay_slots=2)
    yield trial("pair, the far end two slots later", 20, link, transmit_delay_slots=2)
    for snr_db in (25, 35):
        yield trial(f"pair, cold, {snr_db} dB", 100, link, is_cold=True, snr_db=snr_db)
    variants: dict[str, dict[str, Any]] = {
        "16 elements": {"elements": (16, 16)},
        "64 elements": {"elements": (64, 64)},
        "20 dB": {"snr_db": 20},
        "40 dB": {"snr_db": 40},
        "codebooks": {"book": "codebook", "elements": (16, 16), "gain_error_db": 1, "phase_error_deg": 12},
        "patterns": {"book": "patterns", "elements": (16, 16)},
        "4 channels": {"channels": 4},
        "digital": {"channels": 32},
        "power": {"in_power": True},
        "one antenna, power": {"elements": (1, 32), "in_power": True},
    }
    for name, settings in variants.items():
        yield trial(f"pair, {name}, clear", 6, link, blockages=[], **settings)
        yield trial(f"pair, {name}, blocked", 12, link, **settings)
        yield trial(f"pair, {name}, cold", 30, link, is_cold=True, **settings)
