"""Whose each row is. To take several men for one, or one for several, is the worst misreading."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from ecofit.clinical.reader.layout.candidates import has_digit
from ecofit.clinical.reader.layout.tracks import Track
from ecofit.clinical.reader.notation import vocabulary as known
from ecofit.clinical.reader.notation.codes import loinc_code
from ecofit.clinical.reader.notation.results import parse_result, sign_of
from ecofit.clinical.reader.notation.time_points import has_time
from ecofit.clinical.reader.notation.units import concentration_factor
from ecofit.clinical.reader.roles.column import Column, Role, with_role
from ecofit.clinical.reader.roles.names import lists_other_tests, names_psa_test
from ecofit.errors import InputError
from ecofit.tables.dates import is_date
from ecofit.tables.sheet import Cell, as_text, quote
from ecofit.tables.table import Table

MOST_CLASHES = 2  # days with differing values that are always let pass
_DITTO = re.compile(r"""(?i)["“”„〃]|''|,,|-?"-?|ditto|dito|dto\.?|idem""")
_ASK_ID = "Name it with --id-column, or give --id-column none if every value is of one patient."


def named_id_columns(columns: Sequence[Column]) -> list[Column]:
    """The column whose name says that it identifies patients; or surname and given name."""
    candidates = [c for c in with_role(columns, Role.ID) if c.filled and not c.holds_dates]
    if standard := [column for column in candidates if column.is_standard]:
        return standard[:1]
    candidates = [c for c in candidates if c.says(known.PATIENT) or not names_psa_test(c)]
    candidates = [c for c in candidates if c.words != "name" or not lists_other_tests(c)]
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
    numbered = column.mostly(has_digit)
    names_a_man = column.says(known.PATIENT) and "study" not in column.words
    episode = bool(re.search(r"\b(case|fall|caso)", column.words))  # one for each admission
    return counts_rows and not names_a_man, _is_name(column), not numbered, episode, not names_a_man


def id_column_by_content(
    table: Table, unused: Sequence[Column], track: Track, order: Callable[[], dict[int, float]]
) -> list[Column]:
    """An unknown column that sorts the rows of a long table into patients.

    `order` gives a number for each row's time.
    """
    possible = [c for c in unused if c.role is Role.UNKNOWN or _is_lasting_code(c, track.time)]
    groupings = list(filter(_groups_rows, possible))
    codes = [column for column in groupings if column.mostly(has_digit)]
    found = codes[:1] if len({_partition(column) for column in codes}) == 1 else []
    if not found and len(groupings) == 1 and groupings[0].index == 0:
        found = groupings
    leading = min((c.index for c in unused if c.role is not Role.ROW_NUMBER), default=0)
    if found and _sorts_patients(
        found[0], found[0].index == leading < track.time.index, track, order()
    ):
        return found
    if _one_id_throughout(unused) and not any(_overlap(c, order()) for c in groupings):
        return []
    births = [c for c in with_role(unused, Role.BIRTH) if len(set(c.filled)) > 1]
    restarting = [c for c in with_role(unused, Role.ROW_NUMBER) if _groups_rows(c)]
    if doubtful := groupings or births or restarting:
        raise _may_be_id(table, doubtful[0])
    return []


def _sorts_patients(column: Column, leads: bool, track: Track, order: dict[int, float]) -> bool:
    """Cycles of therapy and codes of tests sort rows too.

    But cycles follow one another in time, whereas patients overlap; and tests alternate from row
    to row, often on the same days, whereas each patient's rows tend to stand together.
    """
    like_ids, together = column.mostly(_looks_like_id), _stands_in_blocks(column)
    if not together and track.value.role is not Role.PSA:
        return leads and column.role is not Role.TEST and len(set(order.values())) > len(order) / 2
    if column.role is not Role.UNKNOWN:  # a "Code" after the values may be any remark on them
        return column.index < track.value.index or like_ids or together
    if leads and like_ids:
        return True
    return _overlap(column, order) and (leads or like_ids or together)


def _may_be_id(table: Table, column: Column) -> InputError:
    return table.sheet.fault(
        f"no column is named as the patient's id, but {quote(column.name)} may tell patients "
        f"apart. {_ASK_ID} If it tells tests apart, choose one with --where."
    )


def _looks_like_id(cell: Cell) -> bool:
    """P01 or 007, unlike the number of a cycle."""
    return bool(re.search(r"\d{3}|0\d|[^\W\d][-_ ]?\d\d", as_text(cell)))


def _overlap(column: Column, order: dict[int, float]) -> bool:
    """Whether the times of two of its groups overlap."""
    cells, times = row_ids([column])[0], defaultdict(list)
    for row, time in order.items():
        times[cells[row]].append(time)
    spans = sorted((min(own), max(own)) for own in times.values())
    return any(
        later[0] < earlier[1] or later[0] == earlier[0] for earlier, later in pairwise(spans)
    )


def _stands_in_blocks(column: Column) -> bool:
    return len(list(groupby(column.filled))) == len(set(column.filled))


def _one_id_throughout(unused: Sequence[Column]) -> bool:
    """A file without a header may repeat its one patient's number at the start of each row."""
    first = unused[0] if unused else None
    return bool(first and first.index == 0 and not first.words and len(set(first.cells)) == 1)


def check_not_row_numbers(
    table: Table, column: Column, order: Callable[[], dict[int, float]]
) -> None:
    """An "ID" that counts rows in order of time is rather one man's list of tests."""
    counts = [as_text(cell) for cell in column.cells] == [
        str(n + 1) for n in range(len(column.cells))
    ]
    if not counts or len(column.cells) < 3 or column.says(known.PATIENT):
        return
    times = list(order().values())
    if len(set(times)) == len(times) and times in (sorted(times), sorted(times, reverse=True)):
        raise table.sheet.fault(
            f"{quote(column.name)} may only number the rows, and be no patient's id. {_ASK_ID}"
        )


def id_column_of_wide(table: Table, unused: Sequence[Column]) -> list[Column]:
    """Each row is a patient, so any unknown column that differs in every row may name them."""
    if len(table.lines) == 1:
        return []
    for column in unused:
        unknown = column.role in (Role.UNKNOWN, Role.ROW_NUMBER)
        unknown = unknown or column.says(known.IDENTIFIER) or column.says(known.COUNTER)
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
        or column.role in (Role.OTHER_QUANTITY, Role.OUTPUT)
        or column.mostly(lambda cell: loinc_code(as_text(cell)))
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
    for column in (c for c in with_role(columns, Role.BIRTH) if c.holds_dates):
        births: dict[str, Cell] = {}
        for patient, cell, line in zip(ids, column.cells, table.lines, strict=True):
            if patient and is_date(cell) and births.setdefault(patient, cell) != cell:
                raise table.sheet.fault(
                    f"{quote(patient)} has a second date of birth, and may be two patients. "
                    "Correct it, or name the column that tells them apart with --id-column.",
                    line,
                )


def row_ids(columns: Sequence[Column], fill: bool = True) -> tuple[list[str], bool]:
    """Each row's id, or ""; and whether ids typed only on a patient's first row were repeated.

    Without any column, the list is empty.
    """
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
