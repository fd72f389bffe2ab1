"""Measured beam sweeps as a front end: a method gets the reading of the one beam that it asks for."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.codebook import peaks_deg
from ..formats.tables.sweeps import Sweeps
from ..tracking.tracker import Tracker
from .baselines import HillClimbing

STRIDES = (1, 2, 3, 4)  # of hill climbing, in entries


class Replayed(NamedTuple):
    """What a method did in each pass."""

    chosen: list[np.ndarray]  # (K, readings) entries
    loss_db: float  # the mean of (reading - floor) / (best - floor), where the floor is the pass's least reading


def replay_tracker(
    passes: list[Sweeps], array: Array, codebook: np.ndarray, readings: int, seed: int, **settings: Any
) -> Replayed:
    """The tracker starts each pass at the best beam's angle."""
    angles_deg = peaks_deg(codebook, array, [array.view.fov_deg])[0]
    if not array.patterns:
        settings["codebook"] = codebook
    chosen = []
    for number, sweeps in enumerate(passes):
        start_deg = angles_deg[_best_at_start(sweeps)]
        tracker = Tracker(array, aoa_deg=start_deg, seed=seed + number, **settings)
        chosen.append(np.zeros((len(sweeps.powers), readings), int))
        for sweep, reading in np.ndindex(chosen[-1].shape):
            chosen[-1][sweep, reading] = index = tracker.beam.index
            elapsed = 1 if reading else 1 + readings * (sweeps.elapsed[sweep] - 1)
            tracker.step_power(float(sweeps.powers[sweep, index]), elapsed=elapsed)
    return _scored(passes, chosen)


def replay_climbing(passes: list[Sweeps], array: Array, codebook: np.ndarray, readings: int) -> Replayed:
    """Hill climbing over the beams in the order of their angles, with the stride that turns out best."""
    order = np.argsort(-peaks_deg(codebook, array, [(0, 180)])[0], kind="stable")
    beams, results = [Beam(codebook[index], codebook[index] != 0, index=index) for index in order], []
    for stride in STRIDES:
        chosen = [np.zeros((len(sweeps.powers), readings), int) for sweeps in passes]
        for sweeps, own in zip(passes, chosen, strict=True):
            climber = HillClimbing(beams, order.tolist().index(_best_at_start(sweeps)), stride)
            for sweep, reading in np.ndindex(own.shape):
                own[sweep, reading] = index = climber.beam.index
                climber.step_power(float(sweeps.powers[sweep, index]))
        results.append(_scored(passes, chosen))
    return max(results, key=lambda result: result.loss_db)


def _best_at_start(sweeps: Sweeps) -> int:
    powers = np.nan_to_num(sweeps.powers, nan=-1)
    return int(powers[(powers >= 0).any(axis=1).argmax()].argmax())


def _scored(passes: list[Sweeps], chosen: list[np.ndarray]) -> Replayed:
    shares = []
    for sweeps, own in zip(passes, chosen, strict=True):
        signal = sweeps.powers - np.fmin.reduce(sweeps.powers, axis=None)
        with np.errstate(invalid="ignore"):
            shares.append(np.take_along_axis(signal, own, axis=1) / np.fmax.reduce(signal, axis=1, keepdims=True))
    known = np.concatenate(shares)[np.isfinite(np.concatenate(shares))]
    if not known.size:
        raise ValueError("no sweep has a beam that is stronger than the others")
    return Replayed(chosen, float(10 * np.log10(max(known.mean(), 1e-10))))
