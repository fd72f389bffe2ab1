"""What the scoreboard must show, on a few runs and with wide margins. docs/results.md has the figures."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator
from gnuradio.beamtrack.simulation.baselines import Music, cramer_rao_deg
from gnuradio.beamtrack.simulation.runs import record_loop
from gnuradio.beamtrack.simulation.scoreboard import Case, make_method, play
from pyargus import directionEstimation
from support import element_slots, rms, steering

AIR_METHODS = ("robust", "sliding-music")


def score(scenario, channels, method="robust", runs=30, **changes):
    return play(Case(scenario, channels, method, changes=changes), range(500_000, 500_000 + runs))


def test_the_papers_result():
    adaptive, fixed = (score("paper", 1, method, runs=100) for method in ("paper", "paper-fixed"))
    assert adaptive.off < 0.7 * fixed.off and np.median(adaptive.error_deg) < 0.6
    assert np.array_equal(adaptive.true_deg, fixed.true_deg)
    assert score("radio", 1, "paper").off > 0.3


@pytest.mark.parametrize(("channels", "off", "link_db"), [(1, 0.1, -6.5), (2, 0.07, -5), (64, 0.03, -4.3)])
def test_radio(channels, off, link_db):
    runs = score("radio", channels)
    assert runs.off < off and runs.link_db > link_db and 0.85 < runs.cover < 0.998
    assert score("radio", channels, runs=10, noise_power=0.01).cover > 0.8


@pytest.mark.parametrize(("channels", "found_by"), [(1, 39), (2, 19), (64, 2)])
def test_recovery(channels, found_by):
    blockage = score("blockage", channels)
    assert blockage.within(59) > 0.75 and blockage.locked[:, 35:50].mean() < 0.2
    assert score("jump", channels).within(59) > 0.75 and score("cold", channels).within(found_by) > 0.75


@pytest.mark.parametrize("offset", [0.05, 0.1, -0.15])
def test_a_frequency_offset_does_not_delay_the_lock(offset):
    """What the offset took from the pilot's correlation once passed for noise, and hid the signal for tens of slots."""
    assert score("radio", 1, frequency_offset=offset).locked[:, 10:20].mean() > 0.7


def test_drive_by():
    alone = score("drive-by", 1)
    assert alone.off < 0.04 and alone.link_db > -2 and score("drive-by", 2, runs=10).off < 0.02
    assert score("drive-by", 2, jitter_deg=0.3, leap_probability=0.01).off < 0.1


@pytest.mark.parametrize(("method", "channels", "off"), [("kalman", 1, 0.4), ("kalman", 2, 0.4), ("sweeping", 1, 0.5)])
def test_the_baselines_track(method, channels, off):
    assert score("radio", channels, method, runs=8).off < off


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) >= "2.4.0", reason="pyArgus fails on NumPy 2.4")
def test_music_agrees_with_pyargus():
    grid_deg = np.linspace(0, 180, 3601)
    for slot in element_slots(np.linspace(30, 150, 8), 8, 32, noise_power=0.05).astype(complex):
        covariance = directionEstimation.corr_matrix_estimate(slot, imp="fast")
        spectrum = directionEstimation.DOA_MUSIC(covariance, steering(grid_deg, 8).T, signal_dimension=1)
        assert Music(Array(8)).estimate_deg(slot) == pytest.approx(grid_deg[np.abs(spectrum).argmax()], abs=0.05)


def test_music_reaches_the_cramer_rao_bound_at_high_snr():
    music = Music(Array(16))
    errors = [music.estimate_deg(slot) - 60 for slot in element_slots(np.full(600, 60), 16, noise_power=0.02)]
    assert rms(errors) == pytest.approx(cramer_rao_deg(Array(16), 16 / 0.02, 60.0), rel=0.15)


def test_a_slow_target_gets_the_whole_array():
    for step_deg, link_db in ((0, -0.4), (0.1, -0.7)):
        runs = score("slow", 1, runs=3, step_deg=step_deg)
        assert runs.link_db > link_db and np.median(runs.num_active) == 64


@pytest.mark.parametrize("surprise", [{"blockage_slots": (330, 350)}, {"jump_slot": 330}])
def test_one_channel_still_recovers_after_a_long_steady_stretch(surprise):
    array, scenario, found = Array(64, num_channels=1), Scenario.named("slow", step_deg=1.0, **surprise), []
    for seed in range(500_000, 500_020):
        simulator = Simulator(array, scenario, 5, None, 360, seed)
        found.append(record_loop(array, simulator, make_method("robust", array, simulator, seed)).within(359))
    assert np.mean(found) >= 0.55


def test_on_air_it_keeps_up_with_music_with_its_best_window():
    seeds = [500_000]
    ours, rival = (play(Case("air", 4, method, 4, {"noise_power": 10}), seeds) for method in AIR_METHODS)
    assert ours.rmse_deg < 1.2 * rival.rmse_deg and ours.cover > 0.7
