"""Circles, grids and scattered elements, on waves that the tests build themselves."""

import warnings

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from gnuradio.beamtrack.arrays.codebook import multi_width_codebook
from gnuradio.beamtrack.simulation.scoreboard import Case, play
from hypothesis import given
from hypothesis import strategies as st
from pyargus import directionEstimation
from support import PAPER, PILOT, apart, field, noise, rms, steer_through, wave

RING = 0.35 * np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(5) * 2 * np.pi / 5])
PANEL = np.array([[column / 2, 0, row / 2] for row in range(4) for column in range(8)])
CIRCLE, GRID = Array.circle(5, radius=0.35), Array.grid(8, 4)


def slots_of(waves, slot_len=8, noise_power=0.1, seed=0, waveform=None):
    rng = np.random.default_rng(seed)
    sent = np.exp(2j * np.pi * rng.random((len(waves), slot_len, 1))) if waveform is None else waveform[:, None]
    return sent * waves[:, None] + noise(rng, (len(waves), slot_len, waves.shape[1]), noise_power)


def test_the_conventions():
    angles_deg = np.arange(0, 360, 7.0)
    np.testing.assert_allclose(
        CIRCLE.response(angles_deg), directionEstimation.gen_uca_scanning_vectors(5, 0.35, angles_deg).T
    )
    np.testing.assert_allclose(Array.circle(5, 0.35, clockwise=True).response(40), wave(RING * [1, -1], 40))
    np.testing.assert_allclose(GRID.response(70, 25), wave(PANEL, 70, 25))


def test_twice_round_a_circle_at_half_musics_error():
    true_deg, grid_deg = 300 + 0.6 * np.arange(1200), np.arange(0, 360, 0.1)
    slots = slots_of(wave(RING, true_deg), 32, 1.0)
    track = Tracker(CIRCLE, seed=0).run(slots)
    music_deg = grid_deg[np.abs(np.linalg.svd(slots)[2][:, 0] @ wave(RING, grid_deg).conj().T).argmax(axis=1)]
    assert rms(apart(track.aoa_deg, true_deg)) < 0.5 * rms(apart(music_deg, true_deg))
    assert track.locked[3:].all() and track.aoa_std_deg[20:].max() < 5
    assert (np.abs((track.weights.conj() * wave(RING, true_deg)).sum(axis=1))[5:] > 4.9).all()


@pytest.mark.parametrize("fov_deg", [None, (300, 60), (-60, 60)])
def test_a_target_that_stands_at_0_degrees(fov_deg):
    track = Tracker(CIRCLE, fov_deg=fov_deg, aoa_deg=359, seed=0).run(slots_of(wave(RING, np.zeros(100))))
    assert apart(track.aoa_deg, 0).max() < 3 and track.aoa_std_deg[20:].max() < 2
    assert ((track.aoa_deg >= 0) & (track.aoa_deg <= 360)).all()


@pytest.mark.parametrize("channels", [1, 4, 32])
@pytest.mark.parametrize("has_codebook", [False, True])
def test_a_grid_finds_both_angles_and_narrows_its_rectangle(channels, has_codebook):
    true_deg, array, errors = np.linspace([60, 25], [80, 10], 200).T, Array.grid(8, 4, num_channels=channels), []
    codebook = multi_width_codebook(array, [32, 8], (0, 180), 3) if has_codebook else None
    for seed in range(7):
        tracker = Tracker(array, pilot=PILOT, codebook=codebook, seed=seed)
        first, slots = tracker.beam, slots_of(wave(PANEL, *true_deg), 5, 0.05, seed, PILOT)
        estimates = steer_through(tracker, slots, channels)
        errors.append(
            rms((np.array([field(estimates, "aoa_deg"), field(estimates, "elevation_deg")]) - true_deg)[:, 120:])
        )
        for beam in field(estimates, "beam"):
            mask = beam.mask.reshape(4, 8)
            assert np.array_equal(mask, np.outer(mask.any(axis=1), mask.any(axis=0)))
            assert all(
                abs(np.flatnonzero(mask.any(axis=k)).mean() - middle) <= 0.5 for k, middle in enumerate([3.5, 1.5])
            )
        assert first.num_active < tracker.beam.num_active == 32
    assert np.median(errors) < 2


def test_the_panel_scenario():
    runs = play(Case("panel", 1, "robust"), range(500_000, 500_020))
    assert runs.rmse_deg < 2.4 and runs.link_db > -1.8 and runs.cover > 0.88


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_array_finds_the_right_lobe_and_follows_a_jump(seed):
    rng = np.random.default_rng(seed)
    positions, true_deg = (
        rng.uniform(-15, 15, (24, 2)),
        np.repeat(rng.uniform([0, 20], [360, 70], (2, 2)), 10, axis=0).T,
    )
    track = Tracker(Array.at(positions), elevation=True, seed=seed).run(slots_of(wave(positions, *true_deg), 4, 0.5))
    assert apart([track.aoa_deg, track.elevation_deg], true_deg)[:, [5, 9, 19]].max() < 0.5


@pytest.mark.parametrize(("array", "elevation"), [(CIRCLE, False), (CIRCLE, True), (GRID, True)])
def test_noise_alone_never_locks(array, elevation):
    slots = noise(np.random.default_rng(0), (600, 8, array.num_elements))
    assert not Tracker(array, elevation=elevation, seed=0).run(slots).locked.any()


def test_only_an_ambiguous_shape_warns_and_once(recwarn):
    for array in (CIRCLE, GRID, Array.circle(8, 0.6), Array.grid(2, 2)):
        Tracker(array)
    assert not recwarn
    Tracker(Array.grid(4, 4, 1.0)).run(np.ones((3, 2, 16)))
    assert len(recwarn) == 1 and "told apart" in str(recwarn[0].message)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Array.at([[0, 0], [1, 0], [1, 0]]), "elements 1 and 2 coincide"),
        (lambda: Array.at([[0, 0], [1, np.nan]]), "element 1 is not finite"),
        (lambda: Array.at([0, 1, 2]), "rows of x, y"),
        (lambda: Array.circle(5, 0.04), "looks like metres"),
        (lambda: Array.circle(5, 1e9), "the limit is 64"),
        (lambda: Array.circle(5, 0.35, calibration=np.ones(4)), "num_elements is 5"),
        (lambda: Array.grid(4, 3, num_channels=5), "must divide"),
        (lambda: Tracker(CIRCLE, **PAPER), "uniform line"),
        (lambda: Tracker(Array(4), elevation=True), "cannot see elevation"),
        (lambda: Tracker(CIRCLE, elevation_deg=-10), "elevation_deg=-10"),
        (lambda: Tracker(GRID, aoa_deg=200), "aoa_deg=200"),
    ],
)
def test_errors_name_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@given(st.integers(0, 1000), st.sampled_from([1, 2, 6]), st.booleans(), st.integers(1, 6), st.sampled_from([1, 300]))
def test_outputs_are_valid_on_any_shape(seed, channels, elevation, most, particles):
    rng = np.random.default_rng(seed)
    array = Array.grid(3, 2, 0.5, channels) if seed % 3 == 0 else Array.at(3 * rng.random((6, 2 + seed % 2)), channels)
    slots = (noise(rng, (10, 3, channels)) + 3) * rng.choice([1, 1, 0, np.nan, 1e9], (10, 1, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tracker = Tracker(array, elevation=elevation, max_active=most, num_particles=particles, seed=seed)
    track = tracker._engine.run(slots, np.geomspace(1e-3, 1e12, 10))
    assert np.isfinite([track.aoa_std_deg, track.elevation_std_deg, track.steer_deg]).all()
    assert (np.abs(track.aoa_deg - 180) <= 180).all() and (np.abs(track.elevation_deg) <= 90).all()
    assert 1 <= track.num_active.min() <= track.num_active.max() <= most
    np.testing.assert_allclose(np.abs(track.weights), track.mask, atol=1e-5)
