"""``beamtrack calibrate``."""

import warnings
from argparse import Namespace

import numpy as np

from ..arrays.array import Array
from ..arrays.calibration import Calibrator
from ..recording.atomic import refuse_overlap
from ..recording.calibration_file import save_calibration
from ..recording.reader import open_recording, spacing_of
from ..recording.samples import CHUNK_SAMPLES
from .common import overrides_of, progress

GOOD_FIT = 0.8


def run(arguments: Namespace) -> None:
    """Measure the gains over the whole recording, and save them."""
    overrides = overrides_of(arguments)
    with open_recording(arguments.recording, overrides) as recording:
        refuse_overlap([arguments.output], [*recording.sources])
        recording.takes_calibration = any(segment.is_calibration for segment in recording.segments)
        if recording.takes_calibration:
            print("using the captures that are marked spatial:calibration")
        if len({segment.frequency_hz for segment, _ in recording.stretches()}) > 1:
            raise ValueError(f"{recording.name} is retuned on the way; calibrate on one frequency at a time")
        array = Array(recording.channels, spacing_of(recording, overrides, recording.first))
        calibrator, step = Calibrator(array, arguments.aoa_deg), CHUNK_SAMPLES // recording.channels
        with progress(recording.length, "snapshots") as bar:
            for segment, end in recording.stretches():
                for start in range(segment.start, end, step):
                    calibrator.add(recording.read(segment, start, min(step, end - start)))
                    bar.update(min(step, end - start))
    result = calibrator.result(recording.first.frequency_hz, overrides.reverse_elements, overrides.conjugate)
    save_calibration(arguments.output, result)
    print(f"fit: one wave explains {result.fit:.1%} of the power in {result.num_snapshots} snapshots")
    print(f"the noise leaves each phase uncertain by about {result.phase_error_deg:.2g} deg")
    print("element  gain_db  phase_deg")
    for element, gain in enumerate(result.gains):
        print(f"{element:7d} {20 * np.log10(max(abs(gain), 1e-10)):8.2f} {np.degrees(np.angle(gain)):10.1f}")
    if result.fit < GOOD_FIT:
        warnings.warn(
            "the fit is poor; noise does no harm, but reflections, motion or a second source do", stacklevel=1
        )
