"""Measuring an array's response from a source at several known angles."""

import dataclasses

import numpy as np

from . import shapes
from .array import Array
from .calibration import Calibration
from .correction import MeasuredGains, fit_correction

FEWEST_ANGLES, MOST_LEFT_OUT, MAX_ELEMENTS = 3, 16, 256
# Below this share of the power in one wave, which is counted from what noise alone gives, an angle has no source.
LEAST_CLARITY = 0.3
# A response that misses left-out angles by this many lobes has measured noise, or been given the wrong angles.
MOST_ERROR_LOBES = 1.5


class Turntable:
    """Sums each whole degree's covariance, with the geometry's phases taken out."""

    def __init__(self, array: Array) -> None:
        if array.num_elements > MAX_ELEMENTS:
            raise ValueError(f"a response is measured for up to {MAX_ELEMENTS} elements, not {array.num_elements}")
        self._array = array
        self._covariances: dict[int, np.ndarray] = {}
        self._sums: dict[int, np.ndarray] = {}  # of 1, the angle and the elevation, over the snapshots

    def add(self, slots: np.ndarray, angles_deg: np.ndarray) -> None:
        """Take in slots (K, D, M) with their angles and elevations (K, 2). Those with NaN or no signal are left out."""
        for slot, (aoa_deg, elevation_deg) in zip(slots, angles_deg, strict=True):
            with np.errstate(invalid="ignore", over="ignore"):
                rows = slot * self._array.response(aoa_deg, elevation_deg).conj()
                if not 0 < np.vdot(rows, rows).real < 1e30:
                    continue
            degree = round(aoa_deg % 360)
            self._covariances[degree] = self._covariances.get(degree, 0) + rows.T @ rows.conj()
            self._sums[degree] = self._sums.get(degree, 0) + len(rows) * np.array([1, aoa_deg % 360, elevation_deg])

    def result(self) -> Calibration:
        """Return the calibration, or say why these slots give none."""
        array, degrees, elements = self._array, sorted(self._sums), self._array.num_elements
        sums = np.reshape([self._sums[degree] for degree in degrees], (-1, 3))
        values, vectors = np.linalg.eigh(np.reshape([self._covariances[k] for k in degrees], (-1, elements, elements)))
        fits = values[:, -1] / values.sum(axis=1)
        is_clear = (fits * elements - 1) / (elements - 1) > LEAST_CLARITY
        if is_clear.sum() < FEWEST_ANGLES:
            raise ValueError(
                f"a source stands out at {is_clear.sum()} of {len(degrees)} angles, and {FEWEST_ANGLES} are needed; "
                "for one angle give --aoa-deg"
            )
        (aoa_deg, elevation_deg), measured = (sums[:, 1:] / sums[:, :1])[is_clear].T, vectors[is_clear, :, -1]
        if (silent := np.abs(measured).max(axis=0) < 1e-4).any():
            raise ValueError(f"channel {silent.argmax()} is silent; check its cable, or the number of channels")
        error_deg = self._left_out_deg(aoa_deg, elevation_deg, measured)
        if error_deg > MOST_ERROR_LOBES * shapes.lobe_deg(array.positions):
            raise ValueError(
                f"the response errs by {error_deg:.0f} deg on angles that it was not given; check that the table's "
                "angles belong to these slots and this shape, or measure at more angles"
            )
        gains, departure = fit_correction(aoa_deg, measured)
        gains *= np.exp(-1j * np.angle(gains[0]))
        known = {"fit": float(fits[is_clear].mean()), "num_snapshots": int(sums[is_clear, 0].sum())}
        gains, middle_deg = MeasuredGains.of(gains, departure), float(np.median(aoa_deg))
        return Calibration(gains, middle_deg, array.spacing, left_out_deg=error_deg, **known)  # type: ignore[arg-type]

    def _left_out_deg(self, aoa_deg: np.ndarray, elevation_deg: np.ndarray, measured: np.ndarray) -> float:
        """The RMS error of a scan, at angles between others that are each left out in turn."""
        errors_deg, (low, high) = [], self._array.view.fov_deg
        grid_deg = np.linspace(low, high, 3601)
        for k in np.unique(np.linspace(1, len(aoa_deg) - 2, MOST_LEFT_OUT).round().astype(int)):
            gains = MeasuredGains.of(*fit_correction(np.delete(aoa_deg, k), np.delete(measured, k, axis=0)))
            responses = dataclasses.replace(self._array, calibration=gains).response(grid_deg, elevation_deg[k])
            wave = measured[k] * self._array.response(aoa_deg[k], elevation_deg[k])
            errors_deg.append((grid_deg[np.abs(responses.conj() @ wave).argmax()] - aoa_deg[k] + 180) % 360 - 180)
        return float(np.sqrt(np.mean(np.square(errors_deg))))
