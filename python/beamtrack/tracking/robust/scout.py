"""Finding the right lobe when the particles are too few to cover them all."""

import numpy as np

from ...numerics.jit import kernel
from ...numerics.randomness import next_uniform
from ...numerics.resampling import normalise
from ...numerics.summary import largest
from .. import response
from .predict import LOCAL_LOBES
from .workspace import Workspace

# The particles cover the lobes if there are so many for each.
PARTICLES_PER_LOBE = 8
# The target may have left if the best particle explains less than this share of what it usually does.
DROP, USUAL_LEARNING = 0.5, 0.2
LOOKS_PER_LOBE = 3.0
# Multiples of these cover a square evenly (Roberts, 2018).
STRIDES = (0.7548776662466927, 0.5698402909980532)
# One particle of so many goes to the best look. The target is held to have left a track with this probability.
PERIOD, LEFT = 16, 1e-5


@kernel
def needs_scout(work: Workspace, energy: float) -> bool:
    """Tell from a slot's matches whether the target may be where no particle is."""
    state, lobes = work.state[0], work.aperture.layout[0].lobes
    if not (lobes > 0 and work.model[0].leaps):
        return False
    share = float(largest(work.notes.matches.explained)) / energy
    has_dropped = share < DROP * state.usual_share
    state.usual_share += USUAL_LEARNING * (share - state.usual_share)
    num_particles = work.indices.size - 1  # of which a sure track spares some
    are_few = work.cloud.weight.size < max(PARTICLES_PER_LOBE * lobes, num_particles)
    return bool(are_few and (has_dropped or not state.locked))


@kernel
def scout(work: Workspace, in_force: np.ndarray, slot: response.Rows, terms: np.ndarray) -> None:
    """Scan the field of view, put some particles on the best match with one lobe's weight, and match anew."""
    state, layout, cloud, notes = work.state[0], work.aperture.layout[0], work.cloud, work.notes
    looks, count, start = notes.looks, cloud.weight.size, next_uniform(work.state[0])
    angles_deg = looks.angles_deg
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
    response.receive(work.aperture, in_force, slot, terms, notes.matches)
