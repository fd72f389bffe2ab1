"""Recordings with more channels than the layout check compares."""

import pytest


@pytest.mark.parametrize("elements", [32, 33, 64])
def test_a_long_simulated_recording_is_tracked(beamtrack_cli, elements):
    assert beamtrack_cli("simulate", "--output", "many", "--num-slots", 1000, "--num-elements", elements)[0] == 0
    status, out, _ = beamtrack_cli("track", "many", "--csv", "-")
    assert status == 0 and len(out.splitlines()) == 1001
