"""What ``beamtrack track`` prints at its end."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..arrays.array import Array
from ..arrays.shapes import angle_between_deg, direction
from ..tracking.results import Track
from .track_pose import BearingFrame


@dataclasses.dataclass
class Summary:
    """Running sums over the slots."""

    slots: int = 0
    locked: int = 0
    missed: int = 0
    compared: int = 0
    squared_error: float = 0.0

    def add(self, track: Track, true_deg: np.ndarray) -> None:
        """Count a stretch of slots. ``true_deg`` (K, 2) is NaN where the truth is unknown."""
        elevation_deg = np.where(
            np.isnan(true_deg[:, 1]) | (track.elevation_std_deg == 0), track.elevation_deg, true_deg[:, 1]
        )
        errors = angle_between_deg(
            direction(track.aoa_deg, track.elevation_deg), direction(true_deg[:, 0], elevation_deg)
        )
        errors = errors[np.isfinite(errors)]
        self.slots += len(track)
        self.locked += int(track.locked.sum())
        self.missed += int(track.missed.sum())
        self.compared += len(errors)
        self.squared_error += float(errors @ errors)

    def lines(self, last: Track, array: Array, slot_len: int, frame: BearingFrame, has_bearing: bool) -> Iterator[str]:
        """The text, after the ``last`` stretch."""
        yield f"array:  {array.num_elements} elements, {array.spacing:.3f} wavelengths apart"
        yield f"slots:  {self.slots} of {slot_len} snapshots, {self.locked / self.slots:.0%} locked"
        yield f"last:   {last.aoa_deg[-1]:.2f} deg +/- {last.aoa_std_deg[-1]:.2f}"
        if last.elevation_std_deg[-1]:
            yield f"        {last.elevation_deg[-1]:.2f} deg +/- {last.elevation_std_deg[-1]:.2f} in elevation"
        if last.transmit:
            yield f"        {last.aod_deg[-1]:.2f} deg +/- {last.aod_std_deg[-1]:.2f} at the transmitter"
        yield f"fit:    one wave explains {last.fit[-1]:.0%} of the signal"
        if self.compared:
            yield f"RMSE:   {(self.squared_error / self.compared) ** 0.5:.2f} deg over {self.compared} slots"
        for target in last.targets[-1] if last.targets else ():
            elevation = f", elevation {target.elevation_deg:.2f}" * bool(target.elevation_std_deg)
            yield f"target {target.target_id}: {target.aoa_deg:.2f} deg +/- {target.aoa_std_deg:.2f}{elevation}"
        if has_bearing:
            yield f"bearing: {frame.bearing_deg(last.aoa_deg)[-1]:.2f} deg, clockwise from the +x axis"
        if np.isfinite(true_deg := frame.true_bearing_deg(last)[-1]):
            yield f"true bearing: {true_deg:.2f} deg, clockwise from north"
