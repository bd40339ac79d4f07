"""The files and JSON keys of seasons, diagrams, fits and risks, which later releases must keep."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import ecofit
from ecofit.studies.scans.files import open_scan, scenario_of
from tests.test_interface import key_paths

SAMPLES = Path(__file__).parent / "samples"
IBEX, STOCK, FITTED = SAMPLES / "ibex.toml", SAMPLES / "stock.toml", SAMPLES / "fit/fitted.toml"
RISK = ("risk", FITTED, "--runs", 200, "--draws", SAMPLES / "fit/draws.nc", "--json")
COMMANDS = {
    "run": ("run", STOCK),
    "diagram": ("diagram", STOCK, "--along", "h=0.1:0.8", "--json"),
    "growth": ("sensitivity", FITTED, "--json"),
    "fit": ("fit", IBEX, SAMPLES / "ibex.csv", "--samples", 2000, "--json"),
    "groups": (
        *("fit", IBEX, SAMPLES / "sites.csv"),
        *("--group-column", "site", "--samples", 0, "--json"),
    ),
    "risk": RISK,
    "risks": (*RISK, "--grid", "h=0:0.05:4"),
}


def names_in(file):
    if file.suffix == ".json":
        return key_paths(json.loads(file.read_text()))
    if file.suffix == ".csv":
        return set(pd.read_csv(file))
    if file.suffix == ".nc":
        nodes = xr.load_datatree(file).subtree
        return {(node.path, name) for node in nodes for name in (*node.variables, *node.attrs)}
    return set(ecofit.load_scenario(file).parameters)


def write(cli, name, folder):
    has_folder = COMMANDS[name][0] in ("run", "fit", "risk")
    done = cli(*COMMANDS[name], *(("-o", folder) if has_folder else ()))
    assert done.status == 0
    if "--json" in COMMANDS[name]:
        folder.mkdir(exist_ok=True)
        (folder / "printed.json").write_text(done.stdout)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_still_writes_every_name(cli, tmp_path, name):
    write(cli, name, tmp_path / name)
    kept = [file for file in (SAMPLES / name).rglob("*") if file.is_file()]
    assert kept
    for file in kept:
        assert names_in(tmp_path / file.relative_to(SAMPLES)) >= names_in(file)


def test_a_seasonal_scan_opens_whole(cli):
    scan = open_scan(SAMPLES / "run/scan.nc")
    assert scenario_of(scan) == ecofit.load_scenario(STOCK)
    today = ecofit.run_scan(scenario_of(scan))
    xr.testing.assert_allclose(today[list(scan)], scan, rtol=1e-6, atol=1e-6)
    assert cli("surface", SAMPLES / "run/scan.nc", "-o", "surface.nc", "--refine").status == 0
