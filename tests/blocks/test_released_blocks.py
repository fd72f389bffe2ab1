"""Each release's blocks are still there, and a flowgraph of its time still runs."""

import runpy

import numpy as np
import pmt
import pytest
import surface
from flowgraphs import grcc, run
from support import ROOT, rms

pytestmark = pytest.mark.parametrize("release", surface.RELEASES, ids=lambda folder: folder.name)
MESSAGE_KEYS = "id aoa_deg aoa_std_deg steer_deg snr_db locked num_active weights mask phases_deg index"


def test_arguments_and_methods(release):
    then = surface.released(release)["blocks"]
    surface.check_calls(then, surface.calls({name.split(".")[0] for name in then}))


def test_ids_parameters_and_ports_in_grc(release):
    now = surface.grc(ROOT / "grc")
    for name, block in surface.released(release)["grc"].items():
        assert set(block["parameters"]) <= set(now[name]["parameters"]), name
        for side in ("inputs", "outputs"):
            streams = [port for port in block[side] if port[0] == "stream"]  # these are connected by number
            assert now[name][side][: len(streams)] == streams and all(port in now[name][side] for port in block[side])


@pytest.mark.parametrize("compiled", ["then", "now"])
def test_its_flowgraph_runs(release, compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(release)
    script = release / "flowgraph.py.txt" if compiled == "then" else grcc(release / "flowgraph.grc", tmp_path)
    graph = runpy.run_path(str(script))["flowgraph"]()
    run(graph)
    truth = np.genfromtxt("field.truth.csv", delimiter=",", names=True)["aoa_deg"]
    assert len(graph.out.data()) == 200 and rms(graph.angles.data() - truth) < 0.5
    assert len(graph.weights.data()) == len(graph.masks.data()) == 60 * 4
    assert set(MESSAGE_KEYS.split()) <= set(pmt.to_python(graph.beams.get_message(1)))
    for name in ("by_variable_angles", "in_metres_angles") if (release / "stream.truth.csv").exists() else ():
        truth = np.genfromtxt("stream.truth.csv", delimiter=",", names=True)["aoa_deg"]
        assert rms((getattr(graph, name).data() - truth)[10:]) < 3, name
