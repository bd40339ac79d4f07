"""Choose the layout of one table from the roles of its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from ecofit.clinical.reader.choices import NO_COLUMN, Choices
from ecofit.clinical.reader.layout import ids as identifiers
from ecofit.clinical.reader.layout.blocks import with_ids_from_headings
from ecofit.clinical.reader.layout.candidates import chosen
from ecofit.clinical.reader.layout.doubts import check_no_doubt
from ecofit.clinical.reader.layout.qualifiers import sign_columns, unit_columns
from ecofit.clinical.reader.layout.selection import Selection, select_rows
from ecofit.clinical.reader.layout.time_column import time_order
from ecofit.clinical.reader.layout.tracks import Track, find_tracks
from ecofit.clinical.reader.layout.value_column import check_is_psa, check_scale
from ecofit.clinical.reader.notation import vocabulary as known
from ecofit.clinical.reader.roles.assignment import assign_roles
from ecofit.clinical.reader.roles.column import Column, Evidence, Role, with_role
from ecofit.clinical.reader.roles.names import is_neutral, names_psa_test
from ecofit.tables.sheet import Cell, as_text
from ecofit.tables.table import Table
from ecofit.tables.totals import foot_of_summaries


@dataclass(frozen=True)
class Layout:
    """All that stage 3 needs to read a table."""

    table: Table
    columns: Sequence[Column]
    tracks: Sequence[Track]
    id_columns: Sequence[Column]
    selection: Selection
    units: Mapping[Column, Column]  # by column of values
    signs: Mapping[Column, Column]
    not_understood: Sequence[Column] = ()  # columns of codes that seem harmless

    @property
    def names_psa(self) -> bool:
        """Whether the table itself says that its values are PSA."""
        value = self.tracks[0].value
        named = value.role is Role.PSA or (value.role is Role.LOG_PSA and value.says(known.PSA))
        return named or self.selection.test is not None

    @property
    def row_is_patient(self) -> bool:
        return len(self.tracks) > 1 and self.selection.test is None

    @property
    def has_ids(self) -> bool:
        return bool(self.id_columns or self.tracks[0].patient)

    def unused(self) -> list[Column]:
        """The columns that are not the id, the time or the value."""
        return _unused([c for c in self.columns if c not in self.id_columns], self.tracks)


def choose_layout(table: Table, columns: Sequence[Column], choices: Choices) -> Layout:
    id_columns = named_ids(columns, choices)
    free = [column for column in columns if column not in id_columns]
    ids = identifiers.row_ids(id_columns)[0]
    tracks = find_tracks(table, free, ids, choices.in_logs)
    first, unused = tracks[0], _unused(free, tracks)
    selection = select_rows(table, unused, None if first.patient else first.value, choices.where)
    values = [track.value for track in tracks]
    units, signs = unit_columns(unused, values, selection.test), sign_columns(unused, values)
    layout = Layout(table, columns, tracks, id_columns, selection, units, signs)
    if not (layout.has_ids or choices.id_column):
        layout = replace(layout, id_columns=_ids_by_content(layout, choices))
    if not (layout.has_ids or choices.id_column) and len(tracks) == 1:
        if headed := with_ids_from_headings(table, first.time, first.value):
            choices = replace(choices, id_column=headed.names[-1])
            return choose_layout(headed, assign_roles(headed, choices), choices)
        rows = selection.rows
        identifiers.check_few_clashes(table, first.time.within(rows), first.value.within(rows))
    _check_not_split(table, first.value, unused)
    _leave_out_summaries(layout)
    return _checked(layout, choices)


def named_ids(columns: Sequence[Column], choices: Choices) -> list[Column]:
    """The columns that an option or their names make the id."""
    if choices.id_column == NO_COLUMN:
        return []
    if column := chosen(columns, Role.ID):
        return [column]
    # "Patient 1", "Patient 2", ... above numbers are the patients themselves.
    heads = [c for c in columns if c.role is Role.ID and c.holds_results and _has_fractions(c)]
    return [] if len(heads) > 1 else identifiers.named_id_columns(columns)


def _has_fractions(column: Column) -> bool:
    return not all(as_text(cell).isdecimal() for cell in column.sample)


def _unused(columns: Sequence[Column], tracks: Sequence[Track]) -> list[Column]:
    """A standard's side columns, such as ranges and second units, never qualify the value."""
    taken = {column.index for track in tracks for column in (track.time, track.value)}
    aside = {c.index for c in columns if c.is_standard and c.role is Role.REMARK}
    return [column for column in columns if column.index not in taken | aside]


def _open_columns(layout: Layout) -> list[Column]:
    """The columns that nothing has accounted for."""
    qualifiers = (layout.selection.test, *layout.units.values(), *layout.signs.values())
    known_places = layout.selection.settled | {column.index for column in qualifiers if column}
    return [c for c in layout.unused() if c.filled and c.index not in known_places]


def _ids_by_content(layout: Layout, choices: Choices) -> list[Column]:
    table, track = layout.table, layout.tracks[0]
    if layout.row_is_patient:
        return identifiers.id_column_of_wide(table, layout.unused())
    order = cache(partial(time_order, table, track.time, choices.date_order))
    return identifiers.id_column_by_content(table, _open_columns(layout), track, order)


def _leave_out_summaries(layout: Layout) -> None:
    """A last row such as "Mean" is no patient. With a date of its own it is: Sum is a surname."""
    time = layout.tracks[0].time
    if time.holds_dates and time.index != layout.tracks[0].value.index:
        return
    foot = foot_of_summaries(identifiers.row_ids(layout.id_columns)[0])
    rows = (row for row in layout.selection.rows if row in foot)
    layout.selection.reasons |= dict.fromkeys(rows, "a summary of the other rows")


def _checked(layout: Layout, choices: Choices) -> Layout:
    """Refuse a layout for which the evidence is too thin."""
    table, first, long = layout.table, layout.tracks[0], len(layout.tracks) == 1
    ids = identifiers.row_ids(layout.id_columns)[0]
    if not (layout.selection.test or first.patient):
        check_is_psa(table, first.value, ids if long else None)
    if choices.value_scale is None:
        check_scale(table, first.value, _labels(layout))
    if not long:
        return layout
    if layout.id_columns and choices.id_column is None:
        order = partial(time_order, table, first.time, choices.date_order)
        identifiers.check_not_row_numbers(table, layout.id_columns[0], order)
    return replace(layout, not_understood=_harmless_codes(layout, ids, choices))


def _labels(layout: Layout) -> list[Cell]:
    """The units of the rows that are in, and the tests that --where chose."""
    selection, rows = layout.selection, layout.selection.rows
    tests = [c for c in with_role(layout.unused(), Role.TEST) if c.index in selection.settled]
    columns = {*layout.units.values(), *tests}
    return sorted({column.cells[row] for column in columns for row in rows}, key=str)


def _harmless_codes(layout: Layout, ids: Sequence[str], choices: Choices) -> list[Column]:
    track, columns = layout.tracks[0], _open_columns(layout)
    if layout.selection.test:  # another column of tests only spells them differently
        columns = [c for c in columns if not (c.role is Role.TEST and names_psa_test(c))]
    # To name "DV" as the value says nothing of its rows, but to name column 5 does.
    neutral = bool(track.value.words) and is_neutral(track.value)
    is_psa = layout.names_psa or (track.value.evidence is Evidence.OPTION and not neutral)
    owners = {row: ids[row] if ids else "" for row in layout.selection.rows}
    return check_no_doubt(layout.table, track, columns, owners, is_psa, choices)


def _check_not_split(table: Table, value: Column, unused: Sequence[Column]) -> None:
    """In a comma-separated file, a bare "7,8" is a PSA of 7 with the remark "8"."""
    if table.sheet.separator != "," or any(re.search("[.,]", str(cell)) for cell in value.filled):
        return
    for after in unused:
        wordy = after.says(known.COMMENT) or after.role is Role.UNIT or not after.words
        if after.index == value.index + 1 and wordy and after.mostly(lambda c: str(c).isdecimal()):
            row = after.cells.index(after.sample[0])
            raise table.sheet.fault(
                f"'{value.cells[row]},{after.cells[row]}' seems to be one number, split at its "
                "decimal comma. Put such numbers in quotes, or part the cells with semicolons.",
                table.lines[row],
            )
