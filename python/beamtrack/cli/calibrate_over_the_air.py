"""``beamtrack calibrate-over-the-air``."""

import contextlib
import dataclasses
import warnings
from argparse import Namespace

from ..formats.atomic import refuse_overlap
from ..formats.calibration import save_calibration
from ..formats.geometry import array_for
from ..hardware.over_the_air import measure
from ..hardware.remote_array import RemoteArray
from ..hardware.wire import ARRAY_ADDRESS
from .calibrate import print_gains


def run(arguments: Namespace) -> None:
    """Probe a remote array, and save its gains."""
    keys = arguments.server_key_file, arguments.secret_key_file
    refuse_overlap([arguments.output], [arguments.shape, *keys])
    array, _ = array_for(arguments.shape, arguments.num_elements, arguments.spacing, None, arguments.frequency_hz)
    array = dataclasses.replace(array, num_channels=arguments.num_channels, phase_step_deg=arguments.phase_step_deg)
    front_end = RemoteArray(
        array,
        arguments.slot_len,
        warnings.warn,
        arguments.address or ARRAY_ADDRESS,
        arguments.timeout_s,
        *keys,
        readings_of_power=arguments.readings_of_power,
    )
    with contextlib.closing(front_end):
        result = measure(front_end, array, (arguments.aoa_deg, arguments.elevation_deg))
    save_calibration(arguments.output, dataclasses.replace(result, frequency_hz=arguments.frequency_hz))
    print(f"the noise leaves each phase uncertain by about {result.phase_error_deg:.2g} deg")
    print_gains(result)
