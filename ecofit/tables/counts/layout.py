"""Where each series stands in a table: in a column, under a label, or along a row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ecofit.errors import InputError, suggest
from ecofit.tables.counts.names import folded, in_quotes, matches
from ecofit.tables.counts.request import Options, Request
from ecofit.tables.counts.time_columns import names_a_time, time_columns
from ecofit.tables.dates import is_date
from ecofit.tables.header import MOST_TITLE_ROWS, find_table, without_comment_marks
from ecofit.tables.numbers import is_missing, is_number
from ecofit.tables.point_cells import holds_dates, holds_numbers, is_label
from ecofit.tables.sheet import Cell, Sheet, as_text, quote
from ecofit.tables.sources import Source, read_sheets
from ecofit.tables.table import MissingColumn, Table, unnamed

FEWEST_TIMES_ACROSS = 3
_VALUE_NAME = re.compile(r"(values?|counts?|n|number|abundance|density|y|dv|obs\w*)( ?[(\[].*)?")


@dataclass(frozen=True)
class Place:
    """A column, and in a long table the labels of the rows that count."""

    column: int
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    table: Table
    time: tuple[int, ...]
    group: int | None
    label: int | None  # the column that names the series, in a long table
    places: Mapping[str, Place]  # of the series, and of the drivers' columns
    sides: Mapping[str, int] = field(default_factory=dict)  # the columns of sds and weights

    def rows_of(self, name: str, rows: Sequence[int]) -> list[int]:
        labels = self.places[name].labels
        if self.label is None or not labels:
            return list(rows)
        return [row for row in rows if as_text(self.table.columns[self.label][row]) in labels]


def find_layout(source: Source, request: Request, how: Options) -> Layout:
    """In a workbook, the one sheet that has the series."""
    layouts, faults = [], []
    for sheet in (sheets := read_sheets(source, how.sheet)):
        try:
            layouts.append(_sheet_layout(sheet, request, how))
        except InputError as error:
            has_numbers = any(any(map(is_number, row)) for row in sheet.rows)
            if len(sheets) == 1 or (has_numbers and not isinstance(error, MissingColumn)):
                raise
            faults.append((not has_numbers, error))
    if len(layouts) > 1:
        names = in_quotes(layout.table.sheet.name for layout in layouts)
        raise InputError(f"{source}: the sheets {names} all hold counts. Choose one with --sheet.")
    if not layouts:
        raise min(faults, key=lambda fault: fault[0])[1]
    (layout,) = layouts
    if others := [sheet.name for sheet in sheets if sheet.name != layout.table.sheet.name]:
        notes = (*layout.table.notes, f"Sheets that were not used: {in_quotes(others)}.")
        return replace(layout, table=replace(layout.table, notes=notes))
    return layout


def _names(request: Request) -> dict[str, str]:
    return dict.fromkeys(request.drivers.values(), "") | {s.name: s.alias for s in request.series}


def _sheet_layout(sheet: Sheet, request: Request, how: Options) -> Layout:
    names = _names(request)
    table = _with_times_across(sheet, request, how) or _table(sheet, names)
    group, time, value = (
        None if name is None else table.find(name)
        for name in (how.group_column, how.time_column, how.value_column)
    )
    asked = (name for each in request.series for name in (each.sd_column, each.weight_column))
    sides = {name: table.find(name) for name in asked if name is not None}
    if group is not None and group in (time, value, *sides.values()):
        raise table.sheet.fault("--group-column needs a column of its own.")
    taken = {index for index in (group, time, value, *sides.values()) if index is not None}
    label, labels, wide = _long_or_wide(table, request, taken)
    _check_found(table, request, {*wide, *labels}, label)
    taken |= {*wide.values(), *([] if label is None else [label])}
    times = time_columns(table, taken, group, how.date_order) if time is None else (time,)
    if not times:
        raise table.lacks(
            f"no column is named like a time, among {in_quotes(table.names)}. "
            "Name it with --time-column."
        )
    places = {name: Place(column) for name, column in wide.items()}
    if labels:
        column = _value_column(table, taken | set(times)) if value is None else value
        places |= {name: Place(column, own) for name, own in labels.items()}
    elif value is not None:
        raise table.sheet.fault(
            "--value-column is for a long table, and this has none. Leave it out."
        )
    return Layout(table, times, group, label, places, sides)


def _long_or_wide(
    table: Table, request: Request, taken: set[int]
) -> tuple[int | None, dict[str, tuple[str, ...]], dict[str, int]]:
    """The column of labels, the labels of each name, and the column of each other name.

    Whichever finds more series wins, since a column of codes may hold an "N" by chance. But a
    column "n" of a long table holds its values, even beside a state N.
    """
    names, series = _names(request), {each.name for each in request.series}
    (label, labels), wide = _labels(table, names, taken), _columns(table, names, taken)
    sure = {n: k for n, k in wide.items() if not _VALUE_NAME.fullmatch(folded(table.names[k]))}
    count = len(series.intersection(labels))
    if count <= len(series.intersection(sure)) or count < len(series.intersection(wide)):
        return None, {}, wide
    return label, labels, {name: k for name, k in sure.items() if name not in labels and k != label}


def _table(sheet: Sheet, names: Mapping[str, str]) -> Table:
    def score(texts: Sequence[str]) -> int:
        has_values = any(_VALUE_NAME.fullmatch(folded(text)) for text in texts)
        return len(matches(names, texts)) + any(map(names_a_time, texts)) + has_values

    table = find_table(sheet, lambda texts: 0 if any(map(is_number, texts)) else score(texts))
    return without_comment_marks(table)


def _with_times_across(sheet: Sheet, request: Request, how: Options) -> Table | None:
    """A table with a column for each time, turned into one with a row for each value.

    Each of its rows is a named series, or else a group's values of the only series.
    """
    names = _names(request)
    rows = [*([] if sheet.header is None else [sheet.header]), *sheet.rows]
    lines = [*([] if sheet.header is None else [0]), *sheet.lines]
    if (top := _row_of_times(rows, names)) is None:
        return None
    header, timed = list(map(_without_prefix, rows[top])), _timed(rows[top])
    lead, body = timed[0], [[*row, *[""] * len(header)] for row in rows[top + 1 :]]
    labels = list({as_text(cell) for row in body for cell in row[:lead]})
    titles = [as_text(cell) or unnamed(k) for k, cell in enumerate(header[:lead])]
    is_named = bool(matches(names, labels))
    is_grouped = len(names) == 1 and folded(how.group_column or "") in map(folded, titles)
    if matches(names, titles) or not (is_named or is_grouped):
        return None
    time = titles[-1] if names_a_time(titles[-1]) else "time"
    titles = ["series" if title == time else title for title in titles]
    long = [[*row[:lead], header[k], row[k]] for row in body for k in timed]
    notes = [*sheet.notes, "The times were read across the table, and a series along each row."]
    if rest := [as_text(c) for k, c in enumerate(header) if k > lead and k not in timed and c]:
        notes.append(f"Columns that were not used, since they are no times: {in_quotes(rest)}.")
    own_lines = [line for line in lines[top + 1 :] for _ in timed]
    columns = list(zip(*long, strict=True))
    return Table(
        sheet,
        [*titles, time, "value" if is_named else next(iter(names))],
        columns,
        own_lines,
        notes=tuple(notes),
    )


def _without_prefix(cell: Cell) -> Cell:
    """R writes the heading 1990 as X1990."""
    return cell[1:] if isinstance(cell, str) and re.fullmatch(r"X\d{4}", cell) else cell


def _timed(row: Sequence[Cell]) -> list[int]:
    cells = map(_without_prefix, row)
    return [k for k, cell in enumerate(cells) if is_number(cell) or is_date(cell)]


def _row_of_times(rows: Sequence[Sequence[Cell]], names: Mapping[str, str]) -> int | None:
    """The first row of numbers or dates, unless a header of the usual kind stands above it."""
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if len(_timed(row)) >= FEWEST_TIMES_ACROSS:
            return index
        texts = [as_text(cell) for cell in row if cell != ""]
        if len(texts) > 1 and (matches(names, texts) or any(map(names_a_time, texts))):
            break
    return None


def _columns(table: Table, names: Mapping[str, str], taken: set[int]) -> dict[str, int]:
    """The column of each name. A column "t" is the time, even beside a state T."""
    headings = [
        "" if index in taken or (name not in names and names_a_time(name)) else name
        for index, name in enumerate(table.names)
    ]
    found = matches(names, headings)
    for name, columns in found.items():
        if len(columns) > 1:
            raise table.sheet.fault(
                f"the columns {in_quotes(table.names[k] for k in columns)} could each be {name}. "
                "Rename all but one. If they are replicates, give each a name of its own, and "
                f'list it under [observations] with of = "{name}".'
            )
    return {name: columns[0] for name, columns in found.items()}


def _labels(
    table: Table, names: Mapping[str, str], taken: set[int]
) -> tuple[int | None, dict[str, tuple[str, ...]]]:
    """The column of a long table that names the series, and how it spells each name."""
    found = {}
    for index, cells in enumerate(table.columns):
        if index in taken or holds_numbers(cells) or holds_dates(table, index):
            continue
        texts = [as_text(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)]
        if own := matches(names, texts):
            found[index] = {name: _spellings(texts, own, name) for name in own}
    most = max(map(len, found.values()), default=0)
    best = [index for index, own in found.items() if len(own) == most]
    if len(best) > 1:
        raise table.sheet.fault(
            f"the columns {in_quotes(table.names[k] for k in best)} could each name the series. "
            "Delete all but one, or give the other with --group-column."
        )
    return (best[0], found[best[0]]) if best else (None, {})


def _spellings(texts: list[str], found: Mapping[str, list[int]], name: str) -> tuple[str, ...]:
    """Labels are typed row by row, so "Hare" counts with "hare" unless it is another's name."""
    others = {index for other, own in found.items() if other != name for index in own}
    own = {folded(texts[index]) for index in found[name]}
    return tuple(text for k, text in enumerate(texts) if k not in others and folded(text) in own)


def _check_found(table: Table, request: Request, found: set[str], label: int | None) -> None:
    there = [*table.names]
    if label is not None:
        there += dict.fromkeys(map(as_text, table.columns[label]))
    wanted = [each.name for each in request.series]
    if not request.needs_all and not found.intersection(wanted):
        raise table.lacks(
            f"no column is named like a state ({', '.join(wanted[:20])}). The columns are "
            f"{in_quotes(table.names)}. Rename one, or say what it measures under [observations] "
            f'in the scenario, as in {quote(table.names[-1])} = {{ of = "{wanted[0]}" }}.'
        )
    needed = dict.fromkeys(wanted if request.needs_all else (), "[observations]")
    for name, place in (needed | dict.fromkeys(request.drivers.values(), "[drivers]")).items():
        if name not in found:
            raise table.lacks(
                f"there is no column {name!r}, which {place} asks for. {suggest(name, there)}"
            )


def _value_column(table: Table, taken: set[int]) -> int:
    numeric = [
        index
        for index, cells in enumerate(table.columns)
        if index not in taken and holds_numbers(cells) and not is_label(table, index)
    ]
    named = [index for index in numeric if _VALUE_NAME.fullmatch(folded(table.names[index]))]
    if len(named or numeric) != 1:
        raise table.sheet.fault(
            f"it is not clear which of the columns {in_quotes(table.names)} holds the values of "
            "this long table. Name it with --value-column."
        )
    return (named or numeric)[0]
