"""The cells of a series: numbers, and limits such as <0.1."""

import re
from collections.abc import Sequence

import numpy as np

from ecofit.tables.numbers import is_number, read_numbers
from ecofit.tables.sheet import Cell, quote
from ecofit.tables.table import Table

GAP_CODES = (-9, -99, -999, -9999, -99999, -99.9, -999.9, -99.99, -999.99)
HIGH_GAP_CODES = (999, 9999, 99999, 999999)
FAR_ABOVE = 5.0  # times the next largest value: a run of nines so far out is no count
_LIMIT = re.compile(r"(?i)(?:(<=?|[≤≦⩽]|less than|below)|>=?|[≥≧⩾]|more than|above) ?(.*)")


def read_values(
    table: Table, column: int, rows: Sequence[int], decimal: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each value or limit, and on which side of it the truth lies: -1, 0 or 1."""
    lines = [table.lines[row] for row in rows]
    parts = [_split(table, column, row) for row in rows]
    values = np.array(read_numbers(table, [number for number, _ in parts], lines, decimal))
    return values, np.array([side for _, side in parts], np.int8)


def includes_limit(cell: Cell) -> bool:
    """Whether the truth may equal the limit, which matters for whole counts."""
    return isinstance(cell, str) and cell.startswith(("<=", ">=", *"≤≦⩽≥≧⩾"))


def refuse_limits(table: Table, column: int, rows: Sequence[int], name: str) -> None:
    """For values of which a limit will not do, such as a driver's."""
    for row in rows:
        if _split(table, column, row)[1]:
            raise table.sheet.fault(
                f"{quote(table.columns[column][row])} is a limit, but {quote(name)} needs plain "
                "numbers. Give one.",
                table.lines[row],
            )


def _split(table: Table, column: int, row: int) -> tuple[Cell, int]:
    cell = table.columns[column][row]
    limit = _LIMIT.fullmatch(cell) if isinstance(cell, str) else None
    number = limit[2] if limit else cell
    if not is_number(number):
        raise table.sheet.fault(
            f"{quote(cell)} in the column {quote(table.names[column])} is not a number. Write a "
            "number, a limit such as <0.1, or nothing for a gap.",
            table.lines[row],
        )
    return number, (-1 if limit[1] else 1) if limit else 0


def refuse_gap_codes(
    table: Table, column: int, rows: Sequence[int], values: np.ndarray, is_series: bool
) -> None:
    """`values` are those of one quantity in these rows, among which a code such as -999 is odd."""
    low, high = np.isin(values, GAP_CODES), np.isin(values, HIGH_GAP_CODES)
    rest = values[~low & ~high]
    if not len(rest):
        return
    stray = low & ((rest.min() >= 0) | (values < FAR_ABOVE * rest.min()))
    others = values[values != -1]  # among whole counts, -1 is a code too
    if is_series and len(others) and others.min() >= 0 and not (others % 1).any():
        stray |= values == -1
    stray |= high & (values > FAR_ABOVE * abs(rest).max())
    if stray.any():
        first = int(stray.argmax())
        raise table.sheet.fault(
            f"{values[first]:g} in the column {quote(table.names[column])} looks like a code for "
            f"a gap. Leave the cell empty, or write {values[first] + 0.001:.3f} if it is a value.",
            table.lines[rows[first]],
        )
