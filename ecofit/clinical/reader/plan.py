"""A plan for reading one table: which column means what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecofit.clinical.reader import companions
from ecofit.clinical.reader.choices import NO_COLUMN, Choices
from ecofit.clinical.reader.columns import Column, columns_of
from ecofit.clinical.reader.identity import id_column_by_content, named_id_columns, row_ids
from ecofit.clinical.reader.layout import Track, find_tracks
from ecofit.tables.sheet import as_text, quote
from ecofit.tables.table import Table

MOST_COLUMNS_NAMED = 4  # of a wide table, in the list of columns used


@dataclass(frozen=True)
class Plan:
    table: Table
    columns: Sequence[Column]
    tracks: Sequence[Track]
    id_columns: Sequence[Column]
    test: Column | None
    status: Column | None
    units: Mapping[Column, Column]  # by column of values
    signs: Mapping[Column, Column]

    @property
    def by_name(self) -> bool:
        """Whether the table itself says that its values are PSA."""
        return self.test is not None or self.tracks[0].value.role == "psa"

    def unused(self) -> list[Column]:
        used = {c.index for track in self.tracks for c in (track.time, track.value)}
        used.update(column.index for column in self.id_columns)
        return [column for column in self.columns if column.index not in used and column.filled]


def make_plan(table: Table, choices: Choices) -> Plan:
    columns = columns_of(table)
    time = chosen_column(table, columns, choices.time_column)
    value = chosen_column(table, columns, choices.value_column)
    if time and time is value:
        raise table.sheet.fault(f"{quote(time.name)} cannot be both the time and the PSA column.")
    free = [column for column in columns if column not in (time, value)]
    id_columns = chosen_id_columns(table, columns, choices, free)
    if choices.treatment_column in table.names:
        free = [column for column in free if column.name != choices.treatment_column]
    free = [column for column in free if column not in id_columns]
    ids = row_ids(id_columns)[0] if id_columns else []
    tracks = find_tracks(table, free, ids, time, value)

    taken = {column.index for track in tracks for column in (track.time, track.value)}
    unused = [column for column in free if column.index not in taken]
    test = None if tracks[0].patient else companions.test_column(table, unused, tracks[0].value)
    if not (id_columns or choices.id_column or tracks[0].patient):
        unused = [column for column in unused if column is not test]
        wide = len(tracks) > 1 and not test
        id_columns = _id_of_wide(table, unused) if wide else id_column_by_content(table, unused)
    values = [track.value for track in tracks]
    units, signs = companions.unit_columns(unused, values), companions.sign_columns(unused, values)
    status = companions.status_column(unused)
    return Plan(table, columns, tracks, id_columns, test, status, units, signs)


def chosen_column(table: Table, columns: Sequence[Column], name: str | None) -> Column | None:
    return None if name is None else columns[table.find(str(name))]


def chosen_id_columns(
    table: Table, columns: Sequence[Column], choices: Choices, free: Sequence[Column]
) -> list[Column]:
    if choices.id_column == NO_COLUMN:
        return []
    if column := chosen_column(table, columns, choices.id_column):
        return [column]
    # "Patient 1", "Patient 2", ... above numbers are the patients themselves.
    heads = [c for c in free if c.role == "id" and c.holds_results and _has_fractions(c)]
    return [] if len(heads) > 1 else named_id_columns(free)


def _has_fractions(column: Column) -> bool:
    return not all(as_text(cell).isdecimal() for cell in column.sample)


def _id_of_wide(table: Table, unused: Sequence[Column]) -> list[Column]:
    """Each row is a patient, so any column that differs in every row may name them."""
    if len(table.lines) == 1:
        return []
    for column in unused:
        if len(set(column.filled)) == len(column.cells) and not column.role:
            return [column]
    return [Column(-1, "the row's number", [str(line) for line in table.lines])]


def listed(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > MOST_COLUMNS_NAMED:
        names = [*names[:2], "...", names[-1]]
    return ", ".join(names)
