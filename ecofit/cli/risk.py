"""`ecofit risk`: the chance of losing a population, today and over a grid."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import console
from ecofit.cli.options import AsJson, Grids, Quiet, ScenarioSource, Settings
from ecofit.cli.scan import Scheduler, Workers, resumable
from ecofit.cli.scenario_arguments import scenario_from_arguments
from ecofit.outputs import check_target

if TYPE_CHECKING:
    from ecofit.studies.risk.results import Risk

FILES, GRID_FILES = ("risk.png", "report.html"), ("risk.nc", "surface.nc", "surface.png")


def risk(
    source: ScenarioSource,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder.  [default: results/NAME-risk]"
        ),
    ] = None,
    as_json: AsJson = False,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="By default 10,000; over a grid, 1,000 a cell on average."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the random numbers.")] = 0,
    draws: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take values from a fit's draws.nc.")
    ] = None,
    scan: Annotated[bool, typer.Option("--scan", help="Also over the scenario's grid.")] = False,
    grids: Grids = None,
    settings: Settings = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="TIME", help="In place of the scenario's.")
    ] = None,
    quasi_extinction: Annotated[
        float | None, typer.Option(metavar="SIZE", help="In place of the scenario's.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Give the chance that a population falls below quasi-extinction by the horizon.

    Writes risk.png and report.html, and over a grid also risk.nc, surface.nc and surface.png. With
    --json and no grid, it writes them only if -o is given too. A grid that is stopped carries on
    when the same command is run again.

    Example: ecofit risk dolomiti-weather --runs 1000
    """
    scenario = scenario_from_arguments(source, settings, grids)

    from ecofit.scenario.files import scenario_path
    from ecofit.scenario.scenario import with_run
    from ecofit.studies.risk.analysis import ask, resume_risk, risk_identity
    from ecofit.studies.scans.checks import check_workers

    check_workers(workers)
    scenario, is_grid = with_run(scenario, horizon, quasi_extinction), scan or bool(grids)
    question = ask(scenario, runs, seed, draws, is_grid)
    folder = output or Path("results") / f"{scenario.name}-risk"
    names = (*FILES, *GRID_FILES * is_grid) if output or is_grid or not as_json else ()
    for name in names:
        check_target(folder / name, inputs=[scenario_path(source), *filter(None, [draws])])
    journal = (folder / "risk.nc", risk_identity(question)) if is_grid else None
    with resumable(partial(resume_risk, question), journal, "runs", workers, scheduler) as result:
        _show(result, as_json)
        if names:
            _write(result, folder)
            (console.notice if as_json else console.show)(f"Wrote {', '.join(names)} in {folder}")


def _show(result: "Risk", as_json: bool) -> None:
    if as_json:
        console.show_json(result.to_dict())
        return
    from ecofit.cli.sensitivity_text import aligned
    from ecofit.reports.findings import describe_assumptions
    from ecofit.reports.risk import describe_risk, state_rows

    lines = [
        result.scenario.title,
        *describe_risk(result),
        "",
        *aligned(state_rows(result), str.rjust),
    ]
    remarks = [*result.notes, *filter(None, [describe_assumptions(result.scenario)])]
    console.show("\n".join([*lines, "", *remarks]))


def _write(result: "Risk", folder: Path) -> None:
    from ecofit.figures.fonts import one_warning_of_missing_letters
    from ecofit.figures.risk import risk_figure
    from ecofit.figures.risk_surface import risk_surface_figure
    from ecofit.figures.style import save_figure
    from ecofit.reports.risk import write_risk_report
    from ecofit.studies.scans.files import write_netcdf

    with one_warning_of_missing_letters():
        figures = {"risk": risk_figure(result)}
        if result.cells is not None and result.surface is not None:
            write_netcdf(result.cells, folder / "risk.nc")
            surface = result.surface.to_dataset().assign_attrs(result.cells.attrs)
            write_netcdf(surface, folder / "surface.nc")
            figures["surface"] = risk_surface_figure(result)
        elif stale := [name for name in GRID_FILES if (folder / name).exists()]:
            console.warn(f"{folder} still holds {', '.join(stale)} from an earlier run.")
        for name, figure in figures.items():
            save_figure(figure, folder / f"{name}.png")
        write_risk_report(result, figures, folder / "report.html")
