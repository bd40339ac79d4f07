"""Bounds on expressions, the kinds of state that they show, and rates at any depth."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ecofit.dynamics.equations.intervals import Interval, bounds
from ecofit.dynamics.equations.program import address_of
from ecofit.dynamics.equations.variables import FED, LOGGED, SIGNED
from ecofit.dynamics.solvers.lsoda_callbacks import callbacks
from ecofit.studies.scans.question import question_of
from tests.models import scenario

TERMS = [
    "(x - y)^2*x/(1 + abs(y))",
    "max(x, -y)^3 - min(x*y, 1)",
    "exp(-x)*tanh(y) + sin(x)*cosh(y)",
    "1/(x - y) + x^-2",
    "abs(x)^y + log(abs(y) + 1)",
]
ENDS = st.lists(st.floats(-3, 3).map(lambda x: round(x, 2)), min_size=3, max_size=3).map(sorted)


@pytest.mark.parametrize("text", TERMS)
@given(x=ENDS, y=ENDS)
def test_bounds_hold_every_value(text, x, y):
    model = scenario({"x": text, "y": "0"}, [1, 1]).model
    ranges = {s: Interval(e[0], e[2]) for s, e in zip(model.state_symbols, (x, y), strict=True)}
    low, high = bounds(model.rates[0], ranges)
    value = model.rates[0].subs(zip(model.state_symbols, (x[1], y[1]), strict=True))
    assert not value.is_real or low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high)


@pytest.mark.parametrize(
    ("rate", "k", "kind"),
    [
        ("min(x, k)", 1, LOGGED),
        ("min(x, k)", -1, SIGNED),
        ("x - max(0, x - k)", 1, LOGGED),
        ("x - max(0, x - k)", -1, SIGNED),
        ("1 - k - x", 0.5, FED),
        ("1 - k - x", 2, SIGNED),
    ],
)
def test_kinds_follow_the_values_and_the_whole_grid(rate, k, kind):
    assert question_of(scenario({"x": rate}, [1], k=k)).program.kinds == (kind,)
    assert question_of(scenario({"x": rate}, [1], scan={"k": [k]}, k=0.5)).program.kinds == (kind,)


RATIOS = {
    "x": "x*y/(x + 2*y) + x*y/(k + x + y) - x*y^0.5/(x + y^0.5) + y*(1 - exp(-x/y))",
    "y": "y*log(x/y)/1000 - min(x, 3*y) + y*max(0, x - y)/(x + y)",
}


@given(depth=st.floats(-20, 1e5), gap=st.floats(-30, 30))
def test_ratios_are_right_at_any_depth(depth, gap):
    model = scenario(RATIOS, [1, 1], k=0)
    u, symbols = np.array([-depth, gap - depth]), model.model.state_symbols
    rates = [rate.subs(model.model.parameter_symbols[0], 0) for rate in model.model.rates]
    per_head = [rate / x for rate, x in zip(rates, symbols, strict=True)]
    exact = sympy.lambdify(symbols, per_head, [{"Min": min, "Max": max}, "mpmath"], use_imps=False)
    with mpmath.workdps(60):
        expected = [float(each) for each in exact(*map(mpmath.exp, u))]
    kernels = dict.fromkeys(("rates", "jacobian"), address_of(question_of(model).program.rates))
    found = callbacks(kernels, np.array([1.0, 1, 0]), len(u))[0](0.0, u)
    assert math.isfinite(sum(expected))
    assert found == approx(expected, rel=1e-9, abs=1e-9)
