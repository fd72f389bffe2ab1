"""What a laboratory adds: an array that switches late and does not say so, and users who take turns."""

import warnings
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker

from .trials import Scores, Trial, trial

TURN_SLOTS, ROUND_SLOTS = 30, 150


def late(
    seed: int,
    lag: int,
    name: str = "shadows",
    elements: int = 32,
    channels: int = 1,
    in_power: bool = False,
    far: Array | None = None,
    **changes: Any,
) -> Scores:
    """The tracker is told that each slot had its newest beam."""
    array = Array(elements, num_channels=channels)
    radio = Simulator(array, Scenario.named(name, **changes), seed=seed, transmit_array=far)
    tracker = Tracker(array, pilot=None if in_power else radio.pilot, seed=seed, transmit_array=far)
    under_way, gains, first = deque([tracker.beam] * lag), [], None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for k in range(1500):
            under_way.append(tracker.beam)
            radio.apply(under_way.popleft())
            samples = radio.read().samples
            tracker.step_power(np.mean(np.abs(samples) ** 2)) if in_power else tracker.step(samples)
            gains.append(radio.received_gain())
            first = first or (k if caught else None)
    named = str(caught[-1].message).count(f"switches {lag} slot") if caught else 0
    return {
        "warned by 1000": (first or 1500) < 1000 if lag else bool(caught),
        "lag named": named == 1 + bool(far),
        "median slots": first or 1500,
        "gain": np.mean(gains[1000:]),
    }


def turns(seed: int, elements: int = 32, snr_db: float = 20, is_ahead: bool = True, **changes: Any) -> Scores:
    """A user who swings by 22 degrees, at up to 0.03 degrees a slot, is served for 30 slots in every 150."""
    array, snr, rng = Array(elements, num_channels=1), 10 ** (snr_db / 10), np.random.default_rng(seed)
    parts = {"motion": "swing", "swing_deg": 22.0, "swing_slots": 2 * np.pi * 22 / rng.uniform(0.02, 0.03)} | changes
    radio = Simulator(array, Scenario.named("slow", noise_power=elements / snr, **parts), seed=seed)
    tracker, lost = Tracker(array, pilot=radio.pilot, aoa_deg=90, seed=seed), np.zeros((30, TURN_SLOTS))
    for turn, row in enumerate(lost):
        for k in range(TURN_SLOTS):
            elapsed = ROUND_SLOTS - TURN_SLOTS + 1 if turn and not k else 1
            radio.apply(beam := tracker.beam_after(elapsed) if elapsed > 1 and is_ahead else tracker.beam)
            tracker.step(radio.read().samples, beam, elapsed)
            row[k] = np.log2((1 + snr) / (1 + snr * radio.received_gain()))
        for _ in range(ROUND_SLOTS - TURN_SLOTS):
            radio.read()
    return {"bits lost in the first slot": lost[1:, 0].mean(), "in the others": lost[1:, 1:].mean()}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    cases: dict[str, dict[str, Any]] = {
        "shadows": {},
        "radio": {"name": "radio", "elements": 64},
        "10 dB": {"noise_power": 3.2},
        "power": {"in_power": True, "elements": 16, "noise_power": 0.03},
        "4 channels": {"channels": 4},
        "pair": {"name": "pair", "far": Array(32)},
    }
    for name, settings in cases.items():
        for lag in (0, 1, 3):
            yield trial(f"late, {name}, {lag} slots", 8, late, lag=lag, **settings)
    yield trial("turns", 10, turns)
    yield trial("turns, with the tracker's own beam", 6, turns, is_ahead=False)
    yield trial("turns, 64 elements", 6, turns, elements=64)
    yield trial("turns, 10 dB", 6, turns, snr_db=10)
    yield trial("turns, half the period", 6, turns, swing_deg=11.0, swing_slots=2300)
    yield trial("turns, a walk", 6, turns, motion="walk", step_deg=0.1)
