"""Shifts every seed, in the tests and in each process that they start. conftest.py puts this folder on their path."""

import os

if shift := int(os.environ.get("BEAMTRACK_SEED_SHIFT", "0")):
    import numpy as np

    def _shifted_rng(seed=None, default_rng=np.random.default_rng, shift=shift, module=np.random):
        if isinstance(seed, module.Generator):
            return seed
        return module.Generator(default_rng(seed).bit_generator.jumped(shift))

    np.random.default_rng = _shifted_rng
