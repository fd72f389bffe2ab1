"""Times as RFC 3339 writes them, with the zone in any of its usual spellings."""

import contextlib
import math
import re
from datetime import datetime, timezone
from fractions import Fraction

from dateutil import parser

_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d):(\d\d)(?:[.,](\d{1,30}))? ?(?:Z|UTC|GMT|([-+]\d\d)(?::?(\d\d))?)?", re.IGNORECASE
)
# A stream's time counts from 1970 if it is later than this, which is in 2001. Radios also count from their start.
EARLIEST_UTC_S = 1e9


def parse_time(text: str) -> tuple[Fraction, float] | None:
    """The seconds since 1970 with all their digits, and the last digit's worth. Without a zone it is UTC."""
    if match := _DATETIME.fullmatch(text.strip()):
        day, minute, second, digits, zone_hours, zone_minutes = match.groups("")
        with contextlib.suppress(ValueError):
            whole = datetime.fromisoformat(f"{day}T{minute}{zone_hours or '+00'}:{zone_minutes or '00'}").timestamp()
            return int(whole) + Fraction(f"{second}.{digits}0"), 10.0 ** -len(digits)
    return None


def utc_seconds(text: str) -> float:
    """The seconds since 1970 of such a time, or of that number; else NaN."""
    if re.fullmatch(r"\d{10}([.,]\d*)?", text.strip()):
        return float(text.replace(",", "."))
    return float(found[0]) if (found := parse_time(text)) else math.nan


def utc_text(seconds: float) -> str:
    """To a millisecond."""
    return datetime.fromtimestamp(seconds, timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def any_utc_seconds(text: str, near_s: float | None) -> float:
    """The same for a date and a time in any usual spelling. Without a zone it is UTC.

    Where the date is missing, or the day and the month could be swapped, the time nearest to ``near_s`` is taken.
    """
    if math.isfinite(seconds := utc_seconds(text)) or ":" not in text:
        return seconds
    day = datetime.fromtimestamp((near_s or EARLIEST_UTC_S) // 86400 * 86400, timezone.utc)
    try:
        orders = (False,) if re.match(r"\s*\d{4}", text) else (True, False)
        found = [parser.parse(text, default=day, dayfirst=order).timestamp() for order in orders]
    except (ValueError, OverflowError):
        return math.nan
    if near_s is not None and re.fullmatch(r"[\d:.,]+ ?[A-Za-z]{0,3}", text.strip()):
        found = [found[0] + days * 86400 for days in (-1, 0, 1)]
    return min(found, key=lambda each: abs(each - (each if near_s is None else near_s)))
