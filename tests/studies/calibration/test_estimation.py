"""Optima, intervals and findings, against published answers, closed forms and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from ecofit.errors import InputError
from ecofit.studies.calibration import estimation
from ecofit.studies.calibration.estimation import calibrate
from ecofit.studies.calibration.objective import Objective
from ecofit.studies.calibration.results import Ridge
from ecofit.studies.calibration.search import Found
from tests.benchmarks.fit_answers import weekly_cases
from tests.studies import published_fits as published
from tests.studies.published_fits import logistic, logistic_problem, measured, problem_of

TIMES = np.arange(21.0)
NOISE = np.random.default_rng(1).standard_normal(21)
COUNTS = logistic(TIMES) * np.exp(0.1 * NOISE)


@pytest.fixture(scope="module")
def series(shared_data):
    return shared_data / "series"


def fitted(problem, **options):
    fit = calibrate(problem, samples=0, **options)
    return fit, {estimate.name: estimate for estimate in fit.estimates}


@pytest.mark.parametrize("case", [*published.SUMS_OF_SQUARES, *published.NEGATIVE_LOG_LIKELIHOODS])
def test_published_optima_are_reached_from_wrong_guesses(series, case):
    fit, _ = fitted(published.wrong_guesses(case(series), 0))
    assert published.is_at_optimum(case, fit) and fit.converged
    assert not fit.ridges
    assert len(fit.other_optima) == (case is published.theoph_4)


def test_a_map_with_a_driver_and_a_start_that_is_a_parameter(series):
    fit, _ = fitted(published.wrong_guesses(published.polacheck_albacore(series), 0))
    np.testing.assert_allclose(fit.values[:3], [0.3197243, 243.3664, 0.264203], rtol=1e-5)


def test_nists_standard_errors_and_rs_weighted_profile_intervals(series):
    _, found = fitted(published.nist_rat42(series))
    errors = [found[name].standard_error for name in ("b1", "b3")]
    np.testing.assert_allclose(errors, [1.7340283, 0.0034465663], rtol=1e-5)
    _, found = fitted(published.dnase_1(series))
    ends = [*found["A"].ci95, *found["s"].ci95]
    np.testing.assert_allclose(ends, [2.14936, 2.5724, 0.97526, 1.1068], rtol=1e-4)


def test_of_two_twins_the_one_nearer_the_guesses_comes_first(series):
    fit, _ = fitted(published.theoph_4(series))
    (twin,) = fit.other_optima
    np.testing.assert_allclose(np.log(fit.values[:3]), [-2.436495, 0.158266, -3.286087], atol=2e-5)
    np.testing.assert_allclose(twin.values, fit.values[[1, 0, 2, 3]], rtol=1e-4)
    assert twin.is_twin


def test_the_plagues_recovery_rate_has_no_upper_end(series):
    fit, found = fitted(published.bombay_plague(series, free=True))
    assert found["gamma"].ci95[0] < 4.11 and found["gamma"].ci95[1] is None
    assert found["gamma"].standard_error is None and None not in found["beta"].ci95
    assert not fit.other_optima


def test_a_cycle_is_not_taken_for_its_alias(series):
    near_alias = [6.1, 0.31, 9.0, 0.27, 34.6, 5.8, math.nan, math.nan]
    fit, found = fitted(published.with_guesses(published.lynx_hare(series), near_alias))
    assert found["alpha"].value == pytest.approx(0.540014, rel=1e-5)
    assert not fit.other_optima


def decay(values, guesses, error="lognormal", **limits):
    series = [measured("N", error, TIMES, values)]
    return problem_of({"N": "c - a*N"}, ["N0"], guesses, series, **limits)


def test_exponential_decay_has_the_intervals_of_a_linear_regression():
    values = 50 * np.exp(-0.2 * TIMES + 0.1 * NOISE)
    fit, found = fitted(decay(values, {"a": 1, "N0": 1}, fixed={"c": 0}))
    line = stats.linregress(TIMES, np.log(values))
    assert found["a"].standard_error == pytest.approx(line.stderr, rel=1e-6)
    ends = -line.slope + line.stderr * stats.t(19).ppf([0.025, 0.975])
    np.testing.assert_allclose(found["a"].ci95, ends, rtol=1e-6)
    squares = np.sum((np.log(values) - line.intercept - line.slope * TIMES) ** 2)
    exact = np.sqrt(squares / stats.chi2(19).ppf([0.975, 0.025]))
    np.testing.assert_allclose(found["sd"].ci95, exact, rtol=0.03)
    assert fit.degrees_of_freedom == 19 and not fit.residuals[0].is_correlated


def test_an_estimate_on_a_bound_and_residuals_that_drift():
    values = 50 * np.exp(-0.3 * TIMES) - 2 + 0.1 * NOISE
    fit, found = fitted(decay(values, {"a": 1, "N0": 1, "c": 1}, "normal"))
    assert (found["c"].value, found["c"].on_bound, found["c"].standard_error) == (0, "lower", None)
    assert found["c"].ci95[0] is None and found["c"].ci95[1] > 0
    assert fit.residuals[0].is_correlated
    _, found = fitted(logistic_problem(TIMES, COUNTS, limits={"r": {"upper": 0.4}}))
    assert (found["r"].value, found["r"].on_bound, found["r"].ci95[1]) == (0.4, "upper", None)


@pytest.mark.parametrize(
    ("rate", "ridge"),
    [
        ("a*e", Ridge(("a", "e"), powers=(1, 1))),
        ("a - e", Ridge(("a", "e"), weights=(1, -1))),
        ("a", Ridge(("e",))),
    ],
)
def test_what_the_data_cannot_tell_leaves_the_rest_as_it_was(rate, ridge):
    guesses, series = (
        {"a": 1, "e": 0.2, "K": 30, "N0": 1},
        [measured("N", "lognormal", TIMES, COUNTS)],
    )
    fit, found = fitted(problem_of({"N": f"({rate})*N*(1 - N/K)"}, ["N0"], guesses, series))
    _, plain = fitted(logistic_problem(TIMES, COUNTS))
    assert fit.ridges == (ridge,) and not fit.other_optima
    assert (found["e"].ci95, found["e"].standard_error) == ((None, None), None)
    assert found["e"].on_bound is None
    assert found["K"].standard_error == pytest.approx(plain["K"].standard_error, rel=1e-4)
    np.testing.assert_allclose(found["K"].ci95, plain["K"].ci95, rtol=1e-5)


def scipys_cost(error, means, spread, values, censored, weights):
    law = {
        "normal": lambda: stats.norm(means, spread / np.sqrt(weights)),
        "lognormal": lambda: stats.lognorm(spread / np.sqrt(weights), scale=means),
        "poisson": lambda: stats.poisson(means),
        "negative-binomial": lambda: stats.nbinom(spread, spread / (spread + means)),
    }[error]()
    if error.endswith("normal"):
        return -np.choose(
            censored + 1, [law.logcdf(values), law.logpdf(values), law.logsf(values)]
        ).sum()
    return -weights @ np.choose(
        censored + 1, [law.logcdf(values - 1), law.logpmf(values), law.logsf(values)]
    )


ERRORS = ("normal", "lognormal", "poisson", "negative-binomial")

CLIPPED = (logistic(TIMES) * np.exp(0.7 * NOISE)).round().clip(12, 105)
LIMITED = {"censored": 1 * (CLIPPED == 105) - (CLIPPED == 12), "weights": 1.0 + TIMES % 3}


@pytest.fixture(scope="module", params=ERRORS)
def limited(request):
    spread = "1" if request.param == "poisson" else "sd"
    return logistic_problem(TIMES, CLIPPED, request.param, spread=spread, **LIMITED)


def cost_of(problem, values):
    spread = values[3] if len(values) > 3 else None
    means = logistic(TIMES, *values[:3])
    return scipys_cost(problem.series[0].error, means, spread, CLIPPED, **LIMITED)


@given(r=st.floats(0.2, 1), capacity=st.floats(40, 200), log_spread=st.floats(-1, 9))
def test_each_likelihood_with_limits_and_weights_is_scipys(limited, r, capacity, log_spread):
    values = np.array([r, capacity, 5, math.exp(log_spread)])[: len(limited.unknowns)]
    found = Objective(limited).costs(values[None])[0]
    assert found == pytest.approx(cost_of(limited, values), rel=1e-7)


def test_scipy_cannot_improve_on_a_fit_with_limits_and_weights(limited):
    fit, _ = fitted(limited)
    cost = lambda z: cost_of(limited, np.exp(z))  # noqa: E731
    better = optimize.minimize(cost, np.log(fit.values), options={"maxiter": 5})
    assert better.fun == pytest.approx(fit.negative_log_likelihood, abs=1e-6)


def test_known_sds_give_the_normal_cutoff():
    sds = 1 + TIMES / 10
    values = logistic(TIMES) + sds * NOISE
    fit, _ = fitted(logistic_problem(TIMES, values, "normal", spread="1", sds=sds))
    best, covariance = optimize.curve_fit(logistic, TIMES, values, [0.5, 100, 5], sds, True)
    np.testing.assert_allclose(fit.values, best, rtol=1e-5)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3)
    assert fit.cutoff == pytest.approx(stats.chi2(1).ppf(0.95))


def test_exact_data_in_units_far_from_the_guesses():
    fit, _ = fitted(logistic_problem(86400 * TIMES, 1e9 * logistic(TIMES)))
    np.testing.assert_allclose(fit.values[:3], [0.5 / 86400, 1e11, 5e9], rtol=1e-7)
    assert not fit.residuals[0].is_correlated


def test_a_profile_that_finds_a_better_fit_starts_it_again(monkeypatch):
    def stops_early(objective, *_):
        start = np.log([0.45, 90, 6, 0.1])
        return Found([objective.fit(start, estimation.EXACT, held=(0,))], np.zeros(1))

    problem = logistic_problem(TIMES, COUNTS)
    expected, _ = fitted(problem)
    monkeypatch.setattr(estimation, "search", stops_early)
    np.testing.assert_allclose(fitted(problem)[0].values, expected.values, rtol=1e-5)


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(estimation, "WORTH_THREADS", 0)
    problem = logistic_problem(TIMES, COUNTS)
    one, three = (calibrate(problem, samples=200, workers=workers) for workers in (1, 3))
    assert [e.ci95 for e in one.estimates] == [e.ci95 for e in three.estimates]
    np.testing.assert_array_equal(one.posterior.draws, three.posterior.draws)


def test_a_steady_population_leaves_its_capacity_open_since_it_may_not_grow_at_all():
    values = 100 * np.exp(0.1 * np.random.default_rng(3).standard_normal(15))
    fit, found = fitted(logistic_problem(TIMES[:15], values))
    without_growth = stats.lognorm(np.log(values).std(), scale=stats.gmean(values)).logpdf(values)
    assert 2 * (-without_growth.sum() - fit.negative_log_likelihood) < fit.cutoff
    assert found["K"].ci95 == (None, None)


@pytest.mark.parametrize("rate", ["-k*sqrt(h)", "-k*sqrt(max(h, 0))"])
def test_a_state_under_a_root_reaches_zero_and_stays(rate):
    def level(times, k=1.0, start=25.0):
        return np.maximum(np.sqrt(start) - k * times / 2, 0) ** 2

    values = level(TIMES) + 0.3 * NOISE
    series = [measured("h", "normal", TIMES, values)]
    fit, _ = fitted(problem_of({"h": rate}, ["h0"], {"k": 0.3, "h0": 10}, series))
    best, covariance = optimize.curve_fit(level, TIMES, values, [1, 25])
    np.testing.assert_allclose(fit.values[:2], best, rtol=1e-6)
    np.testing.assert_allclose(fit.covariance[:2, :2], covariance, rtol=1e-3)


def test_the_sd_of_two_values_does_not_collapse():
    dense = measured("X", "lognormal", TIMES, 50 * np.exp(-0.3 * TIMES + 0.1 * NOISE))
    sparse = measured("Y", "lognormal", TIMES[[3, 9]], np.array([28.0, 27.0]), "Y_sd")
    guesses = {"a": 0.5, "b": 0.2, "X0": 40, "Y0": 4}
    equations = {"X": "-a*X", "Y": "a*X - b*Y"}
    fit, found = fitted(problem_of(equations, ["X0", "Y0"], guesses, [dense, sparse]))
    assert 0.03 < fit.sd_floors["Y_sd"] == pytest.approx(found["Y_sd"].value)
    line = stats.linregress(TIMES, np.log(dense["values"]))
    assert found["a"].value == pytest.approx(-line.slope, rel=1e-5)
    assert found["b"].standard_error > 0.005 and not fit.ridges


def test_an_interval_spans_a_second_optimum_that_the_data_allow():
    problem, _ = weekly_cases(np.random.default_rng([1, 12]))
    fit, found = fitted(published.wrong_guesses(problem, 12), seed=12)
    low, high = found["beta"].ci95
    assert len(fit.other_optima) == 1 and low < found["beta"].value < 1 < 1.5 < high < 2


@pytest.mark.parametrize("seed", [15, 45])
def test_a_second_optimum_is_reached_from_exchanged_values(seed):
    problem, _ = weekly_cases(np.random.default_rng([1, seed]))
    fit, found = fitted(published.wrong_guesses(problem, seed), seed=seed)
    assert len(fit.other_optima) == 1 and found["beta"].ci95[0] < 1 < found["beta"].value


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match="3 values for 3 unknowns"):
        fitted(logistic_problem(TIMES[:3], COUNTS[:3]))
    with pytest.raises(InputError, match="No values were found"):
        fitted(decay(COUNTS, {"a": 1}, fixed={"c": 0, "N0": -1}))
