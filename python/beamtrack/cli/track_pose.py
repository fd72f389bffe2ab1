"""The poses of ``beamtrack track``."""

import math
import warnings
from argparse import Namespace
from typing import NamedTuple

import numpy as np

from .. import checks
from ..bearings.pose_files import load_poses, platform_of
from ..formats.recordings.samples import Recording
from ..formats.times import utc_seconds
from ..streams.platform import NO_HEADING, Platform, checked_pose
from ..tracking.results import Track


class BearingFrame(NamedTuple):
    """How an angle of arrival becomes a bearing: the direction of a line's axis, and the side that it faces."""

    axis_deg: float = 0.0
    sign: int = 1

    def bearing_deg(self, aoa_deg: np.ndarray) -> np.ndarray:
        """Clockwise from the +x axis."""
        return -(self.axis_deg + self.sign * aoa_deg) % 360

    def true_bearing_deg(self, track: Track) -> np.ndarray:
        """Clockwise from north, or NaN."""
        return self.sign * track.true_bearing_deg % 360


def platform_for(arguments: Namespace, recording: Recording) -> Platform:
    """From the options, or else from the recording."""
    if arguments.start_utc:
        recording.start_utc = utc_seconds(arguments.start_utc)
        if math.isnan(recording.start_utc):
            raise checks.refuse("start_utc", arguments.start_utc, "must be like 2026-05-01T12:00:00Z")
    fixed = checked_pose(arguments.heading_deg, arguments.lat, arguments.lon)
    if not arguments.pose:
        platform = platform_of(recording).overridden(fixed)
        if len(platform) and not platform.known.heading_deg:
            warnings.warn(
                "the place is known but not the heading, so no bearing is true; give --heading-deg", stacklevel=1
            )
        return platform
    if recording.sample_rate is None:
        raise ValueError(f"{recording.name} gives no sample rate, which poses need; give --sample-rate")
    platform = load_poses(arguments.pose, recording.start_utc)
    first_s, last_s = platform.span_s
    length_s = (recording.length + recording.segments[-1].lost) / recording.sample_rate
    covered = f"{arguments.pose} covers {first_s:.1f} to {last_s:.1f} s of the recording's {length_s:.1f} s"
    if last_s < 0 or first_s > length_s:
        raise ValueError(f"{covered}; check both clocks, or give --start-utc")
    poses = platform.at(np.linspace(0, length_s, 2000))
    is_void, is_unturned = np.isnan(poses.heading_deg) & np.isnan(poses.lat), np.isnan(poses.heading_deg)
    if first_s > 0 or last_s < length_s:
        warnings.warn(f"{covered}; the rest has no true bearing", stacklevel=1)
    elif is_void.any():
        text = f"{arguments.pose} has a gap over {is_void.mean():.0%} of the recording, which has no true bearing"
        warnings.warn(text, stacklevel=1)
    if (share := np.mean(is_unturned & ~is_void)) > 0.02:
        warnings.warn(f"{arguments.pose}: {share:.0%} of the recording has no true bearing; {NO_HEADING}", stacklevel=1)
    return platform.overridden(fixed)
