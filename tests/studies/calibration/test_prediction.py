"""Predictions against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from ecofit.dynamics.equations.timing import Timing, WrittenDriver, WrittenPulse
from ecofit.studies.calibration.prediction import bands, predict, predict_states
from tests.studies.published_fits import logistic, logistic_problem, measured, problem_of

TIMES = np.arange(11.0)


def test_each_of_many_draws_follows_the_closed_form():
    draws = np.random.default_rng(0).lognormal([-1, 4, 1, 0], 1, (37, 4))
    found = predict(logistic_problem(TIMES, logistic(TIMES)), draws, TIMES[::-1])
    expected = [logistic(TIMES[::-1], *draw[:3]) for draw in draws]
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-8)


def test_a_draw_that_blows_up_costs_only_its_own_later_values():
    # With a negative K, N reaches infinity at time 2*log(11), which is 4.8.
    draws = np.array([[0.5, 100, 5, 1], [0.5, -50, 5, 1], [0.4, 80, 0, 1], [0.5, np.nan, 5, 1]])
    found = predict(logistic_problem(TIMES, logistic(TIMES)), draws, TIMES)[:, 0]
    np.testing.assert_allclose(found[0], logistic(TIMES), rtol=1e-8)
    np.testing.assert_allclose(found[1, :5], logistic(TIMES[:5], 0.5, -50, 5), rtol=1e-7)
    assert np.isnan(found[1, 5:]).all() and np.isnan(found[3, 1:]).all()
    assert (found[2] == 0).all()


def test_robertsons_stiff_reactions():
    def rates(_, y):
        slow, fast = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return slow, -slow - fast, fast

    times = np.geomspace(1e-3, 1e5, 25)
    options = {"method": "LSODA", "rtol": 1e-11, "atol": 1e-20}
    expected = solve_ivp(rates, (0, 1e5), [1, 0, 0], t_eval=times, **options).y
    equations = {"A": "b*B*C - a*A", "B": "a*A - b*B*C - c*B^2", "C": "c*B^2"}
    series = [measured("A", "normal", times, expected[0], "1")]
    problem = problem_of(equations, [1, 0, 0], {"a": 1, "b": 1, "c": 1}, series)
    found = predict_states(problem, [[0.04, 1e4, 3e7]], times)[0]
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_seasons_drivers_and_a_pulse_whose_time_is_unknown():
    timing = Timing(
        start=1990,
        pulses=(WrittenPulse({"N": "N + 2"}, at=("when",)),),
        drivers={"rain": WrittenDriver((1990.0, 1994.0), (0.0, 0.4), "line")},
    )
    times = 1990 + np.arange(25) / 4
    series = [measured("N", "normal", times, times, "1", since=times)]
    equations = {"N": "(rain + cos(2*pi*time))*N"}
    problem = problem_of(equations, [0], {"when": 1991}, series, timing=timing)

    def growth(time):
        gone = time - 1990
        return np.sin(2 * np.pi * gone) / (2 * np.pi) + np.where(
            gone < 4, 0.05 * gone**2, 0.4 * gone - 0.8
        )

    whens = np.array([[1991.5], [1992.1]])  # the first is also the time of a reading
    levels = 2 * np.exp(growth(times) - growth(whens)) * (times >= whens)
    found = predict(problem, whens, times)[:, 0]
    np.testing.assert_allclose(found, np.diff(levels, prepend=0), atol=1e-8)


@pytest.mark.parametrize(
    ("error", "spread", "law"),
    [
        ("lognormal", 0.3, lambda mean: stats.lognorm(0.3, scale=mean)),
        ("normal", 9.0, lambda mean: stats.norm(mean, 9)),
        ("negative-binomial", 30.0, lambda mean: stats.nbinom(30, 30 / (30 + mean))),
    ],
)
def test_a_band_for_new_values_has_the_quantiles_of_the_errors(error, spread, law):
    problem = logistic_problem(TIMES, logistic(TIMES), error)
    band = bands(problem, np.array([[0.5, 100, 5, spread]]), TIMES[-1:])
    mean = logistic(TIMES[-1])
    np.testing.assert_allclose([band.curve_low, band.curve_high], mean, rtol=1e-8)
    found = [band.new_low[0, 0], band.new_high[0, 0]]
    np.testing.assert_allclose(found, law(mean).ppf([0.025, 0.975]), rtol=0.04)


@pytest.mark.parametrize("column", [{"sds": 1 + TIMES}, {"weights": (1 + TIMES) ** -2}])
def test_a_band_for_new_values_has_each_rows_own_sd_and_then_their_median(column):
    problem = logistic_problem(TIMES, logistic(TIMES), "normal", **column)
    band = bands(problem, np.array([[0.5, 100, 5, 2]]), np.append(TIMES, 15))
    sds = (band.new_high - band.new_low)[0] / (2 * 1.96)
    np.testing.assert_allclose(sds, 2 * np.append(1 + TIMES, 6), rtol=0.04)


def test_a_band_for_counts_is_smooth_and_holds_poissons_quantiles():
    problem = logistic_problem(TIMES, logistic(TIMES).round(), "poisson", spread="1")
    times = np.linspace(0, 25, 400)
    band = bands(problem, np.array([[0.5, 300, 0.01]]), times)
    ends = np.array([band.new_low[0], band.new_high[0]])
    exact = stats.poisson(logistic(times, 0.5, 300, 0.01)).ppf([[0.025], [0.975]])
    whole = np.array([np.ceil(ends[0]), np.floor(ends[1])])
    assert (np.diff(ends) >= 0).all()
    assert (np.abs(whole - exact) <= 1 + 0.01 * exact).all()
    assert (whole == exact)[:, times < 14].mean() > 0.9
