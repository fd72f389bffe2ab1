"""Keep an antenna array's beam on a moving transmitter.

The names in ``__all__`` and the blocks are the public interface; the modules behind them are not. Each is imported on
first use, so the engine works without GNU Radio and ``beamtrack --help`` starts without NumPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_ENGINE = {
    "Array": ".arrays.array",
    "Tracker": ".tracking.tracker",
    "MultiTracker": ".tracking.tracker",
    "Beam": ".arrays.beam",
    "Estimate": ".tracking.results",
    "Track": ".tracking.results",
    "Target": ".tracking.results",
    "Scenario": ".simulation.scenario",
    "Simulator": ".simulation.simulator",
    "compare": ".simulation.comparison",
    "locate": ".bearings.locating",
    "ArrayServer": ".hardware.remote_server",
    "close_loop": ".loop.closed_loop",
    "calibrate_over_the_air": ".hardware.over_the_air",
    "load_calibration": ".formats.calibration",
    "load_run": ".formats.recordings.run",
    "load_codebook": ".formats.tables.codebook",
}
_BLOCKS = {
    "beam_tracker": ".blocks.beam_tracker",
    "power_tracker": ".blocks.beam_tracker",
    "beam_loop": ".blocks.beam_loop",
    "moving_ue_source": ".blocks.sources",
    "remote_array_source": ".blocks.sources",
    "phaser_source": ".blocks.sources",
    "kraken_source": ".blocks.kraken_source",
    "slot_framer": ".blocks.slot_framer",
    "ssb_framer": ".blocks.ssb_framer",
    "beam_scheduler": ".blocks.beam_scheduler",
    "gpio_beam_control": ".blocks.gpio_beam_control",
    "array_channel": ".blocks.array_channel",
    "beam_combiner": ".blocks.beam_combiner",
    "tracking_beamformer": ".blocks.tracking_beamformer",
    "multi_beamformer": ".blocks.tracking_beamformer",
    "band_monitor": ".blocks.band_monitor",
    "pose_source": ".blocks.pose_source",
    "bearing_server": ".blocks.bearing_server",
    "zmq_beam_sink": ".blocks.zmq_beam_sink",
    "beam_view": ".blocks.beam_view",
}

__all__ = list(_ENGINE)


def _require_gnu_radio(what: str) -> None:
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"{what} needs GNU Radio 3.10, which this Python cannot import ({error}). "
            "Install it from your system's packages or radioconda; `beamtrack doctor` says how."
        ) from error


def __getattr__(name: str) -> Any:
    if name in _BLOCKS:
        _require_gnu_radio(f"the block beamtrack.{name}")
    module = _ENGINE.get(name) or _BLOCKS.get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(module, __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*_ENGINE, *_BLOCKS, "__version__"])
