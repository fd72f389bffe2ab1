"""One path as particles, with all that a step of the filter makes of them."""

from typing import NamedTuple

import numpy as np

from ...numerics.records import new_record, new_rows
from .. import response
from .detection import Detection
from .digital.peaks import Peaks, new_peaks
from .estimate import Estimator, new_estimator
from .motion import Motion, new_motion
from .particles import Cloud, new_cloud
from .update import Update, new_update


class ParticleTrack(NamedTuple):
    """Memory for S particles."""

    detection: np.ndarray  # (1,) Detection
    estimator: Estimator
    # These have rows (S,), which a smaller budget of particles cuts short:
    cloud: Cloud
    matches: response.Matches
    peaks: Peaks
    update: Update
    motion: Motion
    log_levels: np.ndarray


def new_particle_track(count: int) -> ParticleTrack:
    """Allocate."""
    cloud = new_cloud(count)
    return ParticleTrack(
        detection=new_record(Detection),
        estimator=new_estimator(count),
        cloud=cloud,
        matches=response.new_matches(*(axis.angle_deg for axis in cloud.axes)),
        peaks=new_peaks(count),
        update=new_update(count),
        motion=new_motion(count),
        log_levels=new_rows(1, count)[0],
    )
