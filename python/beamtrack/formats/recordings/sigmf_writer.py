"""Writing simulated slots as a SigMF recording, with the true angles beside it."""

import json
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

import numpy as np

from ... import __version__
from ...arrays.array import SPEED_OF_LIGHT_M_S, Array
from ..atomic import replacing
from .sigmf_reader import sigmf_names

EXTENSION_VERSION = "1.2.0"


class Truthful(Protocol):
    """A simulated slot."""

    @property
    def samples(self) -> np.ndarray: ...
    @property
    def true_aoa_deg(self) -> float: ...
    @property
    def true_elevation_deg(self) -> float: ...
    @property
    def true_targets(self) -> Sequence[tuple[int, float, float]]: ...


def write_recording(
    stem: Path,
    slots: Iterable[Truthful],
    array: Array,
    framing: dict[str, int],
    sample_rate: float,
    frequency_hz: float,
    description: str,
    lists_targets: bool,
) -> list[Path]:
    """Return the paths of the meta, the data, the first transmitter's truth, and perhaps that of all on air.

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
    tables = [names["meta_fn"].with_suffix(suffix) for suffix in (".truth.csv", ".targets.csv")[: 1 + lists_targets]]
    paths, count = [names["meta_fn"], names["data_fn"], *tables], 2 - is_line
    with ExitStack() as stack:
        meta, data, *truths = (stack.enter_context(replacing(path)) for path in paths)
        data_file = stack.enter_context(data.open("wb"))
        truth, *targets = (stack.enter_context(path.open("w", encoding="ascii")) for path in truths)
        for file, first in zip((truth, *targets), ("slot", "slot,target"), strict=False):
            print(first, *("aoa_deg", "elevation_deg")[:count], sep=",", file=file)
        row = "{}" + ",{:.4f}" * count + "\n"
        for number, slot in enumerate(slots):
            data_file.write(slot.samples.astype("<c8").tobytes())
            truth.write(row.format(number, slot.true_aoa_deg, slot.true_elevation_deg))
            for file in targets:
                file.writelines(f"{number}," + row.format(*target) for target in slot.true_targets)
        meta.write_text(json.dumps(metadata, indent=1) + "\n", encoding="utf-8")
    return paths
