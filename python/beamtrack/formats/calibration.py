"""Calibration files: versioned JSON."""

import json
import warnings
from pathlib import Path

import numpy as np

from .. import checks
from ..arrays.calibration import Calibration
from ..arrays.correction import ANGLES_DEG, MeasuredGains
from .atomic import replacing
from .text import read_json

FORMAT, VERSION = "gr-beamtrack calibration", 2
# A calibration is for another array if its spacing differs by more than this share; less may be a retune in the band.
SPACING_TOLERANCE = 0.1


def save_calibration(path: str | Path, calibration: Calibration) -> None:
    """Write ``calibration`` atomically."""
    fields = {name: value for name, value in vars(calibration).items() if name != "gains"}
    if calibration.delay_samples is not None:
        fields["delay_samples"] = np.round(calibration.delay_samples, 5).tolist()
    document = {
        "format": FORMAT,
        "version": VERSION,
        "num_elements": len(calibration.gains),
        **fields,
        **_polar(calibration.gains),
    }
    if (departure := getattr(calibration.gains, "departure", None)) is not None:
        document["departure"] = _polar(departure.ravel())
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _polar(values: np.ndarray) -> dict[str, list[float]]:
    return {
        "gain_db": np.round(20 * np.log10(np.maximum(np.abs(values), 1e-10)), 5).tolist(),
        "phase_deg": np.round(np.angle(values, deg=True), 5).tolist(),
    }


def _from_polar(fields: object, count: int) -> np.ndarray:
    if not isinstance(fields, dict):
        raise checks.refuse("departure", fields, "must hold gain_db and phase_deg")
    gain_db, phase_deg = (_numbers(name, fields.get(name), count) for name in ("gain_db", "phase_deg"))
    return 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))


def load_calibration(
    path: str | Path,
    *,
    num_elements: int | None = None,
    spacing: float | None = None,
    frequency_hz: float | None = None,
    reverse_elements: bool | None = None,
    conjugate: bool | None = None,
) -> np.ndarray:
    """Read the complex element gains (M,) for `Array`'s ``calibration``. A measured response comes with them.

    Each keyword that is given is checked against what the calibration was made for.
    """
    return read_calibration(path, num_elements, spacing, frequency_hz, reverse_elements, conjugate).gains


def read_calibration(
    path: str | Path,
    num_elements: int | None = None,
    spacing: float | None = None,
    frequency_hz: float | None = None,
    reverse_elements: bool | None = None,
    conjugate: bool | None = None,
) -> Calibration:
    """`load_calibration` with all that a stream needs. Version 1 has no frequency offset and no delays."""
    document = read_json(path)
    if document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a calibration; make one with `beamtrack calibrate`")
    try:
        version = checks.whole("version", document.get("version"), 1)
        if version > VERSION:
            raise ValueError(f"it has version {version}; update gr-beamtrack to read it")
        count = checks.whole("num_elements", document.get("num_elements"), 2, checks.MAX_ELEMENTS)
        gains, table = _from_polar(document, count), document.get("departure")
        departure = None if table is None else _from_polar(table, len(ANGLES_DEG) * count).reshape(-1, count)
        own_spacing = checks.positive("spacing", document.get("spacing"))
        own_frequency = checks.real("frequency_hz", document.get("frequency_hz") or 0, 0)
        rate, turns, delays = map(document.get, ("sample_rate", "offset_turns", "delay_samples"))
        rate = None if rate is None else checks.positive("sample_rate", rate)
        turns = None if turns is None else checks.real("offset_turns", turns, -0.5, 0.5)
        delays = None if delays is None else _numbers("delay_samples", delays, count)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None

    remedy = "calibrate this array with `beamtrack calibrate`"
    if num_elements not in (None, count):
        raise ValueError(f"{path} is a calibration for {count} elements, but the array has {num_elements}; {remedy}")
    if spacing and abs(spacing / own_spacing - 1) > SPACING_TOLERANCE:
        raise ValueError(f"{path} is a calibration for a spacing of {own_spacing:.3g}, not {spacing:.3g}; {remedy}")
    for name, value in (("reverse_elements", reverse_elements), ("conjugate", conjugate)):
        if value is not None and value != bool(document.get(name)):
            raise ValueError(f"{path} was made with {name}={not value}; use the same here, or {remedy}")
    if frequency_hz and own_frequency and abs(frequency_hz / own_frequency - 1) > 1e-4:
        warnings.warn(f"{path} was made at {own_frequency:g} Hz and may be stale at {frequency_hz:g} Hz", stacklevel=2)
    gains = MeasuredGains.of(gains, departure)
    return Calibration(gains, spacing=own_spacing, sample_rate=rate, offset_turns=turns, delay_samples=delays)


def _numbers(name: str, values: object, count: int) -> np.ndarray:
    if not isinstance(values, list) or len(values) != count:
        raise checks.refuse(name, values, f"must be a list of {count} numbers")
    return np.array([checks.real(name, value, -1000, 1000) for value in values])
