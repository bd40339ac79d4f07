"""Scans and whole commands, taking turns with the same by release 1.

Run with: python -m tests.benchmarks.against_release [CASE ...]
The cases are scan, warm, first and sixty. The last needs ../shared.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.peers import ROUNDS, spread

ROOT = Path(__file__).parents[2]
SIXTY_SPECIES = ROOT.parent / "shared" / "inputs" / "models" / "sixty_species.toml"
RELEASE_1 = "52d32b7"
SIDE = 201
# Scans once for each line of input, and prints the processor's seconds.
SERVER = """
import sys, time, ecofit
for side in map(int, sys.stdin):
    grid = {"alpha": (19.8, 20.2, side), "mu": (0.0297, 0.0303, side)}
    scenario, start = ecofit.load_scenario("dolomiti", grid=grid), time.process_time()
    ecofit.run_scan(scenario, solver="compiled", workers=1)
    print(time.process_time() - start, flush=True)
"""


def unpack_release(folder):
    archive = folder / "release.zip"
    subprocess.run(["git", "archive", "-o", archive, RELEASE_1], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def compare(name, unit, measure, ours, theirs):
    now, then = np.transpose([(measure(ours), measure(theirs)) for _ in range(ROUNDS)])
    print(f"{name}: {spread(now)} {unit}; release 1 {spread(then)}; ratio {spread(now / then)}")


def scan(release):
    def serve(folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        settings = os.environ | {"PYTHONPATH": str(folder)}
        return subprocess.Popen([sys.executable, "-c", SERVER], cwd=folder, env=settings, **pipes)

    def per_cell(server, side=SIDE):
        print(side, file=server.stdin, flush=True)
        return float(server.stdout.readline()) * 1e6 / side**2

    with serve(ROOT) as ours, serve(release) as theirs:
        for server in (ours, theirs):
            per_cell(server, 3)
        compare("The compiled scan on one core", "µs a cell", per_cell, ours, theirs)


def seconds(source, arguments, is_first=False):
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"PYTHONPATH": str(source)}
        if is_first:
            settings |= {"NUMBA_CACHE_DIR": f"{folder}/numba", "ECOFIT_CACHE": f"{folder}/models"}
        command, start = [sys.executable, "-m", "ecofit", *arguments], time.perf_counter()
        subprocess.run(command, cwd=folder, env=settings, capture_output=True, check=True)
        return time.perf_counter() - start


def command(release, *arguments, is_first=False):
    for source in () if is_first else (ROOT, release):
        seconds(source, arguments)
    name = f"{arguments[0]} {Path(arguments[1]).name}" + ", the first time" * is_first
    compare(name, "s", lambda source: seconds(source, arguments, is_first), ROOT, release)


CASES = {
    "scan": scan,
    "warm": lambda release: command(release, "run", "dolomiti"),
    "first": lambda release: command(release, "run", "dolomiti", is_first=True),
    "sixty": lambda release: [command(release, job, SIXTY_SPECIES) for job in ("scan", "run")],
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        unpacked = unpack_release(Path(scratch))
        for case in sys.argv[1:] or CASES:
            CASES[case](unpacked)
