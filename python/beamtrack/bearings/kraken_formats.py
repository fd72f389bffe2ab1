"""The two files that krakensdr_doa serves to DF Aggregator and to the Kraken app.

``doa.xml`` has our ``aoa_deg``, which runs anticlockwise. ``DOA_value.html`` has 360 less that, but its spectrum is
again over ``aoa_deg``. Neither has the heading added.
"""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ..arrays.shapes import principal_axes


class Report(NamedTuple):
    """One bearing. What is unknown is 0, as both formats need a number. A place of 0, 0 gives no confidence."""

    time_s: float  # since 1970
    frequency_hz: float = 0.0
    aoa_deg: float = 0.0
    snr_db: float = -100.0
    heading_deg: float = 0.0
    lat: float = 0.0
    lon: float = 0.0
    bandwidth_hz: float = 0.0
    spectrum_db: np.ndarray = np.zeros(360)
    arrangement: str = "Custom"

    @property
    def confidence_db(self) -> float:
        """The spectrum's peak over its mean."""
        return float(self.spectrum_db.max() - 10 * np.log10(np.mean(10 ** (self.spectrum_db / 10))))


def report_of(fields: dict[str, Any], time_s: float) -> Report:
    """From the fields of a beam or a transmission."""
    numbers = {name: float(fields[name]) for name in Report._fields[1:-2] if name in fields}
    spectrum_db = np.array(fields.get("spectrum_db", ()), float)
    if spectrum_db.shape != (360,):  # a peak of the estimate's own width
        apart_deg = (np.arange(360) - numbers["aoa_deg"] + 180) % 360 - 180
        spectrum_db = np.maximum(-2.17 * (apart_deg / max(float(fields.get("aoa_std_deg", 0)), 2.0)) ** 2, -30)
    if not (all(map(math.isfinite, numbers.values())) and np.abs(spectrum_db).max() < 1e3):
        raise ValueError("a bearing's numbers must be finite")
    return Report(time_s, **numbers, spectrum_db=spectrum_db, arrangement=_arrangement(fields.get("positions")))


def _arrangement(positions: Any) -> str:
    if positions is None:
        return "Custom"
    points = np.reshape(positions, (-1, 3))
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    return "ULA" if principal_axes(points)[0] == 1 else "UCA" if np.ptp(radii) < 1e-3 * radii.max() else "Custom"


def doa_xml(report: Report, station: str) -> bytes:
    """For DF Aggregator, which takes HEADING + 360 - DOA, and ignores a CONF under 10."""
    milliseconds = round(1000 * report.time_s)
    fields = {
        "STATION_ID": "".join(character if character.isprintable() else " " for character in station),
        "TIME": milliseconds,
        "GPS_TIME": milliseconds,
        "FREQUENCY": f"{report.frequency_hz / 1e6:.6f}",
        "LOCATION": {"LATITUDE": f"{report.lat:.7f}", "LONGITUDE": f"{report.lon:.7f}"}
        | {"HEADING": f"{report.heading_deg:.2f}", "SPEED": 0},
        "DOA": f"{report.aoa_deg:.2f}",
        "PWR": f"{report.snr_db + 100:.1f}",
        "CONF": round(100 * report.confidence_db) * bool(report.lat or report.lon),
        **dict.fromkeys(("LATENCY", "PROCESSING_TIME", "ADC_OVERDRIVE", "NUM_CORRELATED_SOURCES"), 0),
        "SNR_DB": f"{report.snr_db:.1f}",
    }
    return bytes(ElementTree.tostring(_element("DATA", fields), encoding="utf-8"))


def _element(name: str, value: Any) -> ElementTree.Element:
    element = ElementTree.Element(name)
    if isinstance(value, dict):
        element.extend([_element(*each) for each in value.items()])
    else:
        element.text = str(value)
    return element


def doa_values(reports: Iterable[Report], station: str) -> bytes:
    """For the Kraken app. It splits at commas and knows no quotes, so the station's name loses those and any markup."""
    name, lines = re.sub(r"^[\s=+\-@]+|[,<>\"\x00-\x1f\x7f\x85\u2028\u2029]", "_", station), []
    for each in reports:
        head = round(1000 * each.time_s), round(360 - each.aoa_deg) % 360, f"{each.confidence_db:.2f}"
        signal = f"{each.snr_db:.1f}", round(each.frequency_hz), each.arrangement, 0, name
        pose = f"{each.lat:.7f}", f"{each.lon:.7f}", *[f"{each.heading_deg:.2f}"] * 2, "GPS", *"RRRR"
        spectrum = (f"{value:.2f}" for value in each.spectrum_db - each.spectrum_db.min())
        lines.append(", ".join(map(str, (*head, *signal, *pose, *spectrum))) + "\n")
    return "".join(lines).encode()
