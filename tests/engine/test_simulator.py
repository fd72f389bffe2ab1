import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator
from gnuradio.beamtrack.arrays.beam import Beam
from numpy.testing import assert_allclose
from support import PILOT, steering, through

CLEAN = {"noise_power": 0, "gain_step": 0}


def draw(name="paper", count=100, seed=0, **parts):
    slots = list(iter(Simulator(Array(8), Scenario.named(name, **parts), num_slots=count, seed=seed).read, None))
    return np.array([slot.samples for slot in slots]), np.array([slot.true_aoa_deg for slot in slots])


def test_the_papers_channel():
    samples, true_deg = draw(count=2000, **CLEAN)
    assert_allclose(samples, (1 + 1j) / np.sqrt(2) * PILOT[:, None] * steering(true_deg, 8)[:, None], atol=1e-5)
    assert np.diff(true_deg).std() == pytest.approx(1, rel=0.05)
    assert np.var(draw(count=2000, gain_step=0)[0] - samples) == pytest.approx(0.64, rel=0.02)
    gains = draw(count=2000, noise_power=0)[0][:, 0, 0] / PILOT[0]
    assert np.diff(gains.imag).std() == pytest.approx(0.1, rel=0.05)


def test_named_scenarios():
    assert abs(np.mean(draw("radio", 1000, **CLEAN)[0][:, 0, 0])) < 0.05
    level_db = 20 * np.log10(np.abs(draw("blockage", noise_power=0)[0][:, 0, 0]) / PILOT[0])
    assert_allclose(level_db, [0] * 30 + [-30] * 20 + [0] * 50, atol=1e-3)
    for seed in range(10):
        steps = np.abs(np.diff(draw("jump", seed=seed, step_deg=0)[1]))
        assert np.flatnonzero(steps).tolist() == [29] and 5 <= steps[29] <= 20
        road_deg = draw("drive-by", seed=seed)[1]
        assert 1.95 < np.abs(np.diff(road_deg)).max() <= 2 and np.ptp(road_deg) > 110
    assert np.ptp([draw("cold", 1, seed)[1] for seed in range(40)]) > 90


def test_parts():
    assert_allclose(draw(motion="steady", rate_deg=-0.5, count=3)[1], [89.5, 89, 88.5])
    assert_allclose(draw(path_deg=[10, 20], count=3)[1], [10, 20, 20])
    turning = draw(frequency_offset=0.1, step_deg=0, **CLEAN)[0][:, :, 0].ravel()
    assert_allclose(np.angle(turning[1:] / turning[:-1]), 0.2 * np.pi, atol=1e-4)
    direct = draw(**CLEAN)[0]
    reflected_db = 10 * np.log10(np.mean(np.abs(draw(num_reflections=1, **CLEAN)[0] - direct) ** 2) * 5)
    assert -20 <= reflected_db <= -10
    faults = draw(gain_error_db=1, phase_error_deg=10, **CLEAN)[0] / direct
    assert np.abs(faults - faults[0, 0]).max() < 1e-4 and 0.05 < np.std(faults) < 0.4


def test_a_late_hybrid_with_coarse_shifters():
    scenario = Scenario.named("radio", delay_slots=2)
    hybrid, digital = (Simulator(array, scenario, seed=1) for array in (Array(8, 0.5, 2, None, 90), Array(8)))
    mask, ids = np.array([0, 1, 1, 1, 1, 1, 0, 0]), []
    for number in range(5):
        hybrid.apply(Beam(mask * np.exp(1.4j), mask, id=number))
        slot = hybrid.read()
        ids.append(slot.beam_id)
        assert_allclose(slot.samples, through(digital.read().samples, Beam(mask * 1j, mask), 2), atol=1e-5)
    assert ids == [0, 0, 0, 1, 2]


@pytest.mark.parametrize(("name", "value"), [("noise", 1), ("delay_slots", -1), ("motion", "fly"), ("path_deg", [400])])
def test_a_wrong_part_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name}="):
        Scenario.named("radio", **{name: value})
