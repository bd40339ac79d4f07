"""When each patient was treated, from whichever columns say so."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from ecofit.clinical.reader.choices import NO_COLUMN, Choices
from ecofit.clinical.reader.layout.choice import Layout
from ecofit.clinical.reader.notation import vocabulary as known
from ecofit.clinical.reader.notation.codes import as_code
from ecofit.clinical.reader.notation.time_points import has_time, time_unit
from ecofit.clinical.reader.roles.column import Column, Role, with_role
from ecofit.clinical.reader.roles.names import role_of, treatment_kind
from ecofit.clinical.reader.rows.times import Times, counted_from, holds_dates, read_times
from ecofit.clinical.reader.rows.values import Entry
from ecofit.clinical.series import ANY_TREATMENT
from ecofit.errors import InputError
from ecofit.tables.dates import is_date
from ecofit.tables.sheet import quote
from ecofit.tables.table import Table

LATER_THERAPY = "later therapy"  # a kind from which follow-up never counts


@dataclass(frozen=True)
class Treatment:
    """One column's days of treatment, by patient, on the scale of `times.Times`."""

    name: str
    kind: str
    dated: bool
    days: dict[str, float]


def find_treatments(
    layout: Layout,
    ids: Sequence[str],
    entries: Sequence[Entry],
    times: Times,
    choices: Choices,
    joined: Sequence[Treatment],
) -> tuple[list[Treatment], list[str]]:
    """The treatments that can be placed among the samples' times, and notes on how."""
    table, time = layout.table, layout.tracks[0].time
    at_zero = dict.fromkeys((entry.patient for entry in entries), 0.0)
    if choices.treatment_column == NO_COLUMN:
        return [], []
    option = choices.treatment_column
    if option and not joined and not times.dated and table.find(option) == time.index:
        return [Treatment(time.name, ANY_TREATMENT, False, at_zero)], []
    found = _candidates(layout, ids, times, choices, joined)
    usable = [treatment for treatment in found if treatment.dated == times.dated]
    if (kind := counted_from(time)) and not (usable and option):
        return [Treatment(time.name, kind, False, at_zero)], []
    if usable:
        return usable, []
    if times.dated:
        counted = _from_counts(layout, entries, times, choices)
        return counted if counted[0] else _from_baselines(layout, entries, times)
    if len(found) == 1 and not (time.says(known.SINCE) or time.says(known.OTHER_EVENT)):
        note = (
            f"Times were taken to count from {quote(found[0].name)}. "
            "If they do not, give --treatment-column none."
        )
        return [Treatment(found[0].name, found[0].kind, False, at_zero)], [note]
    if not found:
        return _from_baselines(layout, entries, times)
    return [], [f"{quote(t.name)} was not used: the samples have no dates." for t in found]


def _candidates(
    layout: Layout, ids: Sequence[str], times: Times, choices: Choices, joined: Sequence[Treatment]
) -> Sequence[Treatment]:
    table = layout.table
    if choices.treatment_column is None:
        found = named_treatments(table, layout.unused(), ids, choices) or joined
        return found or ([] if layout.id_columns else _in_titles(table, ids[0], choices))
    if joined:
        return joined
    column = layout.columns[table.find(choices.treatment_column)]
    if not column.holds_times or (times.dated and not holds_dates(column)):
        raise table.sheet.fault(
            f"column {quote(column.name)} holds no dates of treatment. Name another with "
            "--treatment-column."
        )
    return [read_treatment(table, ANY_TREATMENT, column, ids, choices)]


def _from_counts(
    layout: Layout, entries: Sequence[Entry], times: Times, choices: Choices
) -> tuple[list[Treatment], list[str]]:
    """Dates, and beside them a column such as "months since surgery": count back from each."""
    for column in with_role(layout.unused(), Role.TIME, Role.STUDY_DAY):
        if not column.filled or not (kind := counted_from(column)):
            continue
        cells = [column.cells[entry.row] for entry in entries]
        used = [index for index, cell in enumerate(cells) if has_time(cell)]
        lines = [entries[index].line for index in used]
        counts = read_times(layout.table, column, [cells[index] for index in used], lines, choices)
        starts = defaultdict(list)
        for index, count in zip(used, counts.days, strict=True):
            starts[entries[index].patient].append(times.days[index] - count)
        days = {patient: float(round(median(own))) for patient, own in starts.items()}
        note = f"Dates of treatment were counted back from {quote(column.name)}."
        return [Treatment(column.name, kind, True, days)], [note]
    return [], []


def flagged_baselines(layout: Layout, entries: Sequence[Entry], times: Times) -> dict[str, float]:
    """The day of each patient's baseline, where a column flags it. The last flag holds."""
    days: dict[str, float] = {}
    for column in with_role(layout.columns, Role.BASELINE_FLAG):
        for entry, day in zip(entries, times.days, strict=True):
            if as_code(column.cells[entry.row]) in known.YES:
                days[entry.patient] = max(day, days.get(entry.patient, day))
    return days


def _from_baselines(
    layout: Layout, entries: Sequence[Entry], times: Times
) -> tuple[list[Treatment], list[str]]:
    if not (days := flagged_baselines(layout, entries, times)):
        return [], []
    name = with_role(layout.columns, Role.BASELINE_FLAG)[0].name
    note = f"Treatment was taken to start on the day of the baseline that {quote(name)} flags."
    return [Treatment(name, ANY_TREATMENT, times.dated, days)], [note]


def therapy_starts(
    table: Table, columns: Sequence[Column], ids: Sequence[str], choices: Choices
) -> tuple[list[Treatment], list[str]]:
    """Every dated start of a therapy, since any may end a rise; and notes on unreadable ones."""
    found, notes = [], []
    for column in with_role(columns, Role.TREATMENT, Role.LATER_THERAPY):
        timed = column.holds_dates or _is_start_day(column)
        if timed and not column.says(known.END) and choices.treatment_column != NO_COLUMN:
            try:
                found.append(read_treatment(table, LATER_THERAPY, column, ids, choices))
            except InputError as error:
                notes.append(f"{quote(column.name)} ends no rise, as it cannot be read: {error}")
    return found, notes


def named_treatments(
    table: Table, columns: Sequence[Column], ids: Sequence[str], choices: Choices
) -> list[Treatment]:
    """At most one column for each kind of treatment."""
    kinds = defaultdict(list)
    dating = with_role(columns, Role.TREATMENT)
    for column in [column for column in dating if column.is_standard] or dating:
        if column.holds_dates or _is_start_day(column):
            kinds[treatment_kind(column.words) or ANY_TREATMENT].append(column)
    for kind, found in kinds.items():  # the end of a course serves only if its start is unknown
        kinds[kind] = [column for column in found if not column.says(known.END)] or found
    for first, *others in kinds.values():
        if others:
            raise table.sheet.fault(
                f"the date of treatment may be in column {quote(first.name)} or "
                f"{quote(others[0].name)}. Name one with --treatment-column."
            )
    return [read_treatment(table, kind, found[0], ids, choices) for kind, found in kinds.items()]


def _is_start_day(column: Column) -> bool:
    """ "surgery_day" is a time; "ADT months" and "year of surgery" are not one that serves."""
    named = (
        column.is_standard or column.says(known.DATE) or re.search(r"\b(day|tag)\b", column.words)
    )
    return bool(named) and column.holds_times and time_unit(column.words) in (None, "days")


def read_treatment(
    table: Table, kind: str, column: Column, ids: Sequence[str], choices: Choices
) -> Treatment:
    """The date may stand in every row of a patient or in just one, but must be the same."""
    rows = [row for row, cell in enumerate(column.cells) if ids[row] and has_time(cell)]
    cells, lines = [column.cells[row] for row in rows], [table.lines[row] for row in rows]
    if time_unit(column.words):  # --time-unit is for the samples, and not for "surgery_day"
        choices = replace(choices, time_unit=None)
    times = read_times(table, column, cells, lines, choices).days if rows else []
    days: dict[str, float] = {}
    for row, day in zip(rows, times, strict=True):
        if kind == LATER_THERAPY:  # of several, the first ends the rise
            days[ids[row]] = min(day, days.get(ids[row], day))
        elif days.setdefault(ids[row], day) != day:
            raise table.sheet.fault(
                f"patient {quote(ids[row])} has a second date in {quote(column.name)}, "
                f"{quote(column.cells[row])}. Keep the one from which follow-up counts, or give "
                "--treatment-column none.",
                table.lines[row],
            )
    return Treatment(column.name, kind, holds_dates(column), days)


def _in_titles(table: Table, patient: str, choices: Choices) -> list[Treatment]:
    """ "Date of surgery: 2019-04-02", above the table of a single patient."""
    for title, line in zip(table.titles, table.sheet.lines, strict=False):
        match = re.fullmatch(r"(\D+?)[:\s]+((?:[^\W\d]+\.? )?\d.*)", title)
        if not match or not is_date(match[2]):
            continue
        column = Column(-1, match[1], [match[2]], role_of(match[1]))
        if column.role is Role.TREATMENT:
            day = read_times(table, column, column.cells, [line], choices).days[0]
            kind = treatment_kind(column.words) or ANY_TREATMENT
            return [Treatment(column.name, kind, True, {patient: day})]
    return []
