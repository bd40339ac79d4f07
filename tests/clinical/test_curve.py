import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecofit import PCPU, InputError, fit_curve
from tests.clinical import references

TIMES = [0, 2, 4, 10, 28, 30, 32]
VALUES = [20.8, 8.8, 4.2, 0.5, 3.9, 6.2, 9.6]
samples = st.lists(
    st.tuples(st.floats(0.5, 900), st.floats(-3, 4), st.booleans()), min_size=2, max_size=30
)


@settings(max_examples=150)
@given(samples)
def test_the_curve_keeps_to_its_values(rows):
    gaps, exponents, below = map(np.array, zip(*rows, strict=True))
    times, values = gaps.cumsum(), 10**exponents
    curve = fit_curve(times, values, below)
    assert np.array_equal(curve(times[~below]), values[~below])
    assert np.all(curve(times[below]) <= values[below])

    between = curve(np.linspace(times[:-1], times[1:], 41))
    highs = np.maximum(values[:-1], values[1:])
    floors = np.where(below, 0, values)
    assert np.all(between >= np.maximum(np.minimum(floors[:-1], floors[1:]) - 0.1 * highs, 0))
    assert np.all(between <= 1.1 * highs)


@given(samples)
def test_the_curve_is_continuous_at_its_values(rows):
    gaps, exponents, _ = map(np.array, zip(*rows, strict=True))
    times, values = gaps.cumsum(), 10**exponents
    curve = fit_curve(times, values)
    assert curve(times[1:] - 1e-8) == pytest.approx(values[1:], rel=1e-4)
    assert curve(times[:-1] + 1e-8) == pytest.approx(values[:-1], rel=1e-4)


def test_a_peak_that_the_values_miss_is_damped():
    times = np.array([-6, -5, -4, -3, 3, 4, 5, 6.0])
    values = np.exp(-(times**2) / 4)  # 9.5 times higher at 0 than at 3
    assert 1.05 * values[3] < fit_curve(times, values)(0) < 1.1 * values[3]


def test_exponential_growth_is_reproduced():
    times = np.array([0, 40, 100, 250, 300, 500.0])
    fine = np.linspace(0, 500, 101)
    assert fit_curve(times, 0.1 * 2 ** (times / 90))(fine) == pytest.approx(0.1 * 2 ** (fine / 90))


def test_the_curve_bends_as_the_engine_does():
    times = np.linspace(0, 3, 12)
    logs, middles = times**2, (times[1:] + times[:-1]) / 2
    engine, line = PCPU(times, logs, lower=None)(middles), np.interp(middles, times, logs)
    assert np.log(fit_curve(times, np.exp(logs))(middles)) == pytest.approx((engine + line) / 2)


def test_nothing_is_extrapolated():
    assert np.isnan(fit_curve(TIMES, VALUES)([-1e-9, 32.0001, np.nan, np.inf])).all()
    assert fit_curve([3], [1.5])([3, 4]) == pytest.approx([1.5, np.nan], nan_ok=True)


def test_order_shape_and_pickling():
    curve, fine = fit_curve(TIMES, VALUES), np.linspace(0, 32, 6).reshape(2, 3)
    again = pickle.loads(pickle.dumps(fit_curve(TIMES[::-1], VALUES[::-1])))
    assert np.array_equal(again(fine), curve(fine))
    assert curve(fine).shape == (2, 3) and curve(4) == 4.2


def test_values_below_a_limit():
    assert fit_curve([0, 1, 2], [0.02, 0.1, 0.02], [0, 1, 0])(1) == pytest.approx(0.02)
    assert 0 <= fit_curve([0, 1, 2], [7.8, 0, 0.04])(1) <= 0.04
    assert 0 <= fit_curve([0, 1], [7.8, 0])(1) < 0.1
    assert fit_curve([0, 1], [0, 0])(0.5) == 0
    assert fit_curve([0, 1, 2], [0.01, 0, 0.08], [1, 0, 0])(1) == 0.04  # <0.01 is not measured


@pytest.mark.parametrize("method", ["paper", "pu", "shepard", "global"])
def test_the_other_methods_fit_psa_itself(method):
    fine = np.linspace(0, 32, 200)
    assert np.array_equal(
        fit_curve(TIMES, VALUES, method=method)(fine), PCPU(TIMES, VALUES, method)(fine)
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1], [1, -1]), "Row 1"),
        (([0, 1], [np.nan, 1]), "Row 0"),
        (([0, np.inf], [1, 1]), "Row 1"),
        (([1, 0, 1], [1, 2, 3]), "Row 2.*repeated"),
        (([0, 1], [1, 2, 3]), "shapes"),
        (([], []), "at least one"),
        (([0, 1], ["<0.1", 2]), "read_psa"),
        ((np.array(["2020-01-01"], "datetime64[D]"), [2]), "read_psa"),
        (([0, 1], [1, 2], [0.1, 0]), "below_limit"),
        (([0, 1], [1, 2], None, "papr"), "paper"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fit_curve(*arguments)


def test_the_zhang_cohort(shared_data):
    series = references.zhang_series(shared_data)
    peer = references.leave_one_out_error(series, references.pchip_of_logs)
    assert references.leave_one_out_error(series) <= 1.03 * peer
    assert min(references.lowest_values(series)) > 0
