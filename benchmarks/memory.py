"""The peak memory of `beamtrack track` on a recording of 2 GB, which is written to the temporary folder."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .figures import Figure, simulate

SIZE_BYTES = 2 << 30
# The process reports its own peak: the one that the parent is told includes the parent's memory at the fork.
_REPORTING = (
    "import sys; from gnuradio.beamtrack.cli.main import main; status = main(sys.argv[1:]); "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(status)"
)


def _peak_mb(path: Path) -> float:
    words = ["track", path.name, "--num-elements", "8", "--spacing", "0.5", "--sample-rate", "1e6"]
    words += ["--csv", "out.csv", "--plot", "out.png"]
    output = subprocess.check_output([sys.executable, "-c", _REPORTING, *words], cwd=path.parent, text=True)
    return int(output.split()[-1]) * 1024 / 1e6


def measure() -> Iterator[Figure]:
    """Eight channels in slots of 64 snapshots, with both outputs."""
    stretch = simulate(4096, 8, 64, gain_step=0, step_deg=0.1)[0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.cf32")
        stretch.tofile(path)
        short = _peak_mb(path)
        with path.open("ab") as file:
            while file.tell() <= SIZE_BYTES:  # with equal eighths, it would look like eight planar channels
                stretch.tofile(file)
        long = _peak_mb(path)
    yield Figure(f"{stretch.nbytes >> 20} MiB", short, "MB")
    yield Figure(f"{SIZE_BYTES >> 30} GiB", long, "MB", f"{long / short:.2f} times as much", at_most=400)
