"""Other shapes against a line of as many elements, and several targets against one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array, MultiTracker, Scenario, Simulator, Tracker

from .figures import Figure, in_turn
from .scaling import LINEAR

SLOTS = 500


def _slots(array: Array, slot_len: int = 5, count: int = 1) -> np.ndarray:
    """Slow transmitters at 20 dB, evenly spread over the cosine."""
    first, *others = np.degrees(np.arccos((np.arange(count) - (count - 1) / 2) * 1.6 / count))
    parts = {"start_deg": first, "others": [{"start_deg": each} for each in others], "known_waveform": False}
    scenario = Scenario.named("slow", step_deg=0.02, noise_power=array.num_elements / 100, **parts)
    return np.array([slot.samples for slot in iter(Simulator(array, scenario, slot_len, None, SLOTS, 0).read, None)])


def _running(array: Array) -> Callable[[], Callable[[], Any]]:
    slots = _slots(array)
    return lambda: partial(Tracker(array, seed=0).run, slots)


def _stepping(elements: int, count: int, is_multi: bool = True) -> Callable[[], Callable[[], Any]]:
    slots = _slots(Array(elements), 32, count)

    def follow() -> None:
        tracker = MultiTracker(Array(elements), count, 0) if is_multi else Tracker(Array(elements), seed=0)
        last: Any = [tracker.step(slot) for slot in slots][-1]
        if is_multi and len(last) != count:
            raise RuntimeError(f"{len(last)} of {count} targets were found")

    return lambda: follow


def measure() -> Iterator[Figure]:
    """Speeds first, then times."""
    for name, array, least in (("circle of five", Array.circle(5, 0.35), 0.5), ("8 x 8 grid", Array.grid(8, 8), 0.25)):
        seconds = in_turn({"shape": _running(array), "line": _running(Array(array.num_elements))})
        yield Figure(f"{name} / line", seconds["line"] / seconds["shape"], "x", at_least=least)
    seconds = in_turn({"one": _stepping(8, 1, False), "four": _stepping(8, 4)}, 5)
    note = f"{1e6 * seconds['four'] / SLOTS:.0f} us a slot"
    yield Figure(
        "time of four targets / one Tracker, 8 elements", seconds["four"] / seconds["one"], "x", note, at_most=6
    )
    seconds = in_turn({1: _stepping(24, 1), 10: _stepping(24, 10)}, 3)
    yield Figure("time at ten times the targets, 24 elements", seconds[10] / seconds[1], "x", at_most=LINEAR)
