"""The KrakenSDR's client against its emulator, on loopback."""

import contextlib
import socket
import struct
import subprocess
import sys
import time

import numpy as np
import pytest
from flowgraphs import Messages, running
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
from gnuradio.beamtrack.hardware.kraken import Kraken
from support import apart, wait_for


@contextlib.contextmanager
def emulated(*ports):
    emulator = KrakenEmulator(*ports, bearing_deg=lambda time_s: 340 + 20 * time_s, seed=0)
    try:
        yield emulator
    finally:
        emulator.stop()


def build(device, **options):
    ports = {"data_port": device.data_port, "control_port": device.control_port}
    graph, radio = gr.top_block(), beamtrack.kraken_source("127.0.0.1", **ports, **options)
    block = beamtrack.tracking_beamformer(5, shape="kraken:0.24m", frequency_hz=4e8, max_message_rate_hz=None, seed=0)
    for port in range(5):
        graph.connect((radio, port), (block, port))
    graph.connect(block, blocks.null_sink(8))
    return graph, radio, Messages(graph, block)


def wait_for_more(beams, count=150):
    count += len(beams)
    wait_for(lambda: len(beams) > count)


def test_the_bearing_holds_through_lost_frames_a_retune_and_restarts():
    with emulated() as device:
        graph, radio, beams = build(device, gain_db=20)
        with running(graph):
            wait_for_more(beams)
            device.lose(4)
            wait_for_more(beams)
            radio.set_frequency_hz(6e8)
            wait_for(lambda: device.frequency_hz == 6e8)
            wait_for_more(beams, 250)
            settled = len(beams)
            graph.lock()
            graph.unlock()
            wait_for_more(beams)
    locked = [beam for beam in list(beams)[20:settled] if beam["locked"]]
    errors = np.array(
        [apart(each["bearing_deg"], device.bearing_deg(each["time_s"] - device.start_s)) for each in locked]
    )
    assert len(locked) > 0.9 * settled and np.mean(errors < 2) > 0.99 and errors.max() < 10
    assert device.gain == 197 and device.commands[:3] == [b"INIT", b"GAIN", b"FREQ"]
    assert beams[-1]["locked"] and apart(beams[-1]["aoa_deg"], -beams[-1]["bearing_deg"]) < 1e-6


def test_it_comes_back_with_the_server_and_sets_it_again(capfd):
    with emulated() as device:
        graph, _, beams = build(device, frequency_hz=5e8)
        with running(graph):
            wait_for_more(beams)
            device.stop()
            time.sleep(0.3)
            with emulated(device.data_port, device.control_port) as second:
                wait_for(lambda: second.frequency_hz == 5e8)
                wait_for_more(beams)
    assert "trying again" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("offset", "value", "cause"), [(0, 1, "sync word"), (64, 2**32 - 1, "limit"), (1020, 9, "version 9")]
)
def test_a_bad_header_is_refused(offset, value, cause, capfd):
    with emulated() as device:
        frame, log = bytearray(device.frame(0)), []
        struct.pack_into("<I", frame, offset, value)
        device.frame = lambda number: frame
        graph, _, beams = build(device)
        with running(graph):
            wait_for(lambda: log.extend(capfd.readouterr()) or cause in "".join(log))
    assert not len(beams)


def test_it_needs_an_address():
    with pytest.raises(ValueError, match="address"):
        beamtrack.kraken_source("")


def client(device, warn=print, channels=5):
    return contextlib.closing(Kraken("127.0.0.1", channels, warn, device.data_port, device.control_port))


def next_frame(kraken):
    frames = []
    wait_for(lambda: frames.append(kraken.read(0.1)) or frames[-1])
    return frames[-1][0]


def test_the_emulator_dies_as_the_firmware_does():
    with emulated() as device:
        with socket.create_connection(("127.0.0.1", device.data_port)) as rude:
            rude.sendall(b"streaming")
        wait_for(lambda: device.has_died)


def test_the_firmware_survives_stops_a_wrong_setting_and_an_exit():
    with emulated() as device:
        for _ in range(3):
            graph, _, beams = build(device)
            with running(graph):
                wait_for_more(beams, 20)
        log = []
        with client(device, log.append, channels=4) as kraken:
            wait_for(lambda: kraken.read(0.1) or log)
        program = "import sys; from gnuradio.beamtrack.hardware.kraken import Kraken\n"
        program += f"assert Kraken('127.0.0.1', 5, print, {device.data_port}, 1).read(20)"
        subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
        with client(device) as kraken:
            next_frame(kraken)
        assert "has 5 channels" in log[0] and not device.has_died


def test_stale_frames_are_dropped_and_the_next_ones_come_unasked():
    with emulated() as device, client(device) as kraken:
        time.sleep(1)
        assert next_frame(kraken).end_s > device.start_s + 0.7
        wait_for(lambda: device.frames_sent >= 5)  # two stale ones, the one that was read, and two more


def test_a_calibration_is_no_longer_than_it_was_and_no_sign_of_a_wrong_rate(capfd):
    with emulated() as device:
        graph, radio, beams = build(device)
        with running(graph):
            for frequency_hz in (5e8, 5e8 + 1, 6e8):
                wait_for_more(beams, 20)
                radio.set_frequency_hz(frequency_hz)
                wait_for(lambda: device.frequency_hz == frequency_hz)  # noqa: B023
                retuned_s = time.time()
                wait_for(lambda: beams[-1]["time_s"] > retuned_s + 0.4)  # noqa: B023
                assert beams[-1]["time_s"] < time.time()
    assert "sample_rate" not in "".join(capfd.readouterr())


def test_a_firmware_without_sync_is_named(monkeypatch):
    monkeypatch.setattr("gnuradio.beamtrack.hardware.kraken.SYNC_PATIENCE_S", 0.3)
    log = []
    with emulated() as device, client(device, log.append) as kraken:
        device.can_sync = False
        wait_for(lambda: kraken.read(0.1) or log)
    assert "not reached sync" in log[0]
