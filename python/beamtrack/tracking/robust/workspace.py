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
from .control.predictive import Predictive, new_predictive
from .control.search import Search, new_search
from .control.under_way import new_under_way
from .digital.ambiguity import POINTS, Ambiguity, new_ambiguity
from .digital.reflections import Reflections, new_reflections
from .grid import Grid, cell_counts, likely_cells, new_grid
from .heading import Heading
from .interference import Others
from .measurement.multipath import Multipath, new_multipath
from .measurement.pilot import Offset
from .measurement.power import Readings
from .particle_track import ParticleTrack, new_particle_track
from .particles import Resampler, new_resampler
from .paths.bank import Bank, new_bank
from .sidelobes import Suspicion
from .timing import Timing

# A sure track and a probe get only this share of the particles, though no fewer than so many.
SURE_SHARE = 0.25
FEWEST_PARTICLES = 256


class Budget:
    """The fields of `Workspace.budget`."""

    is_small: bool  # the particles now fill only the second of `Views.budgets`


class Workspace(NamedTuple):
    """Memory that lasts for a tracker's life. A single array is a record (1,) of the class of that name."""

    # The array, the radio and the platform:
    model: np.ndarray
    spans: np.ndarray  # one Span for each angle that is tracked
    aperture: response.Aperture
    timing: np.ndarray
    noise: np.ndarray
    offset: np.ndarray
    readings: np.ndarray
    heading: np.ndarray
    multipath: Multipath
    # The path in use:
    track: ParticleTrack
    state: np.ndarray  # Counter, for random numbers
    budget: np.ndarray
    resampler: Resampler
    # What else may be there:
    grid: Grid
    births: Births
    suspicion: np.ndarray
    bank: Bank
    others: Others
    # For a digital array:
    reflections: Reflections
    ambiguity: Ambiguity
    wave: np.ndarray  # (M,) the track's steering vector
    # For the next beam:
    predictive: Predictive
    search: Search
    under_way: np.ndarray


class Views(NamedTuple):
    """A workspace as `advance` takes it."""

    budgets: tuple[Workspace, Workspace]  # with all particles, and without those that a sure track spares
    probe: ParticleTrack  # for one step on a path that is not in use


def new_workspace(settings: Settings) -> Workspace:
    """Allocate."""
    count, cells, array = max(settings.num_particles, 2), math.prod(cell_counts(settings)), settings.array
    track, grid = new_particle_track(count), new_grid(settings)
    vectors = np.zeros((2, settings.num_others, array.num_channels), np.float32)
    return Workspace(
        model=new_record(Model),
        spans=new_spans(settings),
        aperture=response.new_aperture(settings, max(count, cells, POINTS)),
        timing=new_record(Timing),
        noise=new_record(Noise),
        offset=new_record(Offset),
        readings=new_record(Readings),
        heading=new_record(Heading),
        multipath=new_multipath(array.num_channels),
        track=track,
        state=new_record(Counter),
        budget=new_record(Budget),
        resampler=new_resampler(count),
        grid=grid,
        births=new_births(likely_cells(settings, grid), count),
        suspicion=new_record(Suspicion),
        bank=new_bank(),
        others=Others(vectors, np.ones(settings.num_others), response.new_matches(*track.matches.angles_deg)),
        reflections=new_reflections(cells, count),
        ambiguity=new_ambiguity(),
        wave=np.zeros(array.num_elements, complex),
        predictive=new_predictive(count),
        search=new_search(settings, cells, count),
        under_way=new_under_way(),
    )


def views_of(work: Workspace) -> Views:
    """The budgets share its memory."""
    track, others = work.track, work.others
    count = min(max(int(SURE_SHARE * track.cloud.weight.size), FEWEST_PARTICLES), track.cloud.weight.size)
    small = track._replace(**{name: _first(getattr(track, name), count) for name in track._fields[2:]})
    normals, places = _first((work.predictive.normals, work.predictive.places), count)
    predictive = work.predictive._replace(normals=normals, places=places)
    sure = work._replace(
        track=small, predictive=predictive, others=others._replace(matches=_first(others.matches, count))
    )
    is_digital = work.aperture.weights.size == others.vectors.shape[2]  # it needs no probes
    return Views((work, sure), small if is_digital else new_particle_track(count))


def _first(rows: Any, count: int) -> Any:
    """The same nest of rows, each cut short."""
    if isinstance(rows, np.ndarray):
        return rows[:count]
    if isinstance(rows, bool):
        return rows
    return getattr(rows, "_make", tuple)([_first(each, count) for each in rows])
