"""A platform that turns."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, MultiTracker, Tracker
from gnuradio.beamtrack.streams.platform import Platform, Pose
from hypothesis import given
from hypothesis import strategies as st
from support import PAPER, PILOT, apart, element_slots, field, noise, rms, through, wave

CIRCLE = Array.circle(5, 0.35)


def heard(heading_deg, bearing_deg, amplitude=1.0, seed=0):
    """Slots of 16 snapshots on the circle, at 10 dB in each."""
    rng, waves = np.random.default_rng(seed), wave(CIRCLE.positions, np.subtract(heading_deg, bearing_deg))
    phases = np.exp(2j * np.pi * rng.random((len(waves), 16, 1)))
    return np.reshape(amplitude, (-1, 1, 1)) * phases * waves[:, None] + noise(rng, (len(waves), 16, 5), 0.1)


def test_the_true_bearing_is_the_heading_less_the_angle():
    tracker, slot = Tracker(CIRCLE, seed=0), heard([10.0], 300)[0]
    found = [tracker.step(slot, heading_deg=370) for _ in range(20)][-1]
    assert (found.aoa_deg, found.true_bearing_deg) == pytest.approx((70, 300), abs=3)
    assert found.true_bearing_deg == (10 - found.aoa_deg) % 360
    assert all(np.isnan(tracker.step(slot, heading_deg=each).true_bearing_deg) for each in (None, np.nan, np.inf))
    with pytest.raises(ValueError, match="heading_deg=north"):
        tracker.step(slot, heading_deg="north")
    several = MultiTracker(CIRCLE, 2, seed=0)
    assert [several.step(slot, heading_deg=10) for _ in range(20)][-1][0].true_bearing_deg == pytest.approx(300, abs=3)
    paper = Tracker(Array(8), **PAPER).step(element_slots([90], 8)[0], heading_deg=100)
    assert paper.true_bearing_deg == pytest.approx(10, abs=3)


def test_it_averages_through_a_turn():
    heading_deg = 40 * np.sin(np.arange(1200) / 20)
    slots = heard(heading_deg, 200, 0.15)
    told, blind = (Tracker(CIRCLE, seed=0).run(slots, heading_deg=each) for each in (heading_deg, None))
    assert rms(apart(told.true_bearing_deg, 200)[100:]) < 0.4 * rms(apart(heading_deg - blind.aoa_deg, 200)[100:])


@pytest.mark.parametrize("seed", range(3))
def test_it_still_points_right_after_a_silence(seed):
    slot = np.arange(1100)
    heading_deg = np.clip(slot - 400, 0, 400) * 0.35
    track = Tracker(CIRCLE, seed=seed).run(heard(heading_deg, 77, slot < 300, seed), heading_deg=heading_deg)
    assert apart(track.true_bearing_deg[-1], 77) < 10 and track.locked[320:].mean() < 0.02


@pytest.mark.parametrize("fault", ["noisy", "late", "missing", "sparse"])
def test_a_bad_heading_gives_no_confident_wrong_bearing(fault):
    slot = np.arange(1500)
    heading_deg = np.clip(slot % 750 - 200, 0, 260) * 0.35 + 91 * (slot // 750)
    told_deg = {
        "noisy": (heading_deg[::10] + np.random.default_rng(1).normal(0, 4, 150)).repeat(10),
        "late": heading_deg[np.maximum(slot - 40, 0)],
        "missing": np.where((slot > 250) & (slot < 600), np.nan, heading_deg),
        "sparse": np.where(slot % 10, np.nan, heading_deg),
    }[fault]
    track = Tracker(CIRCLE, seed=0).run(heard(heading_deg, 130), heading_deg=told_deg)
    errors, is_known = apart(track.true_bearing_deg, 130), np.isfinite(told_deg) & (slot > 50)
    assert np.mean((errors > 1 + 3 * track.aoa_std_deg)[is_known]) < 0.04
    assert np.median(track.aoa_std_deg) < 9  # the late heading is 8° wrong, as a root mean square
    assert np.isnan(errors[np.isnan(told_deg)]).all() and rms(apart(track.aoa_deg, heading_deg - 130)[50:]) < 3


def test_a_gyro_keeps_an_analog_beam_on_the_source():
    heading_deg, gains = 30 * np.sin(np.arange(600) / 15), {}
    slots = element_slots(90 + heading_deg, 32, noise_power=0.32, waveform=PILOT)
    for is_told in (True, False):
        tracker, beams = Tracker(Array(32, num_channels=1), pilot=PILOT, aoa_deg=90, seed=0), []
        for slot, own_deg in zip(slots, heading_deg, strict=True):
            beams.append(tracker.beam)
            tracker.step(through(slot, tracker.beam, 1), heading_deg=own_deg if is_told else None)
        outputs = np.sum(field(beams, "weights").conj() * wave(Array(32).positions, 90 + heading_deg), axis=1)
        gains[is_told] = np.mean((np.abs(outputs) ** 2 / field(beams, "num_active") / 32)[100:])
    assert gains[True] > max(0.7, gains[False] + 0.1)


@given(st.floats(0, 360), st.floats(-170, 170), st.floats(0, 1))
def test_poses_are_interpolated_the_short_way_round(first_deg, turn_deg, share):
    platform = Platform([5, 6], [(first_deg, 1, 179.5), ((first_deg + turn_deg) % 360, 2, -179.5)])
    pose = platform.at(5 + share)
    assert apart(pose.heading_deg, first_deg + share * turn_deg) < 1e-6 and apart(pose.lon, 179.5 + share) < 1e-6


def test_a_pose_is_not_held_across_a_gap_unless_it_lasts():
    platform = Platform()
    for time_s, told_s in ((0, 0), (1, 1), (10, None)):
        platform.add(Pose(time_s), told_s, time_s)
    np.testing.assert_equal(platform.at([-5, 0.5, 1.5, 5, 99]).heading_deg, [np.nan, 0.5, 1, np.nan, 10])
