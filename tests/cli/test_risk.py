"""`ecofit risk`, its grids and its draws, and what other commands make of chance."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import ecofit
from ecofit.studies.scans.checkpoint import Checkpoint
from tests import chance_models as models

GRID = "--grid", "b=0.5:1.5:9", "--grid", "d=0.5:1.5:9"


@pytest.fixture
def colony(cli):
    text = models.births_and_deaths(title="<b>Terns</b> $1").to_toml()
    Path("colony.toml").write_text(text)
    return "colony.toml"


def test_the_answer_and_its_files(cli, colony):
    result = json.loads(cli("risk", colony, "--json", "--quasi-extinction", 0.5).stdout)
    assert " ".join(result) == "runs seed horizon risk risk_ci95 median_time mean sd notes"
    assert result["risk_ci95"][0] < models.lost_by(1, 0.8) < result["risk_ci95"][1]
    assert not Path("results").exists()
    done = cli("risk", colony, "--set", "d=0", "--horizon", 1, "--runs", 1000)
    assert "by time 1 is below 0.37%" in done.stdout
    page = Path("results/colony-risk/report.html").read_text()
    assert "&lt;b&gt;Terns" in page and "below 0.37%" in page


def test_a_start_below_the_threshold_is_not_called_safe(cli, colony):
    text = cli("risk", colony, "--set", "b=0", "--quasi-extinction", 5, "--runs", 1000).stdout
    assert "N is already below 5 at the start" in text and "N starts below 5." in text
    assert "The risk that" not in text and "the risk is" not in text


def test_a_surface_beats_its_counts_and_resumes(cli, colony, monkeypatch):
    assert cli("risk", colony, *GRID, "--runs", 300, "-o", "whole").status == 0
    cells, surface = (xr.load_dataset(f"whole/{name}.nc") for name in ("risk", "surface"))
    raw, smooth = (
        np.sqrt(((x.risk - models.lost_by(x.b, x.d)) ** 2).mean()) for x in (cells, surface)
    )
    assert smooth < 0.6 * raw and 0 <= surface.risk.min() <= surface.risk.max() <= 1
    unsure = abs(cells.risk - 0.5) < 0.2
    assert cells.runs.sum() == 81 * 300 and cells.runs.where(unsure).min() > 300

    def save_then_stop(self, places, records, save=Checkpoint.save):
        save(self, places, records)
        if places.max() > 90:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_then_stop)
        assert cli("risk", colony, *GRID, "--runs", 300, "-o", "cut").status == 130
    assert (
        "Resuming" in cli("risk", colony, *GRID, "--runs", 300, "-o", "cut", "--workers", 1).stderr
    )
    xr.testing.assert_identical(xr.load_dataset("cut/risk.nc"), cells)
    assert not list(Path("cut").glob("*.partial"))


def test_a_cell_that_explodes_is_not_known_and_costs_no_other(colony, monkeypatch):
    monkeypatch.setattr("ecofit.studies.risk.question.MOST_WORK", 1e7)
    result = ecofit.extinction_risk(
        ecofit.load_scenario(colony, grid={"b": (0, 9, 3)}), runs=64, scan=True
    )
    assert result.cells.risk.isnull().values.tolist() == [False, True, True]
    assert result.surface.notnull().sum() == 1 and "not known in 2 cells" in " ".join(result.notes)
    assert ecofit.plot_risk_surface(result).get_xlabel() == "b"


def sample(converged=1, **columns):
    variables = {name: (("chain", "draw"), [values]) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"converged": converged})


def test_draws_are_mixed_and_yield_to_a_value_that_is_set(cli, colony):
    sample(b=[0.2, 1.2], N_initial=[1.0, 4.0], N_sd=[1, 2]).to_netcdf("d.nc", group="posterior")
    for options, b in ((), [0.2, 1.2]), (("--set", "b=1"), [1, 1]):
        result = json.loads(cli("risk", colony, "--draws", "d.nc", "--json", *options).stdout)
        assert result["risk"] == approx(models.lost_by(np.array(b), 0.8, [1, 4]).mean(), abs=0.02)
        assert "N_sd were not used" in result["notes"][-1]


def test_in_python_too_and_loose_draws_and_low_starts_are_pointed_out(colony):
    draws = sample(b=[0.2, 0.3], N_initial=[0.0, 3.0]).assign_attrs(held_by_prior="b")
    result = ecofit.extinction_risk(ecofit.load_scenario(colony, set={"b": 1}), draws=draws)
    assert result.risk == approx(models.lost_by(1, 0.8) / 2, abs=0.015)
    assert "N may start below 1" in result.notes[0] and "default prior" in result.notes[2]


def test_draws_alone_that_move_a_pulse():
    pulses = [{"at": ["day"], "set": {"N": "N/100"}}]
    model = models.scenario({"N": 9}, 5, 1, {"day": 1}, equations={"N": "0"}, pulses=pulses)
    result = ecofit.extinction_risk(model, runs=2000, draws=sample(day=[1, 2, 3, 7]))
    assert result.risk == approx(0.75, abs=0.04) and result.median_time in (2, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--runs", 10**8), "runs: give a whole number from 1 to 10,000,000"),
        (("--scan",), "nothing to scan"),
        (("--grid", "b=0:1:1000", "--grid", "d=0:1:1000"), "the limits are 100,000"),
        (("--set", "N_initial=-1"), "counts individuals"),
        (("--draws", "colony.toml"), "no NetCDF file with a posterior"),
        (("--draws", "loose.nc"), "have not converged"),
        (("--draws", "other.nc"), "no such parameter"),
    ],
)
def test_what_is_refused(cli, colony, options, message):
    sample(0, b=[1.0]).to_netcdf("loose.nc", group="posterior")
    sample(q=[1.0]).to_netcdf("other.nc", group="posterior")
    done = cli("risk", colony, *options)
    assert (done.status, message in done.stderr) == (2, True)


def test_a_scenario_without_chance_is_refused(cli):
    assert "nothing here is left to chance" in cli("risk", "dolomiti").stderr


@pytest.mark.filterwarnings("default")
def test_other_commands_take_the_mean_rates_and_say_so(cli, colony):
    assert cli("simulate", colony, "-o", "mean.nc").stderr.count("leaves the chance out") == 1
    assert xr.load_dataset("mean.nc").N[-1] == approx(3 * np.e)
    assert (
        "leaves the chance out"
        in json.loads(cli("sensitivity", colony, "--json").stdout)["notes"][0]
    )
    assert "chance" not in cli("simulate", colony, "--seed", 0, "-o", "one.nc").stderr
    assert (xr.load_dataset("one.nc").N % 1 == 0).all()


@pytest.mark.slow
def test_the_report_of_a_scan_shows_the_transitions(cli, colony):
    assert cli("run", colony, "--grid", "b=0.1:0.7:3", "-o", "run").status == 0
    page = Path("run/report.html").read_text()
    assert "death: N -1, at the rate d*N" in page and "leaves the chance out" in page


def test_from_the_grizzly_counts_to_a_risk(cli, shared_data):
    estimate = {"mu": {"lower": -np.inf}, "sigma": {}}
    guesses = {"mu": 0.2, "sigma": 1}
    model = models.noisy_map(
        "N*exp(mu + sigma*e)", 1, 20, 50, parameters=guesses, estimate=estimate
    )
    Path("bears.toml").write_text(model.to_toml())
    cli("fit", "bears.toml", shared_data / "series" / "grizzly.csv", "-o", "fit", "--until", 2000)
    fitted = ecofit.load_scenario("fit/fitted.toml")
    mu, sigma = fitted.parameters.values()
    assert (mu, sigma**2) == approx((0.02134027, 0.01270747), rel=1e-6)
    assert (fitted.initial, fitted.model.start, fitted.horizon) == ({"N": 99}, 1997, 2017)
    result = json.loads(cli("risk", "fit/fitted.toml", "--draws", "fit/draws.nc", "--json").stdout)
    rng, count = np.random.default_rng(0), 200_000
    sds = sigma * np.sqrt(38 / stats.chi2(37).rvs(count, random_state=rng))  # the exact posterior
    growth = rng.normal(rng.normal(mu, sds / 38**0.5), sds, (20, count)).cumsum(axis=0)
    assert result["risk"] == approx((99 * np.exp(growth.min(axis=0)) < 50).mean(), abs=0.01)
