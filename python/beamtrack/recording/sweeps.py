"""Tables of beam sweeps: one row per sweep, with the power of each beam."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .table import Table, read_table

_PASS_NAMES = ("pass", "run", "sequence")
_OTHER_NAMES = ("time_s", "time", "sweep", "slot", "index")


class Sweeps(NamedTuple):
    """The rows of one pass."""

    name: str
    powers: np.ndarray  # (K, beams) linear; NaN where a reading is missing or negative
    elapsed: np.ndarray  # (K,) since the row before, in usual intervals


def load_sweeps(path: str | Path, num_beams: int, in_db: bool = False) -> list[Sweeps]:
    """Read the passes. Without a column ``pass`` there is one, and without ``time_s`` its rows are evenly spaced."""
    table = read_table(path)
    columns = _power_columns(table)
    if len(columns) != num_beams:
        raise ValueError(
            f"{path} has {len(columns)} columns of power, and the codebook {num_beams} beams; name them power_0, ..."
        )
    powers = np.column_stack([table.readings(column) for column in columns])
    if in_db or any(re.search(r"(^|_)dbm?(_|$)", row[columns[0]]) for row in table.headers):
        powers = 10 ** (np.clip(powers, -300, 300) / 10)
    if not (powers > 0).any() or (powers < 0).mean() > 0.5:
        raise ValueError(f"{path} holds mostly negative or missing powers; if they are in dB, give --db")
    powers[powers < 0] = np.nan
    label, time = table.find(*_PASS_NAMES), table.find("time_s", "time")
    names = [""] * len(powers) if label is None else table.labels(label)
    time_s = np.arange(len(powers)) if time is None else table.real_column(time)
    passes = []
    for name in dict.fromkeys(names):
        rows = np.flatnonzero([own == name for own in names])
        steps = np.diff(time_s[rows])
        if (steps < 0).any():
            line = table.rows[rows[1 + steps.argmin()]][0]
            raise ValueError(f"{path}, line {line}: the time goes back; give each pass its number in a column pass")
        elapsed = np.maximum(np.round(steps / np.median(steps[steps > 0])), 1) if steps.any() else np.ones(len(steps))
        passes.append(Sweeps(name, powers[rows], np.append(1.0, elapsed)))
    return passes


def _power_columns(table: Table) -> list[int]:
    others = {table.find(name) for name in _PASS_NAMES + _OTHER_NAMES}
    return table.numbered("(?:power|beam|rssi)", "dbm?|m?w") or [k for k in range(table.width) if k not in others]
