"""`ecofit fit`, against regressions that have a closed form.

With lognormal errors, N' = r*N is a straight line through the logarithms.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import ecofit
from ecofit.figures.fit import groups_figure
from ecofit.figures.fit_checks import profiles_figure
from ecofit.studies.calibration import groups

GROWTH = """
title = "<b>Voles</b> $1"
[equations]
N = "r*N"
[parameters]
r = -0.1
[initial]
N = 10
"""
YEARS = np.arange(2001, 2011)
COUNTS = np.array([52, 44, 58, 43, 51, 40, 49, 45, 38, 47])
LINE = stats.linregress(YEARS - 2001, np.log(COUNTS))


@pytest.fixture
def files(cli):
    Path("voles.toml").write_text(GROWTH)
    pd.DataFrame({"Year": YEARS, "N": COUNTS, "snow": YEARS % 3}).to_csv("voles.csv", index=False)
    return "voles.toml", "voles.csv"


def test_from_counts_to_files(cli, files):
    done = cli("fit", *files, "--json", "--until", 2015, "-o", "out")
    result = json.loads(done.stdout)
    r, half = result["estimates"]["r"], stats.t.ppf(0.975, 8) * LINE.stderr
    assert (result["n"], result["sum_of_squares"]) == (10, None)
    assert [r["value"], r["standard_error"]] == approx([LINE.slope, LINE.stderr], rel=1e-4)
    assert r["ci95"] == approx([LINE.slope - half, LINE.slope + half], abs=half / 200)
    assert {"negative_log_likelihood", "aic", "diagnostics"} <= result.keys()
    assert r["posterior"].keys() == {"mean", "sd", "ci95"}
    assert "'snow'" in " ".join(result["notes"])

    # Under the default priors r has Student's t distribution, and its sign is the fate.
    assert r["posterior"]["ci95"] == approx(r["ci95"], abs=half / 5)
    assert result["fates"]["extinction"] == approx(1 - LINE.pvalue / 2, abs=0.035)
    assert result["fates"]["unbounded"] == approx(LINE.pvalue / 2, abs=0.035)
    with xr.open_dataset("out/draws.nc", group="posterior") as draws:
        assert draws.r.dims == ("chain", "draw")
        assert float(draws.r.mean()) == approx(r["posterior"]["mean"])

    fitted = ecofit.load_scenario("out/fitted.toml")
    assert (fitted.parameters["r"], fitted.model.start, fitted.time_unit) == (
        r["value"],
        2001,
        "year",
    )
    assert [axis.name for axis in fitted.axes] == ["r", "N_initial"]
    table = pd.read_csv("out/predictions.csv")
    assert table.observed.dropna().tolist() == COUNTS.tolist()
    assert table.fitted.values == approx(np.exp(LINE.intercept + LINE.slope * (table.time - 2001)))
    last = table.iloc[-1]
    scatter = LINE.stderr * np.sqrt(82.5)  # the years' sum of squares about their mean
    reach = half / LINE.stderr * scatter * np.sqrt(1 + 1 / 10 + 9.5**2 / 82.5)
    assert last.time == 2015
    assert np.log([last.fitted / last.new_low, last.new_high / last.fitted]) == approx(
        [reach] * 2, rel=0.15
    )
    assert pd.read_csv("out/estimates.csv").name.tolist() == ["r", "N_initial", "N_sd"]
    page = Path("out/report.html").read_text("utf-8")
    assert "<b>Voles" not in page and "by default" in page and page.count("<img") == 4


def test_groups_are_fitted_apart_and_one_may_fail(cli, files):
    rows = [("007", *row) for row in zip(YEARS, COUNTS, strict=True)]
    rows += [("=../7", year, count**2) for _, year, count in rows] + [("few", 2001, 5)]
    rows += [("low", year, "<1") for year in YEARS]
    pd.DataFrame(rows, columns=["site", "year", "N"]).to_csv("sites.csv", index=False)
    options = "--group-column", "site", "--samples", 0
    result = json.loads(cli("fit", files[0], "sites.csv", *options, "--json").stdout)["groups"]
    slopes = [result[group]["estimates"]["r"]["value"] for group in ("007", "=../7")]
    assert slopes == approx([LINE.slope, 2 * LINE.slope], rel=1e-5)
    assert result["few"].keys() == result["007"].keys()
    assert result["few"]["notes"][0].startswith("Not fitted")
    assert "every value is a limit" in result["low"]["notes"][0]
    assert not Path("results").exists()
    assert "few was not fitted" in cli("fit", files[0], "sites.csv", *options, "-o", "out").stdout
    assert sorted(path.parent.name for path in Path("out").glob("*/*/fitted.toml")) == ["007", "7"]
    assert pd.read_csv("out/estimates.csv", dtype=str).group.unique().tolist() == ["007", "'=../7"]


def test_processes_keep_the_order_of_groups(monkeypatch):
    monkeypatch.setattr(groups, "WORTH_PROCESSES", 0)
    assert list(groups.each_group(abs, [-4, 3, -2, 1], workers=2)) == [4, 3, 2, 1]


def test_a_map_with_a_driver_and_a_start_that_follows(cli):
    Path("stock.toml").write_text(
        '[next]\nB = "B + r*B*(1 - B/K) - catch"\n[parameters]\nr = 1\nK = 900\nq = 1\n'
        '[initial]\nB = "K"\n[drivers]\ncatch = { column = "landed" }\n[run]\nhorizon = 50\n'
        '[observations]\ncpue = { of = "q*B", sd = 0.01 }'
    )
    stock, landed = [300.0], [20, 40, 60, 60, 50, 10, 5, 5, 5, 20]
    for catch in landed[:-1]:
        stock.append(stock[-1] + 0.4 * stock[-1] * (1 - stock[-1] / 300) - catch)
    frame = pd.DataFrame({"year": YEARS, "landed": landed, "cpue": 0.2 * np.array(stock)})
    fit = ecofit.fit_model(ecofit.load_scenario("stock.toml"), frame, samples=0)
    assert dict(fit.estimates.value) == approx({"r": 0.4, "K": 300, "q": 0.2}, rel=1e-5)
    Path("fitted.toml").write_text(fit.scenario.to_toml())
    fitted = ecofit.load_scenario("fitted.toml", set={"K": 123})
    assert (fitted.initial["B"], fitted.horizon) == (123, 2051)
    assert fitted.timing.drivers["catch"].values == tuple(landed)
    line = ecofit.plot_fit(fit, "B").lines[0]
    assert line.get_ydata() == approx(stock, rel=1e-4)


def test_a_stock_that_is_driven_through_zero_is_not_said_to_grow(cli):
    Path("stock.toml").write_text(
        '[equations]\nB = "r*B - 10"\n[parameters]\nr = 0.1\n[initial]\nB = 100\n'
        "[run]\nhorizon = 30\nquasi_extinction = 1"
    )
    stock = 200 - 100 * np.exp(0.05 * np.arange(8))  # it passes 0 at 20 ln 2 = 13.86
    pd.DataFrame({"t": range(8), "B": stock + [1, -1] * 4}).to_csv("stock.csv", index=False)
    fit = ecofit.fit_model(ecofit.load_scenario("stock.toml"), "stock.csv", until=20)
    assert "a collapse to below 0 (unbounded) in 100%" in fit.fate_sentences[0]
    assert fit.fate_sentences[1] == "B falls to 1 by time 30 in 100% of the draws."
    assert "B is below 0 from time 13." in fit.notes[0]
    assert ecofit.plot_fit(fit).get_ylim()[0] == 0


def test_increases_count_from_the_row_before_even_if_it_has_a_gap(cli):
    Path("cases.toml").write_text(
        GROWTH + '[observations]\nnew = { change_in = "-N", error = "normal", sd = 0.1 }'
    )
    new = -np.diff(80 * np.exp(-0.3 * np.arange(-1, 8)))
    frame = pd.DataFrame({"week": range(8), "new": np.where(np.arange(8) == 3, np.nan, new)})
    fit = ecofit.fit_model(ecofit.load_scenario("cases.toml"), frame, samples=0, until=9)
    assert dict(fit.estimates.value) == approx({"r": -0.3, "N_initial": 80}, rel=1e-5)
    assert fit.to_dict()["n"] == 6 and "at 0 was left out" in " ".join(fit.notes)
    ahead = fit.predictions.query("series == 'new' and time > 7")
    assert ahead.fitted.values == approx(new[-1] * np.exp([-0.3, -0.6]), rel=1e-4)


def test_an_estimated_period_does_not_cost_the_fit_its_scenario(cli):
    Path("tide.toml").write_text(
        'season = 10\n[next]\nx = "a*sin(2*pi*(time + 1)/P)"\n[parameters]\na = 1\nP = 10\n'
        "[initial]\nx = 0\n[estimate]\na = {}\nP = { lower = 9, upper = 12 }"
    )
    frame = pd.DataFrame({"t": range(12), "x": (2 * np.sin(np.arange(12) * 0.6)).round(3)})
    fit = ecofit.fit_model(ecofit.load_scenario("tide.toml"), frame, samples=0)
    assert fit.scenario.parameters == approx({"a": 2, "P": 2 * np.pi / 0.6}, rel=1e-3)
    assert "`season` was removed" in fit.notes[-1]


def test_a_limit_on_whole_counts_may_include_itself(cli):
    Path("voles.toml").write_text(GROWTH + '[observations]\nN = { error = "poisson" }')
    frame = pd.DataFrame({"t": range(5), "N": ["≥41", 30, 17, 9, "≤4"]})
    fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), frame, samples=0)
    counts = stats.poisson(
        fit.scenario.initial["N"] * np.exp(fit.scenario.parameters["r"] * frame.t.values)
    )
    chances = [counts.sf(40)[0], *counts.pmf([0, 30, 17, 9, 0])[1:4], counts.cdf(4)[4]]
    assert fit.to_dict()["negative_log_likelihood"] == approx(-np.log(chances).sum())


def test_a_count_at_the_time_of_a_pulse_is_pointed_out(cli, files):
    for first, is_noted in (2004, True), (2004.5, False):
        Path("voles.toml").write_text(
            GROWTH + f'[[pulses]]\nat = [{first}]\nset = {{ N = "0.9*N" }}'
        )
        fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), "voles.csv", samples=0)
        assert ("time of a pulse, such as 2004" in " ".join(fit.notes)) is is_noted


def test_a_count_that_the_model_cannot_give_is_pointed_out(cli, files):
    empty = GROWTH.replace("r*N", "5 + r*N").replace("N = 10", "N = 0")
    Path("voles.toml").write_text(empty + '[observations]\nN = { error = "poisson" }')
    fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), "voles.csv", samples=0)
    assert "N is 52 at time 2001, where the model gives 0" in " ".join(fit.notes)


def test_what_the_data_cannot_tell_is_said(cli, files):
    Path("voles.toml").write_text(
        GROWTH.replace("r*N", "-a*e*N").replace("r = -0.1", "a = 1\ne = 1")
    )
    fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), "voles.csv", samples=0)
    assert "fix only the product of a and e" in " ".join(fit.notes)
    assert fit.to_dict()["estimates"]["a"]["ci95"] == [None, None]
    assert fit.scenario.assumed == ("a", "e")


def test_a_moment_that_a_long_tail_hides_is_null(cli, files):
    # With four values, the logarithm of the start has Student's t distribution with 2 degrees.
    frame = pd.DataFrame({"t": range(4), "N": [105, 19, 6.1, 0.95]})
    fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), frame, workers=1)
    start = fit.to_dict()["estimates"]["N_initial"]["posterior"]
    assert (start["mean"], start["sd"]) == (None, None)
    assert start["ci95"] == approx([47.67, 219.0], rel=0.2)
    assert "No posterior mean or sd is given for N_initial" in " ".join(fit.notes)


def test_limits_that_leave_no_degree_of_freedom_are_pointed_out(cli, files):
    frame = pd.DataFrame({"t": [0, 1, 8, 9, 10], "N": [105, 19, "<1", "<1", "<1"]})
    fit = ecofit.fit_model(ecofit.load_scenario("voles.toml"), frame, samples=0)
    assert fit.to_dict()["diagnostics"]["degrees_of_freedom"] == 0
    assert "use up all the exact values" in " ".join(fit.notes)


def test_groups_share_a_kind_of_axis_and_an_estimate_lies_on_its_profile(cli, files):
    sites = {"steady": COUNTS, "falling": COUNTS * 0.5 ** np.arange(10)}
    frame = pd.concat(pd.DataFrame({"site": s, "year": YEARS, "N": n}) for s, n in sites.items())
    scenario = ecofit.load_scenario("voles.toml")
    fits = ecofit.fit_model(scenario, frame, samples=0, group_column="site")
    assert [ax.get_yscale() for ax in groups_figure(fits).axes] == ["log", "log"]
    curve, *_, dot = profiles_figure(fits["steady"]).axes[-1].lines
    ((sd, height),) = dot.get_xydata()
    assert 0.1 < height == approx(np.interp(sd, *curve.get_data()))


@pytest.mark.parametrize(
    ("added", "options", "message"),
    [
        ("[run]\nstart = 2003", (), "line 2: the time of N is 2001, which is before the start"),
        ('[observations]\nsnow = { of = "N", error = "lognormal" }', (), "line 2: snow is 0"),
        ('[observations]\nM = { of = "N" }', (), "no column 'M'"),
        ("[estimate]\nr = { lower = 0 }", (), "not within the bounds"),
        ('[estimate]\nN_initial = { prior = "uniform(-2, -1)" }', (), "allows no value"),
        ("", ("--until", 20), "not a duration"),
        ("", ("--until", 1e9), "the limit"),
        ("", ("--samples", -1), "whole number"),
        ("", ("--group-column", "site"), "no column 'site'"),
        ("", ("-o", "voles.csv"), "not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, files, added, options, message):
    Path("voles.toml").write_text(GROWTH + added)
    done = cli("fit", *files, *options)
    assert done.status == 2 and message in done.stderr
    assert not Path("results").exists()
