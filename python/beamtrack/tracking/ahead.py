"""The beam for a later time, from where the track has been."""

import bisect
import dataclasses
import math

import numpy as np

from ..arrays.array import Array
from ..arrays.beam import Beam
from ..arrays.codebook import gain_tables, peaks_deg
from .response.line_beams import spoiling_turns
from .results import Estimate
from .settings import Settings

# At least so many locked updates are kept. The rate is measured over up to so many stretches as long as the wait.
KEPT_UPDATES, STRETCHES = 4096, 4
# A rate that has been measured only once goes on by this share, and with this relative error.
FIRST_PERSISTENCE, FIRST_ERROR = 0.9, 0.4
# The points and weights of a mean over a standard normal variable.
_NODES, _NODE_WEIGHTS = np.linspace(-2.5, 2.5, 11), np.exp(-0.5 * np.linspace(-2.5, 2.5, 11) ** 2)


class Course:
    """The angles of the locked updates. The filter's own rate is too noisy to span a long wait.

    Attributes:
        time: That of the last update, in slot periods.
    """

    def __init__(self) -> None:
        self.time = 0.0
        self._rows: list[tuple[float, float, float]] = []

    def note(self, elapsed: float, estimate: Estimate) -> None:
        """Take in an update."""
        self.time += elapsed
        if estimate.locked:
            second_deg = estimate.aod_deg if estimate.beam.transmit else estimate.elevation_deg
            self._rows.append((self.time, estimate.aoa_deg, second_deg))
            if len(self._rows) > 2 * KEPT_UPDATES:
                del self._rows[:KEPT_UPDATES]

    def _rates(self, elapsed: float) -> np.ndarray:
        """(stretches, 2) in degrees per slot, the newest first."""
        rows = self._rows
        marks: list[np.ndarray] = []
        length = max(min(elapsed, (rows[-1][0] - rows[0][0]) / 2), 1e-9) if rows else 0.0
        end = len(rows)
        while end and len(marks) <= STRETCHES:
            time = rows[end - 1][0]
            own = np.array(rows[max(bisect.bisect_left(rows, (time - length / 10,)), end - 64) : end])
            own[:, 1] = (own[:, 1] - rows[-1][1] + 180) % 360
            marks.append(own.mean(axis=0))
            end = min(bisect.bisect_right(rows, (time - length, math.inf)), end - 1)
        steps = np.diff(np.reshape(marks, (-1, 3)), axis=0)
        return np.asarray(steps[:, 1:] / (steps[:, :1] - 1e-12))

    def predict(self, elapsed: float, step_deg: float) -> tuple[np.ndarray, np.ndarray]:
        """How far both angles move in this time, and the standard deviation of that.

        The share of a rate that lasts into the next stretch is Burg's estimate, which is 0 on a random walk.
        """
        rates = self._rates(elapsed)
        if not len(rates):
            return np.zeros(2), np.full(2, step_deg * elapsed**0.5)
        if len(rates) == 1:
            return FIRST_PERSISTENCE * rates[0] * elapsed, FIRST_ERROR * np.abs(rates[0]) * elapsed
        new, old = rates[:-1], rates[1:]
        lasting = np.maximum(2 * (new * old).sum(axis=0) / ((new**2 + old**2).sum(axis=0) + 1e-30), 0)
        errors = new - lasting * old
        # The same again for the errors, which last if the target accelerates.
        kept = 2 * (errors[:-1] * errors[1:]).sum(axis=0) / ((errors[:-1] ** 2 + errors[1:] ** 2).sum(axis=0) + 1e-30)
        kept = np.maximum(kept, 0)
        spread = np.sqrt((errors**2).mean(axis=0) * (1 - 0.9 * kept**2))
        return (lasting * rates[0] + kept * errors[0]) * elapsed, spread * elapsed


def _second(estimate: Estimate) -> tuple[float, float]:
    if estimate.beam.transmit is None:
        return estimate.elevation_deg, estimate.elevation_std_deg
    return estimate.aod_deg, estimate.aod_std_deg


def spoiled_beam(array: Array, aoa_deg: float, count: int) -> Beam:
    """A line's beam with all elements on, which its phases make as wide as that of ``count`` elements."""
    across = (2 * np.arange(array.num_elements) + 1) / array.num_elements - 1
    phases = 2 * np.pi * spoiling_turns(array.num_elements / count) * across**2 + np.angle(array.response(aoa_deg))
    weights = array.quantise(np.exp(1j * phases)).astype(np.complex64)
    return Beam(weights, np.ones(array.num_elements, np.uint8), aoa_deg)


def _best_beam(end: Settings, means_deg: list[float], spreads_deg: list[float], snr: float) -> Beam:
    """The one with the best mean data rate, among the book's or among those of each width."""
    array, spans_deg, beams = end.array, end.spans_deg, []
    (low, high), (aoa_deg, up_deg) = spans_deg[0], means_deg
    aoa_deg = (low + high) / 2 + (aoa_deg - (low + high) / 2 + 180) % 360 - 180
    aoa_deg, up_deg = float(np.clip(aoa_deg, low, high)) % 360, float(np.clip(up_deg, *spans_deg[1]))
    if array.patterns or end.codebook is not None:
        book = np.eye(array.num_elements) if end.codebook is None else array.quantise(end.codebook)
    else:
        most = end.max_active or array.num_elements
        for count in np.unique(np.geomspace((end.adapt_beamwidth and end.min_active) or most, most, 12).round()):
            is_far = end.end == "transmit"
            beams.append(spoiled_beam(array, aoa_deg, count) if is_far else array.steer(aoa_deg, int(count), up_deg))
        book = np.array([beam.weights for beam in beams])
    count = len(_NODES) if spreads_deg[1] else 1
    points = np.meshgrid(aoa_deg + spreads_deg[0] * _NODES, up_deg + spreads_deg[1] * _NODES[:count])
    analog = dataclasses.replace(array, num_channels=1)
    gains = np.hstack([*gain_tables(book.astype(np.complex64), analog, (points[0].ravel(), points[1].ravel()))])
    best = int((np.outer(_NODE_WEIGHTS[:count], _NODE_WEIGHTS).ravel() @ np.log1p(snr * gains)).argmax())
    if beams:
        return beams[best]
    weights, peak_deg = (
        book[best].astype(np.complex64),
        peaks_deg(book[best : best + 1], array, spans_deg)[:, 0].tolist(),
    )
    return Beam(weights, (weights != 0).astype(np.uint8), peak_deg[0] % 360, index=best, elevation_deg=peak_deg[1])


def beam_after(settings: Settings, course: Course, latest: Estimate, elapsed: float) -> Beam:
    """The best beam for data, so many slot periods after the ``latest`` update."""
    moved_deg, errors_deg = course.predict(elapsed, settings.aoa_step_deg)
    known_deg = np.array([(latest.aoa_deg, latest.aoa_std_deg), _second(latest)])
    means_deg = (known_deg[:, 0] + moved_deg).tolist()
    spreads_deg = np.minimum(np.hypot(known_deg[:, 1], errors_deg), 60).tolist()
    snr = max(10 ** (latest.paths[0].snr_db / 10), 1.0)
    if not settings.ends:
        return _best_beam(settings, means_deg, [spreads_deg[0], spreads_deg[1] * bool(settings.elevation)], snr)
    near, far = (
        _best_beam(end, [means_deg[k], 0.0], [spreads_deg[k], 0.0], snr) for k, end in enumerate(settings.ends)
    )
    return dataclasses.replace(near, transmit=far)
