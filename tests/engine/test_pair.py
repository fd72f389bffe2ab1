"""An array at each end of the link."""

import copy
import dataclasses
import logging

import numpy as np
import pytest
from gnuradio import beamtrack
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, close_loop
from gnuradio.beamtrack.arrays.codebook import widths_of
from gnuradio.beamtrack.loop.front_end import PowerMeter
from gnuradio.beamtrack.simulation.steering import Steering
from hypothesis import given, settings
from hypothesis import strategies as st

LINE, FAR = Array(16, num_channels=1), Array(16)
BOOK = FAR.response(np.linspace(45, 135, 31))
TABLE_DEG = np.arange(10.0, 171.0)
PATTERNS = Array.from_patterns(TABLE_DEG, 20 * np.log10(np.abs(FAR.response(TABLE_DEG) @ BOOK.conj().T) + 0.1))
GAINS = np.exp(1j * np.random.default_rng(0).uniform(-3, 3, 16))


def loop(seed, array=LINE, far=FAR, slots=400, in_power=False, front_end=lambda own: own, given=None, **changes):
    """Each slot's gain, lock, both errors in degrees and both spreads."""
    parts = {"start_deg": 75.0, "aod_deg": 110.0, "blockages": [], "noise_power": array.num_elements / 1000} | changes
    simulator = Simulator(array, Scenario.named("pair", **parts), num_slots=slots, seed=seed, transmit_array=far)
    tracker = Tracker(array, pilot=None if in_power else simulator.pilot, seed=seed, transmit_array=far, **given or {})
    rows = []
    for slot, found in close_loop(front_end(PowerMeter(simulator) if in_power else simulator), tracker):
        errors = abs(found.aoa_deg - slot.true_aoa_deg), abs(found.aod_deg - slot.true_aod_deg)
        rows.append((simulator.received_gain(), found.locked, *errors, found.aoa_std_deg, found.aod_std_deg))
    return np.array(rows).T


ENDS = {
    "analog": {},
    "hybrid": {"array": Array(16, num_channels=4)},
    "digital": {"array": Array(16)},
    "power": {"in_power": True},
    "one antenna": {"array": Array(1)},
    "one antenna's reports": {"array": Array(1), "in_power": True},
    "calibrated": {"array": Array(16, num_channels=1, calibration=GAINS), "far": Array(16, calibration=GAINS[::-1])},
    "2 bits": {"far": Array(16, phase_step_deg=90)},
    "codebooks": {"given": {"codebook": BOOK, "transmit_codebook": BOOK}},
    "patterns": {"array": PATTERNS, "far": PATTERNS},
    "late": {"delay_slots": 2},
    "the far end later": {"transmit_delay_slots": 3},
}


@pytest.mark.parametrize("kind", ENDS)
def test_a_link_is_found_from_cold_and_held(kind):
    runs = np.array([loop(seed, slots=600, reflections=[], **ENDS[kind])[:, 400:] for seed in range(5)])
    gain, locked, _, aod_error, _, aod_std = np.median(runs.mean(axis=2), axis=0)
    assert gain > 0.55 and locked > 0.9 and aod_error < min(2, 2 * aod_std)


def test_both_spreads_are_honest():
    _, locked, *rest = np.hstack([loop(seed, slots=800, reflections=[])[:, 200:] for seed in range(4)])
    ratios = np.array(rest[:2]) / np.array(rest[2:])
    assert ((ratios[:, locked > 0] < 2).mean(axis=1) > 0.85).all() and (np.median(ratios, axis=1) > 0.15).all()


def test_both_beams_turn_to_a_reflection_and_back():
    parts = {"blockages": [{"first_slot": 200, "num_slots": 400, "depth_db": 30}], "slots": 900}
    gains = np.array([loop(seed, given={"aoa_deg": 75, "aod_deg": 110}, **parts)[0] for seed in range(7)])
    assert np.median(gains[:, 500:600].mean(axis=1)) > 0.02 and np.median(gains[:, 800:].mean(axis=1)) > 0.7


class Lossy:
    """A side channel that loses the transmit beams that ``is_lost`` picks by their ids."""

    def __init__(self, simulator, is_lost):
        self.read, self._simulator, self._is_lost = simulator.read, simulator, is_lost

    def apply(self, beam):
        self._simulator.apply(dataclasses.replace(beam, transmit=None) if self._is_lost(beam.id) else beam)


@pytest.mark.parametrize(
    "is_lost", [lambda k: k % 7 == 3, lambda k: k > 150, lambda k: True], ids=["some", "dies", "dead"]
)
def test_lost_transmit_beams_give_a_warning_and_no_wrong_lock(is_lost, caplog):
    with caplog.at_level(logging.WARNING, "beamtrack"):
        runs = [loop(seed, slots=700, reflections=[], front_end=lambda own: Lossy(own, is_lost)) for seed in range(3)]
    _, locked, _, error, _, std = np.hstack(runs)
    assert "far end" in caplog.text and np.mean((locked > 0) & (error > np.maximum(3, 4 * std))) < 0.03


def test_a_steady_delay_gives_no_warning(caplog):
    loop(0, transmit_delay_slots=4, delay_slots=1)
    assert "far end" not in caplog.text


def test_each_end_has_its_own_width_and_the_transmitter_keeps_its_elements_on():
    tracker = Tracker(Array(32, num_channels=1), transmit_array=Array(32), aoa_deg=90, aoa_step_deg=0.1, seed=0)
    simulator = Simulator(tracker.array, "pair", seed=0, num_slots=12, transmit_array=Array(32))
    beams = [found.beam for _, found in close_loop(simulator, tracker)]
    assert all(each.transmit.num_active == 32 and each.transmit.id == each.id for each in beams)
    assert np.abs([each.transmit.weights for each in beams]) == pytest.approx(1, abs=1e-4)
    peaks = np.abs(np.array([each.transmit.weights for each in beams]).conj() @ Array(32).response(TABLE_DEG).T).max(1)
    assert any(peak**2 / 32 < each.num_active / 2 for peak, each in zip(peaks, beams, strict=True))


@given(st.integers(8, 128), st.floats(2, 8))
@settings(max_examples=30, deadline=None)
def test_a_wide_transmit_beam_has_the_gain_and_the_width_of_fewer_elements(elements, wider):
    array, count = Array(elements, num_channels=1), max(round(elements / wider), 2)
    weights, cosines = Steering(array, transmits=True).beam(0.0, count).weights, np.linspace(-1, 1, 2001)
    gains = np.abs(array.response(np.degrees(np.arccos(cosines))) @ weights.conj()) ** 2 / elements**2
    assert gains[np.abs(cosines) < 2 / count].sum() > 0.85 * gains.sum()
    assert gains[np.abs(cosines) < 0.6 / count].mean() == pytest.approx(0.9 * count / elements, rel=0.3)
    # The width goes in halves, by the peak of the ripple, and a loss of 0.9 dB may be due to coarse shifters.
    assert 0.6 <= widths_of(weights[None], array)[0] / (gains.max() * elements) <= 2**0.5 / 0.81
    assert gains.max() < 1.6 * count / elements


def test_the_results_have_both_ends():
    tracker = Tracker(Array(4), transmit_array=FAR, transmit_codebook=BOOK, aod_deg=100, aoa_deg=60, seed=0)
    twin, slots = copy.deepcopy(tracker), np.tile(Array(4).response(60.0), (20, 5, 1))
    slots += 0.1 * np.random.default_rng(0).standard_normal(slots.shape)
    beams, (*_, last) = zip(*((twin.beam, twin.step(slot)) for slot in slots), strict=True)
    track = tracker.run(slots, beams=beams)
    assert (track.aod_deg[-1], track[-1].beam.transmit.index) == (last.aod_deg, last.beam.transmit.index)
    assert track.weights.shape == (20, 4) and track.transmit.weights.shape == (20, 16) and last.elevation_deg == 0
    assert (last.paths[0].aod_deg, last.paths[0].aod_std_deg) == (last.aod_deg, last.aod_std_deg)
    alone = Tracker(Array(4)).step(slots[0])
    assert alone.beam.transmit is None and np.isnan(alone.aod_deg) and len(alone.paths[0]) == 5


@pytest.mark.parametrize(
    ("array", "given", "cause"),
    [
        (Array.grid(4, 4), {"transmit_array": FAR}, "array is another shape"),
        (LINE, {"transmit_array": Array.circle(5, 0.4)}, "transmit_array is another shape"),
        (LINE, {"transmit_array": 16}, "must be a beamtrack.Array"),
        (LINE, {"aod_deg": 90}, "need a transmit_array"),
        (LINE, {"transmit_array": FAR, "aod_deg": 200}, "aod_deg"),
        (LINE, {"transmit_array": Array(8), "transmit_codebook": BOOK}, "transmit_codebook has shape"),
        (Array(4), {"transmit_array": FAR, "nulls": True}, "neither nulls"),
        (Array(1), {}, "single antenna needs a transmit_array"),
    ],
)
def test_what_cannot_work_is_refused(array, given, cause):
    with pytest.raises(ValueError, match=cause):
        Tracker(array, **given)


def test_a_beam_without_its_transmit_half_is_refused():
    with pytest.raises(ValueError, match=r"beam\.transmit"):
        Tracker(LINE, transmit_array=FAR).step(np.ones((5, 1)), LINE.steer(90))


def test_rays_have_an_angle_of_departure(tmp_path):
    (path := tmp_path / "rays.csv").write_text("slot,gain_db,aoa_deg,aod_deg\n0,0,70,120\n")
    simulator = Simulator(LINE, Scenario(rays=path), transmit_array=FAR)
    simulator.apply(dataclasses.replace(LINE.steer(70), transmit=FAR.steer(120, 8)))
    assert simulator.read().true_aod_deg == pytest.approx(120) and simulator.received_gain() == pytest.approx(0.25)
    path.write_text("slot,gain_db,aoa_deg\n0,0,70\n")
    with pytest.raises(ValueError, match="column aod_deg"):
        Simulator(LINE, Scenario(rays=path), transmit_array=FAR)


def test_compare_has_the_pair_with_its_rivals():
    found = beamtrack.compare(["oracle", "robust", "nr"], "pair", runs=2, num_slots=300, jobs=1, progress=False)
    oracle, robust, nr = (row["rate"] for row in found)
    assert oracle == pytest.approx(10, abs=0.1) and oracle - 0.6 < robust < oracle and oracle - 2 < nr < oracle
