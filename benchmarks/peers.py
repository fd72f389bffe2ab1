"""The paper's filter as others would write it, and pyArgus's MUSIC. Each turns slots (K, D, M) into angles (K,)."""

from typing import Any

import numpy as np
import particles
from pyargus import directionEstimation

ELEMENTS, PARTICLES, NOISE_POWER = 64, 1000, 0.64
PILOT = np.ones(5) / np.sqrt(5)
START = np.array([np.sqrt(0.5), np.sqrt(0.5), np.pi / 2])  # Re α, Im α, φ
STEP = np.array([0.1, 0.1, np.radians(1)])


class PaperModel:
    """The likelihood and the beam rule, with the array factor in closed form."""

    def __init__(self) -> None:
        self.cosine, self.active = 0.0, ELEMENTS
        self.angles: list[float] = []

    def log_likelihood(self, slot: np.ndarray, states: np.ndarray) -> np.ndarray:
        """For ``states`` (3, S), of the slot as the present beam hears it."""
        count = self.active
        measured = PILOT @ slot[:, :count] @ np.exp(-1j * np.pi * self.cosine * np.arange(count))
        half = np.pi / 2 * (np.cos(states[2]) - self.cosine) + 1e-12
        factor = np.sin(count * half) / np.sin(half) * np.exp(1j * (count - 1) * half)
        residual = measured - (states[0] + 1j * states[1]) * factor
        return -(residual.real**2 + residual.imag**2) / (count * NOISE_POWER)

    def aim(self, angles: np.ndarray, weights: np.ndarray) -> None:
        """Estimate from the weighted particles, and set the next beam."""
        mean = weights @ angles
        error = np.sqrt(weights @ (angles - mean) ** 2)
        self.cosine = np.cos(mean)
        distances = np.abs(self.cosine - np.cos([mean + error, mean - error])) + 1e-12
        self.active = int(min(max(1.165 / np.pi * np.sum(1 / distances) + 0.5, 1), ELEMENTS))
        self.angles.append(np.degrees(mean))


def numpy_filter(slots: np.ndarray, seed: int) -> np.ndarray:
    """Vectorised NumPy, with systematic resampling."""
    rng, model = np.random.default_rng(seed), PaperModel()
    states, comb = np.repeat(START[:, None], PARTICLES, axis=1), np.arange(PARTICLES) / PARTICLES
    for slot in slots:
        states += STEP[:, None] * rng.standard_normal(states.shape)
        scores = model.log_likelihood(slot, states)
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        model.aim(states[2], weights)
        states = states.take(np.searchsorted(weights.cumsum(), comb + rng.random() / PARTICLES), axis=1, mode="clip")
    return np.array(model.angles)


class _Bootstrap(particles.FeynmanKac):
    def __init__(self, slots: np.ndarray, seed: int) -> None:
        super().__init__(len(slots))
        self.slots, self.rng, self.model = slots, np.random.default_rng(seed), PaperModel()

    def M0(self, count: int) -> np.ndarray:
        return self.M(0, np.tile(START, (count, 1)))

    def M(self, slot: int, before: np.ndarray) -> np.ndarray:
        return before + STEP * self.rng.standard_normal(before.shape)

    def logG(self, slot: int, before: Any, states: np.ndarray) -> np.ndarray:
        return self.model.log_likelihood(self.slots[slot], states.T)


def particles_filter(slots: np.ndarray, seed: int) -> np.ndarray:
    """The same model in the ``particles`` package, which resamples in every slot and collects nothing."""
    np.random.seed(seed)  # noqa: NPY002 (the package resamples with NumPy's global state)
    bootstrap = _Bootstrap(slots, seed)
    sampler = particles.SMC(fk=bootstrap, N=PARTICLES, resampling="systematic", ESSrmin=1.1, collect="off")
    for _ in sampler:
        bootstrap.model.aim(sampler.X[:, 2], sampler.W)
    return np.array(bootstrap.model.angles)


_GRID_DEG = np.arange(0, 180.5, 0.5)
_SCAN = np.exp(1j * np.pi * np.outer(np.arange(ELEMENTS), np.cos(np.radians(_GRID_DEG))))


def pyargus_music(slots: np.ndarray) -> np.ndarray:
    """MUSIC on each slot, on a grid of half a degree."""
    covariances = (directionEstimation.corr_matrix_estimate(slot.astype(complex), imp="fast") for slot in slots)
    spectra = (directionEstimation.DOA_MUSIC(covariance, _SCAN, signal_dimension=1) for covariance in covariances)
    return _GRID_DEG[[np.abs(spectrum).argmax() for spectrum in spectra]]
