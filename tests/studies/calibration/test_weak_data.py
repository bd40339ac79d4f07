"""Limits, plateaus and twins: fits in which some values or some unknowns tell little."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ecofit.studies.calibration.estimation import calibrate
from ecofit.studies.calibration.objective import EXACT, Objective
from ecofit.studies.calibration.optima import distinct_optima
from tests.studies.published_fits import measured, problem_of

CHAIN_TIMES = [0.5, 1, 2, 3, 5, 8, 12, 16, 24]
CHAIN_VALUES = [74.361, 76.262, 52.414, 44.361, 31.434, 17.487, 7.174, 3.57, 0.596]
# These and the chain's intervals come from SciPy, with the closed form of the chain.
CHAIN_BEST, CHAIN_TWIN = [6.5974, 0.205086, 83.767], [0.205086, 6.5974, 2694.7]


def fitted(problem, seed=0):
    fit = calibrate(problem, samples=0, seed=seed)
    return fit, {estimate.name: estimate for estimate in fit.estimates}


def decay(times, values, limit_times, limit=0.1):
    censored = np.repeat([0, -1], [len(times), len(limit_times)])
    values = [*values, *[limit] * len(limit_times)]
    series = [measured("V", "lognormal", [*times, *limit_times], values, censored=censored)]
    return problem_of({"V": "-c*V"}, ["V0"], {"c": 0.5, "V0": 3}, series)


def test_limits_far_above_the_model_leave_the_regression_as_it_was():
    values = [105, 19, 6.1, 0.95]
    fit, found = fitted(decay(range(4), values, range(7, 29)))
    line = stats.linregress(range(4), -np.log(values))
    assert (fit.n, fit.degrees_of_freedom) == (26, 2)
    assert found["c"].standard_error == approx(line.stderr, rel=1e-5)
    assert found["c"].ci95 == approx(stats.t(2, line.slope, line.stderr).interval(0.95), rel=2e-4)


def test_limits_near_the_model_count_in_part():
    # The line passes 0.2216 at time 4, and a limit at the mean has 2/pi of a value's information.
    fit, _ = fitted(decay(range(4), [105, 19, 6.1, 0.95], [4] * 4, limit=0.23))
    assert 2 < fit.degrees_of_freedom < 6


def test_an_unknown_that_only_limits_bear_on_takes_nothing_from_the_exact_values():
    logs = np.log([10.2, 8.9, 11.5, 9.4])
    fit, found = fitted(decay([0] * 4, np.exp(logs), [2, 4, 6]))
    ends = stats.t(3, logs.mean(), stats.sem(logs)).interval(0.95)
    assert fit.degrees_of_freedom == 3 and np.log(found["V0"].ci95) == approx(ends, rel=1e-5)


@pytest.mark.parametrize("guess", [0.3, 3, 300])
def test_a_rate_on_its_plateau_leaves_the_level_the_error_of_a_mean(guess):
    values = [4.8, 51.2, 48.1, 50.9, 52.3, 47.7, 49.5, 51.0]
    series = [measured("N", "normal", range(0, 16, 2), values, "2")]
    fit, found = fitted(problem_of({"N": "k*(K - N)"}, [5], {"k": guess, "K": 30}, series))
    assert found["K"].standard_error == approx(2 / 7**0.5, rel=1e-5)
    assert fit.degrees_of_freedom == 6


def test_an_open_end_takes_a_degree_of_freedom_as_a_bound_does():
    series = [measured("N", "lognormal", range(8), [5.2, 7.1, 11.5, 16, 25.9, 36.1, 57.5, 84.9])]
    (fit, opened), (other, bounded) = (
        fitted(problem_of({"N": f"r*N*(1 - {term})"}, ["N0"], {"r": 1, "N0": 3} | guess, series))
        for term, guess in [("N/K", {"K": 100}), ("c*N", {"c": 0.01})]
    )
    assert fit.degrees_of_freedom == other.degrees_of_freedom == 5
    assert opened["K"].ci95[0] == approx(1 / bounded["c"].ci95[1], rel=1e-4)
    assert opened["r"].standard_error == approx(bounded["r"].standard_error, rel=1e-4)


def chain(a):
    series = [measured("B", "lognormal", CHAIN_TIMES, CHAIN_VALUES)]
    return problem_of(
        {"A": "-a*A", "B": "a*A - b*B"}, ["A0", 0], {"a": a, "b": 1, "A0": 20}, series
    )


@pytest.mark.parametrize(("guess", "seed"), [(5, 0), (1e3, 1), (1e4, 0)])
def test_a_twin_beside_a_plateau_is_found_and_a_profile_follows_the_plateau(guess, seed):
    fit, found = fitted(chain(guess), seed)
    (twin,) = fit.other_optima
    assert fit.values[:3] == approx(CHAIN_BEST, rel=1e-4)
    assert twin.is_twin and twin.values[:3] == approx(CHAIN_TWIN, rel=1e-4)
    assert found["A0"].ci95 == approx((76.863, 93.172), rel=1e-4)
    profile = found["A0"].profile
    assert (np.diff(profile.deviances[profile.values >= found["A0"].value]) > 0).all()


def test_the_points_of_a_plateau_belong_to_the_optimum_below_it():
    objective = Objective(chain(5))
    starts = [CHAIN_BEST, CHAIN_TWIN, [100, 0.2, 85], [3000, 0.2, 85], [0.2, 100, 42000]]
    ends = [objective.fit(np.log([*start, 0.1]), EXACT) for start in starts]
    assert min(end.cost for end in ends[2:]) > ends[0].cost + 0.2
    found = np.exp([optimum.z[:3] for optimum in distinct_optima(objective, ends)])
    np.testing.assert_allclose(found, [CHAIN_BEST, CHAIN_TWIN], rtol=1e-4)
