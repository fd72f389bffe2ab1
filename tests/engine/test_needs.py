"""What the model must get right away from a clear 20 dB path: short runs of the accuracy benchmark's own trials."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from support import noise

from benchmarks.accuracy import digital, field, steered, streams


def mean_of(trial, runs, average=np.mean, **settings):
    scores = [trial(seed, **settings) for seed in range(700_000, 700_000 + runs)]
    return {key: average([each[key] for each in scores]) for key in scores[0]}


def median_of(trial, runs, **settings):
    return mean_of(trial, runs, np.median, **settings)


@pytest.mark.parametrize(("snr_db", "step_deg", "least"), [(7, 0.1, 1.7), (12, 0.5, 2.5), (33, 0.5, 9.0)])
def test_the_adaptive_beam_keeps_up_with_the_best_fixed_one(snr_db, step_deg, least):
    """By the median, since at a low SNR a rare run loses its target for long, with any width."""
    rates = median_of(steered.widths, 5, snr_db=snr_db, steps_deg=(step_deg,))
    assert rates["rate"] > max(max(rates.values()) - 0.4, least)


@pytest.mark.parametrize("channels", [1, 4, 8])
def test_a_grid_does_not_stay_on_a_sidelobe_of_a_strong_source(channels):
    found = mean_of(steered.appears, 20, array=Array.grid(8, 8, num_channels=channels), snr_db=42, kind="blind")
    assert found["found"] > 0.8 and found["wrong lock"] < 0.15


def test_a_sidelobe_at_the_horizon_does_not_hold_the_search():
    """Both ends of a grid look alike, so a track there stays spread. One run in twenty would probe it for ever."""
    array, unlocked = Array.grid(8, 8, num_channels=1), 0
    for seed in range(80):
        rng, tracker = np.random.default_rng(seed), Tracker(array, seed=seed)
        wave = 15 * array.response(100, -10) * np.exp(1j * np.radians(10) * rng.standard_normal(64))
        for _ in range(100):
            heard = np.vdot(tracker.beam.weights, wave) * np.exp(2j * np.pi * rng.random((16, 1)))
            if tracker.step(heard + noise(rng, (16, 1), tracker.beam.num_active)).locked:
                break
        else:
            unlocked += 1
    assert unlocked <= 2


@pytest.mark.parametrize(("caller_db", "gap_s"), [(33, 0.3), (50, 0.0)])
def test_a_weak_reply_is_locked_at_once(caller_db, gap_s):
    found = mean_of(streams.reply, 3, caller_db=caller_db, reply_db=8, gap_s=gap_s)
    assert found["seconds to lock"] < 0.1 and found["wrong lock"] < 0.05


@pytest.mark.parametrize("period", [64, 4096])
def test_multipath_on_a_car_is_not_taken_for_motion_or_a_dead_channel(period):
    found = median_of(streams.glint, 5, period=period, levels=(0.25, 0.45))
    assert found["rmse"] < 10**2 and found["coverage"] > 0.8 and found["locked"] > 0.7
    assert found["locked 30 off"] < 0.02 and not found["hardware warning"]


def test_a_fox_hunt_keeps_its_bearing():
    assert median_of(field.fox_hunt, 3)["rmse"] < 10**2


def test_with_a_heading_the_arrays_own_errors_do_not_slow_the_track():
    own = {"shape": "circle of 5", "snr_db": 30, "motion": "swing", "error_deg": 4, "heading_deg": 10.0}
    assert mean_of(digital.against_scan, 4, **own)["over scan"] < 1.3


@pytest.mark.parametrize("shape", digital.ARRAYS)
@pytest.mark.parametrize("motion", ["walk", "stop and go"])
def test_a_strong_signal_is_followed_as_well_as_by_a_scan(shape, motion):
    assert mean_of(digital.against_scan, 2, shape=shape, snr_db=35, motion=motion)["over scan"] < 1.3


@pytest.mark.parametrize("elements", [4, 9])
def test_at_endfire_the_spread_covers_both_ends(elements):
    assert mean_of(digital.endfire, 20, elements=elements)["confidently wrong"] < 0.06


@pytest.mark.parametrize(("snr_db", "is_carrier"), [(16, False), (4, True)])
def test_noise_between_transmissions_holds_no_lock(snr_db, is_carrier):
    found = median_of(streams.pauses, 3, snr_db=snr_db, is_carrier=is_carrier, rounds=1)
    assert found["locked"] > 0.95 and found["locked in a pause"] < 0.005
