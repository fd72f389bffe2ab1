"""Whether the loops over particles were compiled to vector instructions, read from their LLVM code."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from os import environ

from .figures import Figure

# Every kernel that loops over all particles, but for those whose next step depends on the last or which scatter:
# `choose_parents`, `inherit`, `discount`, `_share_out`, `place_track` and the sum in `fill_histogram`;
# and for `_along_two` and `_fill_curvatures`, which have more rows than LLVM checks for overlap.
KERNELS = {
    "numerics.randomness": "fill_normal_pair",
    "numerics.polynomial": "_four_terms _two_lags",
    "numerics.covariance": "_load_row",
    "numerics.vectors": "total dot multiply scale_powers scale",
    "numerics.summary": "largest mean spread fill_histogram core_mean",
    "numerics.resampling": "normalise",
    "tracking.motion": "walk reflect gather",
    "tracking.response.aperture": "per_unit_gain",
    "tracking.response.line": "fill_phasors fill_array_factor _slopes",
    "tracking.response.positions": "_fill_phasors _fill_wave _fill_step _take_step _add_two _add_pulls _fill_slopes",
    "tracking.robust.kinematics": "coast grow condition draw_excess kalman_step",
    "tracking.robust.level": "mean_level fade _walk take_new_levels correct",
    "tracking.robust.detection": "predict_existence",
    "tracking.robust.likelihood": "leak temper predict_amplitude score_amplitude score_angle soften",
    "tracking.robust.digital.peaks": "_scale_by_height _along_one",
    "tracking.robust.update": "_score_levels _score_angles _reweigh",
    "tracking.robust.grid": "find_cells measure_distances",
    "tracking.robust.control.predictive": "_add_moves",
    "tracking.robust.particles": "resample",
    "tracking.paper": "log_likelihood weigh",
}


def _report() -> None:
    """Compile both methods, and print each kernel's widest vector and whether it can allocate."""
    import numpy as np
    from gnuradio.beamtrack import Array, Tracker

    for method in ("robust", "paper"):
        Tracker(Array(4), method, np.ones(2), 1.0, 90.0, gain=1).step(np.ones((2, 4)))
    Tracker(Array.grid(2, 2)).step(np.ones((2, 4)))
    for module, names in KERNELS.items():
        for name in names.split():
            code = "".join(getattr(import_module(f"gnuradio.beamtrack.{module}"), name).inspect_llvm().values())
            own = "".join(
                re.findall(rf"^define [^\n]*@_ZN8gnuradio\w*?\d{name}B.*?^}}", code, re.MULTILINE | re.DOTALL)
            )
            lanes = max(map(int, re.findall(r"<(\d+) x (?:float|i32)>", own)), default=1)
            print(f"{module}.{name}", lanes, int("NRT_MemInfo_alloc" in code))


def measure() -> Iterator[Figure]:
    """Cached code cannot be inspected, so a new process builds each kernel whole, into an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        words = [sys.executable, "-W", "ignore", "-m", __name__]
        in_process = {"NUMBA_CACHE_DIR": cache, "BEAMTRACK_COMPILING": "whole"}
        output = subprocess.check_output(words, env=environ | in_process, text=True)
    rows = [(name, int(lanes), int(allocates)) for name, lanes, allocates in map(str.split, output.splitlines())]
    scalar = [name for name, lanes, _ in rows if lanes < 4]
    yield Figure(f"kernels of {len(rows)} that did not vectorise", len(scalar), note=" ".join(scalar), at_most=0)
    yield Figure("fewest floats in one instruction", min(lanes for _, lanes, _ in rows))
    yield Figure("kernels that can allocate", sum(allocates for _, _, allocates in rows), at_most=0)


if __name__ == "__main__":
    _report()
