"""The log of transmissions: a CSV file to which each row is added as soon as it is known."""

import csv
import io
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..formats.tables.cells import as_text
from ..formats.times import utc_text
from ..streams.monitor.transmissions import Transmission

_FORMATS = {"start_s": ".3f", "duration_s": ".3f", "frequency_hz": ".1f", "aoa_deg": ".2f", "aoa_std_deg": ".2f"}
_FORMATS |= {"snr_db": ".1f", "start_utc": "", "true_bearing_deg": ".2f", "lat": ".7f", "lon": ".7f"}
COLUMNS = tuple(_FORMATS)
# Version 2 of the log has these after all others. A log of version 1 is continued without them.
_ADDED = {"bandwidth_hz": ".0f", "fit": ".3f"}
_FORMATS |= _ADDED
# So many rows wait in memory for a full disk to have room again.
MOST_WAITING = 100_000


def csv_line(cells: Iterable[Any]) -> str:
    """One row, with its quotes and its end."""
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()


class TransmissionLog:
    """An existing log is continued. With ``skips_known``, a row that it already has is not added again."""

    def __init__(
        self,
        path: str | Path,
        columns: Iterable[str],
        station: str | None,
        warn: Callable[[str, str], None],
        skips_known: bool = False,
    ) -> None:
        self._path, self._station, self._warn = Path(path), station, warn
        self._columns = [*columns, *["station"] * bool(station)]
        self._known: set[str] = set()
        self._waiting: list[str] = []
        header = self._read(skips_known) if self._path.is_file() else []
        if not set(header or self._columns) >= set(self._columns):
            raise ValueError(
                f"{path} exists, and is no log with the columns {', '.join(self._columns)}; name another file"
            )
        self._columns = header or [*self._columns, *_ADDED]
        self._append(b"")

    def _read(self, skips_known: bool) -> list[str]:
        with self._path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline(4096)
            self._known.update(file if skips_known else ())
        return header.strip().split(",") if header else []

    def add(self, transmission: Transmission) -> None:
        """Write a row. If that fails, it is tried again with the next one."""
        cells = {
            name: "" if math.isnan(value) else utc_text(value) if name == "start_utc" else format(value, _FORMATS[name])
            for name, value in transmission._asdict().items()
        } | {"station": as_text(self._station or "")}
        line = csv_line(cells.get(name, "") for name in self._columns)
        self._waiting += [line] * (line not in self._known and len(self._waiting) < MOST_WAITING)
        self.write_waiting()

    def write_waiting(self) -> None:
        """Try to write the rows that have not been written."""
        try:
            if self._waiting:
                self._append("".join(self._waiting).encode())
                self._waiting = []
        except OSError as error:
            self._warn("log", f"cannot write {self._path}: {error.strerror}; {len(self._waiting)} rows are waiting")

    def _append(self, data: bytes) -> None:
        """Whole rows or nothing. The rest of a row that a crash has cut short stays on a line of its own."""
        is_file = self._path.is_file() or not self._path.exists()
        with self._path.open("ab+" if is_file else "ab", buffering=0) as file:
            size = file.seek(0, os.SEEK_END) if is_file else 0
            if not size and (is_file or not data):  # the file is new, or the old one was moved away
                data = csv_line(self._columns).encode() + data
            if size and file.seek(size - 1) >= 0 and file.read(1) != b"\n":
                data = b"\n" + data
            try:
                while data:
                    data = data[file.write(data) :]
                if is_file:
                    os.fsync(file.fileno())
            except OSError:
                if is_file:
                    file.truncate(size)
                raise
