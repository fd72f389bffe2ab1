"""Several transmitters, nulls and reflections."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, MultiTracker, Target, Tracker
from gnuradio.beamtrack.simulation.scoreboard import Case, play
from hypothesis import given
from hypothesis import strategies as st
from support import apart, field, noise, rms, steering, wave


def mixed(waves, amplitudes=1.0, slot_len=32, seed=0):
    """Slots of sources (K, J, M) with Gaussian waveforms, in noise of power 1."""
    rng, waves = np.random.default_rng(seed), waves * np.asarray(amplitudes)[..., None]
    return noise(rng, (len(waves), slot_len, waves.shape[1])) @ waves + noise(
        rng, (len(waves), slot_len, waves.shape[2])
    )


def follow(slots, array=None, **settings):
    tracker = MultiTracker(array or Array(slots.shape[2]), **{"max_targets": 3, "seed": 0} | settings)
    return [tracker.step(slot) for slot in slots]


def ids_at(targets, angles_deg):
    return [min(targets, key=lambda target: apart(target.aoa_deg, each)).target_id for each in angles_deg]


def test_identities_survive_a_crossing():
    true_deg, kept, counted = 85 + np.outer(np.arange(-200, 200), [0.07, -0.13]), [], []
    for seed in range(6):
        found = follow(mixed(steering(true_deg, 8), seed=seed), seed=seed)
        kept.append(ids_at(found[20], true_deg[20]) == ids_at(found[-1], true_deg[-1]))
        counted += [len(targets) == 2 for targets in found[20:]]
    assert sum(kept) >= 4 and np.mean(counted) > 0.85


def test_a_pause_keeps_the_id_and_a_return_after_long_gets_a_new_one():
    amplitudes = np.ones((400, 2))
    amplitudes[50:90, 1] = amplitudes[150:330, 1] = 0
    found = follow(mixed(steering(np.tile([60, 110], (400, 1)), 8), amplitudes))
    first, second = ids_at(found[40], [60, 110])
    assert [target.locked for target in sorted(found[80], key=lambda target: target.aoa_deg)] == [True, False]
    assert ids_at(found[140], [60, 110]) == [first, second] and len(found[320]) == 1
    assert ids_at(found[-1], [60, 110]) == [first, 2] and not found[0]


@pytest.mark.parametrize(
    ("level", "slot_len", "error_deg"), [(0, 32, 0), (0, 2, 0), (1, 32, 0), (30, 32, 5), (3, 1, 5)]
)
def test_one_transmitter_or_none_gives_no_false_target(level, slot_len, error_deg):
    errors = np.exp(1j * np.radians(error_deg) * np.random.default_rng(1).standard_normal(8))
    waves = steering(80 + 30 * np.sin(np.arange(500)[:, None] / 100), 8) * errors
    counts = np.array([len(targets) for targets in follow(mixed(waves, level, slot_len))])
    assert np.mean(counts[20:] != (level > 0)) < 0.01


def test_three_unequal_sources_on_four_elements():
    targets = follow(mixed(steering(np.tile([50, 90, 125], (80, 1)), 4), [10, 2, 3]))[-1]
    assert sorted(field(targets, "aoa_deg")) == pytest.approx([50, 90, 125], abs=1.5)


def test_two_angles_on_a_grid_and_a_full_circle():
    for array, true_deg in ((Array.grid(4, 4), [[70, 75], [25, -20]]), (Array.circle(7, 0.5), [[200, 359], [0, 0]])):
        targets = follow(mixed(np.tile(wave(array.positions, *true_deg), (60, 1, 1))), array)[-1]
        found = np.array([field(targets, "aoa_deg"), field(targets, "elevation_deg")])
        assert len(targets) == 2 and min(apart(each, true_deg).max() for each in (found, found[:, ::-1])) < 1


def test_more_sources_than_max_targets():
    found = follow(mixed(steering(np.tile([50, 90, 125], (80, 1)), 8)), max_targets=1)
    assert {len(targets) for targets in found[20:]} == {1} and apart(found[-1][0].aoa_deg, [50, 90, 125]).min() < 1


def sinr_loss_db(weights, wanted, jammer):
    rest = np.eye(wanted.shape[-1]) + jammer[:, :, None] * jammer[:, None].conj()
    best = np.einsum("km,km->k", wanted.conj(), np.linalg.solve(rest, wanted[..., None])[..., 0]).real
    ours = (
        np.abs((weights.conj() * wanted).sum(axis=1)) ** 2
        / np.einsum("km,kmn,kn->k", weights.conj(), rest, weights).real
    )
    return 10 * np.log10(best.mean() / ours.mean())


@pytest.mark.parametrize(
    ("first_slot", "error_deg", "limit_db"), [(0, 0, 0.5), (60, 0, 0.5), (0, 5, 1.5), (300, 5, 0.2)]
)
def test_nulls_keep_the_wanted_transmitter_and_its_sinr(first_slot, error_deg, limit_db):
    true_deg = np.column_stack([np.linspace(70, 80, 200), np.full(200, 130)])
    waves = steering(true_deg, 4) * np.exp(1j * np.radians(error_deg) * np.random.default_rng(2).standard_normal(4))
    waves[:, 1] *= 10 * (np.arange(200) >= first_slot)[:, None]
    track = Tracker(Array(4), aoa_deg=70, nulls=True, seed=0).run(mixed(waves, slot_len=64))
    assert rms(track.aoa_deg - true_deg[:, 0]) < 0.6 + error_deg / 2 and track.locked[10:].mean() > 0.95
    assert sinr_loss_db(track.weights[80:], waves[80:, 0], waves[80:, 1]) < limit_db


@pytest.mark.parametrize("turns", [np.random.default_rng(0).random(32), np.arange(32) / 16], ids=["random", "tone"])
def test_nulls_take_the_pilots_transmitter(turns):
    pilot = np.exp(2j * np.pi * turns)
    other = 10 * np.exp(-0.4j * np.pi * np.arange(32))[:, None] * steering(120, 4)
    slots = noise(np.random.default_rng(1), (60, 32, 4)) + other + pilot[:, None] * steering(60, 4)
    assert rms(Tracker(Array(4), pilot=pilot, nulls=True, seed=0).run(slots).aoa_deg[10:] - 60) < 2


def test_nulls_follow_a_jump_but_never_go_over_to_the_jammer():
    amplitudes, true_deg = np.tile([1.0, 10], (400, 1)), np.tile([60, 130], (400, 1))
    true_deg[60:, 0], amplitudes[150:, 0] = 90, 0
    track = Tracker(Array(8), aoa_deg=60, nulls=True, seed=0).run(mixed(steering(true_deg, 8), amplitudes))
    assert track.aoa_deg[80:150] == pytest.approx(90, abs=1) and track.locked[160:].mean() < 0.05
    assert not (track.locked & (apart(track.aoa_deg, 130) < 10)).any()


def test_a_short_fade_is_not_left_for_a_reflection():
    parts = {"num_reflections": 3, "blockage_slots": (10, 17)}
    runs = play(Case("blockage", 64, "robust", changes=parts), range(500_000, 500_060))
    assert np.mean(runs.error_deg[:, 10:17] > 20) < 0.15 and runs.within(22) > 0.85


@given(st.lists(st.sampled_from([1, 1, 1, 0, np.nan, 1e-17, 1e13, 1e30]), min_size=12, max_size=12), st.integers(1, 40))
def test_any_slots_give_valid_weights(scales, slot_len):
    slots = mixed(steering(np.tile([60, 120], (12, 1)), 4), 1e4 * (slot_len % 2) + 3, slot_len) * np.reshape(
        scales, (-1, 1, 1)
    )
    track = Tracker(Array(4), nulls=True, num_particles=50, seed=0).run(slots)
    assert (
        np.isfinite([track.aoa_deg, track.aoa_std_deg]).all()
        and (np.abs(np.abs(track.weights).max(axis=1) - 1.25) < 0.75).all()
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: MultiTracker(Array(4)), "at most 3"),
        (lambda: MultiTracker(Array(8), 0), "max_targets=0"),
        (lambda: MultiTracker(Array(8, num_channels=1)), "digital"),
        (lambda: Tracker(Array(8, num_channels=2), nulls=True), "digital"),
    ],
)
def test_errors_name_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_full_circle_keeps_no_ghost():
    """On a circle of four, a fourth direction lies in the span of any three."""
    array, true_deg, counts = Array.circle(4, 0.3), np.array([57.5, 172.5, 264.4]), []
    for seed in range(12):
        rng, tracker = np.random.default_rng(seed), MultiTracker(array, 3, seed)
        for slot in 30 * noise(rng, (150, 16, 3)) @ array.response(true_deg + 7 * seed) + noise(rng, (150, 16, 4)):
            targets = tracker.step(slot)
        assert all(apart(each.aoa_deg, true_deg + 7 * seed).min() < 5 for each in targets)
        counts.append(len(targets))
    assert counts.count(3) >= 8


def test_the_arrays_errors_give_no_fourth_target():
    for seed in range(20):
        rng, tracker = np.random.default_rng(seed), MultiTracker(Array(16), 4, seed)
        waves = steering(np.array([41, 54, 74]) + 2 * seed, 16) * np.exp(0.2j * rng.standard_normal(16))
        counts = [len(tracker.step(slot)) for slot in 30 * noise(rng, (40, 16, 3)) @ waves + noise(rng, (40, 16, 16))]
        assert max(counts) == counts[-1] == 3


@pytest.mark.parametrize("slot_len", [2, 16])
def test_nulls_keep_the_source_that_is_named(slot_len):
    kept = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        slots = 10 * noise(rng, (60, slot_len, 3)) @ steering([50.2, 63.9, 147.7], 8) + noise(rng, (60, slot_len, 8))
        last = Tracker(Array(8), nulls=True, aoa_deg=50.2, seed=seed).run(slots)[-1]
        kept += last.locked and abs(last.aoa_deg - 50.2) < 2
    assert kept >= 27


def test_run_gives_what_the_steps_give():
    slots = mixed(steering(np.tile([60, 110], (30, 1)), 8))
    found = MultiTracker(Array(8), 3, seed=0).run(slots)
    assert [field(each, "aoa_deg").tolist() for each in found] == [
        field(each, "aoa_deg").tolist() for each in follow(slots)
    ]
    assert [type(each) for each in found[-1]] == [Target, Target]
