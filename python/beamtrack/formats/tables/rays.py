"""Tables of ray-traced paths, with one row for each path in each step."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .table import Table, read_table
from .units import SECONDS

MAX_STEPS = 10**7
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class Rays(NamedTuple):
    """The rows (N,), in the order of their steps."""

    step: np.ndarray
    gain: np.ndarray  # complex
    delay_ns: np.ndarray
    aoa_deg: np.ndarray
    elevation_deg: np.ndarray
    is_direct: np.ndarray
    aod_deg: np.ndarray  # NaN if the table has none

    @property
    def num_steps(self) -> int:
        """With those that have no path."""
        return int(self.step[-1]) + 1

    def at(self, step: int) -> "Rays":
        """The rows of one step."""
        rows = slice(*np.searchsorted(self.step, [step, step + 1]))
        return Rays(*(column[rows] for column in self))


def load_rays(path: str | Path) -> Rays:
    """Read the columns slot, gain_db and aoa_deg, and any of phase_deg, delay_ns, elevation_deg, direct, aod_deg."""
    table = read_table(path)
    step, direct = table.find("slot", "step"), table.find("direct", "los")
    gain, aoa, aod, phase, delay, elevation = map(
        table.find_quantity, ("gain", "aoa", "aod", "phase", "delay", "elevation")
    )
    if step is None or gain is None or aoa is None:
        raise ValueError(f"{path} needs a header with the columns slot, gain_db, phase_deg, delay_ns and aoa_deg")
    table.warn_unused([step, direct, gain, aoa, aod, phase, delay, elevation])
    steps, zeros = table.real_column(step), np.zeros(len(table.rows))
    gain_db, aoa_deg = table.quantity(gain, {"db": 1.0}, "db"), table.real_degrees(aoa)
    phase_deg, elevation_deg = (zeros if each is None else table.real_degrees(each) for each in (phase, elevation))
    table.refuse_rows((steps % 1 != 0) | (steps < 0) | (steps > MAX_STEPS), "the slot must be a whole number from 0 on")
    table.refuse_rows(gain_db > 100, "the gain is over 100 dB")
    table.refuse_rows(np.abs(elevation_deg) > 90, "the elevation must lie from -90 to 90 degrees")
    if np.abs(aoa_deg).max() <= 2 * np.pi and aoa_deg.any():
        warnings.warn(f"{path}: no angle is beyond 2π; if they are in radians, convert all to degrees", stacklevel=2)
    columns = (
        steps.astype(int),
        10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg)),
        zeros if delay is None else 1e9 * table.quantity(delay, SECONDS, "ns"),
        aoa_deg % 360,
        elevation_deg,
        zeros != 0 if direct is None else _flags(table, direct),
        zeros + np.nan if aod is None else table.real_degrees(aod) % 360,
    )
    order = np.argsort(steps, kind="stable")
    return Rays(*(column[order] for column in columns))


def _flags(table: Table, column: int) -> np.ndarray:
    words = ["".join(cells[column : column + 1]).lower().replace(",", ".") or "0" for _, cells in table.rows]
    words = [word.rstrip("0").rstrip(".") if "." in word else word for word in words]
    table.refuse_rows(np.array([word not in _FLAGS for word in words]), "direct must be 1 or 0")
    return np.array([_FLAGS[word] for word in words])
