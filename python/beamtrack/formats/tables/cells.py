"""Finding the cells, the header and the numbers in the lines of a table."""

import cmath
import csv
import re

from .units import UNIT, unit_named

NO_VALUE = r"[-+]?(nan|inf)$|n/?a$|null$|#(n/a|nv|[a-z/0]+[!?])$"  # as programs and spreadsheets write it
_DATE = r"\d+(?P<mark>[-./])\d+(?P=mark)\d+"
_STARTS_LIKE_A_NUMBER = re.compile(
    rf"{NO_VALUE}|(?!{_DATE})[-+(.,]*\d[-+\d.,eij()°'′\" ]*({UNIT}|(?<=[\d°'′\" ])[ns])?$", re.IGNORECASE
)
_UNIT = re.compile(rf"[\[(]?(|-|{UNIT}|[mu]?v|units?)[\])]?", re.IGNORECASE)


def first_data_row(rows: list[list[str]]) -> int | None:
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
    if is_comment([cell]) or _UNIT.fullmatch(cell) or re.search(_DATE, cell) or re.fullmatch(r"[-=_*]{3,}", cell):
        return False
    return letters == 0 or digits > letters or bool(re.fullmatch(r"[-+]?[.,]?\d\S*( \S+)?", cell))


def header_rows(rows: list[list[str]], width: int) -> list[list[str]]:
    """Of the rows above the data, the one with the names, and the one with units if that follows."""
    has_units = len(rows) > 1 and len(rows[-2]) >= width and all(map(_UNIT.fullmatch, rows[-1]))
    if has_units:
        return [rows[-2], rows[-1] + [""] * (len(rows[-2]) - len(rows[-1]))]
    return [cells for cells in rows if len(cells) >= width][-1:]


def separator_of(path: str, lines: list[str], everything: list[tuple[int, str]]) -> str:
    """Choose the separator from the last rows, which are sure to be data. A comma may be a decimal comma."""
    unquoted = [re.sub(r'"[^"]*"', "quoted", line) for line in lines]
    sample = unquoted[len(unquoted) // 2 :]
    for separator in ";\t|":
        if any(separator in line for line in sample) and not _is_within_cells(separator, unquoted, sample):
            return separator
    if not any("," in line for line in sample):
        is_sum = all(line.rstrip(")").endswith(("i", "j")) and len(re.findall("[ij]", line)) == 1 for line in sample)
        return " " if any(" " in line for line in sample) and not is_sum else ";"
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?( +[-+]?\d+(,\d+)?)+", line) for line in sample):
        return " "
    if not all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?([-+]\d+(,\d+)?[ij])?", line) for line in sample):
        return ","
    # "90,5" is one number or two. The header, or a row without a comma, tells which.
    rows = [line for line in unquoted if is_numeric(line)]
    headers = [line for _, line in everything[: len(everything) - len(rows)]]
    if any("," not in line for line in rows) or (headers and "," not in headers[-1].rstrip(",")):
        return ";"
    if headers or all(line.split(",")[0] == str(int(rows[0].split(",")[0]) + k) for k, line in enumerate(rows)):
        return ","
    raise ValueError(
        f"{path}: {rows[0]!r} may be one number with a decimal comma, or two; add a header row to say which"
    )


def _is_within_cells(mark: str, lines: list[str], sample: list[str]) -> bool:
    """Whether commas cut the lines that have this mark into more cells than it does, and one without it alike."""
    marked = [line for line in lines if mark in line]
    counts = {line.count(",") for line in marked + sample}
    if len(counts) > 1 or any(line.count(mark) >= line.count(",") for line in marked):
        return False
    return any(mark not in line and line.count(",") in counts for line in lines)


def cells_of(line: str, separator: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        cells = [line]
    for k in range(len(cells) - 1, 0, -1) if separator == " " else ():  # a unit belongs to the word before it
        is_bracketed = cells[k][:1] in ("(", "[") and _UNIT.fullmatch(cells[k])
        if is_bracketed or (unit_named(cells[k]) and is_numeric(cells[k - 1])):
            cells[k - 1 : k + 1] = [" ".join(cells[k - 1 : k + 1])]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def is_numeric(cell: str) -> bool:
    """A damaged number counts, so that it is reported."""
    return bool(_STARTS_LIKE_A_NUMBER.match(cell))


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_numeric(cells[0])


def _has_number(cells: list[str]) -> bool:
    return not is_comment(cells) and any(map(is_numeric, cells))


def _is_data(cells: list[str]) -> bool:
    """A row of data starts with a number, or is mostly numbers."""
    numeric = [is_numeric(cell) for cell in cells if cell]
    return numeric[0] or 2 * sum(numeric) > len(numeric)


def sexagesimal(cell: str, signs: str) -> float | None:
    """The degrees in a cell such as 35°30'15" or W 11.2. ``signs`` has the letters for plus and minus, if any."""
    number, letter = r"\d+(?:[.,]\d+)?", rf"([{signs or '~'}]?)"
    parts = rf"(?:({number})\s*°?|(\d+)\s*[° :]\s*(?:({number})\s*['′]?|(\d+)\s*['′ :]\s*({number})\s*(?:\"|''|′′)?))"
    if not (match := re.fullmatch(rf"{letter}\s*([-+]?){parts}\s*{letter}", cell, re.IGNORECASE)):
        return None
    first, sign, *numbers, last = match.groups("")
    values = [float(each.replace(",", ".")) for each in numbers if each]
    if sum(map(bool, (first, sign, last))) > 1 or max(values[1:], default=0) >= 60:
        return None
    is_negative = (first + sign + last).upper() in ("-", signs[1:] or "-")
    return (-1 if is_negative else 1) * sum(value / 60**k for k, value in enumerate(values))


def number_in(cell: str) -> complex | None:
    text = re.sub(r"\s*([-+])\s*", r"\1", cell.lower()).replace(",", ".")
    try:
        value = complex(re.sub(r"i(\)?)$", r"j\1", text))
    except ValueError:
        return None
    is_bracketed = "(" in text and not re.search("[ij]", text)  # an accountant's negative, or not
    return value if cmath.isfinite(value) and "_" not in text and not is_bracketed else None


def as_text(text: str) -> str:
    """A cell that a spreadsheet does not take for a formula."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return "'" + text if re.match(r"\s*[=+\-@]", text) and not re.fullmatch(r"[-+]?[\d.]+", text) else text
