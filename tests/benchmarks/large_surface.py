"""The surface, figures and report of a made-up scan of a million cells, beside one of 100,000."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ecofit import reconstruct_surface
from ecofit.figures.regimes import regimes_figure
from ecofit.figures.style import save_figure
from ecofit.figures.surface import surface_figure
from ecofit.reports.scan import write_scan_report
from ecofit.studies.scans.files import scenario_of
from ecofit.studies.today import study_today
from tests.benchmarks.peers import ROUNDS, spread, verdict
from tests.studies.made_up_scans import toy_scan


def present(side, folder):
    """The seconds that a scan of side x side cells takes, after it is made."""
    axis = f"{{ from = 0, to = 1, points = {side} }}"
    scan = toy_scan(
        lambda p, q: np.maximum(np.cos(p + q * q), 0), lambda p, q: p + q < 0.5, p=axis, q=axis
    )
    start = time.perf_counter()
    scenario, surface = scenario_of(scan), reconstruct_surface(scan)
    save_figure(surface_figure(surface, scan), folder / "surface.png")
    save_figure(regimes_figure(scan), folder / "regimes.png")
    write_scan_report(scenario, scan, surface, study_today(scenario), folder / "report.html")
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        present(11, Path(name))
        rounds = [[present(side, Path(name)) for side in (316, 1000)] for _ in range(ROUNDS)]
        page = Path(name, "report.html").stat().st_size / 1e6
    unit = 1e6 if sys.platform == "darwin" else 1e3  # bytes there, kilobytes on Linux
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    small, large = np.transpose(rounds)
    growth = np.median(large / small)
    verdict(f"{spread(large)} s, {growth:.1f} times 100,000 cells' (<= 11)", growth <= 11)
    verdict(f"peak memory {peak:.0f} MB (< 1000); the report has {page:.1f} MB", peak < 1000)


if __name__ == "__main__":
    main()
