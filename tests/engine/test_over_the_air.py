"""Calibrating through the beams, and pilots that are not timed exactly."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, calibrate_over_the_air, close_loop, load_calibration
from gnuradio.beamtrack.loop.front_end import PowerMeter
from gnuradio.beamtrack.streams.setup import load_setup
from gnuradio.beamtrack.streams.supervisor import Supervisor
from gnuradio.beamtrack.throttled_log import ThrottledLog
from support import noise


def crooked(seed, snr_db=30, channels=1, phase_step_deg=None, num_slots=512, **changes):
    gains = np.exp(2j * np.pi * np.random.default_rng(seed).random(32))
    parts = Scenario.named(
        "slow", **{"step_deg": 0, "start_deg": 70, "noise_power": 32 / 10 ** (snr_db / 10)} | changes
    )
    return gains, Simulator(Array(32, 0.5, channels, gains, phase_step_deg), parts, 5, None, num_slots, seed)


def loss_db(found, gains):
    return -20 * np.log10(abs(np.mean(np.exp(-1j * np.angle(found)) * gains)))


@pytest.mark.parametrize(
    ("channels", "step_deg", "is_power", "late"),
    [(1, None, False, 0), (1, 90, True, 0), (1, None, True, 4), (4, 45, False, 1), (32, None, False, 0)],
)
def test_random_phases_are_found(channels, step_deg, is_power, late):
    for seed in range(5):
        gains, simulator = crooked(seed, 30, channels, step_deg, delay_slots=late)
        front_end = PowerMeter(simulator) if is_power else simulator
        assert loss_db(calibrate_over_the_air(front_end, Array(32, 0.5, channels, None, step_deg), 70), gains) < 0.1


@pytest.mark.parametrize("snr_db", [-50, 8])
def test_a_weak_source_is_refused_and_the_old_file_stays(snr_db, tmp_path):
    array, path = Array(32, num_channels=1), tmp_path / "gains.json"
    found = calibrate_over_the_air(crooked(0)[1], array, 70, output=path)
    for seed in range(5):
        with pytest.raises(ValueError, match="too weak"):
            calibrate_over_the_air(crooked(seed, snr_db)[1], array, 70, output=path)
    np.testing.assert_allclose(load_calibration(path), found, atol=1e-5)


def test_what_cannot_be_calibrated_says_why():
    with pytest.raises(ValueError, match="only 20 usable readings"):
        calibrate_over_the_air(crooked(0, num_slots=20)[1], Array(32, num_channels=1))
    with pytest.raises(ValueError, match="phase_step_deg"):
        calibrate_over_the_air(crooked(0)[1], Array(32, num_channels=1, phase_step_deg=180))


@pytest.mark.parametrize(("snr_db", "is_power"), [(30, False), (30, True), (0, False)])
def test_a_running_loop_calibrates_and_goes_on(snr_db, is_power):
    gains, simulator = crooked(1, snr_db, num_slots=700, delay_slots=2)
    supervisor, reports = (
        Supervisor(ThrottledLog(print), load_setup(32, num_channels=1, pilot=None if is_power else simulator.pilot)),
        [],
    )
    supervisor.on_calibration = reports.append
    supervisor.probe((70.0, 0.0), 1, None)
    *_, (_, last) = close_loop(PowerMeter(simulator) if is_power else simulator, supervisor)
    assert [each["ok"] for each in reports] == [snr_db == 30]
    if snr_db == 30:
        assert loss_db(supervisor.engine.array.gains, gains) < 0.1 and abs(last.aoa_deg - 70) < 1
    else:
        assert supervisor.engine.array.calibration is None


def data_rate(delays, snr_db, channels):
    """With an OFDM symbol as the pilot, which arrives over paths of these ``delays(rng)`` in samples."""
    array, turns, rates = Array(32, num_channels=channels), np.fft.fftfreq(64), []
    spectrum = 1j ** np.random.default_rng(0).integers(4, size=64) * (np.abs(turns) < 0.41) * (turns != 0) / 52**0.5
    for seed in range(6):
        rng, tracker = np.random.default_rng(seed), Tracker(array, pilot=np.fft.ifft(spectrum), aoa_deg=90, seed=seed)
        for aoa_deg in 90 + np.cumsum(rng.normal(0, 0.3, 250)):
            weights, on = tracker.beam.weights.reshape(channels, -1), tracker.beam.mask.reshape(channels, -1).sum(1)
            heard = (weights.conj() * array.response(aoa_deg).reshape(channels, -1)).sum(1) * (
                10 ** (snr_db / 10) / 32
            ) ** 0.5
            sent = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.outer(delays(rng), turns)).sum(0))
            rates.append(np.log2(1 + abs(heard.sum()) ** 2 / on.sum()))
            tracker.step(np.outer(8 * sent / np.linalg.norm(sent), heard) + noise(rng, (64, channels)) * on**0.5)
    return np.median(np.reshape(rates, (6, -1)).mean(axis=1))  # a rare run loses its target for long


@pytest.mark.parametrize(("snr_db", "channels"), [(20, 1), (5, 1), (20, 2)])
def test_a_pilot_need_not_be_timed_exactly(snr_db, channels):
    exact = data_rate(lambda rng: [0], snr_db, channels)
    for delays in (lambda rng: rng.uniform(-4, 4, 1), lambda rng: rng.uniform(-1, 1) + np.array([0, 3.3, 9, 14])):
        assert data_rate(delays, snr_db, channels) > exact - 0.3


@pytest.mark.parametrize(("elements", "level"), [(4, 0), (8, 0), (16, 10)], ids=["noise", "more noise", "gain control"])
def test_readings_that_do_not_depend_on_the_beam_are_refused(elements, level):
    class FrontEnd:
        rng = np.random.default_rng(0)

        def apply(self, beam):
            self.heard = level * beam.weights.sum()

        def read(self):
            samples = self.heard + noise(self.rng, (16, 1))
            return samples / np.linalg.norm(samples) * 10 ** self.rng.normal(0, 0.005) if level else samples

    for _ in range(10):
        with pytest.raises(ValueError, match="hardly depend on the beam"):
            calibrate_over_the_air(FrontEnd(), Array(elements, num_channels=1))
