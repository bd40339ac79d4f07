"""Whose each row is. To take several men for one would be the worst of misreadings."""

import re
from collections import Counter
from collections.abc import Sequence

from ecofit.clinical.reader import vocabulary as known
from ecofit.clinical.reader.columns import Column, names_tests
from ecofit.clinical.reader.results import parse_result, sign_of
from ecofit.clinical.reader.times import has_time
from ecofit.clinical.reader.units import concentration_factor
from ecofit.tables.dates import is_date
from ecofit.tables.sheet import Cell, as_text, quote
from ecofit.tables.table import Table

MOST_CLASHES = 2  # days with differing values that are always let pass
_DITTO = re.compile(r"""(?i)["“”„〃]|''|,,|-?"-?|ditto|dito|dto\.?|idem""")
_ASK_ID = "Name it with --id-column, or give --id-column none if every value is of one patient."


def named_id_columns(columns: Sequence[Column]) -> list[Column]:
    """The column whose name says that it identifies patients; or surname and given name."""
    candidates = [c for c in columns if c.role == "id" and c.filled and not c.holds_dates]
    candidates = [c for c in candidates if c.says(known.PATIENT) or not names_tests(c)]
    if not candidates:
        return []
    best = min(candidates, key=_rank)
    if not _is_name(best):
        return [best]
    return [column for column in candidates if _is_name(column)]


def _is_name(column: Column) -> bool:
    return column.says(known.SURNAME) or column.says(known.GIVEN_NAME)


def _rank(column: Column) -> tuple[bool, ...]:
    """A column that differs in every row may only count the rows, and names may be shared."""
    counts_rows = len(set(column.filled)) == len(column.cells)
    numbered = column.mostly(lambda cell: re.search(r"\d", as_text(cell)))
    names_a_man = column.says(known.PATIENT) and "study" not in column.words
    episode = bool(re.search(r"\b(case|fall|caso)", column.words))  # one for each admission
    return counts_rows and not names_a_man, _is_name(column), not numbered, episode, not names_a_man


def id_column_by_content(table: Table, unused: Sequence[Column], time: Column) -> list[Column]:
    """An unknown column that sorts the rows of a long table into groups."""
    groupings = [c for c in unused if (not c.role or _is_lasting_code(c, time)) and _groups_rows(c)]
    codes = [c for c in groupings if c.mostly(lambda cell: re.search(r"\d", as_text(cell)))]
    if codes and len({_partition(column) for column in codes}) == 1:
        return codes[:1]
    if len(groupings) == 1 and groupings[0].index == 0:
        return groupings
    births = [c for c in unused if c.role == "birth" and len(set(c.filled)) > 1]
    if doubtful := groupings or births:
        raise table.sheet.fault(
            f"no column is named as the patient's id, but {quote(doubtful[0].name)} may tell "
            f"patients apart. {_ASK_ID}"
        )
    return []


def id_column_of_wide(table: Table, unused: Sequence[Column]) -> list[Column]:
    """Each row is a patient, so any unknown column that differs in every row may name them."""
    if len(table.lines) == 1:
        return []
    for column in unused:
        unknown = not column.role or column.says(known.IDENTIFIER) or column.says(known.COUNTER)
        if unknown and len(set(column.filled)) == len(column.cells):
            return [column]
    raise table.sheet.fault(f"each row seems to be a patient, but none has an id. {_ASK_ID}")


def _is_lasting_code(column: Column, time: Column) -> bool:
    """A "Code" or a "Sample ID" that stays the same from day to day is the patient's."""
    coded = column.says(known.IDENTIFIER) or column.says(known.COUNTER) or column.words == "sample"
    if (
        not coded
        or column.says(known.TEST_NAME)
        or column.says(known.CIRCUMSTANCE)
        or column.role == "other"
    ):
        return False
    return len(set(zip(column.cells, time.cells, strict=True))) > len(set(column.cells))


def _groups_rows(column: Column) -> bool:
    distinct = set(column.filled)
    if len(distinct) < 2 or distinct == {"0", "1"} or distinct == {0.0, 1.0}:
        return False
    if column.holds_dates or column.mostly(_is_no_id):
        return False
    if len(column.filled) < len(column.cells):
        return column.index == 0 and column.cells[0] != ""
    return len(distinct) < len(column.cells)


def _is_no_id(cell: Cell) -> bool:
    text = as_text(cell)
    measure = re.fullmatch(r"[<>]? ?\d*[.,:]\d+(:\d+)?( ?[AP]M)?|[<>].*", text)
    return bool(measure) or sign_of(text) is not None or concentration_factor(text) is not None


def _partition(column: Column) -> tuple[int, ...]:
    groups: dict[Cell, int] = {}
    return tuple(groups.setdefault(cell, len(groups)) for cell in column.cells)


def check_few_clashes(table: Table, time: Column, value: Column) -> None:
    """One man seldom has two different values of one day."""
    pairs = set(zip(time.cells, value.cells, strict=True))
    counts = Counter(when for when, cell in pairs if has_time(when) and parse_result(cell))
    clashes = sum(count > 1 for count in counts.values())
    if clashes > max(MOST_CLASHES, len(counts) / 2):
        raise table.sheet.fault(
            f"most times have several values, but no column is named as the patient's id. {_ASK_ID}"
        )


def check_one_birth_each(table: Table, columns: Sequence[Column], ids: Sequence[str]) -> None:
    """Namesakes, or two clinics that both number from 1, would become one patient."""
    for column in (c for c in columns if c.role == "birth" and c.holds_dates):
        births: dict[str, Cell] = {}
        for patient, cell, line in zip(ids, column.cells, table.lines, strict=True):
            if patient and is_date(cell) and births.setdefault(patient, cell) != cell:
                raise table.sheet.fault(
                    f"{quote(patient)} has a second date of birth, and may be two patients. "
                    "Correct it, or name the column that tells them apart with --id-column.",
                    line,
                )


def row_ids(columns: Sequence[Column], fill: bool = True) -> tuple[list[str], bool]:
    """Each row's id, or ""; and whether ids typed only on a patient's first row were repeated."""
    rows = zip(*(column.cells for column in columns), strict=True)
    ids = [" ".join(" ".join(map(as_text, row)).split()) for row in rows]
    dittos = [row for row in range(1, len(ids)) if _DITTO.fullmatch(ids[row].partition(" ")[0])]
    for row in dittos:
        ids[row] = ids[row - 1]
    typed = [each for each in ids if each]
    if not fill or len(typed) == len(ids) or len(set(typed)) < len(typed):
        return ids, bool(dittos)
    for row in range(1, len(ids)):
        ids[row] = ids[row] or ids[row - 1]
    return ids, True


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key under which P2 comes before P10."""
    parts = re.split(r"([0-9]+)", name)
    numbers = [(len(part.lstrip("0")), part.lstrip("0")) for part in parts]
    return [numbers[n] if n % 2 else part for n, part in enumerate(parts)], name
