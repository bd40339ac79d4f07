"""Fits from each count to the next, against likelihoods that are written out for SciPy."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from ecofit import InputError, fit_model, load_scenario
from tests.chance_models import noisy_map, scenario
from tests.test_samples import IBEX, SAMPLES

NOISE = np.random.default_rng(2).standard_normal((40, 2))


def series(step, start):
    counts = [start]
    for noise in NOISE:
        counts.append(step(counts[-1], noise))
    return np.array(counts)


RICKER = series(lambda n, e: n * np.exp(0.8 * (1 - n / 100) + 0.2 * e[0]), 20.0)


def fitted(model, **columns):
    table = pd.DataFrame({"time": np.arange(41.0), **columns})
    return fit_model(model, table, samples=0, workers=1)


def assert_is_optimum(fit, log_likelihood):
    values = fit.estimates.value.to_numpy()
    best = optimize.minimize(lambda v: -log_likelihood(*v), values, method="Nelder-Mead")
    assert fit.calibration.negative_log_likelihood == approx(best.fun, abs=1e-6)
    moves, n = 1e-4 * np.diag(values), fit.calibration.n
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    hessian = [
        [-sum(c * log_likelihood(*(values + a * u + b * v)) for a, b, c in corners) for u in moves]
        for v in moves
    ]
    variances = np.linalg.inv(hessian).diagonal() * (2e-4 * values) ** 2 * n / (n - len(values))
    np.testing.assert_allclose(fit.estimates.standard_error, np.sqrt(variances), rtol=0.01)


def test_a_ricker_map_with_a_gap_is_a_regression():
    model = noisy_map("N*exp(r*(1 - N/K) + s*e)", 1, 9, parameters={"r": 0.1, "K": 900, "s": 2})
    counts = np.where(np.arange(41) == 7, np.nan, RICKER)
    fit, growth = fitted(model, N=counts), np.diff(np.log(counts))
    line = stats.linregress(counts[:-1][np.isfinite(growth)], growth[np.isfinite(growth)])
    r = fit.estimates.loc["r"]
    assert (r.value, r.standard_error) == approx((line.intercept, line.intercept_stderr), rel=1e-5)
    assert r.ci95_high == approx(r.value + stats.t(36).ppf(0.975) * r.standard_error, rel=1e-4)
    assert fit.calibration.n == 38 and "Left out: 1 interval" in fit.notes[1]
    assert fit.scenario.initial == {"N": RICKER[-1]}


def test_a_noise_that_is_neither_added_nor_a_factor():
    counts = series(lambda n, e: 0.5 * n + 20 * np.exp(0.4 * e[0]), 30.0)
    model = noisy_map("a*N + b*exp(sqrt(v)*e)", 1, 9, parameters={"a": 0.1, "b": 5, "v": 1})

    def log_likelihood(a, b, v):
        return stats.lognorm(v**0.5, a * counts[:-1], b).logpdf(counts[1:]).sum()

    assert_is_optimum(fitted(model, N=counts), log_likelihood)


def test_an_autocorrelation_is_estimated():
    values = {"mu": -0.1, "s": 1, "rho": 0.2}
    model = noisy_map("N*exp(mu + s*e)", 1, 9, noise={"autocorrelation": "rho"}, parameters=values)

    def log_likelihood(mu, s, rho):
        covariance = s**2 * rho ** abs(np.subtract.outer(range(40), range(40)))
        law = stats.multivariate_normal(np.full(40, mu), covariance)
        return law.logpdf(np.diff(np.log(RICKER))) - np.log(RICKER[1:]).sum()

    assert_is_optimum(fitted(model, N=RICKER), log_likelihood)


def test_two_states_that_share_a_noise():
    mixing = np.array([[1, 0], [0.6, 2]])
    counts = series(lambda x, e: 0.7 * x[::-1] + mixing @ e, np.ones(2))
    formulas, noise = {"x": "a*y + s*u", "y": "a*x + c*u + d*w"}, {"w": {}, "u": {}}
    values = {"a": 0.2, "s": 3, "c": 0.1, "d": 1}
    model = scenario({"x": 1, "y": 1}, 9, parameters=values, next=formulas, noise=noise)

    def log_likelihood(a, s, c, d):
        law = stats.multivariate_normal([0, 0], [[s * s, s * c], [s * c, c * c + d * d]])
        return law.logpdf(counts[1:] - a * counts[:-1, ::-1]).sum()

    assert_is_optimum(fitted(model, y=counts[:, 1], x=counts[:, 0]), log_likelihood)


def test_counts_that_no_step_can_give_are_refused():
    model = noisy_map("N*exp(mu + s*e)", 1, 9, parameters={"mu": 0.1, "s": 1})
    with pytest.raises(InputError, match="N is 0 at time 40"):
        fitted(model, N=[*RICKER[:-1], 0])
    with pytest.raises(InputError, match="one step apart"):
        fitted(model, N=np.where(np.arange(41) % 2, np.nan, RICKER))


def test_the_scan_of_a_fitted_rate_spans_both_signs_if_its_interval_does():
    fit = fit_model(load_scenario(IBEX), SAMPLES / "ibex.csv", samples=0)
    low, high = fit.to_dict()["estimates"]["mu"]["ci95"]
    mu = fit.scenario.axes[0].values
    assert mu[0] < low < 0 < high < mu[-1]
