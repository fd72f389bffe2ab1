import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
