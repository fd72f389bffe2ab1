"""Building and running flowgraphs, always with a timeout."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr
from support import ROOT

GRC_HOME = tempfile.TemporaryDirectory()  # for its cache of the blocks, which takes seconds to fill


def finish(graph, timeout_s=60):
    """Wait for a started flowgraph to end by itself."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(timeout_s)
    if waiter.is_alive():
        graph.stop()
        raise AssertionError("the flowgraph hangs")


def run(graph, max_items=100_000_000):
    graph.start(max_items)
    finish(graph)


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        finish(graph, 10)


def tag(offset, key, value):
    if key == "rx_time":
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value if key == "rx_time" else pmt.to_pmt(value)}
    )


def source(items, tags=()):
    items = np.asarray(items, np.complex64)
    return blocks.vector_source_c(items.ravel(), False, items[0].size, list(tags))


def feed(graph, samples, tags, *targets):
    """Connect each column of the samples to that port of every target."""
    for port in range(samples.shape[1]):
        stream = source(samples[:, port], tags)
        for target in targets:
            graph.connect(stream, (target, port))


def tags_of(sink, key):
    return {each.offset: pmt.to_python(each.value) for each in sink.tags() if pmt.symbol_to_string(each.key) == key}


class Button(gr.basic_block):
    def __init__(self, graph, block, port):
        super().__init__("button", None, None)
        self.message_port_register_out(pmt.intern("pressed"))
        graph.msg_connect(self, "pressed", block, port)

    def press(self, message):
        self.message_port_pub(pmt.intern("pressed"), message)


class Messages:
    def __init__(self, graph, block, port="beam"):
        self.debug = blocks.message_debug()
        graph.msg_connect(block, port, self.debug, "store")

    def __len__(self):
        return self.debug.num_messages()

    def __getitem__(self, index):
        return pmt.to_python(self.debug.get_message(range(len(self))[index]))


class Outputs:
    """Sinks on all four ports of a tracker."""

    def __init__(self, graph, tracker, elements):
        self.elements = elements
        self.sinks = [
            blocks.vector_sink_c(elements),
            blocks.vector_sink_b(elements),
            blocks.vector_sink_f(),
            blocks.vector_sink_f(),
        ]
        for port, sink in enumerate(self.sinks):
            graph.connect((tracker, port), sink)

    weights = property(lambda self: np.reshape(self.sinks[0].data(), (-1, self.elements)))
    mask = property(lambda self: np.reshape(self.sinks[1].data(), (-1, self.elements)))
    aoa_deg = property(lambda self: np.array(self.sinks[2].data()))
    aoa_std_deg = property(lambda self: np.array(self.sinks[3].data()))


def closed_loop(array, tracker, elements):
    graph = gr.top_block()
    graph.connect(array, tracker)
    graph.msg_connect(tracker, "beam", array, "beam")
    return graph, Outputs(graph, tracker, elements)


def grcc(path, folder):
    environment = os.environ | {
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "HOME": GRC_HOME.name,
        "QT_QPA_PLATFORM": "offscreen",
    }
    done = subprocess.run(
        [sys.executable, shutil.which("grcc"), "-o", folder, path],
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (folder / f"{path.stem}.py").exists(), done.stdout + done.stderr
    return folder / f"{path.stem}.py"
