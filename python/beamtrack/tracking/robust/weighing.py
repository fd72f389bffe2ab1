"""One path's particles against a slot: how well they match it, the likelihood's parameters, and their update."""

import math

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import dot, scale
from .. import response
from ..noise import Noise
from .detection import update_existence
from .digital.peaks import find_peaks
from .level import weakest_energy
from .likelihood import LEAK, MAIN_LOBE
from .measurement.result import Measurement, Reduced
from .particle_track import ParticleTrack
from .update import update

# No array's response is known well enough to tell directions apart at a higher SNR than this, plus some per sample.
MOST_SNR, MOST_SNR_PER_SAMPLE = 2000.0, 50.0
# The likelihood has Student's tail with so many degrees of freedom, plus one for each channel.
TAIL_DOF = 20.0
# The floor under readings of power differs by this share from beam to beam.
FLOOR_RIPPLE = 0.05
# The power that the track leaks into a probe may be this many times what its model says.
LEAK_MARGIN = 3.0


@kernel
def main_lobe_edge(aperture: response.Aperture, weights: np.ndarray) -> float:
    """The amplitude gain at which a beam's main lobe ends. A digital array hears every direction alike."""
    layout = aperture.layout[0]
    if layout.is_digital or layout.has_patterns:
        return float(layout.pattern_edge)
    return math.sqrt(MAIN_LOBE * response.peak_gain(aperture, weights))


@kernel
def leaked_power(track: ParticleTrack, edge: float) -> float:
    """The most power that the track may add to a slot, once it has its matches. It is in units of the noise."""
    cloud, beam, leak, power = track.cloud, track.matches.beam, LEAK * edge**2, 0.0
    for i in range(beam.size):
        power += cloud.weight[i] * cloud.visible[i] * cloud.level[i] ** 2 * (beam[i] ** 2 + leak)
    return LEAK_MARGIN * power


@kernel
def best_match(track: ParticleTrack, layout: response.Layout, axes: int, slot: Reduced, noise: Noise) -> float:
    """The most energy that any lobe of the particles explains, once they have their matches."""
    matches, rise = track.matches, track.peaks.rise
    if not layout.is_digital:
        return float(largest(matches.explained))
    power = noise.power / slot.scale
    floor = min(power * slot.signal_snapshots, 1.0)
    least = min(power * weakest_energy(slot.signal_snapshots), 1.0)
    find_peaks(matches, axes, layout.lobe_deg, floor, least + 1e-9, track.peaks)
    most, best = f32(max(slot.eigenvalue, largest(matches.explained))), f32(0)
    for i in range(rise.size):
        rise[i] = min(rise[i], most - matches.explained[i])
    for i in range(rise.size):
        best = max(best, matches.explained[i] + rise[i])
    return float(best)


@kernel
def per_noise_of(slot: Reduced, noise: Noise, dof: float, is_power: bool) -> float:
    """The factor from the slot's energies to units of the noise."""
    # Noise that is taken too low looks like a signal, so it is taken a standard deviation above its estimate.
    noise_power = noise.power * (1 + 1 / math.sqrt(noise.dof) + is_power * FLOOR_RIPPLE)
    return slot.scale / noise_power * dof / slot.signal_snapshots


@kernel
def strongest_energy(slot: Reduced, best: float) -> float:
    """That of the slot's strongest signature, which rounding may have put under the ``best`` direction's."""
    return max(slot.eigenvalue, best, 1e-20)


@kernel
def counted_share(eigenvalue: float, dof: float, interference: float) -> float:
    """The share of a slot's SNR that counts. Both powers are in units of the noise."""
    return min((MOST_SNR + MOST_SNR_PER_SAMPLE * dof) / eigenvalue, 1 / (1 + interference))


@kernel
def describe(
    slot: Reduced,
    layout: response.Layout,
    noise: Noise,
    dof: float,
    edge: float,
    best: float,
    counted: float,
    temperatures: tuple[float, float],
) -> Measurement:
    """The likelihood's parameters. The ``best`` direction's energy is in units of the noise."""
    distant, following = temperatures
    return Measurement(
        dof,
        1 / (1 / (TAIL_DOF + slot.rows.live) + 1 / noise.dof),
        math.sqrt(counted * dof),
        layout.is_digital,
        edge,
        best * counted,
        max(distant * counted, 1.0),
        1 / (following * counted),
        slot.fading + layout.pattern_error,
    )


@kernel
def weigh(track: ParticleTrack, spans: np.ndarray, measurement: Measurement, factor: float) -> None:
    """Update the particles and the existence. The ``factor`` brings the peaks to the units that the matches have."""
    if measurement.is_digital:
        scale(track.peaks.rise, factor)
        for k in range(spans.size):
            scale(track.peaks.curvatures[k], factor)
    ratio = update(track.cloud, track.matches, track.peaks, measurement, spans, track.update, track.motion)
    update_existence(track.detection[0], ratio)
    track.detection[0].visible = dot(track.cloud.visible, track.cloud.weight)
