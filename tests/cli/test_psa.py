import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.clinical.exports import INPUTS
from tests.test_interface import FORMAT_1, key_paths


def test_the_example_works_from_any_folder(cli):
    finished = cli("psa", "example")
    assert finished.status == 0
    for words in ("12 patients", "time: Sample date", "AUA", "5 confirmed", "not a medical device"):
        assert words in finished.stdout
    written = {path.name for path in Path("results/example").iterdir()}
    assert written == {"summary.csv", "curves.csv", "survival.csv", "groups.csv", "report.html"}


def test_tables_that_an_earlier_run_left_are_named(cli):
    Path("one.csv").write_text("day,psa\n0,5\n")
    no_rule = "one.csv", "--setting", "surveillance"
    assert "earlier" not in cli("psa", "example", "-o", "out").stderr
    assert "earlier one: survival.csv, groups.csv" in cli("psa", *no_rule, "-o", "out").stderr


def test_json_stands_alone_and_writes_nothing(cli):
    result = json.loads(cli("psa", INPUTS / "clean.csv", "--json").stdout)
    assert result["columns"] == {"id": "patient", "time": "date", "value": "psa"}
    assert [patient["id"] for patient in result["patients"]] == ["007", "012"]
    assert not any(Path().iterdir())


def test_the_tables_hold_the_answers(cli):
    finished = cli("psa", INPUTS / "clean.csv", "--json", "-o", "out")
    first = json.loads(finished.stdout)["patients"][0]
    summary = pd.read_csv("out/summary.csv", dtype={"id": str}).set_index("id")
    row = summary.loc["007"]
    assert row["doubling_time_months"] == pytest.approx(first["doubling_time_months"])
    assert row["doubling_time_ci95_high"] == pytest.approx(11.6841, abs=1e-4)
    assert (row["nadir_value"], row["nadir_below_limit"]) == (0.1, True)
    assert (row["recurrence_day"], row["recurrence_date"]) == (799, "2021-05-25")
    assert pd.isna(summary.loc["012", "doubling_time_months"])

    curves = pd.read_csv("out/curves.csv", dtype={"id": str}).set_index(["id", "day"])
    assert curves.loc["007", 799].tolist() == ["2021-05-25", 0.24]
    assert curves["psa"].min() > 0 and curves.loc["007"].index.max() == 1100


def test_ids_stay_text_and_files_stay_in_the_folder(cli):
    finished = cli("psa", INPUTS / "markup.csv", "-o", "deep/out", "--figures", "svg")
    assert "=1+1" in finished.stdout and "../B" in finished.stdout
    assert [path.name for path in Path("deep").iterdir()] == ["out"]
    assert len(list(Path("deep/out/figures").glob("patient_*.svg"))) == 3
    for name in ("summary", "curves"):
        assert set(pd.read_csv(f"deep/out/{name}.csv")["id"]) == {
            "../B",
            "<b>A</b> & $x^$",
            "'=1+1",
        }


def test_options_reach_the_reader_and_the_rules(cli):
    Path("a.csv").write_text("who;when;what;start\nA;0;9;0\nA;10;1.000;0\nA;20;2.500;0")
    columns = "--id-column who --time-column when --value-column what --treatment-column start"
    rest = (
        "--time-unit weeks --decimal point --setting radiotherapy --threshold 1.5 --method shepard"
    )
    (patient,) = json.loads(cli("psa", "a.csv", "--json", *columns.split(), *rest.split()).stdout)[
        "patients"
    ]
    assert (patient["id"], patient["treatment"]["day"], patient["recurrence"]["day"]) == (
        "A",
        0,
        140,
    )


def test_a_cohort_that_does_not_fit_the_setting_gets_a_warning(cli):
    assert "--setting" in cli("psa", INPUTS / "bounce.csv", "--json").stderr
    assert (
        "--setting"
        not in cli("psa", INPUTS / "bounce.csv", "--json", "--setting", "radiotherapy").stderr
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([INPUTS / "negative.csv"], "line 3"),
        ([INPUTS / "ambiguous_dates.csv"], "--date-order"),
        (["absent.csv"], "no such file"),
        (["example", "--setting", "radiotherpy"], "radiotherapy"),
        (["example", "--figures", "jpg"], "png"),
        (["example", "--date-order", "ydm"], "date order"),
        (["example", "--sheet", "A"], "no sheets"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, cause):
    finished = cli("psa", *arguments)
    assert (finished.status, finished.stdout) == (2, "")
    assert cause in finished.stderr and not any(Path().iterdir())


def test_an_input_is_never_overwritten(cli):
    shutil.copy(INPUTS / "clean.csv", "summary.csv")
    assert cli("psa", "summary.csv", "-o", ".").status == 2
    assert Path("summary.csv").read_bytes() == (INPUTS / "clean.csv").read_bytes()


TRIAL = "id,arm,k,months,logPSA\n" + "".join(
    f"{id_},{arm},a,{3 * n},{value}\n{id_},{arm},b,{3 * n},9\n"
    for id_, arm, values in (("A", "=x", (2, 1, 1.5, 2)), ("B", "y", (2, 0, 0, 0)))
    for n, value in enumerate(values)
)
TRIAL_OPTIONS = ("--setting", "systemic", "--where", "k=a", "--value-scale", "log10")


def test_the_cohorts_tables_and_figures(cli):
    Path("trial").mkdir()
    Path("trial/all.csv").write_text(TRIAL)
    finished = cli("psa", "trial", *TRIAL_OPTIONS, "--group-column", "arm", "--figures", "svg")
    assert "Progression: 1 confirmed" in finished.stdout and "Log-rank p = 0.317" in finished.stdout
    groups = pd.read_csv("results/trial/groups.csv").set_index("group")
    assert groups.loc["'=x", ["events", "median_months", "psa90_unconfirmed"]].tolist() == [1, 6, 1]
    steps = pd.read_csv("results/trial/survival.csv")[["months", "survival"]]
    assert steps.to_numpy().tolist() == [[0, 1], [6, 0], [0, 1], [9, 1]]
    summary = pd.read_csv("results/trial/summary.csv")[["months_to_nadir", "time_to_event_months"]]
    assert summary.to_numpy().tolist() == [[3, 6], [9, 9]]
    drawn = {path.stem for path in Path("results/trial/figures").iterdir()}
    assert drawn >= {"survival", "waterfall", "waterfall_12_weeks", "swimmer", "cohort"}


def test_the_keys_that_were_added_to_those_of_release_1(cli):
    Path("trial.csv").write_text(TRIAL)
    runs = (("example",), ("trial.csv", *TRIAL_OPTIONS))
    found = set().union(*(key_paths(json.loads(cli("psa", *run, "--json").stdout)) for run in runs))
    pinned = [(FORMAT_1 / f"psa_keys{end}.txt").read_text().split() for end in ("", "_added")]
    assert found == {*pinned[0], *pinned[1]}
