"""Any valid configuration runs, and stays within its arrays. `.ci/run` repeats this with Numba's bounds check on."""

import os
import warnings

import numpy as np
import pytest
from gnuradio.beamtrack import Array, MultiTracker, Tracker
from gnuradio.beamtrack.arrays.correction import MeasuredGains
from gnuradio.beamtrack.numerics.frames import screen
from hypothesis import given, settings
from hypothesis import strategies as st
from support import apart, noise, steer_through, through, wave

pytestmark = pytest.mark.timeout(900)  # with the bounds check, the first test compiles
choice = st.sampled_from


@st.composite
def arrays(draw, digital=False):
    kind, rng = (
        draw(choice(["line", "line", "grid", "circle", "scattered"])),
        np.random.default_rng(draw(choice([0, 1]))),
    )
    if kind == "grid":
        columns, rows = draw(st.integers(2, 9)), draw(st.integers(2, 5))
        count = columns * rows
    else:
        count = draw(choice([2, 3, 5, 8, 36, 63, 96, 128] if kind == "line" else [3, 4, 5, 12, 33]))
    channels = count if digital else draw(choice([c for c in range(1, count + 1) if count % c == 0]))
    gains = draw(choice([None, None, np.exp(noise(rng, count, 0.3))]))
    if gains is not None and draw(st.booleans()):
        gains = MeasuredGains.of(gains, np.exp(noise(rng, (180, count), 0.01)))
    rest = {"num_channels": channels, "calibration": gains}
    rest["phase_step_deg"] = None if digital else draw(choice([None, None, 90, 5.625]))
    if kind == "line":
        return Array(count, draw(choice([0.1, 0.5, 0.8])), **rest)
    if kind == "grid":
        return Array.grid(columns, rows, **rest)
    return (
        Array.circle(count, 0.08 * count, **rest) if kind == "circle" else Array.at(3 * rng.random((count, 3)), **rest)
    )


@st.composite
def configurations(draw, digital=False):
    array, slot_len = draw(arrays(digital)), draw(choice([1, 1, 2, 3, 16, 37, 130]))
    options = {"seed": draw(st.integers(0, 99)), "num_particles": draw(choice([1, 2, 15, 129, 257, 1000, 1100]))}
    options["noise_power"] = draw(choice([None, 0.1]))
    options["fov_deg"] = draw(choice([None, (60, 120)]))
    if array.places is not None:
        options["elevation"] = draw(choice([None, False, True]))
    return array, slot_len, options


def slots_for(array, slot_len, seed):
    """A source that appears beside another, leaps and vanishes, with one bad slot."""
    rng, count = np.random.default_rng(seed), 24
    path_deg, level = np.where(np.arange(count) < 14, 70, 110), 3 * (abs(np.arange(count) - 11) < 9)
    waves = level[:, None] * wave(array.positions, path_deg)
    slots = waves[:, None] + noise(rng, (count, slot_len, 1)) * wave(array.positions, 95)
    slots += noise(rng, slots.shape, 0.1)
    slots[9] = np.nan
    return slots


def built(kind, *arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*told apart")
        return kind(*arguments, **options)


def check(estimate):
    assert np.isfinite([estimate.aoa_deg, estimate.aoa_std_deg, estimate.snr_db, estimate.elevation_deg]).all()
    assert np.isfinite(estimate.beam.weights).all() and estimate.beam.mask.any() and 0 <= estimate.fit <= 1


@settings(max_examples=300)
@given(configurations(), st.data())
def test_one_target(configuration, data):
    array, slot_len, options = configuration
    count = array.num_elements
    options["pilot"] = data.draw(choice([None, np.ones(slot_len)]))
    options["aoa_deg"] = data.draw(choice([None, 70]))
    options["max_active"] = data.draw(st.none() | st.integers(1, count))
    options["min_active"] = data.draw(st.none() | st.integers(1, options["max_active"] or count))
    options["adapt_beamwidth"] = data.draw(st.booleans())
    if entries := data.draw(choice([0, 0, 1, 9])):
        beams = [array.steer(40.0 + 10 * k, max(count >> k % 3, 1)) for k in range(entries)]
        options["codebook"] = np.array([beam.weights for beam in beams])
    elif array.places is None and array.departure is None and data.draw(choice([False, False, True])):
        options |= {"method": "paper", "pilot": np.ones(slot_len), "noise_power": 0.1, "aoa_deg": 70, "gain": 3}
    tracker = built(Tracker, array, **options)
    is_power = array.num_channels == 1 and "method" not in options and data.draw(st.booleans())
    beams, lag = [tracker.beam], data.draw(choice([0, 0, 3]))
    for k, slot in enumerate(slots_for(array, slot_len, options["seed"])):
        beam = beams[max(k - lag, 0)]
        heard, elapsed = through(slot, beam, array.num_channels), (1, 1, 0.01, 1e6)[k % 4 * (k > 15)]
        estimate = (
            tracker.step_power(np.mean(abs(heard) ** 2), beam, elapsed)
            if is_power
            else tracker.step(heard, beam, elapsed)
        )
        check(estimate)
        beams.append(estimate.beam)


@settings(max_examples=80)
@given(configurations(digital=True), st.data())
def test_several_targets(configuration, data):
    array, slot_len, options = configuration
    pilot = data.draw(choice([None, np.ones(slot_len)]))
    nulling = built(Tracker, array, nulls=True, pilot=pilot, aoa_deg=data.draw(choice([None, 70])), **options)
    several = built(MultiTracker, array, data.draw(st.integers(1, min(array.num_elements - 1, 6))), **options)
    for slot in slots_for(array, slot_len, options["seed"]):
        for estimate in [nulling.step(slot), *several.step(slot)]:
            check(estimate)


@pytest.mark.parametrize(("elements", "channels"), [(128, 64), (96, 48), (36, 12)])
@pytest.mark.parametrize("pilot", [None, [1]], ids=["blind", "pilot"])
def test_a_hybrid_with_more_channels_than_rows_finds_the_source(elements, channels, pilot):
    array, rng = Array(elements, num_channels=channels), np.random.default_rng(0)
    for seed, aoa_deg in enumerate((48, 77, 121)):
        slots = wave(array.positions, aoa_deg) + noise(rng, (80, 1, elements), 0.02)
        last = steer_through(Tracker(array, pilot=pilot, noise_power=0.02, seed=seed), slots, channels)[-1]
        assert last.locked and apart(last.aoa_deg, aoa_deg) < 0.5


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="Numba's bounds check is off")
def test_the_bounds_check_reaches_our_kernels():
    with pytest.raises(IndexError):
        screen(np.ones((2, 3, 8), np.float32), np.zeros(4, bool))
