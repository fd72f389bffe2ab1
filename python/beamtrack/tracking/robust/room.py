"""How far a slot is believed among reflections, learnt from how the slots before it behaved.

A slot's misfit tells only roughly how wrong its angle is: a reflection may bend the wavefront, or tilt it, or outshine
the target for one slot. Where the slots fit a plane wave, nothing here has any effect.
"""

import math

from ...numerics.jit import kernel
from ...numerics.vectors import dot
from .noise import stray_share
from .workspace import State, Workspace

# The misfit may count up to so many times more or less. The logarithm of that learns at this rate, from a step that is
# limited so that a jump teaches little.
MOST_SCATTER, SCATTER_LEARNING, LARGEST_STEP = 2.0, 0.04, 4.0
# The tail follows that factor by this power, so that it hardly changes what a leap takes.
TAIL_ORDER = 1.5
# A slot is an outlier if the track explains less than this share of what the best direction does.
OUTLYING, OUTLIER_LEARNING = 0.6, 0.03
# The tail's degrees of freedom fall with this many times the share of outliers times the stray share.
OUTLIER_WEIGHT = 150.0


@kernel
def believed(state: State, temperature: float) -> tuple[float, float]:
    """Correct the ``temperature`` that a slot's misfit gave. Return it, and a factor for the likelihood's tail."""
    corrected = 1 + (temperature - 1) * math.exp(state.scatter)
    outliers = OUTLIER_WEIGHT * state.outliers * stray_share(state)
    return corrected, (corrected / temperature) ** TAIL_ORDER / (1 + outliers)


@kernel
def learn_room(work: Workspace, best: float, temperature: float) -> None:
    """Take in a slot of a digital array, whose slopes are those of the log-likelihood, before the weights change.

    The track's lag is the same from one slot to the next, so the change of the innovation shows the scatter alone.
    """
    state, matches, weight = work.state[0], work.notes.matches, work.cloud.weight
    is_outlier = state.heard and dot(matches.explained, weight) < OUTLYING * best
    state.outliers += OUTLIER_LEARNING * (is_outlier - state.outliers)
    if state.heard:
        curvature, variance = dot(matches.curvatures[0], weight) + 1e-12, dot(work.cloud.axes[0].variance, weight)
        innovation = dot(matches.slopes[0], weight) / math.sqrt(curvature * (1 + curvature * variance))
        step = min((innovation - state.innovation) ** 2 / 2 - 1, LARGEST_STEP) * (1 - 1 / temperature)
        limit = math.log(MOST_SCATTER)
        state.scatter, state.innovation = min(max(state.scatter + SCATTER_LEARNING * step, -limit), limit), innovation
