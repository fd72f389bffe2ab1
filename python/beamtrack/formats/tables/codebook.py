"""Codebook files.

A CSV has one row per entry: each element's shifter phase in degrees in the columns ``phase_0``..., and whether it is
on in ``mask_0``.... Version 2 may add a taper, in ``amplitude_0``....
A ``.npy`` holds the complex weights (entries, M).
"""

import re
from pathlib import Path

import numpy as np

from ...arrays.beam import shifter_phases_deg
from ...arrays.codebook import checked_codebook
from ..atomic import replacing
from .series import load_npy
from .table import Table, read_table

VERSION = 2


def load_codebook(path: str | Path) -> np.ndarray:
    """Read a codebook from CSV or ``.npy``, as complex weights (entries, M) for `Tracker`'s ``codebook``."""
    if Path(path).suffix.lower() == ".npy":
        weights = load_npy(path)
        if weights.dtype.kind != "c" or weights.ndim != 2:
            raise ValueError(f"{path} must hold complex weights of shape (entries, elements); phases belong in a CSV")
    else:
        weights = _from_table(read_table(path))
    try:
        return checked_codebook(weights, weights.shape[1])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_table(table: Table) -> np.ndarray:
    version = re.search(r"gr-beamtrack codebook version (\d+)", table.title)
    if version and int(version[1]) > VERSION:
        raise ValueError(f"{table.path} is a codebook of version {version[1]}; update gr-beamtrack to read it")
    index = table.find("index")
    phases = table.numbered("phase", "deg") or [column for column in range(table.width) if column != index]
    if not phases:
        raise ValueError(f"{table.path} has no phases; give each element a column phase_0, phase_1, ...")
    masks, amplitudes = table.numbered("mask", "deg"), table.numbered("amplitude", "linear")
    if not table.numbered("phase", "deg"):
        _refuse_other_columns(table, phases)
    table.warn_unused([index, *phases, *masks, *amplitudes])
    values = np.column_stack([table.degrees(column) for column in phases])
    weights = values if np.iscomplexobj(values) else np.exp(-1j * np.radians(values))
    if masks:
        enabled = np.column_stack([table.real_column(column) for column in masks])
        if enabled.shape != weights.shape or not np.isin(enabled, (0, 1)).all():
            raise ValueError(f"{table.path} needs one mask column of 0 or 1 for each of its {len(phases)} phases")
        weights = weights * enabled
    if amplitudes:
        taper = np.column_stack([table.real_column(column) for column in amplitudes])
        if taper.shape != weights.shape or (taper < 0).any():
            raise ValueError(
                f"{table.path} needs one linear amplitude of 0 or more for each of its {len(phases)} phases"
            )
        weights = weights * taper
    if index is None:
        return weights
    order = table.real_column(index)
    if not np.array_equal(np.sort(order), np.arange(len(order))):
        raise ValueError(f"{table.path}: the column index must count the entries from 0, each once")
    return weights[np.argsort(order)]


def _refuse_other_columns(table: Table, phases: list[int]) -> None:
    """Without their usual names all columns are taken for phases, which a number or an angle of the beam is not."""
    first, stems = table.degrees(phases[0]), {re.sub(r"\d+", "", table.name_of(column)) for column in phases}
    if len(stems) > 1 or (len(first) > 2 and first[0] in (0, 1) and (np.diff(first) == 1).all()):
        raise ValueError(
            f"{table.path} may have other columns than phases; name those phase_0, phase_1, ... in a header row"
        )


def save_codebook(path: str | Path, codebook: np.ndarray) -> None:
    """Write weights (entries, M) as ``.npy`` if the name says so, else as CSV."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        if Path(path).suffix.lower() == ".npy":
            np.save(file, codebook)
            return
        enabled = codebook != 0
        columns = {"phase": shifter_phases_deg(codebook) * enabled, "mask": enabled}
        if not np.allclose(np.abs(codebook), enabled, atol=1e-5):  # else version 1 holds it, which every release reads
            columns["amplitude"] = np.abs(codebook)
        names = ["index"] + [f"{stem}_{n}" for stem in columns for n in range(codebook.shape[1])]
        rows = np.column_stack([np.arange(len(codebook)), *columns.values()])
        header = f"# gr-beamtrack codebook version {VERSION if 'amplitude' in columns else 1}\n{','.join(names)}"
        np.savetxt(file, rows, "%.7g", ",", header=header, comments="")
