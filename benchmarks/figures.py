"""Timing fairly, and stating a figure."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, Scenario, Simulator
from gnuradio.beamtrack.simulation.channel import START_GAIN, default_pilot


@dataclass(frozen=True)
class Figure:
    """One line of the report."""

    name: str
    value: float
    unit: str = ""
    note: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def is_met(self) -> bool:
        """Whether the value is within its target, if it has one."""
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if math.isfinite(bound))
        verdict = target and f"[{target}: {'met' if self.is_met else 'MISSED'}]"
        value = np.format_float_positional(self.value, 3, unique=False, fractional=False, trim="-")
        return f"  {self.name:58}{value:>8} {self.unit:5} {'  '.join(filter(None, [verdict, self.note]))}".rstrip()


def in_turn(jobs: dict[Any, Callable[[], Callable[[], object]]], rounds: int = 7) -> dict[Any, float]:
    """The median seconds of each job. A job sets itself up and returns what is to be timed.

    The jobs take turns, so that a busy machine slows them alike. The first round warms up and is not counted.
    """
    seconds: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, prepare in jobs.items():
            timed = prepare()
            start = time.perf_counter()
            timed()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def simulate(count: int, elements: int = 64, slot_len: int = 5, seed: int = 0, **parts: Any) -> tuple[np.ndarray, ...]:
    """Element samples (count, slot_len, elements) of the paper's scenario at its SNR, and the true angles."""
    scenario = Scenario(**{"noise_power": elements / 100, **parts})
    simulator = Simulator(Array(elements), scenario, slot_len, num_slots=count, seed=seed)
    slots = list(iter(simulator.read, None))
    return np.array([slot.samples for slot in slots]), np.array([slot.true_aoa_deg for slot in slots])


def busy_channels(count: int, length: int) -> tuple[np.ndarray, ...]:
    """Samples (length, 5) at 2.4 MS/s of FM stations at 20 dB in their channels, their offsets and their angles."""
    offsets_hz, true_deg = 25e3 * (np.arange(count) * 3 - 1.5 * count + 0.4), np.linspace(10, 350, count)
    samples = np.random.default_rng(0).standard_normal((length, 10), np.float32).view(np.complex64)
    turns = 2 * np.pi * np.arange(length) / 2.4e6
    for offset_hz, response in zip(offsets_hz, Array.circle(5, 0.35).response(true_deg), strict=True):
        samples += np.outer(
            np.exp(1j * (offset_hz * turns + 3 * np.sin(800 * turns))).astype("c8"), response.astype("c8")
        )
    return samples, offsets_hz, true_deg


def paper_settings(elements: int = 64, slot_len: int = 5) -> dict[str, Any]:
    """What the paper's filter must be told about the slots of `simulate`."""
    told = {"pilot": default_pilot(slot_len), "noise_power": elements / 100, "aoa_deg": 90.0, "gain": START_GAIN}
    return {"method": "paper", **told}


def process_status(key: str) -> int:
    """A number from Linux's account of this process, such as VmRSS in KiB, or Threads."""
    return int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0])


def rms(errors: Any) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(errors))))
