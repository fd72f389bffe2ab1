"""Everything that the default method's kernels read and write, allocated once."""

from typing import Any, NamedTuple

import numpy as np

from ...numerics.randomness import Counter
from ...numerics.records import dtype_of, new_record, new_rows
from ...numerics.summary import HISTOGRAM_BINS, HISTOGRAM_COPIES
from .. import response
from ..model import Model, new_spans, unit_pilot
from ..settings import Settings
from .others import Others

ECHO_BINS = 512
# A sure track gets only this share of the particles, though no fewer than so many, which is whole vectors. A calm one
# gets half of that.
SURE_SHARE, FEWEST_PARTICLES = 0.25, 256
# Places across a beam, in spreads of the target: so close that no beam gains by putting its nulls between them.
NODES = np.linspace(-3, 3, 16, dtype=np.float32)


class State(Counter):
    """The fields of the record with what all particles share."""

    noise: float  # the noise power
    noise_dof: float  # the degrees of freedom behind that estimate
    unit: float  # the power that the likelihood takes for the noise
    peak: float  # the strongest recent slot's energy
    lowest: float  # of the recent readings of power
    last_log: float  # the logarithm of the last one,
    usual_log: float  # its running mean,
    jitter: float  # and the standard deviation of its noise
    readings: int  # that those two rest on
    over_lowest: float  # how far the floor's logarithm usually lies over the lowest reading's
    misfit: float  # a running sum: the share of the strongest signal that no plane wave explains
    stray: float  # the same for all that is not noise, which includes other sources
    stray_square: float
    misfit_weight: float  # what those three are sums over
    scatter: float  # the logarithm of a factor on the misfit's effect
    innovation: float  # the last slot's, in standard deviations
    outliers: float  # their share of the recent slots
    offset_turns: float  # the carrier's frequency offset, per sample
    spectrum_variance: float  # of the noise in the running spectrum that shows it, over one slot's
    evidence: float  # recent log-likelihood ratio of a signal over noise
    strength: float  # the most energy that the track has had lately
    lag: float  # slots from a beam's choice until it is in force, beyond the first
    usual_share: float  # of a slot's energy, that the best particle explains
    usual_power: float  # of the track
    searched: int  # slots of search since it was last heard
    looks_left: int  # of a round of `survey`
    looks_made: int
    beam_id: int
    tier: int  # of the `Views`, that the particles now fill
    heard: bool  # whether there is a signal, from a direction that is known
    searching: bool
    is_cold: bool  # no angle was told, and none has been heard
    locked: bool
    is_flat: bool  # its readings show no floor to tell a signal from
    has_readings: bool  # of power, and no samples
    wants_reference: bool  # the noise can be measured only by looking away from the target


class Belief:
    """The fields of the record with what is concluded about one angle. The next beam is chosen from it."""

    angle_deg: float
    std_deg: float
    core_deg: float  # the spread of the bulk of the particles
    rate_deg: float
    step_deg: float  # what a slot adds to that
    low_deg: float  # where its histogram starts
    bin_deg: float


class Axis(NamedTuple):
    """One of the particles' two angles: rows (S,)."""

    angle_deg: np.ndarray
    rate_deg: np.ndarray  # per slot
    variance: np.ndarray  # the particle's own Gaussian around those two
    covariance: np.ndarray
    rate_variance: np.ndarray


class Cloud(NamedTuple):
    """The particles: one row (S,) for each quantity."""

    axes: tuple[Axis, Axis]  # the angle of arrival, and the elevation, which stands still unless it is tracked
    step_variance: np.ndarray  # its pace: what a slot adds to the variance of the angle,
    turn_variance: np.ndarray  # and to that of the rate
    level: np.ndarray  # the whole array's amplitude, in units of the noise
    level_variance: np.ndarray
    unrest: np.ndarray  # the pace of the level: a factor on what a slot adds to that variance
    presence: np.ndarray  # the probability that a signal is there
    weight: np.ndarray


class Notes(NamedTuple):
    """What one stage of a slot leaves for the next: rows (S,) again."""

    matches: response.Matches  # its slopes and curvatures become those of the log-likelihood
    looks: response.Matches  # the same rows for other directions, which lie in the next two rows for the while
    expected: np.ndarray  # the amplitude that the particle foretold
    variance: np.ndarray  # of that
    innovation: np.ndarray  # the measured amplitude less the expected one
    error: np.ndarray  # the variance of that measurement
    amplitude: np.ndarray  # the best guess from both
    likelihood: np.ndarray
    spare: np.ndarray  # holds nothing from one kernel to the next


class Outlook(NamedTuple):
    """The next slot across one of the beam's widths: rows with a value for each of the `NODES`."""

    masses: np.ndarray  # the probability that the target is there
    levels: np.ndarray  # its level if so, over the mean one
    amplitudes: np.ndarray  # the gain of the beam on trial, over its peak


class Workspace(NamedTuple):
    """Memory that lasts for a tracker's life."""

    model: np.ndarray  # (1,) Model
    spans: np.ndarray  # one Span for each angle that is tracked
    state: np.ndarray  # (1,) State
    aperture: response.Aperture
    cloud: Cloud
    notes: Notes
    others: Others
    outlook: Outlook
    indices: np.ndarray  # (S + 1,) scratch
    histograms: np.ndarray  # each angle's, from `fill_histogram`
    beliefs: np.ndarray  # (2,) Belief
    echoes: np.ndarray  # the usual energy above the noise in each direction beside the track


class SlotSpace(NamedTuple):
    """Memory whose size depends on the slot's D snapshots of C channels."""

    samples: np.ndarray  # (2, D, C) planar
    channel_scale: np.ndarray  # (C,) whitens the channels' noise
    vectors: np.ndarray  # (2, 2, C) scratch, planar
    terms: np.ndarray  # scratch for `response.receive`
    covariance: np.ndarray  # (C, C) if there are as many snapshots as channels, and no pilot
    is_power: bool  # the one sample is the root of a reading of power
    pilot: np.ndarray  # (D,) of unit energy, or empty
    transform: np.ndarray  # (2, bins, C) planar, with a pilot
    twiddles: np.ndarray  # (bins / 2,)
    spectra: np.ndarray  # (2, bins): this slot's, and the running sum


class Views(NamedTuple):
    """A workspace as `advance` takes it."""

    tiers: tuple[Workspace, Workspace, Workspace]  # whole, and without the particles that a sure or a calm track spares


def new_workspace(settings: Settings) -> Workspace:
    """Allocate."""
    count = settings.num_particles
    aoa, elevation = (Axis(*new_rows(len(Axis._fields), count)) for _ in range(2))
    matches, channels = _new_matches(aoa, elevation), settings.array.num_channels
    rows, noted = settings.num_others, new_rows(len(Notes._fields) - 2, count)
    looks = matches._replace(angles_deg=(noted[0], noted[1] if settings.elevation else elevation.angle_deg))
    others = Others(np.zeros((2, rows, channels), np.float32), np.ones(rows), _new_matches(aoa, elevation))
    return Workspace(
        model=new_record(Model),
        spans=new_spans(settings),
        state=new_record(State),
        aperture=response.new_aperture(settings),
        cloud=Cloud((aoa, elevation), *new_rows(len(Cloud._fields) - 1, count)),
        notes=Notes(matches, looks, *noted),
        others=others,
        outlook=Outlook(*new_rows(len(Outlook._fields), NODES.size)),
        indices=np.zeros(count + 1, np.uint32),
        histograms=np.zeros((2, HISTOGRAM_COPIES * HISTOGRAM_BINS), np.float32),
        beliefs=np.zeros(2, dtype_of(Belief)),
        echoes=np.zeros(ECHO_BINS, np.float32),
    )


def _new_matches(aoa: Axis, elevation: Axis) -> response.Matches:
    beam, explained, tie, *rest = new_rows(7, aoa.angle_deg.size)
    return response.Matches(
        (aoa.angle_deg, elevation.angle_deg), beam, explained, (rest[0], rest[1]), (rest[2], rest[3]), tie
    )


def new_slot_space(settings: Settings, slot_len: int, is_power: bool = False) -> SlotSpace:
    """Allocate for slots of ``slot_len`` snapshots, or for readings of power."""
    channels, pilot = settings.array.num_channels, settings.pilot
    # At least two bins per resolution cell, for the interpolation of a peak.
    bins = 0 if pilot is None else 1 << (2 * slot_len - 1).bit_length()
    side = channels if pilot is None and slot_len >= channels else 0
    rows = min(slot_len, channels) if pilot is None else 1
    return SlotSpace(
        samples=np.zeros((2, max(slot_len, settings.num_others), channels), np.float32),
        channel_scale=np.zeros(channels, np.float32),
        vectors=np.zeros((2, 2, channels), np.float32),
        terms=np.zeros((2, response.terms_length(settings, max(rows, settings.num_others))), np.float32),
        covariance=np.zeros((side, side), np.complex128),
        is_power=bool(is_power),
        pilot=unit_pilot(settings),
        transform=np.zeros((2, bins, channels), np.float32),
        twiddles=np.exp(-2j * np.pi * np.arange(bins // 2) / max(bins, 1)).astype(np.complex64),
        spectra=np.zeros((2, bins), np.float32),
    )


def views_of(work: Workspace) -> Views:
    """They share its memory."""
    sure = max(int(SURE_SHARE * work.cloud.weight.size), FEWEST_PARTICLES)

    def first(count: int) -> Workspace:
        cloud, notes, matches = _first((work.cloud, work.notes, work.others.matches), count)
        return work._replace(cloud=cloud, notes=notes, others=work.others._replace(matches=matches))

    return Views((work, first(sure), first(sure // 2)))


def _first(rows: Any, count: int) -> Any:
    """The same nest of rows, each cut short."""
    if isinstance(rows, np.ndarray):
        return rows[:count]
    return getattr(rows, "_make", tuple)([_first(each, count) for each in rows])
