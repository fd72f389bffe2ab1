import numpy as np
import pytest
import zmq
from flowgraphs import Messages, run, running, source
from gnuradio import beamtrack, blocks, gr
from support import fm, noise, steering

COUNT = 200 * 1024
SENT = np.hstack([fm(COUNT, 0, 0.1), fm(COUNT, 15, -0.2) * (np.arange(COUNT) > 40_000)[:, None]])
SAMPLES = SENT @ steering([60, 120], 4) + noise(np.random.default_rng(0), (COUNT, 4))


def share_of(sink, sent):
    output, sent = np.array(sink.data()[100_000:]), sent[100_000:]
    return abs(np.vdot(sent, output)) ** 2 / np.vdot(sent, sent).real / np.vdot(output, output).real


@pytest.mark.parametrize("slot_len", [None, 64])
def test_each_target_has_its_port(slot_len):
    graph = gr.top_block()
    block = beamtrack.multi_beamformer(4, 0.5, max_targets=3, slot_len=slot_len, vector_input=True, seed=0)
    graph.connect(source(SAMPLES), block)
    sinks, beams = [blocks.vector_sink_c() for _ in range(3)], Messages(graph, block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    run(graph)
    assert [len(sink.data()) for sink in sinks] == [COUNT] * 3 and not np.any(sinks[2].data())
    assert share_of(sinks[0], SENT[:, 0]) > 0.75 and share_of(sinks[1], SENT[:, 1]) > 0.97
    found = [(each["target"], each["port"], round(each["aoa_deg"] / 2)) for each in beams[-1]["targets"]]
    assert found == [(0, 0, 30), (1, 1, 60)] and "warning" not in beams[-1]


def test_nulls_stay_on_the_first_and_a_subscriber_sees_both():
    graph, out, sink = gr.top_block(), blocks.vector_sink_c(), beamtrack.zmq_beam_sink("*")
    block = beamtrack.tracking_beamformer(4, 0.5, nulls=True, vector_input=True, seed=0)
    graph.connect(blocks.vector_source_c(SAMPLES.ravel(), True, 4), block, blocks.head(8, 20 * COUNT), out)
    graph.msg_connect(block, "beam", sink, "beam")
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.rcvtimeo, subscriber.linger = 20_000, 0
        subscriber.subscribe(b"")
        subscriber.connect(sink.address())
        with running(graph):
            beam = next(each for each in iter(subscriber.recv_json, None) if each["id"] > 300)
    assert sorted(each["aoa_deg"] for each in beam["targets"]) == pytest.approx([60, 120], abs=1)
    assert beam["aoa_deg"] == pytest.approx(60, abs=1)
    assert abs(np.vdot(np.array(beam["weights"]) @ [1, 1j], steering(120, 4))) < 0.2
