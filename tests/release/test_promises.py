"""What each release offered still exists, and what it wrote still opens."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import surface
from gnuradio import beamtrack
from gnuradio.beamtrack.hardware import wire
from support import rms, stations, steering

pytestmark = pytest.mark.parametrize("release", surface.RELEASES, ids=lambda folder: folder.name)


def test_the_librarys_calls(release):
    surface.check_calls(surface.released(release)["library"], surface.calls(beamtrack.__all__))


def test_attributes(release):
    now = surface.attributes()
    for name, keys in surface.released(release)["attributes"].items():
        assert set(keys) <= set(now[name]), name


def test_flags(release):
    then, now = surface.released(release)["flags"], surface.flags()
    for flag, (count, was_required) in then.items():
        assert now[flag][0] == count and now[flag][1] <= was_required, flag
    commands = {flag.split()[0] for flag in then}
    assert not [flag for flag in set(now) - set(then) if now[flag][1] and flag.split()[0] in commands]


@pytest.mark.parametrize(("kind", "name"), [("calibration", "calibration.json"), ("codebook", "codebook.csv")])
def test_stored_files_open_whole(release, kind, name):
    then = np.array(json.loads((release / "loaded.json").read_text())[kind]) @ [1, 1j]
    np.testing.assert_allclose(getattr(beamtrack, f"load_{kind}")(release / name), then, atol=1e-5)


def test_a_calibration_gives_the_same_response(release):
    loaded, angles_deg = json.loads((release / "loaded.json").read_text()), np.arange(20.0, 161, 20)
    gains = np.array(loaded["calibration"]) @ [1, 1j]
    then = np.array(loaded["response"]) @ [1, 1j] if "response" in loaded else gains * steering(angles_deg, 4)
    array = beamtrack.Array(4, calibration=beamtrack.load_calibration(release / "calibration.json"))
    np.testing.assert_allclose(array.response(angles_deg), then, atol=1e-4)


def test_its_recordings_give_their_columns_and_their_accuracy(release, beamtrack_cli):
    options = {"field": ["--calibration", release / "calibration.json"], "stream": ["--bearing"]}
    for name in (path.stem for path in release.glob("*.sigmf-meta")):
        status, _, errors = beamtrack_cli("track", release / name, *options[name], "--csv", "now.csv")
        assert (status, errors) == (0, "")
        then, now, truth = (
            np.genfromtxt(path, delimiter=",", names=True)
            for path in (release / f"{name}.track.csv", Path("now.csv"), release / f"{name}.truth.csv")
        )
        assert now.dtype.names[: len(then.dtype.names)] == then.dtype.names
        assert np.array_equal(now[["slot", "time_s"]].tolist(), then[["slot", "time_s"]].tolist())
        assert rms(now["aoa_deg"] - truth["aoa_deg"]) < 1.3 * rms(then["aoa_deg"] - truth["aoa_deg"])


def test_the_wire(release):
    request, reply = ((release / name).read_bytes() for name in ("request.json", "reply.json"))
    beam = wire.beam_from_fields(wire.decode(request), 4)
    slot = wire.decode_slot([reply, np.ones(10, "<c8").tobytes()], (5, 2))
    assert (beam.id, beam.phases_deg.tolist(), slot.beam_id, slot.elapsed) == (7, [0, 270, 180, 90], 7, 2)
    assert json.loads(request).items() <= json.loads(wire.encode(wire.beam_fields(beam))).items()
    assert json.loads(reply).items() <= json.loads(wire.encode_slot(slot)[0]).items()


def test_its_log_gives_the_same_position_and_is_continued(release, beamtrack_cli):
    if not (log := release / "transmissions.csv").exists():
        pytest.skip("this release wrote no log")
    assert beamtrack_cli("locate", log, "--csv", "now.csv")[0] == 0
    then, now = (
        np.genfromtxt(path, delimiter=",", names=True) for path in (release / "transmissions.located.csv", "now.csv")
    )
    assert now[["lat", "lon"]].item() == pytest.approx(then[["lat", "lon"]].item(), abs=1e-4)

    stations(1, (0.2, 0.8, 9e3, 40, 20)).tofile("band.cf32")
    radio = "--num-elements", 5, "--shape", "kraken:0.35", "--sample-rate", 100e3, "--frequency-hz", 146e6
    place = "--heading-deg", 0, "--lat", 48, "--lon", 11, "--station", "new", "--start-utc", "2026-05-02T12:00:00Z"
    assert beamtrack_cli("track", "band.cf32", *radio, *place, "--transmissions", shutil.copy(log, "log.csv"))[0] == 0
    with log.open(encoding="utf-8") as before, open("log.csv", encoding="utf-8") as after:
        *kept, added = csv.DictReader(after)
        assert all(old.items() <= new.items() for old, new in zip(csv.DictReader(before), kept, strict=True))
    assert added["station"] == "new"
