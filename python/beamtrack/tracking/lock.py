"""Whether the default method has the target."""

from typing import Any

from .jit import kernel

# The evidence is a leaky CUSUM of the log-likelihood ratio of signal over noise (Page, 1954). On noise alone it reaches
# h nats less often than once in e**h slots.
ACQUIRE, RELEASE, CEILING = 14.0, 5.0, 24.0
MEMORY = 0.97
# Each slot must earn this much, so that a small error in the noise estimate does not add up to a lock.
TOLL = 0.15


@kernel
def update(state: Any, log_ratio: float, presence: float) -> None:
    """Add one slot's evidence, and decide."""
    memory = MEMORY if presence > 0.5 else 0.5
    state.evidence = min(max(memory * state.evidence + log_ratio - TOLL, 0.0), CEILING)
    threshold = RELEASE if state.locked else ACQUIRE
    state.locked = state.evidence > threshold and presence > 0.5 and not state.searching
