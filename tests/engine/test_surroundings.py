"""Reflections, blockages and rays in the simulator."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array, Scenario, Simulator
from hypothesis import given
from hypothesis import strategies as st
from support import steering

QUIET = {"step_deg": 0, "gain_step": 0, "noise_power": 0}
RAYS = "slot,gain_db,phase_deg,delay_ns,aoa_deg,direct\n0,0,90,10,60,1\n0,-6,0,30,120,0\n2,-3,0,10,61,0\n"


def amplitudes(scenario, angles_deg, count, **settings):
    """(K, D, paths) of the waves from these angles."""
    simulator = Simulator(Array(16), scenario, seed=0, **settings)
    slots = [simulator.read() for _ in range(count)]
    parts = np.array([slot.samples for slot in slots]) @ np.linalg.pinv(steering(np.array(angles_deg), 16))
    return parts, [slot.true_aoa_deg for slot in slots]


@given(st.integers(5, 20), st.integers(1, 10), st.integers(0, 4), st.integers(20, 30))
def test_a_blockage_has_its_edges_and_repeats(first, length, edge, period):
    blockage = {"first_slot": first, "num_slots": length, "edge_slots": edge, "period_slots": period, "depth_db": 30}
    parts, _ = amplitudes(Scenario(**QUIET, blockages=[blockage]), [90], first + 2 * period - edge, slot_len=1)
    ends = [first - edge - 1, first, first + length - 1, first + length + edge]
    wanted = np.interp(np.arange(len(parts)), [*ends, *np.add(ends, period)], [0, -30, -30, 0] * 2)
    assert 20 * np.log10(np.abs(parts.ravel())) == pytest.approx(wanted, abs=0.01)


def test_a_reflection_has_its_level_motion_and_delay():
    reflection = {"offset_deg": 30, "level_db": -6, "follows": -0.5, "delay_samples": 2}
    moved = Scenario(**QUIET, path_deg=[90, 100], reflections=[reflection], blockage_slots=(3, 4))
    parts, true_deg = amplitudes(moved, [100, 115], 4, pilot=[1, 0, 0, 0, 0])
    assert pytest.approx(np.array([[1, 0, 0, 0, 0], [0, 0, 0.501, 0, 0]]), abs=1e-3) == np.abs(parts[2]).T
    assert true_deg == pytest.approx([90, 100, 100, 115])


def test_a_spread_reflection_keeps_its_power_but_is_no_plane_wave():
    scenario = Scenario(
        **QUIET,
        reflections=[{"level_db": 0, "spread_deg": 8}],
        blockages=[{"first_slot": 0, "num_slots": 999, "depth_db": 99}],
    )
    simulator = Simulator(Array(16), scenario, 1, seed=0)
    samples = np.concatenate([simulator.read().samples for _ in range(900)])
    powers = np.linalg.eigvalsh(samples.conj().T @ samples) / samples.size
    assert powers.sum() == pytest.approx(1, abs=0.15) and powers[-1] < 0.8


@pytest.mark.parametrize("text", [RAYS, RAYS.replace(",", ";").upper().replace(";1\n", ";TRUE\n")])
def test_a_table_of_rays_is_played(tmp_path, text):
    (tmp_path / "rays.csv").write_text(text, encoding="utf-16")
    scenario = Scenario(
        **QUIET, rays=tmp_path / "rays.csv", ray_slots=2, sample_rate=1e8, blockage_slots=(1, 9), blockage_db=20
    )
    parts, true_deg = amplitudes(scenario, [60, 120], 7, pilot=[1, 0, 0, 0, 0])
    assert pytest.approx(np.array([[1j, 0, 0, 0, 0], [0, 0, 0.501, 0, 0]]), abs=1e-3) == parts[0].T
    assert parts[1, 0, 0] == pytest.approx(0.1j, abs=1e-3) and not parts[2:4].any()
    assert true_deg == pytest.approx([60, 120, 120, 120, 61, 61, 61])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("gain_db", "x", "needs a header"), ("\n2,", "\n2.5,", "line 4: the slot"), (",1\n", ",7\n", "line 2: direct")],
)
def test_a_bad_table_of_rays_is_refused(tmp_path, old, new, cause):
    (tmp_path / "rays.csv").write_text(RAYS.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        Scenario(rays=tmp_path / "rays.csv")


@pytest.mark.parametrize(
    ("parts", "cause"),
    [({"reflections": [{"level": 3}]}, "unknown key 'level'"), ({"blockages": [{"num_slots": -1}]}, "num_slots=-1")],
)
def test_bad_surroundings_are_refused(parts, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**parts)


@pytest.mark.parametrize(("row", "cause"), [("0,0,0,0,1.2,1", "radians"), ("0,-95,0,0,60,1", "absolute")])
def test_rays_in_other_units_are_named(tmp_path, row, cause):
    (tmp_path / "rays.csv").write_text(f"{RAYS.split()[0]}\n{row}\n")
    with pytest.warns(UserWarning, match=cause):
        Scenario(rays=tmp_path / "rays.csv")
