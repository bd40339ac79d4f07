"""Rows that sum up the others, such as a "Total" at the foot of a table."""

import re
from collections.abc import Sequence

from ecofit.tables.table import Table

_SUMMARY = re.compile(
    r"(?i)((grand )?totals?|totale|sum|summe|gesamt|somme|mean|average|median|mittelwert|moyenne):?"
)
_SPREAD = re.compile(r"(?i)(s\.?d\.?|s\.?e\.?m?\.?|std\.? ?(dev)?|min|max|range|iqr|n):?")


def foot_of_summaries(labels: Sequence[str]) -> range:
    """The last rows, from a label such as "Mean" on, if only labels such as "SD" follow it.

    >>> list(foot_of_summaries(["A", "SD", "Mean", "SD"])), list(foot_of_summaries(["A", "SD"]))
    ([2, 3], [])
    """
    start = len(labels)
    for row in range(len(labels) - 1, 0, -1):
        if _SUMMARY.fullmatch(labels[row]) and labels[row] != labels[0]:
            start = row
        elif not _SPREAD.fullmatch(labels[row]):
            break
    return range(start, len(labels))


def sums_up(table: Table, row: int) -> bool:
    """A label that also stands in the first row is that of a category, such as "total"."""
    return any(_SUMMARY.fullmatch(str(c[row])) and c[row] != c[0] for c in table.columns)
