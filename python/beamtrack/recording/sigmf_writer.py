"""Writing simulated slots as a SigMF recording, with the true angles beside it."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import __version__
from ..arrays.array import SPEED_OF_LIGHT_M_S, Array
from .atomic import replacing
from .sigmf_reader import sigmf_names

EXTENSION_VERSION = "1.1.0"


def write_recording(
    stem: Path,
    slots: Iterable[tuple[np.ndarray, float, float]],
    array: Array,
    framing: dict[str, int],
    sample_rate: float,
    frequency_hz: float,
    description: str,
) -> list[Path]:
    """Write samples with their true angle and elevation, and return the paths of the meta, data and truth file.

    ``framing`` has the ``slot_len`` of slots, or the ``period`` of a stream.
    """
    is_line = array.places is None  # SigMF has a line along y
    points_m = array.positions[:, [1, 0, 2] if is_line else [0, 1, 2]] * SPEED_OF_LIGHT_M_S / frequency_hz
    metadata = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": sample_rate,
            "core:num_channels": array.num_elements,
            "core:description": description,
            "core:recorder": f"gr-beamtrack {__version__}",
            "core:extensions": [
                {"name": "spatial", "version": "1.1.0", "optional": True},
                {"name": "beamtrack", "version": EXTENSION_VERSION, "optional": True},
            ],
            "spatial:num_elements": array.num_elements,
            "spatial:channel_index": 0,
            **{f"beamtrack:{name}": value for name, value in framing.items()},
        },
        "captures": [
            {
                "core:sample_start": 0,
                "core:frequency": frequency_hz,
                "spatial:element_geometry": [{"point": point} for point in points_m.tolist()],
            }
        ],
        "annotations": [],
    }
    names = sigmf_names(stem)
    paths = [names["meta_fn"], names["data_fn"], names["meta_fn"].with_suffix(".truth.csv")]
    with replacing(paths[0]) as meta, replacing(paths[1]) as data, replacing(paths[2]) as truth:
        with data.open("wb") as data_file, truth.open("w", encoding="ascii") as truth_file:
            truth_file.write("slot,aoa_deg\n" if is_line else "slot,aoa_deg,elevation_deg\n")
            for number, (samples, aoa_deg, elevation_deg) in enumerate(slots):
                data_file.write(samples.astype("<c8").tobytes())
                truth_file.write(f"{number},{aoa_deg:.4f}" + ("\n" if is_line else f",{elevation_deg:.4f}\n"))
        meta.write_text(json.dumps(metadata, indent=1) + "\n", encoding="utf-8")
    return paths
