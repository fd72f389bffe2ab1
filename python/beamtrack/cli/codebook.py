"""``beamtrack codebook``."""

import dataclasses
from argparse import Namespace

from .. import checks
from ..arrays.codebook import multi_width_codebook
from ..formats.atomic import refuse_overlap
from ..formats.calibration import load_calibration
from ..formats.tables.codebook import save_codebook
from ..simulation.scenario import Size
from ..tracking.settings import checked_fov
from .common import ideal_array


def run(arguments: Namespace) -> None:
    """Write the codebook."""
    refuse_overlap([arguments.output], [arguments.calibration])
    ideal = ideal_array(arguments, Size())
    elements, spacing, gains = ideal.num_elements, ideal.spacing, None
    if arguments.calibration:
        gains = load_calibration(arguments.calibration, num_elements=elements, spacing=spacing)
    array = dataclasses.replace(ideal, calibration=gains, phase_step_deg=arguments.phase_step_deg)
    widths = arguments.widths or sorted({max(elements // share, 2) for share in (1, 2, 4)}, reverse=True)
    widths = [checks.whole("widths", width, 1, elements) for width in widths]
    codebook = multi_width_codebook(
        array, widths, checked_fov(arguments.fov_deg, array), checks.positive("overlap", arguments.overlap)
    )
    save_codebook(arguments.output, codebook)
    print(f"{arguments.output}: {len(codebook)} entries with {', '.join(map(str, widths))} active elements")
