"""The noise power. Every kind of measurement gives this one estimator a residual and its degrees of freedom."""

import math

from ..numerics.jit import kernel

# The estimate rests on at most this many past samples: enough for 7%, and quick to follow a drift.
MEMORY_DOF = 200.0
# A residual that is this unlikely (in nats), and so many times off, is a step of the receiver's gain.
STEP_SURPRISE = 12.0
STEP_RATIO = 4.0


class Noise:
    """The fields of the record."""

    power: float
    dof: float  # the samples behind it; 0 while there is no estimate


@kernel
def surprise(observed: float, expected: float, dof: float) -> float:
    """How unlikely, in nats, it is that a mean of ``dof`` noise samples is ``observed``."""
    ratio = max(observed / expected, 1e-30)
    return dof * (ratio - 1 - math.log(ratio))


@kernel
def observe(noise: Noise, power: float, dof: float) -> None:
    """Take in the mean ``power`` of a residual with so many degrees of freedom."""
    known = min(noise.dof, MEMORY_DOF)
    if known > 0 and not 1 / STEP_RATIO < power / noise.power < STEP_RATIO:
        known *= surprise(power, noise.power, min(dof, known)) < STEP_SURPRISE
    noise.power, noise.dof = (known * noise.power + dof * power) / (known + dof), known + dof


@kernel
def set_known(noise: Noise, power: float) -> None:
    """Take a power that is known."""
    noise.power, noise.dof = power, 1e9
