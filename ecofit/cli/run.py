"""`ecofit run`: scan, surface, figures and report in one go."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import console
from ecofit.cli.options import Grids, Quiet, ScenarioSource, Settings
from ecofit.cli.scan import Scheduler, Solver, Workers, scan_to_file
from ecofit.cli.scenario_arguments import scenario_from_arguments
from ecofit.cli.surface import Variable, announce_slice, write_edges, write_surface
from ecofit.outputs import check_target

if TYPE_CHECKING:
    import xarray as xr

    from ecofit.scenario.scenario import Scenario
    from ecofit.studies.surfaces.edges.samples import Solving
    from ecofit.studies.today import Today

FILES = (
    "scan.nc",
    "scan.csv",
    "edges.csv",
    "surface.nc",
    "surface.png",
    "regimes.png",
    "report.html",
)
MOST_CSV_ROWS = 1_000_000  # a spreadsheet holds hardly more
SLOW_IMPORTS = ("xarray", "netCDF4", "ecofit.reports.scan")


def run(
    source: ScenarioSource,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder.  [default: results/NAME]"),
    ] = None,
    variable: Variable = None,
    settings: Settings = None,
    grids: Grids = None,
    solver: Solver = "auto",
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Scan a scenario, then write its edges, surface, figures and report.

    Example: ecofit run dolomiti --set a=0.997 -o results/faster-feeding
    """
    scenario = scenario_from_arguments(source, settings, grids)

    from ecofit.cli.first_run import compile_for_run
    from ecofit.scenario.files import scenario_path
    from ecofit.studies.scans.run import check_scan

    if variable is not None:
        from ecofit.studies.surfaces.reconstruction import check_variable

        check_variable(scenario, variable)
    check_scan(scenario, solver, workers)
    folder = output or Path("results") / scenario.name
    for name in FILES:
        check_target(folder / name, inputs=[scenario_path(source)])
    compile_for_run(scenario, solver)
    today = cache(partial(_study_today, scenario))
    chores: list[Callable[[], object]] = [partial(import_module, name) for name in SLOW_IMPORTS]
    chores.append(today)
    with scan_to_file(scenario, folder / "scan.nc", solver, workers, scheduler, chores) as scan:
        from ecofit.studies.surfaces.edges.samples import Solving

        has_table = _write_table(scan, folder / "scan.csv")
        sentences = _present(scenario, scan, today, variable, folder, Solving(solver, workers))
    written = [name for name in FILES if name != "scan.csv" or has_table]
    console.show(scenario.title)
    for sentence in filter(None, sentences):
        console.show(sentence)
    console.show(f"Wrote {', '.join(written)} in {folder}")


def _study_today(scenario: "Scenario") -> "Today":
    from ecofit.studies.today import study_today

    return study_today(scenario)


def _write_table(scan: "xr.Dataset", target: Path) -> bool:
    from ecofit.studies.scans.files import write_csv

    cells = scan["regime"].size
    if cells <= MOST_CSV_ROWS:
        write_csv(scan, target)
        return True
    stale = " The one in the folder is from an earlier run." if target.exists() else ""
    console.warn(
        f"{target.name} is left out: {cells:,} rows are more than {MOST_CSV_ROWS:,}. "
        f"scan.nc holds every cell.{stale}"
    )
    return False


def _present(
    scenario: "Scenario",
    scan: "xr.Dataset",
    study_today: Callable[[], "Today"],
    variable: str | None,
    folder: Path,
    solving: "Solving",
) -> list[str]:
    """Write the surface, the figures and the report. Returns the closing sentences."""
    from ecofit.reports import findings
    from ecofit.reports.regime_counts import describe_regimes
    from ecofit.reports.scan import write_scan_report
    from ecofit.studies.scans.processes import meanwhile
    from ecofit.studies.surfaces.reconstruction import surface_of

    with console.progress_bar("Edges, surface, figures and report") as advance:
        with console.announcing_compilation():
            surface = surface_of(scan, variable, solving=solving)
            announce_slice(surface, scan, asked={})
            advance(1, 3)
            today = study_today()
        advance(2, 3)
        with meanwhile(partial(_draw, surface, scan, folder), solving.workers):
            write_edges(surface, folder / "edges.csv")
            write_surface(surface, scan, folder / "surface.nc")
            write_scan_report(scenario, scan, surface, today, folder / "report.html")
    return [
        findings.describe_today(scenario, today.fate),
        findings.describe_growth(today.sensitivity),
        *findings.describe_margins(today.sensitivity),
        describe_regimes(scan),
        findings.describe_collapses(scan),
        findings.describe_edges(surface),
        findings.describe_surface(surface, scan),
        findings.describe_assumptions(scenario),
    ]


def _draw(surface: "xr.DataArray", scan: "xr.Dataset", folder: Path) -> None:
    from ecofit.figures.regimes import regimes_figure
    from ecofit.figures.style import save_figure

    write_surface(surface, scan, folder / "surface.png")
    save_figure(regimes_figure(scan, surface), folder / "regimes.png")
