"""Which files and sheets hold PSA, and which only list the patients."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecofit.clinical.reader.choices import NO_COLUMN, Choices
from ecofit.clinical.reader.layout.choice import Layout, choose_layout, named_ids
from ecofit.clinical.reader.layout.ids import row_ids
from ecofit.clinical.reader.layout.selection import NoRowWanted
from ecofit.clinical.reader.layout.value_column import VALUE_ROLES
from ecofit.clinical.reader.pooling import doubtful_ids, pool
from ecofit.clinical.reader.roles.assignment import assign_roles, guess_roles
from ecofit.clinical.reader.roles.column import Role, listed, with_role
from ecofit.clinical.reader.roles.names import header_score
from ecofit.clinical.reader.rows.assembly import Register, read_table
from ecofit.clinical.reader.rows.groups import read_groups
from ecofit.clinical.reader.rows.treatments import named_treatments, read_treatment, therapy_starts
from ecofit.clinical.series import ANY_TREATMENT, Cohort, Series
from ecofit.errors import InputError
from ecofit.tables.header import find_table
from ecofit.tables.sheet import Sheet, quote
from ecofit.tables.table import MissingColumn, Table

SOLE_PATIENT = "1"
# Names that say nothing of whose values a sheet holds.
_NO_PATIENT = re.compile(
    r"(?i)(sheet|tabelle|feuil|foglio|hoja|blad)\w* ?\d*|(19|20)\d\d|.*(psa|data|raw|cop[yi]).*"
)


@dataclass
class File:
    """One file after stages 1 and 2."""

    name: str
    sheets: Sequence[Sheet]
    layouts: list[Layout] = field(default_factory=list)  # of its tables of PSA
    others: list[Table] = field(default_factory=list)
    refusal: InputError | None = None  # why it has no table of PSA


def read_cohort(
    source: str, files: Sequence[tuple[str, Sequence[Sheet]]], choices: Choices, alone: bool
) -> Cohort:
    """`files` has each one's name and sheets. `alone` says that the user gave just one file."""
    laid_out = [_lay_out(name, sheets, choices) for name, sheets in files]
    _keep_follow_up(laid_out)
    with_psa = [file for file in laid_out if file.layouts]
    for file in laid_out:
        if file.refusal and not (with_psa and _is_about_something_else(file, with_psa)):
            raise file.refusal
    register = Register()
    for table in (table for file in laid_out for table in file.others):
        _add_listed(register, table, choices)
    sole_ids = [SOLE_PATIENT] if alone else _ids_of_files([file.name for file in with_psa])
    parts = [
        _read_file(file, choices, sole_id, register)
        for file, sole_id in zip(with_psa, sole_ids, strict=True)
    ]
    notes = list(register.notes)
    if not alone and not all(layout.has_ids for file in with_psa for layout in file.layouts):
        if choices.id_column is None:
            _check_not_years(source, parts)
        notes.append("Each file without ids was taken to be one patient, named after it.")
    if skipped := [_label(file.name, files) for file in laid_out if not file.layouts]:
        notes.append(f"No PSA values were read from {', '.join(skipped)}.")
    cohort = pool(source, [(_label(part.source, files), part) for part in parts], notes)
    return replace(cohort, notes=(*cohort.notes, *doubtful_ids(cohort)))


def _label(name: str, files: Sequence[tuple[str, object]]) -> str:
    """A file's name, with its folder only if the files are in several."""
    return name if Path(files[0][0]).parent != Path(files[-1][0]).parent else Path(name).name


def _lay_out(name: str, sheets: Sequence[Sheet], choices: Choices) -> File:
    """A sheet that lacks a needed column may be about something else. Other faults stop us."""
    file, failures = File(name, sheets), []
    for sheet in sheets:
        table = None
        try:
            table = find_table(sheet, header_score)
            file.layouts.append(choose_layout(table, assign_roles(table, choices), choices))
        except InputError as error:
            speaks_of_psa = table and with_role(guess_roles(table), Role.PSA, Role.LOG_PSA)
            if (len(sheets) == 1 or speaks_of_psa) and not isinstance(error, MissingColumn):
                raise
            file.others += [table] if table and not isinstance(error, NoRowWanted) else []
            failures.append((not speaks_of_psa, -len(sheet.rows), str(error)))
    if not file.layouts:
        rest = f" No other sheet of {name} has PSA values either." * (len(sheets) > 1)
        file.refusal = InputError(min(failures)[-1] + rest)
    elif any(layout.names_psa for layout in file.layouts):
        _set_aside(file, [layout for layout in file.layouts if not layout.names_psa])
    return file


def _set_aside(file: File, layouts: Sequence[Layout]) -> None:
    file.others += [layout.table for layout in layouts]
    file.layouts = [own for own in file.layouts if all(own is not each for each in layouts)]


def _keep_follow_up(files: Sequence[File]) -> None:
    """A list of patients, with one PSA and one date each, is no follow-up."""
    headers = [own.table.names for f in files for own in f.layouts if not _one_value_each(own)]
    for file in files if headers else ():
        _set_aside(file, [own for own in file.layouts if own.table.names not in headers])


def _one_value_each(layout: Layout) -> bool:
    ids = row_ids(layout.id_columns)[0]
    return len(layout.tracks) == 1 and len(set(ids)) == len(ids) > 1


def _is_about_something_else(file: File, with_psa: Sequence[File]) -> bool:
    """A patient's file that cannot be read must stop us, or he would go missing."""
    headers = [layout.table.names for each in with_psa for layout in each.layouts]
    for table in file.others:
        columns = guess_roles(table)
        ids = row_ids(named_ids(columns, Choices()))[0]
        lists_patients = len(set(ids)) == len(ids) > 1
        like_psa = table.names in headers or with_role(columns, *VALUE_ROLES) or not ids
        if like_psa and not lists_patients:
            return False
    return True


def _ids_of_files(names: Sequence[str]) -> list[str]:
    """A file's name is its patient's id, or its folder's name if all files are named alike."""
    paths = [Path(name) for name in names]
    for ids in ([path.stem for path in paths], [path.resolve().parent.name for path in paths]):
        if len(set(ids)) == len(ids):
            return ids
    return list(names)


def _check_not_years(source: str, parts: Sequence[Cohort]) -> None:
    """Files that each hold just the year in their name are rather one man's."""

    def is_one_year(series: Series) -> bool:
        first, last = series.first_date, series.date_of(series.samples[-1].day)
        return bool(first and last and first.year == last.year and str(first.year) in series.id)

    if len(parts) > 1 and all(is_one_year(series) for part in parts for series in part.patients):
        raise InputError(
            f"{source}: the files have no ids, and seem to be years of one patient. Put his rows "
            "in one file, or give --id-column none if each file is a patient."
        )


def _read_file(file: File, choices: Choices, sole_id: str, register: Register) -> Cohort:
    names = [layout.table.sheet.name for layout in file.layouts]
    several = len(names) > 1
    for layout, name in zip(file.layouts, names, strict=True):
        if several and not layout.has_ids and _NO_PATIENT.fullmatch(name):
            raise _which_sheet(file.name, names)
    parts = [
        (
            f"Sheet {quote(name)}",
            read_table(layout, choices, name if several else sole_id, register),
        )
        for layout, name in zip(file.layouts, names, strict=True)
    ]
    if max(Counter(series.id for _, part in parts for series in part.patients).values()) > 1:
        raise _which_sheet(file.name, names)
    skipped = [quote(sheet.name) for sheet in file.sheets if sheet.name not in names]
    notes = [f"No PSA values were read from sheet {listed(skipped)}."] * bool(skipped)
    cohort = pool(file.name, parts, notes)
    return (
        replace(cohort, columns={"sheet": listed(names), **cohort.columns}) if names[0] else cohort
    )


def _which_sheet(source: str, names: Sequence[str]) -> InputError:
    return InputError(
        f"{source}: the sheets {listed(map(quote, names))} may hold PSA values of the same "
        "patients. Choose one with --sheet, or put their rows on one sheet."
    )


def _add_listed(register: Register, table: Table, choices: Choices) -> None:
    """Dates of treatment, and groups, from a table that lists the patients."""
    try:
        own = Choices(choices.id_column)
        columns = assign_roles(table, own)
    except MissingColumn:
        return
    if not (id_columns := named_ids(columns, own)):
        return
    ids = row_ids(id_columns)[0]
    therapies, notes = therapy_starts(table, columns, ids, choices)
    register.therapies += therapies
    register.notes += notes
    with suppress(MissingColumn):
        if choices.group_column is not None:
            register.groups |= read_groups(table, choices.group_column, ids, range(len(ids)))
    with suppress(MissingColumn):
        if choices.treatment_column is None:
            register.treatments += named_treatments(table, columns, ids, choices)
        elif choices.treatment_column != NO_COLUMN:
            column = columns[table.find(choices.treatment_column)]
            register.treatments.append(read_treatment(table, ANY_TREATMENT, column, ids, choices))
