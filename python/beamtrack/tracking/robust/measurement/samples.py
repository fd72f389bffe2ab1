"""A slot of samples as a measurement."""

import math

import numpy as np

from ....numerics.covariance import compress, energy_of, equalise, largest_eigenvalue, load
from ....numerics.jit import kernel
from ... import response
from ...model import Model
from ...noise import Noise, observe
from .pilot import Offset, despread
from .result import Reduced, missed
from .space import SlotSpace


@kernel
def reduce_samples(
    space: SlotSpace,
    slot: np.ndarray,
    snapshots: float,
    model: Model,
    gains: np.ndarray,
    in_force: np.ndarray,
    offset: Offset,
    noise: Noise,
) -> Reduced:
    """Reduce ``slot`` (D, C), which is worth so many independent ``snapshots``, to a few rows."""
    (slot_len, channels), scale = slot.shape, energy_of(slot)
    live = response.scale_channels(gains, in_force, space.channel_scale)
    if model.is_stream and scale > 0:
        equalise(slot, scale, space.channel_scale)
    energy = load(slot, space.channel_scale, 1 / math.sqrt(scale), space.samples) if scale > 0 else 0.0
    if energy < 1e-20:
        return missed(response.Rows(space.samples, slot_len, energy, space.channel_scale, live))
    count, row_energy, quietest = slot_len, energy, 1e30
    if model.has_pilot:
        count, row_energy = 1, despread(space, offset, noise, energy, live, scale)
    elif space.covariance.size and max(slot_len, snapshots) > channels:
        count, left = channels, compress(space.samples, slot_len, space.covariance)
        if snapshots >= 2 * live:
            quietest = left / (snapshots - live + 1)
    rows = response.Rows(space.samples, count, row_energy, space.channel_scale, live)
    eigenvalue, own = largest_eigenvalue(space.samples, count, space.vectors), 1.0 if model.has_pilot else snapshots
    # A waveform's own energy varies between a constant envelope's 0 and a Gaussian one's 1 / 4K.
    fading = 0.0 if model.has_pilot else 0.15 / own
    return Reduced(rows, scale, energy, eigenvalue, quietest, snapshots, own, fading)


@kernel
def has_residual(slot: Reduced) -> bool:
    """Whether some of the slot is surely not signal. One channel without a pilot has no such part."""
    return slot.rows.scales.size > 1 or slot.snapshots > slot.signal_snapshots


@kernel
def observe_residual(noise: Noise, slot: Reduced, best: float) -> None:
    """Take the noise from what the pilot leaves, or else the strongest signature, or else the ``best`` direction."""
    live, snapshots = slot.rows.live, slot.snapshots
    if snapshots > slot.signal_snapshots:
        residual, dof = slot.energy - slot.rows.energy, live * (snapshots - 1)
    elif live > 1 and snapshots > 1:
        # The signature also fits some noise, the more so the weaker the signal (Kritchman and Nadler, 2008).
        residual, dof = max(slot.energy - slot.eigenvalue, 1e-12 * slot.energy), (live - 1) * (snapshots - 1)
        snr = slot.eigenvalue / (noise.power / slot.scale if noise.dof else residual / dof) - (live + snapshots - 1)
        residual /= 1 - 1 / max(snr, math.sqrt(dof) + 0.5)
    elif live > 1:
        # The angle takes half a complex sample. Without a clear signal it takes the best of all lobes, which is more.
        residual, dof, power = slot.energy - best, live - 1.5, noise.power / slot.scale
        residual += (math.log(live) - 0.4) * power**3 / (power**2 + (best / 8) ** 2)
    else:
        return
    # Float32 resolves a slot's energy to about one part in ten million.
    observe(noise, slot.scale * max(residual, 1e-7 * slot.energy) / dof, dof)
