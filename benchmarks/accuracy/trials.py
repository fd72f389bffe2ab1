"""What a trial is, and how its runs become figures."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Scores = dict[str, Any]


class Trial(NamedTuple):
    """``play(seed)`` scores one run. A score named "rmse..." is a mean square, and one named "gain..." a mean power."""

    name: str
    play: Callable[[int], Scores]
    runs: int


def trial(name: str, runs: int, play: Callable[..., Scores], /, **settings: Any) -> Trial:
    """A trial of ``play(seed, **settings)``."""
    return Trial(name, functools.partial(play, **settings), runs)


def summarise(scores: list[Scores]) -> dict[str, tuple[float, float]]:
    """Each figure with its standard error: an RMSE in degrees, a gain in dB, a "median...", or a plain mean."""
    figures = {}
    for key in scores[0]:
        values = np.array([each[key] for each in scores], float)
        mean, error = values.mean(), values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0.0
        if key.startswith("rmse"):
            mean, error = mean**0.5, error / (2 * mean**0.5 + 1e-30)
        elif key.startswith("median"):
            mean, error = np.median(values), np.subtract(*np.percentile(values, [75, 25])) / len(values) ** 0.5
        elif key.startswith("gain"):
            mean, error = 10 * np.log10(mean), 10 / np.log(10) * error / mean
        figures[key] = float(mean), float(error)
    return figures


def apart_deg(first: Any, second: Any) -> np.ndarray:
    """The difference of two angles, the short way round."""
    return np.abs((np.subtract(first, second) + 180) % 360 - 180)


def noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex and white, with a power of 1."""
    return rng.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32).view(np.complex64) * np.float32(0.5**0.5)
