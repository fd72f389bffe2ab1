"""What real receivers give: spurs, images, neighbours, late channels, and their own kinds of files."""

import csv
import struct
import wave as riff
from pathlib import Path

import numpy as np
import pytest
from support import KRAKEN, apart, noise, stations, wave


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def track(beamtrack_cli):
    def run(samples, *words, rate=100e3):
        np.save("x.npy", samples.astype(np.complex64))
        status, _, errors = beamtrack_cli("track", "x.npy", "--shape", "kraken:0.35", "--sample-rate", rate, *words)
        assert status == 0, errors
        return errors

    return run


def logged(track, samples, *words, **rate):
    track(samples, "--transmissions", "log.csv", *words, **rate)
    return [{name: float(cell or "nan") for name, cell in row.items()} for row in rows_of("log.csv")]


def test_a_spur_loses_the_band_to_a_station(track):
    spur = 0.3 * np.exp(-0.6j * np.pi * np.arange(300_000))[:, None] * np.exp(1j * np.array([0, 2.9, 0.4, 4.0, 1.1]))
    track(stations(3, (1, 3, 20e3, 40, 28)) + spur, "--csv", "t.csv")
    late = [row for row in rows_of("t.csv") if float(row["time_s"]) > 1.6]
    assert np.mean([row["locked"] == "1" and apart(float(row["aoa_deg"]), 40) < 3 for row in late]) > 0.9


def test_an_iq_image_is_no_station(track):
    samples = stations(2, (0.4, 1.6, 30e3, 40, 35))
    (row,) = logged(track, samples + 0.03 * np.exp(0.3j * np.arange(5)) * samples.conj())
    assert row["frequency_hz"] == pytest.approx(30e3, abs=500) and row["fit"] > 0.95


def test_a_wide_signal_is_one_row_with_its_width(track):
    rng, frequencies_hz = np.random.default_rng(0), np.fft.fftfreq(400_000, 1 / 200e3)
    sent = 3 * np.fft.ifft(np.fft.fft(noise(rng, 400_000)) * (np.abs(frequencies_hz - 40e3) < 25e3))
    sent[:80_000] = sent[-80_000:] = 0
    (row,) = logged(track, sent[:, None] * wave(KRAKEN, 200) + noise(rng, (400_000, 5)), rate=200e3)
    assert (row["frequency_hz"], row["bandwidth_hz"]) == pytest.approx((40e3, 50e3), abs=7e3)
    assert apart(row["aoa_deg"], 200) < 1


def test_a_listed_channel_is_heard_beside_a_strong_neighbour(track):
    rows = logged(
        track, stations(2.5, (0.3, 2, 10e3, 40, 45), (0.6, 1.8, 22.5e3, 200, 10)), "--channels-hz", 1e4, 22500
    )
    weak = [row for row in rows if row["frequency_hz"] == 22500]
    assert sum(row["duration_s"] for row in weak) == pytest.approx(1.2, abs=0.2)
    assert all(apart(row["aoa_deg"], 200) < 5 for row in weak)


def test_zeros_end_nothing(track):
    samples = stations(2.4, (0.3, 0.9, 20e3, 40, 15), (1.6, 2.2, 20e3, 200, 15))
    samples[100_000:130_000] = 0
    assert [row["aoa_deg"] for row in logged(track, samples)] == pytest.approx([40, 200], abs=1)


def test_an_endless_beacon_gives_rows_along_a_drive(track):
    poses = (f"{each},90,48,{11 + 30 * each / 74625:.7f}\n" for each in range(12))
    Path("pose.csv").write_text("time_s,heading_deg,lat,lon\n" + "".join(poses))
    rows = logged(track, stations(10, (0.2, 10, 8e3, 40, 15), rate=32e3), "--pose", "pose.csv", rate=32e3)
    assert len(rows) > 3 and sum(row["duration_s"] for row in rows) == pytest.approx(9.8, abs=0.2)


def test_an_old_log_is_continued_in_its_own_columns(track):
    Path("log.csv").write_text("start_s,duration_s,frequency_hz,aoa_deg,aoa_std_deg,snr_db\n1,1,5,10,1,20\n")
    rows = logged(track, stations(1, (0.3, 0.9, 20e3, 40, 15)))
    assert [row["aoa_deg"] for row in rows] == pytest.approx([10, 40], abs=1) and len(rows[1]) == 6


def two_channels(count=1 << 16):
    rng = np.random.default_rng(0)
    sent = np.exp(2j * np.pi * (0.05 * np.arange(count) + np.cumsum(rng.normal(0, 0.01, count))))
    return sent[:, None] * [1, 1j] + 0.07 * noise(rng, (count, 2))


@pytest.fixture
def angle(beamtrack_cli):
    def run(*words):
        status, _, errors = beamtrack_cli("track", *words, "--spacing", 0.5, "--csv", "out.csv")
        return (None if status else float(rows_of("out.csv")[-1]["aoa_deg"])), errors

    return run


def test_a_very_late_channel_is_named(angle):
    samples = two_channels(1 << 17).astype("<c8")
    samples[3000:, 0].tofile("ch0.cf32")
    samples[:-3000, 1].tofile("ch1.cf32")
    assert "channel 1 has a delay of about 3000 samples" in angle("ch0.cf32", "ch1.cf32")[1]


def test_a_dual_tuners_wav_file(angle):
    with riff.open("duo.wav", "wb") as file:
        file.setparams((4, 2, 500_000, 0, "NONE", ""))
        file.writeframes((4000 * two_channels().view(float)).astype("<i2").tobytes())
    assert angle("duo.wav")[0] == pytest.approx(60, abs=1)


def test_buffers_that_are_stored_in_turn(angle):
    two_channels(2040 * 32).reshape(32, 2040, 2).transpose(0, 2, 1).astype("<c8").tofile("b210.iq")
    found, errors = angle("b210.iq", "--num-elements", 2)
    assert found is None and "buffer" in errors
    assert angle("b210.iq", "--num-elements", 2, "--layout", 2040)[0] == pytest.approx(60, abs=1)


def test_a_raw_file_with_a_header(angle):
    header = struct.pack("<iddiiiiiB", -1, 1777636800.0, 145.5, 1, 0x26, 2, 4, 500000, 0)
    Path("duo.raw").write_bytes(header + (4000 * two_channels().view(float)).astype("<i2").tobytes())
    found, errors = angle("duo.raw", "--num-elements", 2)
    assert found is None and "header" in errors
    words = "--num-elements", 2, "--datatype", "ci16_le", "--header-bytes", len(header)
    assert angle("duo.raw", *words)[0] == pytest.approx(60, abs=1)


def test_samples_saved_as_text_are_told_to_be_text(angle):
    np.savetxt("samples.dat", two_channels(4096).view(float))
    found, errors = angle("samples.dat", "--num-elements", 2)
    assert found is None and "text" in errors
