"""Our rivals and a user's methods on the scoreboard."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamtrack
from gnuradio.beamtrack import Scenario
from support import ROOT, steering

RAYS = "slot,gain_db,aoa_deg\n0,0,60\n0,-6,120\n2,-3,61\n"
QUICK = {"runs": 2, "num_slots": 200, "jobs": 1, "progress": False}


class Still:
    def __init__(self, array, aoa_deg):
        self.beam = array.steer(aoa_deg)

    def step(self, slot):
        pass


def test_every_method_gets_the_same_draws_on_any_number_of_cores():
    methods = {
        "still": lambda array, seed: Still(array, 90),
        "told": lambda array, seed, aoa_deg: Still(array, aoa_deg),
    }
    scenarios = {"mine": Scenario.named("slow", step_deg=0.2)}
    one, two = (beamtrack.compare(methods, scenarios, runs=12, jobs=jobs, progress=False) for jobs in (1, 2))
    assert str(one) == str(two) and [row["method"] for row in one] == ["still", "told"]
    assert one.rows[0]["rate"] == one.rows[1]["rate"] and np.isnan(one.rows[0]["rmse_deg"])
    singles = [
        beamtrack.compare(methods["still"], scenarios, runs=1, seed=100_000 + k).rows[0]["rate"] for k in range(12)
    ]
    assert one.rows[0]["rate_ci"] == pytest.approx(2.201 * np.std(singles, ddof=1) / 12**0.5, rel=1e-3)


def test_the_rivals_on_shadows():
    result = beamtrack.compare(["oracle", "robust", "nr", "climbing"], "shadows", runs=2, num_slots=800, jobs=1)
    oracle, ours, standard, climbing = (row["rate"] for row in result)
    assert oracle == pytest.approx(6.0, abs=0.8) and oracle > ours > standard - 0.7 and standard > climbing - 0.3


@pytest.mark.parametrize(
    ("method", "cause"), [("best", "must be one of"), ("music", "cannot run"), (lambda array, seed: 3, "needs a step")]
)
def test_a_bad_method_is_refused(method, cause):
    with pytest.raises(ValueError, match=cause):
        beamtrack.compare(method, "slow", runs=1)


def test_the_command_takes_the_examples_method_and_a_table(beamtrack_cli):
    Path("street.csv").write_text(RAYS)
    mine = f"{ROOT}/examples/my_method.py:StepTracker"
    words = "--scenario", "street.csv", "shadows", "--num-channels", 1, "--runs", 2, "--num-slots", 80
    status, output, _ = beamtrack_cli("compare", "--method", mine, "oracle", *words)
    assert status == 0 and len(re.findall(r"^(street|shadows) +1 +(StepTracker|oracle) +2 ", output, re.MULTILINE)) == 4
    assert (
        "nothing that is named Other" in beamtrack_cli("compare", "--method", mine.replace("StepTracker", "Other"))[2]
    )


@pytest.mark.parametrize("method", ["nr", "sweeping", "climbing", "kalman"])
def test_a_rival_bears_a_late_front_end(method):
    prompt, late = (beamtrack.compare(method, "slow", delay_slots=delay, **QUICK).rows[0] for delay in (0, 2))
    assert late["rate"] > 0.85 * prompt["rate"] > 4 and "share=" in late["setting"]


BOOK, TABLE_DEG = steering(np.linspace(50, 130, 40), 16), np.arange(20.0, 161)
PATTERNS = TABLE_DEG, 20 * np.log10(np.abs(steering(TABLE_DEG, 16) @ BOOK.conj().T) + 0.01)


@pytest.mark.parametrize(
    "array",
    [
        {"codebook": BOOK},
        {"patterns": PATTERNS, "num_elements": 16},
        {"num_elements": 16, "spacing": 0.4, "phase_step_deg": 90, "slot_len": 3},
    ],
    ids=["codebook", "patterns", "phase steps"],
)
def test_every_method_plays_on_the_users_array(array):
    result = beamtrack.compare(
        ["oracle", "robust", "nr", "sweeping", "climbing", "kalman"], "slow", **array, **QUICK | {"num_slots": 80}
    )
    oracle, *others = (row["link_db"] for row in result)
    assert -1.2 < oracle < 0.01 and all(oracle - 3 < each < oracle + 0.3 for each in others)


def test_a_codebook_binds_a_users_own_beams_too():
    found = beamtrack.compare(lambda array, seed: Still(array, 90), "slow", codebook=BOOK[:3], **QUICK)
    assert found.rows[0]["link_db"] < -10 and found.rows[0]["outage"] > 0.3


def test_each_runs_figures_and_their_paired_differences(tmp_path):
    methods = {"oracle": "oracle", "=still": lambda array, seed: Still(array, 91)}
    result = beamtrack.compare(methods, "slow", **QUICK | {"runs": 3})
    oracle, still = np.reshape([row["rate"] for row in result.runs], (2, 3))
    (row,) = result.differences
    assert (row["against"], row["rate"]) == ("oracle", pytest.approx(np.mean(still - oracle)))
    assert row["rate_ci"] == pytest.approx(4.303 * np.std(still - oracle, ddof=1) / 3**0.5, rel=1e-3)
    for table in ("rows", "runs", "differences"):
        result.save_csv(tmp_path / "table.csv", table)
        assert ",'=still," in (tmp_path / "table.csv").read_text()


def test_a_method_may_reuse_its_weights():
    class Reusing(Still):
        def step(self, slot):
            self.beam.weights[:] = -self.beam.weights if self.count < 195 else steering(30, 64)
            self.count += 1

        count = 0

    assert (
        beamtrack.compare(lambda array, seed: Reusing(array, 90), "slow", step_deg=0, **QUICK).rows[0]["link_db"] > -1
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_users_file_imports_its_neighbours_and_its_errors_name_their_line(beamtrack_cli, monkeypatch, jobs):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine").mkdir()
    Path(f"mine/helper_{jobs}.py").write_text("def fail():\n    return {}['missing']\n")
    Path("mine/own.py").write_text(f"import helper_{jobs} as helper\ndef make(array, seed):\n    helper.fail()\n")
    words = "--scenario", "shadows", "--num-channels", 1, "--runs", 2, "--jobs", jobs
    status, _, errors = beamtrack_cli("compare", "--method", "mine/own.py:make", *words)
    assert status == 1 and f"helper_{jobs}.py, line 2: KeyError" in errors and "make" in errors
