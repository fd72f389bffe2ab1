"""Parameter checks whose errors name the parameter and its value, and the limits that they enforce."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

MAX_ELEMENTS = 4096
MAX_SLOT_SAMPLES = 1 << 22  # snapshots × channels
MAX_PARTICLES = 1_000_000
# What a tag or a file says beyond these is damage, and no radio's.
SAMPLE_RATES, FREQUENCIES_HZ = (1e-3, 1e12), (1.0, 1e15)


def refuse(name: str, value: Any, requirement: str) -> ValueError:
    """Build the error for a bad parameter: ``name=value requirement``."""
    shown = value.item() if isinstance(value, numbers.Number) and hasattr(value, "item") else value
    return ValueError(f"{name}={shown if isinstance(shown, str) else reprlib.repr(shown)} {requirement}")


def _refuse_text(name: str, value: Any) -> None:
    if isinstance(value, str):
        raise refuse(name, reprlib.repr(value), "is text; it must be a number, without quotes")


def whole(name: str, value: Any, low: int, high: int = 2**63 - 1) -> int:
    """Return ``value`` as an int in ``low..high``. 1e3 passes, since that is how GRC users write 1000."""
    _refuse_text(name, value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value == int(value)):
        bounds = f"of at least {low}" if high == 2**63 - 1 else f"from {low} to {high}"
        raise refuse(name, value, f"must be a whole number {bounds}")
    return int(value)


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` as a finite float in ``low..high``."""
    _refuse_text(name, value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < 1e308 and low <= value <= high):
        if math.isfinite(high):
            raise refuse(name, value, f"must be a number from {low:g} to {high:g}")
        raise refuse(name, value, "must be a finite number" + (f" of at least {low:g}" if math.isfinite(low) else ""))
    return float(value)


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """Return ``value`` as a finite float above zero."""
    if real(name, value) <= 0:
        raise refuse(name, value, "must be above 0")
    return real(name, value, 0, high)


def flag(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. The text "False" would count as true, so it is refused."""
    if isinstance(value, str) or value not in (False, True):
        raise refuse(name, value, "must be True or False")
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise refuse(name, value, f"must be one of {', '.join(choices)}")
    return value


def slot_length(value: Any, num_channels: int) -> int:
    """Return ``slot_len`` if a slot of that many snapshots is within the size limit."""
    return whole("slot_len", value, 1, MAX_SLOT_SAMPLES // num_channels)


def assign(instance: Any, **fields: Any) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def given(arguments: dict[str, Any], *but: str) -> dict[str, Any]:
    """A method's arguments by name, from its ``locals()`` before it has any others; without those named."""
    return {name: value for name, value in arguments.items() if name not in ("self", "__class__", *but)}
