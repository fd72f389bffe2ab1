"""Everything that a filter's kernels read and write, allocated once."""

from typing import NamedTuple

import numpy as np

from ..codebook import gain_polynomials, peak_cosines
from .response import LAG_BLOCK
from .settings import Settings
from .summary import HISTOGRAM_BINS, HISTOGRAM_COPIES

# Rows of `Workspace.cloud`. The paper's particles are [Re α, Im α, φ]; they reuse the rows of the level.
AOA, RATE, LEVEL, LEVEL_VARIANCE, PRESENCE, WEIGHT = range(6)
GAIN_REAL, GAIN_IMAG = LEVEL, LEVEL_VARIANCE
# Columns of a result row.
AOA_DEG, AOA_STD_DEG, SNR_DB, LOCKED, MISSED, STEER_DEG, INDEX = range(7)
NUM_COLUMNS = 7
_SCRATCH_ROWS = 8


def _record(floats: str, integers: str, *more: tuple[str, str]) -> np.dtype:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()] + [*more])


MODEL = _record(
    "spacing phase_steps step_deg low_deg high_deg "
    "noise_power "  # 0 when it is to be estimated
    "gain_step pilot_norm",
    "num_elements num_channels fewest most has_pilot "
    "blind",  # a slot cannot tell noise from signal: one channel, and no pilot to subtract
)
STATE = _record(
    "noise noise_dof "  # the noise power, and the degrees of freedom behind that estimate
    "unit peak "  # the power that the likelihood takes for the noise, and the strongest recent slot's energy
    "misfit misfit_weight "  # running sums: the share of the signal that no plane wave explains
    "offset_turns "  # the carrier's frequency offset, per sample
    "step_scale "  # the motion's measured step over aoa_step_deg
    "evidence "  # recent log-likelihood ratio of a signal over noise
    "lag "  # slots from a beam's choice until it is in force, beyond the first
    "slope "  # the paper's beam in turns per element, which a retune does not change
    "steer_cosine",
    "beam_id first count index locked searching",  # first, count: the enabled elements
    ("counter", "u8"),
)


class Workspace(NamedTuple):
    """Memory that lasts for a tracker's life. S particles, M elements."""

    model: np.ndarray  # (1,) MODEL: fixed
    state: np.ndarray  # (1,) STATE
    cloud: np.ndarray  # (6, S) the particles, one row per quantity
    scratch: np.ndarray  # (_SCRATCH_ROWS, S)
    indices: np.ndarray  # (S + 1,) scratch
    histogram: np.ndarray  # scratch for `fill_histogram`
    polynomial: np.ndarray  # (2, M + 3) scratch, planar
    gains: np.ndarray  # (M,) of the elements
    gain_turns: np.ndarray  # (M,) their phases
    weights: np.ndarray  # (M,) the newest beam
    codebook: np.ndarray  # (entries, 2 M + 2): weights, gain polynomial, cosine of the peak, enabled elements


class SlotSpace(NamedTuple):
    """Memory whose size depends on the slot's D snapshots of C channels."""

    samples: np.ndarray  # (2, D, C) planar
    channel_scale: np.ndarray  # (C,) whitens the channels' noise
    vectors: np.ndarray  # (2, 2, C) scratch, planar
    terms: np.ndarray  # (2, rows × M + LAG_BLOCK) scratch for `power_polynomial`
    covariance: np.ndarray  # (C, C) if there are more snapshots than channels, and no pilot
    pilot: np.ndarray  # (D,) of unit energy, or empty
    transform: np.ndarray  # (2, bins, C) planar, with a pilot
    twiddles: np.ndarray  # (bins / 2,)
    spectra: np.ndarray  # (2, bins): this slot's, and the running sum


def _aligned_rows(rows: int, columns: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that vector loads do not straddle two."""
    memory = np.zeros(rows * columns + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: rows * columns].reshape(rows, columns)


def new_workspace(settings: Settings) -> Workspace:
    """Allocate a workspace. `describe` fills in the model, and each method's ``start`` the particles."""
    particles, elements = settings.num_particles, settings.array.num_elements
    entries = 0 if settings.codebook is None else len(settings.codebook)
    return Workspace(
        model=np.zeros(1, MODEL),
        state=np.zeros(1, STATE),
        cloud=_aligned_rows(WEIGHT + 1, particles),
        scratch=_aligned_rows(_SCRATCH_ROWS, particles),
        indices=np.zeros(particles + 1, np.uint32),
        histogram=np.zeros(HISTOGRAM_COPIES * HISTOGRAM_BINS, np.float32),
        polynomial=np.zeros((2, elements + 3), np.float32),
        gains=np.zeros(elements, np.complex64),
        gain_turns=np.zeros(elements),
        weights=np.zeros(elements, np.complex64),
        codebook=np.zeros((entries, 2 * elements + 2), np.complex64),
    )


def describe(work: Workspace, settings: Settings) -> None:
    """Write the settings into the workspace, leaving the particles as they are."""
    array, model = settings.array, work.model[0]
    model["num_elements"], model["num_channels"] = array.num_elements, array.num_channels
    model["spacing"] = array.spacing
    model["phase_steps"] = round(360 / array.phase_step_deg) if array.phase_step_deg else 0
    model["step_deg"], model["gain_step"] = settings.aoa_step_deg, settings.gain_step
    model["low_deg"], model["high_deg"] = settings.fov_deg
    model["noise_power"] = settings.noise_power or 0.0
    model["fewest"] = settings.min_active if settings.adapt_beamwidth else settings.max_active
    model["most"] = settings.max_active
    model["has_pilot"] = settings.pilot is not None
    model["pilot_norm"] = 0.0 if settings.pilot is None else np.linalg.norm(settings.pilot)
    has_residual = settings.pilot is not None and settings.pilot.size > 1
    model["blind"] = array.num_channels == 1 and not has_residual and settings.noise_power is None
    work.gains[:] = array.gains
    work.gain_turns[:] = np.angle(array.gains) / (2 * np.pi)
    if settings.codebook is not None:
        entries = array.quantise(settings.codebook)
        cosines = peak_cosines(entries, array, settings.fov_deg)
        counts = np.count_nonzero(entries, axis=1)
        work.codebook[:] = np.column_stack([entries, gain_polynomials(entries, array), cosines, counts])


def new_slot_space(settings: Settings, slot_len: int) -> SlotSpace:
    """Allocate for slots of ``slot_len`` snapshots."""
    channels, pilot = settings.array.num_channels, settings.pilot
    # At least two bins per resolution cell, for the interpolation of a peak.
    bins = 0 if pilot is None or settings.method == "paper" else 1 << (2 * slot_len - 1).bit_length()
    side = channels if pilot is None and slot_len > channels else 0
    rows = min(slot_len, channels) if pilot is None else 1
    return SlotSpace(
        samples=np.zeros((2, slot_len, channels), np.float32),
        channel_scale=np.zeros(channels, np.float32),
        vectors=np.zeros((2, 2, channels), np.float32),
        terms=np.zeros((2, rows * settings.array.num_elements + LAG_BLOCK), np.float32),
        covariance=np.zeros((side, side), np.complex128),
        pilot=np.zeros(0, np.complex64) if pilot is None else (pilot / np.linalg.norm(pilot)).astype(np.complex64),
        transform=np.zeros((2, bins, channels), np.float32),
        twiddles=np.exp(-2j * np.pi * np.arange(bins // 2) / max(bins, 1)).astype(np.complex64),
        spectra=np.zeros((2, bins), np.float32),
    )
