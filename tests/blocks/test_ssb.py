"""A 5G cell: its sequences, the framer in flowgraphs, and the command."""

import csv
from pathlib import Path

import numpy as np
import pmt
import py3gpp
import pytest
from flowgraphs import Button, Messages, feed, run, running, tag
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.nr import standard
from gnuradio.beamtrack.nr.receiver import Receiver
from gnuradio.beamtrack.nr.transmitter import CellSignal
from hypothesis import given, settings
from hypothesis import strategies as st
from support import noise, wait_for

from benchmarks.accuracy import cell as trials

RATE, NARROW = 3.84e6, {"sample_rate": 3.84e6, "subcarrier_spacing_hz": 15e3}


@settings(max_examples=15)
@given(st.integers(0, 1007), st.integers(0, 7))
def test_the_sequences_are_those_of_py3gpp(cell_id, index):
    expected = np.zeros(4 * 240, complex)
    expected[py3gpp.nrPSSIndices()] = py3gpp.nrPSS(cell_id)
    expected[py3gpp.nrSSSIndices()] = py3gpp.nrSSS(cell_id)
    expected[py3gpp.nrPBCHDMRSIndices(cell_id)] = py3gpp.nrPBCHDMRS(cell_id, index)
    assert standard.known_grid(cell_id, index).ravel() == pytest.approx(expected)


def test_the_blocks_begin_where_the_standard_puts_them():
    """In samples at 2048 for each symbol, whose prefix has 144, and every 0.5 ms 16 more for each 15 kHz."""
    (case_a,), (case_c, case_b), (case_d,) = (standard.patterns(each) for each in (15e3, 30e3, 120e3))
    assert case_a[:3] * 30.72e6 == pytest.approx([4400, 17568, 30720 + 4400])
    assert (case_c[2] * 61.44e6, case_b[3] * 61.44e6) == pytest.approx((30720 + 4416, 30720 + 32 + 6 * 2192))
    assert len(case_d) == 64 and case_d[16] * 245.76e6 == pytest.approx(144 * 2192 + 3 * 128)


def test_a_capture_from_another_implementation(data):
    receiver = Receiver(1, 15.36e6, 15e3, -425e3, None)
    (burst,) = receiver.push([np.fromfile(data / "nr-n3.cf32", np.complex64)]) + receiver.flush()
    assert (burst.cell_id, burst.ssb_index, burst.start) == (500, 0, 2200)
    assert burst.error_hz == pytest.approx(-25e3, abs=300) and burst.heard[0].snr_db > 30


def heard(cell, seconds, aoa_deg=60.0, aod_deg=70.0, error=1.7, channels=4):
    """(N, C) without noise. ``error`` is the carrier's, in subcarriers."""
    sent, on_air = cell.samples(0, round(seconds * cell.sample_rate))
    turns = np.arange(len(sent)) * error * cell.subcarrier_spacing_hz / cell.sample_rate
    sent = sent * cell.fields(np.array([aod_deg]))[on_air, 0] * np.exp(2j * np.pi * turns)
    return np.outer(sent, beamtrack.Array(channels).response(aoa_deg))


def noisy(samples):
    return (samples + 0.3 * noise(np.random.default_rng(0), samples.shape)).astype(np.complex64)


@pytest.mark.parametrize(
    ("rate", "spacing_hz", "count", "period_s", "ppm", "best"),
    [
        (10e6, 30e3, 8, 0.02, 20, 2),
        (3.6e6, 15e3, 4, 0.005, -20, 1),
        (30e6, 120e3, 64, 0.04, 20, 19),
        (4e6, 15e3, 2, 0.16, -20, 0),
    ],
)
def test_any_rate_spacing_period_and_clock(rate, spacing_hz, count, period_s, ppm, best):
    offset_hz = (rate - 240 * spacing_hz) / 3
    cell = CellSignal(777, rate, spacing_hz, offset_hz, count, period_s, ppm, 0.4 * period_s)
    samples, found = noisy(heard(cell, 4 * period_s, channels=1))[:, 0], []
    for piece in (len(samples), 30_011):
        receiver = Receiver(1, rate, spacing_hz, offset_hz, None)
        bursts = [each for k in range(0, len(samples), piece) for each in receiver.push([samples[k : k + piece]])]
        bursts += receiver.flush()
        found.append([(each.cell_id, each.ssb_index, each.start) for each in bursts])
    starts = (period_s * (np.arange(4) + 0.4) + standard.patterns(spacing_hz)[0][best]) * rate * (1 + 1e-6 * ppm)
    assert found[0] == found[1] and [each[:2] for each in found[0]] == [(777, best)] * 4
    assert [each[2] for each in found[0]] == pytest.approx(starts, abs=1e-6 * abs(ppm) * period_s * rate + 2)
    assert bursts[-1].period_s == period_s and bursts[-1].error_hz / spacing_hz == pytest.approx(1.7, abs=0.05)


def through(samples, tags=(), settings=(), **options):
    graph, framer = gr.top_block(), beamtrack.ssb_framer(4, RATE, 15e3, **options)
    tracker = beamtrack.beam_tracker(4, framer.slot_len, seed=0, **dict(settings))
    feed(graph, samples, list(tags), framer)
    graph.connect(framer, tracker)
    beams, cells = Messages(graph, tracker), Messages(graph, framer, "cells")
    run(graph)
    return list(beams), list(cells)


@pytest.mark.parametrize(("cell_id", "taken", "aoa_deg"), [(None, 41, 120), (500, 500, 60)])
def test_it_takes_the_strongest_cell_or_the_named_one(cell_id, taken, aoa_deg):
    strong = 3 * heard(CellSignal(41, **NARROW, delay_s=0.011), 0.1, 120.0, error=-0.4)
    beams, cells = through(noisy(heard(CellSignal(500, **NARROW), 0.1) + strong), cell_id=cell_id)
    assert [(each["cell_id"], each["ssb_index"]) for each in beams] == [(taken, 2)] * 5
    assert beams[-1]["locked"] and beams[-1]["aoa_deg"] == pytest.approx(aoa_deg, abs=1)
    powers = {(each["cell_id"], each["ssb_index"]): each["power_db"] for each in cells[-1]["ssbs"]}
    assert powers[41, 2] - powers[500, 2] == pytest.approx(9.5, abs=1)


def test_the_timing_is_kept_through_a_silence_a_gap_and_bad_samples():
    samples = heard(CellSignal(**NARROW, clock_ppm=20), 0.3)
    samples[int(0.11 * RATE) : int(0.19 * RATE)] = 0
    samples = np.delete(noisy(samples), slice(int(0.21 * RATE), int(0.25 * RATE)), axis=0)
    samples[40_000:41_000], samples[78_000:78_020] = np.nan, np.inf
    beams, _ = through(samples, [tag(0, "rx_time", (5, 0.0)), tag(int(0.21 * RATE), "rx_time", (5, 0.25))])
    assert [round((each["time_s"] - 5) / 0.02) for each in beams] == [*range(11), 13, 14]
    assert beams[-1]["locked"] and beams[-1]["aoa_deg"] == pytest.approx(60, abs=1) and beams[8]["snr_db"] < 15


def test_of_several_paths_it_takes_the_strongest_beside_a_dc_offset():
    cell = CellSignal(**NARROW)
    paths = (
        np.roll(gain * heard(cell, 0.06, aoa_deg), delay, 0) for gain, aoa_deg, delay in ((10, 60, 0), (6, 110, 4))
    )
    beams, cells = through(noisy(sum(paths) + 20j))
    assert beams[-1]["aoa_deg"] == pytest.approx(60, abs=1) and max(each["snr_db"] for each in cells[-1]["ssbs"]) > 20


def test_a_tracker_with_nulls_and_a_start_angle_takes_the_pilot_too():
    beams, _ = through(noisy(heard(CellSignal(**NARROW), 0.2)), settings={"nulls": True, "aoa_deg": 62.0})
    assert beams[-1]["locked"] and beams[-1]["aoa_deg"] == pytest.approx(60, abs=1)


def test_an_analog_array_finds_a_cell_and_follows_it():
    cell = NARROW | {"cell_id": 321}
    parts = {"motion": "steady", "start_deg": 40.0, "rate_deg": 0.5, "noise_power": 0.3, "cell": cell, "wait_s": 20}
    graph, framer = gr.top_block(), beamtrack.ssb_framer(1, RATE, 15e3)
    channel, tracker = (
        beamtrack.array_channel(16, 76_800, seed=0, **parts),
        beamtrack.beam_tracker(16, 271, num_channels=1),
    )
    graph.connect(blocks.null_source(8), blocks.head(8, 25 * 76_800), channel, framer, tracker)
    graph.msg_connect(tracker, "beam", channel, "beam")
    beams = Messages(graph, tracker)
    run(graph)
    assert beams[-1]["cell_id"] == 321 and beams[-1]["locked"] and beams[-1]["aoa_deg"] == pytest.approx(52.5, abs=2)


def test_a_cell_under_a_stronger_one_and_none_in_other_signals():
    assert trials.collision(1, 6, 6)["rmse"] < 1
    assert trials.no_cell(0, False, 0.2)["bursts"] == trials.no_cell(0, True, 0.2)["bursts"] == 0


def test_the_command_lists_the_cells_or_says_what_to_try(beamtrack_cli):
    noisy(heard(CellSignal(500, **NARROW | {"sample_rate": 7.68e6}, offset_hz=1e5), 0.06)).tofile("cell.cf32")
    words = "track", "cell.cf32", "--num-elements", 4, "--spacing", 0.5, "--sample-rate", 7.68e6, "--ssb"
    right = "--subcarrier-spacing-hz", 15e3, "--offset-hz", 1e5
    status, output, errors = beamtrack_cli(*words, *right, "--csv", "t.csv", "--plot", "t.png")
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert status == 0 and "cell:   500" in output, errors
    assert [(row["cell_id"], row["ssb_index"], round(float(row["aoa_deg"]))) for row in rows] == [("500", "2", 60)] * 3
    assert "Try a subcarrier spacing of 15000" in beamtrack_cli(*words)[2]
    assert "GSCN" in beamtrack_cli(*words, *right[:2])[2]
    assert "these are: 500" in beamtrack_cli(*words, *right, "--cell-id", 7)[2]


def test_one_channel_gives_the_cells_alone(beamtrack_cli):
    noisy(heard(CellSignal(500, 7.68e6, 15e3, -450e3), 0.001, aod_deg=40.0, channels=1)).tofile("one.cf32")
    words = "--sample-rate", 7.68e6, "--ssb", "--subcarrier-spacing-hz", "15e3", "--offset-hz", "-450e3", "--csv", "-"
    status, output, errors = beamtrack_cli("track", "one.cf32", "--num-elements", 1, *words)
    assert status == 0 and output.endswith(",500,0\n") and "cell:   500" in errors


def test_the_scheduler_moves_its_changes_into_the_gaps():
    graph, scheduler = gr.top_block(), beamtrack.beam_scheduler(1, 1000)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), scheduler, blocks.null_sink(8))
    button, sent = Button(graph, scheduler, "beam"), Messages(graph, scheduler)
    with running(graph):
        button.press(pmt.to_pmt({"id": 1, "burst_end": 345}))
        wait_for(lambda: len(sent))
    assert sent[0]["start"] % 1000 == 345
