"""Tables of numbers, as people and spreadsheets save them."""

import cmath
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .text import read_text

_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "°": None, "'": None})
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+(.,]*\d[-+\d.,eij() ]*$|[-+]?(nan|inf)$", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A table's cells, still as text. Its rows start at the first one with a number."""

    path: str
    names: list[str]  # the header in lower case, with "_" between words; empty if there is none
    rows: list[tuple[int, list[str]]]  # with their line numbers
    title: str  # all that stands above the rows

    @property
    def width(self) -> int:
        """The number of columns."""
        return max(len(cells) for _, cells in self.rows)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the header has."""
        return next((self.names.index(name) for name in names if name in self.names), None)

    def column(self, index: int, blank: complex | None = None) -> np.ndarray:
        """A column's values, real unless one is complex. An empty cell is ``blank``, or an error."""
        values = np.empty(len(self.rows), complex)
        for row, (line, cells) in enumerate(self.rows):
            cell = cells[index] if index < len(cells) else ""
            value = _number(cell) if cell else blank
            if value is None:
                problem = f"{cell[:40]!r} is not a finite number" if cell else "the value is missing"
                raise ValueError(f"{self.path}, line {line}, column {index + 1}: {problem}")
            values[row] = value
        return values if values.imag.any() else values.real

    def real_column(self, index: int, blank: float | None = None) -> np.ndarray:
        """A column's values, which must be real."""
        values = self.column(index, blank)
        if np.iscomplexobj(values):
            raise ValueError(f"{self.path}, column {index + 1} must hold real numbers")
        return values


def read_table(path: str | Path) -> Table:
    """Read numbers that are separated by commas, semicolons, tabs, bars or spaces, below any title and header."""
    lines = [
        (number, line.translate(_SPELLING).strip(" ")) for number, line in enumerate(read_text(path).splitlines(), 1)
    ]
    lines = [(number, line) for number, line in lines if line.strip(',;|\t" ') and not line.lower().startswith("sep=")]
    separator = _separator(str(path), [line for _, line in lines if not line.startswith("#")], lines)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise ValueError(f"{path} holds no rows of numbers")
    body = [(number, cells) for number, cells in rows[first:] if not cells[0].startswith("#")]
    width = max(len(cells) for _, cells in body)
    header = next((cells for _, cells in reversed(rows[:first]) if len(cells) >= width), [])
    # A header that is repeated, as after files were joined, is no row.
    body = [(number, cells) for number, cells in body if cells != header]
    margin = min(next(index for index, cell in enumerate([*cells, "end"]) if cell) for _, cells in body)
    names = [re.sub(r"[\W_]+", "_", name.lower()).strip("_") for name in header[margin:]]
    title = " ".join(line for _, line in lines[:first])
    return Table(str(path), names, [(number, cells[margin:]) for number, cells in body], title)


def _separator(path: str, lines: list[str], everything: list[tuple[int, str]]) -> str:
    """Choose the separator from the last rows, which are sure to be data. A comma may be a decimal comma."""
    unquoted = [re.sub(r'"[^"]*"', "quoted", line) for line in lines]
    sample = unquoted[len(unquoted) // 2 :]
    for separator in ";\t|":
        if any(separator in line for line in sample):
            return separator
    if not any("," in line for line in sample):
        is_sum = all(line.rstrip(")").endswith(("i", "j")) and len(re.findall("[ij]", line)) == 1 for line in sample)
        return " " if any(" " in line for line in sample) and not is_sum else ";"
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?( +[-+]?\d+(,\d+)?)+", line) for line in sample):
        return " "
    if not all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?([-+]\d+(,\d+)?[ij])?", line) for line in sample):
        return ","
    # "90,5" is one number or two. The header, or a row without a comma, tells which.
    rows = [line for line in unquoted if _STARTS_LIKE_A_NUMBER.match(line)]
    headers = [line for _, line in everything[: len(everything) - len(rows)]]
    if any("," not in line for line in rows) or (headers and "," not in headers[-1].rstrip(",")):
        return ";"
    if headers or all(line.split(",")[0] == str(int(rows[0].split(",")[0]) + k) for k, line in enumerate(rows)):
        return ","
    raise ValueError(
        f"{path}: {rows[0]!r} may be one number with a decimal comma, or two; add a header row to say which"
    )


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        cells = [line]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str]) -> bool:
    """A row of data is at least half numbers, and one of them a damaged number is still a row."""
    filled = [cell for cell in cells if cell]
    numbers = sum(bool(_STARTS_LIKE_A_NUMBER.match(cell)) for cell in filled)
    starts_with_one = bool(filled and _STARTS_LIKE_A_NUMBER.match(filled[0]))
    return not cells[0].startswith("#") and numbers > 0 and (starts_with_one or 2 * numbers > len(filled))


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([-+])\s*", r"\1", cell.lower()).replace(",", ".")
    try:
        value = complex(re.sub(r"i(\)?)$", r"j\1", text))
    except ValueError:
        return None
    return value if cmath.isfinite(value) and "_" not in text else None
