"""Latitudes and longitudes in a table, and those that are no real fix."""

import re

import numpy as np

from ..formats.tables.table import Table

# Columns that change neither a pose nor a bearing.
HARMLESS = (
    r"(no|nr|n|number|index|row|notes?|comments?|remarks?|description|desc|observers?|operator|station|provider|activity"
    r"|alt|altitude|ele|elevation|height|accuracy|[hvp]dop|sats|satellites|geoidheight|battery|speed|velocity|distance"
    r"|date|time|timestamp|datetime|utc|annotation)(_.*)?"
)
_HEMISPHERES = {"NS": r"n|s|north|south", "EW": r"e|w|east|west"}
EARTH_RADIUS_M = 6_371_000.0


def read_places(table: Table) -> tuple[np.ndarray | None, list[int | None]]:
    """(rows, 2) in degrees, with NaN for none, if the table has both columns; and the columns that were read."""
    used = [table.find_quantity("lat", "latitude"), table.find_quantity("lon", "longitude", "lng", "long")]
    if used[0] is None or used[1] is None:
        return None, []
    places = np.empty((len(table.rows), 2))
    for values, column, (signs, words) in zip(places.T, used[:2], _HEMISPHERES.items(), strict=True):
        values[:] = table.without_gaps(column or 0).real_degrees(column or 0, np.nan, signs)
        for other in range(table.width):
            cells = ["".join(own[other : other + 1]) for _, own in table.rows]
            if any(cells) and all(re.fullmatch(f"{words}|", cell, re.IGNORECASE) for cell in cells):
                is_beside = other == (column or 0) + 1 or table.name_of(other).startswith(
                    table.name_of(column or 0)[:3]
                )
                if is_beside or re.fullmatch("_?".join(signs.lower()) + ".*|hemi.*", table.name_of(other)):
                    values[:] = np.where([cell[:1].upper() == signs[1] for cell in cells], -np.abs(values), values)
                    used.append(other)
    table.refuse_rows((np.abs(places) > [90, 360]).any(axis=1), "lat and lon must be in degrees")
    return places, used


def is_no_fix(places: np.ndarray) -> np.ndarray:
    """A receiver without a fix writes 0, 0."""
    return np.asarray((np.abs(places) < 1e-4).all(axis=1))


def points_m(places: np.ndarray) -> np.ndarray:
    """(N, 3) on a sphere, for rough distances."""
    lat, lon = np.radians(places).T
    return EARTH_RADIUS_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
