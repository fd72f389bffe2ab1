"""Every command and code sample of the manual, page by page, and its links.

A block of text right after a sample is what that prints last, apart from the numbers. A comment "not run" before a
sample gives the reason.
"""

import contextlib
import os
import re
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import running
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.kraken import KrakenEmulator
from support import COMMAND, ROOT, steering

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLE = re.compile(r"(<!-- not run: .*-->\n)?```(sh|python)\n((?s:.*?))```\n(?:\n```text\n((?s:.*?))```)?")
# Servers take free ports, and are stopped once they answer. Comparisons are short.
SHELL = f"""set -e
serving() {{
    coproc {{ exec {" ".join(COMMAND)} "$@"; }}
    read -r line <&"${{COPROC[0]}}"; kill $COPROC_PID; echo "$line"
}}
beamtrack() {{
    case $1 in
        serve) serving "$@" --address 'tcp://127.0.0.1:*' ;;
        emulate-kraken) serving "$@" --data-port 0 --control-port 0 --gpsd-port 0 ;;
        emulate-phaser) serving "$@" --phaser-port 0 --sdr-port 0 ;;
        compare) {" ".join(COMMAND)} "$@" --runs 2 --num-slots 100 --jobs 1 --num-channels 1 ;;
        calibrate-over-the-air) {" ".join(COMMAND)} "$@" --address "$ADDRESS" --timeout-s 10 ;;
        *) {" ".join(COMMAND)} "$@" ;;
    esac
}}
./run() {{
    case $1 in
        grc) test -e "${{2:-examples}}" ;;  # test_grc.py runs the examples
        demo | test | benchmark) ;;  # test_install.py runs the first
        *) beamtrack "$@" ;;
    esac
}}
"""


@contextlib.contextmanager
def the_readers_own(page):
    """Makes the files and servers that a page expects its reader to have, and gives the server's address."""
    if page == "hardware":
        powers = np.abs(steering(np.linspace(60, 120, 30), 16) @ book().conj().T) ** 2 + 1
        names = ",".join(f"power_{k}" for k in range(powers.shape[1]))
        np.savetxt("sweeps.csv", powers, delimiter=",", header=names, comments="")
        graph, sink = gr.top_block(), beamtrack.zmq_beam_sink("tcp://127.0.0.1:*")
        graph.connect(loop := beamtrack.beam_loop(8, 5, slot_rate_hz=50, seed=0), blocks.null_sink(8 * 8))
        graph.msg_connect(loop, "beam", sink, "beam")
        with running(graph):
            yield sink.address()
    elif page == "link":
        still = beamtrack.Scenario.named("slow", step_deg=0, noise_power=0.01)
        radio, done = beamtrack.Simulator(beamtrack.Array(32, num_channels=1), still, seed=0), threading.Event()
        server = beamtrack.ArrayServer(radio, 32, "tcp://127.0.0.1:*")
        threading.Thread(target=server.serve, args=(done,), daemon=True).start()
        try:
            yield server.address
        finally:
            done.set()
    else:
        if page == "kraken":
            (device := KrakenEmulator(seed=0)).stop()
            Path("frames").mkdir()
            Path("frames/0.iqf").write_bytes(device.frame(0))
        yield ""


def book():
    subprocess.run([*COMMAND, "codebook", "--output", "own.csv", "--num-elements", "16", "--phase-step-deg", "90"])
    return beamtrack.load_codebook("own.csv")


def outputs(page, capsys):
    """Runs the samples in the current folder, and gives each one's output with that of the page."""
    Path("examples").symlink_to(ROOT / "examples")
    names, variables = {}, ""
    with the_readers_own(page.stem) as address:
        for is_skipped, language, code, shown in SAMPLE.findall(page.read_text("utf-8")):
            if language == "python" and not is_skipped:
                capsys.readouterr()
                exec(code.replace("tcp://127.0.0.1:5555", address), names)
                yield capsys.readouterr().out, shown
            elif not is_skipped:
                environment = os.environ | {"ADDRESS": address}
                done = subprocess.run(
                    ["bash", "-c", SHELL + variables + code], capture_output=True, text=True, env=environment
                )
                assert done.returncode == 0, code + done.stderr
                variables += "".join(re.findall(r"^\w+=.*\n", code, re.MULTILINE))
                yield done.stdout, shown


def without_numbers(text):
    return " ".join(re.sub(r"[-+]?\d+(\.\d+)?(e[-+]\d+)?", "0", text).split())


@pytest.mark.parametrize(
    "page", [each for each in PAGES if SAMPLE.search(each.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_the_samples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for printed, shown in outputs(page, capsys):
        assert without_numbers(printed).endswith(without_numbers(shown))


def test_every_link_and_example_exists():
    for page in PAGES:
        text = page.read_text("utf-8")
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles], (
                page.name,
                anchor,
            )
        assert all((ROOT / name).exists() for name in re.findall(r"examples/\w+\.\w+", text)), page.name
