"""The choice of a diffusion's step, on made-up trials whose errors are known."""

import numpy as np
import pytest

from ecofit import InputError, extinction_risk
from ecofit.dynamics.solvers.chance.batch import RUN
from ecofit.dynamics.solvers.chance.runner import Ensemble
from ecofit.dynamics.solvers.chance.step_size import ALLOWED, choose_step
from tests.chance_models import with_white_noise


def step_for(bias, ratio, runs=10_000, most_halvings=60):
    """The state has the sd 1 and this bias, of which each halving leaves the share `ratio`."""

    def trial(count, steps):
        outcomes = np.zeros(count, RUN)
        outcomes["fall"], outcomes["end"], outcomes["survival"] = np.inf, np.inf, 1
        ends = np.resize([-1.0, 1.0], (count, 1)) + bias * ratio**steps.halvings
        return Ensemble(outcomes, ends, np.empty(0), np.empty(0))

    return choose_step(trial, runs, (0, 1), most_halvings, with_moments=True)


@pytest.mark.parametrize("ratio", [0.25, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("bias", [0.02, 0.05, 1])
def test_little_error_is_left_however_slowly_it_shrinks(bias, ratio):
    left = 100 * bias * ratio ** step_for(bias, ratio).halvings
    assert ALLOWED * ratio**3 < left <= ALLOWED


def test_an_error_that_outlasts_the_work_is_given():
    step = step_for(0.05, 0.9, most_halvings=6)
    assert step == (6, pytest.approx(5 * 0.9**6))


def test_a_million_runs_take_the_step_of_a_hundred_thousand():
    few, many = (step_for(0.05, 0.5, runs).halvings for runs in (10**5, 10**6))
    assert few == many and 1000 * 0.05 * 0.5**many <= ALLOWED


def test_equations_too_stiff_for_the_limit_are_refused():
    model = with_white_noise("1e7*(100 - N) + w", 90, 10, 1)
    with pytest.raises(InputError, match=r"more than 20,000 steps.*stiff.*Fewer runs"):
        extinction_risk(model, runs=10**5, workers=1)
