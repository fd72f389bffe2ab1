"""The calibration files that Analog Devices' Phaser scripts write. They are pickles, read here without running code."""

import codecs
import io
import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

MAX_BYTES = 1 << 16


class _Dtype:
    """Stands in for ``numpy.dtype``: the real one would accept object types."""

    def __init__(self, code: str, *flags: Any) -> None:
        if code not in ("f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"):
            raise pickle.UnpicklingError(f"it holds the type {code!r}")
        self.code = code

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.code = (">" if state[1] == ">" else "<") + self.code


def _numbers(dtype: _Dtype, data: bytes) -> list[float]:
    return list(np.frombuffer(data, dtype.code).tolist())


class _Array(list):
    """Stands in for a NumPy array."""

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.extend(_numbers(state[-3], state[-1]))


class _NumbersOnly(pickle.Unpickler):
    """Builds lists and numbers. NumPy's scalars and arrays become those too, and nothing is imported."""

    def find_class(self, module: str, name: str) -> Any:
        builders = {
            "dtype": _Dtype,
            "scalar": lambda dtype, data: _numbers(dtype, data)[0],
            "ndarray": _Array,
            "_reconstruct": lambda *_: _Array(),
            "_frombuffer": lambda data, dtype, *_: _numbers(dtype, data),
        }
        if module.partition(".")[0] == "numpy" and name in builders:
            return builders[name]
        if (module, name) == ("_codecs", "encode"):  # how protocol 2 writes bytes
            return lambda text, _: codecs.encode(text, "latin1")
        raise pickle.UnpicklingError(f"it refers to {module}.{name}")


def _read(path: Path, default: np.ndarray, low: float, high: float) -> np.ndarray:
    if not path.exists():
        return default
    try:
        with path.open("rb") as file:
            loaded = _NumbersOnly(io.BytesIO(file.read(MAX_BYTES))).load()
        values = np.array([float(value) for value in (loaded if isinstance(loaded, list | tuple) else [loaded])])
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise ValueError(f"{path} is not a pickle of plain numbers ({error}); run ADI's calibration again") from None
    if values.shape != default.shape or not ((values >= low) & (values <= high)).all():
        raise ValueError(
            f"{path} must hold {default.size} numbers from {low:g} to {high:g}; run ADI's calibration again"
        )
    return values


@dataclass(frozen=True, eq=False)
class PhaserCalibration:
    """Corrections in the board's own order. What has no file is left as it is."""

    phases_deg: np.ndarray = field(default_factory=lambda: np.zeros(8))  # added to each element's
    gains: np.ndarray = field(default_factory=lambda: np.ones(8))  # factors for each element's gain code
    channel_gains_db: np.ndarray = field(default_factory=lambda: np.zeros(2))  # added to the Pluto's
    frequency_hz: float | None = None  # where the HB100 was found

    @classmethod
    def load(cls, folder: str | Path) -> "PhaserCalibration":
        """Read whichever of the four files are in ``folder``."""
        names = ("phase_cal_val.pkl", "gain_cal_val.pkl", "channel_cal_val.pkl", "hb100_freq_val.pkl")
        phases, gains, channels, frequency = paths = [Path(folder, name) for name in names]
        if not any(path.exists() for path in paths):
            raise ValueError(f"calibration_folder={folder} holds none of {', '.join(names)}")
        neutral = cls()
        return cls(
            _read(phases, neutral.phases_deg, -720, 720),
            _read(gains, neutral.gains, 0, 1),
            _read(channels, neutral.channel_gains_db, -40, 40),
            float(_read(frequency, np.zeros(1), 8e9, 12e9)[0]) or None,
        )
