"""Pool the cohorts of several sheets or files into one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from ecofit.clinical.reader.roles.column import listed
from ecofit.clinical.series import Cohort, Sample, Series, counted, natural_order
from ecofit.errors import InputError
from ecofit.tables.numbers import is_missing
from ecofit.tables.sheet import quote


def pool(source: str, parts: Sequence[tuple[str, Cohort]], notes: Iterable[str]) -> Cohort:
    """Each part comes with the label by which notes refer to it."""
    found, labels = defaultdict(list), defaultdict(list)
    for label, part in parts:
        for series in part.patients:
            if len(parts) > 1:  # a note that gives lines must also give their file
                series = replace(series, notes=tuple(f"{label}: {note}" for note in series.notes))
            found[series.id].append((label, series))
        for note in part.notes:
            labels[note].append(label)
    patients = tuple(_joined(found[id_]) for id_ in sorted(found, key=natural_order))
    pooled = [
        note if len(own) == len(parts) else f"{listed(own)}: {note}" for note, own in labels.items()
    ]
    if shared := sum(len(own) > 1 for own in found.values()):
        pooled.append(
            f"Values from several files were joined by id, for {counted(shared, 'patient')}."
        )
    cohorts = [part for _, part in parts]
    purposes = dict.fromkeys(purpose for part in cohorts for purpose in part.columns)
    columns = {
        p: listed(part.columns[p] for part in cohorts if p in part.columns) for p in purposes
    }
    return Cohort(source, patients, columns, (*pooled, *notes), cohorts[0].evidence)


def _joined(parts: Sequence[tuple[str, Series]]) -> Series:
    """One patient's series from several files, such as yearly exports.

    Two clinics may both number their patients from 1. So the parts must be dated, must follow one
    another in time but for exact repeats, and must agree on treatment and group.
    """
    if len(parts) == 1:
        return parts[0][1]
    if not all(series.first_date for _, series in parts):
        raise _may_be_two(parts, "their times are no dates")
    joined, *later = sorted((series for _, series in parts), key=_first_day)
    for series in later:
        series = _shifted(series, _first_day(series) - _first_day(joined))
        known, last = set(joined.samples), joined.samples[-1].day
        new = [sample for sample in series.samples if sample not in known]
        if new and new[0].day <= last:
            raise _may_be_two(parts, "their values overlap in time and differ")
        treated = {**series.treatment_days, **joined.treatment_days}
        groups = {series.group, joined.group} - {None}
        if len(groups) > 1 or treated != {**joined.treatment_days, **series.treatment_days}:
            raise _may_be_two(parts, "they differ in his treatment or group")
        joined = replace(
            joined,
            samples=(*joined.samples, *new),
            treatment_days=treated,
            notes=joined.notes + series.notes,
            group=joined.group or series.group,
            baseline_day=series.baseline_day
            if joined.baseline_day is None
            else joined.baseline_day,
            therapy_days=tuple(sorted({*joined.therapy_days, *series.therapy_days})),
            paused_days=joined.paused_days | series.paused_days,
        )
    return joined


def _first_day(series: Series) -> int:
    return (series.first_date or date.min).toordinal()


def _shifted(series: Series, days: int) -> Series:
    return replace(
        series,
        samples=tuple(Sample(s.day + days, s.value, s.sign) for s in series.samples),
        treatment_days={kind: day + days for kind, day in series.treatment_days.items()},
        baseline_day=None if series.baseline_day is None else series.baseline_day + days,
        therapy_days=tuple(day + days for day in series.therapy_days),
        paused_days=frozenset(day + days for day in series.paused_days),
    )


def _may_be_two(parts: Sequence[tuple[str, Series]], cause: str) -> InputError:
    return InputError(
        f"{listed(label for label, _ in parts)} each have a patient {quote(parts[0][1].id)}, but "
        f"{cause}. If he is one man, put his rows in one file. If not, make the ids differ, or "
        "give --id-column none to name each file's one patient after it."
    )


def doubtful_ids(cohort: Cohort) -> list[str]:
    """Notes on ids that may be one patient's, or no one's."""
    groups = defaultdict(list)
    for patient in (series.id for series in cohort.patients):
        groups[re.sub(r"\s+|(?<!\d)0+(?=\d)", "", patient.casefold())].append(quote(patient))
    return [
        f"The ids {' and '.join(group)} look alike, but were kept as different patients."
        for group in groups.values()
        if len(group) > 1
    ] + [
        f"The rows with the id {quote(series.id)} were taken as one patient. If that marks a "
        "missing id, fill in the ids or delete those rows."
        for series in cohort.patients
        if is_missing(series.id)
    ]
