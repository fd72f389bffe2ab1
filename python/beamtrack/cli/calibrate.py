"""``beamtrack calibrate``."""

import dataclasses
import warnings
from argparse import Namespace

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.calibration import Calibration
from ..arrays.turntable import Turntable
from ..formats.atomic import refuse_overlap
from ..formats.calibration import save_calibration
from ..formats.recordings.reader import array_of, open_recording
from ..formats.recordings.samples import Recording
from ..formats.tables.series import load_directions
from ..progress import progress_bar
from ..streams.calibrating import Calibrator, StreamCalibrator
from ..streams.health import Health
from ..streams.selection import FRAMED
from .common import overrides_of, selector_of, warning_log

GOOD_FIT = 0.8


def run(arguments: Namespace) -> None:
    """Measure the gains over the whole recording, and save them."""
    overrides = overrides_of(arguments)
    with open_recording(arguments.recording, overrides) as recording:
        refuse_overlap([arguments.output], [*recording.sources, arguments.truth, arguments.shape])
        recording.takes_calibration = any(segment.is_calibration for segment in recording.segments)
        if recording.takes_calibration:
            print("using the captures that are marked spatial:calibration")
        if len({segment.frequency_hz for segment, _ in recording.stretches()}) > 1:
            raise ValueError(f"{recording.name} is retuned on the way; calibrate on one frequency at a time")
        array = array_of(recording, overrides, recording.first)
        measured = (_at_several_angles if arguments.truth else _at_one_angle)(arguments, recording, array)
    result = dataclasses.replace(
        measured,
        frequency_hz=recording.first.frequency_hz,
        reverse_elements=overrides.reverse_elements,
        conjugate=overrides.conjugate,
    )
    save_calibration(arguments.output, result)
    print(f"fit: one wave explains {result.fit:.1%} of the power in {result.num_snapshots} snapshots")
    if result.left_out_deg is None:
        print(f"the noise leaves each phase uncertain by about {result.phase_error_deg:.2g} deg")
    else:
        print(f"RMSE on angles that were left out: {result.left_out_deg:.2f} deg. The mean gains are:")
    print_gains(result)
    if result.offset_turns is not None and result.delay_samples is None:
        where = result.offset_turns * (result.sample_rate or 1)
        unit = f"{where:+.0f} Hz" if result.sample_rate else f"{where:+.4f} of the sample rate"
        print(f"the reference is too narrow or weak to show delays, so this holds near an offset of {unit}")
    if result.fit < GOOD_FIT:
        warnings.warn(
            "the fit is poor; noise does no harm, but reflections, motion or a second source do", stacklevel=1
        )


def print_gains(result: Calibration) -> None:
    """Print one row for each element."""
    print("element  gain_db  phase_deg" + "  delay_samples" * (result.delay_samples is not None))
    for element, gain in enumerate(result.gains):
        delay = "" if result.delay_samples is None else f" {result.delay_samples[element]:14.2f}"
        print(f"{element:7d} {20 * np.log10(max(abs(gain), 1e-10)):8.2f} {np.degrees(np.angle(gain)):10.1f}{delay}")


def _at_one_angle(arguments: Namespace, recording: Recording, array: Array) -> Calibration:
    log, angles_deg = warning_log(), (arguments.aoa_deg, arguments.elevation_deg)
    selector, is_framed = selector_of(arguments, recording, log), bool(arguments.slot_len or recording.slot_len)
    if is_framed and (selector.offset_hz, selector.bandwidth_hz) != (None, None):
        raise ValueError(FRAMED)
    calibrator = (
        Calibrator(array, angles_deg)
        if is_framed
        else StreamCalibrator(array, angles_deg, selector, lambda text: log.warn("carrier", text))
    )
    health = Health(recording.channels, False, log)
    with progress_bar(recording.length, "snapshots") as bar:
        for _, _, samples in recording.chunks():
            calibrator.add(samples)
            health.check_clipping(samples[:4096])
            bar.update(len(samples))
    return calibrator.result(recording.sample_rate)


def _at_several_angles(arguments: Namespace, recording: Recording, array: Array) -> Calibration:
    if (arguments.offset_hz, arguments.bandwidth_hz) != (None, None):
        raise ValueError(FRAMED)
    if (slot_len := recording.slot_len if arguments.slot_len is None else arguments.slot_len) is None:
        raise ValueError(f"give --slot-len: how many snapshots of {recording.name} go with each row of the table")
    slot_len, truth = (
        checks.slot_length(slot_len, array.num_elements),
        load_directions(arguments.truth, array.places is None),
    )
    if (total := recording.count_slots(slot_len, slot_len)) != len(truth):
        raise ValueError(f"{arguments.truth} has {len(truth)} slots and the recording {total}; check --slot-len")
    truth[:, 1] = np.nan_to_num(truth[:, 1], nan=checks.real("elevation_deg", arguments.elevation_deg, -90, 90))
    turntable = Turntable(array)
    with progress_bar(total, "slots") as bar:
        for slots in recording.slots(slot_len, slot_len):
            own, truth = np.split(truth, [len(slots.samples)])
            turntable.add(slots.samples, own)
            bar.update(len(own))
    return turntable.result()
