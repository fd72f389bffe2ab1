"""Tables of measured beam patterns: a column ``aoa_deg``, and ``gain_db_0``, ``gain_db_1`` and so on.

Columns that are named ``attenuation_db_0`` or ``loss_db_0`` and so on hold the negative of the gain.
"""

from pathlib import Path

import numpy as np

from ...arrays.array import Array
from .table import read_table


def load_patterns(path: str | Path) -> Array:
    """The array that such a table describes."""
    table = read_table(path)
    angle, gains = table.find_quantity("aoa", "aod", "angle"), table.numbered("(?:gain|beam|sector)", "dbi?")
    sign, gains = (1, gains) if gains else (-1, table.numbered("(?:attenuation|loss)", "db"))
    if angle is None or not gains:
        raise ValueError(f"{path} needs a header with the columns aoa_deg, gain_db_0, gain_db_1 and so on")
    table.warn_unused([angle, *gains])
    gain_db = sign * np.column_stack([table.quantity(column, {"db": 1.0}, "db") for column in gains])
    aoa_deg = table.degrees(angle)
    try:
        return Array.from_patterns(aoa_deg, gain_db)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
