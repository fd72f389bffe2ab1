"""The loop in one block and without GNU Radio, and the block for readings of power."""

import itertools

import numpy as np
import pytest
from flowgraphs import Messages, Outputs, run, running, tag
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from support import COMMAND, PILOT, element_slots, field, rms, server_process, through, wait_for

TRUE_DEG = 80 + 10 * np.sin(np.arange(200) / 50)
ANALOG = beamtrack.Array(16, num_channels=1)


class OwnArray:
    def __init__(self, gives_power=False):
        self.slots, self.gives_power = iter(element_slots(TRUE_DEG, 16, waveform=PILOT)), gives_power

    def apply(self, beam):
        self.beam = beam

    def read(self):
        if (slot := next(self.slots, None)) is None:
            return None
        samples = through(slot, self.beam, 1)
        return np.mean(np.abs(samples) ** 2) if self.gives_power else samples


@pytest.mark.parametrize("gives_power", [False, True])
def test_a_front_end_of_ones_own_with_and_without_a_flowgraph(gives_power):
    settings = {"pilot": PILOT, "aoa_deg": 80, "seed": 1}
    turns = list(beamtrack.close_loop(OwnArray(gives_power), beamtrack.Tracker(ANALOG, **settings)))
    aoa_deg = field([estimate for _, estimate in turns], "aoa_deg")
    assert rms((aoa_deg - TRUE_DEG)[30:]) < 1
    graph, loop = (
        gr.top_block(),
        beamtrack.beam_loop(16, 5, front_end=OwnArray(gives_power), num_channels=1, **settings),
    )
    out, beams = Outputs(graph, loop, 16), Messages(graph, loop)
    run(graph)
    assert np.array_equal(out.aoa_deg, aoa_deg.astype(np.float32)) and beams[-1]["id"] == 200


@pytest.mark.parametrize("readings_of_power", [False, True])
def test_a_server_of_samples(readings_of_power):
    words = "serve --scenario slow --num-elements 16 --num-channels 1 --set step_deg=0 --set start_deg=70"
    with server_process(*COMMAND, *words.split(), "--set", "noise_power=0.01", "--address", "*") as (address, _):
        given = {"options": {"address": address}, "readings_of_power": readings_of_power, "num_channels": 1}
        graph, loop = gr.top_block(), beamtrack.beam_loop(16, 5, front_end="remote", seed=0, **given)
        out = Outputs(graph, loop, 16)
        with running(graph):
            wait_for(lambda: len(out.aoa_deg) > 300)
    assert np.median(out.aoa_deg[200:]) == pytest.approx(70, abs=1.5)


def test_the_emulated_phaser():
    board = PhaserEmulator(path=lambda capture: 65.0, seed=0)
    try:
        given = {"options": {"phaser_uri": board.phaser_uri, "sdr_uri": board.sdr_uri}, "pitch_m": 0.014}
        graph, loop = gr.top_block(), beamtrack.beam_loop(8, 16, front_end="phaser", frequency_hz=10.5e9, **given)
        out = Outputs(graph, loop, 8)
        with running(graph):
            wait_for(lambda: len(out.aoa_deg) > 60)
    finally:
        board.stop()
    assert out.aoa_deg[-1] == pytest.approx(65, abs=1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"front_end": "usrp"}, "front_end=usrp"),
        ({"front_end": "phaser"}, "must be 8"),
        ({"options": {"adress": 1}}, "adress"),
        ({"front_end": "remote", "options": {"scenario": "slow"}}, "scenario"),
        ({"readings_of_power": True, "num_channels": 2}, "num_channels=2"),
    ],
)
def test_a_wrong_parameter_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        beamtrack.beam_loop(16, 5, **given)


@pytest.mark.parametrize("in_db", [False, True])
def test_readings_with_late_beams_and_bad_values(in_db):
    tracker, powers, tags = beamtrack.Tracker(ANALOG, aoa_deg=80, seed=1), [], []
    beams, found = [tracker.beam], []
    for k, slot in enumerate(element_slots(TRUE_DEG, 16)):
        beam = beams[max(k - 2, 0)]
        power = np.nan if 100 <= k < 104 else np.mean(np.abs(through(slot, beam, 1)) ** 2)
        powers.append(np.float32(10 * np.log10(power) if in_db else power))
        tags.append(tag(k, "beam_id", beam.id))
        found.append(tracker.step_power(10 ** (float(powers[-1]) / 10) if in_db else float(powers[-1]), beam).aoa_deg)
        beams.append(tracker.beam)
    graph, block = gr.top_block(), beamtrack.power_tracker(16, in_db=in_db, aoa_deg=80, seed=1)
    graph.connect(blocks.vector_source_f(np.array(powers), False, 1, tags), block)
    out = Outputs(graph, block, 16)
    run(graph)
    np.testing.assert_allclose(out.aoa_deg, found, atol=1e-4)
    assert rms((out.aoa_deg - TRUE_DEG)[30:]) < 1.5


def test_the_simulators_late_beams_are_read_as_they_were():
    simulator = beamtrack.Simulator(ANALOG, beamtrack.Scenario.named("slow", delay_slots=3, noise_power=0.05), seed=0)
    turns = itertools.islice(beamtrack.close_loop(simulator, beamtrack.Tracker(ANALOG, pilot=PILOT, seed=0)), 100, 400)
    assert rms([estimate.aoa_deg - slot.true_aoa_deg for slot, estimate in turns]) < 1.5
