"""The libraries of the extra "field", which are imported only when they are needed."""

import importlib
from typing import Any

_PACKAGES = {"geographiclib": "python3-geographiclib", "pynmea2": "python3-nmea2", "soundfile": "python3-soundfile"}


def optional(module: str, what: str) -> Any:
    """Import one, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        name = module.partition(".")[0]
        raise ImportError(f"{what} needs {name}: `pip install {name}`, or install {_PACKAGES[name]}") from None
