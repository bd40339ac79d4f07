"""The posterior against Stan's and against closed forms, and its diagnostics."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from ecofit.studies.calibration import convergence, posterior
from ecofit.studies.calibration.estimation import calibrate
from ecofit.studies.calibration.moments import mean_and_sd, tail_shape
from ecofit.studies.calibration.prediction import plausible_draws
from ecofit.studies.calibration.problem import Prior
from tests.studies import published_fits as published
from tests.studies.published_fits import measured, problem_of

COUNTS = np.array([2, 0, 3, 1, 4])


def test_the_lynx_and_hare_posterior_is_stans(shared_data):
    stan = pd.read_csv(shared_data / "series" / "lynx_hare_posterior.csv")
    found = calibrate(published.lynx_hare(shared_data / "series")).posterior
    draws = found.draws.reshape(-1, 8)
    assert found.converged and not found.held_by_prior
    assert (np.abs(draws.mean(axis=0) - stan["mean"]) < 0.1 * stan["std"]).all()
    np.testing.assert_allclose(draws.std(axis=0), stan["std"], rtol=0.1)


def steady(error, counts=COUNTS, **limits):
    series = [measured("N", error, range(len(counts)), counts, "1")]
    return problem_of({"N": "0"}, ["N0"], {"N0": 1}, series, limits={"N0": limits})


@pytest.mark.parametrize(
    ("problem", "law"),
    [
        (steady("poisson"), stats.gamma(10, scale=1 / 5)),
        (steady("poisson", prior=Prior("exponential", (40,))), stats.gamma(11, scale=1 / 45)),
        (steady("normal", lower=-math.inf), stats.norm(2, 0.2**0.5)),
        (
            steady("normal", prior=Prior("uniform", (3, 9))),
            stats.truncnorm(5**0.5, math.inf, 2, 0.2**0.5),
        ),
    ],
)
def test_posteriors_with_a_closed_form(problem, law):
    found = calibrate(problem, samples=2000).posterior
    assert found.converged and not found.held_by_prior
    assert stats.kstest(found.draws.ravel(), law.cdf).statistic < 0.04


def test_a_default_prior_that_holds_the_draws_is_named():
    found = calibrate(steady("poisson", 0 * COUNTS), samples=400).posterior
    assert found.held_by_prior == ("N0",)
    assert found.bounds[0][0] <= found.draws.min() < 2 * found.bounds[0][0]


def test_nothing_is_drawn_from_chains_that_disagree(monkeypatch):
    apart = np.random.default_rng(0).normal(np.arange(4.0)[:, None, None], 1, (4, 100, 1))
    monkeypatch.setattr(posterior, "run_chains", lambda *_: apart)
    monkeypatch.setattr(posterior, "ATTEMPTS", posterior.ATTEMPTS[:1])
    problem = steady("poisson")
    fit = calibrate(problem, samples=400)
    assert not fit.posterior.converged and plausible_draws(problem, fit, 10) is None


def test_diagnostics_of_an_autoregressive_series():
    noise = np.random.default_rng(0).standard_normal((4, 20_000))
    draws = signal.lfilter([1], [1, -0.8], noise)
    assert convergence.bulk_size(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.1)
    assert convergence.tail_size(noise) == pytest.approx(noise.size, rel=0.1)
    assert convergence.r_hat(draws) < 1.002
    assert convergence.r_hat(draws * [[1], [1], [1], [3]]) > 1.1  # only the folded ranks show this


@pytest.mark.parametrize("shape", [-0.5, 0.2, 1.0])
def test_the_shape_of_a_pareto_tail(shape):
    draws = stats.genpareto(shape).ppf((np.arange(4000) + 0.5) / 4000)
    assert tail_shape(draws) == pytest.approx(shape, abs=0.03)


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (stats.norm(3), [True, True]),
        (stats.lognorm(0.5), [True, True]),
        (stats.loguniform(1e-3, 1e3), [True, True]),
        (stats.t(2, 3), [True, False]),
        (stats.cauchy(3), [False, False]),
    ],
)
def test_only_moments_that_exist_are_given(law, known):
    draws = law.ppf((np.arange(4000) + 0.5) / 4000)
    expected = np.where(known, [law.mean(), law.std()], math.nan)
    np.testing.assert_allclose(mean_and_sd(draws), expected, rtol=0.01)
    np.testing.assert_allclose(mean_and_sd(-draws), expected * [-1, 1], rtol=0.01)
