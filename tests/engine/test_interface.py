"""What holds for any settings and any input."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker
from hypothesis import given
from hypothesis import strategies as st
from support import PAPER, PILOT, element_slots, field, noise, rms, steer_through, steering


@st.composite
def setups(draw):
    elements = draw(st.sampled_from([2, 3, 4, 8, 12, 64]))
    channels = draw(st.sampled_from([count for count in (1, 2, 3, 4, elements) if elements % count == 0]))
    array = Array(elements, draw(st.floats(0.05, 0.5)), channels, phase_step_deg=draw(st.sampled_from([None, 90, 5])))
    slot_len, seed = draw(st.sampled_from([1, 2, 5, 70])), draw(st.integers(0, 1000))
    settings = {"seed": seed, "num_particles": draw(st.sampled_from([1, 2, 37, 300]))}
    settings |= {"aoa_deg": draw(st.none() | st.floats(0, 180)), "aoa_step_deg": draw(st.sampled_from([0, 1, 90]))}
    settings |= {
        "pilot": draw(st.sampled_from([None, np.ones(slot_len)])),
        "noise_power": draw(st.sampled_from([None, 1])),
    }
    if draw(st.integers(0, 3)) == 0:
        settings |= PAPER | {"pilot": np.ones(slot_len), "aoa_deg": settings["aoa_deg"] or 0}
    rng = np.random.default_rng(seed)
    scales = draw(
        st.lists(st.sampled_from([1, 1, 1, 0, np.nan, 1e-19, 1e-6, 3e4, 1e13, 1e30]), min_size=12, max_size=12)
    )
    slots = noise(rng, (12, slot_len, channels), draw(st.sampled_from([0, 1]))) + draw(st.sampled_from([0, 10]))
    return array, settings, slots * np.array(scales)[:, None, None]


@given(setups())
def test_outputs_are_valid(setup):
    array, settings, slots = setup
    track = Tracker(array, **settings)._engine.run(slots, np.geomspace(1e-3, 1e12, 12))
    assert np.isfinite([track.aoa_deg, track.aoa_std_deg, track.snr_db, track.steer_deg]).all()
    assert ((track.aoa_deg >= 0) & (track.aoa_deg <= 180)).all()
    assert track.mask.dtype == np.uint8
    np.testing.assert_allclose(np.abs(track.weights), track.mask, atol=1e-6)
    for estimate in track:
        assert re.fullmatch("0*1+0*", "".join(map(str, estimate.beam.mask)))
        phases_deg = estimate.beam.phases_deg
        assert ((phases_deg >= 0) & (phases_deg < 360)).all()
        if array.phase_step_deg:
            np.testing.assert_allclose(
                phases_deg, np.round(phases_deg / array.phase_step_deg) * array.phase_step_deg, atol=1e-3
            )


@given(setups(), st.integers(0, 12))
def test_run_equals_step(setup, cut):
    array, settings, slots = setup
    stepper, runner = Tracker(array, **settings), Tracker(array, **settings)
    beams, stepped = zip(*((stepper.beam, stepper.step(slot)) for slot in slots), strict=True)
    parts = slice(cut), slice(cut, None)
    ran = [each for part in parts for each in runner.run(slots[part], beams=None if array.is_digital else beams[part])]
    for name in ("aoa_deg", "aoa_std_deg", "snr_db", "locked"):
        assert np.array_equal(field(stepped, name), field(ran, name))
    assert np.array_equal([each.beam.weights for each in stepped], [each.beam.weights for each in ran])
    assert stepper.beam.id == runner.beam.id == 12


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, 1e30])
@pytest.mark.parametrize("settings", [{}, PAPER | {"noise_power": 0.02, "gain": 1}], ids=["robust", "paper"])
def test_bad_slots_are_missed_and_tracking_resumes(bad, settings):
    true_deg = 90 + 0.1 * np.arange(60)
    slots = PILOT[:, None] * steering(true_deg, 16)[:, None] + noise(np.random.default_rng(0), (60, 5, 16), 0.02)
    slots[20:25] = bad
    track = Tracker(Array(16), seed=0, **settings).run(slots)
    assert np.flatnonzero(track.missed).tolist() == [20, 21, 22, 23, 24]
    assert not track.locked[20:25].any() and track.aoa_std_deg[24] > 2 * track.aoa_std_deg[19]
    assert rms((track.aoa_deg - true_deg)[30:]) < 2.5 and track.locked[30:].all()


@pytest.mark.parametrize("true_deg", [0, 2, 178, 180])
@pytest.mark.parametrize("channels", [1, 2, 8])
def test_endfire(true_deg, channels):
    slots = element_slots(np.full(80, true_deg), 8, noise_power=0.005, spacing=0.4, waveform=PILOT)
    estimates = steer_through(Tracker(Array(8, 0.4, channels), pilot=PILOT, seed=1), slots, channels)
    assert np.abs(np.cos(np.radians(field(estimates, "aoa_deg")[30:])) - np.cos(np.radians(true_deg))).max() < 0.03
    assert estimates[-1].locked


@pytest.mark.parametrize(
    ("name", "value"),
    [("num_elements", 0), ("num_elements", 4.5), ("num_elements", 10**6), ("spacing", 0.014), ("spacing", -1),
     ("spacing", np.nan), ("num_channels", 3), ("calibration", [1, 1]), ("phase_step_deg", 7)],
)  # fmt: skip
def test_a_wrong_array_parameter_is_named_with_its_value(name, value):
    with pytest.raises(ValueError, match=re.escape(f"{name}={value}")):
        Array(**{"num_elements": 8, name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("method", "best"), ("pilot", [0, 0]), ("noise_power", 0), ("aoa_deg", -30), ("aoa_step_deg", -1), ("gain", "x"),
     ("gain_step", np.inf), ("num_particles", 0), ("num_particles", 10**9), ("adapt_beamwidth", "no"), ("seed", -1),
     ("min_active", 9), ("max_active", 0), ("fov_deg", (120, 60))],
)  # fmt: skip
def test_a_wrong_tracker_parameter_is_named_with_its_value(name, value):
    with pytest.raises(ValueError, match=re.escape(f"{name}={value}")):
        Tracker(Array(8), **{name: value})


@pytest.mark.parametrize("name", ["pilot", "noise_power", "aoa_deg", "gain"])
def test_the_papers_method_says_what_it_lacks(name):
    with pytest.raises(ValueError, match=f"needs {name};"):
        Tracker(Array(8), **PAPER | {name: None})


def test_wrong_calls_change_nothing():
    tracker = Tracker(Array(8), pilot=PILOT)
    with pytest.raises(ValueError, match=r"shape \(8, 5\)"):
        tracker.step(np.ones((8, 5)))
    with pytest.raises(ValueError, match="pilot has 5 samples"):
        tracker.step(np.ones((6, 8)))
    with pytest.raises(ValueError, match="elapsed=0"):
        tracker.step(np.ones((5, 8)), elapsed=0)
    with pytest.raises(ValueError, match="beam of 8 weights"):
        tracker.step(np.ones((5, 8)), beam=Array(4).steer(90))
    assert tracker.beam.id == 0


def test_the_engine_does_not_import_gnu_radio():
    code = "import sys; from gnuradio.beamtrack import *; "
    code += "print([name for name in ('gnuradio.gr', 'pmt', 'zmq') if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_block_without_gnu_radio_says_what_is_missing():
    code = "import sys; sys.modules['gnuradio.gr'] = None; from gnuradio import beamtrack; beamtrack.beam_tracker"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "beamtrack.beam_tracker needs GNU Radio" in done.stderr


def test_a_seed_gives_the_same_result_before_and_after_the_kernels_are_cached(tmp_path):
    code = (
        "import numpy as np; from gnuradio.beamtrack import Array, Tracker; "
        "slots = np.random.default_rng(0).normal(1, 1, (50, 5, 64)); "
        "print(Tracker(Array(64), 'paper', np.ones(5), 1.0, 90.0, gain=1, seed=0).run(slots).aoa_deg.tolist())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2))
    assert first == second and list(tmp_path.rglob("paper.advance*.nbc"))
