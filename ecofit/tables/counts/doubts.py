"""Columns that no series uses, but that would change what its values mean."""

import re

from ecofit.tables.counts.layout import Layout
from ecofit.tables.counts.names import folded
from ecofit.tables.counts.remarks import unused_columns
from ecofit.tables.numbers import is_missing
from ecofit.tables.sheet import as_text, quote
from ecofit.tables.table import Table

_SIGNS = {"<", "<=", "≤", ">", ">=", "≥"}
_CENSORING = re.compile(r"\b(cens|censor\w*|bl?lo?q|bdl|below (the )?(limit|lo[dq]|detection))\b")
_NO = {"0", "0.0", "no", "n", "false", "f", "="}


def refuse_doubtful_columns(layout: Layout) -> None:
    values = {place.column for place in layout.places.values()}
    for index in unused_columns(layout):
        _refuse_loose_limits(layout.table, index)
        if index - 1 in values:
            refuse_split_thousands(layout.table, index)


def _refuse_loose_limits(table: Table, index: int) -> None:
    marks_limits = _CENSORING.search(folded(table.names[index]))
    for cell, line in zip(table.columns[index], table.lines, strict=True):
        is_marked = marks_limits and not is_missing(cell) and as_text(cell).lower() not in _NO
        if is_marked or cell in _SIGNS:
            raise table.sheet.fault(
                f"{quote(cell)} stands in a column of its own, {quote(table.names[index])}, and "
                "seems to mark a limit. Write that in the cell of its value, as in <0.1, and "
                "delete this column.",
                line,
            )


def refuse_split_thousands(table: Table, index: int) -> None:
    """1,352 without quotes spills into a column of remarks, for which other rows have no cell."""
    if table.sheet.separator != ",":
        return
    widths = dict(zip(table.sheet.lines, map(len, table.sheet.rows), strict=True))
    least = min(widths[line] for line in table.lines)
    for left, right, line in zip(*table.columns[index - 1 : index + 1], table.lines, strict=True):
        if widths[line] > least and re.fullmatch(r"[1-9]\d{0,2},\d{3}", f"{left},{right}"):
            raise table.sheet.fault(
                f"{left},{right} may be one number or two cells. Write it as {left}{right}, or "
                "give every row the same number of cells.",
                line,
            )
