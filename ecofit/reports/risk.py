"""A risk in sentences, and its report."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from ecofit.formatting import amount, counted, listed, number
from ecofit.reports.findings import describe_assumptions
from ecofit.reports.page import embedded_image, write_page
from ecofit.studies.risk.grid import result_name
from ecofit.studies.risk.notes import describe_share, percent
from ecofit.studies.risk.results import Risk


def describe_risk(result: Risk) -> Iterator[str]:
    scenario = result.scenario
    if (interval := result.risk_ci95) is not None and scenario.quasi_extinction is not None:
        low, high = percent(interval[0], upward=False), percent(interval[1], upward=True)
        sure = (
            f"95% interval {low} to {high}"
            if result.risk not in (0, 1, None)
            else "with 95% confidence"
        )
        yield (
            f"{_event(result, number(scenario.quasi_extinction))} by "
            f"{_when(result, result.horizon)} is "
            f"{describe_share(result.risk, interval)} ({sure}, from {counted(result.runs, 'run')})."
        )
    if result.median_time is not None:
        yield f"Half of the runs have fallen by {_when(result, result.median_time, 4)}."
    if result.cells is not None and result.surface is not None and result.surface.notnull().any():
        yield _describe_grid(result)


def _event(result: Risk, level: str) -> str:
    """A population that is already below the level must not be called safe."""
    watch = result.scenario.watch
    if set(watch) != set(result.starts_below):
        return f"The risk that {listed(watch, 'or')} falls below {level}"
    verb, which = ("is", "it") if len(watch) == 1 else ("are", "one")
    return (
        f"{listed(watch)} {verb} already below {level} at the start. The chance that {which} "
        f"rises to {level} and then falls below it again"
    )


def _when(result: Risk, time: float, digits: int = 6) -> str:
    start, unit = result.scenario.model.start, result.scenario.time_unit
    if start == 0:
        return f"time {number(time, digits)}" if unit == "1" else amount(time, unit, digits)
    digits += (
        max(math.ceil(math.log10(abs(time) / (time - start))), 0) if time and time > start else 0
    )
    return f"time {number(time, digits)}"


def _describe_grid(result: Risk) -> str:
    """It is told from the counts, whose intervals show what the ends are worth."""
    assert result.cells is not None
    names = [result_name(name, result.cells.dims) for name in ("risk", "risk_low", "risk_high")]
    risk, low, high = (result.cells[name].to_numpy().ravel() for name in names)
    order = [k for k in risk.argsort(kind="stable") if not math.isnan(risk[k])]
    least, most = (describe_share(risk[k], (low[k], high[k])) for k in (order[0], order[-1]))
    cells = counted(risk.size, "cell")
    return f"Over {cells}, the lowest counted risk is {least}, and the highest {most}."


def state_rows(result: Risk) -> list[list[str]]:
    """A heading, and a row for each state."""

    def shown(value: float | None, digits: int) -> str:
        return "not known" if value is None else number(value, digits)

    rows = [["at the horizon", "mean", "sd"]]
    return rows + [
        [name, shown(mean, 4), shown(result.sd[name], 3)] for name, mean in result.mean.items()
    ]


def write_risk_report(result: Risk, figures: Mapping[str, Figure], target: Path) -> None:
    scenario = result.scenario
    write_page(
        "risk_report.html",
        target,
        title=scenario.title,
        result=result,
        findings=list(describe_risk(result)),
        assumptions=describe_assumptions(scenario),
        rows=[(name, scenario.describe(name), cells) for name, *cells in state_rows(result)[1:]],
        images={name: embedded_image(figure) for name, figure in figures.items()},
    )
