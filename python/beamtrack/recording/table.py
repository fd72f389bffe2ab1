"""Tables of numbers, as people and spreadsheets save them."""

import cmath
import csv
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .text import read_text

_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "°": None, "'": None})
_NO_VALUE = r"[-+]?(nan|inf)$|n/?a$|null$|#(n/a|nv|[a-z/0]+[!?])$"  # as programs and spreadsheets write it
_DATE = r"\d+(?P<mark>[-./])\d+(?P=mark)\d+"
_STARTS_LIKE_A_NUMBER = re.compile(rf"{_NO_VALUE}|(?!{_DATE})[-+(.,]*\d[-+\d.,eij() ]*$", re.IGNORECASE)
_UNIT = re.compile(r"[\[(]?(|-|deg|degrees?|rad|radians?|[mu]?[sv]|[cm]?m|m?w|dbm?|hz|units?)[\])]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A table's cells, still as text. Its rows start at the first one with a number."""

    path: str
    headers: list[list[str]]  # the names and any row of units, in lower case and with "_" between words
    rows: list[tuple[int, list[str]]]  # with their line numbers
    title: str  # all that stands above the rows

    @property
    def names(self) -> list[str]:
        """The columns' names; empty if there is no header."""
        return self.headers[0] if self.headers else []

    @property
    def width(self) -> int:
        """The number of columns."""
        return max(len(cells) for _, cells in self.rows)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the header has."""
        return next((self.names.index(name) for name in names if name in self.names), None)

    def numbered(self, stem: str, unit: str) -> list[int]:
        """The columns whose names are a ``stem`` and a number, in its order. Both arguments are patterns."""
        found = (re.fullmatch(rf"{stem}(?:_(?:{unit}))?_?(\d+)(?:_(?:{unit}))?", name) for name in self.names)
        return [column for _, column in sorted((int(match[1]), k) for k, match in enumerate(found) if match)]

    def labels(self, index: int) -> list[str]:
        """A column's text. An empty cell repeats the one above, as a merged cell does."""
        cells = ["".join(cells[index : index + 1]) for _, cells in self.rows]
        for row in range(1, len(cells)):
            cells[row] = cells[row] or cells[row - 1]
        return cells

    def readings(self, index: int) -> np.ndarray:
        """A real column in which an empty cell, or one that says it has no value, is NaN."""
        rows = [
            (line, [] if re.match(_NO_VALUE, "".join(cells[index : index + 1]), re.IGNORECASE) else cells)
            for line, cells in self.rows
        ]
        return replace(self, rows=rows).real_column(index, np.nan)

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

    def refuse_text_below(self, *names: str) -> None:
        """Raise if one of these names heads a single column, and what was taken for its header is a cell below that."""
        above = [re.sub(r"[\W_]+", "_", line.lower()).strip("_") for line in self.title.splitlines()[:-1]]
        if self.width == 1 and any(self.names) and self.find(*names) is None and set(above[-1:]) & set(names):
            raise ValueError(
                f"{self.path}: the first value, {self.title.splitlines()[-1][:40]!r}, is not a finite number"
            )

    def refuse_radians(self, index: int) -> None:
        """Raise if the header says that a column of angles is in radians."""
        if index < len(self.names) and any(re.search(r"(^|_)rad(ians?)?(_|$)", row[index]) for row in self.headers):
            raise ValueError(f"{self.path}, column {index + 1} is in radians; convert it to degrees")

    def real_column(self, index: int, blank: float | None = None) -> np.ndarray:
        """A column's values, which must be real."""
        values = self.column(index, blank)
        if np.iscomplexobj(values):
            raise ValueError(f"{self.path}, column {index + 1} must hold real numbers")
        return values


def read_table(path: str | Path) -> Table:
    """Read numbers that are separated by commas, semicolons, tabs, bars or spaces, below any title and header."""
    text = unicodedata.normalize("NFKC", read_text(path)).translate(_SPELLING)
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line.strip(',;|\t" ') and not line.lower().startswith("sep=")]
    separator = _separator(str(path), [line for _, line in lines if not line.startswith("#")], lines)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    first = _first_data_row([cells for _, cells in rows])
    if first is None:
        raise ValueError(f"{path} holds no rows of numbers")
    body = [(number, cells) for number, cells in rows[first:] if not _is_comment(cells)]
    headers = _headers([cells for _, cells in rows[:first]], max(len(cells) for _, cells in body))
    # A header that is repeated, as after files were joined, is no row.
    body = [(number, cells) for number, cells in body if cells not in headers]
    margin = min(next(index for index, cell in enumerate([*cells, "end"]) if cell) for _, cells in body)
    words = [[re.sub(r"[\W_]+", "_", name.lower()).strip("_") for name in row[margin:]] for row in headers]
    title = "\n".join(line for _, line in lines[:first])
    return Table(str(path), words, [(number, cells[margin:]) for number, cells in body], title)


def _first_data_row(rows: list[list[str]]) -> int | None:
    """Where the data begin. A damaged row right above them is data too, so that it is reported and not lost."""
    first = None
    for index, cells in enumerate(rows):
        if _has_number(cells):
            first = index
            if _is_data(cells):
                break
    while first and _has_number(rows[first - 1]) and len(rows[first - 1]) == len(rows[first]):
        first -= 1
    # In one column no sound neighbour marks such a row.
    while first and len(rows[first]) == len(rows[first - 1]) == 1 and _is_damaged(rows[first - 1][0]):
        first -= 1
    return first


def _is_damaged(cell: str) -> bool:
    """Tell a spoilt number, such as 9O.5, ~90 or ???, from a column's name, a unit or a title."""
    letters, digits = (sum(map(test, cell)) for test in (str.isalpha, str.isdigit))
    if _is_comment([cell]) or _UNIT.fullmatch(cell) or re.search(_DATE, cell) or re.fullmatch(r"[-=_*]{3,}", cell):
        return False
    return letters == 0 or digits > letters or bool(re.fullmatch(r"[-+]?[.,]?\d\S*( \S+)?", cell))


def _headers(rows: list[list[str]], width: int) -> list[list[str]]:
    """Of the rows above the data, the one with the names, and the one with units if that follows."""
    has_units = len(rows) > 1 and len(rows[-2]) >= width and all(map(_UNIT.fullmatch, rows[-1]))
    if has_units:
        return [rows[-2], rows[-1] + [""] * (len(rows[-2]) - len(rows[-1]))]
    return [cells for cells in rows if len(cells) >= width][-1:]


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
    rows = [line for line in unquoted if _is_numeric(line)]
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


def _is_numeric(cell: str) -> bool:
    """A damaged number counts, so that it is reported."""
    return bool(_STARTS_LIKE_A_NUMBER.match(cell))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _is_numeric(cells[0])


def _has_number(cells: list[str]) -> bool:
    return not _is_comment(cells) and any(map(_is_numeric, cells))


def _is_data(cells: list[str]) -> bool:
    """A row of data starts with a number, or is mostly numbers."""
    numeric = [_is_numeric(cell) for cell in cells if cell]
    return numeric[0] or 2 * sum(numeric) > len(numeric)


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([-+])\s*", r"\1", cell.lower()).replace(",", ".")
    try:
        value = complex(re.sub(r"i(\)?)$", r"j\1", text))
    except ValueError:
        return None
    is_bracketed = "(" in text and not re.search("[ij]", text)  # an accountant's negative, or not
    return value if cmath.isfinite(value) and "_" not in text and not is_bracketed else None
