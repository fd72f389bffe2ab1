"""Finding the right lobe on an array that has more of them than the particles can cover."""

import numpy as np

from ...numerics.jit import kernel
from ...numerics.randomness import next_uniform
from ...numerics.resampling import normalise
from .. import response
from .predict import LOCAL_LOBES
from .workspace import Workspace

# The target is looked for while no particle explains this share of the strongest wave.
ASTRAY_FIT = 0.6
LOOKS_PER_LOBE = 3.0
# Multiples of these cover a square evenly (Roberts, 2018).
STRIDES = (0.7548776662466927, 0.5698402909980532)
# One particle of so many goes to the best look. The target is held to have left a track with this probability.
PERIOD, LEFT = 16, 1e-3


@kernel
def scout(work: Workspace, in_force: np.ndarray, slot: response.Rows, terms: np.ndarray) -> None:
    """Scan the field of view, and put some particles on the best match, with the weight that one lobe is due."""
    state, layout, cloud, notes = work.state[0], work.aperture.layout[0], work.cloud, work.notes
    own, count, start = notes.matches, cloud.weight.size, next_uniform(work.state[0])
    angles_deg = notes.expected, notes.variance if work.spans.size == 2 else own.angles_deg[1]
    looks = response.Matches(angles_deg, own.beam, own.explained, own.slopes, own.curvatures, own.tie)
    best, best_deg = -1.0, (0.0, 0.0)
    for first in range(0, int(LOOKS_PER_LOBE * layout.lobes) + 1, count):
        for k in range(work.spans.size):
            span, row = work.spans[k], angles_deg[k]
            for i in range(count):
                share = start + (first + i) * STRIDES[k]
                row[i] = span.low_deg + (span.high_deg - span.low_deg) * (share - np.floor(share))
        response.receive(work.aperture, in_force, slot, terms, looks)
        for i in range(count):
            if looks.explained[i] > best:
                best, best_deg = looks.explained[i], (float(angles_deg[0][i]), float(angles_deg[1][i]))
    for i in range(min(PERIOD // 2, count - 1), count, PERIOD):
        cloud.weight[i] = (1.0 if state.searching else LEFT) * PERIOD / (count * layout.lobes)
        for k in range(work.spans.size):
            axis = cloud.axes[k]
            axis.angle_deg[i] = best_deg[k] + layout.lobe_deg * (next_uniform(state) - 0.5)
            axis.variance[i], axis.covariance[i], axis.rate_deg[i] = (LOCAL_LOBES * layout.lobe_deg) ** 2, 0.0, 0.0
    normalise(cloud.weight)
