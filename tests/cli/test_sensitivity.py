import json
from pathlib import Path

import pytest


def test_it_says_plainly_what_happens(cli):
    done = cli("sensitivity", "dolomiti", "--range", "1.01", "-o", "bars.png")
    assert done.status == 0
    assert "H dies out if mu rises by 0.33%" in done.stdout
    assert ["mu", "-187.6", "105", "48.16"] in map(str.split, done.stdout.splitlines())
    assert "Assumed, not measured: a, b." in done.stdout
    assert Path("bars.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_alone_on_stdout_and_the_same_as_the_file(cli):
    done = cli(
        "sensitivity",
        "competition",
        "--set",
        "x_initial=3",
        "--json",
        "-o",
        "all.json",
    )
    result = json.loads(done.stdout)
    assert result == json.loads(Path("all.json").read_text(encoding="utf-8"))
    keys = ["regime", "equilibrium", "elasticities", "thresholds", "range_factor", "sobol", "notes"]
    assert list(result) == [*keys, "long_run_elasticities"]
    assert {
        "parameter": "r_y",
        "value": pytest.approx(3),
        "kind": "transcritical",
        "change_percent": pytest.approx(50),
        "direct": True,
        "stable": True,
        "description": "y can invade if r_y rises by 50%",
    } in result["thresholds"]


def test_sobol_indices_are_shown(cli):
    done = cli("sensitivity", "competition", "--sobol", "8", "--range", "1.1")
    assert "(8 samples, 32 runs)" in done.stdout and "x by y_initial" in done.stdout
    assert "No threshold was found within a factor of 1.1" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "bars.txt"], "must end in"),
        (["--range", "0.5"], "above 1"),
        (["--set", "mu"], "NAME=VALUE"),
        (["--set", "mu=0,03"], "decimal point"),
        (["--set", "mu=-1"], "--set mu: -1 is negative"),
        (["--set", "mu=inf"], "finite"),
        (["--set", "alpah=1"], "Did you mean 'alpha'?"),
        (["--set", "H=1"], "H_initial"),
        (["--set", "mu=1", "--set", "mu=2"], "given twice"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, words):
    done = cli("sensitivity", "dolomiti", *arguments)
    assert (done.status, done.stdout) == (2, "")
    assert words in done.stderr and done.stderr.count("\n") == 1
