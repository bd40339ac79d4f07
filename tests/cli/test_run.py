import time
from functools import partial
from pathlib import Path

import numba
import pandas as pd
import pytest
import xarray as xr

from ecofit import InputError
from ecofit.cli.first_run import compile_apart
from tests.processes import is_gone, started, wait_until

FILES = [
    "edges.csv",
    "regimes.png",
    "report.html",
    "scan.csv",
    "scan.nc",
    "surface.nc",
    "surface.png",
]
BLOW_UP = """
[equations]
X = "r*X^2"
[parameters]
r = 1
[initial]
X = 1
"""


def written(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_run_writes_every_file_and_says_what_it_found(cli, monkeypatch):
    monkeypatch.setattr("ecofit.figures.relief.FACETS", 20)
    monkeypatch.setattr("ecofit.studies.surfaces.reconstruction.USUAL_STEPS", 20)
    done = cli("run", "dolomiti", "--grid", "alpha=19.8:20.2:3", "--grid", "mu=0.0297:0.0303:3")
    assert done.status == 0
    assert written("results/dolomiti") == FILES
    for phrase in (
        "settles at H = 136,229, G = 2,551,311, T = 12,605,779",
        "H dies out if ",
        "mu rises by 0.33%",
        "coexistence 3 (33%), extinction 3 (33%), cycle 3 (33%)",
        "a Hopf bifurcation between coexistence and cycle",
        "The surface of H has minimum 0 ",
        "leave-one-out error",
        "Assumed, not measured: a = 0.996, b = 1",
        *FILES,
    ):
        assert phrase in done.stdout
    assert pd.read_csv("results/dolomiti/scan.csv").regime[4] == "coexistence"
    edges = pd.read_csv("results/dolomiti/edges.csv")
    today = edges[edges.alpha == 20].set_index("kind").mu.to_dict()
    assert today == pytest.approx({"hopf": 0.02989563028, "transcritical": 0.03009795992}, rel=1e-9)
    with xr.open_dataset("results/dolomiti/surface.nc") as surface:
        assert surface.H.sel(alpha=20, mu=0.03) == pytest.approx(136229.149)


def test_a_run_with_no_value_anywhere_and_too_many_rows_still_finishes(cli, monkeypatch):
    monkeypatch.setattr("ecofit.cli.run.MOST_CSV_ROWS", 2)
    Path("boom.toml").write_text(BLOW_UP)
    done = cli("run", "boom.toml", "--grid", "r=2:3:3", "-o", "my runs")
    assert done.status == 0
    assert written("my runs") == [name for name in FILES if name != "scan.csv"]
    assert "scan.csv is left out: 3 rows" in done.stderr
    assert "scan.csv" not in done.stdout
    assert "There is no surface of X: no cell has a value." in done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--variable", "h"], "Did you mean 'H'?"),
        (["--variable", "regime"], "holds codes"),
        (["--solver", "fast"], "Unknown solver"),
        (["--workers", 0], "workers"),
        (["--set", "mu=-1"], "negative"),
        (["-o", "taken"], "report.html: this is a folder"),
        (["-o", "a file"], "is a file, not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_long_work(cli, monkeypatch, options, message):
    for work in ("run.scan_to_file", "first_run.compile_for_run"):
        monkeypatch.setattr(f"ecofit.cli.{work}", lambda *_: pytest.fail("work began"))
    Path("taken/report.html").mkdir(parents=True)
    Path("a file").touch()
    done = cli("run", "dolomiti", *options)
    assert (done.status, done.stdout) == (2, "")
    assert message in done.stderr
    assert written(".") == ["a file", "taken"]


def test_a_figure_that_cannot_be_written_does_not_cost_the_scan(cli, monkeypatch):
    def refuse(*_):
        raise InputError("The disk is full.")

    monkeypatch.setattr("ecofit.cli.run._present", refuse)
    command = ("run", "dolomiti", "--grid", "mu=0.03:0.0303:2")
    assert cli(*command).status == 2
    assert "Resuming: 2 of 2" in cli(*command).stderr


def compile_and_note(path):
    path.write_text(str(numba.njit(lambda: 42)()))


def compile_for_ever(path):
    compile_and_note(path)
    time.sleep(600)


def test_a_compiling_process_ends_with_a_command_that_is_killed(tmp_path):
    script = "import sys; from tests.cli.test_run import *\n"
    script += "compile_apart(partial(compile_for_ever, Path(sys.argv[1])))"
    with started("-c", script, tmp_path / "note", cwd=Path(__file__).parents[2]) as command:
        wait_until((tmp_path / "note").exists)
        (child,) = command.children()
        command.kill()
        wait_until(lambda: is_gone(child), 30)


def test_only_jobs_that_compile_go_to_another_process(tmp_path, capsys):
    calls = []
    compile_apart(lambda: calls.append("here"))
    assert (calls, capsys.readouterr().err) == (["here"], "")
    compile_apart(partial(compile_and_note, tmp_path / "note"))
    assert (tmp_path / "note").read_text() == "42"
