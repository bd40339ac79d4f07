"""Generated code, the vector stepper and the curve between steps."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from ecofit import load_scenario
from ecofit.dynamics.equations.lane_functions import lane_cos, lane_sin
from ecofit.dynamics.equations.program import address_of
from ecofit.dynamics.equations.simd import lane_exp
from ecofit.dynamics.equations.variables import FED, LOGGED, SIGNED
from ecofit.dynamics.fates.track import sample
from ecofit.dynamics.solvers.lsoda_callbacks import callbacks
from ecofit.dynamics.solvers.tableau import STAGES, WEIGHTS
from ecofit.jit import uncached
from ecofit.studies.scans.question import question_of
from tests.models import scenario

EVERY_FUNCTION = {
    "x": "x*(2 - exp(-y))^1.5 - (1 - exp(-3*x))*y + log(1 + x)*tanh(z) - min(x, y)",
    "y": "sqrt(x) + max(x, z)/(1 + y^2) - abs(z - 2)*y - sin(y)*cosh(z)",
    "z": "atan(y) - x^k + log10(y)",
}


def kernels_of(program, constants):
    addresses = {"rates": address_of(program.rates), "jacobian": address_of(program.jacobian)}
    return callbacks(addresses, constants, len(program.kinds))


@pytest.mark.parametrize(
    ("equations", "kinds"),
    [
        (EVERY_FUNCTION, (LOGGED, FED, SIGNED)),
        ({"S": "-S*I", "I": "S*I - I", "R": "k*I"}, (LOGGED, LOGGED, FED)),
        ({"J": "(1 - k)*A - J", "A": "J - A^2"}, (FED, FED)),
        ({"x": "y", "y": "-k*x"}, (SIGNED, SIGNED)),
        ({"N": "N*(1 - N) - k"}, (SIGNED,)),
    ],
)
def test_kinds_of_states(equations, kinds):
    assert question_of(scenario(equations, [1] * len(kinds), k=0.5)).program.kinds == kinds


@pytest.mark.parametrize("model", [scenario(EVERY_FUNCTION, [0.7, 1.3, 0.4], k=0.6), "dolomiti"])
def test_kernels_against_the_equations_and_finite_differences(model):
    model = load_scenario(model) if isinstance(model, str) else model
    program, ((parameters,), (x,)) = question_of(model).program, model.cell_inputs({})
    logged = np.array(program.kinds) == LOGGED
    u, constants = np.where(logged, np.log(x), x), np.concatenate([np.ones(3), parameters])
    symbols = model.model.state_symbols + model.model.parameter_symbols
    values = dict(zip(symbols, [*x, *parameters], strict=True))
    exact = np.array([float(rate.subs(values)) for rate in model.model.rates])

    rates_at, jacobian_at = kernels_of(program, constants)

    def rates(at):
        return rates_at(0.0, at).copy()

    assert rates(u) == approx(exact / np.where(logged, x, 1), rel=1e-10)
    differences = np.transpose([rates(u + step) - rates(u - step) for step in 1e-5 * np.eye(3)])
    jacobian = jacobian_at(0.0, u)
    assert jacobian == approx(differences / 2e-5, rel=1e-6, abs=1e-12)


def test_lane_exp():
    compiled, u = uncached(lambda u: lane_exp(u)), np.linspace(-700, 700, 4001)
    assert [compiled(each) for each in u] == approx(np.exp(u), rel=2e-14, abs=0)


def test_lane_sin_and_cos():
    compiled, angles = uncached(lambda a: (lane_sin(a), lane_cos(a))), np.linspace(-300, 300, 4001)
    exact = np.column_stack([np.sin(angles), np.cos(angles)])
    assert np.array([compiled(each) for each in angles]) == approx(exact, rel=0, abs=1e-15)


def test_the_tableau_has_order_eight():
    """It integrates powers of time exactly, and its series for exp is right that far."""
    stages, (end, fifth, third) = WEIGHTS[:STAGES], WEIGHTS[STAGES:]
    nodes, powers = stages.sum(axis=1), np.arange(8)
    assert end @ nodes[:, None] ** powers == approx(1 / (powers + 1), rel=1e-13)
    series = [(end @ np.linalg.matrix_power(stages, k)).sum() for k in powers]
    assert series == approx(1 / np.cumprod(powers + 1), rel=1e-11)
    assert fifth @ nodes[:, None] ** powers[:5] == approx(0, abs=1e-14)
    assert third @ nodes[:, None] ** powers[:3] == approx(0, abs=1e-14)


def test_the_curve_between_steps_has_order_eight():
    def error(step):
        t = np.arange(0, 12, step)
        track = np.stack([np.c_[np.sin(t), np.cos(t)], np.c_[t, np.full_like(t, step)]], axis=1)
        times = np.linspace(2, 9, 500)
        return np.abs(sample(track, times)[:, 0] - np.sin(times)).max()

    assert np.log2(error(0.8) / error(0.4)) == approx(8, abs=0.3)


def test_a_kernel_is_cached_by_its_equations_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("ECOFIT_CACHE", str(tmp_path))
    script = (
        "import sys, ecofit\n"
        "from ecofit.dynamics.equations import program\n"
        "from ecofit.studies.scans.question import question_of\n"
        "model = ecofit.load_scenario('dolomiti', set={'a': float(sys.argv[1])})\n"
        "print(program._compile(question_of(model).program.lane_rates).cache_hits)"
    )
    hits = [subprocess.check_output([sys.executable, "-c", script, a]) for a in ("1", "0.9")]
    assert [int(each) for each in hits] == [0, 1]


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECOFIT_CACHE", str(tmp_path / "file" / "cache"))
    program = question_of(scenario({"x": "1.234 - x"}, [1])).program
    assert kernels_of(program, np.ones(1))[0](0.0, np.ones(1)) == approx([0.234])
