"""`ecofit fit`: from counts to a fitted model, and the chance of each fate."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ecofit.cli import console
from ecofit.cli.options import AsJson, Quiet, ScenarioSource, Settings
from ecofit.cli.scan import BROKEN, Workers
from ecofit.cli.scenario_arguments import scenario_from_arguments
from ecofit.cli.table_options import DateOrder, Decimal, SheetName
from ecofit.errors import InputError
from ecofit.scenario.files import scenario_path, shipped_scenarios

EXAMPLE = "example"


def fit(
    source: ScenarioSource,
    data: Annotated[
        str,
        typer.Argument(metavar="DATA", help="A CSV file or a workbook, or the word example."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder.  [default: results/NAME-fit]"
        ),
    ] = None,
    as_json: AsJson = False,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Draws from the posterior; 0 leaves it out.")
    ] = 4_000,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the search and the draws.")] = 0,
    until: Annotated[
        float | None, typer.Option(metavar="TIME", help="Forecast to this time on the clock.")
    ] = None,
    group_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Fit each site or patient in it apart.")
    ] = None,
    settings: Settings = None,
    workers: Workers = None,
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of dates or times.")
    ] = None,
    value_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of values in a long table.")
    ] = None,
    time_zero: Annotated[
        str | None, typer.Option(metavar="DATE", help="The date of time 0, as 2021-03-25.")
    ] = None,
    date_order: DateOrder = None,
    sheet: SheetName = None,
    decimal: Decimal = None,
    quiet: Quiet = False,
) -> None:
    """Fit a scenario to counts, and give the chance of each fate.

    Writes fitted.toml, estimates.csv, predictions.csv, draws.nc, fit.png and report.html. With
    --json, it writes them only if -o is given too. The word example stands for made-up counts.

    Example: ecofit fit duckweed example --until 80
    """
    scenario = scenario_from_arguments(source, settings)
    inputs = [scenario_path(source), _data_path(data, scenario_path(source))]

    from ecofit.cli import fit_outputs
    from ecofit.studies.calibration.fitting import fit_model

    folder = output or (None if as_json else Path("results") / f"{scenario.name}-fit")
    if folder is not None:
        fit_outputs.check_folder(folder, inputs)
    with _working("Fitting") as progress, console.announcing_compilation():
        result = fit_model(
            scenario,
            inputs[1],
            samples=samples,
            seed=seed,
            until=until,
            group_column=group_column,
            time_column=time_column,
            value_column=value_column,
            time_zero=time_zero,
            sheet=sheet,
            decimal=decimal,
            date_order=date_order,
            workers=workers,
            progress=progress,
        )
    if as_json:
        console.show_json(result.to_dict())
    else:
        console.show("\n".join(fit_outputs.summary(result)))
    if folder is not None:
        with _working("Writing") as progress:
            written = fit_outputs.write_all(result, folder, inputs, workers, progress)
        (console.notice if as_json else console.show)(f"Wrote {', '.join(written)} in {folder}")


@contextmanager
def _working(label: str) -> Iterator[Callable[[int, int], None]]:
    try:
        with console.progress_bar(label) as progress:
            yield progress
    except ChildProcessError as error:
        console.fail(f"{error} Try again with --workers 1.")
        raise typer.Exit(BROKEN) from None


def _data_path(data: str, scenario: Path) -> Path:
    """A file of the user's goes before the example, which a shipped scenario has beside it."""
    if data != EXAMPLE or Path(data).is_file():
        return Path(data)
    beside = {name: path.with_suffix(".csv") for name, path in shipped_scenarios().items()}
    examples = {name: path for name, path in beside.items() if path.is_file()}
    if scenario.stem not in examples:
        raise InputError(
            f"There are example counts only for {', '.join(examples)}. Give a file of your own."
        )
    return examples[scenario.stem]
