"""The default method on the tests' own signals."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from gnuradio.beamtrack.arrays.codebook import multi_width_codebook
from support import PILOT, element_slots, field, noise, rms, steer_through, steering, through

SWING_DEG = 80 + 20 * np.sin(np.arange(200) / 50)  # up to 0.4° a slot


def errors(tracker, true_deg, slots, channels):
    return field(steer_through(tracker, slots, channels), "aoa_deg") - true_deg


@pytest.mark.parametrize("pilot", [PILOT, None], ids=["pilot", "no pilot"])
@pytest.mark.parametrize(
    ("elements", "channels", "limit_deg"),
    [(2, 1, 8), (2, 2, 2), (4, 1, 2.5), (4, 2, 1.3), (4, 4, 1.1),
     (8, 1, 1.3), (8, 8, 0.6), (64, 1, 0.7), (64, 4, 0.2)],
)  # fmt: skip
def test_every_array_finds_and_follows_the_target(elements, channels, limit_deg, pilot):
    rmse_deg, locked = [], []
    for seed in range(7):
        slot_len = 16 if pilot is None and channels == 1 else 5  # fewer samples hardly tell a signal from the floor
        slots = element_slots(SWING_DEG, elements, slot_len, elements / 200, waveform=pilot, seed=seed)
        tracker = Tracker(Array(elements, num_channels=channels), pilot=pilot, seed=seed)
        estimates = steer_through(tracker, slots, channels)[60:]
        rmse_deg.append(rms(field(estimates, "aoa_deg") - SWING_DEG[60:]))
        locked.append(field(estimates, "locked").mean())
    assert np.median(rmse_deg) < limit_deg and np.median(locked) > 0.8


@pytest.mark.parametrize("channels", [1, 2, 16])
@pytest.mark.parametrize("pilot", [PILOT, None], ids=["pilot", "no pilot"])
def test_scale_and_phase_do_not_matter(channels, pilot):
    slots = element_slots(SWING_DEG[:80], 16, noise_power=0.1, waveform=PILOT)

    def track(factor):
        tracker = Tracker(Array(16, num_channels=channels), pilot=pilot, aoa_deg=80, seed=2)
        return errors(tracker, SWING_DEG[:80], slots * np.complex64(factor), channels)

    for factor in (2.0**-20, 2.0**15):  # these scale exactly, so that the same particles survive
        assert np.array_equal(track(factor), track(1))
    assert rms(track(1e-6 * np.exp(2j))) < 1.5 * rms(track(1)) + 0.05


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_step_of_the_receivers_gain(factor):
    slots = element_slots(SWING_DEG, 16, noise_power=0.1, waveform=PILOT)
    slots[100:] *= factor
    assert rms(errors(Tracker(Array(16, num_channels=1), pilot=PILOT, seed=3), SWING_DEG, slots, 1)[100:]) < 1.2


@pytest.mark.parametrize("channels", [1, 2, 16])
@pytest.mark.parametrize(("slot_len", "turns"), [(5, 0.2), (64, -0.037)])
def test_a_frequency_offset_that_cancels_the_pilot(channels, slot_len, turns):
    pilot = np.exp(2j * np.pi * np.random.default_rng(0).random(slot_len)) / np.sqrt(slot_len)
    sent = pilot * np.exp(2j * np.pi * turns * np.arange(slot_len))
    slots = element_slots(SWING_DEG, 16, slot_len, 0.16, waveform=sent)
    estimates = steer_through(
        Tracker(Array(16, num_channels=channels), pilot=pilot, aoa_deg=80, seed=4), slots, channels
    )
    assert rms((field(estimates, "aoa_deg") - SWING_DEG)[20:]) < 1.3
    assert np.median(field(estimates, "snr_db")) > 17


def test_snr_is_the_papers_gamma():
    for pilot in (PILOT, None):
        slots = element_slots(SWING_DEG, 64, noise_power=0.64, waveform=pilot)
        assert np.median(Tracker(Array(64), pilot=pilot, seed=0).run(slots).snr_db) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("rate_deg", [0.3, 1.2])
def test_steady_motion_has_no_lag_and_the_beam_leads(rate_deg):
    true_deg, lags, leads = np.arange(30, 130, rate_deg), [], []
    for seed in range(20):
        track = Tracker(Array(4), aoa_deg=30, seed=seed).run(element_slots(true_deg, 4, noise_power=0.1, seed=seed))
        lags.append((true_deg - track.aoa_deg)[true_deg > 70])
        leads.append((track.steer_deg - track.aoa_deg)[true_deg > 70])
    assert abs(np.mean(lags)) < 0.25  # a random-walk model lags by about twice the rate here
    assert 0.5 < np.mean(leads) / rate_deg < 1.1  # a rate far below the step is believed only in part


def test_elapsed_covers_missed_slots():
    true_deg = 40 + 0.8 * np.arange(100)
    slots = element_slots(true_deg, 64, noise_power=0.2, waveform=PILOT)
    tracker = Tracker(Array(64, num_channels=2), pilot=PILOT, aoa_deg=40, seed=6)
    steer_through(tracker, slots[:60], 2)
    coasted = tracker.step(np.zeros((5, 2)), elapsed=20)
    assert coasted.aoa_deg == pytest.approx(true_deg[79], abs=5) and coasted.aoa_std_deg > 1.5


@pytest.mark.parametrize("delay", [1, 5])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_late_front_end(delay, channels):
    slots = element_slots(SWING_DEG, 64, noise_power=0.3, waveform=PILOT)
    tracker = Tracker(Array(64, num_channels=channels), pilot=PILOT, aoa_deg=80, seed=7)
    beams, found = [tracker.beam] * (delay + 1), []
    for slot in slots:
        in_force = beams.pop(0)
        found.append(tracker.step(through(slot, in_force, channels), in_force).aoa_deg)
        beams.append(tracker.beam)
    assert rms(found - SWING_DEG) < 0.8


@pytest.mark.parametrize(
    ("elements", "channels", "slot_len", "has_pilot"),
    [
        (64, 1, 5, True),
        (64, 1, 5, False),
        (64, 2, 5, True),
        (8, 2, 16, False),
        (64, 64, 5, False),
        (2, 2, 1, False),
        (4, 4, 200, False),
    ],
)
def test_noise_alone_gives_no_lock(elements, channels, slot_len, has_pilot):
    tracker = Tracker(Array(elements, num_channels=channels), pilot=np.ones(slot_len) if has_pilot else None, seed=8)
    slots = noise(np.random.default_rng(8), (2000, slot_len, elements))
    assert field(steer_through(tracker, slots, channels), "locked").mean() < 0.01


def test_one_freakishly_quiet_slot_makes_no_signal_of_the_noise():
    runs, locked = noise(np.random.default_rng(8), (7, 250, 5, 64)), []
    runs[:, 150] *= 0.2
    for slots in runs:
        locked.append(field(steer_through(Tracker(Array(64, num_channels=1), seed=8), slots, 1), "locked").sum())
    assert np.median(locked) == 0


def test_no_lock_comes_before_the_noise_is_known():
    starts = noise(np.random.default_rng(8), (100, 4, 1, 2))
    assert not any(Tracker(Array(2), seed=8).run(slots).locked.any() for slots in starts)


def test_two_bit_shifters():
    tracker = Tracker(Array(32, num_channels=1, phase_step_deg=90), pilot=PILOT, aoa_deg=80, seed=9)
    assert rms(errors(tracker, SWING_DEG, element_slots(SWING_DEG, 32, noise_power=0.2, waveform=PILOT), 1)) < 0.8
    assert set(np.round(tracker.beam.phases_deg)) <= {0, 90, 180, 270}


def test_a_wide_spacing_warns_once_and_a_field_of_view_resolves_it(recwarn):
    Tracker(Array(8, 1.0)).run(np.ones((3, 5, 8)))
    assert len(recwarn) == 1 and "fov_deg" in str(recwarn.pop().message)
    track = Tracker(Array(8, 1.0), fov_deg=(62, 118), seed=0).run(element_slots(np.full(20, 70), 8, spacing=1.0))
    assert track.aoa_deg[-1] == pytest.approx(70, abs=0.5) and not recwarn


def test_floor_and_ceiling():
    slots = np.concatenate([element_slots(np.full(60, 90), 64), np.zeros((2000, 5, 64))])
    active = Tracker(Array(64), min_active=10, max_active=30, seed=0).run(slots).num_active
    assert (active.min(), active.max()) == (10, 30)
    assert set(Tracker(Array(64), adapt_beamwidth=False, seed=0).run(slots).num_active) == {64}


@pytest.mark.parametrize("channels", [1, 8])
def test_calibrated_weights_suit_the_uncalibrated_hardware(channels):
    rng = np.random.default_rng(10)
    gains = rng.uniform(0.5, 1.5, 8) * np.exp(2j * np.pi * rng.random(8))
    slots = element_slots(SWING_DEG, 8, noise_power=0, waveform=PILOT) * gains + noise(rng, (200, 5, 8), 0.02)
    tracker = Tracker(Array(8, num_channels=channels, calibration=gains), pilot=PILOT, seed=10)
    assert rms(errors(tracker, SWING_DEG, slots, channels)[40:]) < 1.2
    output = np.vdot(tracker.beam.weights, gains * steering(SWING_DEG[-1], 8))
    assert abs(output) > (0.75 if channels == 1 else 0.99) * np.abs(gains).sum()


@pytest.mark.parametrize("channels", [1, 2])
def test_a_codebook(channels):
    array = Array(32, num_channels=channels, phase_step_deg=90)
    codebook = multi_width_codebook(array, [32, 16, 8], (0, 180), 2)
    slots = element_slots(SWING_DEG, 32, noise_power=0.2, waveform=PILOT)
    estimates = steer_through(Tracker(array, pilot=PILOT, codebook=codebook, seed=12), slots, channels)
    beams = field(estimates, "beam")
    np.testing.assert_allclose(field(beams, "weights"), codebook[field(beams, "index")], atol=1e-6)
    assert rms((field(estimates, "aoa_deg") - SWING_DEG)[40:]) < 1
    assert beams[0].num_active < beams[-1].num_active == 32
