"""Which sheets hold PSA, and how several make one cohort."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ecofit.clinical.reader.assembly import read_table
from ecofit.clinical.reader.choices import NO_COLUMN, Choices
from ecofit.clinical.reader.columns import columns_of, header_score
from ecofit.clinical.reader.identity import natural_order, row_ids
from ecofit.clinical.reader.plan import Plan, chosen_id_columns, listed, make_plan
from ecofit.clinical.reader.treatments import Treatment, named_treatments, read_treatment
from ecofit.clinical.series import ANY_TREATMENT, Cohort
from ecofit.errors import InputError
from ecofit.tables.header import find_table
from ecofit.tables.sheet import Sheet, quote
from ecofit.tables.table import MissingColumn, Table

SOLE_PATIENT = "1"
# Names that say nothing of whose values a sheet holds.
_NO_PATIENT = re.compile(
    r"(?i)(sheet|tabelle|feuil|foglio|hoja|blad)\w* ?\d*|(19|20)\d\d|.*(psa|data|raw|cop[yi]).*"
)


def read_cohort(source: str, sheets: Sequence[Sheet], choices: Choices) -> Cohort:
    plans, others = _plans(source, sheets, choices)
    several = len(plans) > 1
    for plan in plans:
        nameless = not (plan.id_columns or plan.tracks[0].patient)
        if several and nameless and _NO_PATIENT.fullmatch(plan.table.sheet.name):
            raise _which_sheet(source, plans)
    joined = [each for table in others for each in _treatments_in(table, choices)]
    parts = [
        read_table(plan, choices, plan.table.sheet.name if several else SOLE_PATIENT, joined)
        for plan in plans
    ]
    patients = [patient for part in parts for patient in part.patients]
    if max(Counter(patient.id for patient in patients).values()) > 1:
        raise _which_sheet(source, plans)
    patients.sort(key=lambda patient: natural_order(patient.id))

    names = [plan.table.sheet.name for plan in plans]
    notes = [
        f"Sheet {quote(name)}: {note}" if several else note
        for name, part in zip(names, parts, strict=True)
        for note in part.notes
    ]
    if skipped := [quote(sheet.name) for sheet in sheets if sheet.name not in names]:
        notes.append(f"No PSA values were read from sheet {listed(skipped)}.")
    notes += _look_alikes([patient.id for patient in patients])
    columns = {"sheet": listed(names)} if names[0] else {}
    for role in dict.fromkeys(role for part in parts for role in part.columns):
        columns[role] = listed([part.columns[role] for part in parts if role in part.columns])
    return Cohort(source, tuple(patients), columns, tuple(notes))


def _plans(
    source: str, sheets: Sequence[Sheet], choices: Choices
) -> tuple[list[Plan], list[Table]]:
    """A plan for each sheet of PSA values, and the tables on the other sheets."""
    plans, tables, failures = [], [], []
    for sheet in sheets:
        table = None
        try:
            table = find_table(sheet, header_score)
            tables.append(table)
            plans.append(make_plan(table, choices))
        except InputError as error:
            speaks_of_psa = table and any(c.role == "psa" for c in columns_of(table))
            if len(sheets) == 1 or (speaks_of_psa and not isinstance(error, MissingColumn)):
                raise
            failures.append((not speaks_of_psa, -len(sheet.rows), str(error)))
    if not plans:
        raise InputError(f"{min(failures)[-1]} No other sheet of {source} has PSA values either.")
    plans = [plan for plan in plans if plan.by_name] or plans
    # A list of patients, with one PSA and one date each, is no follow-up.
    plans = [plan for plan in plans if not _one_value_each(plan)] or plans
    return plans, [table for table in tables if all(table is not plan.table for plan in plans)]


def _one_value_each(plan: Plan) -> bool:
    ids = row_ids(plan.id_columns)[0] if plan.id_columns else []
    return len(plan.tracks) == 1 and len(set(ids)) == len(ids) > 1


def _which_sheet(source: str, plans: Sequence[Plan]) -> InputError:
    names = listed([quote(plan.table.sheet.name) for plan in plans])
    return InputError(
        f"{source}: the sheets {names} may hold PSA values of the same patients. "
        "Choose one with --sheet, or put their rows on one sheet."
    )


def _treatments_in(table: Table, choices: Choices) -> list[Treatment]:
    """Dates of treatment from a sheet that lists the patients."""
    columns = columns_of(table)
    try:
        id_columns = chosen_id_columns(table, columns, choices, columns)
        if not id_columns or choices.treatment_column == NO_COLUMN:
            return []
        ids = row_ids(id_columns)[0]
        if choices.treatment_column is None:
            return named_treatments(table, columns, ids, choices)
        column = columns[table.find(choices.treatment_column)]
    except MissingColumn:
        return []
    return [read_treatment(table, ANY_TREATMENT, column, ids, choices)]


def _look_alikes(ids: Sequence[str]) -> list[str]:
    groups = defaultdict(list)
    for patient in ids:
        groups[re.sub(r"\s+|(?<!\d)0+(?=\d)", "", patient.casefold())].append(quote(patient))
    return [
        f"The ids {' and '.join(group)} look alike, but were kept as different patients."
        for group in groups.values()
        if len(group) > 1
    ]
