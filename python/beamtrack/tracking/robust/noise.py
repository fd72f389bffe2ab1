"""The noise power, and how much of the signal no plane wave explains."""

import math

from ...numerics.jit import kernel
from .workspace import State

# The estimate rests on at most this many past samples: enough for 7%, and quick to follow a drift.
MAX_DOF = 200.0
# Float32 resolves a slot's energy to about this share, so a smaller noise cannot be measured.
MIN_NOISE_SHARE = 1e-7
# The strongest recent slot is forgotten at this rate.
PEAK_MEMORY = 0.95
# A slot whose noise is this many times off, and this unlikely (in nats), is a step of the receiver's gain.
STEP_RATIO, STEP_SURPRISE = 6.0, 15.0
MISFIT_MEMORY = 0.95
# The noise is known only so well, and what it may explain is not held against the plane wave.
NOISE_ALLOWANCE = 1.2
# The running misfit weighs as much as this many channels of the present slot.
MISFIT_PRIOR_DOF = 4.0
# The steady misfit lies so many standard deviations under the mean. From this share of what random phases give, the
# angle is worth nothing.
STEADY_SPREADS, CHANCE_MARGIN = 1.5, 0.6


@kernel
def beside_strongest(energy: float, eigenvalue: float, live: int, snapshots: float, noise: float) -> float:
    """The noise power in what the strongest eigenvector of a slot leaves.

    That eigenvector also fits some noise, the more so the weaker the signal (Kritchman and Nadler, 2008), and this is
    put back. ``noise`` is the estimate so far, or 0.
    """
    dof = (live - 1) * (snapshots - 1)
    rough = max(energy - eigenvalue, 1e-12 * energy) / dof
    snr = eigenvalue / (noise if noise > 0 else rough) - (live + snapshots - 1)
    return rough / (1 - 1 / max(snr, math.sqrt(dof) + 0.5))


@kernel
def surprise(observed: float, expected: float, dof: float) -> float:
    """How unlikely, in nats, it is that a mean of ``dof`` noise samples is ``observed``."""
    ratio = max(observed / expected, 1e-30)
    return dof * (ratio - 1 - math.log(ratio))


@kernel
def restart(state: State, observed: float, dof: float) -> None:
    """Drop the estimate for one slot's noise power."""
    state.noise, state.noise_dof = observed, dof


@kernel
def update(state: State, observed: float, dof: float, energy: float) -> None:
    """Take in the noise power of one slot of this ``energy``."""
    floor, known = MIN_NOISE_SHARE * energy, min(state.noise_dof, MAX_DOF)
    observed = max(observed, floor)
    if known > 0 and not 1 / STEP_RATIO < observed / state.noise < STEP_RATIO:
        measurable = observed > 10 * floor and state.noise > 10 * MIN_NOISE_SHARE * state.peak
        if measurable and surprise(observed, state.noise, min(dof, known)) > STEP_SURPRISE:
            # The signal steps with the noise, so what is kept in units of the noise stays as it is.
            state.unit *= observed / state.noise
            state.peak *= observed / state.noise
            known = 0.0
    restart(state, (known * state.noise + dof * observed) / (known + dof), known + dof)


@kernel
def strongest_snr(dof: float) -> float:
    """The highest SNR that a slot of an analog or hybrid array counts with. No beam pattern is known any better."""
    return 1000 + 50 * dof


@kernel
def choose_unit(state: State, eigenvalue: float, ceiling: float) -> float:
    """Set the power that the likelihood takes for the noise, and return the factor that brings levels to it.

    It is a standard deviation above the estimate, since noise that is taken too low looks like a signal, and high
    enough that no recent slot's SNR exceeds ``ceiling``.
    """
    before = state.unit
    state.peak = max(eigenvalue, PEAK_MEMORY * state.peak)
    margin = 1 / math.sqrt(state.noise_dof) if state.noise_dof > 0 else 0.0
    state.unit = max(state.noise * (1 + margin), state.peak / ceiling)
    return min(math.sqrt(before / state.unit), 1e6) if before > 0 else 1.0


@kernel
def unexplained(eigenvalue: float, explained: float, live: int, snapshots: float) -> float:
    """The power per channel that arrives with the signal but not from its direction, over the noise power.

    It is 1 for a plane wave in white noise. Reflections and element errors raise it.
    """
    signal_share = 1.0 if snapshots == 1 else max(1 - snapshots / eigenvalue, 0.0)
    return signal_share * max(eigenvalue - explained, 0.0) / (live - 1)


@kernel
def temperature(state: State, eigenvalue: float, best: float, live: int, snapshots: float) -> float:
    """The factor by which a slot's log-likelihood overstates its evidence, were all error white noise."""
    usual = 1 + eigenvalue * max(state.misfit / max(state.misfit_weight, 1.0), 0.0)
    if live == 1:
        return usual
    now = unexplained(eigenvalue, best, live, snapshots)
    return max(1.0, (MISFIT_PRIOR_DOF * usual + (live - 1) * now) / (MISFIT_PRIOR_DOF + live - 1))


@kernel
def learn_misfit(
    state: State, eigenvalue: float, total: float, quietest: float, explained: float, live: int, snapshots: float
) -> None:
    """Add one slot to the running misfits. A slot counts by the share of it that is signal."""
    share = max(1 - (live + snapshots) / eigenvalue, 0.0) ** 2
    excess = stray = 0.0
    if live > 1:  # one channel fits any wave
        excess = (unexplained(eigenvalue, explained, live, snapshots) - 1) / eigenvalue
        signal = max(total - live * quietest, eigenvalue - quietest, 1e-6)
        stray = (total - explained - NOISE_ALLOWANCE * (live - 1) * quietest) / signal
    state.misfit = MISFIT_MEMORY * state.misfit + share * excess
    state.stray = MISFIT_MEMORY * state.stray + share * stray
    state.stray_square = MISFIT_MEMORY * state.stray_square + share * stray**2
    state.misfit_weight = MISFIT_MEMORY * state.misfit_weight + share


@kernel
def stray_share(state: State) -> float:
    """The share of the signal that the tracked wave does not explain."""
    return min(max(state.stray / max(state.misfit_weight, 1e-9), 0.0), 1.0)


@kernel
def chance_fit_share(state: State, channels: int) -> float:
    """How far the fit is just the best that channels of unknown phases give somewhere, from 0 to 1.

    Reflections come and go, but a wrong cable or calibration is there in every slot. So only the steady part counts.
    """
    stray, weight = stray_share(state), max(state.misfit_weight, 1e-9)
    steady = max(stray - STEADY_SPREADS * math.sqrt(max(state.stray_square / weight - stray**2, 0.0)), 0.0)
    by_chance = max(1 - (math.log(channels) + 1.3) / channels, 0.3)  # the stray share that random phases leave
    return min(steady * weight / (weight + 0.5) / (CHANCE_MARGIN * by_chance), 1.0) ** 3
