"""Correlating a slot with the pilot, under a frequency offset that is learnt from slot to slot."""

import math

import numpy as np
from numpy import float32 as f32

from ....numerics.covariance import add_row
from ....numerics.elementary import modulo
from ....numerics.jit import kernel
from ....numerics.vectors import clear, inner, total
from ...noise import Noise
from .space import SlotSpace

# The running spectrum spans about fifty slots: an oscillator's offset and Doppler change slowly.
SPECTRUM_MEMORY = 0.98
# Standard deviations of the noise by which an offset must stand out before it is used. Following the best fit of every
# slot would fit the noise, and a signal would be seen where there is none.
SWITCH_SIGMAS = 6.0
# What a wrong offset leaves of the signal has passed for noise. So that estimate starts anew when the offset changes by
# so many turns in a slot.
NEW_OFFSET = 0.25


class Offset:
    """The fields of this part's record."""

    turns: float  # the carrier's frequency offset, per sample
    spectrum_variance: float  # of the noise in the running spectrum that shows it, over one slot's


@kernel
def _butterflies(
    top: np.ndarray, bottom: np.ndarray, twiddle: complex, top_imag: np.ndarray, bottom_imag: np.ndarray
) -> None:
    x, y = f32(twiddle.real), f32(twiddle.imag)
    for c in range(top.size):
        p, q = bottom[c] * x - bottom_imag[c] * y, bottom[c] * y + bottom_imag[c] * x
        bottom[c], bottom_imag[c] = p, q
    for c in range(top.size):
        top[c], bottom[c] = top[c] + bottom[c], top[c] - bottom[c]
    for c in range(top.size):
        top_imag[c], bottom_imag[c] = top_imag[c] + bottom_imag[c], top_imag[c] - bottom_imag[c]


@kernel
def offset_spectrum(space: SlotSpace, power: np.ndarray) -> None:
    """Write to ``power`` (bins,) the energy that the pilot explains at each frequency offset, over all channels.

    This is a radix-2 FFT along the snapshots; Numba cannot call NumPy's.
    """
    transform, bins = space.transform, power.size
    real, imag = transform[0], transform[1]
    mirrored = 0  # d with its bits reversed
    for d in range(bins):
        clear(transform[:, mirrored])
        if d < space.pilot.size:
            add_row(space.samples, d, complex(space.pilot[d].conjugate()), transform[:, mirrored])
        bit = bins >> 1
        while mirrored & bit:
            mirrored, bit = mirrored ^ bit, bit >> 1
        mirrored |= bit
    half = 1
    while half < bins:
        for start in range(0, bins, 2 * half):
            for k in range(start, start + half):
                twiddle = space.twiddles[(k - start) * (bins // (2 * half))]
                _butterflies(real[k], real[k + half], twiddle, imag[k], imag[k + half])
        half *= 2
    for k in range(bins):
        power[k] = inner(real[k], imag[k], real[k], imag[k]).real


@kernel
def _peak(power: np.ndarray) -> tuple[int, float]:
    """The strongest bin, and the peak's position in turns per sample by a parabola through its neighbours."""
    best = 0
    for k in range(power.size):
        if power[k] > power[best]:
            best = k
    left, right = math.sqrt(power[best - 1]), math.sqrt(power[(best + 1) % power.size])
    curvature = 2 * math.sqrt(power[best]) - left - right
    shift = 0.5 * (right - left) / curvature if curvature > 0 else 0.0
    return best, (best + shift) / power.size


@kernel
def correlate(space: SlotSpace, offset_turns: float) -> float:
    """Write each channel's correlation with the offset pilot to ``space.vectors[0]``, and return its energy."""
    out = space.vectors[0]
    clear(out)
    turn, phasor = complex(math.cos(math.tau * offset_turns), -math.sin(math.tau * offset_turns)), 1 + 0j
    for d in range(space.pilot.size):
        add_row(space.samples, d, space.pilot[d].conjugate() * phasor, out)
        phasor *= turn
    return inner(out[0], out[1], out[0], out[1]).real


@kernel
def despread(space: SlotSpace, offset: Offset, estimate: Noise, energy: float, live: int, scale: float) -> float:
    """Replace the slot's first row by its correlation with the pilot, and return the energy that this explains.

    Energies are shares of ``scale``.
    """
    slot_len, noise = space.pilot.size, estimate.power / scale
    explained = correlate(space, offset.turns)
    if slot_len > 1:
        power, running = space.spectra[0], space.spectra[1]
        offset_spectrum(space, power)
        peak, peak_turns = _peak(power)
        own_noise = (energy - power[peak]) / (live * (slot_len - 1))
        noise = max(noise if noise > 0 else 2 * own_noise, 0.5 * own_noise, 1e-4 * energy)
        margin = SWITCH_SIGMAS * math.sqrt(live) + math.log(slot_len)
        if power[peak] - explained > margin * noise:
            explained = correlate(space, peak_turns)
        for k in range(power.size):
            running[k] = SPECTRUM_MEMORY * running[k] + power[k] / noise
        peak, peak_turns = _peak(running)
        offset.spectrum_variance = SPECTRUM_MEMORY**2 * offset.spectrum_variance + 1
        if running[peak] - total(running) / running.size > 0.7 * margin * math.sqrt(offset.spectrum_variance):
            if abs(modulo(peak_turns - offset.turns + 0.5, 1.0) - 0.5) * slot_len > NEW_OFFSET:
                estimate.dof, explained = 0.0, correlate(space, peak_turns)
            offset.turns = peak_turns
    for part in range(2):
        for c in range(space.samples.shape[2]):
            space.samples[part, 0, c] = space.vectors[0, part, c]
    return explained
