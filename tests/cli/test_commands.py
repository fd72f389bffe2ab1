import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
import surface
from gnuradio.beamtrack import __version__, load_codebook
from gnuradio.beamtrack.cli import doctor, shells
from gnuradio.beamtrack.cli.parser import build_parser
from gnuradio.beamtrack.numerics import cache
from support import COMMAND, ROOT, steering


def test_help_imports_neither_numpy_nor_numba(monkeypatch):
    monkeypatch.delenv("BEAMTRACK_SEED_SHIFT", raising=False)
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "calibrate" in done.stdout and "argparse" in done.stderr
    assert "numpy" not in done.stderr and "numba" not in done.stderr


def test_simulate_writes_valid_sigmf_that_tracks(beamtrack_cli):
    Path("road.csv").write_text("aoa_deg\n" + "\n".join(f"{60 + k / 2}" for k in range(50)))
    assert (
        beamtrack_cli("simulate", "--output", "run 1.5", "--set", "path_deg=road.csv", "--set", "gain_step=0")[0] == 0
    )
    recording = sigmf.sigmffile.fromfile("run 1.5.sigmf-meta")
    recording.validate()
    assert recording.read_samples().shape == (250, 64)
    output = beamtrack_cli("track", "run 1.5", "--truth", "run 1.5.truth.csv")[1]
    assert "50 of 5 snapshots" in output and float(output.split("RMSE:")[1].split()[0]) < 0.3


def test_compare(beamtrack_cli):
    status, output, _ = beamtrack_cli("compare", "--runs", 2, "--scenario", "paper", "cold", "--output-dir", "out")
    with open("out/beamtrack-scoreboard.csv") as file:
        rows = {(row["scenario"], row["channels"], row["method"]): row for row in csv.DictReader(file)}
    assert status == 0 and len(output.split("\n\n")[0].splitlines()) == len(rows) + 1
    assert {method for _, _, method in rows} == {
        "robust",
        "paper",
        "paper-fixed",
        "kalman",
        "sweeping",
        "music",
        "best-fixed",
        "climbing",
        "cramer-rao",
    }
    assert float(rows["cold", "64", "robust"]["rmse_deg"]) < 0.5
    assert len(list(Path("out").glob("*.png"))) == 4


def test_codebook_covers_its_field_of_view(beamtrack_cli):
    assert beamtrack_cli("codebook", "--num-elements", 16, "--fov-deg", 30, 150, "--output", "book.csv")[0] == 0
    codebook = load_codebook("book.csv")
    assert set(np.count_nonzero(codebook, axis=1)) == {4, 8, 16}
    assert np.abs(codebook.conj() @ steering(np.linspace(30, 150, 500), 16).T).max(axis=0).min() > 0.89 * 16


def test_keys_are_private_and_never_replaced(beamtrack_cli):
    assert beamtrack_cli("keys", "k")[0] == 0
    assert os.stat("k/server.key_secret").st_mode & 0o077 == 0
    assert "holds keys already" in beamtrack_cli("keys", "k")[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate --scenario x", "scenario=x"),
        ("simulate --set noise=1", "noise=1"),
        ("simulate --output no/such", "cannot write"),
        ("compare --runs 0", "runs=0"),
        ("compare --method music --num-channels 1", "digital"),
        ("demo --plot a.xyz", "must end in"),
        ("codebook --output b.csv --widths 99", "widths=99"),
        ("serve --address nowhere", "address=nowhere"),
    ],
)
def test_a_wrong_option_gets_one_line(beamtrack_cli, words, cause):
    status, _, errors = beamtrack_cli(*words.split())
    assert status == 1 and cause in errors and errors.count("\n") == 1


def test_doctor_gives_a_fix_for_a_broken_library(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('built for another NumPy')")
    done = subprocess.run(
        [*COMMAND, "doctor"], env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == 1 and "built for another NumPy" in done.stdout and "pip install numba" in done.stdout


def test_the_cache_falls_back_when_a_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    homes = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    code = "from gnuradio.beamtrack.numerics import cache; print(cache.FOLDER)"
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ | homes, text=True).startswith(
        homes["XDG_CACHE_HOME"]
    )


def test_another_install_has_another_cache(tmp_path):
    def folder(install):
        words = [sys.executable, "-c", "import cache; print(cache.FOLDER)"]
        return subprocess.check_output(
            words, cwd=install / "numerics", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        )

    for name in "ab":
        (tmp_path / name / "numerics").mkdir(parents=True)
        shutil.copy2(cache.__file__, tmp_path / name / "numerics")
    first = folder(tmp_path / "a")
    assert first == folder(tmp_path / "a") != folder(tmp_path / "b")
    os.utime(tmp_path / "a/numerics/cache.py", (0, 0))
    assert (second := folder(tmp_path / "a")) != first
    (tmp_path / "a/arrays").mkdir()
    (tmp_path / "a/arrays/constants.py").write_text("STEP_DEG = 3")
    assert folder(tmp_path / "a") != second


def test_the_doctor_does_not_send_pip_to_a_system_python(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor.sysconfig, "get_path", lambda name: tmp_path)
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    assert doctor._install("sigmf").endswith(" -m pip install sigmf")
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    assert "-m venv --system-site-packages" in doctor._install("sigmf")


@pytest.mark.parametrize(
    ("platform", "variables", "assignment", "command"),
    [
        ("darwin", {"SHELL": "/bin/zsh"}, "export A='my dir'", "'my python' -m pip"),
        ("darwin", {"SHELL": "/opt/bin/fish"}, "set -gx A 'my dir'", "'my python' -m pip"),
        ("win32", {"PROMPT": "$P$G"}, 'set "A=my dir"', '"my python" -m pip'),
        ("win32", {}, "$env:A = 'my dir'", "& 'my python' -m pip"),
    ],
)
def test_the_doctor_writes_for_the_users_shell(platform, variables, assignment, command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "environ", variables)
        written = shells.assignment("A", "my dir"), shells.command("my python", "-m", "pip")
    assert written == (assignment, command)


def test_the_doctor_sends_conda_users_to_conda(tmp_path, monkeypatch):
    (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert doctor._install("numba", "numpy==2.2") == "conda install -c conda-forge numba numpy==2.2"


def test_doctor_names_another_numpy_as_the_one_cause(tmp_path):
    system, over = tmp_path / "system", tmp_path / "over"
    for folder in (system / "gnuradio/gr", system / "numpy-1.24.2.dist-info", over):
        folder.mkdir(parents=True)
    (system / "numpy-1.24.2.dist-info/METADATA").write_text("Name: numpy\nVersion: 1.24.2\n")
    (over / "numpy.py").write_text("__version__ = '2.1.0'")
    environment = os.environ | {"PYTHONPATH": f"{over}{os.pathsep}{system}"}
    done = subprocess.run([*COMMAND, "doctor"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout.count("PROBLEM"), done.stdout.count("fix:")) == (1, "", 1, 1)
    assert "is 2.1.0, but GNU Radio was built for 1.24.2" in done.stdout


def test_doctor_knows_where_each_grc_keeps_a_users_blocks(monkeypatch):
    monkeypatch.setenv("HOME", "/h")
    for name in ("GR_STATE_PATH", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert doctor._users_folders("3.10.5.1") == ["/h/.grc_gnuradio"]
    assert doctor._users_folders("v3.10.12.0")[0] == "/h/.local/state/gnuradio"


def test_the_manual_page_and_the_packages_are_up_to_date():
    page = (ROOT / "docs/beamtrack.1").read_text().replace("\\-", "-")
    assert all(f".B {flag.split()[0]}\n" in page for flag in surface.flags())
    assert f"({__version__})" in (ROOT / "debian/changelog").read_text()
    assert f"version: {__version__}\n" in (ROOT / "MANIFEST.yml").read_text()


def test_only_our_own_stale_caches_are_removed(tmp_path):
    home = tmp_path / "gr-beamtrack"
    code = "from gnuradio.beamtrack.numerics import cache; cache.remove_stale_folders(); print(cache.FOLDER)"
    words, environment = [sys.executable, "-c", code], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    own = Path(subprocess.check_output(words, env=environment, text=True).strip())
    for name, package in ((own.name + "0", None), ("gone", tmp_path / "nowhere"), ("alive", tmp_path), ("notes", None)):
        (home / name).mkdir()
        if package:
            (home / name / "package").write_text(str(package))
    subprocess.check_output(words, env=environment)
    assert {path.name for path in home.iterdir()} == {own.name, "alive", "notes"}


def test_the_systems_cache_is_copied_but_never_onto_itself(tmp_path, monkeypatch):
    def folder_in(home):
        monkeypatch.setattr(cache.numba.config, "CACHE_DIR", str(tmp_path / home))
        return cache._find_folder()

    monkeypatch.setattr(cache, "SYSTEM_CACHE", tmp_path / "system/gr-beamtrack")
    system = folder_in("system")
    assert system.stat().st_ino == folder_in("system").stat().st_ino  # the process that fills it stands in it
    (system / "line.done").touch()
    assert [path.name for path in folder_in("user").iterdir()] == ["line.done"]


def test_the_help_lists_every_command_under_a_job():
    parser = build_parser()
    commands = next(action.choices for action in parser._actions if action.dest == "command")
    assert sorted(commands) == sorted(line.split()[0] for line in parser.epilog.splitlines() if line[:1] == " ")
