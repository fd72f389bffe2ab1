"""How the time of `run` grows at ten times one size, from 1000 particles, 64 elements, 5 snapshots and 200 slots."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gnuradio.beamtrack import Array, Tracker

from .figures import Figure, in_turn, paper_settings, simulate

BASE = {"particles": 1000, "elements": 64, "snapshots": 5, "slots": 200}
# Ten times, and a fifth more for the scatter of timing and for data that outgrow a cache.
LINEAR = 12


def _job(method: str, particles: int, elements: int, snapshots: int, slots: int) -> Callable[[], Callable[[], Any]]:
    samples = simulate(slots, elements, snapshots, gain_step=0, step_deg=0.1)[0]
    paper = paper_settings(elements, snapshots)
    told = {"paper": paper, "default": {}, "default with a pilot": {"pilot": paper["pilot"]}}[method]
    return lambda: partial(Tracker(Array(elements), num_particles=particles, seed=0, **told).run, samples)


def measure() -> Iterator[Figure]:
    """One ratio for each method and size."""
    for method in ("paper", "default", "default with a pilot"):
        jobs = {size: _job(method, **BASE | {size: 10 * BASE[size]}) for size in BASE}
        seconds = in_turn({"base": _job(method, **BASE), **jobs}, 11)
        for size in BASE:
            yield Figure(f"{method}, ten times the {size}", seconds[size] / seconds["base"], "x", at_most=LINEAR)
