"""Each equation of docs/algorithm.md against a plain NumPy twin."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.numerics.records import new_record
from gnuradio.beamtrack.tracking import noise
from gnuradio.beamtrack.tracking.engine import Engine
from gnuradio.beamtrack.tracking.robust import births, detection, kinematics, level, likelihood, motion, particles
from gnuradio.beamtrack.tracking.robust.control import predictive
from gnuradio.beamtrack.tracking.robust.measurement import multipath
from gnuradio.beamtrack.tracking.robust.measurement.result import Measurement
from gnuradio.beamtrack.tracking.settings import Settings
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

COUNT = 1003  # no multiple of any vector's length
ANALOG = Array(16, num_channels=1)


def rows(count, low=0.1, high=2.0, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, COUNT)).astype(np.float32)


def workspace(array=ANALOG, **settings):
    return Engine(Settings(array, **{"num_particles": COUNT, "seed": 0} | settings))._work


def test_each_particle_is_a_kalman_filter():
    (aoa_deg, rate, step, turn, measured), (own, both, of_rate) = rows(5), rows(3, seed=1)
    both *= 0.4 * np.sqrt(own * of_rate)
    aoa_deg += 60
    measured += 60
    mean, matrix = np.array([aoa_deg, rate], float).T, np.array([[own, both], [both, of_rate]], float).T
    matrix[:, 1, 1] += 3 * (kinematics.PASSING * rate**2) ** 2
    ahead, turning = np.array([[1, 3], [0, 1]]), np.array([[9, 4.5], [4.5, 3]])
    matrix = ahead @ matrix @ ahead.T + np.multiply.outer(turn, turning) + np.multiply.outer(step, [[3, 0], [0, 0]])
    mean, gain = mean @ ahead.T, matrix[:, 0] / (matrix[:, :1, 0] + 0.5)
    mean, matrix = mean + gain * (measured - mean[:, 0])[:, None], matrix - gain[:, :, None] * matrix[:, :1]

    axis, (move, kept) = particles.Axis(aoa_deg, rate, own, both, of_rate), rows(2)
    kinematics.coast(axis, 3.0)
    kinematics.grow(axis, step, turn, 3.0, 3.0)
    kinematics.kalman_step(own, measured - aoa_deg, np.full_like(own, 2), np.ones_like(own), move, kept)
    kinematics.condition(axis, move, kept, workspace().spans[0])
    assert_allclose([aoa_deg, rate], mean.T, atol=1e-4)
    assert_allclose([own, both, of_rate], matrix.reshape(-1, 4).T[[0, 1, 3]], rtol=1e-3)


def test_mode_jumps_keep_their_probabilities():
    work = workspace(aoa_deg=90, num_particles=2700)
    cloud, work.track.motion.clock["since_jumps"] = work.track.cloud, 1.0
    cloud.weight[:] = 1
    motion.jump_modes(cloud, work.track.motion, work.state[0], work.aperture.layout[0], 1, 1.0, motion.JUMP_DEG, 1.0)
    moves_deg, odds = cloud.axes[0].angle_deg - 90, cloud.weight / cloud.weight[cloud.weight == 1].sum()
    probability, _, angle_jumps, _ = np.array(motion.MODE_JUMPS).T
    assert odds[moves_deg != 0].sum() == pytest.approx(probability @ angle_jumps, rel=1e-4)
    assert odds.sum() - 1 == pytest.approx(probability.sum(), rel=1e-3)
    assert stats.kstest(moves_deg[moves_deg != 0] / motion.JUMP_DEG, "norm").pvalue > 1e-6


def test_the_level_walks():
    cloud = particles.new_cloud(COUNT)
    cloud.level[:], (cloud.level_variance[:], cloud.fading_rate[:]) = rows(1, 5, 50)[0], rows(2, 0, 1)
    twin = 2 * cloud.level, 4 * cloud.level_variance + 0.01 * cloud.fading_rate * np.maximum(4 * cloud.level**2, 900)
    level.fade(cloud, 2.0, 900.0, 0.01, 1.0)
    assert_allclose([cloud.level, cloud.level_variance], twin, rtol=1e-5)


def test_blockage_is_a_markov_chain_and_existence_follows_bayes():
    (record,), visible = new_record(detection.Detection), rows(1, 0, 1)[0]
    rates = np.array([[-detection.BLOCKAGE, detection.BLOCKAGE], [detection.RETURN, -detection.RETURN]])
    twin = np.column_stack([visible, 1 - visible]) @ np.linalg.matrix_power(np.eye(2) + rates / 1e4, 40_000)[:, 0]
    record["existence"] = 0.2
    detection.predict_existence(record, visible, 4.0, 1.0)
    assert_allclose(visible, twin, rtol=1e-4)
    before = record["existence"]
    assert before == pytest.approx(0.2 * np.exp(-4 * detection.DEATH))
    detection.update_existence(record, 6.0)
    assert record["existence"] / (1 - record["existence"]) == pytest.approx(6 * before / (1 - before))


@pytest.mark.parametrize("dof", [1, 5, 64])
def test_log_ratio_is_the_noncentral_chi_square(dof):
    amplitude, energy = np.meshgrid(np.geomspace(0.1, 12, 15), np.geomspace(0.1, 200, 15))
    found = np.vectorize(lambda a, t: likelihood.log_ratio(*np.float32([a, t, dof])))(amplitude, energy)
    assert_allclose(found, np.log(special.hyp0f1(dof, amplitude**2 * energy)) - amplitude**2, atol=0.25)


def test_the_score_integrates_the_amplitude_out():
    cloud, beam, energy = particles.new_cloud(COUNT), rows(1, 0.5, 1, seed=1)[0], rows(1, 20, 100, seed=2)[0]
    cloud.level[:], cloud.visible[:] = rows(1, 4, 12)[0], 1
    cloud.level_variance[:], (variance, innovation, total, amplitude, scores, leaked) = (
        (0.1 * cloud.level) ** 2,
        rows(6),
    )
    likelihood.predict_amplitude(cloud, beam, 0.01, 0.1 * leaked, variance)
    assert_allclose(variance, (beam * cloud.level) ** 2 * 0.02 + 0.1 * leaked, rtol=1e-5)
    expected = cloud.level * beam
    likelihood.score_amplitude(energy, expected, variance, 1.0, innovation, total, amplitude, scores)

    grid = np.linspace(0, 25, 2001)[:, None]
    prior = stats.norm.logpdf(grid, expected, np.sqrt(variance)) + np.log(grid[1])
    joint = prior + np.log(special.i0e(2 * grid * np.sqrt(energy))) + 2 * grid * np.sqrt(energy) - grid**2
    assert_allclose(scores, special.logsumexp(joint, axis=0), atol=0.3)

    gain = beam * cloud.level_variance / total
    twin = cloud.level + gain * innovation, cloud.level_variance * (1 - gain * beam)
    level.correct(cloud, beam, innovation, total)
    assert_allclose([cloud.level, cloud.level_variance], twin, rtol=1e-4)


def test_students_tail():
    scores, (softened, trust) = rows(1, -40, 9)[0], rows(2)
    likelihood.soften(scores, 9.0, 7.0, softened, trust)
    assert_allclose([softened, trust], [(1 + (9 - scores) / 7) ** -7.0, 7 / (16 - scores)], rtol=1e-4)


def test_a_quiet_slot_thins_the_births_only_where_its_beam_heard():
    work = workspace()
    work.births.intensity[:], is_covered = 1.0, np.arange(work.births.prior.size) < 5
    work.grid.matches.beam[:], work.grid.matches.explained[:] = np.where(is_covered, 1.0, 0.1), 1.0
    slot = Measurement(1.0, 20.0, 1.0, False, 0.3, 1.0, 1.0, 0.0, 0.0)
    births.give_birth(work.births, work.grid, slot, work.track.cloud, work.state[0], 1.0, 0.5, 0.0)
    energies = level.weakest_energy(1.0) * 4.0 ** np.arange(1, births.NUM_LEVELS)
    missed = [1 - level.detection_probability(energy, 1.0) for energy in energies]
    assert_allclose(work.births.intensity[1:, 0], missed, atol=1e-6)
    assert (work.births.intensity[:, ~is_covered] == 1).all()
    # What the weakest level lost is now in the new particles, as odds against the track's existence.
    newborn = slice(particles.first_newborn(COUNT), None)
    assert work.track.cloud.weight[newborn].sum() * 0.5 == pytest.approx(
        5 - work.births.intensity[0, :5].sum(), rel=1e-3
    )
    assert work.track.cloud.axes[0].angle_deg[newborn].max() <= 5 * work.grid.rulers[0]["pitch_deg"]


def test_births_gather_weak_evidence_on_the_grid_until_it_is_worth_a_particle():
    work, lead, inflow = workspace(Array(8)), 0.05, 1e-9
    work.grid.matches.beam[:], work.grid.matches.explained[:], work.grid.matches.explained[3] = 1.0, 100.0, 1000.0
    slot = Measurement(1.0, 20.0, 1.0, True, 0.0, 1000.0, 500 / lead, 1.0, 0.0)  # the track explains 500
    odds, newborn = 0.0, slice(particles.first_newborn(COUNT), None)
    while odds * COUNT < 1.2:
        work.births.intensity[:], odds = inflow, (odds + inflow) * np.exp(lead)
        births.give_birth(work.births, work.grid, slot, work.track.cloud, work.state[0], 1.0, 1.0, 500.0)
        if odds * COUNT < 0.8:
            assert work.births.waiting[3] == pytest.approx(odds, rel=0.05)
            assert work.track.cloud.weight[newborn].sum() < 1e-6
        elif work.track.cloud.weight[newborn].sum() > 0.9 / COUNT:
            break
    assert not work.births.waiting.any()
    assert np.median(work.track.cloud.axes[0].angle_deg[newborn]) // work.grid.rulers[0]["pitch_deg"] == 3


def test_only_a_sudden_change_of_the_signature_is_a_new_transmitter():
    memory = multipath.new_multipath(4)

    def novelty(turn, ticks=1.0):
        wave = 3 * np.exp(1j * (turn * np.arange(4) + ticks))
        return multipath.novelty(memory, np.array([wave.real, wave.imag], np.float32), ticks)

    assert novelty(0.0) == pytest.approx(1) and novelty(0.1) < 1e-6
    assert novelty(0.1 + np.pi / 2, 0.1) == pytest.approx(1) and novelty(0.1, 10.0) == pytest.approx(1e-4)


@given(st.floats(1e-20, 1e20), st.sampled_from([1.0, 8.0, 1000.0]), st.integers(0, 99))
def test_the_noise_is_a_mean_that_follows_a_step_of_the_gain(power, dof, seed):
    (record,), rng = new_record(noise.Noise), np.random.default_rng(seed)
    for true_power in (power, 1000 * power):
        for _ in range(300):
            noise.observe(record, true_power * rng.gamma(dof, 1 / dof), dof)
        assert record["power"] == pytest.approx(true_power, rel=0.25, abs=0)


@pytest.mark.parametrize("array", [ANALOG, Array.at([[0.5 * n, 0] for n in range(16)], 1)])
@pytest.mark.parametrize("aimed_deg", [70.0, 172.0])
def test_the_predictive_density_is_the_particles_seen_along_the_array(array, aimed_deg):
    work, (offsets_deg, weight, variance) = workspace(array, aoa_deg=aimed_deg, fov_deg=(0, 180)), rows(3, 0, 2)
    cloud, axis, side, own = work.track.cloud, work.track.cloud.axes[0], work.aperture.sides[0], work.predictive
    axis.angle_deg[:], axis.rate_deg[:], cloud.weight[:] = aimed_deg + offsets_deg, -0.5, weight / weight.sum()
    cloud.level[:], cloud.level_variance[:] = 10 + 3 * offsets_deg, variance
    axis.rate_variance[:] = cloud.step_variance[:] = 0
    cosines = np.cos(np.radians(axis.angle_deg - 0.5)) - np.cos(np.radians(aimed_deg))
    side["spread"] = np.abs(cosines).max() / 2.5
    level_variance = predictive.predict_across(own, cloud, work.state[0], side, 1, (aimed_deg, 0.0), 1.0)
    assert own.masses.sum() == pytest.approx(1) and own.masses @ own.levels == pytest.approx(1, abs=0.02)
    assert own.masses @ predictive.NODES * side["spread"] == pytest.approx(cloud.weight @ cosines, rel=0.01)
    assert np.all(np.diff(own.levels[own.masses > 0.08]) < 0)  # as the cosine falls with the angle
    assert level_variance == pytest.approx(cloud.weight @ variance / (cloud.weight @ cloud.level) ** 2, abs=0.006)


def test_resampling_by_the_root_keeps_the_distribution():
    cloud, drawn = particles.new_cloud(COUNT), particles.first_newborn(COUNT)
    for row in (inherited := [*cloud.axes[0], *cloud[1:-1]]):
        row[:] = np.arange(COUNT)
    cloud.weight[:] = weight = rows(1)[0] ** 6
    particles.resample(cloud, particles.new_resampler(COUNT), COUNT, COUNT, 1, 0.3)
    parents, root = cloud.axes[0].angle_deg.astype(int), np.sqrt(weight)
    assert (np.array(inherited) == parents).all() and not cloud.weight[drawn:].any()
    assert_allclose(cloud.weight[:drawn], root[parents[:drawn]], rtol=1e-5)
    assert np.abs(np.bincount(parents[:drawn], minlength=COUNT) - drawn * root / root.sum()).max() < 1.001
