"""Which columns of a table give the time, and in which unit."""

import re
from collections.abc import Collection

from ecofit.errors import InputError
from ecofit.tables.counts.names import folded, in_quotes
from ecofit.tables.dates import is_date, is_serial, read_dates
from ecofit.tables.numbers import rough_number
from ecofit.tables.point_cells import clock_column, holds_dates
from ecofit.tables.table import Table

DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1_440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_UNIT_WORDS = {
    "second": "s sec secs second seconds",
    "minute": "min mins minute minutes minuten",
    "hour": "h hr hrs hour hours stunde stunden heure heures hora horas ore",
    "day": "d day days doy dpi tag tage jour jours dia dias giorno giorni",
    "week": "wk wks epiweek week weeks woche wochen semaine semaines semana semanas settimana",
    "month": "mo month months monat monate mois mes meses mese mesi",
    "year": "y a yr yrs year years jahr jahre annee annees ano anos anno anni",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_CLOCK_WORDS = {"t", "time", "times", "zeit", "temps", "tiempo", "tempo"}
_STEP_WORDS = {
    "timepoint",
    "step",
    "generation",
    "gen",
    "date",
    "datum",
    "fecha",
    "season",
    "quarter",
}
_FILLER = {"of", "in", "the", "no", "nr", "number", "point", "elapsed", "study", "calendar"}
_FILLER |= {"sample", "sampling", "survey", "census", "count", "observation", "obs", "decimal"}
# For strftime: the day of the month, the day of the year, the month and the ISO week, each with
# the period in which it starts from 1 again.
_CALENDAR_PARTS = (("%d", "%Y-%m"), ("%j", "%Y"), ("%m", "%Y"), ("%V", "%G"))
_SINCE = re.compile(r" (since|after|from|post|seit|nach|depuis|desde)\b.*")


def unit_named(text: str) -> str:
    """The unit of time that this word stands for, or ""."""
    return _UNITS.get(folded(text), "")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    text = _SINCE.sub("", " ".join(re.findall(r"[^\W_]+", folded(spaced))))
    return [word for word in text.split() if word not in _FILLER]


def unit_in(name: str) -> str:
    """The unit in a heading. A single letter counts only beside other words.

    >>> unit_in("Time (h)"), unit_in("days since release"), unit_in("y")
    ('hour', 'day', '')
    """
    words = _words(name)
    units = {_UNITS.get(word) for word in words if len(word) > 1 or len(words) > 1} - {None}
    return str(units.pop()) if len(units) == 1 else ""


def names_a_time(name: str) -> bool:
    words = _words(name)
    bare = _words(re.sub(r"[(\[].*", "", name))
    known = all(word in _CLOCK_WORDS | _STEP_WORDS or word in _UNITS for word in bare)
    plain = [word for word in bare if word == "t" or len(word) > 1]
    return known and bool(plain) and words not in (["min"], ["sec"]) and name != "T"


def time_columns(
    table: Table, taken: Collection[int], group: int | None, order: str | None
) -> tuple[int, ...]:
    """One column, or those of the year and its week, or month and day. There may be none.

    The user may have given the column of groups, and the `order` of day and month in the dates.
    """
    free = [index for index in range(len(table.names)) if index not in taken]
    dated = [index for index in free if holds_dates(table, index)]
    named = [k for k in free if k not in dated and names_a_time(table.names[k])]
    if dated:  # a time of day belongs to the date
        named = [k for k in named if k != clock_column(table)]
    clocks = [k for k in named if _CLOCK_WORDS.intersection(_words(table.names[k]))]
    by_unit = {unit_in(table.names[k]): k for k in named}
    if not clocks and len(by_unit) == len(named):
        for parts in ("year", "month", "day"), ("year", "month"), ("year", "week"):
            if by_unit.keys() == set(parts):
                return (dated[0],) if len(dated) == 1 else tuple(by_unit[part] for part in parts)
    if len(dated) == 1 and not any(
        _follows(table, k, dated[0]) and not _restarts(table, k, dated[0], group, order)
        for k in clocks or named
    ):
        return (dated[0],)
    if len(candidates := clocks or named or dated) > 1:
        raise table.sheet.fault(
            f"the columns {in_quotes(table.names[k] for k in candidates)} could each be the time. "
            "Name one with --time-column. If the time takes two of them, add a column that joins "
            "them."
        )
    return tuple(candidates)


def _follows(table: Table, column: int, dates: int) -> bool:
    """Whether a column can stand in for the dates. The year of monthly counts cannot."""
    pairs = set(zip(table.columns[column], table.columns[dates], strict=True))
    return len(pairs) == len({time for time, _ in pairs}) or "since" in table.names[column].lower()


def _restarts(table: Table, column: int, dates: int, group: int | None, order: str | None) -> bool:
    """Whether a column is each date's place in its year or month, and a group spans several."""
    cells = table.columns[dates]
    rows = [row for row, cell in enumerate(cells) if is_date(cell) or is_serial(cell)]
    try:
        days = read_dates(table, [cells[r] for r in rows], [table.lines[r] for r in rows], order)
    except InputError:  # dates that cannot be read cannot give the time either
        return False
    counts = [rough_number(table.columns[column][row]) for row in rows]
    groups = ["" if group is None else table.columns[group][row] for row in rows]
    for part, cycle in _CALENDAR_PARTS:
        if all(int(day.strftime(part)) == count for day, count in zip(days, counts, strict=True)):
            spanned = {(own, day.strftime(cycle)) for own, day in zip(groups, days, strict=True)}
            return len(spanned) > len(set(groups))
    return False
