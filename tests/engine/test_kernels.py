"""Each per-particle kernel against a plain NumPy twin."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.arrays.correction import ANGLES_DEG, MeasuredGains
from gnuradio.beamtrack.numerics import (
    covariance,
    elementary,
    frame_fft,
    lowrank,
    polynomial,
    randomness,
    resampling,
    summary,
)
from gnuradio.beamtrack.streams import spectrum
from gnuradio.beamtrack.streams.framing import combine
from gnuradio.beamtrack.tracking import motion, paper, response
from gnuradio.beamtrack.tracking.engine import Engine
from gnuradio.beamtrack.tracking.response import line, positions
from gnuradio.beamtrack.tracking.robust import new_slot_space
from gnuradio.beamtrack.tracking.robust.measurement import pilot
from gnuradio.beamtrack.tracking.settings import Settings
from gnuradio.beamtrack.tracking.several.scan import scan
from gnuradio.beamtrack.tracking.several.scene import Scene
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import PAPER, noise, steering, wave

COUNT = 1003  # no multiple of any vector's length


def rows(count, low=0.1, high=2.0, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, COUNT)).astype(np.float32)


def engine(array, **settings):
    return Engine(Settings(array, **settings))


def active_elements(aoa_deg, error_deg, spacing, fewest, most):
    settings = Settings(Array(most, spacing), min_active=fewest, num_particles=1)
    response.describe(aperture := response.new_aperture(settings, 1), settings)
    return response.active_elements(aperture.layout[0], aoa_deg, error_deg)


def planar(values, padding=0):
    return np.ascontiguousarray(np.pad([values.real, values.imag], [(0, 0)] * values.ndim + [(0, padding)]), np.float32)


@pytest.mark.parametrize(
    ("kernel", "twin", "points", "tolerance"),
    [
        (elementary.cos_turns, lambda x: np.cos(2 * np.pi * x), np.linspace(-3, 3, 601), {"atol": 1e-6}),
        (elementary.sin_turns, lambda x: np.sin(2 * np.pi * x), np.linspace(-3, 3, 601), {"atol": 2e-6}),
        (elementary.exp, np.exp, np.linspace(-60, 60, 601), {"rtol": 2e-5}),
        (elementary.log, np.log, np.geomspace(1e-30, 1e30, 601), {"rtol": 1e-6, "atol": 1e-6}),
    ],
)
def test_elementary_functions(kernel, twin, points, tolerance):
    points = points.astype(np.float32)
    assert_allclose([kernel(x) for x in points], twin(points.astype(float)), **tolerance)


def test_normal_numbers_are_normal_and_independent():
    first, second = np.zeros((2, 200_000), np.float32)
    randomness.fill_normal_pair(np.uint64(0x1234_5678_9ABC_DEF0), first, second)
    assert min(stats.kstest(first, "norm").pvalue, stats.kstest(second, "norm").pvalue) > 0.01
    others = np.corrcoef([first[1:], first[:-1], second[1:], first[1:] ** 2, second[1:] ** 2]) - np.eye(5)
    assert np.abs(others).max() < 0.015


@pytest.mark.parametrize("elements", [2, 5, 64, 301])
def test_phasors_and_horner(elements):
    aoa_deg, (z_real, z_imag, real, imag) = rows(1, 0, 180)[0], rows(4)
    coefficients = noise(np.random.default_rng(1), elements)
    line.fill_phasors(aoa_deg, 0.45, z_real, z_imag)
    polynomial.horner(planar(coefficients, 4), elements, z_real, z_imag, real, imag)
    assert_allclose(
        real + 1j * imag, steering(aoa_deg.astype(float), elements, 0.45) @ coefficients, atol=2e-6 * elements**1.5
    )


@pytest.mark.parametrize(("count", "spacing"), [(1, 0.5), (2, 0.5), (37, 0.45), (64, 1.7)])
def test_the_closed_form_array_factor(count, spacing):
    aoa_deg = np.r_[np.linspace(0, 180, COUNT), 70 + np.linspace(-1e-3, 1e-3, 101)].astype(np.float32)
    real, imag = np.zeros((2, len(aoa_deg)), np.float32)
    line.fill_array_factor(aoa_deg, spacing, np.cos(np.radians(70)), count, real, imag)
    twin = steering(aoa_deg.astype(float), count, spacing) @ steering(70, count, spacing).conj()
    assert_allclose(real + 1j * imag, twin, atol=3e-6 * count**2)


@pytest.mark.parametrize("shape", [(3, 37), (1, 2100), (17, 128), (9, 301)])
def test_power_polynomial(shape):
    rows, out = noise(np.random.default_rng(2), shape), np.zeros((2, shape[1] + 3), np.float32)
    terms = np.append(rows.T, np.ones(polynomial.room_for(*shape) - rows.size))
    polynomial.add_power(planar(terms, 0), *shape, out)
    lags = sum(np.correlate(row, row, "full")[shape[1] - 1 :] for row in rows)
    assert_allclose(out[0] + 1j * out[1], np.r_[lags[0], 2 * lags[1:], 0, 0, 0], atol=1e-6 * rows.size)


@pytest.mark.parametrize("bins", [np.r_[-32:0, 1:32], np.arange(20, 50), np.arange(-9, 3)])
def test_compressed_bins_keep_their_covariance(bins):
    spectra = noise(np.random.default_rng(3), (3, 4, 64)).astype(np.complex64)
    spectra[1, 0], spectra[2, 1], spectra[0, 3] = 0, 2j * spectra[0, 1], np.nan
    rows, whole = spectrum.compressed_slots_in(spectra, bins), spectrum.slots_in(spectra, bins)[:3]
    assert_allclose(rows[:3].conj().transpose(0, 2, 1) @ rows[:3], whole.conj().transpose(0, 2, 1) @ whole, atol=2e-3)
    assert not rows[3].any()


@pytest.mark.parametrize("channels", [1, 3, 12])
@pytest.mark.parametrize("slot_len", [1, 2, 40, 300])
@pytest.mark.parametrize("is_line", [True, False])
def test_measurement_is_the_energy_along_each_particles_response(is_line, channels, slot_len):
    rng = np.random.default_rng(3)
    places = np.outer(np.arange(12), [0.4, 0, 0]) if is_line else rng.random((12, 3))
    array = Array.at(places, channels, calibration=1 + noise(rng, 12, 0.1))
    tracker = engine(array, elevation=not is_line, noise_power=2.0, num_particles=COUNT, seed=0)
    samples, weights = noise(rng, (slot_len, channels)).astype(np.complex64), array.steer(70, 7).weights
    work = tracker._work
    space = new_slot_space(tracker.settings, slot_len)
    live = response.scale_channels(work.aperture.gains, weights, space.channel_scale)
    terms = np.zeros((2, response.terms_length(tracker.settings, slot_len)), np.float32)
    scaled = samples * space.channel_scale
    slot = response.Rows(planar(scaled), slot_len, float(np.vdot(scaled, scaled).real), space.channel_scale, live)
    (line if is_line else positions).receive(work.aperture, weights, slot, terms, work.track.matches)

    responses, scale = wave(places, *np.array(work.track.matches.angles_deg, float)) * array.gains, np.ones(channels)
    if channels < 12:
        scale = 1 / np.sqrt(np.count_nonzero(weights.reshape(channels, -1), axis=1))
        responses = (responses * weights.conj()).reshape(COUNT, channels, -1).sum(axis=2) * scale
    gain = (np.abs(responses) ** 2).sum(axis=1)
    energy = (np.abs((samples * scale) @ responses.conj().T) ** 2).sum(axis=0) / gain / 2.0
    clear_of_nulls = gain > 0.5
    assert_allclose(work.track.matches.beam**2, gain / 12, atol=1e-3)
    assert_allclose(work.track.matches.explained[clear_of_nulls] / 2, energy[clear_of_nulls], rtol=0.02, atol=0.02)
    for k in range(len(work.spans) * (channels == 12)):
        angles_deg = np.array(work.track.matches.angles_deg, float) + 1e-5 * np.eye(2)[k, :, None]
        moved = (np.abs(samples @ (wave(places, *angles_deg) * array.gains).conj().T) ** 2).sum(axis=0) / gain / 2
        assert_allclose(work.track.matches.slopes[k] / 2, (moved - energy) / 1e-5, atol=0.01)


def test_largest_eigenvalue():
    rng = np.random.default_rng(4)
    samples = np.outer(noise(rng, 5), noise(rng, 9)) + noise(rng, (5, 9), 0.1)
    found = covariance.largest_eigenvalue(planar(samples), 5, np.zeros((2, 2, 9), np.float32))
    assert found == pytest.approx(np.linalg.norm(samples, 2) ** 2, rel=1e-4)


def test_offset_spectrum():
    rng = np.random.default_rng(5)
    known, samples = noise(rng, 11), noise(rng, (11, 3))
    space = new_slot_space(Settings(Array(3), pilot=known), 11)
    space.samples[:] = planar(samples)
    pilot.offset_spectrum(space, space.spectra[0])
    twin = np.abs(np.fft.fft(samples * known.conj()[:, None] / np.linalg.norm(known), 32, axis=0)) ** 2
    assert_allclose(space.spectra[0], twin.sum(axis=1), rtol=1e-4)


@given(st.floats(0, 0.999), st.integers(0, 1000))
def test_systematic_resampling(offset, seed):
    weight, parents = rows(1, seed=seed)[0] ** 8, np.zeros(COUNT + 1, np.uint32)
    resampling.choose_parents(weight, offset, parents)
    twin = np.searchsorted(np.cumsum(weight / weight.sum(dtype=float)), (np.arange(COUNT) + 1 - offset) / COUNT)
    assert np.mean(parents[:COUNT] != twin) < 0.005  # float32 may move a tooth that lies on an edge
    values = np.arange(COUNT, dtype=np.float32)
    resampling.inherit(values, parents, np.zeros_like(values))
    assert np.array_equal(values, parents[:COUNT])


def test_summaries():
    values, weight = rows(1, -50, 120)[0], rows(1, seed=1)[0]
    resampling.normalise(weight)
    assert weight.sum() == pytest.approx(1)
    assert summary.largest(values) == values.max() and summary.largest(values - 200) == (values - 200).max()
    assert summary.mean(values, weight) == pytest.approx(values @ weight, rel=1e-5)
    assert summary.spread(values, weight, 7.0) == pytest.approx(np.sqrt((values - 7) ** 2 @ weight), rel=1e-5)
    near = np.abs(values - 30) <= 20
    assert summary.core_mean(values, weight, 30.0, 20.0) == pytest.approx(
        np.average(values[near], weights=weight[near])
    )
    histogram = np.zeros(128 * summary.HISTOGRAM_COPIES, np.float32)
    summary.fill_histogram(values, weight, -64.0, 2.0, np.zeros(COUNT, np.uint32), histogram)
    assert_allclose(histogram[:128], np.histogram(values, 128, (-64, 192), weights=weight)[0], atol=1e-6)
    order = np.argsort(values)
    twin = np.interp(0.9, np.cumsum(weight[order]), values[order])
    assert -64 + 2 * summary.quantile(histogram, 0.9) == pytest.approx(twin, abs=1)


def test_motion():
    aoa_deg, rate, steps = rows(1, -400, 600)[0], *rows(2, -2, 2, seed=1)
    before = aoa_deg.astype(float)
    motion.walk(aoa_deg, steps, 0.5)
    assert_allclose(aoa_deg, before + 0.5 * steps, atol=2e-4)
    before, old_rate = np.radians(aoa_deg.astype(float)), rate.copy()
    motion.reflect(aoa_deg, rate, 0.0, 180.0)
    assert_allclose(aoa_deg, np.degrees(np.arccos(np.cos(before))), atol=2e-4)
    assert np.array_equal(rate, old_rate * np.sign(np.sin(before)))


def test_the_papers_weights():
    gain_real, gain_imag, real, imag, weight = rows(5)
    paper.log_likelihood(gain_real, gain_imag, real, imag, 0.8, 1 + 2j, weight)
    paper.weigh(weight)
    twin = np.exp(-(np.abs(1 + 2j - 0.8 * (gain_real + 1j * gain_imag) * (real + 1j * imag)) ** 2))
    assert_allclose(weight, twin / twin.sum(), rtol=1e-3, atol=1e-12)


def test_the_papers_rule():
    assert active_elements(90.0, 1.0, 0.5, 1, 64) == round(2.330 / (np.pi * np.sin(np.radians(1))))
    assert active_elements(90.0, 1.0, 0.25, 1, 640) == 85
    assert active_elements(90.0, 0.0, 0.5, 1, 64) == 64
    assert active_elements(90.0, 80.0, 0.5, 1, 64) == 1
    assert active_elements(1.0, 2.0, 0.5, 1, 64) == 64  # singular: 1° and -1° have one cosine


@given(st.floats(25, 155), st.floats(0, 20), st.floats(0, 4), st.floats(0.1, 1))
def test_the_beam_never_narrows_as_the_error_grows(aoa_deg, error_deg, more_deg, spacing):
    wider = active_elements(aoa_deg, error_deg + more_deg, spacing, 1, 64)
    assert 1 <= wider <= active_elements(aoa_deg, error_deg, spacing, 1, 64) <= 64


@pytest.mark.parametrize("retuned", [0.5, 0.4])
@pytest.mark.parametrize("array", [Array(12), Array(12, phase_step_deg=90), Array(12, calibration=np.arange(1, 13))])
def test_the_papers_array_factor_is_that_of_the_beam_in_force(array, retuned):
    tracker = engine(array, **PAPER | {"aoa_deg": 50.0, "num_particles": COUNT, "max_active": 9})
    tracker.change_array(spacing=retuned)
    work = tracker._work
    work.aoa_deg[:] = aoa_deg = np.linspace(0, 180, COUNT)
    for beam in (tracker.latest.beam, array.steer(120, 5)):
        assert response.array_factor(work.aperture, beam.weights, work.aoa_deg, work.real, work.imag) == beam.num_active
        twin = (steering(aoa_deg, 12, retuned) * array.gains) @ beam.weights.conj()
        assert_allclose(work.real + 1j * work.imag, twin, atol=1e-3)


@given(st.integers(1, 5), st.integers(0, 99), st.sampled_from([0.0, 1e-4, 1.0, 1e6]))
def test_low_rank_algebra(count, seed, strongest):
    vectors = noise(np.random.default_rng(seed), (count + 6, 6))
    own, matrix, powers = vectors[:count], vectors[count:].copy(), np.append(np.ones(count - 1), strongest)
    covariance = (own.T * powers) @ own.conj()
    inverse, expected = np.linalg.inv(np.eye(6) + covariance / 0.5), matrix.copy()
    lowrank.invert(own, powers, 0.5, basis := np.zeros_like(own))
    lowrank.sandwich(basis, matrix, np.zeros_like(matrix))
    assert_allclose(matrix, inverse @ expected @ inverse, atol=1e-7)
    lowrank.orthogonalise(scaled := own * np.sqrt(powers)[:, None])
    assert_allclose(scaled.T @ scaled.conj(), covariance, atol=1e-7)
    assert_allclose(scaled @ scaled.conj().T, np.diag(np.linalg.eigvalsh(covariance)[::-1][:count]), 1e-6, 1e-5)


def test_a_stretchs_sums_leave_out_bad_frames():
    spectra = noise(np.random.default_rng(1), (3, 5, 100)).astype(np.complex64)
    spectra[1, 1, 7], spectra[:, 4] = np.nan, 0
    good, monitor = spectra[:, [0, 2, 3]], spectrum.RunningSpectrum(100)
    assert (monitor.add(spectra) == good[:, -1]).all()
    assert_allclose(monitor.power, np.mean(np.abs(good) ** 2, axis=(0, 1)), 1e-5)
    assert_allclose(monitor.cross, np.sum(good[1:] * good[:-1].conj(), axis=1), atol=1e-5)


@given(
    st.sampled_from([7, 64, 250, 1000, 1024, 10240]),
    st.integers(-300, 300),
    st.integers(1, 100),
    st.sampled_from([0, 3, 50]),
)
def test_a_few_bins_are_those_of_the_whole_spectrum(length, first, count, start):
    bins = first + np.arange(count)
    samples = noise(np.random.default_rng(length), (2, start + 3 * length)).astype(np.complex64)
    whole = spectrum.transform(samples, start, length, 3)[:, :, bins % length].transpose(1, 2, 0)
    assert_allclose(spectrum.slots_of(samples, start, length, 3, bins), whole, atol=2e-5)


@pytest.mark.parametrize("length", [7, 64, 128, 192, 1000, 1024, 2048, 5120, 7168, 9216, 49152])
def test_the_frames_fft_is_numpys(length):
    rng = np.random.default_rng(length)
    samples, window = noise(rng, (3 * length,)).astype("c8"), rng.random(length).astype("c8")
    spectra, rise = np.empty((4, length), "c8"), window[: length // 3]
    frame_fft.transform_frames(samples, length // 2, spectra, window)
    overlapping = [samples[k * (length // 2) :][:length] * window for k in range(4)]
    assert_allclose(spectra, np.fft.fft(overlapping, norm="ortho"), atol=1e-4)
    frame_fft.transform_frames(samples, length, spectra[:2], rise=rise)
    faded = samples[len(rise) :][: 2 * length].reshape(2, length).copy()
    faded[:, -len(rise) :] = (1 - rise) * faded[:, -len(rise) :] + rise * samples.reshape(3, length)[:2, : len(rise)]
    assert_allclose(spectra[:2], np.fft.fft(faded, norm="ortho"), atol=1e-4)
    with pytest.raises(ValueError, match="do not fit"):
        frame_fft.transform_frames(samples, length, spectra, window)


@given(st.lists(st.integers(0, 99), min_size=1, max_size=5), st.booleans())
def test_a_combined_sample_does_not_depend_on_where_the_beams_change(ends, conjugate):
    rng, ends = np.random.default_rng(0), np.array([*sorted(ends), 100])
    streams, weights = noise(rng, (100, 3)).astype("c8").T, noise(rng, (1, 3)).astype("c8")
    whole, cut = np.empty((2, 100), "c8")
    combine(list(streams), weights, ends[-1:], conjugate, whole)
    combine(list(streams), weights.repeat(len(ends), axis=0), ends, conjugate, cut)
    assert (whole == cut).all()
    assert_allclose(whole, weights[0].conj() @ (streams.conj() if conjugate else streams), atol=1e-5)


def test_a_steady_offset_leaks_into_no_other_bin():
    assert not spectrum.slots_of(np.full((2, 4000), 0.3 - 7.1j, np.complex64), 100, 1000, 3, np.arange(1, 20)).any()


GAINS = 1 + 0.1j * np.arange(7)
MEASURED = MeasuredGains.of(GAINS, np.exp(0.2j * np.sin(np.radians(ANGLES_DEG)[:, None] + range(7))))


@pytest.mark.parametrize("array", [Array(5), *(Array.circle(7, 0.4, calibration=each) for each in (GAINS, MEASURED))])
@pytest.mark.parametrize("slot_len", [3, 20])
def test_the_scene_expects_scans_and_reduces_as_numpy_does(array, slot_len):
    scene, slot = Scene(Settings(array), 2), noise(np.random.default_rng(3), (slot_len, array.num_elements))
    scene.add(61.0, 0.0)
    scene.explain(slot.astype(np.complex64), slot_len, 1)
    fit, waves = scene._fit, array.response(*scene._grid_deg)
    rows = fit.rows[:slot_len]
    assert_allclose(fit.waves[0], array.response(61.0), atol=1e-9)
    assert_allclose(rows.conj().T @ rows, slot.conj().T @ slot, atol=1e-4)
    left, passed = (np.einsum("ni,ij,nj->n", waves.conj(), each, waves).real for each in (fit.left, fit.passed))
    best, highest, gain, lowest, *_ = scan(scene._pinned, scene._grid)
    levels = left / passed
    assert_allclose(
        [levels[best], highest, gain, lowest], [levels.max(), levels.max(), passed[best], levels.min()], 1e-6
    )


@pytest.mark.parametrize(
    "array", [Array.grid(11, 3), Array.circle(5, 0.4), Array.at(0.3 * np.eye(3)[[0, 1, 2, 0]].cumsum(0))]
)
def test_any_shapes_energy_and_slopes(array):
    rng, count = np.random.default_rng(4), array.num_elements
    engine, slot = Engine(Settings(array, elevation=True, num_particles=300)), noise(rng, (3, count))
    work, scales = engine._work, np.ones(count, np.float32)
    matches, rows = work.track.matches, response.Rows(planar(slot, 0), 3, 1.0, scales, count)
    matches.angles_deg[0][:], matches.angles_deg[1][:] = angles_deg = rng.uniform(10, 80, (2, 300)).astype(np.float32)
    positions.receive(work.aperture, work.aperture.weights, rows, scales, matches)

    def energy(angles_deg):
        return (np.abs(array.response(*angles_deg) @ slot.conj().T) ** 2).sum(axis=1) / count

    angles_deg = angles_deg.astype(float)
    assert_allclose(matches.explained, energy(angles_deg), atol=1e-4)
    for slope, step in zip(matches.slopes, 1e-4 * np.eye(2)[:, :, None], strict=True):
        assert_allclose(slope, (energy(angles_deg + step) - energy(angles_deg - step)) / 2e-4, atol=1e-4)
