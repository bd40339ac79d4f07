"""After Ctrl-C, a kill or a full disk, the same command gives the file of an unbroken run."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest
import xarray as xr

from ecofit import load_scenario, run_scan
from tests.processes import is_gone, started, wait_until
from tests.timed_models import harvest, span

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]

SIDES = {"scipy": 14, "compiled": 110}
JOURNAL = Path("scan.nc.partial")


def command(solver):
    grids = (f"alpha=19.8:20.2:{SIDES[solver]}", f"mu=0.0297:0.0303:{SIDES[solver]}")
    return (
        "scan",
        "dolomiti",
        "--grid",
        grids[0],
        "--grid",
        grids[1],
        "--solver",
        solver,
        "--workers",
        2,
    )


def hear_ctrl_c():
    """A test run in the background passes on that SIGINT is ignored, which a terminal does not."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def check_resumes(cli, solver):
    assert Path("scan.nc").read_text() == "earlier"
    done = cli(*command(solver))
    resumed, total = re.search(r"Resuming: (\S+) of (\S+)", done.stderr).groups()
    assert (done.status, resumed != total) == (0, True)
    assert [path.name for path in Path().iterdir()] == ["scan.nc"]
    grid = {"alpha": (19.8, 20.2, SIDES[solver]), "mu": (0.0297, 0.0303, SIDES[solver])}
    unbroken = run_scan(load_scenario("dolomiti", grid=grid), solver=solver, workers=1)
    xr.testing.assert_identical(xr.load_dataset("scan.nc"), unbroken)


@pytest.mark.parametrize(
    ("solver", "how"), [("scipy", "ctrl-c"), ("scipy", "kill"), ("compiled", "ctrl-c")]
)
def test_a_stopped_scan_resumes_and_leaves_no_process(cli, solver, how):
    Path("scan.nc").write_text("earlier")
    with started("-m", "ecofit", *command(solver), preexec_fn=hear_ctrl_c) as process:
        wait_until(lambda: JOURNAL.exists() and JOURNAL.stat().st_size > 1000)
        children = process.children(recursive=True)
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
            message = process.communicate()[1]
            assert (process.returncode, "Traceback" in message) == (130, False)
            assert "run the same command again" in message
        assert bool(children) == (solver == "scipy")
        wait_until(lambda: all(map(is_gone, children)), 30)
    check_resumes(cli, solver)


def test_a_killed_seasonal_scan_resumes(cli):
    grid = {"E": span(0, 0.9, 150), "T": span(0.5, 2, 100)}
    Path("stock.toml").write_text(harvest(scan=grid).to_toml())
    with started("-m", "ecofit", "scan", "stock.toml", "--workers", 1) as process:
        wait_until(lambda: JOURNAL.exists() and JOURNAL.stat().st_size > 1000)
        process.kill()
    done = cli("scan", "stock.toml", "--workers", 2)
    assert re.search(r"Resuming: (?!15,000)\S+ of 15,000", done.stderr)
    xr.testing.assert_identical(xr.load_dataset("scan.nc"), run_scan(load_scenario("stock.toml")))


def test_a_full_disk(cli):
    run_scan(
        load_scenario("dolomiti", grid={"mu": (0.03, 0.031, 2)}), solver="compiled"
    )  # compiles
    Path("scan.nc").write_text("earlier")
    script = (
        "import resource\n"
        "from ecofit.cli.app import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))\n"
        "main()"
    )
    with started("-c", script, *command("compiled")) as process:
        message = process.communicate()[1]
    assert (process.returncode, "Make room" in message) == (2, True)
    check_resumes(cli, "compiled")


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import ecofit\n"
        "print('started')\n"
        "scenario = ecofit.load_scenario('dolomiti', grid={'mu': (0.0301, 0.0303, 80)})\n"
        "print(float(ecofit.run_scan(scenario, workers=2).H.max()))\n"
    )
    with started(script) as process:
        assert process.communicate() == ("started\n0.0\n", "")
