from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from ecofit import InputError, load_scenario, run_scan
from ecofit.dynamics.solvers import solve
from ecofit.scenario.files import shipped_scenarios
from ecofit.studies.scans import run
from ecofit.studies.scans.crosscheck import agreement
from ecofit.studies.scans.files import scenario_of
from tests.herbivore_reference import equilibria
from tests.models import competition, scenario

COARSE = {"alpha": (19.8, 20.2, 5), "mu": (0.0297, 0.0303, 6)}


def regimes(scan):
    return np.array(scan.regime.flag_meanings.split())[scan.regime.values]


@pytest.mark.parametrize("solver", ["auto", "compiled"])
def test_the_default_grid_against_the_reference(solver):
    scan = run_scan(load_scenario("dolomiti"), solver=solver)
    reference = pd.read_csv(Path(__file__).parents[2] / "dolomiti_equilibria.csv")
    assert scan.attrs["solver"] == {"auto": "scipy"}.get(solver, solver)
    assert list(regimes(scan).ravel()) == list(reference.regime)
    for name in "HGT":
        assert scan[name].values.ravel() == approx(reference[name], rel=1e-9, abs=0)
    assert scan.leading_eigenvalue.values.ravel() == approx(reference.leading_eigenvalue, rel=1e-5)
    today = scan.sel(alpha=20, mu=0.03)
    horizon = [today[f"{name}_horizon"] for name in "HGT"]
    assert horizon == approx([8668.95181, 3.42640949e6, 1.55320391e7], rel=1e-6)
    assert scan.residual.max() < 1e-9
    assert (scan.period.notnull() == (regimes(scan) == "cycle")).all()


@pytest.mark.parametrize("changes", [{"a": 0.999, "b": 0.5}, {"e": 0.6, "r1": 0.02, "K1": 5e6}])
def test_a_wide_grid_at_other_values(changes):
    grid = {"alpha": (19, 21, 35), "mu": (0.028, 0.031, 35)}
    scan = run_scan(load_scenario("dolomiti", set=changes, grid=grid))
    *states, regime = equilibria(alpha=scan.alpha.values[:, None], mu=scan.mu.values, **changes)
    assert scan.attrs["solver"] == "compiled"
    assert scan.attrs["crosscheck_agreeing"] == scan.attrs["crosscheck_cells"] == 16
    assert (regimes(scan) == regime).all()
    for name, truth in zip("HGT", states, strict=True):
        assert scan[name].values == approx(truth, rel=1e-7, abs=0)


def test_the_herd_from_a_thousand_times_its_start():
    scan = run_scan(load_scenario("dolomiti", grid={"H_initial": (268.75, 268_750, 2)}))
    assert scan.H.values == approx([136229.14917] * 2)
    assert scan.quasi_extinction_time.values == approx([np.nan, 832.753], rel=1e-5, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_scenarios())
def test_both_solvers_agree_on_shipped_scenarios(name):
    model, generator = load_scenario(name), np.random.default_rng(1)
    cells = model.cell_inputs({axis.name: generator.choice(axis.values, 8) for axis in model.axes})
    one, other = (run.solve_cells(model, *cells, solver=solver) for solver in run.SOLVERS)
    assert agreement(one, other)[1].all()


def test_a_map_of_basins():
    scan = run_scan(competition((1, 1), {"x_initial": [0, 0.1, 2], "y_initial": [0, 1.5]}))
    assert scan.x.values == approx(np.array([[0, 0], [3, 0], [3, 3]]), rel=1e-9, abs=0)


def test_results_do_not_depend_on_the_number_of_workers():
    model = load_scenario("dolomiti", grid={"alpha": (19.8, 20.2, 40), "mu": (0.0297, 0.0303, 50)})
    xr.testing.assert_identical(run_scan(model, workers=1), run_scan(model, workers=3))


def test_stiff_cells_go_from_the_compiled_solver_to_scipy():
    equations = {"fast": "k*(slow - fast)", "slow": "slow*(1 - fast/5)"}
    scan = run_scan(scenario(equations, [1, 1], scan={"k": [10, 1e9]}, k=1), solver="compiled")
    assert scan.slow.values == approx([5, 5])


def test_one_bad_cell_does_not_end_a_scan():
    scan = run_scan(scenario({"N": "sqrt(k) - N"}, [1], scan={"k": [-1, 4]}, k=1))
    assert list(regimes(scan)) == ["failed", "coexistence"]
    assert scan.reason.flag_meanings.split()[scan.reason.values[0]] == "rate_not_finite"
    assert scan.N.values == approx([np.nan, 2], nan_ok=True)


def test_a_compiled_scan_warns_when_scipy_disagrees(monkeypatch):
    def biased(*arguments, solver=solve.solve_with_scipy):
        solved = solver(*arguments)
        solved.records["horizon"] *= 1.002
        return solved

    monkeypatch.setattr(solve, "solve_with_scipy", biased)
    with pytest.warns(UserWarning, match="differ on 1[56] of 16"):
        scan = run_scan(load_scenario("dolomiti", grid=COARSE), solver="compiled", workers=1)
    assert scan.attrs["crosscheck_agreeing"] < 2


def test_a_scan_can_be_repeated_from_its_own_attributes():
    reports = []
    model = load_scenario("dolomiti", set={"a": 0.997}, grid=COARSE)
    scan = run_scan(model, progress=lambda *report: reports.append(report))
    xr.testing.assert_identical(run_scan(scenario_of(scan)), scan)
    assert (reports[0], reports[-1], reports) == ((0, 30), (30, 30), sorted(reports))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "compile"}, "Did you mean 'compiled'"),
        ({"workers": 0}, "from 1 to"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": 2.0}, "whole number"),
        ({"client": "localhost"}, "distributed.Client"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        run_scan(load_scenario("dolomiti"), **options)


def test_what_cannot_be_scanned():
    with pytest.raises(InputError, match="load_scenario"):
        run_scan("dolomiti")
    with pytest.raises(InputError, match="nothing to scan"):
        run_scan(competition((1, 2)))
    axis = {"from": 0, "to": 1, "points": 10_000}
    large = scenario(
        dict.fromkeys("abcdef", "1"), [1] * 6, scan={"a_initial": axis, "b_initial": axis}
    )
    with pytest.raises(InputError, match="100,000,000 cells would take 30 GB"):
        run_scan(large)


def test_any_watched_population_can_be_the_first_to_fall():
    decay, grid = {"N": "-N", "P": "-2*P"}, {"N_initial": [100]}
    falls = [
        run_scan(scenario(decay, [100, 100], {"quasi_extinction": 1} | watch, grid))
        for watch in ({}, {"watch": ["N"]})
    ]
    assert [scan.quasi_extinction_time.item() for scan in falls] == approx(np.log([10, 100]))
    with pytest.raises(InputError, match=r"\[run\] watch.*Did you mean 'N'"):
        scenario(decay, [100, 100], {"watch": ["n"]})
