"""Remembering the paths that were there beside the target, so that a fade is not taken for a jump to one of them."""

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.summary import largest
from ...numerics.vectors import scale
from .workspace import Workspace

# A particle is on the track within so many lobes of it. Nothing is held against it there.
NEAR_LOBES = 3.0
# A particle elsewhere counts only with the energy beyond this many times what was usual in its direction.
MARGIN = 3.0
# One look moves a direction's memory up by the first share, and down by the second: most looks miss an echo's peak.
RISE, FALL = 0.5, 0.1
# All fade in every slot, in case the target is gone for good.
MEMORY = 0.99
# A faint echo may have escaped every look. So each direction is taken to have one with this share of the track's
# recent strength, up to so many standard deviations of the noise. That is soon forgotten, or a target that comes back
# weak from a long fade would be held for an echo.
UNSEEN, FAINT, STRENGTH_MEMORY = 0.1, 5.0, 0.93


@kernel
def _keep_near(energy: np.ndarray, angle_deg: np.ndarray, centre_deg: float, near_deg: float, out: np.ndarray) -> None:
    """Write the energy of each particle that is near the centre, and -1 for the others."""
    for i in range(out.size):
        turns, own = (angle_deg[i] - f32(centre_deg)) * f32(1 / 360), energy[i]
        out[i] = own if abs(turns - np.floor(turns + f32(0.5))) < f32(near_deg / 360) else f32(-1)


@kernel
def discount_echoes(work: Workspace, floor: float, rescale: float) -> None:
    """Take the echoes out of the particles' explained energy, down to the noise's ``floor``, and learn them."""
    span, belief, layout, echoes = work.spans[0], work.beliefs[0], work.aperture.layout[0], work.echoes
    state = work.state[0]
    angle_deg, explained = work.cloud.axes[0].angle_deg, work.notes.matches.explained
    slope = work.notes.matches.slopes[0]
    near_deg = NEAR_LOBES * layout.lobe_deg / max(abs(work.aperture.sides[0].per_aoa), 0.3)
    count, bins, near = 0, work.indices, work.notes.spare
    scale(echoes, MEMORY * rescale**2)
    _keep_near(explained, angle_deg, belief.angle_deg, near_deg, near)
    for i in range(near.size):
        bins[np.uint64(count)] = i
        count += near[i] < 0
    on_track, elsewhere = max(largest(near), f32(0)), f32(0)
    for i in bins[:count]:
        elsewhere = max(elsewhere, explained[i])
    # What outshines the track may be the target itself, so it is not learnt.
    learns = state.heard and on_track > elsewhere
    state.strength = max(STRENGTH_MEMORY * rescale**2 * state.strength, (on_track - floor) * state.heard)
    unseen = min(UNSEEN * state.strength, FAINT * np.sqrt(floor))
    per_degree = 1 / max(layout.lobe_deg, 360 / (echoes.size - 3))
    for i in bins[:count]:
        turns = (angle_deg[i] - span.low_deg) / 360
        place, energy = 1 + int(360 * (turns - np.floor(turns)) * per_degree), explained[i]
        usual = max(echoes[place - 1], echoes[place], echoes[place + 1], unseen)
        explained[i] = max(energy - MARGIN * usual, min(energy, floor))
        slope[i] *= explained[i] / (energy + 1e-20)
        change = max(energy - floor, 0.0) - echoes[place]
        echoes[place] += learns * (RISE if change > 0 else FALL) * change
