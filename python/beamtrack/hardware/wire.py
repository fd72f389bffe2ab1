"""Beams and slots as bytes: strict JSON and raw complex64. docs/protocol.md specifies them."""

import json
import math
from typing import Any

import numpy as np

from .. import checks
from ..arrays.beam import Beam
from ..loop.front_end import NO_SAMPLES, Slot
from ..parameters import P

VERSION = 1
BEAM_ADDRESS, ARRAY_ADDRESS = P.beam_address.default, P.array_address.default
MAX_JSON_BYTES = 1 << 20


def beam_fields(beam: Beam) -> dict[str, Any]:
    """A beam's part of the ``beam`` message."""
    fields = {"id": beam.id, "steer_deg": beam.steer_deg, "num_active": beam.num_active}
    arrays = {"weights": beam.weights, "mask": beam.mask, "phases_deg": beam.phases_deg}
    further: dict[str, Any] = {"index": beam.index, "transmit": beam.transmit and beam_fields(beam.transmit)}
    further["steer_elevation_deg"] = beam.elevation_deg or None
    return {**fields, **arrays, **{name: value for name, value in further.items() if value is not None}}


def beam_from_fields(fields: dict[str, Any], num_elements: int) -> Beam:
    """The beam that a message's ``fields`` describe. Its weights may be complex, or [real, imaginary] pairs."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            weights = np.array(fields.get("weights", ()), np.complex64)
            weights = weights[:, 0] + 1j * weights[:, 1] if weights.shape == (num_elements, 2) else weights
    except (TypeError, ValueError, OverflowError):
        weights = np.zeros(0, np.complex64)
    if weights.shape != (num_elements,) or not 0.5 < np.abs(weights).max() < 2:
        raise ValueError(f"a beam needs {num_elements} weights of magnitude 1 or 0")
    index = None if fields.get("index") is None else checks.whole("index", fields["index"], 0)
    steer_deg = checks.real("steer_deg", fields.get("steer_deg", 90.0))
    beam_id, far = checks.whole("id", fields.get("id", -1), -1), fields.get("transmit")
    if far is not None:
        if not (isinstance(far, dict) and isinstance(far.get("weights"), list | np.ndarray) and len(far["weights"])):
            raise ValueError("transmit must be a beam with weights")
        far = beam_from_fields(far | {"transmit": None}, len(far["weights"]))
    up_deg = checks.real("steer_elevation_deg", fields.get("steer_elevation_deg", 0.0))
    return Beam(weights, (weights != 0).astype(np.uint8), steer_deg, beam_id, index, False, far, up_deg)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        parts = np.column_stack([value.real, value.imag]) if value.dtype.kind == "c" else value
        return parts.tolist() if np.isfinite(parts).all() else None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def encode(fields: dict[str, Any]) -> bytes:
    """One JSON object with the protocol's version. What is not finite becomes null."""
    document = {"version": VERSION, **{name: _plain(value) for name, value in fields.items()}}
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def decode(frame: bytes) -> dict[str, Any]:
    """The JSON object in ``frame``, if it is of our version."""
    if len(frame) > MAX_JSON_BYTES:
        raise ValueError(f"{len(frame)} bytes of JSON are more than the limit of {MAX_JSON_BYTES}")
    try:
        document = json.loads(frame)
    except (ValueError, RecursionError):
        raise ValueError("the first frame is not JSON") from None
    version = document.get("version") if isinstance(document, dict) else None
    if version != VERSION:
        raise checks.refuse("version", version, f"is not this protocol's version {VERSION}")
    return dict(document)


def encode_slot(slot: Slot) -> list[bytes]:
    """The two frames of a reply, or the one of a reading of power."""
    ids = {"beam_id": slot.beam_id} | (
        {} if slot.transmit_beam_id is None else {"transmit_beam_id": slot.transmit_beam_id}
    )
    if slot.power is not None:
        return [encode(ids | {"power": float(slot.power), "elapsed": slot.elapsed})]
    header = ids | {"shape": list(slot.samples.shape), "elapsed": slot.elapsed}
    return [encode(header), slot.samples.astype("<c8").tobytes()]


def decode_slot(frames: list[bytes], shape: tuple[int, int], takes_power: bool = False) -> Slot:
    """The slot in a reply, which must have this ``shape`` unless it is a reading of power."""
    header = decode(frames[0])
    if "error" in header:
        raise ValueError(f"the server says {str(header['error'])[:200]!r}")
    if "power" in header and "shape" not in header:
        if not takes_power:
            raise ValueError("it is a reading of power, and samples are expected; set readings_of_power")
        power = math.nan if header["power"] is None else checks.real("power", header["power"])
        return _slot(header, NO_SAMPLES, power)
    if header.get("shape") != list(shape):
        raise checks.refuse("shape", header.get("shape"), f"is not [slot_len, num_channels] = {list(shape)}")
    if len(frames) != 2 or len(frames[1]) != 8 * shape[0] * shape[1]:
        raise ValueError(f"a slot needs a second and last frame of {8 * shape[0] * shape[1]} bytes of complex64")
    return _slot(header, np.frombuffer(frames[1], "<c8").reshape(shape).astype(np.complex64), None)


def _slot(header: dict[str, Any], samples: np.ndarray, power: float | None) -> Slot:
    beam_id = checks.whole("beam_id", header.get("beam_id"), -1)
    far_id = (
        None
        if header.get("transmit_beam_id") is None
        else checks.whole("transmit_beam_id", header["transmit_beam_id"], -1)
    )
    return Slot(
        samples, beam_id, checks.positive("elapsed", header.get("elapsed", 1)), power=power, transmit_beam_id=far_id
    )
