"""True bearings, the log of transmissions and positions, from the command line."""

import csv
import json
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamtrack.bearings.pose_files import load_poses
from gnuradio.beamtrack.formats.times import utc_seconds
from support import COMMAND, apart, element_slots, nmea, stations, write_sigmf

RAW = "band.cf32", "--num-elements", 5, "--shape", "kraken:0.35", "--sample-rate", 100e3, "--layout", "interleaved"
SENT = (0.2, 1.0, -30e3, 40, 30), (0.5, 1.6, -5e3, 52, 6), (1.0, 1.8, 20e3, 200, 15), (1.3, 1.9, -30e3, 300, 10)
NOON = 1777636800  # 2026-05-01T12:00:00Z


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


@pytest.mark.parametrize("more", [(), ("--channels-hz", 145.97e6, -5000, 20e3, 33e3)])
def test_each_transmission_is_one_row(beamtrack_cli, more):
    stations(2, *SENT).tofile("band.cf32")
    words = "--frequency-hz", 146e6, "--heading-deg", 10, "--lat", 48, "--lon", 11, "--station", '=A1, "hill"'
    for _ in range(2):  # a second run adds nothing
        status, output, _ = beamtrack_cli(
            "track", *RAW, *words, *more, "--start-utc", "2026-05-01T12:00:00Z", "--transmissions", "log.csv"
        )
        assert status == 0 and "4 transmissions" in output
    rows, (start_s, end_s, offset_hz, aoa_deg, _) = rows_of("log.csv"), np.transpose(SENT)
    assert column(rows, "start_s") == pytest.approx(start_s, abs=0.03)
    assert column(rows, "duration_s") == pytest.approx(end_s - start_s, abs=0.04)
    assert column(rows, "frequency_hz") == pytest.approx(146e6 + offset_hz, abs=300)
    assert (apart(column(rows, "true_bearing_deg"), 10 - aoa_deg) < 1).all()
    assert rows[0]["start_utc"].startswith("2026-05-01T12:00:00.") and rows[0]["station"] == '\'=A1, "hill"'
    assert (rows[0]["lat"], rows[0]["lon"]) == ("48.0000000", "11.0000000")


def test_the_squelch_and_a_reply_without_a_pause(beamtrack_cli):
    stations(2, (0, 1, 9e3, 40, 20), (1, 2, 9e3, 160, 20), (0.5, 1.5, -20e3, 90, 5)).tofile("band.cf32")
    assert beamtrack_cli("track", *RAW, "--squelch-db", 10, "--transmissions", "log.csv")[0] == 0
    assert column(rows_of("log.csv"), "aoa_deg") == pytest.approx([40, 160], abs=2) and len(rows_of("log.csv")[0]) == 8


def test_dirty_noise_is_no_transmission(beamtrack_cli):
    samples = stations(3) * [1, 3, 0.5, 1, 0]
    samples = np.fft.ifft(np.fft.fft(samples, axis=0) * (np.abs(np.fft.fftfreq(300_000)) < 0.2)[:, None], axis=0)
    samples[1000:1010], samples[150_000:] = np.nan, 10 * samples[150_000:]
    (samples + 5j).astype(np.complex64).tofile("band.cf32")
    assert "0 transmissions" in beamtrack_cli("track", *RAW, "--transmissions", "log.csv")[1]


def test_a_full_disk_keeps_the_rows_whole_and_another_file_is_not_touched(beamtrack_cli):
    stations(2, *SENT).tofile("band.cf32")
    words = [*COMMAND, "track", *map(str, RAW), "--transmissions", "log.csv"]
    assert beamtrack_cli(*words[3:-1], "whole.csv")[0] == 0
    done = subprocess.run(
        words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)), capture_output=True, text=True
    )
    assert done.returncode == 1 and "cannot write log.csv" in done.stderr
    assert rows_of("log.csv") == rows_of("whole.csv")[:2]
    Path("notes.csv").write_text("mine\n")
    assert "is no log" in beamtrack_cli(*words[3:-1], "notes.csv")[2] and Path("notes.csv").read_text() == "mine\n"


def east_at_ten(k):
    """The longitude after k seconds at 10 m/s, at 48 degrees north."""
    return 11 + 10 * k / 74625.4


POSES = {
    "table.csv": "time_s,heading_deg,lat,lon\n" + "".join(f"{k},90,48,{east_at_ten(k)}\n" for k in range(4)),
    "utc.csv": "Time UTC;Latitude;Longitude\n"
    + "".join(f"2026-05-01T14:00:0{k}+02:00;48;{east_at_ten(k)}\n".replace(".", ",") for k in range(4)),
    "route.gpx": '<?xml version="1.0" encoding="UTF-16"?><gpx version="1.1"><trk><trkseg>'
    + "".join(f'<trkpt lat="48" lon="{east_at_ten(k)}"><time>2026-05-01T12:00:0{k}Z</time></trkpt>' for k in range(4))
    + "</trkseg></trk></gpx>",
    "log.nmea": "".join(
        nmea(f"GNRMC,12000{k}.00,A,4800.0,N,011{60 * (east_at_ten(k) - 11):09.6f},E,19.4,90.0,010526,,") + "\r\n"
        for k in range(4)
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", POSES)
def test_every_kind_of_pose_file(tmp_path, name, encoding):
    (tmp_path / name).write_text(POSES[name], encoding)
    pose = load_poses(tmp_path / name, NOON).at(1.5)
    assert pose.heading_deg == pytest.approx(90, abs=0.01) and pose[1:] == pytest.approx(
        (48, east_at_ten(1.5)), abs=1e-7
    )


@pytest.mark.parametrize(
    "time", ["12:00:00", "12:00:00z", "12:00:00 UTC", "14:00:00+02", "17:30:00+0530", "08:30:00 -03:30"]
)
def test_a_zone_in_any_spelling(time):
    assert utc_seconds(f"2026-05-01 {time}") == NOON


def test_a_turn_and_a_gap_in_the_poses(beamtrack_cli):
    stations(6, (0, 6, 20e3, lambda time_s: 35 * time_s - 250, 10)).tofile("band.cf32")
    times_s = [each for each in np.arange(61) / 10 if not 2 < each < 5]
    Path("pose.csv").write_text("time_s,heading_deg\n" + "".join(f"{each},{35 * each}\n" for each in times_s))
    status, output, _ = beamtrack_cli("track", *RAW, "--period", 2048, "--pose", "pose.csv", "--csv", "track.csv")
    time_s, found_deg = (column(rows_of("track.csv"), name) for name in ("time_s", "true_bearing_deg"))
    assert status == 0 and float(output.split("true bearing:")[1].split()[0]) == pytest.approx(250, abs=1)
    assert (
        np.isnan(found_deg[(time_s > 3.1) & (time_s < 4.9)]).all() and (apart(found_deg, 250)[time_s < 1.9] < 2).all()
    )
    Path("pose.csv").write_text("time_s,heading_deg\n100,0\n101,0\n")
    assert "check both clocks" in beamtrack_cli("track", *RAW, "--pose", "pose.csv")[2]


def test_sigmf_gives_the_pose_and_the_side_of_a_line(beamtrack_cli):
    """The line lies along y, and the source is at a bearing of 80 degrees, while the boresight turns from 50 to 110."""
    azimuths_deg = np.linspace(50, 110, 100)
    place = {"core:geolocation": {"type": "Point", "coordinates": [11.5, 48.25]}}
    captures = [
        {"core:sample_start": 5 * k, "spatial:aperture_azimuth": each} | place for k, each in enumerate(azimuths_deg)
    ]
    write_sigmf("line", element_slots(90 + 80 - azimuths_deg, 4, noise_power=1e-3), captures=captures)
    status, output, _ = beamtrack_cli("track", "line", "--slot-len", 5, "--csv", "track.csv")
    rows = rows_of("track.csv")
    assert (
        status == 0
        and "cannot tell its sides" in output
        and (rows[9]["lat"], rows[9]["lon"]) == ("48.2500000", "11.5000000")
    )
    assert column(rows, "true_bearing_deg")[5:] == pytest.approx(80, abs=1.5)


def test_locate_on_the_globe(beamtrack_cli):
    """Far north the meridians converge by degrees between stations. The bearings are those of great circles."""
    names, lines = {"007": (70.5, 179.8), '=O\'Brien, "µ"': (69.6, -179.5)}, []
    for name, target in names.items():
        for place in ((70, 178), (70.1, -178), (71, 179.9), (69, 179)):
            (lat, lon), (to_lat, to_lon) = np.radians(place), np.radians(target)
            north = np.cos(lat) * np.sin(to_lat) - np.sin(lat) * np.cos(to_lat) * np.cos(to_lon - lon)
            lines.append((name, *place, np.degrees(np.arctan2(np.sin(to_lon - lon) * np.cos(to_lat), north))))
    for path, own in (("a.csv", lines[::2]), ("b.csv", [*lines[1::2], ("lonely", 70, 178, 5)])):
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("target", "lat", "lon", "true_bearing_deg"), *own])
    status, _, errors = beamtrack_cli(
        "locate", "a.csv", "b.csv", "--csv", "o.csv", "--geojson", "o.json", "--plot", "o.png"
    )
    rows, features = rows_of("o.csv"), json.loads(Path("o.json").read_text())["features"]
    assert status == 0 and "lonely: a position needs" in errors and Path("o.png").exists()
    assert [row["target"] for row in rows] == ["007", "'=O'Brien, \"µ\""]
    assert [each["properties"]["target"] for each in features[::2]] == list(names)
    for row, point, target in zip(rows, features[::2], names.values(), strict=True):
        assert (float(row["lat"]), float(row["lon"])) == pytest.approx(target, abs=0.003)
        assert point["geometry"]["coordinates"] == [float(row["lon"]), float(row["lat"])]
    assert (ring := features[1]["geometry"]["coordinates"][0])[0] == ring[-1]


def test_locate_takes_one_name_in_several_spellings(beamtrack_cli):
    rows = ["Bär 1,0,0,45", "BÄR  1,100,0,315", "ba\u0308r 1,50,0,0"]
    Path("b.csv").write_text("\n".join(["target,east_m,north_m,true_bearing_deg", *rows]), "utf-8")
    assert beamtrack_cli("locate", "b.csv")[1].startswith("Bär 1: 50.0 m east, 50.0 m north")


def test_locate_groups_by_frequency(beamtrack_cli):
    rows = "146000100,0,0,45\n145999900,200,0,315\n146025000,0,0,0\n146025000,200,0,270\n146025000,0,9,\n"
    Path("log.csv").write_text("frequency_hz,east_m,north_m,true_bearing_deg\n" + rows.replace(",0,0,0", ",0,-200,0"))
    status, output, _ = beamtrack_cli("locate", "log.csv", "--csv", "-")
    found = list(csv.DictReader(output.splitlines()))
    assert status == 0 and column(found, "frequency_hz").tolist() == [146e6, 146.025e6]
    assert [*column(found, "east_m"), *column(found, "north_m")] == pytest.approx([100, 0, 100, 0], abs=0.1)
    assert "lat and lon" in beamtrack_cli("locate", "log.csv", "--geojson", "o.json")[2]
