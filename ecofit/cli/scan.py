"""`ecofit scan`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ecofit.cli import console
from ecofit.cli.options import Grids, Quiet, ScenarioSource, Settings
from ecofit.cli.scenario_arguments import scenario_from_arguments
from ecofit.errors import InputError
from ecofit.outputs import check_target

if TYPE_CHECKING:
    import xarray as xr

    from ecofit.scenario.scenario import Scenario
    from ecofit.studies.scans.run import Progress

INTERRUPTED, BROKEN = 130, 1
NO_WORKERS = "The cluster has no workers yet. The scan starts when one joins."

Result = TypeVar("Result")

Solver = Annotated[
    str,
    typer.Option(metavar="NAME", help="scipy, compiled, or auto: scipy for small scans of flows."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use. By default, all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def scan(
    source: ScenarioSource,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The NetCDF file to write.")
    ] = Path("scan.nc"),
    settings: Settings = None,
    grids: Grids = None,
    solver: Solver = "auto",
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find the long-run fate of every cell of a grid.

    A scan that is stopped carries on when the same command is run again.

    Example: ecofit scan dolomiti --grid mu=0.0297:0.0303:61 -o scan.nc
    """
    from ecofit.scenario.files import scenario_path

    scenario = scenario_from_arguments(source, settings, grids)
    check_target(output, (".nc",), [scenario_path(source)])
    with scan_to_file(scenario, output, solver, workers, scheduler) as result:
        from ecofit.reports.regime_counts import describe_regimes

        console.show(f"{describe_regimes(result)}\nWrote {output}")


@contextmanager
def scan_to_file(
    scenario: "Scenario",
    target: Path,
    solver: str,
    workers: int | None,
    scheduler: str | None,
    chores: Iterable[Callable[[], object]] = (),
) -> Iterator["xr.Dataset"]:
    """Scan with a progress bar. Finished chunks stay beside `target` until the block succeeds.

    This process only waits for the workers, so meanwhile it does what it can of the `chores`.
    """
    from ecofit.studies.scans.run import check_scan, resume_scan, scan_identity

    solver = check_scan(scenario, solver, workers)
    journal, waiting = (target, scan_identity(scenario, solver)), iter(chores)

    def work(count: int | None, client: Any, progress: "Progress", checkpoint: Any) -> "xr.Dataset":
        def report(done: int, total: int) -> None:
            progress(done, total)
            if 1 < done < total and (chore := next(waiting, None)):  # one cell is solved here
                chore()

        return resume_scan(scenario, solver, count, client, report, checkpoint)

    with resumable(work, journal, "cells", workers, scheduler) as result:
        from ecofit.studies.scans.files import write_netcdf

        write_netcdf(result, target)
        yield result


@contextmanager
def resumable(
    work: Callable[..., Result],
    journal: tuple[Path, str] | None,
    noun: str,
    workers: int | None,
    scheduler: str | None,
) -> Iterator[Result]:
    """Do `work(workers, client, progress, checkpoint)`, with a progress bar.

    With a `journal`, its target and identity, progress is kept until the block succeeds.
    """
    from ecofit.studies.scans.checkpoint import checkpoint_for
    from ecofit.studies.scans.cluster import connect
    from ecofit.studies.scans.processes import forking

    if scheduler and workers:
        raise InputError("--workers counts this machine's cores. Leave it out with --scheduler.")
    advice = f" Finished {noun} are saved: run the same command again to resume." * bool(journal)
    try:
        with ExitStack() as kept, forking():
            with connect(scheduler) if scheduler else nullcontext() as client:
                checkpoint = journal and kept.enter_context(checkpoint_for(*journal))
                if client and not client.nthreads():
                    console.notice(NO_WORKERS)
                with console.announcing_compilation(), console.progress_bar(noun.title()) as bar:
                    result = work(workers, client, _resuming(bar, noun), checkpoint)
            yield result
    except KeyboardInterrupt:
        console.fail(f"Stopped.{advice}")
        raise typer.Exit(INTERRUPTED) from None
    except (ChildProcessError, ConnectionError) as error:
        console.fail(f"{error}{advice}")
        raise typer.Exit(BROKEN) from None


def _resuming(progress: "Progress", noun: str) -> "Progress":
    """The first report of progress counts what an earlier run left."""
    first = True

    def report(done: int, total: int) -> None:
        nonlocal first
        if first and done:
            console.notice(f"Resuming: {done:,} of {total:,} {noun} are already done.")
        first = False
        progress(done, total)

    return report
