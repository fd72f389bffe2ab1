"""A pickled or deep-copied object goes on exactly as the original does."""

import copy
import multiprocessing
import pickle

import numpy as np
import pytest
from gnuradio.beamtrack import Array, MultiTracker, Simulator, Tracker, load_calibration
from support import PAPER, PILOT, ROOT, element_slots, through

WAYS = {"pickle": lambda thing: pickle.loads(pickle.dumps(thing)), "deepcopy": copy.deepcopy}
MEASURED = ROOT / "tests/release/c8b5d5f/calibration.json"
TRACKERS = {
    "digital": lambda: Tracker(Array(8)),
    "analog": lambda: Tracker(Array(8, num_channels=1), pilot=PILOT),
    "grid": lambda: Tracker(Array.grid(4, 2, num_channels=2)),
    "paper": lambda: Tracker(Array(8), **PAPER),
    "nulls": lambda: Tracker(Array(8), nulls=True),
    "several": lambda: MultiTracker(Array(8)),
}


def follow(tracker, slots):
    rows = []
    for slot in slots:
        is_one = isinstance(tracker, Tracker)
        found = (
            [tracker.step(through(slot, tracker.beam, tracker.array.num_channels))] if is_one else tracker.step(slot)
        )
        rows += [(e.aoa_deg, e.aoa_std_deg, e.locked, e.beam.id, e.beam.weights.tolist()) for e in found]
    return rows


def two_sources():
    slots = element_slots(np.linspace(70, 80, 60), 8, waveform=PILOT)
    slots[25:] += 0.5 * element_slots(np.full(35, 120), 8, seed=1)
    return slots


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TRACKERS)
@pytest.mark.parametrize("before", [0, 20, 40])
def test_a_copy_of_a_tracker_goes_on_alike(way, kind, before):
    tracker, slots = TRACKERS[kind](), two_sources()
    follow(tracker, slots[:before])
    twin = WAYS[way](tracker)
    expected = follow(tracker, slots[before:])
    assert len(expected) >= 15 and follow(twin, slots[before:]) == expected


def test_a_tracker_goes_on_alike_in_another_process():
    tracker, slots = Tracker(Array(8)), two_sources()
    tracker.run(slots[:20])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        there = pool.apply_async(tracker.run, (slots[20:],)).get(200)
    assert np.array_equal(there.aoa_deg, tracker.run(slots[20:]).aoa_deg)


@pytest.mark.parametrize("way", WAYS)
def test_a_copy_of_a_simulator_goes_on_alike(way):
    simulator = Simulator(Array(4), "radio")
    simulator.read()
    twin = WAYS[way](simulator)
    assert all(np.array_equal(twin.read().samples, simulator.read().samples) for _ in range(300))


@pytest.mark.parametrize("way", [*WAYS.values(), copy.copy, np.copy, lambda gains: gains.copy()])
def test_a_copy_keeps_the_measured_response(way):
    gains = load_calibration(MEASURED)
    array = Array(4, calibration=gains)
    assert not np.allclose(array.response(50), Array(4, calibration=np.array(gains)).response(50), atol=1e-3)
    assert np.array_equal(Array(4, calibration=way(gains)).response(50), array.response(50))
    assert all(np.array_equal(copier(array).response(50), array.response(50)) for copier in WAYS.values())


def test_changed_gains_say_that_they_lose_it():
    with pytest.warns(UserWarning, match="lost its response"):
        Array(4, calibration=load_calibration(MEASURED)[::-1])
