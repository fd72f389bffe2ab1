"""Tracking from readings of power."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from hypothesis import given
from hypothesis import strategies as st
from support import field, rms, steering

ANALOG = Array(16, num_channels=1)
PASS_DEG = 90 + np.degrees(np.arctan(np.linspace(-0.9, 0.9, 200)))


def drive_past(seed, unit=1.0, **settings):
    """The level rises by 10 dB as the car passes, and the elements' errors raise the sidelobes."""
    rng, tracker, estimates = np.random.default_rng(seed), Tracker(ANALOG, seed=seed, **settings), []
    errors = np.exp(0.3j * rng.standard_normal(16))
    for aoa_deg in PASS_DEG:
        beam, level = tracker.beam, 20 * np.sin(np.radians(aoa_deg)) ** 8
        gain = abs(np.vdot(beam.weights, errors * steering(aoa_deg, 16))) ** 2 / 16
        estimates.append(tracker.step_power(unit * (level * gain + beam.num_active) * rng.gamma(200, 1 / 200)))
    return field(estimates, "aoa_deg") - PASS_DEG


@pytest.mark.parametrize("settings", [{"aoa_deg": PASS_DEG[0]}, {"aoa_deg": PASS_DEG[0], "noise_power": 1.0}, {}])
def test_it_follows_a_passing_car(settings):
    assert np.median([rms(drive_past(seed, **settings)[60:]) for seed in range(9)]) < 3


@pytest.mark.parametrize("noise_power", [None, 1.0])
def test_it_follows_a_weak_car_over_a_floor_that_differs_from_beam_to_beam(noise_power):
    """At its best the signal is as strong as the floor. A floor taken too low once made every direction seem right."""
    codebook, path_deg, links = steering(np.linspace(45, 135, 64), 16), PASS_DEG[::2], []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        floors = 1.1 + 0.06 * rng.standard_normal(64)
        tracker = Tracker(ANALOG, aoa_deg=path_deg[0], noise_power=noise_power, codebook=codebook, seed=seed)
        for aoa_deg in path_deg:
            links.append(abs(np.vdot(tracker.beam.weights, steering(aoa_deg, 16)) / 16) ** 2)
            tracker.step_power(16 * (links[-1] + floors[tracker.beam.index]) * rng.gamma(900, 1 / 900))
    assert 10 * np.log10(np.mean(links)) > -3


def test_noisy_readings_of_a_strong_signal_cost_little_link():
    links = []
    for seed in range(10):
        tracker, rng = Tracker(ANALOG, aoa_deg=PASS_DEG[0], seed=seed), np.random.default_rng(seed)
        for aoa_deg in PASS_DEG:
            count = tracker.beam.num_active
            gain = abs(np.vdot(tracker.beam.weights, steering(aoa_deg, 16))) ** 2 / 16
            links.append(gain / count)
            tracker.step_power((100 * gain + count) * 10 ** (2 * rng.normal() / 10))
    assert 10 * np.log10(np.mean(links)) > -1.5


@pytest.mark.parametrize("unit", [2.0**-50, 2.0**30])
def test_the_unit_does_not_matter(unit):
    assert np.array_equal(drive_past(0, unit), drive_past(0))


@given(st.lists(st.floats() | st.integers(-60, 69).map(lambda order: 10.0**order), max_size=30))
def test_any_reading_gives_a_valid_estimate(powers):
    tracker = Tracker(ANALOG, num_particles=100, seed=0)
    for power in powers:
        estimate = tracker.step_power(power)
        assert 0 <= estimate.aoa_deg <= 180 and np.isfinite([estimate.aoa_std_deg, estimate.snr_db]).all()
        assert estimate.missed or 0 <= power < np.inf


def test_a_steady_floor_gives_no_lock():
    for noise_power in (None, 1.0):
        tracker, rng = Tracker(ANALOG, noise_power=noise_power, seed=0), np.random.default_rng(0)
        locked = [tracker.step_power(tracker.beam.num_active * rng.gamma(200, 1 / 200)).locked for _ in range(2000)]
        assert np.mean(locked) < 0.03


@pytest.mark.parametrize("noise_power", [None, 1.0])
@pytest.mark.parametrize("jitter_db", [0.3, 0.8, 2.0])
def test_a_floor_gives_no_lock_however_noisy_and_a_signal_over_it_does(noise_power, jitter_db):
    levels, locked = [0] * 500 + [100] * 300, []
    for seed in range(9):
        tracker, rng = Tracker(ANALOG, noise_power=noise_power, seed=seed), np.random.default_rng(seed)
        for level in levels:
            gain = abs(np.vdot(tracker.beam.weights, steering(70.0, 16))) ** 2 / 16
            power = (level * gain + tracker.beam.num_active) * 10 ** (jitter_db * rng.normal() / 10)
            locked.append(tracker.step_power(power).locked)
    locked = np.reshape(locked, (-1, len(levels)))
    assert locked[:, :500].mean() < 0.04 and np.median(locked[:, 600:].mean(axis=1)) > 0.9


def test_wrong_calls():
    with pytest.raises(ValueError, match="num_channels=16"):
        Tracker(Array(16)).step_power(1.0)
    with pytest.raises(ValueError, match="one real number"):
        Tracker(ANALOG).step_power(1j)
