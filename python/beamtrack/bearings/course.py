"""A heading from a satellite receiver's track, for a vehicle without a compass."""

import math

# From this speed in m/s the track is the vehicle's heading. Under the second, it stands and keeps the last one.
MOVING, STANDING = 2.0, 0.5


class Course:
    """Takes each fix in turn."""

    def __init__(self) -> None:
        self._last_deg = math.nan

    def heading_deg(self, compass_deg: float, track_deg: float, speed_m_s: float) -> float:
        """Any of these may be NaN. A vehicle that creeps can turn unnoticed, and so has no heading."""
        if math.isfinite(compass_deg):
            return compass_deg
        if speed_m_s >= MOVING and math.isfinite(track_deg):
            self._last_deg = track_deg
        return (
            self._last_deg if speed_m_s < STANDING or (speed_m_s >= MOVING and math.isfinite(track_deg)) else math.nan
        )
