"""The posterior density over the angle of arrival."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import paper
from .results import Estimate
from .robust.workspace import Views

# A picture of the belief has so many cells across the field of view, and keeps between so many rows and twice as many.
BELIEF_CELLS, WATERFALL_ROWS = 360, 300


class Posterior(NamedTuple):
    """Gaussians of one width, and the probability in each of equal cells that the track is not the target."""

    means_deg: np.ndarray
    weights: np.ndarray
    std_deg: float
    elsewhere: np.ndarray
    fov_deg: tuple[float, float]

    def density(self, aoa_deg: ArrayLike, blur_deg: float = 0.0) -> np.ndarray:
        """Per degree. What would lie beyond the field of view is folded back into it."""
        angles = np.asarray(aoa_deg)
        if angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
            raise checks.refuse("aoa_deg", aoa_deg, "must be finite numbers of degrees")
        (low, high), std_deg = self.fov_deg, math.hypot(self.std_deg, blur_deg)
        width, points = high - low, (angles.ravel() - low) % 360
        # Particles that lie closer than the Gaussians are wide need only one.
        _, groups = np.unique(
            np.round((offsets := (self.means_deg - low + 1e-3) % 360) / std_deg * 3), return_inverse=True
        )
        weights = np.bincount(groups, self.weights)
        means = np.bincount(groups, self.weights * offsets) / weights
        density = self.elsewhere[np.minimum(points / width * len(self.elsewhere), len(self.elsewhere) - 1).astype(int)]
        density = density * len(self.elsewhere) / width
        for image in (means, means - 360, means + 360) if width == 360 else (means, -means, 2 * width - means):
            for mean, weight in zip(image.tolist(), (weights / (std_deg * math.tau**0.5)).tolist(), strict=True):
                if -6 * std_deg < mean < width + 6 * std_deg:
                    density += weight * np.exp(-0.5 * np.minimum(((points - mean) / std_deg) ** 2, 1400))
        return np.asarray((density * (points <= width)).reshape(angles.shape))

    def cells(self) -> np.ndarray:
        """(BELIEF_CELLS,) the density in cells across the field of view, which no narrow peak can slip between."""
        (low, high), centres = self.fov_deg, (np.arange(BELIEF_CELLS) + 0.5) / BELIEF_CELLS
        return self.density(low + (high - low) * centres, 0.6 * (high - low) / BELIEF_CELLS).astype(np.float32)


def normal(estimate: Estimate, fov_deg: tuple[float, float]) -> Posterior:
    """That of a tracker which has only an estimate to show."""
    std_deg = min(max(estimate.aoa_std_deg, 1e-3), (fov_deg[1] - fov_deg[0]) / 3)
    return Posterior(np.array([estimate.aoa_deg]), np.ones(1), std_deg, np.zeros(1), fov_deg)


def posterior_of(views: Views | paper.Workspace, latest: Estimate, fov_deg: tuple[float, float]) -> Posterior:
    """From a filter's particles, and from the transmitters that it expects and has not found."""
    if isinstance(views, paper.Workspace):
        angles_deg, weights = views.aoa_deg, np.ones(views.aoa_deg.size)
        own, wrong, elsewhere = 0.0, 0.0, np.ones(1)
    else:
        work = views.budgets[int(views.budgets[0].budget[0]["is_small"])]
        cloud, suspicion = work.track.cloud, work.suspicion[0]
        angles_deg, weights = cloud.axes[0].angle_deg, cloud.weight.astype(float)
        own = float(np.average(cloud.axes[0].variance, weights=weights + 1e-300))
        absent = (1 - work.track.detection[0]["existence"]) * (not latest.locked)
        wrong = float(max(absent, (not suspicion["is_trusted"]) * suspicion["odds"] / (1 + suspicion["odds"])))
        elsewhere = work.births.intensity.reshape(-1, work.grid.rulers[0]["count"]).sum(axis=0, dtype=float) + 1e-30
    weights = weights / weights.sum()
    angles_deg, weights = angles_deg[weights > 1e-9].astype(float), weights[weights > 1e-9]
    apart_deg = (angles_deg - latest.aoa_deg + 180) % 360 - 180
    order = np.abs(apart_deg).argsort()
    usual_deg = 1.5 * abs(apart_deg[order[min(weights[order].cumsum().searchsorted(0.5), len(order) - 1)]])
    smoothing = usual_deg**2 * float(weights @ weights) ** 0.4  # Silverman's rule
    # The reported spread also has the errors of multipath and of the heading, which no particle shows.
    further = latest.aoa_std_deg**2 - float(weights @ apart_deg**2) - wrong * (fov_deg[1] - fov_deg[0]) ** 2 / 12
    std_deg = min(math.sqrt(max(own + smoothing, further, 1e-6)), (fov_deg[1] - fov_deg[0]) / 3)
    return Posterior(angles_deg, weights * (1 - wrong) + 1e-300, std_deg, wrong * elsewhere / elsewhere.sum(), fov_deg)


class Waterfall:
    """The belief over a run of any length.

    Attributes:
        due: The slots until the next row.
        times, rows: The time of each, in slot periods, and its `Posterior.cells`.
    """

    def __init__(self) -> None:
        self.due = self._stride = 1
        self.times: list[float] = []
        self.rows: list[np.ndarray] = []

    def add(self, time: float, posterior: Posterior) -> None:
        """Take in the row that was due."""
        self.times.append(time)
        self.rows.append(posterior.cells())
        if len(self.rows) > 2 * WATERFALL_ROWS:
            self.times, self.rows, self._stride = self.times[::2], self.rows[::2], 2 * self._stride
        self.due = self._stride
