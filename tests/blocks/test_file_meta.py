"""Files that GNU Radio's own File Meta Sink writes."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import run, source, tag
from gnuradio import blocks, gr
from support import element_slots

SAMPLES = element_slots(np.full(100, 50), 4, 8, 0.0005).reshape(-1, 4)
TAGS = [
    tag(0, "rx_time", (1_800_000_000, 0.5)),
    tag(0, "rx_freq", 2398339664.0),
    tag(400, "rx_time", (1_800_000_003, 0.5)),
]


def record(name, items, detached):
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("taps"), pmt.init_f32vector(2, [1, 2]))
    sink = blocks.file_meta_sink(items[0].nbytes, name, 1e3, 1, blocks.GR_FILE_FLOAT, True, 300, extra, detached)
    graph = gr.top_block()
    graph.connect(source(items, TAGS), sink)
    run(graph)
    sink.close()
    return name


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("as_vectors", [False, True])
def test_samples_rate_frequency_and_gaps_come_back(beamtrack_cli, detached, as_vectors):
    parts = [SAMPLES] if as_vectors else SAMPLES.T
    names = [record(f"{n}.dat", part, detached) for n, part in enumerate(parts)]
    status, output, errors = beamtrack_cli("track", *names, "--pitch-m", 0.0625, "--slot-len", 8, "--csv", "-")
    assert status == 0, errors
    rows = np.genfromtxt(output.splitlines(), delimiter=",", names=True)
    assert len(rows) == 100 and np.abs(rows["aoa_deg"] - 50).max() < 1
    assert rows["time_s"][[49, 50, 99]] == pytest.approx([0.392, 3, 3.392])


def test_a_damaged_header_is_named(beamtrack_cli):
    header = Path(f"{record('r.dat', SAMPLES, True)}.hdr")
    header.write_bytes(header.read_bytes() + b"\x09\x07" + b"\xff" * 200)
    assert "File Meta header" in beamtrack_cli("track", "r.dat", "--spacing", 0.5)[2]


@pytest.mark.parametrize(
    ("tags", "rate", "relative_rate"),
    [
        ([tag(0, "rx_time", (100, 0.0)), tag(450, "burst", True), tag(700, "rx_time", (100, 0.7))], 1e3, 1),
        ([tag(500, "rx_time", (1_800_000_000, 0.0))], 1e3, 1),
        ([], 1e4, 0.1),
        ([], 250, 4),
        ([tag(0, "rx_freq", 2.4e9), tag(304, "rx_freq", 2.4e9 + 1e-6)], 1e3, 1),
    ],
    ids=["stale time", "late first time", "decimated", "interpolated", "rounded frequency"],
)
def test_no_gap_is_invented(beamtrack_cli, tags, rate, relative_rate):
    graph, sink = (
        gr.top_block(),
        blocks.file_meta_sink(32, "r.dat", rate, relative_rate, blocks.GR_FILE_FLOAT, True, 100),
    )
    graph.connect(source(SAMPLES, tags), sink)
    run(graph)
    sink.close()
    _, output, errors = beamtrack_cli("track", "r.dat", "--spacing", 0.5, "--slot-len", 8, "--csv", "-")
    assert "retuned" not in errors
    assert np.genfromtxt(output.splitlines(), delimiter=",", names=True)["time_s"] == pytest.approx(
        np.arange(100) / 125
    )
