"""Run the chosen benchmarks of speed and steadiness. "./run benchmark accuracy" has the accuracy."""

import argparse
import os
import platform
import re
import sys
from importlib import import_module
from pathlib import Path

QUICK = ("engine", "turn", "scaling", "shapes", "vectors", "flowgraphs", "receivers", "startup")
LONG = ("link", "first_start", "memory", "soak", "stream_soak", "cycles")


def describe_machine() -> str:
    """The hardware and the versions that the figures depend on."""
    import numba
    import numpy
    from gnuradio import gr

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"NumPy {numpy.__version__}, Numba {numba.__version__}, GNU Radio {gr.version()}"
    )


def main() -> int:
    """Return 1 if a target was missed."""
    parser = argparse.ArgumentParser(prog="./run benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"{', '.join(QUICK)} (the default); {', '.join(LONG)}; or all")
    names = parser.parse_args().names or QUICK
    if unknown := set(names) - {*QUICK, *LONG, "all"}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(QUICK + LONG)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin beside what is timed
    print(describe_machine())
    gr = import_module("gnuradio.gr")
    gr.logging().set_default_level(gr.log_levels.err)
    missed = 0
    for name in QUICK + LONG if "all" in names else names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}" if module.__doc__ else name, flush=True)
        for figure in module.measure():
            print(figure, flush=True)
            missed += not figure.is_met
    print(f"\n{missed} targets missed")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
