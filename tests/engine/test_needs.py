"""What the model must get right away from a clear 20 dB path: short runs of the accuracy benchmark's own trials."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from support import noise

from benchmarks.accuracy import digital, field, steered, streams


def mean_of(trial, runs, **settings):
    scores = [trial(seed, **settings) for seed in range(700_000, 700_000 + runs)]
    return {key: np.mean([each[key] for each in scores]) for key in scores[0]}


@pytest.mark.parametrize(("snr_db", "step_deg", "least"), [(6, 0.1, 1.7), (12, 0.5, 2.7), (33, 0.5, 9.0)])
def test_the_adaptive_beam_keeps_up_with_the_best_fixed_one(snr_db, step_deg, least):
    """By the median, since at a low SNR a rare run loses its target for long, with any width."""
    runs = [steered.widths(seed, snr_db, (step_deg,)) for seed in range(700_000, 700_007)]
    rates = {key: np.median([each[key] for each in runs]) for key in runs[0]}
    assert rates["rate"] > max(max(rates.values()) - 0.2, least)


@pytest.mark.parametrize("channels", [1, 4, 8])
def test_a_grid_does_not_stay_on_a_sidelobe_of_a_strong_source(channels):
    found = mean_of(steered.appears, 40, array=Array.grid(8, 8, num_channels=channels), snr_db=42, kind="blind")
    assert found["found"] > 0.94 and found["wrong lock"] < 0.06


def test_a_sidelobe_at_the_horizon_does_not_hold_the_search():
    """Both ends of a grid look alike, so a track there stays spread. One run in twenty would probe it for ever."""
    array, unlocked = Array.grid(8, 8, num_channels=1), 0
    for seed in range(150):
        rng, tracker = np.random.default_rng(seed), Tracker(array, seed=seed)
        wave = 15 * array.response(100, -10) * np.exp(1j * np.radians(10) * rng.standard_normal(64))
        for _ in range(100):
            heard = np.vdot(tracker.beam.weights, wave) * np.exp(2j * np.pi * rng.random((16, 1)))
            if tracker.step(heard + noise(rng, (16, 1), tracker.beam.num_active)).locked:
                break
        else:
            unlocked += 1
    assert unlocked <= 1


@pytest.mark.parametrize(("caller_db", "gap_s"), [(33, 0.3), (50, 0.0)])
def test_a_weak_reply_is_locked_at_once(caller_db, gap_s):
    found = mean_of(streams.reply, 3, caller_db=caller_db, reply_db=8, gap_s=gap_s)
    assert found["seconds to lock"] < 0.05 and found["wrong lock"] < 0.02


@pytest.mark.parametrize("period", [64, 4096])
def test_multipath_on_a_car_is_not_taken_for_motion(period):
    found = mean_of(streams.glint, 5, period=period, levels=(0.25, 0.45))
    assert found["rmse"] < 1.5**2 * found["rmse of rival"] and found["coverage"] > 0.85
    assert found["locked 30 off"] < 0.01 and not found["hardware warning"]


@pytest.mark.parametrize("seed", [24, 40, 46])
def test_a_fade_does_not_leave_the_track_on_a_wrong_lobe(seed):
    """In these channels the reflections fit another lobe better, for up to half a second at a time."""
    found = streams.glint(seed, 32)
    assert found["rmse"] < 35**2 and found["locked"] > 0.7 and found["locked 30 off"] < 0.02


def test_a_channel_in_a_deep_fade_is_not_dead():
    assert not streams.glint(100_033, 32)["hardware warning"]


def test_a_fox_hunt_keeps_up_with_a_sum_of_spectra():
    runs = [field.fox_hunt(seed) for seed in (20, 35, 700_000)]
    assert np.mean([each["rmse"] for each in runs]) < 2**2 * np.mean([each["rmse of rival"] for each in runs])


def test_with_a_heading_the_arrays_own_errors_do_not_slow_the_track():
    own = {"shape": "circle of 5", "snr_db": 30, "motion": "swing", "error_deg": 4, "heading_deg": 10.0}
    assert mean_of(digital.against_scan, 4, **own)["over scan"] < 1.1


@pytest.mark.parametrize("shape", digital.ARRAYS)
@pytest.mark.parametrize("motion", ["walk", "stop and go"])
def test_a_strong_signal_is_followed_as_well_as_by_a_scan(shape, motion):
    assert mean_of(digital.against_scan, 2, shape=shape, snr_db=35, motion=motion)["over scan"] < 1.1


@pytest.mark.parametrize("elements", [4, 9])
def test_at_endfire_the_spread_covers_both_ends(elements):
    assert mean_of(digital.endfire, 20, elements=elements)["confidently wrong"] < 0.01
