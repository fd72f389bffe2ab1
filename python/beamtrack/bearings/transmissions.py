"""A transmission, and the sums from which it is made while it lasts."""

import math
from typing import NamedTuple

import numpy as np

from ..streams.platform import Pose
from ..tracking.results import Track

# An estimate that lies so many standard deviations and degrees from a transmission's is another transmitter's.
OTHER_SPREADS, OTHER_DEG = 3.0, 10.0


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


def _or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0, values)


def _unit(angles_deg: np.ndarray) -> np.ndarray:
    return _or_zero(np.exp(1j * np.radians(angles_deg)))


class Tally:
    """Weighted means over a transmission's frames. The weights are the estimates' precisions."""

    def __init__(self, start_s: float) -> None:
        self.start_s = self.end_s = start_s
        self._frames = self._weight = self._snr = self._power = self._moment = 0.0
        self._aoa = self._bearing = self._lon = 0j
        self._bearing_weight = self._lat = self._place_weight = 0.0

    def add(
        self, track: Track, is_own: np.ndarray, pose: Pose, power: float, centre: float, snr: float, end_s: float
    ) -> None:
        """Take in the frames that are its own, in which the signal had this ``power`` around this ``centre``."""
        weights, count = is_own / (track.aoa_std_deg**2 + 1e-6), int(is_own.sum())
        self._frames, self._weight, self._snr = (
            self._frames + count,
            self._weight + weights.sum(),
            self._snr + count * snr,
        )
        self._power, self._moment, self.end_s = self._power + power, self._moment + power * centre, end_s
        self._aoa += weights @ _unit(track.aoa_deg)
        self._bearing += weights @ _unit(track.true_bearing_deg)
        self._bearing_weight += weights @ np.isfinite(track.heading_deg)
        self._lat, self._lon = self._lat + weights @ _or_zero(pose.lat), self._lon + weights @ _unit(pose.lon)
        self._place_weight += weights @ np.isfinite(pose.lat)

    @property
    def centre(self) -> float:
        """Of the signal's power."""
        return self._moment / self._power

    def _std_deg(self) -> float:
        """The frames' errors are not independent, so this is their usual spread plus their scatter."""
        total, weight = (self._bearing, self._bearing_weight) if self._bearing_weight else (self._aoa, self._weight)
        scatter_deg = math.degrees(math.sqrt(-2 * math.log(min(abs(total) / weight + 1e-9, 1))))
        return min(math.hypot(math.sqrt(self._frames / self._weight), scatter_deg), 180.0)

    def first_of_another(self, track: Track) -> int:
        """The frame from which on these are locked on another direction, for three at least; or else their number."""
        mean, own_deg = (self._bearing, track.true_bearing_deg) if self._bearing_weight else (self._aoa, track.aoa_deg)
        apart_deg = np.abs(np.angle(_unit(own_deg) * np.conj(mean), deg=True))
        is_far = track.locked & (apart_deg > OTHER_DEG + OTHER_SPREADS * np.hypot(track.aoa_std_deg, self._std_deg()))
        count = int(np.append(is_far[::-1], False).argmin())
        return len(track) - count * (count >= 3)

    def result(self, frequency_hz: float, utc_s: float) -> Transmission:
        """``utc_s`` is the time at which ``start_s`` is 0."""
        has_bearing, has_place = self._bearing_weight > 0, self._place_weight > 0
        return Transmission(
            self.start_s,
            self.end_s - self.start_s,
            frequency_hz,
            float(np.angle(self._aoa, deg=True) % 360),
            self._std_deg(),
            10 * math.log10(max(self._snr / self._frames, 1e-3)),
            utc_s + self.start_s,
            float(np.angle(self._bearing, deg=True) % 360) if has_bearing else math.nan,
            float(self._lat / self._place_weight) if has_place else math.nan,
            float(np.angle(self._lon, deg=True)) if has_place else math.nan,
        )
