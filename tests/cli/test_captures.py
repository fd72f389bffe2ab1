"""What a SigMF recording's captures can say. The source is at 50° in all of them."""

import json

import numpy as np
import pytest
from support import element_slots, write_sigmf


def wave(aoa_deg=50, spacing=0.5):
    return element_slots(np.full(20, aoa_deg), 4, 8, 0.0005, spacing=spacing).reshape(-1, 4)


def geometry(pitch_m, elements=range(4)):
    return {"spatial:element_geometry": [{"point": [0, n * pitch_m, 0]} for n in elements]}


TWICE = np.vstack([wave(), wave()])


@pytest.fixture
def track(beamtrack_cli):
    def run(*words):
        status, output, errors = beamtrack_cli("track", *words, "--slot-len", 8, "--csv", "-")
        assert status == 0, errors
        rows = np.genfromtxt(output.splitlines(), delimiter=",", names=True)
        assert np.abs(rows["aoa_deg"] - 50).max() < 2
        return rows

    return run


def test_a_geometry_for_each_capture(track):
    captures = [{}, {"core:sample_start": 160, **geometry(0.05)}]
    assert len(track(write_sigmf("r", np.vstack([wave(), wave(spacing=0.4)]), captures=captures))) == 40


@pytest.mark.parametrize(
    ("first", "second", "time_s"),
    [
        ("2026-01-01T00:00:00Z", "2026-01-01T00:00:10Z", 10),
        ("2025-12-31T23:59:59.750000000Z", "2026-01-01T01:00:00.25+01:00", 0.5),
        ("2026-01-01T00:00:00Z", "2026-01-01T00:00:01Z", 0.16),  # whole seconds cannot show a gap so short
        ("2026-01-01T00:00:05.000Z", "2026-01-01T00:00:00.000Z", 0.16),
        ("2026-01-01T00:00:00Z", "noon", 0.16),
    ],
)
def test_a_gap_that_only_the_time_shows(track, first, second, time_s):
    captures = [{"core:datetime": first}, {"core:sample_start": 160, "core:datetime": second}]
    assert track(write_sigmf("r", TWICE, captures=captures))["time_s"][20] == pytest.approx(time_s)


@pytest.mark.parametrize("lost", [0, 40])
def test_sample_numbers_count_from_the_offset(track, lost):
    captures = [{"core:sample_start": 5000}, {"core:sample_start": 5160, "core:global_index": 5160 + lost}]
    time_s = track(write_sigmf("r", TWICE, captures=captures, core_offset=5000))["time_s"]
    assert time_s[20] == pytest.approx(0.16 + lost / 1e3)


def test_some_channels_with_the_whole_arrays_geometry(track):
    uneven = {"spatial:element_geometry": [{"point": [0, y, 0]} for y in (0, 0.3, 0.5, 0.5625)]}
    track(write_sigmf("r", wave()[:, 2:].copy(), channels=2, captures=[uneven], spatial_channel_index=2))
    track(
        *(
            write_sigmf(f"r{n}", wave()[:, n].copy(), channels=1, captures=[uneven], spatial_channel_index=n)
            for n in (3, 2)
        )
    )


def test_phase_offsets_that_change_on_some_channels_only(track):
    names = []
    for n, pair in enumerate([(0, 0), (40, 55), (-70, -20), (120, 100)]):
        captures = [
            {"core:sample_start": 160 * k, "spatial:phase_offset": pair[k], **geometry(0.0625, [n])} for k in (0, 1)
        ]
        samples = (TWICE[:, n] * np.exp(1j * np.radians(np.repeat(pair, 160)))).astype(np.complex64)
        names.append(write_sigmf(f"r{n}", samples, channels=1, captures=captures[: 1 + (n > 0)]))
    assert len(track(*names)) == 40


def test_calibration_captures_are_for_calibrate_alone(track, beamtrack_cli, tmp_path):
    marked = {"spatial:calibration": {"caltype": "xcorr"}}
    faults = np.exp(1j * np.array([0, 2, -1, 0.5])).astype(np.complex64)
    write_sigmf("r", np.vstack([wave(90), wave()]) * faults, captures=[marked, {"core:sample_start": 160}])
    assert beamtrack_cli("calibrate", "r", "--aoa-deg", 90, "--output", "c.json")[0] == 0
    assert json.loads((tmp_path / "c.json").read_text())["num_snapshots"] <= 160
    assert track("r", "--calibration", "c.json")["time_s"][[0, -1]] == pytest.approx([0.16, 0.312])
    assert "no field data" in beamtrack_cli("track", write_sigmf("only", wave(), captures=[marked]))[2]


def test_an_unknown_extension_is_refused_unless_it_is_optional(track, beamtrack_cli):
    def recording(optional):
        return write_sigmf("r", wave(), core_extensions=[{"name": "acme", "version": "1.0.0", "optional": optional}])

    track(recording(True))
    assert "needs the extension acme" in beamtrack_cli("track", recording(False))[2]
