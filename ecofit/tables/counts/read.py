"""A table of counts as the series of each group, on the model's clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecofit.errors import InputError
from ecofit.tables.counts import remarks
from ecofit.tables.counts.cells import includes_limit, read_values, refuse_gap_codes, refuse_limits
from ecofit.tables.counts.clock import Clock, on_model_clock, read_clock, refuse_wrapping
from ecofit.tables.counts.doubts import refuse_doubtful_columns
from ecofit.tables.counts.layout import Layout, find_layout
from ecofit.tables.counts.request import Counts, Measured, Options, Request, Wanted
from ecofit.tables.dates import is_date
from ecofit.tables.numbers import is_missing
from ecofit.tables.sheet import Cell, as_text, quote
from ecofit.tables.sources import Source
from ecofit.tables.totals import sums_up

MOST_ROWS = 200_000  # every trial of a search is compared with every value
MOST_GROUPS = 1_000
EVEN = 1.15  # the longest of even intervals over the shortest, as with February and March


def read_counts(source: Source, request: Request, how: Options) -> dict[str, Counts]:
    """By group, in the order of the table. Without a column of groups, the one key is ""."""
    layout = find_layout(source, request, how)
    table = layout.table
    if len(table.lines) > MOST_ROWS:
        raise table.sheet.fault(
            f"there are {len(table.lines):,} rows, and the limit for a fit is {MOST_ROWS:,}. "
            "Average them over longer intervals."
        )
    refuse_doubtful_columns(layout)
    rows, skipped = _rows_of_counts(layout)
    notes = [*remarks.on_the_table(layout, request), *remarks.on_skipped(table, skipped, rows)]
    clock = read_clock(table, layout.time, rows, how)
    reading = _Reading(layout, request, how, rows, clock, _columns(layout, request, rows, how))
    groups = _groups(layout, rows)
    notes += remarks.on_near_twins(groups)
    return {name: reading.counts(own, notes) for name, own in groups.items()}


def _rows_of_counts(layout: Layout) -> tuple[list[int], list[int]]:
    """The rows that have a time, and the lines of totals and remarks."""
    table, rows, skipped = layout.table, [], []
    columns, keys = {place.column for place in layout.places.values()}, _keys(layout)
    for row, line in enumerate(table.lines):
        has_value = not all(is_missing(table.columns[k][row]) for k in columns)
        # "NA" may be the id of a site, but it is no time.
        lacking = [k for k in keys if table.columns[k][row] == ""]
        lacking += [k for k in layout.time if is_missing(table.columns[k][row])]
        is_remark = not has_value and (lacking or _is_prose(table.columns[layout.time[0]][row]))
        if is_remark or _is_total(layout, row):
            skipped.append(line)
        elif lacking:
            raise table.sheet.fault(
                f"this row has a value, but {quote(table.names[lacking[0]])} is missing. Fill it "
                "in, or delete the row.",
                line,
            )
        else:
            rows.append(row)
    if not rows:
        raise table.sheet.fault("there is no row with a time and a value.")
    return rows, skipped


def _is_prose(cell: Cell) -> bool:
    """A time such as "day 3" has a digit, and one word at most."""
    text = as_text(cell)
    words = re.findall(r"[^\W\d]+|#", text)
    return not is_date(cell) and (len(words) > 1 or not any(map(str.isdigit, text)))


def _keys(layout: Layout) -> list[int]:
    return [k for k in (*layout.time, layout.group, layout.label) if k is not None]


def _is_total(layout: Layout, row: int) -> bool:
    """A row such as "Total" that has no time of its own."""
    time = as_text(layout.table.columns[layout.time[0]][row])
    return not any(map(str.isdigit, time)) and sums_up(layout.table, row)


def _groups(layout: Layout, rows: Sequence[int]) -> dict[str, list[int]]:
    if layout.group is None:
        return {"": list(rows)}
    groups: dict[str, list[int]] = {}
    for row in rows:
        groups.setdefault(as_text(layout.table.columns[layout.group][row]), []).append(row)
    if len(groups) > MOST_GROUPS:
        raise layout.table.sheet.fault(
            f"there are {len(groups):,} groups, and the limit is {MOST_GROUPS:,}. Split the table."
        )
    return groups


Column = tuple[np.ndarray, np.ndarray]  # by row of the table: values or NaN, and sides of limits


def _columns(
    layout: Layout, request: Request, rows: Sequence[int], how: Options
) -> dict[int, Column]:
    """Each column is read whole, so that one decimal mark holds for all its groups."""
    table, used = layout.table, dict[int, set[int]]()
    for name, place in layout.places.items():
        used.setdefault(place.column, set()).update(layout.rows_of(name, rows))
    used |= {column: set(rows) for column in layout.sides.values()}
    columns = {}
    for column, own in used.items():
        filled = [row for row in sorted(own) if not is_missing(table.columns[column][row])]
        values, sides = np.full(len(table.lines), np.nan), np.zeros(len(table.lines), np.int8)
        values[filled], sides[filled] = read_values(table, column, filled, how.decimal)
        columns[column] = values, sides
    _check_cells(layout, request, rows, columns)
    return columns


def _check_cells(
    layout: Layout, request: Request, rows: Sequence[int], columns: dict[int, Column]
) -> None:
    """Each quantity is judged apart, though a long table keeps them all in one column."""
    plain = {*request.drivers.values(), *layout.sides}
    quantities = [(name, p.column, layout.rows_of(name, rows)) for name, p in layout.places.items()]
    quantities += [(name, column, list(rows)) for name, column in layout.sides.items()]
    for name, column, own in quantities:
        values = columns[column][0]
        filled = [row for row in own if np.isfinite(values[row])]
        refuse_gap_codes(layout.table, column, filled, values[filled], is_series=name not in plain)
        if name in plain:
            refuse_limits(layout.table, column, filled, name)


@dataclass(frozen=True, eq=False)
class _Reading:
    """A table whose cells have been read, from which each group takes its rows."""

    layout: Layout
    request: Request
    how: Options
    rows: Sequence[int]
    clock: Clock
    columns: dict[int, Column]

    def counts(self, rows: list[int], table_notes: Sequence[str]) -> Counts:
        layout, table = self.layout, self.layout.table
        clock = self._own_clock(rows)
        times = np.full(len(table.lines), np.nan)
        times[rows] = clock.times
        rows = sorted(rows, key=times.__getitem__)
        found = [each for each in self.request.series if each.name in layout.places]
        series = {each.name: self._measured(each, rows, times) for each in found}
        notes = [*table_notes, *clock.notes]
        for name in series:
            values = self.columns[layout.places[name].column][0]
            gaps = [table.lines[row] for row in layout.rows_of(name, rows) if np.isnan(values[row])]
            notes += remarks.on_gaps(table, name, gaps)
        if series:
            name = max(series, key=lambda n: len(series[n].times) - len(set(series[n].times)))
            notes += remarks.on_pooling(layout, layout.rows_of(name, rows), times)
        drivers = self.request.drivers.items()
        used = {row for name in layout.places for row in layout.rows_of(name, rows)}
        return Counts(
            origin=table.sheet.origin,
            line_word=table.sheet.place([1]).split()[0],
            series={name: each for name, each in series.items() if len(each.times)},
            drivers={name: self._driver(column, rows, times) for name, column in drivers},
            first_time=float(times[list(used) or rows].min()),
            time_unit=clock.unit,
            time_zero=clock.zero,
            notes=tuple(notes),
        )

    def _own_clock(self, rows: list[int]) -> Clock:
        """Each group's dates count from its own first, unless all share the model's calendar."""
        own = replace(self.clock, times=self.clock.times[np.searchsorted(self.rows, rows)])
        refuse_wrapping(self.layout.table, own, rows)
        first = (self.clock if self.request.reads_clock else own).times.min()
        try:
            return on_model_clock(own, self.request, self.how.time_zero, float(first))
        except InputError as error:
            raise self.layout.table.sheet.fault(str(error)) from None

    def _measured(self, wanted: Wanted, group: list[int], times: np.ndarray) -> Measured:
        column = self.layout.places[wanted.name].column
        (values, sides), cells = self.columns[column], self.layout.table.columns[column]
        rows = np.array(self.layout.rows_of(wanted.name, group), int)
        distinct = self._interval_ends(column, rows, times)
        rows = rows[np.isfinite(values[rows])]
        return Measured(
            times=times[rows],
            values=values[rows],
            censored=sides[rows],
            inclusive=np.array([includes_limit(cells[row]) for row in rows], bool),
            lines=np.array([self.layout.table.lines[row] for row in rows], int),
            previous=np.append(np.nan, distinct)[np.searchsorted(distinct, times[rows])],
            sds=self._side(wanted.sd_column, rows),
            weights=self._side(wanted.weight_column, rows),
        )

    def _interval_ends(self, column: int, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A row with a gap ends an interval too, unless it is there for another series.

        That is so if it has a value of another, and this one is evenly spaced without it.
        """
        filled = np.isfinite(self.columns[column][0][rows])
        steps = np.diff(np.unique(times[rows[filled]]))
        if len(steps) > 1 and steps.max() <= EVEN * steps.min():
            used = np.isfinite([values[rows] for values, _ in self.columns.values()]).any(axis=0)
            rows = rows[filled | ~used]
        return np.unique(times[rows])

    def _side(self, name: str | None, rows: np.ndarray) -> np.ndarray | None:
        if name is None:
            return None
        values = self.columns[self.layout.sides[name]][0][rows]
        if not (values > 0).all():
            raise self.layout.table.sheet.fault(
                f"{name!r} must be above 0 beside every value. Fill it in, or delete the value.",
                self.layout.table.lines[rows[np.argmin(values > 0)]],
            )
        return values

    def _driver(self, name: str, group: list[int], times: np.ndarray) -> Column:
        """One value a time. The last time may lack one, as this year's catch often does."""
        table, rows = self.layout.table, self.layout.rows_of(name, group)
        values = self.columns[self.layout.places[name].column][0]
        known: dict[float, float] = {}
        for row in rows:
            if (
                np.isfinite(values[row])
                and known.setdefault(times[row], values[row]) != values[row]
            ):
                raise table.sheet.fault(
                    f"the driver {name!r} has two values at this time. Give it one, or tell the "
                    "populations apart with --group-column.",
                    table.lines[row],
                )
        gaps = [row for row in rows if times[row] not in known and times[row] < times[rows[-1]]]
        if gaps or not known:
            raise table.sheet.fault(
                f"there is a gap in the driver {name!r}. Fill it in: a driver needs a value at "
                "every time but the last.",
                table.lines[(gaps or group)[0]],
            )
        return np.array(list(known)), np.array(list(known.values()))
