"""The KrakenSDR's client against its emulator, on loopback."""

import contextlib
import struct
import time

import numpy as np
import pytest
from flowgraphs import Messages, running
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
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
