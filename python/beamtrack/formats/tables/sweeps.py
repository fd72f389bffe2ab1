"""Tables of beam sweeps: one row per sweep, with the power of each beam."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .table import Table, read_table
from .units import SECONDS

_PASS_NAMES = ("pass", "run", "sequence")
_OTHER_NAMES = ("sweep", "slot", "index")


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
    parts = [table.split_units(column, ("db", "w", "mw", "uw")) for column in columns]
    powers = np.column_stack([bare.readings(column) for column, (bare, _) in zip(columns, parts, strict=True)])
    units = {unit for _, own in parts for unit in own} - {None}
    if len(units) > 1:
        raise ValueError(f"{path} has powers in several units; give all in one")
    if in_db or "db" in units:
        powers = 10 ** (np.clip(powers, -300, 300) / 10)
    if not (powers > 0).any() or (powers < 0).mean() > 0.5:
        raise ValueError(f"{path} holds mostly negative or missing powers; if they are in dB, give --db")
    powers[powers < 0] = np.nan
    label, time = table.find(*_PASS_NAMES), table.find_quantity("time")
    table.warn_unused([*columns, label, time, *map(table.find, _OTHER_NAMES)])
    names = [""] * len(powers) if label is None else table.labels(label)
    time_s = np.arange(len(powers)) if time is None else table.quantity(time, SECONDS, "s")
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
    others = {table.find(name) for name in _PASS_NAMES + _OTHER_NAMES} | {table.find_quantity("time")}
    return table.numbered("(?:power|beam|rssi)", "dbm?|m?w") or [k for k in range(table.width) if k not in others]
