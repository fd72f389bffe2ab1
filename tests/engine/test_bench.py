"""A late array, a beam for later, the belief, and slots whose beams were recorded."""

import pickle

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, close_loop

from benchmarks.accuracy.bench import late, turns

LINE = Array(32, num_channels=1)


def played(array=LINE, name="slow", slots=200, seed=0, far=None, changes=None, **options):
    radio = Simulator(array, Scenario.named(name, **changes or {}), num_slots=slots, seed=seed, transmit_array=far)
    tracker = Tracker(array, pilot=radio.pilot, seed=seed, transmit_array=far, **options)
    beams, rows = [tracker.beam], []
    for slot, estimate in close_loop(radio, tracker):
        rows.append((slot, estimate))
        beams.append(estimate.beam)
    return tracker, radio, rows, beams[:-1]


@pytest.mark.parametrize("options", [{"lag": 1}, {"lag": 5}, {"lag": 2, "in_power": True, "noise_power": 0.03}])
def test_a_late_array_is_named_and_allowed_for(options):
    scores = [late(seed, name="slow", **options) for seed in range(3)]
    assert np.median([each["warned by 1000"] and each["lag named"] and each["gain"] > 0.5 for each in scores])


@pytest.mark.parametrize("name", ["shadows", "radio", "pace"])
def test_an_array_on_time_gets_no_warning(name):
    assert not late(0, 0, name)["warned by 1000"]


def test_a_user_who_has_waited_gets_a_beam_ahead():
    ahead, stale = (turns(0, is_ahead=each)["bits lost in the first slot"] for each in (True, False))
    assert ahead < 0.7 < stale


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"codebook": LINE.response(np.linspace(45, 135, 63))},
        {"far": Array(16), "aod_deg": 90},
        {"array": Array(8)},
        {"array": Array.grid(4, 4, num_channels=1), "elevation_deg": 0},
    ],
)
def test_looking_ahead_and_at_the_belief_changes_nothing(given):
    tracker, _, rows, _ = played(aoa_deg=90, changes={"step_deg": 0.02, "noise_power": 0.05}, **given)
    twin, beam = pickle.loads(pickle.dumps(tracker)), tracker.beam_after(3)
    tracker.belief([1, 2])
    slot = rows[-1][0]
    wave = tracker.array.response(slot.true_aoa_deg, np.nan_to_num(slot.true_elevation_deg))
    assert abs(np.vdot(beam.weights, wave)) > 0.8 * len(wave) and not beam.probing and beam.id == -1
    assert (beam.index is None) == ("codebook" not in given) and (beam.transmit is None) == ("far" not in given)
    assert tracker.step(slot.samples, beam).aoa_deg == twin.step(slot.samples, beam).aoa_deg


def test_a_longer_wait_on_a_walk_gets_a_wider_beam():
    tracker = played(slots=1500, aoa_deg=90, changes={"step_deg": 0.3})[0]
    assert tracker.beam_after(400).num_active < tracker.beam_after(1).num_active


@pytest.mark.parametrize(("array", "span"), [(LINE, 180), (Array(4), 180), (Array.circle(5, 0.4), 360)])
@pytest.mark.parametrize("slots", [1, 100])
def test_the_belief_is_a_density_around_the_estimate(array, span, slots):
    tracker, _, rows, _ = played(array, slots=slots, changes={"noise_power": 0.1})
    angles_deg, found = np.arange(0.005, span, 0.01), rows[-1][1]
    mass = tracker.belief(angles_deg) * 0.01
    assert mass.sum() == pytest.approx(1, abs=0.02) and mass.min() >= 0
    if found.locked:
        assert np.sqrt(mass @ (angles_deg - found.aoa_deg) ** 2) == pytest.approx(found.aoa_std_deg, rel=0.6)


def test_the_belief_starts_flat_and_is_zero_outside_the_field_of_view():
    tracker = Tracker(LINE, fov_deg=(40, 140))
    assert tracker.belief([[20, 50], [139, 200]]) == pytest.approx(np.array([[0, 0.01], [0.01, 0]]), abs=1e-4)
    paper = Tracker(LINE, "paper", [1], 1.0, 70.0, gain=1)
    assert paper.belief(70) > 1 > paper.belief(75)
    with pytest.raises(ValueError, match="aoa_deg"):
        tracker.belief([np.nan])


@pytest.mark.parametrize("far", [None, Array(16)])
def test_recorded_beams_give_the_same_track_and_with_another_seed_a_like_one(far):
    changes = {"delay_slots": 1, "noise_power": 0.05}
    _, radio, rows, beams = played(slots=600, far=far, changes=changes, seed=1)
    slots, live = np.array([slot.samples for slot, _ in rows]), np.array([found.aoa_deg for _, found in rows])
    in_force = [beams[slot.beam_id] for slot, _ in rows]
    same, other = (
        Tracker(LINE, pilot=radio.pilot, seed=seed, transmit_array=far).run(slots, beams=in_force) for seed in (1, 2)
    )
    assert np.array_equal(same.aoa_deg, live)
    assert np.median(np.abs(other.aoa_deg - live)[300:]) < 1 and other.locked[300:].mean() > 0.5


def test_a_steered_arrays_slots_are_refused_without_their_beams():
    with pytest.raises(ValueError, match="give those as beams"):
        Tracker(LINE).run(np.ones((9, 5, 1)))
    with pytest.raises(ValueError, match="9 Beams"):
        Tracker(LINE).run(np.ones((9, 5, 1)), beams=[LINE.steer(90)])


@pytest.mark.parametrize("array", [Array.grid(4, 6, num_channels=1), Array(16, num_channels=1)])
def test_a_full_width_beam_is_all_in_its_two_angles(array):
    changes = {"elevation_deg": 25 * bool(array.columns), "noise_power": 0.1}
    for beam in played(array, changes=changes, adapt_beamwidth=False)[3][50:]:
        steered = array.steer(beam.steer_deg, None, beam.elevation_deg)
        assert abs(np.vdot(steered.weights, beam.weights)) > 0.999 * array.num_elements or beam.probing
