"""Tables of points: columns of coordinates, and perhaps one of values."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecofit.errors import InputError
from ecofit.tables.dates import is_date
from ecofit.tables.header import find_table
from ecofit.tables.numbers import is_missing, is_number, read_numbers
from ecofit.tables.sheet import Cell, as_text, quote
from ecofit.tables.sources import Source, read_sheets
from ecofit.tables.table import Table, unnamed

SAMPLE_CELLS = 200  # enough to tell what a column holds
_VALUE_NAME = re.compile(r"(?i)values?|val|wert|valeur|valore?")
_MAP_NAME = re.compile(
    r"(?i)(decimal)?(lat(itude)?|lon(g(itude)?)?|lng|easting|northing)( ?[(\[].*)?"
)
_SUMMARY = re.compile(
    r"(?i)((grand )?totals?|totale|sum|summe|gesamt|somme|mean|average|median|mittelwert|moyenne):?"
)
# Numbers under these names tell rows apart, and are no coordinates.
_LABEL_NAME = re.compile(
    r"(?i)(.*[ _.-])?(id|no\.?|nr\.?|#)|index|row|unnamed: 0|[of]id|objectid|station|site|sample"
)


@dataclass(frozen=True)
class Points:
    table: Table
    names: Sequence[str]  # of the coordinates
    coordinates: np.ndarray  # (n, d)
    value_name: str
    values: np.ndarray
    lines: Sequence[int]
    left_out: Sequence[int]  # lines that have no value, or that sum up the others
    unused: Sequence[str]  # names of columns


@dataclass(frozen=True)
class Query:
    coordinates: np.ndarray  # (m, d)
    labels: dict[str, list[str]]  # columns such as the names of stations


def read_points(
    source: Source,
    *,
    value_column: str | None = None,
    coordinates: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Points:
    """Unless named, the values are the last column of numbers, and the rest but ids coordinates."""
    table = _only_table(source, sheet)
    named = [table.find(name) for name in coordinates or ()]
    numeric = [*named, *(index for index in _numeric_columns(table) if index not in named)]
    value = table.find(value_column) if value_column else _value_column(table, numeric)
    axes = [index for index in dict.fromkeys(named or numeric) if index != value]
    if not axes:
        raise _too_few_columns(table)
    has_value = [not is_missing(cell) for cell in table.columns[value]]
    for row in reversed(range(len(table.lines))):
        if not _sums_up(table, row):
            break
        has_value[row] = False
    rows = [row for row, has in enumerate(has_value) if has]
    if len(rows) < 2:
        raise table.sheet.fault("a fit needs at least 2 rows with a value.")
    return Points(
        table,
        [table.names[index] for index in axes],
        np.column_stack([_numbers(table, index, rows, decimal) for index in axes]),
        table.names[value],
        _numbers(table, value, rows, decimal),
        [table.lines[row] for row in rows],
        [line for line, has in zip(table.lines, has_value, strict=True) if not has],
        [name for index, name in enumerate(table.names) if index not in (*axes, value)],
    )


def read_query(source: Source, points: Points, decimal: str | None = None) -> Query:
    """Its coordinates are found by their names or, if either table has none, by their order."""
    table = _only_table(source, None)
    numeric = _numeric_columns(table)
    nameless = _is_nameless(table) or _is_nameless(points.table)
    if nameless and len(numeric) - len(points.names) in ((0,) if table.titles else (0, 1)):
        axes = numeric[: len(points.names)]
    else:
        axes = [table.find(name) for name in points.names]
    rows = range(len(table.lines))
    labels = {
        table.names[index]: list(map(as_text, cells))
        for index, cells in enumerate(table.columns)
        if index not in axes and any(cells) and (_is_label(table, index) or index not in numeric)
    }
    return Query(np.column_stack([_numbers(table, axis, rows, decimal) for axis in axes]), labels)


def _sums_up(table: Table, row: int) -> bool:
    """A label that also stands in the first row is that of a category, such as "total"."""
    return any(_SUMMARY.fullmatch(str(c[row])) and c[row] != c[0] for c in table.columns)


def _is_nameless(table: Table) -> bool:
    return all(name == unnamed(index) for index, name in enumerate(table.names))


def _only_table(source: Source, sheet: str | None) -> Table:
    sheets = read_sheets(source, sheet)
    filled = [
        s for s in sheets if sum(any(map(is_number, row)) for row in s.rows[:SAMPLE_CELLS]) > 1
    ]
    if len(filled) > 1:
        names = ", ".join(quote(each.name) for each in filled)
        raise InputError(f"{source}: the sheets {names} all hold numbers. Choose one with --sheet.")
    return find_table((filled or sheets)[0])


def _numeric_columns(table: Table) -> list[int]:
    found = [index for index, cells in enumerate(table.columns) if _holds_numbers(cells)]
    unlabelled = [index for index in found if not _is_label(table, index)]
    return unlabelled if len(unlabelled) > 1 else found


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    """A column with a few faulty cells still does, so that they are refused and not passed over."""
    spread = cells[:: len(cells) // SAMPLE_CELLS + 1]
    sample = [cell for cell in spread if not is_missing(cell)]
    sample = sample or [cell for cell in cells if not is_missing(cell)]
    numeric = sum(
        is_number(c) or (bool(re.match(r"[<> ]*[-+]?[.,]?\d", str(c))) and not is_date(c))
        for c in sample
    )
    return 2 * numeric >= len(sample) > 0


def _is_label(table: Table, index: int) -> bool:
    name, cells = table.names[index], table.columns[index][:SAMPLE_CELLS]
    row_numbers = index == 0 and name == unnamed(0) and not _is_nameless(table)  # R's and pandas's
    if not (row_numbers or _LABEL_NAME.fullmatch(name)):
        return False
    counts = all(as_text(cell).isdecimal() for cell in cells)
    return counts if index == len(table.names) - 1 or row_numbers else True


def _value_column(table: Table, numeric: Sequence[int]) -> int:
    named = [index for index, name in enumerate(table.names) if _VALUE_NAME.fullmatch(name)]
    if not named and len(numeric) < 2:
        raise _too_few_columns(table)
    if len(named) == 1:
        return named[0]
    unmapped = [index for index in numeric if not _MAP_NAME.fullmatch(table.names[index])]
    is_map = unmapped and len(numeric) - len(unmapped) > 1  # a lone latitude may be the values
    value = (unmapped if is_map else numeric)[-1]
    if len(numeric) > 2 and [table.names[index].lower() for index in numeric[-2:]] == ["x", "y"]:
        warnings.warn(
            f"{table.sheet.origin}: the values were taken from {quote(table.names[value])}, the "
            "last column. If that is a coordinate, name them with --value-column.",
            stacklevel=2,
        )
    return value


def _too_few_columns(table: Table) -> InputError:
    return table.sheet.fault(
        "there must be at least two columns of numbers, coordinates and then values, among "
        f"{', '.join(map(quote, table.names[:12]))}. Dates must be given as numbers too."
    )


def _numbers(table: Table, index: int, rows: Sequence[int], decimal: str | None) -> np.ndarray:
    column = table.columns[index]
    cells, lines = [column[row] for row in rows], [table.lines[row] for row in rows]
    if "" in cells:
        raise table.sheet.fault(
            f"{quote(table.names[index])} is empty. Fill it in, or delete the row.",
            lines[cells.index("")],
        )
    return np.array(read_numbers(table, cells, lines, decimal))
