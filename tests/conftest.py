import os
import runpy
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SEED_SHIFT = int(os.environ.get("BEAMTRACK_SEED_SHIFT", "0"))
if SEED_SHIFT:
    SEEDS = Path(__file__).with_name("seeds")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(SEEDS), os.environ.get("PYTHONPATH")]))
    if not os.environ.get("PYTEST_XDIST_WORKER"):  # a worker is such a process
        runpy.run_path(str(SEEDS / "sitecustomize.py"))

settings.register_profile(
    "seeded", deadline=None, max_examples=60, database=None, derandomize=False, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.option.hypothesis_seed = SEED_SHIFT


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("BEAMTRACK_DATA")
    if not folder:
        pytest.skip("BEAMTRACK_DATA does not name the folder of measured recordings")
    return Path(folder)


@pytest.fixture
def beamtrack_cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and returns its status, output and error output."""
    from gnuradio.beamtrack.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
