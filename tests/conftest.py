import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("ecofit", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("ecofit")


@pytest.fixture(scope="session")
def shared_data():
    """Public measurements, which are kept beside the checkout and never in it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data are absent")
    return folder


@dataclass
class Finished:
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `ecofit ...` in this process, from an empty folder."""
    from ecofit.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def browser():
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chrome")
    if not executable:
        pytest.skip("no Chromium on PATH or in $CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium
        chromium.close()


def pytest_sessionstart(session):
    """Compile the solver and the interpolator side by side, before each worker would do both."""
    if session.config.getoption("numprocesses", None):
        from ecofit import load_scenario
        from ecofit.cli.first_run import compile_for_run

        compile_for_run(load_scenario("dolomiti"))
