"""A reading of power as a measurement: one channel's energy, with a floor and a pattern that are known less well."""

import math

import numpy as np

from ...numerics.jit import kernel, strict
from .. import response
from . import noise
from .measure import Measurement, missed
from .point import is_reference
from .workspace import SlotSpace, State, Workspace

# A reading counts as the mean of so many samples: its floor scatters by the root of this.
READING_DOF = 100.0
# A floor differs from beam to beam, so it is known only as well as from so many samples. Were it taken too low, every
# direction would seem to hold a weak signal.
FLOOR_DOF = 25.0
# As in `measure`. Real patterns ripple, and their sidelobes are higher than a model's.
READING_FADING, READING_LEAK = 0.07, 0.003
# Noisy readings fade by this share of their jitter, if that is more. The rest of it is the beam's own doing.
FADING_PER_JITTER = 0.35
# An unknown floor is taken to be the lowest reading. While that is not this far under the highest, the beam looks away
# now and then; before the first such look, the floor is taken to be that far down.
UNDER_PEAK = 0.45
# Readings that never fall below this share of the highest may all be floor.
FLAT = 0.55
# So may readings that usually lie less than so many times their jitter over a floor that is told, or over the lowest.
OVER_TOLD, OVER_LOWEST = 1.0, 4.0
# The jitter starts at this share. A step counts as at most so many times it, since the beam and the signal step too.
FIRST_JITTER, LARGEST_STEP = 0.1, 3.0
# The jitter and the usual reading are means over so many.
JITTER_READINGS, USUAL_READINGS = 40, 10
# The lowest reading is forgotten at this rate, and is at least this share of the highest.
LOWEST_RISE, DEEPEST = 1.002, 1e-4
# Of many noisy readings the lowest lies well under the floor, which would then be tracked as a signal. The beams that
# search or look away show by how much: a mean over so many, of which each counts with at most so many times the jitter.
# The first few percent are left to FLOOR_DOF.
QUIET_READINGS, QUIET_JITTERS, ALLOWED_FOR = 6, 4.0, 0.05


@strict
def _power_of(root: np.complex64) -> float:
    """The reading, or -1 if it counts as missed."""
    power = np.float64(root.real) ** 2
    return float(power) if power < 1e70 else -1.0


@kernel
def _learn_jitter(state: State, power: float) -> None:
    """Take the noise of the readings from how far each lies from the one before."""
    now = math.log(max(power, DEEPEST * state.peak, 1e-300))
    if state.readings == 0:
        state.usual_log, state.jitter = now, FIRST_JITTER
    else:
        step = min(abs(now - state.last_log) * math.sqrt(math.pi) / 2, LARGEST_STEP * max(state.jitter, FIRST_JITTER))
        state.jitter += (step - state.jitter) / min(state.readings + 2, JITTER_READINGS)
        state.usual_log += (now - state.usual_log) / min(state.readings + 1, USUAL_READINGS)
    state.last_log, state.readings = now, state.readings + 1


@kernel
def _floor(state: State, power: float, beam_id: int) -> float:
    peak = max(state.peak, power)
    state.lowest = max(min(state.lowest * LOWEST_RISE, power) if state.lowest > 0 else power, DEEPEST * peak)
    state.wants_reference, state.is_flat = state.lowest > UNDER_PEAK * peak, state.lowest > FLAT * peak
    if state.wants_reference and beam_id < 1:
        return UNDER_PEAK * peak
    if state.searching or (state.wants_reference and is_reference(state, beam_id)):
        over = min(state.last_log - math.log(state.lowest), QUIET_JITTERS * state.jitter)
        state.over_lowest += (over - state.over_lowest) / QUIET_READINGS
    return state.lowest * math.exp(max(state.over_lowest - ALLOWED_FOR, 0.0))


@kernel
def measure_power(work: Workspace, space: SlotSpace, root: np.complex64, in_force: np.ndarray, lag: int) -> Measurement:
    """Note what each particle makes of a reading, of which ``root`` is the square root."""
    model, state = work.model[0], work.state[0]
    state.wants_reference, state.is_flat, power = False, False, _power_of(root)
    if power < 0 or power + state.peak + model.noise_power == 0:
        return missed()
    live = response.scale_channels(work.aperture.gains, in_force, space.channel_scale)
    power *= np.float64(space.channel_scale[0]) ** 2  # per element, as the noise is
    _learn_jitter(state, power)
    if model.noise_power > 0:
        floor, base, jitters = model.noise_power, model.noise_power, OVER_TOLD
    else:
        floor = _floor(state, power, state.beam_id - lag)
        base, jitters = state.lowest, OVER_LOWEST
    noise.restart(state, floor, FLOOR_DOF)
    state.is_flat |= state.usual_log < math.log(base) + jitters * state.jitter
    rescale = noise.choose_unit(state, power, noise.strongest_snr(READING_DOF) / READING_DOF)
    energy = max(READING_DOF * power / state.unit, 1e-6)
    rows = response.Rows(space.samples, 1, energy, space.channel_scale, live)
    response.receive(work.aperture, in_force, rows, space.terms, work.notes.matches)
    noise_units = state.unit / state.noise / READING_DOF
    fading = max(READING_FADING, FADING_PER_JITTER * state.jitter) ** 2
    return Measurement(live, energy, energy, energy, READING_DOF, rescale, noise_units, 1.0, fading, READING_LEAK)
