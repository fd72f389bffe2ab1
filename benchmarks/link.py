"""Packets from GNU Radio's OFDM transmitter through an analog array to its OFDM receiver."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import beamtrack, blocks, digital, gr
from gnuradio.beamtrack.blocks.support.messages import to_dict

from .figures import Figure

ELEMENTS, PACKET, PERIOD = 32, 48, 880
POWER = 126  # of the transmitter's packets: it does not scale its FFT, and its QPSK has an amplitude of 2


class Oracle(gr.sync_block):
    """Aims the whole array at the true angle of each period."""

    def __init__(self) -> None:
        super().__init__("oracle", [np.float32], None)
        self.set_output_multiple(PERIOD)
        self.message_port_register_out(pmt.intern("beam"))

    def start(self) -> bool:
        self.send(90.0)
        return True

    def send(self, aoa_deg: float) -> None:
        weights = beamtrack.Array(ELEMENTS).steer(aoa_deg).weights
        self.message_port_pub(pmt.intern("beam"), to_dict({"weights": weights}))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self.send(float(input_items[0][0]))
        return PERIOD


def packet_error_rate(
    late: int,
    count: int = 300,
    seed: int = 0,
    aim: str = "tracker",
    scheduled: bool = False,
    adapt_beamwidth: bool = True,
    **changes: Any,
) -> float:
    """At 22 dB, with beams that come so many periods ``late``. The receiver is synchronised by what it hears."""
    graph, data = gr.top_block(), np.random.default_rng(seed).integers(256, size=(count + 30, PACKET), dtype=np.uint8)
    transmitter = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    parts = {"step_deg": 0.3, "noise_power": POWER * ELEMENTS / 10**2.2, "frequency_offset": 0.001, "wait_s": 5}
    channel = beamtrack.array_channel(ELEMENTS, PERIOD, latency=late * PERIOD, settle=12, seed=seed, **parts | changes)
    sink, truth = blocks.vector_sink_b(), blocks.vector_sink_f()
    graph.connect(
        blocks.vector_source_b(data.ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, PACKET, "length"),
        transmitter,
        digital.burst_shaper_cc([], 40, 200, False, "length"),
        channel,
        digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2),
        sink,
    )
    graph.connect((channel, 1), truth)
    if aim == "truth":
        graph.connect((channel, 1), oracle := Oracle())
        graph.msg_connect(oracle, "beam", channel, "beam")
    else:
        pilot = np.fft.ifft(np.fft.ifftshift(transmitter.sync_word2))
        tracker = beamtrack.beam_tracker(
            ELEMENTS, 64, num_channels=1, pilot=pilot, aoa_deg=90, seed=seed, adapt_beamwidth=adapt_beamwidth
        )
        sync, tagger = digital.ofdm_sync_sc_cfb(64, 16), blocks.burst_tagger(8)
        tagger.set_true_tag("sync", True)
        tagger.set_false_tag("quiet", True)
        framer = beamtrack.slot_framer(1, 64, period=PERIOD, trigger_tag="sync", offset=16, settle=12, flywheel=True)
        graph.connect(channel, sync, blocks.null_sink(4))
        graph.connect((sync, 1), blocks.char_to_short(), (tagger, 1))
        graph.connect(tagger, framer, tracker, blocks.null_sink(8 * ELEMENTS))
        steps = [beamtrack.beam_scheduler(1, PERIOD, lead=late * PERIOD)] * scheduled
        graph.connect(channel, *steps, tagger)
        for sender, receiver in zip([tracker, *steps], [*steps, channel], strict=True):
            graph.msg_connect(sender, "beam", receiver, "beam")
    graph.start()
    deadline = time.monotonic() + 120
    while channel.nitems_written(0) < (count + 10) * PERIOD and time.monotonic() < deadline:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    heard = {bytes(each) for each in np.array(sink.data(), np.uint8).reshape(-1, PACKET)}
    return float(np.mean([bytes(each) not in heard for each in data[:count]]))


def measure() -> Iterator[Figure]:
    """A steady motion has steps of 0.3 degrees. A changing one has 0.05, and 1.5 in its middle third."""
    changing = {"count": 300, "step_deg": 0.05, "hurry_slots": (100, 200)}
    motions: dict[str, dict[str, Any]] = {"steady": {"count": 1000}, "changing": changing}
    beams: dict[str, dict[str, Any]] = {"adaptive": {}, "truth": {"aim": "truth"}, "fixed": {"adapt_beamwidth": False}}
    for motion, late, runs in (("steady", 1, 6), ("steady", 3, 6), ("changing", 1, 4)):
        for name, beam in list(beams.items())[: 2 if motion == "steady" else 3]:
            lost = [100 * packet_error_rate(late, seed=200_000 + k, **motions[motion], **beam) for k in range(runs)]
            note = f"± {np.std(lost, ddof=1) / runs**0.5:.1f}"
            yield Figure(f"packets lost: {motion}, {late} slots late, {name}", float(np.mean(lost)), "%", note=note)
