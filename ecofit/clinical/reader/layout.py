"""Where a table keeps its times and values: long, wide, or a column for each patient."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ecofit.clinical.reader import vocabulary as known
from ecofit.clinical.reader.columns import Column, names_tests
from ecofit.clinical.reader.units import concentration_factor, time_point, time_unit
from ecofit.errors import InputError
from ecofit.tables.dates import is_date, is_serial
from ecofit.tables.numbers import is_number
from ecofit.tables.sheet import Cell, as_text, quote
from ecofit.tables.table import Table


@dataclass(frozen=True)
class Track:
    """A column of values and their times. A long table has one; a wide table, many."""

    value: Column
    time: Column
    patient: str = ""  # if the whole column is one patient's


def find_tracks(
    table: Table,
    columns: Sequence[Column],
    ids: Sequence[str],
    time: Column | None,
    value: Column | None,
) -> list[Track]:
    """`time` and `value` are the user's choices; `ids` is empty if no column is named as an id."""
    values = [value] if value else _named_values(columns)
    times = [time] if time else _named_times(columns)
    if not value:
        one_row_each = len(set(ids)) == len(ids) and (bool(ids) or len(table.lines) == 1)
        tracks = _paired(times, values)
        if not tracks and not time and (one_row_each or not times or not values):
            tracks = _timed_by_name(columns, bool(ids))
        if tracks:
            return tracks
    time = time or _only_time(table, columns, times, ids)
    rest = [column for column in columns if column is not time]
    if not (value or ids) and (tracks := _one_column_each(rest, time)):
        return tracks
    return [Track(value or _only_value(table, rest, values, time), time)]


def _named_values(columns: Sequence[Column]) -> list[Column]:
    for role in ("psa", "value"):
        named = [c for c in columns if c.role == role]
        if found := [c for c in named if any(map(_has_digit, c.sample)) or c.holds_results]:
            return found
    return []


def _has_digit(cell: object) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _named_times(columns: Sequence[Column]) -> list[Column]:
    def tells_time(column: Column) -> bool:
        if column.holds_dates or not column.mostly(is_number):
            return column.holds_times
        # Plain numbers under "visit" or "sample" only count the visits.
        counts = re.search(r"visit|besuch|\bfu\b|follow", column.words)
        named = column.says(known.DATE) or (column.says(known.TIME) and not counts)
        return named or time_unit(column.words) is not None

    return [column for column in columns if column.role == "time" and tells_time(column)]


def _paired(times: Sequence[Column], values: Sequence[Column]) -> list[Track]:
    """date_1, psa_1, date_2, psa_2, ...: matched by their numbers, or else by their places."""
    if len(times) < 2 or len(values) < 2:
        return []
    groups: dict[tuple[str, ...], tuple[list[Column], list[Column]]] = defaultdict(lambda: ([], []))
    for side, columns in enumerate((times, values)):
        for column in columns:
            label = re.findall(r"\d+", column.words) or ["0"] * column.says(known.BASELINE)
            groups[tuple(label)][side].append(column)
    tracks = []
    for own_times, own_values in groups.values():
        if len(own_values) == 1 and own_times:
            tracks.append(Track(own_values[0], min(own_times, key=_time_rank)))
        else:
            tracks += _alternating(own_times, own_values)
    tracks = max(tracks, _alternating(times, values), key=len)
    return tracks if len(tracks) > 1 else []


def _alternating(times: Sequence[Column], values: Sequence[Column]) -> list[Track]:
    order = [column in times for column in sorted([*times, *values], key=lambda c: c.index)]
    if len(times) != len(values) or any(a == b for a, b in pairwise(order)):
        return []
    return [Track(value, time) for value, time in zip(values, times, strict=True)]


def _timed_by_name(columns: Sequence[Column], has_ids: bool) -> list[Track]:
    """ "PSA 3 months", "M6", "2021-03-25" or plain numbers across the top."""
    timed = [c for c in columns if _header_time(c) and c.role != "other" and c.holds_results]
    named = [column for column in timed if column.role == "psa"]
    if len(named) > 1:
        timed = named
    elif any(c.role == "psa" and c not in timed for c in columns):
        return []
    elif not has_ids and not (any(c.role == "test" for c in columns) or names_tests(columns[0])):
        timed = [column for column in timed if not is_number(column.name)]  # these may be ids
    heading = " ".join(column.name for column in timed if column.says(known.SINCE))
    if any(column.says(known.BEFORE_TREATMENT) for column in timed):
        heading = "since treatment"
    elif not has_ids and timed and columns[0] not in timed and names_tests(columns[0]):
        heading = columns[0].name  # "Months, 0, 3, 6" above a row of PSA
    tracks = [
        Track(c, Column(c.index, heading or "column names", [_header_time(c)] * len(c.cells)))
        for c in timed
    ]
    return tracks if len(tracks) > 1 else []


def _header_time(column: Column) -> str:
    if time_point(column.name):
        return column.name
    rest = re.sub(r"(?i)^t?psa\s*(\([^)]*\))?[\s_:]*", "", column.name)
    return rest if is_date(rest) or is_serial(rest) or is_number(column.name) else ""


def _one_column_each(columns: Sequence[Column], time: Column) -> list[Track]:
    """Times down the side, and a patient at the head of each column."""
    filled = [column for column in columns if column.holds_results and column.words]
    patients = [c for c in filled if c.role in ("", "id") and not is_date(c.name)]
    if len(patients) < 2 or any(column.role in ("psa", "value") for column in filled):
        return []
    if not all(column.role == "id" or _has_digit(column.name) for column in patients):
        return []
    return [Track(column, time, column.name) for column in patients]


def _time_rank(column: Column) -> tuple[bool, int]:
    """Dates before counts; the day of sampling before the days of the paperwork."""
    if column.says(known.SAMPLING) or column.says(known.PSA):
        rank = 4 if column.says(known.BASELINE) else 0
    elif column.says(known.PAPERWORK):
        rank = 3
    else:
        rank = 1 if " " not in column.words or column.says(known.TEST) else 2
    unit = time_unit(column.words)
    finest = 4 if unit is None else list(known.TIME_UNITS).index(unit)
    return not column.holds_dates, rank if column.holds_dates else finest


def _only_time(
    table: Table, columns: Sequence[Column], named: Sequence[Column], ids: Sequence[str]
) -> Column:
    if joined := _joined_date(named):
        return joined
    unnamed = [c for c in columns if c.role in ("", "test") and c.holds_dates]
    varying = [c for c in named if _varies(c, ids)] or [c for c in unnamed if _varies(c, ids)]
    candidates = varying or [column for column in named if _time_rank(column)[1] <= 1]
    if not candidates:
        raise _missing(table, "the time of each sample", "--time-column")
    best = min(map(_time_rank, candidates))
    return _only(table, [c for c in candidates if _time_rank(c) == best], "time", "--time-column")


def _joined_date(columns: Sequence[Column]) -> Column | None:
    """Year, month and perhaps day in columns of their own."""
    parts = {time_unit(column.words): column for column in columns if not column.holds_dates}
    year, month, day = (parts.get(unit) for unit in ("years", "months", "days"))
    if not (year and month and year.mostly(lambda c: re.fullmatch(r"(19|20)\d\d", as_text(c)))):
        return None
    if any(column.holds_dates for column in columns):
        return None
    used = [year, month, *([day] if day else [])]
    rows = zip(*(column.cells for column in used), strict=True)
    cells = ["-".join(as_text(cell) for cell in row).strip("-") for row in rows]
    return Column(year.index, " + ".join(column.name for column in used), cells)


def _varies(column: Column, ids: Sequence[str]) -> bool:
    """A date that never changes within a patient is a birthday or the like."""
    owners = ids or [""] * len(column.cells)
    pairs = {pair for pair in zip(owners, column.cells, strict=True) if pair[1] != ""}
    return len(pairs) > len({owner for owner, _ in pairs}) or len(set(owners)) == len(owners)


def _only_value(
    table: Table, columns: Sequence[Column], named: Sequence[Column], time: Column
) -> Column:
    candidates = [column for column in named if column is not time]
    for preferred in (
        lambda column: not column.says(known.BASELINE),
        lambda column: column.says(known.FRACTION_TOTAL),
    ):
        candidates = list(filter(preferred, candidates)) or candidates
    if candidates:  # exports give a value as text, with its "<", and again as a plain number
        text = max(candidates, key=lambda c: (len(c.filled), -sum(map(is_number, c.sample))))
        candidates = [c for c in candidates if c is text or not _repeats(c, text)]
    if not candidates and (blank := [column for column in columns if column.role == "psa"]):
        raise table.lacks(
            f"column {quote(blank[0].name)} holds no values. Fill it in, or name another with "
            "--value-column."
        )
    candidates = candidates or _values_by_content(columns)
    if not candidates:
        raise _missing(table, "total PSA", "--value-column")
    return _only(table, candidates, "PSA", "--value-column")


def _repeats(column: Column, text: Column) -> bool:
    def digits(cell: Cell) -> str:
        return as_text(cell).replace(",", ".").strip("0").rstrip(".")

    pairs = zip(column.cells, text.cells, strict=True)
    compared = [digits(a) == digits(b) for a, b in pairs if is_number(a) and is_number(b)]
    no_extra = all(b != "" for a, b in zip(column.cells, text.cells, strict=True) if a != "")
    return bool(compared) and all(compared) and no_extra


def _values_by_content(columns: Sequence[Column]) -> list[Column]:
    numeric = [column for column in columns if not column.role and column.holds_results]
    with_unit = [c for c in numeric if concentration_factor(c.name) is not None]
    fractional = [c for c in numeric if any(not as_text(cell).isdecimal() for cell in c.sample)]
    return with_unit or fractional or numeric


def _only(table: Table, candidates: Sequence[Column], what: str, option: str) -> Column:
    if any(column.cells != candidates[0].cells for column in candidates):
        names = " or ".join(quote(column.name) for column in candidates[:4])
        raise table.sheet.fault(f"the {what} may be in column {names}. Name one with {option}.")
    return candidates[0]


def _missing(table: Table, what: str, option: str) -> InputError:
    names = ", ".join(map(quote, table.names[:12])) + (", ..." if len(table.names) > 12 else "")
    return table.lacks(f"no column seems to hold {what}. Name one with {option}: {names}.")
