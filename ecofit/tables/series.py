"""One column of a table against its column of times."""

import re
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np

from ecofit.errors import InputError
from ecofit.tables.counts.cells import refuse_gap_codes
from ecofit.tables.counts.doubts import refuse_split_thousands
from ecofit.tables.counts.time_columns import names_a_time
from ecofit.tables.numbers import is_missing, is_number, read_numbers
from ecofit.tables.point_cells import holds_dates, holds_numbers, is_label
from ecofit.tables.sources import only_table
from ecofit.tables.table import Table
from ecofit.tables.totals import sums_up

_FLAG = re.compile(r"--(sheet|decimal)(?: (point|comma))?")


def read_series(
    path: Path,
    name: str,
    most_rows: int,
    column: str | None = None,
    time_column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> tuple[list[float], list[float]]:
    """Rising times, and a value for each. Without `column`, it is `name` or the only other one."""
    try:
        table = only_table(path, sheet)
        if len(table.lines) > most_rows:
            raise table.sheet.fault(
                f"there are {len(table.lines):,} rows, and the limit is {most_rows:,}. "
                "Average them over longer intervals."
            )
        columns = _columns(table, name, column, time_column)
        rows = _filled_rows(table, columns)
        lines = [table.lines[row] for row in rows]
        times, values = (
            read_numbers(table, [table.columns[k][row] for row in rows], lines, decimal)
            for k in columns
        )
        _check_values(table, columns, rows, values)
    except InputError as error:  # the readers advise flags, where a scenario has keys
        raise InputError(_FLAG.sub(_as_key, str(error))) from None
    _check_order(table, times, lines)
    return times, values


def _as_key(flag: re.Match[str]) -> str:
    return f'{flag[1]} = "{flag[2] or "..."}"'


def _columns(table: Table, name: str, column: str | None, time: str | None) -> tuple[int, int]:
    """The columns of the times and of the values."""
    if column is None and name.casefold() in (own.casefold() for own in table.names):
        column = name
    values = None if column is None else table.find(column)
    times = _time_column(table, values) if time is None else table.find(time)
    if holds_dates(table, times):
        raise table.sheet.fault(
            f"the column {table.names[times]!r} holds dates, and a model's clock is a number. "
            "Add a column `time` in the model's unit, such as days since the start."
        )
    if values is None:
        others = [k for k in _numeric(table) if k != times]
        if len(others) != 1:
            names = ", ".join(table.names)
            raise table.sheet.fault(
                f'say which column holds the values, as column = "...": {names}.'
            )
        values = others[0]
    if values == times:
        raise table.sheet.fault("the times and the values are the same column. Name two columns.")
    return times, values


def _numeric(table: Table) -> list[int]:
    columns = enumerate(table.columns)
    return [k for k, cells in columns if holds_numbers(cells) and not is_label(table, k)]


def _time_column(table: Table, values: int | None) -> int:
    """The one that is named like a time, or else the first column of numbers."""
    names = {k: name for k, name in enumerate(table.names) if k != values}
    named = [k for k, name in names.items() if name.casefold() == "time"] or [
        k for k, name in names.items() if names_a_time(name)
    ]
    if len(named) > 1:
        named = [k for k in named if holds_numbers(table.columns[k]) and not holds_dates(table, k)]
    numeric = [k for k in _numeric(table) if k != values]
    if len(named) == 1:
        return named[0]
    if named or not numeric:
        raise table.sheet.fault(
            f'say which column holds the times, as time_column = "...": {", ".join(table.names)}.'
        )
    if len(numeric) > (2 if values is None else 1):
        warnings.warn(
            f"{table.sheet.origin}: the times were taken from the column "
            f"{table.names[numeric[0]]!r}. To choose another, give time_column.",
            stacklevel=2,
        )
    return numeric[0]


def _filled_rows(table: Table, columns: tuple[int, int]) -> list[int]:
    """The rows of the series. A total at the foot is none, and a gap is refused."""
    rows = list(range(len(table.lines)))
    while rows and sums_up(table, rows[-1]):
        rows.pop()
    rows = [row for row in rows if not all(is_missing(table.columns[k][row]) for k in columns)]
    for row in rows:
        for k in columns:
            if is_missing(table.columns[k][row]):
                raise table.sheet.fault(
                    f"there is a gap: the value of {table.names[k]!r} is missing. "
                    "Fill it in, or delete the row.",
                    table.lines[row],
                )
    if not rows:
        raise table.sheet.fault("there is no row with a time and a value.")
    return rows


def _check_values(
    table: Table, columns: tuple[int, int], rows: list[int], values: list[float]
) -> None:
    """A driver's own file gets the same checks as its column among the counts."""
    time, column = columns
    refuse_gap_codes(table, column, rows, np.array(values), is_series=False)
    after = column + 1
    if after not in (time, len(table.names)) and not all(map(is_number, table.columns[after])):
        refuse_split_thousands(table, after)


def _check_order(table: Table, times: list[float], lines: list[int]) -> None:
    for (earlier, later), line in zip(pairwise(times), lines[1:], strict=True):
        if later <= earlier:
            raise table.sheet.fault(
                f"the times must rise, but {later:.15g} follows {earlier:.15g}. "
                "Put the rows in order, and give each time once.",
                line,
            )
