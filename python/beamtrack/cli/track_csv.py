"""The CSV of ``beamtrack track``."""

from argparse import Namespace
from typing import IO

import numpy as np

from ..streams.platform import Platform
from ..tracking.results import Track, by_target
from ..tracking.settings import Settings
from .track_pose import BearingFrame


class TrackCsv:
    """Writes the header, and then one row for each slot or target."""

    def __init__(
        self, file: IO[str], arguments: Namespace, settings: Settings, frame: BearingFrame, platform: Platform
    ) -> None:
        self._file, self._frame, self._platform = file, frame, platform
        formats = {"slot": "d", "time_s": ".12g", "aoa_deg": ".4f", "aoa_std_deg": ".4g", "num_active": "d"}
        formats |= {"snr_db": ".2f", "locked": "d", "fit": ".3f"}
        formats |= {"elevation_deg": ".4f", "elevation_std_deg": ".4g"} if arguments.elevation else {}
        formats |= {"aod_deg": ".4f", "aod_std_deg": ".4g"} if settings.transmit_array else {}
        formats |= {"bearing_deg": ".4f"} if arguments.bearing else {}
        formats |= {"target": "d"} if arguments.max_targets else {}
        formats |= {"true_bearing_deg": ".4f"} if platform.known.heading_deg else {}
        formats |= {"lat": ".7f", "lon": ".7f"} if platform.known.lat else {}
        formats |= {"cell_id": "d", "ssb_index": "d"} if arguments.ssb else {}
        self._formats = formats
        print(*formats, sep=",", file=file)

    def add(self, first: int, time_s: np.ndarray, track: Track, columns: dict[str, np.ndarray]) -> None:
        """Write a stretch of slots, from the number ``first`` on."""
        slots, more = np.arange(len(track)), dict(columns)
        if "target" in self._formats:
            slots, more["target"], track = by_target(track)
        more |= {"slot": first + slots, "time_s": time_s[slots], "bearing_deg": self._frame.bearing_deg(track.aoa_deg)}
        if len(self._platform):
            more |= self._platform.at(time_s[slots])._asdict()
            more["true_bearing_deg"] = self._frame.true_bearing_deg(track)
        values = [(more[name] if name in more else getattr(track, name)).tolist() for name in self._formats]
        lines = map((",".join(f"{{:{spec}}}" for spec in self._formats.values()) + "\n").format, *values)
        self._file.write("".join(lines).replace("nan", ""))
