import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import matplotlib.image
from gnuradio import gr
from gnuradio.beamtrack.cli import doctor
from support import ROOT


def test_the_demo(beamtrack_cli):
    status, output, _ = beamtrack_cli("demo")
    rates = {line[:26].strip(): float(line[26:].split()[0]) for line in output.splitlines() if " bit " in line}
    assert status == 0 and len(rates) == 5
    assert rates.pop("adaptive beam") > max(rates.values()) + 0.2
    assert matplotlib.image.imread("beamtrack-demo.png").std() > 0.1


def test_the_doctor_looks_in_the_prefix_of_a_new_gnu_radio(tmp_path, monkeypatch):
    (folder := tmp_path / "share/gnuradio/grc/blocks").mkdir(parents=True)
    (folder / "beamtrack_beam_tracker.block.yml").touch()
    monkeypatch.delenv("GRC_BLOCKS_PATH", raising=False)
    monkeypatch.setattr(gr, "prefs", lambda: SimpleNamespace(get_string=lambda *key: ""))
    monkeypatch.setattr(gr, "prefix", lambda: str(tmp_path))
    monkeypatch.setattr(gr, "version", lambda: "3.10.12.0")
    assert doctor._block_path() == ("GRC blocks", f"in {folder}", "")


def test_cmake_installs_tests_and_uninstalls(tmp_path):
    """On the system's Python alone, staged under DESTDIR."""

    def call(*words, path=(), **environment):
        environment["PYTHONPATH"] = os.pathsep.join([*path, *borrowed])
        done = subprocess.run(words, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    stage = str(tmp_path / "stage")
    python = sys._base_executable
    has_numba = subprocess.run([python, "-c", "import numba"], capture_output=True).returncode == 0
    borrowed = [] if has_numba else [sysconfig.get_path("purelib")]
    call("cmake", "-S", ROOT, "-B", "build", f"-DPYTHON_EXECUTABLE={python}")
    call("cmake", "--build", "build")
    call("cmake", "--install", "build", DESTDIR=stage)
    (package,) = Path(stage).rglob("gnuradio/beamtrack/__init__.py")
    assert len(list(Path(stage).rglob("share/gnuradio/grc/blocks/*.yml"))) == len(list((ROOT / "grc").glob("*.yml")))
    code = "from gnuradio import beamtrack; beamtrack.beam_tracker, beamtrack.zmq_beam_sink; print(beamtrack.__file__)"
    assert call(python, "-c", code, path=[str(package.parents[2])]) == str(package)
    assert "100% tests passed" in call("ctest", "--test-dir", "build", "--output-on-failure")
    call("cmake", "--build", "build", "--target", "uninstall", DESTDIR=stage)
    assert not [path for path in Path(stage).rglob("*") if path.is_file()]
