"""No state of the kernel cache breaks a tracker."""

import os
import resource
import subprocess
import sys

import pytest
from gnuradio.beamtrack.numerics import cache
from gnuradio.beamtrack.tracking.precompile import KINDS, fill_cache
from support import COMMAND

PROGRAM = """from gnuradio.beamtrack import Array, Tracker
print(round(Tracker(Array(8), 'paper', [1], 0.01, 60.0, gain=1).step([Array(8).response(60)]).aoa_deg))"""


def run(words, folder, **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.run(words, env=environment, capture_output=True, text=True, timeout=200, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_quick_build_works_with_this_numba(kind):
    assert fill_cache(kind) and cache.read_record(kind)["build"] == "parts"


def test_a_damaged_cache_is_named_and_repaired(tmp_path):
    assert run([sys.executable, "-c", PROGRAM], tmp_path).stdout == "60\n"
    for pattern, damage in (
        ("*advance*.nbc", lambda data: data[:20000]),
        ("*advance*.nbc", lambda data: data[:5000] + bytes(4096) + data[9096:]),
        ("*advance*.nbi", lambda data: data[:-9]),
    ):
        (path,) = tmp_path.rglob(pattern)
        whole = path.read_bytes()
        path.write_bytes(damage(whole))
        assert f"damaged file: {path}" in run([*COMMAND, "doctor"], tmp_path).stdout
        path.write_bytes(whole)
    path.write_bytes(b"")
    done = run([sys.executable, "-c", PROGRAM], tmp_path)
    assert done.stdout == "60\n" and "cache is damaged" in done.stderr
    assert "damaged file" not in run([*COMMAND, "doctor"], tmp_path).stdout


def test_a_full_disk_leaves_the_tracker_uncached(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = run([sys.executable, "-c", PROGRAM], tmp_path, preexec_fn=limit)
    assert done.stdout == "60\n" and "without the kernel cache" in done.stderr
