"""The band monitor, the poses and the bearing server, in flowgraphs."""

import contextlib
import csv
import os
import shutil
import signal
import socket
import subprocess
import urllib.error
import urllib.request
from xml.etree import ElementTree

import numpy as np
import pmt
import pytest
from flowgraphs import Button, Messages, feed, run, running, tag
from gnuradio import beamtrack, blocks, gr
from support import KRAKEN, apart, nmea, noise, stations, wait_for, wave

SHAPE = {"shape": "kraken:0.35", "seed": 0}
NOON = 1777636800


def tone_snr_db(samples, rate):
    """Of the 1 kHz tone in an FM signal."""
    audio = np.angle(samples[1:] * samples[:-1].conj())[int(0.3 * rate) :][: int(rate)]
    power = np.abs(np.fft.rfft(audio * np.hanning(len(audio)))[300:3000]) ** 2
    return 10 * np.log10(power[695:706].sum() / (power.sum() - power[695:706].sum()))


def test_messages_the_log_and_a_stream_for_each_listed_channel(tmp_path):
    samples = stations(2, (0.1, 1.7, -30.3e3, 40, 20), (0.5, 2, 20e3, 200, 10))
    tags = [tag(0, "rx_time", (NOON, 0.0)), tag(0, "rx_rate", 100e3), tag(0, "rx_freq", 146e6)]
    channels = {"channels_hz": [145.9697e6, 20e3, 40e3], "log_file": tmp_path / "log.csv"}
    graph, monitor = gr.top_block(), beamtrack.band_monitor(5, **SHAPE, **channels, heading_deg=90, lat=1, lon=2)
    feed(graph, samples, tags, monitor)
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    for port, sink in enumerate(sinks):
        graph.connect((monitor, port), sink)
    ended, live = Messages(graph, monitor, "transmission"), Messages(graph, monitor)
    run(graph)
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [float(row["true_bearing_deg"]) for row in rows] == pytest.approx([50, 250], abs=1)
    assert [each["frequency_hz"] for each in ended] == [145.9697e6, 146.02e6]
    assert ended[0]["start_utc"][:20] == "2026-05-01T12:00:00." and ended[0]["start_s"] == pytest.approx(0.1, abs=0.02)
    assert live[3]["spectrum_db"].argmax() == pytest.approx(40, abs=2) and live[3]["lat"] == 1
    first, _, idle = (np.array(sink.data()) for sink in sinks)
    assert len(first) > 48_000 and not idle.any() and tone_snr_db(first, 25e3) > 28
    assert abs(np.angle(np.sum(first[1:] * first[:-1].conj()))) * 25e3 / (2 * np.pi) < 5
    assert np.mean(np.abs(first[5000:40_000]) ** 2) == pytest.approx(5 * 100 * 0.125, rel=0.1)


def test_in_multipath_a_channel_is_combined_and_not_only_steered():
    rng, time_s = np.random.default_rng(0), np.arange(72_000) / 48e3
    angles_deg, amplitudes = np.array([30, 94, 107, 293, 33]), np.array([1, 0.56, 0.6, 0.42, 0.37])
    turns = rng.random(5) + 5 * np.cos(np.radians(angles_deg)) * time_s[:, None]
    channel = amplitudes * np.exp(2j * np.pi * turns) @ wave(KRAKEN, angles_deg)
    sent = np.exp(2j * np.pi * 10e3 * time_s + 3j * np.sin(2 * np.pi * 1e3 * time_s))
    samples = 2 * channel * sent[:, None] + noise(rng, channel.shape)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    monitor = beamtrack.band_monitor(5, **SHAPE, sample_rate=48e3, channels_hz=[10e3], decimation=2)
    feed(graph, samples, [], monitor)
    graph.connect(monitor, sink)
    run(graph)
    spectrum = np.fft.fft((samples * channel.conj()).sum(axis=1) * np.exp(-2j * np.pi * 10e3 * time_s))
    ideal = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(72_000, 1 / 48e3)) < 7e3))[::2]
    assert tone_snr_db(np.array(sink.data()), 24e3) > tone_snr_db(ideal, 24e3) - 2


def test_a_gap_and_a_retune():
    tags = [tag(0, "rx_time", (NOON, 0.0)), tag(0, "rx_rate", 100e3), tag(0, "rx_freq", 146e6)]
    tags += [
        tag(50_000, "rx_time", (NOON, 0.9)),
        tag(100_000, "rx_time", (NOON + 9, 0.0)),
        tag(100_000, "rx_freq", 147e6),
    ]
    graph, monitor = gr.top_block(), beamtrack.band_monitor(5, **SHAPE)
    feed(graph, stations(2, (0.2, 1.5, 20e3, 200, 15)), tags, monitor)
    ended = Messages(graph, monitor, "transmission")
    run(graph)
    found = [(each["start_s"], each["duration_s"], each["frequency_hz"] / 1e6) for each in ended]
    assert np.array(found) == pytest.approx(np.array([(0.2, 1.2, 146.02), (9, 0.5, 147.02)]), abs=0.03)


@pytest.mark.parametrize("angles_deg", [(100, 112), (20, 75, 130, 190, 250, 310)])
def test_stations_on_their_own_frequencies_make_no_ghosts(angles_deg):
    offsets_hz = -75.5e3 + 25e3 * np.arange(len(angles_deg))
    samples = stations(1, *[(0, 1, *each, 12) for each in zip(offsets_hz, angles_deg, strict=True)], rate=200e3)
    graph = gr.top_block()
    block = beamtrack.multi_beamformer(5, **SHAPE, sample_rate=200e3, max_targets=4, max_message_rate_hz=None)
    feed(graph, samples, [], block)
    messages = Messages(graph, block)
    run(graph)
    targets = messages[-1]["targets"]
    assert len(targets) == min(len(angles_deg), 4)
    for target in targets:
        own = np.abs(offsets_hz - target["offset_hz"]).argmin()
        assert abs(offsets_hz[own] - target["offset_hz"]) < 3e3 and apart(target["aoa_deg"], angles_deg[own]) < 2


def fetch(server, name):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{server.address()}/{name}", timeout=10) as reply:
        return reply.read().decode()


def test_a_pose_message_reaches_both_of_the_servers_formats():
    """DF Aggregator's own parser reads this document as a bearing of 75 degrees."""
    name = 'Hill <1> & "2", ü'
    graph, server = gr.top_block(), beamtrack.bearing_server("*", station=name)
    block = beamtrack.tracking_beamformer(5, **SHAPE, sample_rate=100e3, frequency_hz=146e6, vector_input=True)
    stream = blocks.vector_source_c(stations(1, (0, 1, 20e3, 290, 20)).ravel(), True, 5)
    graph.connect(stream, blocks.throttle(40, 100e3), block)
    graph.msg_connect(block, "beam", server, "beam")
    button = Button(graph, block, "pose")
    assert server.address().startswith("127.0.0.1:") and "<CONF>0<" in fetch(server, "doa.xml")
    for _ in range(2):
        with running(graph), socket.create_connection(("127.0.0.1", int(server.address().split(":")[1]))):
            button.press(pmt.to_pmt({"heading_deg": "north"}))
            button.press(pmt.to_pmt({"heading_deg": 5.0, "lat": 48.5, "lon": -11.25}))
            wait_for(lambda: "<HEADING>5.00" in fetch(server, "doa.xml"))
            document, fields = (
                ElementTree.fromstring(fetch(server, "doa.xml")),
                fetch(server, "DOA_value.html").splitlines()[-1].split(", "),
            )
            with pytest.raises(urllib.error.HTTPError, match="404"):
                fetch(server, "../README.md")
    number = {each.tag: each.text for each in document.iter()}
    assert float(number["HEADING"]) + 360 - float(number["DOA"]) == pytest.approx(75, abs=1)
    assert (number["STATION_ID"], float(number["LONGITUDE"])) == (name, -11.25) and int(number["CONF"]) > 10
    assert float(number["FREQUENCY"]) == pytest.approx(146.02, abs=3e-3) and int(number["TIME"]) > 1e12
    assert len(fields) == 377 and abs(int(fields[1]) - 70) <= 1 and fields[5] == "UCA" and fields[8] == "48.5000000"
    spectrum = np.array(fields[17:], float)
    assert spectrum.min() == 0 and abs(spectrum.argmax() - 290) <= 4


@contextlib.contextmanager
def gpsfake(log, port):
    words = ["/usr/bin/python3", shutil.which("gpsfake"), "-q", "-c", "0.05", "-P", str(port), log]
    environment = os.environ | {"PATH": os.environ["PATH"] + ":/usr/sbin"}
    with subprocess.Popen(words, env=environment, start_new_session=True, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.skipif(not shutil.which("gpsfake"), reason="gpsfake is not installed")
def test_poses_from_the_real_gpsd_also_after_it_restarts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    graph, source = gr.top_block(), beamtrack.pose_source(f"127.0.0.1:{port}")
    poses = Messages(graph, source, "pose")
    with running(graph):
        for track_deg in (123.0, 45.0):
            lines = [nmea(f"GPRMC,1200{k:02}.00,A,4830.0,N,01115.0,W,20.0,{track_deg},010526,,") for k in range(60)]
            (tmp_path / "drive.nmea").write_text("\r\n".join(lines) + "\r\n")
            with gpsfake(tmp_path / "drive.nmea", port):
                wait_for(lambda wanted=track_deg: len(poses) and poses[-1].get("heading_deg") == wanted)
                assert (poses[-1]["lat"], poses[-1]["lon"]) == (48.5, -11.25) and abs(poses[-1]["time_s"] - NOON) < 61
            wait_for(lambda: "heading_deg" not in poses[-1])


@pytest.mark.parametrize("address", ["", None, 2947, "a b"])
def test_gpsd_needs_an_explicit_address(address):
    with pytest.raises(ValueError, match="must name gpsd's host"):
        beamtrack.pose_source(address)


def test_a_clock_that_steps_back_and_a_moved_log_lose_no_row(tmp_path):
    tags = [tag(0, "rx_time", (NOON, 0.0)), tag(100_000, "rx_time", (NOON - 3600, 0.0))]
    graph, monitor = gr.top_block(), beamtrack.band_monitor(5, **SHAPE, sample_rate=100e3, log_file=tmp_path / "log")
    (tmp_path / "log").rename(tmp_path / "old")
    feed(graph, stations(2.4, (0.3, 1.3, 20e3, 40, 15), (1.7, 2.2, 20e3, 200, 15)), tags, monitor)
    run(graph)
    rows = list(csv.DictReader((tmp_path / "log").read_text().splitlines()))
    assert sum(float(row["duration_s"]) for row in rows) == pytest.approx(1.5, abs=0.1)


def test_the_channels_can_be_changed_while_it_runs():
    graph, monitor = gr.top_block(), beamtrack.band_monitor(5, **SHAPE, sample_rate=100e3, channels_hz=[20e3])
    samples = stations(1, (0.3, 0.9, 20e3, 40, 15), (0.3, 0.9, -30e3, 200, 15))
    for k in range(5):
        graph.connect(blocks.vector_source_c(samples[:, k], True), (monitor, k))
    live = Messages(graph, monitor)
    with running(graph):
        wait_for(lambda: len(live) > 3)
        assert live[-1]["frequency_hz"] == 20e3
        monitor.set_channels_hz([-30e3])
        wait_for(lambda: live[-1]["frequency_hz"] == -30e3 and apart(live[-1]["aoa_deg"], 200) < 2)


def test_the_server_keeps_to_one_frequency_and_invents_no_heading():
    graph, server = gr.top_block(), beamtrack.bearing_server("127.0.0.1:*", frequency_hz=146e6)
    button = Button(graph, server, "beam")
    beam = {"aoa_deg": 10.0, "frequency_hz": 146e6, "lat": 1.0, "lon": 2.0}
    with running(graph):
        for more in ({"heading_deg": 50.0}, {"aoa_deg": 99.0}, {"heading_deg": 80.0, "frequency_hz": 147e6}):
            button.press(pmt.to_pmt(beam | more))
        wait_for(lambda: "147000000" in fetch(server, "DOA_value.html"))
        served = ElementTree.fromstring(fetch(server, "doa.xml"))
    assert [float(served.findtext(name)) for name in ("FREQUENCY", "LOCATION/HEADING")] == [146, 50]
