"""A real Dask scheduler and two workers, all on the loopback address."""

import json
import logging
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

from ecofit import InputError, extinction_risk, load_scenario, run_scan
from ecofit.studies.scans import cluster
from ecofit.studies.scans.checkpoint import Checkpoint
from tests.chance_models import births_and_deaths
from tests.processes import is_gone, started, wait_until
from tests.timed_models import harvest, span

COLONY = births_and_deaths(scan={"b": [0.5, 1, 1.5]})
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address and process, and the workers', each in a folder of its own."""
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        scheduler = ("scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK)
        process = stack.enter_context(started("-m", "dask", *scheduler, **SILENT))
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address, workers = json.loads(file.read_text())["address"], []
        for name in "ab":
            (tmp_path / name).mkdir()
            worker = ("worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK)
            workers.append(
                stack.enter_context(started("-m", "dask", *worker, cwd=tmp_path / name, **SILENT))
            )
        yield address, process, workers


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_and_then_its_scheduler(dask, cli, monkeypatch):
    address, scheduler, workers = dask
    scenario = load_scenario(
        "dolomiti", grid={"alpha": (19.8, 20.2, 70), "mu": (0.0297, 0.0303, 70)}
    )
    local = run_scan(scenario)

    def kill_midway(done, total):
        if 0 < done < total and len(workers) == 2:
            workers.pop().kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        here, there = (
            extinction_risk(COLONY, runs=200, scan=True, client=c) for c in (None, client)
        )
        assert here.to_dict() == there.to_dict() and here.cells.identical(there.cells)
        seasonal = harvest(scan={"E": span(0, 0.9, 7), "T": span(0.5, 2, 3)})
        for solver in ("compiled", "scipy"):
            near, far = (run_scan(seasonal, solver=solver, client=c) for c in (None, client))
            xr.testing.assert_identical(near, far)
        xr.testing.assert_identical(run_scan(scenario, client=client, progress=kill_midway), local)
        assert len(client.nthreads()) == 1
    assert cli("scan", "dolomiti", "--grid", "mu=0.03:0.0303:2", "--scheduler", address).status == 0
    assert xr.load_dataset("scan.nc").H.values == pytest.approx([136229.14917, 0])
    monkeypatch.setattr(Checkpoint, "save", lambda *_: is_gone(scheduler) or scheduler.kill())
    done = cli("scan", "dolomiti", "--scheduler", address)
    assert (done.status, "run the same command again" in done.stderr) == (1, True)
    assert not logging.getLogger("distributed.client").isEnabledFor(logging.ERROR)


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("scan", "dolomiti", "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert (done.status, "no Dask scheduler answers" in done.stderr) == (2, True)
    assert not list(Path().iterdir())


def test_a_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("scan", "dolomiti", "--scheduler", "127.0.0.1:1")
    assert (done.status, '".[cluster]"' in done.stderr) == (2, True)


def test_a_worker_of_another_version_refuses():
    with pytest.raises(InputError, match="Install the same"):
        cluster._solve_remotely("0.1+abc", print)
