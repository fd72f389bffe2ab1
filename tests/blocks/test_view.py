"""The live view, off screen."""

import os
import subprocess
import sys

PROGRAM = """
import time
import numpy as np
from gnuradio import beamtrack, blocks, gr
from PyQt5.QtWidgets import QApplication

application, graph, view = QApplication([]), gr.top_block(), beamtrack.beam_view(64, spacing=0.9)
places = 0.4 * np.exp(2j * np.pi * np.arange(6) / 6)
wave = np.exp(2j * np.pi * (places * np.exp(-1j * np.radians(250))).real)
slots = wave + 0.05 * np.random.default_rng(0).standard_normal((300, 12)).view(complex)
tracker = beamtrack.beam_tracker(6, 5, shape="circle:0.4", seed=0)
graph.connect(blocks.vector_source_c(slots.ravel(), False, 30), tracker, blocks.null_sink(48))
graph.msg_connect(tracker, "beam", view, "beam")
graph.run()
widget = view.qwidget()
for word in ("LOCKED", "NO DATA"):
    while not widget.status().startswith(word):
        application.processEvents()
        time.sleep(0.01)
    print(widget.status(), widget.grab().isNull())
print(round(widget._angles_deg[widget._radii.argmax()]))
"""


def test_it_draws_the_trackers_array_and_says_when_the_data_end():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True, timeout=100)
    locked, stale, peak_deg = output.splitlines()
    assert "6 of 6 elements" in locked and stale.startswith("NO DATA for 2 s") and abs(int(peak_deg) - 250) <= 1
