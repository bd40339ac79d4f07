"""The interval of a risk allows for the sampling error of a finite number of draws."""

import math

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

from ecofit import extinction_risk
from tests.chance_models import noisy_map

# With a standard normal mu, half of the runs fall. Given mu, their risk is uniform from 0 to 1.
TABLES = {"parameters": {"mu": 0, "k": 1}, "scan": {"k": {"from": 1, "to": 2, "points": 2}}}
MODEL = noisy_map("N*exp(k*(mu + e))", 1, 1, 1, **TABLES)


def risk_with(mu, runs, **options):
    draws = xr.Dataset({"mu": (("chain", "draw"), [mu])})
    return extinction_risk(MODEL, runs=runs, draws=draws, workers=1, **options)


@pytest.mark.parametrize("repeats", [1, 5])
def test_the_width_is_that_of_the_runs_and_the_draws(repeats):
    """A chain that repeats each draw is worth no more than one that does not."""
    rng, widths = np.random.default_rng(0), []
    for seed in range(8):
        result = risk_with(rng.normal(size=512).repeat(repeats), 10_000, seed=seed)
        widths.append(np.ptp(result.risk_ci95))
    error = math.sqrt(1 / 4 / 10_000 + 1 / 12 / 512)
    assert np.mean(widths) == approx(2 * stats.norm.ppf(0.975) * error, rel=0.1)


def test_the_cells_of_a_grid_allow_for_the_draws_too():
    cells = risk_with(np.random.default_rng(0).normal(size=64), 10_000, scan=True).cells
    width = 2 * stats.norm.ppf(0.975) * math.sqrt(1 / 12 / 64)
    np.testing.assert_allclose(cells.risk_high - cells.risk_low, width, rtol=0.25)


def test_many_runs_of_few_draws_do_not_show_a_risk_to_be_tiny():
    result = risk_with(np.linspace(20, 21, 100), 100_000)
    assert result.risk_ci95 == approx((0, 1 - 0.025 ** (1 / 100)), rel=0.01)
