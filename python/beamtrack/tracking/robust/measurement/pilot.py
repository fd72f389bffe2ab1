"""Correlating a slot with the pilot, under a frequency offset that is learnt from slot to slot, and any delay."""

import math

import numpy as np
from numpy import float32 as f32

from ....numerics import fft
from ....numerics.covariance import add_row
from ....numerics.elementary import modulo
from ....numerics.jit import kernel
from ....numerics.vectors import add_scaled, clear, inner, total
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
    delay_evidence: float  # the running sum of what the pilot's delays add, in standard deviations of the noise


@kernel
def offset_spectrum(space: SlotSpace, power: np.ndarray) -> None:
    """Write to ``power`` (bins,) the energy that the pilot explains at each frequency offset, over all channels."""
    transform, bins = space.transform, power.size
    real, imag = transform[0], transform[1]
    for d in range(bins):
        clear(transform[:, d])
        if d < space.pilot.size:
            add_row(space.samples, d, complex(space.pilot[d].conjugate()), transform[:, d])
    fft.transform(real.reshape(real.size), imag.reshape(imag.size), bins, real.shape[1])
    for k in range(bins):
        row = fft.row_of(k, bins)
        power[k] = inner(real[row], imag[row], real[row], imag[row]).real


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
def _correlate_delays(space: SlotSpace, offset_turns: float) -> float:
    """Write the taps beside the pilot's own, and return their energy."""
    taps, energy = space.taps, 0.0
    turn = complex(math.cos(math.tau * offset_turns), -math.sin(math.tau * offset_turns))
    for r in range(len(space.delayed)):
        for c in range(taps.shape[2]):
            tap, phasor = 0j, 1 + 0j
            for d in range(space.pilot.size):
                tap += (
                    space.delayed[r, d].conjugate() * phasor * complex(space.samples[0, d, c], space.samples[1, d, c])
                )
                phasor *= turn
            taps[0, r + 1, c], taps[1, r + 1, c] = tap.real, tap.imag
            energy += tap.real**2 + tap.imag**2
    return energy


@kernel
def _strongest_echo(space: SlotSpace) -> float:
    """The most energy that one delay adds, once the taps are written."""
    taps, most = space.taps, 0.0
    for echo in space.echoes:
        energy = 0.0
        for c in range(taps.shape[2]):
            real = imag = f32(0)
            for r in range(echo.size):
                real += echo[r].real * taps[0, r + 1, c] + echo[r].imag * taps[1, r + 1, c]
                imag += echo[r].real * taps[1, r + 1, c] - echo[r].imag * taps[0, r + 1, c]
            energy += float(real * real + imag * imag)
        most = max(most, energy)
    return most


@kernel
def _gather_taps(space: SlotSpace, energy: float) -> None:
    """Replace the pilot's own correlation by the signature that all taps share, with this ``energy``."""
    taps, out, best, most = space.taps, space.vectors[0], 0, -1.0
    for c in range(taps.shape[2]):
        taps[0, 0, c], taps[1, 0, c] = out[0, c], out[1, c]
    for r in range(taps.shape[1]):
        own = inner(taps[0, r], taps[1, r], taps[0, r], taps[1, r]).real
        if own > most:
            best, most = r, own
    clear(out)
    for r in range(taps.shape[1]):
        along = inner(taps[0, r], taps[1, r], taps[0, best], taps[1, best]) * (1 / (most + 1e-30))
        add_scaled(f32(along.real), f32(along.imag), taps[0, r], taps[1, r], out[0], out[1])
    factor = f32(math.sqrt(energy / (inner(out[0], out[1], out[0], out[1]).real + 1e-30)))
    for c in range(taps.shape[2]):
        out[0, c], out[1, c] = factor * out[0, c], factor * out[1, c]


@kernel
def _allow_for_delays(space: SlotSpace, offset: Offset, energy: float, aligned: float, live: int) -> float:
    """The energy of the pilot with its delays, or 0 if those add no more than noise to the ``aligned`` energy."""
    extra, rest = live * len(space.delayed), live * (space.pilot.size - len(space.delayed) - 1)
    if extra == 0:
        return 0.0
    added = _correlate_delays(space, offset.turns)
    noise = max(energy - aligned - added, 1e-6 * energy) / rest
    deviations = (added / noise - extra * rest / (rest - 1)) / math.sqrt(extra * (1 + extra / rest))
    offset.delay_evidence = SPECTRUM_MEMORY * offset.delay_evidence + min(deviations, SWITCH_SIGMAS)
    # Either this slot shows them, or the recent ones do together.
    if max(deviations / 2, offset.delay_evidence * math.sqrt(1 - SPECTRUM_MEMORY**2)) >= SWITCH_SIGMAS / 1.5:
        return max(aligned + added - extra * noise, 0.01 * noise)
    # A probe may hear another path, with a delay of its own. One delay stands out of the noise long before their sum.
    echo = _strongest_echo(space) / noise - live - math.log(len(space.echoes))
    return aligned + echo * noise if echo > SWITCH_SIGMAS * math.sqrt(live) * (1 + 10 / rest) else 0.0


@kernel
def despread(space: SlotSpace, offset: Offset, estimate: Noise, energy: float, live: int, scale: float) -> float:
    """Replace the slot's first row by its correlation with the pilot, and return the energy that this explains.

    Energies are shares of ``scale``.
    """
    slot_len, noise = space.pilot.size, estimate.power / scale
    explained = correlate(space, offset.turns)
    power, running = space.spectra[0], space.spectra[1]
    offset_spectrum(space, power)
    peak, peak_turns = _peak(power)
    delayed = _allow_for_delays(space, offset, energy, explained, live)
    if delayed > 0 and not power[peak] > max(delayed, explained + SWITCH_SIGMAS * energy / slot_len):
        explained = delayed
        _gather_taps(space, delayed)
    elif slot_len > 1:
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
