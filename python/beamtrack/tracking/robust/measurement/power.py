"""Measurements that are one energy: a reading of power, or one channel's samples without a pilot.

Nothing in them tells signal from noise. So the noise floor is taken from the beams that should hear no signal.
"""

import math

import numpy as np

from ....numerics.jit import kernel, strict
from ... import response
from ...noise import STEP_SURPRISE, Noise, observe, surprise
from .result import Reduced, missed
from .space import SlotSpace

# Readings scatter by at least this share, since real patterns ripple and floors differ from beam to beam.
LEAST_JITTER = 0.12
# Their jitter is the median step between readings, which changes of the beam hardly move. Each reading shifts that
# estimate by this share, and the first ones by more.
JITTER_STEP = 0.06
# A reading over the floor counts as at most so many standard deviations, or more while the floor is young.
OUTLIER = 3.0


class Readings:
    """The fields of this part's record."""

    last_log: float  # the logarithm of the last reading
    jitter: float  # the standard deviation of its noise
    count: int  # of the readings so far
    floor_slots: int  # from which the floor was taken
    looks: int  # beams that have looked away for it since it last fell
    since_floor: int  # slots since a beam last heard no signal


@strict
def _power_of(root: np.complex64) -> float:
    """The reading, or 0 if it counts as missed."""
    power = np.float64(root.real) ** 2
    return float(power) if power < 1e70 else -1.0


@kernel
def reduce_reading(
    space: SlotSpace, root: np.complex64, gains: np.ndarray, in_force: np.ndarray, readings: Readings, noise: Noise
) -> Reduced:
    """Take a reading, of which ``root`` is the square root, as the mean of as many samples as its jitter shows."""
    live, power = response.scale_channels(gains, in_force, space.channel_scale), _power_of(root)
    rows = response.Rows(space.samples, 1, 1.0, space.channel_scale, live)
    if power < 0 or power + noise.power == 0:
        return missed(rows)
    power = max(power * np.float64(space.channel_scale[0]) ** 2, 1e-3 * noise.power)  # per element, as the noise is
    now, step = math.log(power), max(JITTER_STEP, 1 / (readings.count + 1))
    is_larger = readings.count > 0 and abs(now - readings.last_log) > readings.jitter
    readings.jitter = max(readings.jitter * math.exp(step if is_larger else -step), LEAST_JITTER)
    readings.last_log, readings.count, samples = now, readings.count + 1, max(1 / readings.jitter**2, 1.0)
    return Reduced(rows, samples * power, 1.0, 1.0, 1e30, samples, samples, 0.25 / samples)


@kernel
def observe_floor(noise: Noise, readings: Readings, slot: Reduced, expects_signal: bool) -> None:
    """Follow the noise with one slot's mean power, which is the noise plus whatever the beam hears."""
    power, dof = slot.scale * slot.energy / slot.snapshots, slot.snapshots
    readings.since_floor = readings.since_floor + 1 if expects_signal else 0
    noise.dof = min(noise.dof, readings.floor_slots * dof)  # the jitter may have turned out larger since
    enough = min(math.sqrt(noise.dof), STEP_SURPRISE)  # a young floor is given up more readily
    if noise.dof and power < noise.power and surprise(power, noise.power, min(dof, noise.dof)) > enough:
        noise.dof, readings.floor_slots, readings.looks = (
            0.0,
            1,
            0,
        )  # the floor was taken from a beam that heard a signal
        observe(noise, power, dof)
    elif not expects_signal:
        readings.floor_slots += 1
        most = noise.power * (1 + OUTLIER / math.sqrt(min(dof, readings.floor_slots)))
        observe(noise, min(power, most) if noise.dof else power, dof)
