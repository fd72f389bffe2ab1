"""What only a digital array has: the peak of each particle's lobe, and the memory of reflections."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.tracking import response
from gnuradio.beamtrack.tracking.robust.digital import peaks, reflections
from numpy.testing import assert_allclose
from support import workspace


@pytest.mark.parametrize(("axes", "tie"), [(1, 0.0), (2, 0.0), (2, 0.6)])
def test_one_newton_step_finds_the_peak_of_a_parabola(axes, tie):
    to_peak_deg = np.random.default_rng(0).uniform(-1, 1, (2, 50)).astype(np.float32) * [[1], [axes - 1]]
    hessian = np.array([[4, 2 * 0.99 * tie], [2 * 0.99 * tie, 1]])
    matches, found = response.new_matches(*np.zeros((2, 50), np.float32)), peaks.new_peaks(50)
    matches.explained[:], matches.tie[:] = 11, tie
    for k in range(2):
        matches.slopes[k][:], matches.curvatures[k][:] = (hessian @ to_peak_deg)[k], hessian[k, k] / 10
    peaks.find_peaks(matches, axes, 10.0, 1.0, 0.1, found)
    assert_allclose(found.offsets_deg[:axes], to_peak_deg[:axes], atol=1e-4)
    assert_allclose(found.rise, 0.5 * np.sum(to_peak_deg * (hessian @ to_peak_deg), axis=0), atol=1e-4)


def test_the_step_stays_within_its_lobe():
    matches, found = response.new_matches(*np.zeros((2, 2), np.float32)), peaks.new_peaks(2)
    matches.explained[:], matches.curvatures[0][:], matches.slopes[0][:] = 2, 1, (1e3, -1e3)
    peaks.find_peaks(matches, 1, 10.0, 1.0, 0.1, found)
    assert found.offsets_deg[0].tolist() == [10 * peaks.REACH_LOBES, -10 * peaks.REACH_LOBES]


def with_a_reflection(power):
    """A workspace that has often heard this power around 120 degrees."""
    work = workspace(Array(32))
    scan = (1 + power * np.exp(-(((work.grid.matches.angles_deg[0] - 120) / 2) ** 2))).astype(np.float32)
    for _ in range(20):
        reflections.learn(work.reflections, scan, 1.0)
    return work


def discounted(work, aoa_deg, energy, track_deg=60.0):
    """Beside a track with the power 100."""
    reflections.set_discount(work.reflections, work.grid, (track_deg, 0.0), 100.0, 1.0, 1.0)
    angles_deg, left = (np.float32([aoa_deg]), np.float32([0])), np.float32([energy])
    reflections.discount(work.reflections, work.grid, angles_deg, left, 1.0)
    return left[0]


def test_a_known_reflection_counts_as_noise_unless_the_track_is_on_it():
    work = with_a_reflection(10)
    assert discounted(work, 120, 11) == 1 and discounted(work, 120, 11, track_deg=120.0) == 11
    assert discounted(work, 150, 11) > 7


def test_a_path_as_strong_as_the_track_still_counts():
    assert discounted(with_a_reflection(100), 120, 100) == pytest.approx(50)


@pytest.mark.parametrize(("heard_power", "is_kept"), [(10.0, True), (0.0, False)])
def test_reflections_outlast_a_fade_but_not_a_silence(heard_power, is_kept):
    work = with_a_reflection(10)
    for _ in range(10):
        reflections.age(work.reflections, 1.0, heard_power)
    assert reflections.are_known(work.reflections) == is_kept


def test_a_peak_is_taken_at_its_centre_and_only_once():
    work = with_a_reflection(10)
    power = work.reflections.power
    assert reflections.take_peak(power, work.grid, 121.0, 0.0)[0] == pytest.approx(120, abs=0.3)
    assert power.max() < 0.1
