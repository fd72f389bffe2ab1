"""A vendor's beam book, a wrong start, and other doubts about sidelobes, with every setting at its default."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from support import PILOT, element_slots, field, noise, steer_through, steering, through

from benchmarks.accuracy import books, steered

ANALOG = Array(16, num_channels=1)
SECTOR = steering(np.linspace(45, 135, 63), 16)


@pytest.mark.parametrize("given", ["codebook", "patterns"])
@pytest.mark.parametrize("kind", ["pilot", "power"])
def test_it_locks_on_a_book_that_covers_one_sector(given, kind):
    runs = [books.book(seed, given, kind, slots=400) for seed in range(5)]
    loss_db, probing, locked = (np.median([each[key] for each in runs]) for key in ("loss", "probing", "locked"))
    assert loss_db < 1.5 and probing < 0.05 and locked > 0.9


def test_a_doubt_that_no_probe_can_settle_costs_no_slots_and_shows_in_the_spread():
    """The first sidelobe of the book's last beam hears a transmitter outside the sector."""
    shares = []
    for seed in range(7):
        slots = element_slots(np.full(300, 152.0), 16, noise_power=0.05, seed=seed, waveform=PILOT)
        found = steer_through(Tracker(ANALOG, pilot=PILOT, codebook=SECTOR, seed=seed), slots, 1)[150:]
        is_honest = np.abs(field(found, "aoa_deg") - 152) < 3 * field(found, "aoa_std_deg")
        shares.append((field(found, "locked").mean(), field(field(found, "beam"), "probing").mean(), is_honest.mean()))
    locked, probing, honest = np.median(shares, axis=0)
    assert locked > 0.9 and probing < 0.1 and honest > 0.9


def test_a_likely_sidelobe_has_the_spread_of_the_whole_view_and_not_of_the_sector():
    array, rng = Array(16, num_channels=1), np.random.default_rng(0)
    tracker = Tracker(array, codebook=array.response(np.linspace(70, 110, 16)), pilot=PILOT, aoa_deg=90, seed=0)
    for _ in range(60):
        suspicion = tracker._engine._work.suspicion
        suspicion["odds"], suspicion["is_open"], suspicion["is_trusted"], suspicion["travel"] = 9, False, False, 0
        heard = 3 * np.vdot(tracker.beam.weights, array.response(90.0))
        found = tracker.step((heard * PILOT + 4 * noise(rng, len(PILOT)))[:, None])
    assert found.aoa_std_deg == pytest.approx(180 * (0.9 / 12) ** 0.5, rel=0.1)


def test_a_long_line_takes_more_snapshots_than_it_has_elements():
    track = Tracker(Array(130), seed=0).run(element_slots(np.full(12, 70.0), 130, slot_len=300, noise_power=0.003))
    assert track.locked[-1] and track.aoa_deg[-1] == pytest.approx(70, abs=0.05)


def test_a_wrong_start_is_given_up():
    assert np.median([steered.wrong_start(seed, 32, 40)["wrong lock"] for seed in range(9)]) < 0.1


def test_a_right_start_is_locked_at_once_and_costs_few_probes():
    rows = []
    for seed in range(7):
        slots = element_slots(np.full(60, 70.0), 16, noise_power=0.05, seed=seed, waveform=PILOT)
        found = steer_through(Tracker(ANALOG, pilot=PILOT, aoa_deg=70, seed=seed), slots, 1)
        rows.append((found[3].locked, field(field(found, "beam"), "probing").sum(), found[10].aoa_std_deg))
    locked, probes, std_deg = np.median(rows, axis=0)
    assert locked and probes < 10 and std_deg < 3


def test_a_constant_heading_changes_nothing_on_an_analog_array():
    slots = element_slots([70.0] * 100 + [105.0] * 150, 16, noise_power=0.05, waveform=PILOT)
    angles_deg = []
    for heading_deg in (None, 100.0):
        tracker = Tracker(ANALOG, pilot=PILOT, seed=0)
        angles_deg.append([tracker.step(through(x, tracker.beam, 1), heading_deg=heading_deg).aoa_deg for x in slots])
    assert angles_deg[0] == angles_deg[1]


def test_a_late_reflection_is_used():
    array, moved = Array(32, num_channels=1), 0
    symbols = 1j ** np.random.default_rng(0).integers(4, size=128)
    late = np.exp(-2j * np.pi * np.fft.fftfreq(128) * 20)
    for seed in range(7):
        rng, tracker = np.random.default_rng(seed), Tracker(array, pilot=np.fft.ifft(symbols), aoa_deg=80, seed=seed)
        for slot in range(250):
            direct, reflected = steering(np.array([80, 120]), 32) @ tracker.beam.weights.conj()
            heard = (direct * (1 if slot < 100 else 0.03) + 0.4 * reflected * late) * 0.8 * symbols
            found = tracker.step(np.fft.ifft(heard + noise(rng, 128, tracker.beam.num_active))[:, None])
        moved += abs(found.aoa_deg - 120) < 3
    assert moved >= 4


def test_a_digital_array_returns_to_a_direct_path_that_is_a_little_stronger():
    back = 0
    for seed in range(5):
        rng, direct = np.random.default_rng(seed), np.repeat([1.0, 0.02, 0.55], [100, 60, 80])
        gains = np.column_stack([direct, np.full(240, 0.35)]) * np.exp(2j * np.pi * rng.random((240, 2)))
        slots = PILOT[:, None] * (gains @ steering(np.array([80, 130]), 32))[:, None] + noise(rng, (240, 5, 32), 0.1)
        aoa_deg = Tracker(Array(32), pilot=PILOT, aoa_deg=80, seed=seed).run(slots).aoa_deg
        back += abs(aoa_deg[155] - 130) < 3 and abs(aoa_deg[-1] - 80) < 3
    assert back >= 3
