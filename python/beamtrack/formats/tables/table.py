"""Tables of numbers, as people and spreadsheets save them."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..text import read_text
from .cells import (
    NO_VALUE,
    cells_of,
    first_data_row,
    header_rows,
    is_comment,
    is_numeric,
    number_in,
    separator_of,
    sexagesimal,
)
from .units import UNIT, unit_named, units_in_title

_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u201d": '"', "º": "°"})
# A degree sign that ends a number, a spreadsheet's mark of text, and Swiss marks of thousands.
_ORNAMENTS = re.compile(r"°(?! ?\d+([.,]\d+)?['′]|\d)|(?<![\d'])'|(?<=\d)'(?=\d{3}(?!\d))")
_LABEL = re.compile(r"\W*(station|target|name|label|fox|observer|site|pass|run|element|antenna)s?\W*", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"(.*[\d.]) *({UNIT})", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sums?|summe|gesamt|somme|mean|average|avg|median)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A table's cells, still as text. Its rows start at the first one with a number."""

    path: str
    headers: list[list[str]]  # the names and any row of units, in lower case and with "_" between words
    rows: list[tuple[int, list[str]]]  # with their line numbers
    title: str  # all that stands above the rows
    caption: str = ""  # that without the header
    written: Callable[[int], list[str]] = lambda line: []  # the cells of a line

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

    def find_quantity(self, *stems: str) -> int | None:
        """`find` for names that may end in a unit, or start with "position"."""
        for stem in stems:
            pattern = rf"(pos(ition)?_)?{stem}(_pos(ition)?)?(_?(in_)?({UNIT}))?"
            if found := [column for column, name in enumerate(self.names) if re.fullmatch(pattern, name)]:
                if len(found) > 1:
                    raise ValueError(f"{self.path} has two columns for {stem}; remove one")
                return found[0]
        return None

    def name_of(self, index: int) -> str:
        """A column's name, or else its number."""
        return "".join(self.names[index : index + 1]) or f"number {index + 1}"

    def numeric_columns(self) -> list[int]:
        """Those with a number in any row."""
        return [k for k in range(self.width) if any(is_numeric("".join(cells[k : k + 1])) for _, cells in self.rows)]

    def unit_of(self, index: int, known: Collection[str]) -> str | None:
        """Which of the ``known`` units the header gives for a column, or else the caption for all."""
        words = [word for row in self.headers for name in row[index : index + 1] for word in name.split("_")]
        words = [word for k, word in enumerate(words) if word != "in" or k == len(words) - 1]
        words += [name[1:] for name in self.names[index : index + 1] if name[:1] in ("x", "y", "z")]  # as in xmm
        for units in (set(map(unit_named, words)) & set(known), units_in_title(self.caption) & set(known)):
            if len(units) > 1:
                raise ValueError(
                    f"{self.path}, column {index + 1} is said to be in {' and '.join(sorted(map(str, units)))}"
                )
            if units:
                return units.pop()
        return None

    def split_units(self, index: int, known: Collection[str]) -> tuple["Table", list[str | None]]:
        """The table without the units in a column's cells, and each row's unit if any is named."""
        common, rows, units = self.unit_of(index, known), [], []
        for line, cells in self.rows:
            match = _WITH_UNIT.fullmatch("".join(cells[index : index + 1]))
            if match and (unit := unit_named(match[2])) in known:
                cells = [*cells[:index], match[1], *cells[index + 1 :]]
            else:
                unit = common
            rows.append((line, cells))
            units.append(unit)
        filled = [k for k, (_, cells) in enumerate(rows) if number_in("".join(cells[index : index + 1]))]
        if any(units) and any(units[k] is None for k in filled):
            line, cells = self.rows[next(k for k, unit in enumerate(units) if unit)]
            raise ValueError(
                f"{self.path}, line {line}, column {index + 1}: {cells[index]!r} is not a finite number like the "
                "others; give every cell its unit, or none"
            )
        return replace(self, rows=rows), units

    def quantity(self, index: int, factors: dict[str, float], default: str, blank: float | None = None) -> np.ndarray:
        """A real column, times the factor of each value's unit."""
        bare, units = self.split_units(index, factors)
        return bare.real_column(index, blank) * [factors[unit or default] for unit in units]

    def degrees(self, index: int, blank: float | None = None, signs: str = "") -> np.ndarray:
        """A column of angles, which may have minutes, and two letters as ``signs``. Radians are refused."""
        bare, units = self.split_units(index, ("deg", "rad"))
        if "rad" in units:
            raise ValueError(f"{self.path}, column {index + 1} is in radians; convert it to degrees")
        rows = []
        for line, cells in bare.rows:
            cell = "".join(cells[index : index + 1])
            is_plain = not re.search("[°'′a-z]", cell, re.IGNORECASE) and not signs
            value = None if is_plain or number_in(cell) is not None else sexagesimal(cell, signs)
            rows.append((line, cells if value is None else [*cells[:index], repr(value), *cells[index + 1 :]]))
        return replace(bare, rows=rows).column(index, blank)

    def real_degrees(self, index: int, blank: float | None = None, signs: str = "") -> np.ndarray:
        """`degrees`, which must be real."""
        if np.iscomplexobj(values := self.degrees(index, blank, signs)):
            raise ValueError(f"{self.path}, column {index + 1} must hold real numbers")
        return values

    def refuse_rows(self, is_bad: np.ndarray, problem: str) -> None:
        """Raise for the first of these rows."""
        if is_bad.any():
            raise ValueError(f"{self.path}, line {self.rows[is_bad.argmax()][0]}: {problem}")

    def warn_unused(self, used: Collection[int | None], harmless: str | None = None) -> None:
        """Name the columns of numbers that were not ``used``; or with a pattern of ``harmless`` names, any others."""
        filled = (k for k in range(self.width) if any("".join(cells[k : k + 1]) for _, cells in self.rows))
        names = (self.name_of(k) for k in (filled if harmless else self.numeric_columns()) if k not in used)
        if unused := [name for name in names if not (harmless and re.fullmatch(harmless, name))]:
            more = f" and {len(unused) - 12} more" * (len(unused) > 12)
            warnings.warn(f"{self.path}: the column {', '.join(unused[:12])}{more} is not used", stacklevel=2)

    def warn_rows(self, is_bad: np.ndarray, why: str) -> None:
        """Name rows that are left out."""
        if is_bad.any():
            lines = lines_named([self.rows[k][0] for k in np.flatnonzero(is_bad)])
            warnings.warn(f"{self.path}, {lines}: left out, since {why}", stacklevel=2)

    def numbered(self, stem: str, unit: str) -> list[int]:
        """The columns whose names are a ``stem`` and a number, in its order. Both arguments are patterns."""
        found = (re.fullmatch(rf"{stem}(?:_(?:{unit}))?_?(\d+)(?:_(?:{unit}))?", name) for name in self.names)
        return [column for _, column in sorted((int(match[1]), k) for k, match in enumerate(found) if match)]

    def labels(self, index: int) -> list[str]:
        """A column's text. An empty cell repeats the one above, as a merged cell does."""
        cells = self.texts(index)
        for row in range(1, len(cells)):
            cells[row] = cells[row] or cells[row - 1]
        return cells

    def texts(self, index: int) -> list[str]:
        """A column's cells as they were written, while `rows` has them respelled for reading numbers."""
        return ["".join(self.written(line)[index : index + 1]) for line, _ in self.rows]

    def without_gaps(self, index: int) -> "Table":
        """The table in which a cell of this column that says it has no value is empty."""
        rows = [
            (line, [] if re.match(NO_VALUE, "".join(cells[index : index + 1]), re.IGNORECASE) else cells)
            for line, cells in self.rows
        ]
        return replace(self, rows=rows)

    def readings(self, index: int) -> np.ndarray:
        """A real column in which an empty cell, or one that says it has no value, is NaN."""
        return self.without_gaps(index).real_column(index, np.nan)

    def column(self, index: int, blank: complex | None = None) -> np.ndarray:
        """A column's values, real unless one is complex. An empty cell is ``blank``, or an error."""
        values = np.empty(len(self.rows), complex)
        for row, (line, cells) in enumerate(self.rows):
            cell = cells[index] if index < len(cells) else ""
            value = number_in(cell) if cell else blank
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

    def real_column(self, index: int, blank: float | None = None) -> np.ndarray:
        """A column's values, which must be real."""
        values = self.column(index, blank)
        if np.iscomplexobj(values):
            raise ValueError(f"{self.path}, column {index + 1} must hold real numbers")
        return values


def lines_named(numbers: Sequence[int]) -> str:
    """For a message."""
    more = f" and {len(numbers) - 8} more" * (len(numbers) > 8)
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:8]))}{more}"


def _keep_names(rows: list[tuple[int, list[str]]]) -> None:
    """In a first column of names, a # begins a name and no comment."""
    is_names = False
    for _, cells in rows:
        if len(cells) > 1 and not is_comment(cells):
            is_text = bool(re.search(r"[^\W\d]", cells[0])) and not is_numeric(cells[0])
            is_names = bool(_LABEL.fullmatch(cells[0])) or is_names or (is_text and all(map(is_numeric, cells[1:])))
        elif is_names and re.match(r"#\S", cells[0]) and any(map(is_numeric, cells[1:])):
            cells[0] = f"name {cells[0]}"


def _refuse_thousands(path: str | Path, body: list[tuple[int, list[str]]]) -> None:
    """A quoted 1,200 is a decimal only if another cell shows that the file has decimal commas."""
    commas = [(line, cell) for line, cells in body for cell in cells if re.fullmatch(r"[-+]?\d+,\d+", cell)]
    if commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        line, cell = commas[0]
        raise ValueError(f"{path}, line {line}: the comma in {cell!r} may mark thousands or decimals; use a point")


def read_table(path: str | Path) -> Table:
    """Read numbers that are separated by commas, semicolons, tabs, bars or spaces, below any title and header."""
    raw = read_text(path).splitlines()
    lines = [
        (number, _ORNAMENTS.sub("", unicodedata.normalize("NFKC", line.translate(_SPELLING))).strip(" "))
        for number, line in enumerate(raw, 1)
    ]
    lines = [(number, line) for number, line in lines if line.strip(',;|\t" ') and not line.lower().startswith("sep=")]
    separator = separator_of(str(path), [line for _, line in lines if not line.startswith("#")], lines)
    rows = [(number, cells_of(line, separator)) for number, line in lines]
    _keep_names(rows)
    first = first_data_row([cells for _, cells in rows])
    if first is None:
        raise ValueError(f"{path} holds no rows of numbers")
    body = [(number, cells) for number, cells in rows[first:] if not is_comment(cells)]
    headers = header_rows([cells for _, cells in rows[:first]], max(len(cells) for _, cells in body))
    width = len(headers[0]) if headers else len(body[-1][1])
    hidden = [number for number, cells in rows[first:] if is_comment(cells) and 1 < width == len(cells)]
    if hidden := [number for number in hidden if any(map(is_numeric, cells_of(raw[number - 1], separator)[1:]))]:
        warnings.warn(f"{path}: a # makes a comment of {lines_named(hidden)}", stacklevel=2)
    if separator == ",":
        _refuse_thousands(path, body)
    # A header that is repeated, as after files were joined, is no row.
    body = [(number, cells) for number, cells in body if cells not in headers]
    summaries = [number for number, cells in body[1:] if _SUMMARY.fullmatch(next(filter(None, cells), ""))]
    if summaries:
        warnings.warn(f"{path}, line {summaries[0]} sums up the other rows, and is left out", stacklevel=2)
        body = [(number, cells) for number, cells in body if number not in summaries]
    margin = min(next(index for index, cell in enumerate([*cells, "end"]) if cell) for _, cells in body)
    words = [[re.sub(r"[\W_]+", "_", name.lower()).strip("_") for name in row[margin:]] for row in headers]
    title = "\n".join(line for _, line in lines[:first])
    caption = "\n".join(
        line for (_, line), (_, cells) in zip(lines, rows[:first], strict=False) if cells not in headers
    )
    own = [(number, cells[margin:]) for number, cells in body]
    return Table(
        str(path), words, own, title, caption, lambda line: cells_of(raw[line - 1].strip(" "), separator)[margin:]
    )
