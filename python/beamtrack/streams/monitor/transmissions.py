"""A transmission, and the sums from which it is made while it lasts."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...tracking.results import Track
from ...tracking.several.identities import may_be_one
from ..platform import Pose

# Multipath moves an estimate by up to so many degrees within one transmission.
WANDER_DEG = 10.0
# A station that has moved by so many metres gives a new bearing.
MOVED_M, DEGREE_M = 50.0, 111_200.0


class Transmission(NamedTuple):
    """One row of the log. NaN is unknown."""

    start_s: float
    duration_s: float
    frequency_hz: float
    aoa_deg: float
    aoa_std_deg: float
    snr_db: float
    start_utc: float = math.nan  # in seconds since 1970
    true_bearing_deg: float = math.nan
    lat: float = math.nan
    lon: float = math.nan
    bandwidth_hz: float = math.nan
    fit: float = math.nan


def _weighted_sums(weights: np.ndarray, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For each column of angles, the weighted sum of its unit phasors, and the weight of those that are known."""
    phases = np.radians(columns)
    is_known = np.isfinite(phases)
    return np.exp(1j * phases, out=np.zeros(phases.shape, complex), where=is_known) @ weights, is_known @ weights


class Tally:
    """Weighted means over a transmission's frames. The weights are the estimates' precisions."""

    def __init__(self, start_s: float) -> None:
        self.start_s = self.end_s = start_s
        self._frames = self._snr = self._power = self._moment = self._width = self._fit = 0.0
        self._first_place: tuple[float, float] | None = None
        # Of the angle of arrival, the true bearing, the latitude and the longitude:
        self._phasors, self._weights = np.zeros(4, complex), np.zeros(4)

    def add(
        self,
        track: Track,
        is_own: np.ndarray,
        pose: Pose,
        spectrum: np.ndarray,
        bins: np.ndarray,
        snr: float,
        end_s: float,
    ) -> None:
        """Take in the frames that are its own, in which the signal had this ``spectrum`` over these ``bins``."""
        power, edges = float(spectrum.sum()), spectrum.cumsum()
        low, high = bins[np.minimum(edges.searchsorted([0.005 * power, 0.995 * power]), len(bins) - 1)]
        self._width, self._fit = self._width + power * (high - low + 1), self._fit + float(track.fit[is_own].sum())
        angles_deg, count = [track.aoa_deg, track.true_bearing_deg, pose.lat, pose.lon], np.count_nonzero(is_own)
        phasors, weights = _weighted_sums(is_own / (track.aoa_std_deg.astype(float) ** 2 + 1e-6), angles_deg)
        self._phasors, self._weights = self._phasors + phasors, self._weights + weights
        self._frames, self._snr = self._frames + count, self._snr + count * snr
        self._power, self._moment, self.end_s = self._power + power, self._moment + float(spectrum @ bins), end_s

    def has_moved(self, lat: float, lon: float) -> bool:
        """Whether this place is far enough from the first one that it was asked about."""
        if self._first_place is None:
            self._first_place = None if math.isnan(lat) else (lat, lon)
            return False
        east_deg = ((lon - self._first_place[1] + 180) % 360 - 180) * math.cos(math.radians(lat))
        return DEGREE_M * math.hypot(lat - self._first_place[0], east_deg) > MOVED_M

    @property
    def centre(self) -> float:
        """Of the signal's power."""
        return self._moment / self._power

    def _direction(self) -> tuple[float, float]:
        """The mean true bearing, or without one the mean angle of arrival; and its spread.

        The frames' errors are not independent, so that is their usual spread plus their scatter.
        """
        which = int(self._weights[1] > 0)
        mean = complex(self._phasors[which] / self._weights[which])
        scatter_deg = math.degrees(math.sqrt(-2 * math.log(min(abs(mean) + 1e-9, 1))))
        usual_deg = math.sqrt(self._frames / self._weights[0])
        return math.degrees(cmath.phase(mean)), min(math.hypot(usual_deg, scatter_deg), 180.0)

    def first_of_another(self, track: Track) -> int:
        """The frame from which on these are locked on another direction, for three at least; or else their number."""
        (mean_deg, std_deg), own_deg = self._direction(), track.true_bearing_deg if self._weights[1] else track.aoa_deg
        apart_deg = np.abs((own_deg - mean_deg + 180) % 360 - 180)
        is_far = track.locked & ~may_be_one(apart_deg, np.hypot(track.aoa_std_deg, std_deg), WANDER_DEG)
        count = [*is_far.tolist()[::-1], False].index(False)
        return len(track) - count * (count >= 3)

    def result(self, frequency_hz: float, utc_s: float, bin_hz: float) -> Transmission:
        """``utc_s`` is the time at which ``start_s`` is 0."""
        means_deg = np.where(self._weights > 0, np.angle(self._phasors, deg=True), np.nan)
        aoa_deg, bearing_deg, lat, lon = means_deg.tolist()
        return Transmission(
            self.start_s,
            self.end_s - self.start_s,
            frequency_hz,
            aoa_deg % 360,
            self._direction()[1],
            10 * math.log10(max(self._snr / self._frames, 1e-3)),
            utc_s + self.start_s,
            bearing_deg % 360,
            lat,
            lon,
            float(bin_hz * self._width / self._power),
            self._fit / self._frames,
        )
