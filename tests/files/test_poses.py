"""Pose files and tables of bearings as equipment writes them, and poses on another clock."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamtrack.bearings.pose_files import load_poses, platform_of
from gnuradio.beamtrack.formats.recordings.sigmf_reader import read_recordings
from gnuradio.beamtrack.streams.platform import Platform, Pose
from hypothesis import given
from hypothesis import strategies as st
from support import apart, nmea, write_sigmf

NOON = 1777636800
GGA = "GPGGA,12000{k}.00,3530.000,S,01100.000,W,1,08,0.9,545.4,M,46.9,M,,"
POINT = '<g:trkpt lat="-35.5" lon="-11"><g:time>2026-05-01T12:00:0{k}Z</g:time><g:extensions><heading>70</heading></g:extensions></g:trkpt>'  # noqa: E501


def lines(header, *rows, change=str, end=""):
    return header + "".join(change(row.format(k=k, unix=NOON + k)) + "\n" for k in range(5) for row in rows) + end


SAME_POSES = {
    "iso": lines("time,lat,lon,heading\n", "2026-05-01T12:00:0{k}Z,-35.5,-11,70"),
    "unix": lines("time,lat,lon,compass\n", "{unix},-35.5,-11,70"),
    "date": lines("date,time,lat,lon,heading\n", "2026-05-01,12:00:0{k},-35.5,-11,70"),
    "hemispheres": lines("time_s,lat,ns,lon,ew,heading\n", "{k},35.5,S,11,W,70"),
    "minutes": lines("time_s,lat,lon,heading\n", "{k},35°30'S,11°00'W,70"),
    "two sensors": lines("time_s,lat,lon,heading\n", "{k},-35.5,-11,", "{k}.5,,,70"),
    "ths": lines("", GGA, "HETHS,70.0,A", change=nmea),
    "hdg": lines("", GGA, "HCHDG,72.0,,,2.0,W", change=nmea),
    "android": lines("", GGA, "HEHDT,70.0,T", change=lambda row: f"NMEA,{nmea(row)},{NOON}000"),
    "gpx": lines(
        '<g:gpx xmlns:g="http://www.topografix.com/GPX/1/1"><g:trk><g:trkseg>', POINT, end="</g:trkseg></g:trk></g:gpx>"
    ),
}


@pytest.mark.parametrize("kind", SAME_POSES)
def test_ordinary_pose_files(tmp_path, kind):
    (tmp_path / "poses").write_text(SAME_POSES[kind])
    assert np.ravel(load_poses(tmp_path / "poses", NOON).at(np.array([2.2]))) == pytest.approx([70, -35.5, -11])


def test_what_was_not_read_is_named(tmp_path):
    (tmp_path / "poses").write_text(lines("time_s,lat,lon,heading,declination\n", "{k},-35.5,-11,70,4") + "5,0,0,70,4")
    with pytest.warns(UserWarning) as said:
        load_poses(tmp_path / "poses", NOON)
    assert ["declination" in str(said[0].message), "0, 0" in str(said[1].message)] == [True, True]


def test_sigmfs_aperture_bearing_and_rotation(tmp_path):
    capture = {"spatial:aperture_bearing": {"azimuth": 211.0}, "spatial:aperture_rotation": 180}
    with pytest.warns(UserWarning, match="aperture_rotation"):
        recording = read_recordings([write_sigmf(tmp_path / "a", np.ones((9, 4), "c8"), captures=[capture])], None)
    assert platform_of(recording).at(np.zeros(1)).heading_deg == 211
    assert recording.segments[0].points_m[1] == pytest.approx((0, -0.0625, 0))


@given(st.floats(-1e9, 1e9) | st.floats(-8, 8), st.floats(0.05, 0.7), st.floats(-15, 15))
def test_a_late_receiver_on_any_clock_gives_a_heading_within_its_spread(offset_s, delay_s, turn_deg_s):
    platform, is_within = Platform(), []
    for k in range(20):
        platform.add(Pose(turn_deg_s * k % 360, 48.0, 11.0), NOON + k + offset_s, NOON + k + delay_s)
        times_s = k + delay_s + np.linspace(0, 1, 8)
        if k > 3:
            errors = apart(platform.at(NOON + times_s).heading_deg, turn_deg_s * times_s)
            is_within += list(errors <= 2.3 * platform.heading_error_deg(NOON + times_s) + 1e-3)
    assert all(is_within)


def bearings(*foxes, lon=11.0, more=""):
    """Of each fox (north, east) in turn, from a circle of 1 km."""
    text = "lat,lon,true_bearing_deg,aoa_std_deg\n"
    for k in range(24):
        place = 1000 * np.exp(2j * np.pi * k / 24)
        bearing_deg = np.angle(foxes[k % len(foxes)] - place, deg=True)
        text += f"{48 + place.real / 111190},{(lon + place.imag / 74625 + 180) % 360 - 180},{bearing_deg % 360},2\n"
    Path("b.csv").write_text(text + more)


@pytest.mark.parametrize("row", ["0,0,10,2", "-48,11,10,2", "48,11.01,10,1e300"])
def test_one_row_does_not_move_a_position_and_is_named(beamtrack_cli, row):
    bearings(0, more=row)
    status, output, errors = beamtrack_cli("locate", "b.csv")
    assert status == 0 and "26" in errors
    assert [float(each) for each in output.split(";")[0].split(",")] == pytest.approx([48, 11], abs=1e-4)


def test_bearings_that_do_not_meet_get_a_warning(beamtrack_cli):
    bearings(0)
    assert not beamtrack_cli("locate", "b.csv")[2]
    bearings(600, -500j, -400 + 400j)
    assert "meet" in beamtrack_cli("locate", "b.csv")[2]


def test_geojson_does_not_go_round_the_world_at_the_date_line(beamtrack_cli):
    def steps(points):
        if isinstance(points[0][0], list):
            return max(map(steps, points))
        return max(math.dist(*pair) for pair in itertools.pairwise(points))

    bearings(0, lon=180.0)
    assert beamtrack_cli("locate", "b.csv", "--geojson", "b.json")[0] == 0
    shapes = [each["geometry"] for each in json.loads(Path("b.json").read_text())["features"]]
    assert 0 < max(steps(each["coordinates"]) for each in shapes if "Point" not in each["type"]) < 1
