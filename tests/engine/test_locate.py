"""Positions from bearings."""

import csv

import numpy as np
import pytest
from gnuradio.beamtrack import locate
from hypothesis import given, settings
from hypothesis import strategies as st


def towards(target, places):
    return np.degrees(np.arctan2(*np.subtract(target, places).T))


def square_distance(fix, target):
    error = fix.position_m - target
    return error @ np.linalg.solve(fix.covariance_m2, error)


@settings(max_examples=15)
@given(st.floats(0, 6.28), st.floats(1e-2, 1e5), st.floats(-1e6, 1e6), st.integers(2, 4))
def test_exact_bearings_give_their_crossing_in_any_frame(turn, size_m, shift_m, count):
    points = shift_m + size_m * np.exp(1j * turn) * np.array([0.3 + 1.2j, -1, 1, 0.2j, 1 + 1j])[: count + 1]
    target, *places = np.column_stack([points.real, points.imag])
    assert locate(places, towards(target, places)).position_m == pytest.approx(target, abs=1e-3 * size_m)


def test_outliers_a_bias_and_errors_that_repeat():
    inside, errors_m = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        places = rng.uniform(-500, 500, (10, 2)).repeat([200] + [10] * 9, axis=0)
        own_deg = rng.normal(0, 4, 10).repeat([200] + [10] * 9) + rng.normal(0, 3) + rng.normal(0, 1, 290)
        bearings_deg = np.where(rng.random(290) < 0.15, rng.uniform(0, 360, 290), towards((300, 400), places) + own_deg)
        fix = locate(places, bearings_deg)
        inside.append(square_distance(fix, (300, 400)) < 5.991)
        errors_m.append((np.linalg.norm(fix.position_m - (300, 400)), fix.ellipse[0]))
    error_m, major_m = np.median(errors_m, axis=0)
    assert np.mean(inside) >= 0.85 and error_m < 70 and major_m < 300


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize("bearing_deg", [0, 90])
def test_parallel_bearings_give_a_huge_ellipse(count, bearing_deg):
    places = np.linspace((0, 0), (100, 0), count)
    assert locate(places, np.full(count, bearing_deg)).ellipse[0] > 300


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[5, 5]] * 3, [1, 2, 3]), "one place"),
        (([[0, 0], [1, 0]], [1, np.nan]), "at least two"),
        (([[0, 0], [1, 0]], [1, 2, 3]), "shape"),
        (([[0, 0], [1, 0]], [1, 2], -1), "negative"),
    ],
)
def test_what_gives_no_position_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        locate(*arguments)


@pytest.mark.parametrize(("name", "most_m", "least_inside"), [("collars", 132, 0.77), ("robot", 1.2, 0.6)])
def test_real_bearings(data, name, most_m, least_inside):
    texts = ((data / f"bearings-{name}{part}.csv").read_text().splitlines() for part in ("", ".truth"))
    rows, truth = (np.array(list(csv.reader(lines))[1:], float) for lines in texts)
    fixes = [(locate((own := rows[rows[:, 0] == target])[:, 1:3], own[:, 3]), place) for target, *place in truth]
    assert np.mean([np.linalg.norm(fix.position_m - place) for fix, place in fixes]) < most_m
    assert np.mean([square_distance(*each) < 5.991 for each in fixes]) > least_inside
