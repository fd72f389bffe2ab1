"""A transmitter that turns up elsewhere is found, and its sidelobes do not pass for it."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker

# The slots in which it is on air. It moves just before the last stretch.
RETURNS = {
    "late": [(200, 320)],
    "soon": [(25, 145)],
    "after a gap": [(0, 60), (85, 205)],
    "at once": [(0, 60), (60, 180)],
}


def follow(array, on_slots, seed, readings=False, **settings):
    """The shares of the last 60 slots with a right and a wrong lock. The whole array hears each sample at 20 dB."""
    (back, end), slot_len = on_slots[-1], 30 if readings else 5
    before_deg, after_deg = np.random.default_rng(seed).uniform(40, 140, 2)
    scenario = Scenario.named(
        "cold",
        motion="path",
        path_deg=[before_deg] * back + [after_deg],
        on_slots=on_slots,
        noise_power=array.num_elements / (100 * slot_len),
        phase_error_deg=10.0,
    )
    simulator = Simulator(array, scenario, slot_len, None, end, seed)
    tracker, estimates = Tracker(array, pilot=None if readings else simulator.pilot, seed=seed, **settings), []
    for _ in range(end):
        simulator.apply(tracker.beam)
        samples = simulator.read().samples
        estimates.append(tracker.step_power(np.mean(np.abs(samples) ** 2)) if readings else tracker.step(samples))
    locked, is_right = np.array([(each.locked, abs(each.aoa_deg - after_deg) < 6) for each in estimates[-60:]]).T
    return np.mean(locked & is_right), np.mean(locked & ~is_right)


@pytest.mark.parametrize(("channels", "readings"), [(1, False), (1, True), (2, False)])
def test_it_does_not_stay_locked_on_a_sidelobe(channels, readings):
    array = Array(16, num_channels=channels)
    right, wrong = np.mean([follow(array, on, seed, readings) for on in RETURNS.values() for seed in range(15)], axis=0)
    assert right > 0.85 and wrong < 0.08


def test_nor_on_a_grid():
    array = Array.grid(8, 8, num_channels=1)
    right, wrong = np.mean([follow(array, RETURNS["late"], seed, elevation=True) for seed in range(20)], axis=0)
    assert right > 0.7 and wrong < 0.2


@pytest.mark.filterwarnings("ignore:spacing=0.7")
@pytest.mark.parametrize(("elements", "spacing"), [(8, 0.5), (16, 0.3), (64, 0.5), (64, 0.7), (256, 0.5)])
def test_a_long_search_hears_every_direction(elements, spacing):
    array, rng, gains = Array(elements, spacing, num_channels=1), np.random.default_rng(0), []
    tracker = Tracker(array, pilot=np.ones(5), aoa_deg=90.0, aoa_step_deg=0.0, seed=0)
    for _ in range(400):
        weights, count = tracker.beam.weights, tracker.beam.num_active
        gains.append(np.abs(array.response(np.arange(181.0)) @ weights.conj()) ** 2 / count**2)
        tracker.step(np.sqrt(count) * rng.standard_normal((5, 2)).view(complex))
    assert np.max(gains[-100 - elements :], axis=0).min() > 0.2
