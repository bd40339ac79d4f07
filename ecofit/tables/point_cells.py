"""The cells of a table of points: which columns hold numbers or dates, and their values.

A date is read as its number of days since 1970, with any time of day as a fraction.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ecofit.tables.dates import is_date, is_serial, is_time_of_day, read_dates, seconds_of_day
from ecofit.tables.numbers import is_missing, is_number, read_numbers
from ecofit.tables.point_names import Role, names_a_label, role_of
from ecofit.tables.sheet import Cell, as_text
from ecofit.tables.table import Table, unnamed

SAMPLE_CELLS = 200  # enough to tell what a column holds
EPOCH = date(1970, 1, 1)
SECONDS_A_DAY = 86_400


def holds_numbers(cells: Sequence[Cell]) -> bool:
    """A column with a few faulty cells still does, so that they are refused and not passed over."""
    sample = _sample(cells)
    numeric = sum(is_number(cell) or _starts_as_number(cell) for cell in sample)
    return 2 * numeric >= len(sample) > 0


def holds_dates(table: Table, index: int) -> bool:
    """Numbers such as 20211201, or Excel's 44531, do only under a name that allows it."""
    sample, role = _sample(table.columns[index]), role_of(table.names[index])
    if not any(map(is_number, sample)):
        return 2 * sum(map(is_date, sample)) >= len(sample) > 0
    if re.search(r"(?i)date|datum|fecha", table.names[index]) and role is Role.CALENDAR:
        return all(map(is_serial, sample)) or 2 * sum(map(is_date, sample)) > len(sample)
    return role in (None, Role.TIME, Role.CALENDAR) and all(map(is_date, sample))


def clock_column(table: Table) -> int | None:
    """The one column of times of day, if there is one."""
    found = [
        index
        for index, name in enumerate(table.names)
        if role_of(name) is Role.TIME
        and (sample := _sample(table.columns[index]))
        and all(map(is_time_of_day, sample))
    ]
    return found[0] if len(found) == 1 else None


def is_label(table: Table, index: int) -> bool:
    name, cells = table.names[index], table.columns[index][:SAMPLE_CELLS]
    row_numbers = index == 0 and name == unnamed(0) and not is_nameless(table)  # R's and pandas's
    if not (row_numbers or names_a_label(name)):
        return False
    counts = all(as_text(cell).isdecimal() for cell in cells)
    return counts if index == len(table.names) - 1 or row_numbers else True


def is_nameless(table: Table) -> bool:
    return all(name == unnamed(index) for index, name in enumerate(table.names))


def is_constant(cells: Sequence[Cell]) -> bool:
    return len({cell for cell in set(cells) if not is_missing(cell)}) == 1


def is_note(cells: Sequence[Cell]) -> bool:
    """A constant, such as a survey's zone. Zeros are none: a species may be absent everywhere."""
    return is_constant(cells) and bool(as_text(_sample(cells)[0]).strip("0.,"))


def numbers_at(table: Table, index: int, rows: Sequence[int], decimal: str | None) -> np.ndarray:
    return np.array(read_numbers(table, *_cells(table, index, rows), decimal))


def days_at(table: Table, index: int, rows: Sequence[int], order: str | None) -> np.ndarray:
    """The time of day may stand beside the date, or in the table's one column of such times."""
    cells, lines = _cells(table, index, rows)
    days = np.array([(day - EPOCH).days for day in read_dates(table, cells, lines, order)], float)
    timed = cells if (clock := clock_column(table)) is None else _cells(table, clock, rows)[0]
    return days + np.array([seconds_of_day(cell) for cell in timed]) / SECONDS_A_DAY


def as_times(days: np.ndarray) -> np.ndarray:
    """Days since 1970 as NumPy's times, to the millisecond."""
    return np.rint(days * (1000 * SECONDS_A_DAY)).astype(np.int64).astype("datetime64[ms]")


def _cells(table: Table, index: int, rows: Sequence[int]) -> tuple[list[Cell], list[int]]:
    column = table.columns[index]
    return [column[row] for row in rows], [table.lines[row] for row in rows]


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    spread = cells[:: len(cells) // SAMPLE_CELLS + 1]
    sample = [cell for cell in spread if not is_missing(cell)]
    return sample or [cell for cell in cells if not is_missing(cell)][:SAMPLE_CELLS]


def _starts_as_number(cell: Cell) -> bool:
    text = str(cell)
    looks_so = re.match(r"[<> ]*[-+]?[.,]?\d", text)
    return bool(looks_so) and not is_date(cell) and not is_time_of_day(cell)
