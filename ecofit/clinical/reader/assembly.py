"""From one table to its patients' series."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from ecofit.clinical.reader import vocabulary as known
from ecofit.clinical.reader.choices import Choices
from ecofit.clinical.reader.columns import Column
from ecofit.clinical.reader.entries import Ledger, gather_entries
from ecofit.clinical.reader.identity import check_one_birth_each, row_ids
from ecofit.clinical.reader.plan import Plan, listed
from ecofit.clinical.reader.times import Times, read_times
from ecofit.clinical.reader.treatments import Treatment, find_treatments
from ecofit.clinical.reader.units import time_unit
from ecofit.clinical.reader.values import Entry, default_factor, read_values
from ecofit.clinical.series import Cohort, Sample, Series, exact
from ecofit.tables.sheet import Sheet, quote


class Row(NamedTuple):
    day: float
    value: float
    sign: str
    line: int


def read_table(plan: Plan, choices: Choices, sole_id: str, joined: Sequence[Treatment]) -> Cohort:
    """`sole_id` names the patient of a table without ids; `joined` comes from other sheets."""
    table, ledger = plan.table, Ledger(plan.table.sheet)
    ids, filled_down = [sole_id] * len(table.lines), False
    if plan.id_columns:
        ids, filled_down = row_ids(plan.id_columns, fill=not plan.row_is_patient)
        if choices.id_column is None:
            check_one_birth_each(table, plan.columns, ids)
    entries = gather_entries(plan, ids, ledger)
    if not entries:
        reasons = [note for patient in ledger.lines for note in ledger.notes(patient)]
        raise table.sheet.fault(f"no row has both a time and a PSA value. {' '.join(reasons[:3])}")
    times = _entry_times(plan, entries, choices)
    defaults = [default_factor(table, track.value.name) for track in plan.tracks]
    values = read_values(table, entries, defaults, choices.decimal)

    rows = defaultdict(list)
    for entry, day, value in zip(entries, times.days, values, strict=True):
        rows[entry.patient].append(Row(day, value.number, value.sign, entry.line))
        if value.remark:
            ledger.remark(entry.patient, entry.line, "In {}, " + value.remark)
    treatments, notes = find_treatments(plan, ids, entries, times, choices, joined)
    patients = tuple(
        _series(patient, own, times.dated, treatments, ledger) for patient, own in rows.items()
    )
    notes = [
        *table.notes,
        times.note,
        *notes,
        *_lost_patients(ledger, rows),
        *_passed_over(plan, treatments),
    ]
    if filled_down:
        notes.append("Rows without an id were given the id above them.")
    return Cohort(
        table.sheet.origin, patients, _columns_used(plan, treatments), tuple(filter(None, notes))
    )


def _entry_times(plan: Plan, entries: Sequence[Entry], choices: Choices) -> Times:
    """All the columns of a wide table are read as one, to settle day and month together."""
    cells, lines = [entry.time for entry in entries], [entry.line for entry in entries]
    first = plan.tracks[0].time
    for track in plan.tracks:
        if time_unit(track.time.words) != time_unit(first.words) and not first.holds_dates:
            raise plan.table.sheet.fault(
                f"{quote(first.name)} and {quote(track.time.name)} count time in different units. "
                "Use one unit in all columns."
            )
    return read_times(plan.table, Column(first.index, first.name, cells), cells, lines, choices)


def _series(
    patient: str, rows: list[Row], dated: bool, treatments: Sequence[Treatment], ledger: Ledger
) -> Series:
    rows.sort()
    start, notes, samples = rows[0].day, ledger.notes(patient), []
    for day, same_day in groupby(rows, key=lambda row: row.day):
        value, sign, note = _merged(list(same_day), ledger.sheet)
        samples.append(Sample(exact(day - start), value, sign))
        notes += [note] if note else []
    treated = {t.kind: exact(t.days[patient] - start) for t in treatments if patient in t.days}
    first_date = date.fromordinal(int(start)) if dated else None
    return Series(patient, tuple(samples), first_date, treated, tuple(notes))


def _merged(rows: Sequence[Row], sheet: Sheet) -> tuple[float, str, str]:
    """One value for a day: the mean of what was measured, or else the tightest limit."""
    if len(rows) == 1:
        return rows[0].value, rows[0].sign, ""
    place = sheet.place(row.line for row in rows)
    distinct = sorted({Sample(0, row.value, row.sign) for row in rows})
    if len(distinct) == 1:
        return rows[0].value, rows[0].sign, f"Counted once: the same day and value in {place}."
    if measured := [sample.value for sample in distinct if sample.measured]:
        kept = Sample(0, exact(fmean(measured)))
        how = "their mean, " if len(measured) > 1 else "the measured one, "
    else:
        limits = [sample for sample in distinct if sample.value]
        kept, how = limits[0] if limits[0].below_limit else limits[-1], ""
    values = " and ".join(map(str, distinct))
    return kept.value, kept.sign, f"Merged {place}, of one day: {values} became {how}{kept}."


def _lost_patients(ledger: Ledger, found: Iterable[str]) -> list[str]:
    """Notes that no patient's series carries."""
    kept = set(found)
    return [
        f"Nothing is left of {quote(patient)}. {note}" if patient else note
        for patient in ledger.lines
        if patient not in kept
        for note in ledger.notes(patient)
    ]


def _passed_over(plan: Plan, treatments: Sequence[Treatment]) -> list[str]:
    """Columns that a reader may have expected to be used."""
    used = {treatment.name for treatment in treatments}
    unused = [column for column in plan.unused() if column.name not in used]
    notes = []
    if values := [
        quote(c.name) for c in unused if c.role == "psa" or (c.says(known.PSA) and c.holds_results)
    ]:
        notes.append(f"Not used, being no total PSA with a time of its own: {listed(values)}.")
    if censored := [quote(c.name) for c in unused if c.words.startswith("cens")]:
        notes.append(f"Not used: {censored[0]}. If it marks '<' values, rename it below_limit.")
    unexplained = [
        c for c in unused if c.role not in ("birth", "other") and not c.says(known.PAPERWORK)
    ]
    dates = [quote(column.name) for column in unexplained if column.holds_dates]
    if dates and not treatments:
        notes.append(
            f"Not used: the dates in {listed(dates)}. If a column gives the date of treatment, "
            "name it with --treatment-column."
        )
    if not plan.by_name:
        names = listed([quote(track.value.name) for track in plan.tracks])
        notes.append(f"No column is named PSA; the values in {names} were taken to be PSA.")
    return notes


def _columns_used(plan: Plan, treatments: Sequence[Treatment]) -> dict[str, str]:
    groups: dict[str, Collection[Column | Treatment]] = {
        "id": plan.id_columns,
        "time": [track.time for track in plan.tracks],
        "value": [track.value for track in plan.tracks],
        "unit": plan.units.values(),
        "sign": plan.signs.values(),
        "test": [plan.test] if plan.test else [],
        "treatment": treatments,
    }
    return {role: listed([c.name for c in group]) for role, group in groups.items() if group}
