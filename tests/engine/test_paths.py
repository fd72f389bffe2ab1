"""Several paths: falling back, coming back, and what it costs. docs/results.md has the full figures."""

import pickle

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from support import PILOT, field, noise, steering

BLOCKED = (200, 350), (700, 850)


def link(tracker, paths, count, elements=32, snr_db=20, seed=0, late=0, readings=False):
    """``paths(slot)`` gives the angles and the levels in dB. Returns the estimates and each slot's SNR."""
    rng, array, beams, estimates, snrs = np.random.default_rng(seed), tracker.array, [tracker.beam] * (late + 1), [], []
    for k in range(count):
        angles_deg, levels_db = paths(k)
        gains = 10 ** ((np.array(levels_db) + snr_db) / 20) * np.exp(2j * np.pi * rng.random(len(angles_deg)))
        beam = beams[-1 - late]
        wave, weights = gains @ steering(np.array(angles_deg), elements) / elements**0.5, beam.weights
        if array.patterns:
            weights = steering(SECTORS_DEG[beam.index], elements)
        snrs.append(abs(np.vdot(weights, wave)) ** 2 / np.count_nonzero(weights))
        groups = np.ones((elements, 1)) if array.is_digital else weights.reshape(array.num_channels, -1)
        heard, hiss = (groups.conj() * wave.reshape(groups.shape)).sum(axis=1), np.count_nonzero(groups, axis=1) ** 0.5
        if readings:
            estimates.append(tracker.step_power(np.mean(np.abs(heard + hiss * noise(rng, 30)) ** 2), beam))
        else:
            estimates.append(tracker.step(PILOT[:, None] * heard + hiss * noise(rng, (5, len(heard))), beam))
        beams.append(tracker.beam)
    return estimates, np.array(snrs)


def shadowed(k):
    return [80 + k / 200, 120 - k / 400], [-30 * any(first <= k < end for first, end in BLOCKED), -7]


SECTORS_DEG = np.degrees(np.arccos(np.linspace(0.9, -0.9, 24)))
TABLE_DEG = np.arange(20.0, 161)
SECTORS_DB = 20 * np.log10(np.abs(steering(TABLE_DEG, 16) @ steering(SECTORS_DEG, 16).conj().T) + 0.3)
CODEBOOK = [Array(32).steer(aoa_deg, n).weights for n in (8, 32) for aoa_deg in np.linspace(30, 150, 3 * n)]
KINDS = {
    "analog": (Array(32, num_channels=1), {"pilot": PILOT}, {}),
    "late": (Array(32, num_channels=1), {"pilot": PILOT}, {"late": 3}),
    "hybrid": (Array(32, num_channels=4), {"pilot": PILOT}, {}),
    "digital": (Array(32), {"pilot": PILOT}, {}),
    "readings": (Array(32, num_channels=1), {}, {"readings": True}),
    "codebook": (Array(32, num_channels=1), {"pilot": PILOT, "codebook": CODEBOOK}, {}),
    "patterns": (Array.from_patterns(TABLE_DEG, SECTORS_DB), {}, {"readings": True, "elements": 16}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_falls_back_and_comes_back(kind):
    (array, settings, front_end), good = KINDS[kind], 0
    for seed in range(7):
        estimates, _ = link(Tracker(array, aoa_deg=80, seed=seed, **settings), shadowed, 950, seed=seed, **front_end)
        errors = np.abs(field(estimates, "aoa_deg")[:, None] - [shadowed(k)[0] for k in range(950)])
        stretches = errors[300:350, 1], errors[410:700, 0], errors[720:850, 1], errors[910:, 0]
        good += all(np.mean(each < 4) > 0.8 for each in stretches)
    assert good >= 4


def test_the_estimate_lists_the_paths_and_marks_the_probes():
    tracker = Tracker(Array(32, num_channels=1), pilot=PILOT, aoa_deg=80, seed=1)
    estimates, snrs = link(tracker, shadowed, 600)
    for slot, angles_deg, snrs_db, blocked in ((340, (119, 81), (13, 20), True), (599, (83, 119), (20, 13), False)):
        used, other = estimates[slot].paths[:2]
        assert (used.aoa_deg, used.aoa_std_deg) == (estimates[slot].aoa_deg, estimates[slot].aoa_std_deg)
        assert [used.aoa_deg, other.aoa_deg] == pytest.approx(angles_deg, abs=4)
        assert [used.snr_db, other.snr_db] == pytest.approx(snrs_db, abs=4)
        assert (used.blocked, other.blocked) == (False, blocked)
    is_probe = np.array([each.beam.probing for each in estimates[289:349]])
    assert 2 <= is_probe.sum() <= 12
    assert np.median(snrs[290:350][is_probe]) < 3 < np.quantile(snrs[290:350][~is_probe], 0.1)
    copy = pickle.loads(pickle.dumps(tracker))
    assert link(copy, shadowed, 300)[1].tolist() == link(tracker, shadowed, 300)[1].tolist()


@pytest.mark.parametrize("channels", [1, 4, 32])
def test_a_single_path_pays_next_to_nothing_and_has_no_ghost(channels):
    tracker = Tracker(Array(32, num_channels=channels), pilot=PILOT, aoa_deg=80, seed=0)
    estimates, _ = link(tracker, lambda k: ([80 + k / 100], [0]), 3000, snr_db=30)
    assert np.mean([each.beam.probing for each in estimates]) < 0.015
    assert np.mean([len(each.paths) > 1 for each in estimates]) < 0.1


def test_it_finds_a_better_path_that_it_never_saw():
    found = 0
    for seed in range(5):
        tracker = Tracker(Array(16, num_channels=1), pilot=PILOT, aoa_deg=60, seed=seed)
        estimates, _ = link(tracker, lambda k: ([60, 105], [-6, -40 * (k < 100)]), 2500, 16, seed=seed)
        found += abs(estimates[-1].aoa_deg - 105) < 3
    assert found >= 3


def test_two_paths_in_one_beam_are_not_taken_for_motion():
    """Their sum fades from slot to slot. A beam that widened and dithered for that lost over a bit."""
    losses = []
    for seed in range(5):
        tracker = Tracker(Array(32, num_channels=1), pilot=PILOT, aoa_deg=80, seed=seed)
        snrs = link(tracker, lambda k: ([80, 80.5], [0, -5]), 1000, seed=seed)[1][300:]
        losses.append(np.log2(101) - np.log2(1 + snrs).mean())
    assert np.median(losses) < 0.6
