"""The ``beam`` message, and the stream tags."""

import ctypes
import math
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...arrays.array import Array
from ...arrays.beam import Beam
from ...arrays.correction import correction_at
from ...hardware.wire import beam_fields, beam_from_fields
from ...streams.platform import Platform, Pose, checked_pose
from ...tracking.results import Estimate, Path, Target

BEAM, INDEX, CALIBRATE, CALIBRATION = map(pmt.intern, ("beam", "index", "calibrate", "calibration"))
BEAM_ID, ELAPSED, SLOT_PERIOD_S = map(pmt.intern, ("beam_id", "elapsed", "slot_period_s"))
TRANSMIT, TRANSMIT_BEAM, TRANSMIT_ACK = map(pmt.intern, ("transmit", "transmit_beam", "transmit_ack"))
TRANSMIT_BEAM_ID = pmt.intern("transmit_beam_id")
POSITIONS, GAINS = pmt.intern("positions"), pmt.intern("gains")
PATTERN, POSE = pmt.intern("pattern_db"), pmt.intern("pose")
FREQ, GAP_S, TIME = map(pmt.intern, ("freq", "gap_s", "time"))
RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
# No radio's clock counts further than this, which is some 3000 years.
MAX_TIME_S = 1e11

_LARGEST_LONG = 2 ** (8 * ctypes.sizeof(ctypes.c_long) - 1) - 1


def from_int(value: int) -> Any:
    """A PMT integer, or a uint64 if a C long cannot hold it. On Windows that is after 107 s of samples at 20 MS/s."""
    return pmt.from_long(value) if value <= _LARGEST_LONG else pmt.from_uint64(value)


# pmt.to_pmt and pmt.to_python try every type in turn, which takes several times as long as these tables.
_WRITERS: dict[Any, Any] = {bool: pmt.from_bool, int: from_int, float: pmt.from_double, str: pmt.intern}
_WRITERS[np.float64] = pmt.from_double
_VECTOR_WRITERS = {"c": pmt.init_c32vector, "u": pmt.init_u8vector, "f": pmt.init_f32vector}
_READERS = (
    (pmt.is_integer, pmt.to_long),
    (pmt.is_uint64, pmt.to_uint64),
    (pmt.is_real, pmt.to_double),
    (pmt.is_bool, pmt.to_bool),
    (pmt.is_c32vector, lambda value: np.array(pmt.c32vector_elements(value), np.complex64)),
    (pmt.is_u8vector, lambda value: np.array(pmt.u8vector_elements(value), np.uint8)),
    (pmt.is_f32vector, lambda value: np.array(pmt.f32vector_elements(value))),
)


def to_dict(fields: dict[str, Any]) -> Any:
    """A PMT dict of numbers, text, arrays, and lists of such dicts."""
    message = pmt.make_dict()
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            item = _VECTOR_WRITERS[value.dtype.kind](value.size, value.tolist())
        elif isinstance(value, list):
            item = pmt.make_vector(len(value), pmt.PMT_NIL)
            for k, each in enumerate(value):
                pmt.vector_set(item, k, to_dict(each))
        else:
            item = _WRITERS[type(value)](value)
        message = pmt.dict_add(message, pmt.intern(name), item)
    return message


def from_dict(message: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of ``names`` that the PMT dict ``message`` has."""
    if not pmt.is_dict(message):
        raise ValueError(f"the message must be a PMT dict, not {pmt.write_string(message)[:40]}")
    fields = {}
    for name in names:
        value = pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL)
        if not pmt.is_null(value):
            fields[name] = next((read for test, read in _READERS if test(value)), pmt.to_python)(value)
    return fields


STATE_KEYS = (
    "id",
    "aoa_deg",
    "aoa_std_deg",
    "steer_deg",
    "steer_elevation_deg",
    "snr_db",
    "locked",
    "num_active",
    "weights",
    "mask",
    "phases_deg",
    "index",
    "time_s",
    "fit",
    "offset_hz",
    "bandwidth_hz",
    "warning",
    "elevation_deg",
    "elevation_std_deg",
    "bearing_deg",
    "targets",
    "start",
    "rx_time",
    "num_late",
    "probing",
    "paths",
    "heading_deg",
    "true_bearing_deg",
    "lat",
    "lon",
    "frequency_hz",
    "aod_deg",
    "aod_std_deg",
    "end",
    "cell_id",
    "ssb_index",
    "burst_end",
)


def state_of(message: Any, names: tuple[str, ...] = STATE_KEYS) -> dict[str, Any]:
    """These fields of a beam message, and the same of the transmit beam in it."""
    fields, far = from_dict(message, names), pmt.dict_ref(message, TRANSMIT, pmt.PMT_NIL)
    return fields if pmt.is_null(far) else fields | {"transmit": from_dict(far, names)}


def known(fields: dict[str, Any]) -> dict[str, Any]:
    """Those that are not None, NaN or empty text."""
    return {
        name: value
        for name, value in fields.items()
        if isinstance(value, np.ndarray) or (value not in (None, "") and value == value)
    }


def add_pose(platform: Platform, message: Any, now_s: float | None) -> None:
    """Take in a ``pose`` message, or a heading alone, while a stream's newest sample has the time ``now_s``."""
    fields = request_of(message, (*Pose._fields, "time_s"))
    if not fields and not (pmt.is_dict(message) and pmt.is_null(message)):
        raise ValueError(f"{pmt.write_string(message)[:40]} has none of heading_deg, lat and lon")
    told_s = checks.real("time_s", fields.pop("time_s")) if "time_s" in fields else None
    platform.add(checked_pose(**fields), told_s, now_s)


def _estimate_fields(estimate: Estimate) -> dict[str, Any]:
    names = ["aoa_deg", "aoa_std_deg", "snr_db", "locked", "fit"]
    names += ["elevation_deg", "elevation_std_deg"] * bool(estimate.elevation_std_deg)
    names += ["aod_deg", "aod_std_deg"] * (estimate.beam.transmit is not None)
    return {name: getattr(estimate, name) for name in names}


def _path_fields(path: Path, estimate: Estimate) -> dict[str, Any]:
    fields = path._asdict() | vars(path)
    return {name: value for name, value in fields.items() if name != "elevation_deg" or estimate.elevation_std_deg}


def transmit_message(estimate: Estimate, beam: Beam, **more: Any) -> Any:
    """The transmit ``beam`` as any beam message, in which the angles of departure also stand for those of arrival."""
    paths = [
        _path_fields(each, estimate) | {"aoa_deg": each.aod_deg, "aoa_std_deg": each.aod_std_deg}
        for each in estimate.paths
    ]
    fields = (
        beam_fields(beam)
        | _estimate_fields(estimate)
        | {"aoa_deg": estimate.aod_deg, "aoa_std_deg": estimate.aod_std_deg}
    )
    return to_dict(fields | {"probing": beam.probing, "paths": paths, "end": "transmit"} | known(more))


def beam_message(estimate: Estimate, targets: list[Target] | None, **more: Any) -> Any:
    """The tracker's whole state after one slot, and those of ``more`` that are known."""
    fields = beam_fields(estimate.beam) | _estimate_fields(estimate)
    fields.pop("transmit", None)
    if estimate.elevation_std_deg:
        fields["steer_elevation_deg"] = estimate.beam.elevation_deg
    fields |= {"probing": estimate.beam.probing, "paths": [_path_fields(each, estimate) for each in estimate.paths]}
    fields |= known(more | {"heading_deg": estimate.heading_deg, "true_bearing_deg": estimate.true_bearing_deg})
    if targets is not None:
        fields["targets"] = [
            {"target": each.target_id, "port": each.port}
            | _estimate_fields(each)
            | known({"offset_hz": float(each.offset_hz), "true_bearing_deg": each.true_bearing_deg})
            for each in targets
        ]
    return to_dict(fields)


class Geometry:
    """Adds an array's geometry to beam messages, for the live view. It is converted only when the array changes."""

    def __init__(self) -> None:
        self._array: Array | None = None

    def added_to(self, message: Any, array: Array, aoa_deg: float, index: int | None = None) -> Any:
        """The message with the ``positions`` (3 M,) in wavelengths, and a calibration's ``gains`` at this angle.

        A measured beam also has its ``pattern_db`` (361,), from 0 to 180 degrees.
        """
        if array.patterns:
            gains = array.patterns.amplitudes(np.linspace(0, 180, 361))[:, index or 0]
            message = pmt.dict_add(message, PATTERN, pmt.init_f32vector(gains.size, (20 * np.log10(gains)).tolist()))
        if array is not self._array or array.departure is not None:
            gains = array.gains if array.departure is None else array.gains * correction_at(array.departure, aoa_deg)
            self._gains = None if array.calibration is None else pmt.init_c32vector(gains.size, gains.tolist())
        if array is not self._array:
            self._array, self._positions = (
                array,
                pmt.init_f64vector(array.positions.size, array.positions.ravel().tolist()),
            )
        message = pmt.dict_add(message, POSITIONS, self._positions)
        return message if self._gains is None else pmt.dict_add(message, GAINS, self._gains)


def beam_of(message: Any, num_elements: int) -> Beam:
    """The beam that a message asks for."""
    return beam_from_fields(state_of(message, ("id", "weights", "steer_deg", "index")), num_elements)


def number_of(value: Any) -> float:
    """The finite number in a tag."""
    number = float(pmt.to_uint64(value)) if pmt.is_uint64(value) else math.nan
    if pmt.is_integer(value) or pmt.is_real(value):
        number = pmt.to_double(value)
    if not math.isfinite(number):
        raise ValueError(f"{pmt.write_string(value)[:40]} is not a finite number")
    return number


def beam_id_of(value: Any) -> int:
    """The id in a tag, if another tag can carry it on."""
    if not -(2**31) <= number_of(value) < 2**63:
        raise ValueError(f"{number_of(value):g} is no beam's id")
    return int(number_of(value))


def positive_of(value: Any) -> float:
    """The number above 0 in a tag."""
    if number_of(value) <= 0:
        raise ValueError(f"{number_of(value):g} is not above 0")
    return number_of(value)


def rate_of(value: Any) -> float:
    """The samples per second in an ``rx_rate`` tag."""
    return checks.real("rx_rate", number_of(value), *checks.SAMPLE_RATES)


def frequency_of(value: Any) -> float:
    """The carrier frequency in an ``rx_freq`` tag."""
    return checks.real("rx_freq", number_of(value), *checks.FREQUENCIES_HZ)


def time_of(value: Any) -> tuple[int, float]:
    """Whole and fractional seconds from an ``rx_time`` tag. One double cannot resolve a sample since 1970."""
    is_pair = pmt.is_tuple(value) and pmt.length(value) == 2
    parts = (pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)) if is_pair else (pmt.from_long(0), value)
    seconds, fraction = (checks.real("rx_time", number_of(part), -MAX_TIME_S, MAX_TIME_S) for part in parts)
    return int(seconds), fraction


def time_tag(seconds: int, fraction: float) -> Any:
    """An ``rx_time`` value as UHD writes it."""
    return pmt.make_tuple(
        pmt.from_uint64(min(max(seconds + math.floor(fraction), 0), 2**63)), pmt.from_double(fraction % 1.0)
    )


def command_time(seconds: int, fraction: float) -> Any:
    """The same time as gr-uhd's commands take it: a pair, where the tag is a tuple."""
    tag = time_tag(seconds, fraction)
    return pmt.cons(pmt.tuple_ref(tag, 0), pmt.tuple_ref(tag, 1))


def request_of(
    message: Any, names: tuple[str, ...] = ("aoa_deg", "num_slots", "output", "elevation_deg")
) -> dict[str, Any]:
    """These fields of a dict, or of a pair such as GRC's button sends. A bare number is the first of them."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    elif pmt.is_real(message) or pmt.is_integer(message):
        return {names[0]: pmt.to_double(message)}
    return from_dict(message, names) if pmt.is_dict(message) else {}
