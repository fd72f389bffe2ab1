"""Between latitude and longitude, and metres east and north of a place. GeographicLib does the geodesy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..optional import optional


def _earth() -> Any:
    return optional("geographiclib.geodesic", "a latitude and longitude").Geodesic.WGS84


def legs(lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length in metres and the course of the way from each place to the next."""
    found = list(map(_earth().Inverse, lat[:-1], lon[:-1], lat[1:], lon[1:]))
    return np.array([each["s12"] for each in found]), np.array([each["azi1"] for each in found])


class Map:
    """The azimuthal equidistant projection about one place."""

    def __init__(self, lat: float, lon: float) -> None:
        self._earth, self._centre = _earth(), (lat, lon)

    def place(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Metres east and north (N, 2), and what to add to a true bearing there, since the meridians converge."""
        places, index = np.unique(np.column_stack([lat, lon]), axis=0, return_inverse=True)
        found = [self._earth.Inverse(*self._centre, *each) for each in places]
        metres, leaving, arriving = np.array([(each["s12"], each["azi1"], each["azi2"]) for each in found]).T
        points = metres[:, None] * np.column_stack([np.sin(np.radians(leaving)), np.cos(np.radians(leaving))])
        return points[index.ravel()], ((leaving - arriving) * (metres > 0))[index.ravel()]

    def locate(self, points_m: ArrayLike) -> np.ndarray:
        """The latitudes and longitudes (N, 2) of points on the map."""
        east, north = np.reshape(points_m, (-1, 2)).T
        ways = zip(np.degrees(np.arctan2(east, north)), np.hypot(east, north), strict=True)
        found = [self._earth.Direct(*self._centre, *way) for way in ways]
        return np.array([(each["lat2"], each["lon2"]) for each in found])
