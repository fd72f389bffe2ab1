"""The units that tables may name, in a title, a header or a cell."""

import re

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELLINGS = {
    "m": "m|met(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "in": "in|inch|inches",
    "ft": "ft|foot|feet",
    "wavelengths": "wavelengths?|lambda|wl|λ",
    "deg": "deg|degrees?",
    "rad": "rad|radians?",
    "db": "db|dbm|dbfs|dbi",
    "w": "w",
    "mw": "mw",
    "uw": "uw",
    "s": "s|sec|seconds?",
    "ms": "ms",
    "us": "us|μs",
    "ns": "ns|nanoseconds?",
    **{name: name for name in HERTZ},
}
UNIT = "|".join(_SPELLINGS.values())


def unit_named(word: str) -> str | None:
    """The short name of the unit that ``word`` spells."""
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word, re.IGNORECASE)), None)


def units_in_title(title: str) -> set[str]:
    """Those that a title gives for the table: "(cm)", "in cm", "Unit: cm" or ", cm". "70 cm band" gives none."""
    found = re.findall(
        rf"[(\[]\s*({UNIT})\s*[)\]]|(?:\bin\s+|\bare\s+|\bunits?\W+|[,/:]\s*)({UNIT})\s*(?![\w/])(?!\s*[a-z]*\d)",
        title,
        re.IGNORECASE,
    )
    # Outside brackets, "in" is more likely a word than an inch.
    return {unit for bracketed, bare in found if bare.lower() != "in" and (unit := unit_named(bracketed or bare))}
