"""Whether there is a transmitter: the existence probability of a Bernoulli filter (Ristic and others, 2013)."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel

# A track's status:
SEARCHING = 0  # there is probably no transmitter in the particles
TENTATIVE = 1  # there probably is one, but noise could still have done that
COASTING = 2  # there was one, and it is not detected now
AMBIGUOUS = 3  # it is detected, but its direction is in doubt
LOCKED = 4

# Per tick, a path is blocked with the first probability. It then comes back with the second, or ends with the third.
BLOCKAGE = 0.002
RETURN = 0.12
DEATH = 0.002
# A track is confirmed at these odds. Noise alone reaches them about once in so many births.
CONFIRMING_ODDS = 1e4

# A slot speaks clearly for a track at this likelihood ratio. After so many that did not, a track is only a guess.
CLEAR_RATIO, SILENT_SLOTS = 5.0, 6.0


class Detection:
    """The fields of this part's record."""

    existence: float  # the probability that the particles follow a transmitter
    visible: float  # and that its path is then not blocked
    status: int
    silence: float  # slots since one last spoke clearly for the track
    evidence: float  # in nats, that has gathered for the track since it last lost its lock
    slots_locked: int  # in a row
    mean_power: float  # of the track while it was detected, per snapshot and in units of the noise
    past_power: float  # its highest mean of late
    slots_detected: float  # behind that mean; 0 for a track that a search has just found
    is_doubted: bool  # it may well be the sidelobe of a stronger transmitter, and probes can tell


@kernel
def predict_existence(detection: Detection, visible: np.ndarray, ticks: float, jump_scale: float) -> None:
    """Advance each particle's Markov chain of blockage, and let a blocked track end. ``jump_scale`` slows both."""
    settled = f32(RETURN / (RETURN + BLOCKAGE))
    memory = f32(math.exp(-min(jump_scale * (RETURN + BLOCKAGE) * ticks, 30.0)))
    for i in range(visible.size):
        visible[i] = settled + memory * (visible[i] - settled)
    blocked = max(1 - detection.visible, BLOCKAGE)
    detection.existence = max(detection.existence * math.exp(-min(jump_scale * DEATH * blocked * ticks, 30.0)), 1e-9)


@kernel
def update_existence(detection: Detection, likelihood_ratio: float) -> None:
    """Bayes' rule, for the slot's likelihood under the particles and the births over that under noise alone."""
    mass = detection.existence * likelihood_ratio
    detection.silence = 0.0 if likelihood_ratio > CLEAR_RATIO else detection.silence + 1
    detection.evidence = min(max(detection.evidence + math.log(likelihood_ratio + 1e-30), 0.0), 100.0)
    detection.existence = max(mass / (mass + 1 - detection.existence + 1e-300), 1e-9)


@kernel
def status_of(detection: Detection) -> int:
    """The new status, as far as the existence tells it: a track that is detected is `AMBIGUOUS` until more is known."""
    if detection.existence < 0.5:
        return SEARCHING
    if detection.status < COASTING and detection.existence < CONFIRMING_ODDS / (1 + CONFIRMING_ODDS):
        return TENTATIVE
    return AMBIGUOUS if detection.existence * detection.visible > 0.5 else COASTING
