"""Arrays that are known by measured patterns, and codebooks with tapers and holes."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator, Tracker, close_loop, load_codebook
from gnuradio.beamtrack.formats.tables.codebook import save_codebook
from gnuradio.beamtrack.formats.tables.patterns import load_patterns
from gnuradio.beamtrack.loop.front_end import PowerMeter
from support import rms, steering

TABLE_DEG, PATH_DEG = np.arange(20, 161.0), 90 + 45 * np.sin(np.arange(700) / 150)


def lobed(seed):
    """(angles, 20) patterns with several lobes each, from 2-bit beams on eight elements with large errors."""
    rng = np.random.default_rng(seed)
    weights = Array(8, phase_step_deg=90).quantise(steering(np.linspace(30, 150, 20), 8))
    return 20 * np.log10(np.abs(steering(TABLE_DEG, 8) * np.exp(0.7j * rng.normal(size=8)) @ weights.conj().T) + 0.1)


def play(array, seed, is_power=False, **settings):
    parts = Scenario.named("slow", path_deg=PATH_DEG, noise_power=array.num_elements / 1000)
    simulator = Simulator(array, parts, 16, None, len(PATH_DEG), seed)
    tracker = Tracker(array, pilot=None if is_power else simulator.pilot, seed=seed, **settings)
    return [each for _, each in close_loop(PowerMeter(simulator) if is_power else simulator, tracker)]


@pytest.mark.parametrize("is_power", [False, True])
def test_it_stays_near_the_best_of_irregular_beams(is_power):
    losses, errors = [], []
    for seed in range(4):
        array = Array.from_patterns(TABLE_DEG[::-1], lobed(seed)[::-1])
        found, gain_db = play(array, seed, is_power)[50:], 20 * np.log10(np.abs(array.response(PATH_DEG[50:])))
        losses += [own.max() - own[each.beam.index] for own, each in zip(gain_db, found, strict=True)]
        errors += [abs(each.aoa_deg - true) for each, true in zip(found, PATH_DEG[50:], strict=True) if each.locked]
    assert np.mean(losses) < 1.2 and np.mean(np.array(errors) > 15) < 0.02 and len(errors) > 0.8 * len(losses)


@pytest.mark.parametrize(
    ("aoa_deg", "gain_db", "words"),
    [
        (TABLE_DEG - 90, lobed(0), "broadside"),
        (np.radians(TABLE_DEG), lobed(0), "in degrees"),
        (TABLE_DEG, lobed(0).T, "a row for each"),
        (TABLE_DEG // 2, lobed(0), "twice"),
        (TABLE_DEG, lobed(0) * np.nan, "missing"),
        (TABLE_DEG, 10 ** (lobed(0) / 10) / 100, "linear"),
    ],
)
def test_a_bad_table_is_refused_by_its_cause(aoa_deg, gain_db, words):
    with pytest.raises(ValueError, match=words):
        Array.from_patterns(aoa_deg, gain_db)


@pytest.mark.parametrize("shape", [Array(16, num_channels=1), Array.at([[n / 2, n % 2 / 50] for n in range(16)], 1)])
def test_a_codebook_may_have_tapers_and_holes(shape, tmp_path):
    codebook = shape.response(np.linspace(35, 145, 60)) * np.hamming(16) * (np.arange(16) != 4)
    save_codebook(tmp_path / "beams.csv", codebook / np.abs(codebook).max())
    loaded = load_codebook(tmp_path / "beams.csv")
    np.testing.assert_allclose(loaded, codebook / np.abs(codebook).max(), atol=1e-5)
    found = play(shape, 0, codebook=loaded, aoa_deg=90, fov_deg=(20, 160))
    assert rms(np.array([each.aoa_deg for each in found]) - PATH_DEG) < 2
    # The noise passes the taper too, so the SNR is the whole array's 30 dB less only the taper's loss.
    best_db = 30 + 10 * np.log10(np.abs(loaded[0]).sum() ** 2 / np.sum(np.abs(loaded[0]) ** 2) / 16)
    assert np.quantile([each.snr_db for each in found], 0.7) == pytest.approx(best_db, abs=1)


def test_attenuations_are_named_or_negated(tmp_path):
    loss_db = lobed(0).max() - lobed(0)
    with pytest.warns(UserWarning, match="attenuations"):
        Array.from_patterns(TABLE_DEG, loss_db)
    header = ",".join(["aoa_deg", *(f"attenuation_db_{k}" for k in range(20))])
    np.savetxt(tmp_path / "p.csv", np.column_stack([TABLE_DEG, loss_db]), delimiter=",", header=header, comments="")
    np.testing.assert_allclose(load_patterns(tmp_path / "p.csv").patterns.gain_db, -loss_db, atol=1e-9)
