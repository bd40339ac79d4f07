"""`ecofit psa`: the tables and figures of a paper, from files of PSA values."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import console
from ecofit.cli.options import AsJson, Method, Quiet
from ecofit.cli.table_options import DateOrder, Decimal, SheetName, ValueColumn
from ecofit.errors import check_choice
from ecofit.outputs import FIGURE_SUFFIXES, check_target

if TYPE_CHECKING:
    from ecofit.clinical.answers import Analysis

PATIENT_TABLES = ("summary.csv", "curves.csv")
COHORT_TABLES = ("survival.csv", "groups.csv")
REPORT = "report.html"


def _option(metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text)


def psa(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="CSV files or workbooks, a folder, or the word example."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder.  [default: results/FILE]"),
    ] = None,
    as_json: AsJson = False,
    setting: Annotated[
        str,
        _option("S", "Chooses the rule: prostatectomy, radiotherapy, systemic or surveillance."),
    ] = "prostatectomy",
    threshold: Annotated[
        float | None, _option("X", "In ng/mL, in place of the rule's 0.2, or of its rise of 2.")
    ] = None,
    method: Method = "adaptive",
    figures: Annotated[
        str | None,
        _option("png|pdf|svg", "Also write the cohort's figures, and each patient's chart."),
    ] = None,
    group_column: Annotated[
        str | None, _option("NAME", "Compare the groups of patients in this column.")
    ] = None,
    where: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Keep only such rows; * keeps all. Repeatable.")
    ] = None,
    sheet: SheetName = None,
    id_column: Annotated[str | None, _option("NAME", "The column of patients, or none.")] = None,
    time_column: Annotated[str | None, _option("NAME", "The column of dates or times.")] = None,
    value_column: ValueColumn = None,
    value_scale: Annotated[
        str | None, _option("ln|log10|log1p", "If the values are logarithms. Also log2, or linear.")
    ] = None,
    treatment_column: Annotated[
        str | None, _option("NAME", "The column of treatment dates, or none.")
    ] = None,
    on_therapy_column: Annotated[
        str | None, _option("NAME", "The column that is 0, no or off while therapy was paused.")
    ] = None,
    date_order: DateOrder = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "Of plain times: hours, days, weeks, months or years.")
    ] = None,
    decimal: Decimal = None,
    quiet: Quiet = False,
) -> None:
    """Find PSA doubling times, recurrences and survival curves. For research only.

    Writes report.html, and CSV files of the patients and of the cohort. With --json, it writes
    them only if -o or --figures is given too. The word example stands for made-up patients.

    Example: ecofit psa example --figures png
    """
    from ecofit.cli.psa_summary import show_summary
    from ecofit.clinical.analysis import analyze_psa, check_options
    from ecofit.clinical.reader.read import psa_paths, read_psa
    from ecofit.tables.writing import file_stems

    check_options(setting, threshold, method)
    if figures is not None:
        check_choice("figure format", figures, [suffix[1:] for suffix in FIGURE_SUFFIXES])
    writes = bool(output or figures or not as_json)
    folder = output or Path("results", *file_stems([_name_of(sources)]))
    inputs = psa_paths(sources)[0]
    for name in (*PATIENT_TABLES, *COHORT_TABLES, REPORT) if writes else ():
        check_target(folder / name, inputs=inputs)
    cohort = read_psa(
        sources,
        sheet=sheet,
        id_column=id_column,
        time_column=time_column,
        value_column=value_column,
        treatment_column=treatment_column,
        date_order=date_order,
        decimal=decimal,
        time_unit=time_unit,
        where=where,
        value_scale=value_scale,
        group_column=group_column,
        on_therapy_column=on_therapy_column,
    )
    with console.announcing_compilation(), console.progress_bar("Fitting") as progress:
        analysis = analyze_psa(
            cohort, setting, threshold=threshold, method=method, progress=progress
        )
    written = _write(analysis, folder, figures, inputs) if writes else []
    if analysis.caution:
        console.warn(analysis.caution)
    if as_json:
        console.show_json(analysis.to_dict())
    else:
        show_summary(analysis)
    if writes:
        (console.notice if as_json else console.show)(
            f"Wrote {folder / REPORT}, and beside it {', '.join(written)}"
        )


def _name_of(sources: list[str]) -> str:
    """Several files are named after the folder of the first."""
    path = Path(sources[0]).absolute()
    return path.parent.name if len(sources) > 1 else path.stem


def _write(analysis: "Analysis", folder: Path, kind: str | None, inputs: list[Path]) -> list[str]:
    """Returns the names of what stands beside the report."""
    from ecofit.clinical.records import curves_frame
    from ecofit.figures.psa_files import figure_targets, write_figures
    from ecofit.reports.psa import write_psa_report
    from ecofit.tables.writing import write_table

    drawings = figure_targets(analysis, folder / "figures", f".{kind}") if kind else {}
    for target in drawings:
        check_target(target, inputs=inputs)
    makers: list[Callable[[], Any]] = [analysis.to_frame, partial(curves_frame, analysis.patients)]
    makers += [analysis.survival_frame, analysis.groups_frame] * bool(analysis.survival)
    tables = dict(zip(PATIENT_TABLES + COHORT_TABLES, makers, strict=False))
    with console.progress_bar("Writing") as progress:
        for done, (name, make) in enumerate(tables.items()):
            progress(done, len(tables) + 1)
            write_table(make(), folder / name)
        write_psa_report(analysis, folder / REPORT)
    with console.progress_bar("Drawing") as progress:
        write_figures(drawings, progress)
    if stale := [name for name in COHORT_TABLES if name not in tables and (folder / name).exists()]:
        console.warn(f"This run has no survival curve. From an earlier one: {', '.join(stale)}.")
    return [*tables, *["figures"] * bool(drawings)]
