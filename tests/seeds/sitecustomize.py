"""Shifts every seed, in the tests and in each process that they start. conftest.py puts this folder on their path."""

import os

import numpy as np

_default_rng = np.random.default_rng


def _shifted_rng(seed=None):
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.Generator(_default_rng(seed).bit_generator.jumped(int(os.environ["BEAMTRACK_SEED_SHIFT"])))


np.random.default_rng = _shifted_rng
