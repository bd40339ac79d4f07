"""Tables of points: columns of coordinates, and perhaps one of values.

`point_names` and `point_cells` give the evidence on each column, and `point_columns` weighs it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecofit.tables.numbers import is_missing
from ecofit.tables.point_cells import (
    clock_column,
    days_at,
    holds_dates,
    is_label,
    is_nameless,
    numbers_at,
)
from ecofit.tables.point_columns import Columns, coordinate_options, named_pairs, usable_columns
from ecofit.tables.point_names import Role, role_of
from ecofit.tables.sheet import as_text, quote
from ecofit.tables.sources import Source, only_table
from ecofit.tables.table import Table
from ecofit.tables.totals import sums_up

MOST_DEGREES = (360, 90)  # of longitude and of latitude, either way


@dataclass(frozen=True)
class Spelling:
    """How to read numbers and dates, where the user has said."""

    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Points:
    table: Table
    names: Sequence[str]  # of the coordinates
    coordinates: np.ndarray  # (n, d)
    dated: Sequence[bool]  # which coordinates are dates, given in days since 1970
    pair: Sequence[int]  # the coordinates that run across and up a map, if two are so named
    geographic: bool  # whether those are degrees of longitude and latitude
    value_name: str
    values: np.ndarray
    sd: np.ndarray | None
    lines: Sequence[int]
    left_out: Sequence[int]  # lines that have no value, or that sum up the others
    unused: Sequence[str]  # names of columns
    notes: Sequence[str]


@dataclass(frozen=True)
class Query:
    coordinates: np.ndarray  # (m, d)
    labels: dict[str, list[str]]  # columns such as the names of stations


def read_points(
    source: Source,
    spelling: Spelling,
    *,
    value_column: str | None = None,
    coordinates: Sequence[str] | None = None,
    sd_column: str | None = None,
    sheet: str | None = None,
) -> Points:
    table = only_table(source, sheet)
    named = list(dict.fromkeys(table.find(name) for name in coordinates or ()))
    given, sd = (table.find(name) if name else None for name in (value_column, sd_column))
    if sd is not None and sd in (given, *named):
        raise table.sheet.fault(f"--sd-column needs a column of its own, not {sd_column!r}.")
    columns = Columns(table, given, named, sd)
    axes, value = columns.choose()
    has_value = _have_values(table, value)
    rows = [row for row, has in enumerate(has_value) if has]
    if len(rows) < 2:
        raise table.sheet.fault("a fit needs at least 2 rows with a value.")
    pair = next(iter(named_pairs(table, axes)), ())
    _check_filled(table, [*axes, *([] if sd is None else [sd])], rows, pair or axes, sd)
    dated = [holds_dates(table, index) for index in axes]
    placed = _coordinates(table, axes, dated, rows, spelling)
    places = [axes.index(index) for index in pair]
    geographic = _are_degrees(table, pair, placed[:, places])
    if geographic:
        _check_degrees(table, pair, placed[:, places], rows)
    used = (*axes, value, sd, clock_column(table) if any(dated) else None)
    return Points(
        table=table,
        names=[table.names[index] for index in axes],
        coordinates=placed,
        dated=dated,
        pair=places,
        geographic=geographic,
        value_name=table.names[value],
        values=numbers_at(table, value, rows, spelling.decimal),
        sd=None if sd is None else numbers_at(table, sd, rows, spelling.decimal),
        lines=[table.lines[row] for row in rows],
        left_out=[line for line, has in zip(table.lines, has_value, strict=True) if not has],
        unused=[name for index, name in enumerate(table.names) if index not in used],
        notes=[*table.notes, *columns.notes],
    )


def read_query(source: Source, points: Points, spelling: Spelling) -> Query:
    """Its coordinates are found by their names or, if either table has none, by their order."""
    table = only_table(source, None)
    usable = usable_columns(table)
    nameless = is_nameless(table) or is_nameless(points.table)
    if nameless and len(usable) - len(points.names) in ((0,) if table.titles else (0, 1)):
        axes = usable[: len(points.names)]
    else:
        axes = [_namesake(table, name, points) for name in points.names]
    rows = range(len(table.lines))
    _check_filled(table, axes, rows, axes, None)
    placed = _coordinates(table, axes, points.dated, rows, spelling)
    if points.geographic:
        _check_degrees(table, [axes[i] for i in points.pair], placed[:, points.pair], rows)
    labels = {
        table.names[index]: list(map(as_text, cells))
        for index, cells in enumerate(table.columns)
        if index not in axes
        and any(cells)
        and (is_label(table, index) or index not in usable or holds_dates(table, index))
    }
    return Query(placed, labels)


def _have_values(table: Table, value: int) -> list[bool]:
    has_value = [not is_missing(cell) for cell in table.columns[value]]
    for row in reversed(range(len(table.lines))):
        if not sums_up(table, row):
            break
        has_value[row] = False
    return has_value


def _namesake(table: Table, name: str, points: Points) -> int:
    """The query's column for a coordinate. "Longitude" serves for "lon"."""
    role = role_of(name)
    alike = [index for index, own in enumerate(table.names) if role_of(own) is role]
    if points.geographic and role in (Role.LONGITUDE, Role.LATITUDE) and len(alike) == 1:
        return alike[0]
    return table.find(name)


def _check_filled(
    table: Table, columns: Sequence[int], rows: Sequence[int], needed: Sequence[int], sd: int | None
) -> None:
    """A row is not at fault for a gap in a column that the fit can do without."""
    gaps = {}  # the first row that each column leaves empty
    for index in columns:
        cells = table.columns[index]
        missing = set(filter(is_missing, set(cells)))
        if missing and (empty := [row for row in rows if cells[row] in missing]):
            gaps[index] = empty[0]
    for index, row in gaps.items():
        others = [other for other in columns if other not in (*gaps, sd)]
        advice = "Fill it in."
        if index == sd:
            advice = "Fill it in, or leave out --sd-column."
        elif others and (index not in needed or role_of(table.names[index]) is None):
            advice = f"Fill it in, or do without it: {coordinate_options(table, others)}."
        raise table.sheet.fault(
            f"{quote(table.names[index])} is missing. {advice}", table.lines[row]
        )


def _coordinates(
    table: Table, axes: Sequence[int], dated: Sequence[bool], rows: Sequence[int], how: Spelling
) -> np.ndarray:
    return np.column_stack(
        [
            days_at(table, index, rows, how.date_order)
            if is_dated
            else numbers_at(table, index, rows, how.decimal)
            for index, is_dated in zip(axes, dated, strict=True)
        ]
    )


def _are_degrees(table: Table, pair: Sequence[int], placed: np.ndarray) -> bool:
    """Projected coordinates are sometimes still named longitude and latitude."""
    if not pair or role_of(table.names[pair[0]]) is not Role.LONGITUDE:
        return False
    return bool((abs(placed) <= MOST_DEGREES[0]).all(axis=1).mean() > 0.5)


def _check_degrees(
    table: Table, pair: Sequence[int], placed: np.ndarray, rows: Sequence[int]
) -> None:
    for index, degrees, most in zip(pair, placed.T, MOST_DEGREES, strict=True):
        if (beyond := abs(degrees) > most).any():
            row = int(beyond.argmax())
            raise table.sheet.fault(
                f"{quote(table.names[index])} is {degrees[row]:g}, which is beyond ±{most}°. "
                "Correct it, or the names of the columns if they are swapped or are not degrees.",
                table.lines[rows[row]],
            )
