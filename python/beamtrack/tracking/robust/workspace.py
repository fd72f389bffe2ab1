"""The memory of all parts, allocated once."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.randomness import Counter
from ...numerics.records import new_record
from .. import response
from ..model import Model, new_spans
from ..noise import Noise
from ..settings import Settings
from .births import Births, new_births
from .control.beam import Control, new_control
from .detection import Detection
from .digital.ambiguity import POINTS, Ambiguity, new_ambiguity
from .digital.peaks import Peaks, new_peaks
from .digital.reflections import Reflections, new_reflections
from .estimate import Estimator, new_estimator
from .grid import Grid, cell_counts, new_grid
from .heading import Heading
from .interference import Others
from .measurement.multipath import Multipath, new_multipath
from .measurement.pilot import Offset
from .measurement.power import Readings
from .measurement.space import new_slot_space
from .motion import Motion, new_motion
from .particles import Cloud, Resampler, new_cloud, new_resampler
from .paths.bank import Bank, new_bank
from .update import Update, new_update

__all__ = ["Views", "Workspace", "new_slot_space", "new_workspace", "views_of"]

# A digital array's sure track gets only this share of the particles, though no fewer than so many.
SURE_SHARE = 0.25
FEWEST_PARTICLES = 256


class Tier:
    """The fields of `Workspace.tier`."""

    number: int  # of the `Views` that the particles now fill


class Workspace(NamedTuple):
    """Memory that lasts for a tracker's life. A single array is a record (1,) of the class of that name."""

    model: np.ndarray
    spans: np.ndarray  # one Span for each angle that is tracked
    state: np.ndarray  # Counter, for random numbers
    tier: np.ndarray
    noise: np.ndarray
    offset: np.ndarray
    readings: np.ndarray
    detection: np.ndarray
    heading: np.ndarray
    aperture: response.Aperture
    wave: np.ndarray  # (M,) the track's steering vector
    multipath: Multipath
    grid: Grid
    births: Births
    reflections: Reflections
    bank: Bank
    ambiguity: Ambiguity
    estimator: Estimator
    control: Control
    resampler: Resampler
    # These have rows (S,), which a sure track cuts short:
    cloud: Cloud
    matches: response.Matches
    peaks: Peaks
    update: Update
    motion: Motion
    others: Others


class Views(NamedTuple):
    """A workspace as `advance` takes it."""

    tiers: tuple[Workspace, Workspace]  # whole, and without the particles that a sure track spares
    probe: Workspace  # with a few particles of its own, for one step on a path that is not in use


def new_workspace(settings: Settings) -> Workspace:
    """Allocate."""
    count, cells, array = max(settings.num_particles, 2), math.prod(cell_counts(settings)), settings.array
    cloud = new_cloud(count)
    angles_deg, rows = [axis.angle_deg for axis in cloud.axes], settings.num_others
    return Workspace(
        model=new_record(Model),
        spans=new_spans(settings),
        state=new_record(Counter),
        tier=new_record(Tier),
        noise=new_record(Noise),
        offset=new_record(Offset),
        readings=new_record(Readings),
        detection=new_record(Detection),
        heading=new_record(Heading),
        aperture=response.new_aperture(settings, max(count, cells, POINTS)),
        wave=np.zeros(array.num_elements, complex),
        multipath=new_multipath(array.num_channels),
        grid=new_grid(settings),
        births=new_births(cells, count),
        reflections=new_reflections(cells, count),
        bank=new_bank(),
        ambiguity=new_ambiguity(),
        estimator=new_estimator(count),
        control=new_control(cells, count),
        resampler=new_resampler(count),
        cloud=cloud,
        matches=response.new_matches(*angles_deg),
        peaks=new_peaks(count),
        update=new_update(count),
        motion=new_motion(count),
        others=Others(
            np.zeros((2, rows, array.num_channels), np.float32), np.ones(rows), response.new_matches(*angles_deg)
        ),
    )


def views_of(work: Workspace) -> Views:
    """They share its memory."""
    count = max(int(SURE_SHARE * work.cloud.weight.size), FEWEST_PARTICLES)
    names = ("cloud", "matches", "peaks", "update", "motion")
    others = work.others._replace(matches=_first(work.others.matches, count))
    probe = sure = work._replace(**{name: _first(getattr(work, name), count) for name in names}, others=others)
    if work.aperture.gains.size > work.multipath.amplitudes.shape[2]:  # fewer channels than elements
        cloud = new_cloud(sure.cloud.weight.size)
        matches, estimator = response.new_matches(*(axis.angle_deg for axis in cloud.axes)), new_estimator(count)
        probe = sure._replace(cloud=cloud, matches=matches, detection=new_record(Detection), estimator=estimator)
    return Views((work, sure), probe)


def _first(rows: Any, count: int) -> Any:
    """The same nest of rows, each cut short."""
    if isinstance(rows, np.ndarray):
        return rows[:count]
    return getattr(rows, "_make", tuple)([_first(each, count) for each in rows])
