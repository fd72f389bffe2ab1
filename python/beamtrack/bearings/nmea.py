"""Poses from an NMEA log. pynmea2 parses the sentences."""

import calendar
import functools
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.times import EARLIEST_UTC_S
from ..optional import optional
from ..streams.platform import LONGEST_GAP_S
from .pose_rows import HEADING, LAT, LON, SPEED, TIME, TRACK

KNOT_M_S, DAY_S = 1852 / 3600, 86400
_READ = ("RMC", "GGA", "GLL", "GNS", "ZDA", "VTG", "HDT", "THS", "HDG", "HDM", "PASHR")
# Those about satellites, accuracy, routes, wind and water tell no pose.
_HARMLESS = (
    "GS[AVT]|GBS|GRS|TXT|MSS|RM[AB]|BOD|BW[CRW]|AAM|APB|XTE|RTE|WPL|MW[VD]|VW[RT]|MTW|MDA|DB[TKS]|DPT|VLW|PGRM[EMZ]"
)


@functools.cache
def _parser() -> Any:
    pynmea2 = optional("pynmea2", "an NMEA file")
    if not hasattr(pynmea2, "THS"):  # defining a sentence's class makes it known
        type(pynmea2.HDT)("THS", (pynmea2.TalkerSentence,), {"fields": (("Heading", "heading"), ("Mode", "mode"))})
    return pynmea2.parse


def _number(value: Any, side: str = "") -> float:
    """A ``side`` of W makes it negative."""
    return math.nan if value in (None, "") else float(value) * (-1 if side == "W" else 1)


class _Log:
    """Sentences that have no time belong to the last one that had."""

    def __init__(self) -> None:
        self.epochs: list[list[float]] = []  # rows with the time of day, and then the start of the day
        self.headings: list[tuple[int, bool, float]] = []  # the epoch before, whether it is magnetic, and its degrees
        self.variation_deg = math.nan

    def take(self, kind: str, sentence: Any) -> None:
        if kind in ("HDT", "PASHR") or (kind == "THS" and sentence.mode != "V"):
            self._heading(False, _number(sentence.true_heading if kind == "PASHR" else sentence.heading))
        elif kind in ("HDG", "HDM"):
            if kind == "HDG" and sentence.variation not in (None, ""):
                self.variation_deg = _number(sentence.variation, sentence.var_dir)
            deviation_deg = _number(sentence.deviation or 0, sentence.dev_dir) if kind == "HDG" else 0.0
            self._heading(True, _number(sentence.heading) + deviation_deg)
        elif kind == "VTG" and self.epochs and sentence.faa_mode != "N":
            self._fill({TRACK: _number(sentence.true_track), SPEED: KNOT_M_S * _number(sentence.spd_over_grnd_kts)})
        elif kind in _READ[:5] and sentence.timestamp:
            self._take_timed(kind, sentence)

    def _heading(self, is_magnetic: bool, heading_deg: float) -> None:
        if self.epochs and math.isfinite(heading_deg):
            self.headings.append((len(self.epochs) - 1, is_magnetic, heading_deg))

    def _fill(self, values: dict[int, float]) -> None:
        for k, value in values.items():
            self.epochs[-1][k] = value if math.isnan(self.epochs[-1][k]) else self.epochs[-1][k]

    def _take_timed(self, kind: str, sentence: Any) -> None:
        time, values = sentence.timestamp, {}
        of_day_s = 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6
        has_fix = {"GGA": lambda: bool(sentence.gps_qual), "GNS": lambda: bool(sentence.mode_indicator.strip("N"))}
        if kind != "ZDA" and has_fix.get(kind, lambda: sentence.status == "A")():
            values = {LAT: sentence.latitude, LON: sentence.longitude} if sentence.lat and sentence.lon else {}
            if kind == "RMC":
                values |= {TRACK: _number(sentence.true_course), SPEED: KNOT_M_S * _number(sentence.spd_over_grnd)}
                if sentence.mag_variation and sentence.mag_var_dir:
                    self.variation_deg = _number(sentence.mag_variation, sentence.mag_var_dir)
        elif kind != "ZDA":
            return  # without a fix, its time may be the receiver's own guess
        if (kind == "RMC" and sentence.datestamp) or (kind == "ZDA" and sentence.year):
            values[-1] = calendar.timegm(sentence.datestamp.timetuple())
        if not self.epochs or self.epochs[-1][TIME] != of_day_s:
            self.epochs.append([of_day_s, *[math.nan] * 6])
        self._fill(values)

    def fixes(self, start_utc: float | None) -> np.ndarray:
        """Without any date, the log is of the day of the recording."""
        rows = np.array(self.epochs)
        times_s, dated = np.unwrap(rows[:, TIME], period=DAY_S), np.flatnonzero(np.isfinite(rows[:, -1]))
        if len(dated):
            nearest = dated[np.maximum(dated.searchsorted(np.arange(len(rows)), "right") - 1, 0)]
            rows[:, TIME] = times_s + (rows[:, -1] + rows[:, TIME] - times_s)[nearest]
        else:
            rows[:, TIME] = times_s + DAY_S * round(((start_utc or 2 * EARLIEST_UTC_S) - times_s[0]) / DAY_S)
        return rows[:, :-1]

    def compass(self, path: str | Path, times_s: np.ndarray) -> np.ndarray:
        """The headings between two epochs are spread evenly over that time. True ones go before magnetic ones."""
        own = [each for each in self.headings if not each[1]] or self.headings
        epochs, is_magnetic, headings_deg = np.reshape(own, (-1, 3)).T
        if is_magnetic.any() and math.isnan(self.variation_deg):
            warnings.warn(f"{path}: HDG or HDM has no variation, so true bearings are off by that", stacklevel=2)
        epochs = epochs.astype(int)
        shares = (np.arange(len(epochs)) - epochs.searchsorted(epochs)) / np.bincount(epochs, minlength=1)[epochs]
        rows = np.full((len(epochs), 6), math.nan)
        rows[:, TIME] = times_s[epochs] + shares * np.clip(np.diff(times_s, append=math.inf), 0, LONGEST_GAP_S)[epochs]
        rows[:, HEADING] = headings_deg + is_magnetic * np.nan_to_num(self.variation_deg)
        return rows


def nmea_rows(path: str | Path, text: str, start_utc: float | None) -> np.ndarray:
    """As `pose_rows` describes them. A logger's own text around the sentences is passed over."""
    parse, log, damaged, others = _parser(), _Log(), 0, set()
    for match in re.finditer(r"\$([A-Z][A-Z0-9]{3,7})\s*,[^$*\r\n]*(\*[0-9A-Fa-f]{2})?", text):
        kind = match[1] if match[1].startswith("P") else match[1][2:]
        if kind not in _READ:
            others.add(kind)
            continue
        try:
            log.take(kind, parse("".join(match[0].split())))
        except (ValueError, TypeError, AttributeError, IndexError):  # a damaged field stays text
            damaged += 1
    if damaged:
        warnings.warn(f"{path}: {damaged} sentences are damaged, and are left out", stacklevel=2)
    if unused := sorted(kind for kind in others if not re.fullmatch(_HARMLESS, kind)):
        warnings.warn(f"{path}: the sentences {', '.join(unused[:12])} are not read", stacklevel=2)
    if not log.epochs:
        raise ValueError(f"{path} holds no RMC, GGA, GLL or GNS sentence with a fix, and no ZDA with a time")
    fixes = log.fixes(start_utc)
    return np.vstack([fixes, log.compass(path, fixes[:, TIME])])
