"""Forming a beam that serves the track, probes a direction, or looks away."""

import math

from ....numerics.jit import kernel
from ....numerics.randomness import Counter
from ....numerics.summary import mean_root
from ... import response
from ..particles import Cloud
from ..timing import Timing
from .predictive import Predictive, assume_normal, predict_across
from .utility import Conditions, choose

Pair = tuple[float, float]  # for both tracked angles

# A spread below this share of the narrowest beam is as good as none. On a small array that is many degrees, so the
# beam also works towards this spread in the cosine, about one degree. Readings of power are too coarse for that.
SURE_NULLS = 0.4
SURE_ANYWAY = 0.007
# A beam that dithers on two sides does so by this share on each.
TWO_SIDED = 0.47


@kernel
def dithering_sides(aperture: response.Aperture) -> int:
    """How many sides of the array have one channel across them, so that no phases tell left from right."""
    count = 0
    for k in range(aperture.sides.size):
        count += aperture.sides[k].num_channels == 1 < aperture.sides[k].num_elements
    return count


@kernel
def serve(
    predictive: Predictive,
    timing: Timing,
    aperture: response.Aperture,
    cloud: Cloud,
    random: Counter,
    angles_deg: Pair,
    spreads_deg: Pair,
    steps_deg: Pair,
    snr: float,
) -> None:
    """Make the beam with the best utility for a target that is expected in this direction, at the array's ``snr``."""
    sides = aperture.sides
    response.face(aperture, angles_deg)
    dithering, aimed_deg = dithering_sides(aperture), (angles_deg[0] - timing.turn_deg, angles_deg[1])
    for k in range(sides.size):
        side, level_variance, fading_rate = sides[k], 0.0, 1.0
        side.spread = response.cosine_spread(side, spreads_deg)
        if timing.beam_id == 0 or side.num_channels > 1:  # phases tell both sides apart, wherever the beam points
            assume_normal(predictive)
        else:
            level_variance = predict_across(predictive, cloud, random, side, sides.size, aimed_deg, timing.lead)
            fading_rate = mean_root(cloud.fading_rate, cloud.weight)
        sure = min(SURE_NULLS / side.most, 1.0 if timing.has_readings else SURE_ANYWAY)
        step = side.spacing * response.cosine_spread(side, steps_deg)
        conditions = Conditions(
            side.spacing * side.spread, step, sure, snr, timing.dof, level_variance, fading_rate, timing.lag
        )
        # The prediction knows nothing of another side's dither, nor of beams that are still on their way. With either,
        # the beam visits its sides or corners in turn.
        sign = 0.0 if dithering == 1 and timing.lag < 0.5 else 1.0 if timing.beam_id >> k & 1 else -1.0
        side.count, dither, timing.utility = choose(predictive, side, conditions, sign)
        side.dither = dither * (TWO_SIDED if dithering == 2 else 1.0) * (timing.beam_id > 0)
    response.form_beam(aperture, angles_deg)


@kernel
def probe(aperture: response.Aperture, angles_deg: Pair, shares: Pair) -> None:
    """Make a beam that is as wide as these ``shares`` of the elements across each side give."""
    response.face(aperture, angles_deg)
    for k in range(aperture.sides.size):
        side = aperture.sides[k]
        side.count = min(max(round(shares[k] * side.num_elements), side.fewest), side.most)
        side.dither = side.spread = 0.0
    response.form_beam(aperture, angles_deg)


@kernel
def look_away(aperture: response.Aperture, angles_deg: Pair) -> None:
    """Make the narrowest beam, with a far null on this direction."""
    response.face(aperture, angles_deg)
    for k in range(aperture.sides.size):
        side = aperture.sides[k]
        side.count, side.spread = side.most, 0.0
        side.dither = -math.copysign(side.most // 2, side.aoa_curving + side.second_curving)
    response.form_beam(aperture, angles_deg)
