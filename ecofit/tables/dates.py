"""Dates in any usual spelling, with the order of day and month decided for a whole column."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from ecofit.errors import check_choice
from ecofit.tables.numbers import is_number
from ecofit.tables.sheet import Cell, Moment, as_text, quote
from ecofit.tables.table import Table

DATE_ORDERS = ("dmy", "mdy", "ymd")
MID_MONTH = 15  # stands for a day that is not given
CENTURY_PIVOT = 69  # two-digit years run from 1969 to 2068, as in POSIX
EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_SERIALS = (29_221, 73_051)  # 1980 to 2100; no count of days in a study gets so high
LONGEST_DATE = 60  # characters

_MONTH_NAMES = (  # English, German, French, Italian, Spanish, Portuguese, Dutch
    "january januar janner janvier gennaio enero janeiro januari",
    "february februar fevrier febbraio febrero fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo maio mei",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august aout agosto augustus",
    "september septembre settembre septiembre setiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre dicembre diciembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_FILLER = re.compile(
    r"st|nd|rd|th|er|o|of|de|del|le|den|the|at|um|[年月日년월일г]|\w+(day|tag|di)|mittwoch|dimanche"
    r"|mon|tues?|wed|thu(rs?)?|fri|sat|sun|mo|di|mi|do|fr|sa|so"
    r"|sabato|domenica|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
)
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[ ,:_]+)(?:a |alle )?(?:\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|\d{1,2}(?= ?[ap]m))"
    r" ?(?:[ap]\.? ?m\.?|uhr|h)? ?(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:[-+]\d\d:?(?:\d\d)?)?"
)
# A time of day after a date, written as 08.15 or 0815.
_LOOSE_CLOCK = re.compile(r"^(\d+[-./]\d+[-./]\d+) ([0-2]?\d)\.?([0-5]\d)(?:\.?([0-5]\d))?$")
_TIME_OF_DAY = re.compile(
    r"(?i)(?<![\d:+-])([0-2]?\d):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?"
)
# The other times of day that a date may carry, each with its spelling for `_TIME_OF_DAY`.
_RESPELLINGS = (
    (_LOOSE_CLOCK, r"\1 \2:\3:\4"),
    (re.compile(r"(?i)^(\d{8})t?(\d\d)(\d\d)(\d\d)?"), r"\1 \2:\3:\4"),  # 20210325T0815
    (re.compile(r":(?!\d)"), ""),  # which those two leave behind if there are no seconds
    (re.compile(r"(?i)(?<=\d)h(?=\d)"), ":"),  # 8h15
    (re.compile(r"(?i)(?<=[ ,_t])(\d\d?)(?= ?[ap]m)"), r"\1:00"),  # 8 PM
    (re.compile(r"(?<=\d{4}):"), " "),  # 25MAR2021:08:15:00, from SAS
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:t?\d{4}(?:\d\d)?z?)?(?:[-+]\d{4})?")

# What a cell may mean: a date for each order that it allows, or under "" if it needs none.
Readings = Mapping[str, date]


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def is_date(cell: Cell) -> bool:
    """Whether the cell is written as a date. A serial number alone is not."""
    return bool(_readings(cell)[0])


def is_serial(cell: Cell) -> bool:
    return _serial(cell) is not None


def lacks_day(cell: Cell) -> bool:
    return _readings(cell)[1]


def is_time_of_day(cell: Cell) -> bool:
    """Whether the cell holds a time such as 08:15, and nothing else."""
    return bool(_TIME_OF_DAY.fullmatch(str(cell)))


def seconds_of_day(cell: Cell) -> float:
    """Since midnight, in UTC if the time has an offset. It is 0 for a date without a time."""
    if isinstance(cell, Moment):
        return cell.seconds
    if not (clock := _TIME_OF_DAY.search(str(cell)) or _TIME_OF_DAY.search(_respelled(str(cell)))):
        return 0.0
    hours, minutes, seconds, half, offset, offset_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    ahead = 60 * int(offset or 0) + int(offset[:1] + (offset_minutes or "0"))
    return 60 * (60 * hour + int(minutes) - ahead) + float(seconds or 0)


@lru_cache(maxsize=1 << 15)
def _respelled(text: str) -> str:
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return text


def read_dates(
    table: Table,
    cells: Sequence[Cell],
    lines: Sequence[int],
    order: str | None,
    others: Sequence[Cell] = (),
) -> list[date]:
    """The date in every cell. `others`, from elsewhere in the file, may settle the order."""
    if order is not None:
        check_choice("date order", order, DATE_ORDERS)
    first_lines = dict(zip(reversed(cells), reversed(lines), strict=True))
    readings = {cell: _serial(cell) or _readings(cell)[0] for cell in dict.fromkeys(cells)}
    for cell, reading in readings.items():
        if not reading:
            raise table.sheet.fault(
                f"{quote(cell)} is not a date. Write it as 2021-03-25.", first_lines[cell]
            )
    open_cells = {cell: reading for cell, reading in readings.items() if "" not in reading}
    order = order or _decide_order(table, open_cells, first_lines, others)
    for cell, reading in open_cells.items():
        if order not in reading:
            raise table.sheet.fault(
                f"{quote(cell)} is not a date in the order {order}, which the column is read in. "
                "Write every date in one order, and name it with --date-order.",
                first_lines[cell],
            )
    return [readings[cell].get("") or readings[cell][order] for cell in cells]


def _decide_order(
    table: Table, cells: Mapping[Cell, Readings], lines: Mapping[Cell, int], others: Sequence[Cell]
) -> str:
    if not cells:
        return DATE_ORDERS[0]
    fits = {order: sum(order in reading for reading in cells.values()) for order in ("dmy", "mdy")}
    orders = [order for order, count in fits.items() if count == max(fits.values())]
    if _year_may_lead(cells, orders[0]):
        orders.append("ymd")
    if len(orders) > 1:
        elsewhere = [r for cell in set(others) if (r := _readings(cell)[0]) and "" not in r]
        orders = [o for o in orders if all(o in reading for reading in elsewhere)] or orders
    for cell, reading in cells.items():
        meanings = {order: reading[order] for order in orders if order in reading}
        if len(set(meanings.values())) > 1:
            choices = " or ".join(f"--date-order {o} for {day}" for o, day in meanings.items())
            raise table.sheet.fault(
                f"in {quote(cell)}, day and month cannot be told apart, and no other date "
                f"settles it. Give {choices}.",
                lines[cell],
            )
    return orders[0]


def _year_may_lead(cells: Mapping[Cell, Readings], usual: str) -> bool:
    """19-03-25 seldom has its year first; but days taken for years scatter over decades."""

    def years(order: str) -> int:
        found = [reading[order].year for reading in cells.values() if order in reading]
        return max(found, default=0) - min(found, default=0)

    possible = all("ymd" in reading for reading in cells.values())
    return possible and years(usual) > 2 * years("ymd") + 4


def _serial(cell: Cell) -> Readings | None:
    match = re.fullmatch(r"(\d{5})([.,]\d*)?", as_text(cell))
    if match and EXCEL_SERIALS[0] <= int(match[1]) <= EXCEL_SERIALS[1]:
        return {"": EXCEL_EPOCH + timedelta(days=int(match[1]))}
    return None


@lru_cache(maxsize=1 << 15)
def _readings(cell: Cell) -> tuple[Readings, bool]:
    """What the cell may mean, and whether it gives only a month."""
    if isinstance(cell, date):
        return {"": date(cell.year, cell.month, cell.day)}, False
    text = as_text(cell)
    if len(text) > LONGEST_DATE:
        return {}, False
    text = _CLOCK.sub(" ", without_accents(text)).strip(" '")
    text = _LOOSE_CLOCK.sub(r"\1", text)
    if compact := _COMPACT.fullmatch(text):
        return _valid({"": compact.groups()}), False
    if re.fullmatch(r"\d{4}(19|20)\d\d", text):
        text = f"{text[:2]}/{text[2:4]}/{text[4:]}"
    if re.search(r"[^\w ,./'-]", text) or is_number(text):
        return {}, False
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if not words:
        return _numeric_readings(numbers), len(numbers) == 2
    if len(words) == 1 and words[0] in _MONTHS:
        return _named_readings(numbers, str(_MONTHS[words[0]])), len(numbers) == 1
    return {}, False


def _numeric_readings(numbers: list[str]) -> Readings:
    match numbers:
        case [year, month, day] if len(year) == 4:
            return _valid({"": (year, month, day)})
        case [a, b, c]:
            return _valid({"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)})
        case [year, month] if len(year) == 4:
            return _valid({"": (year, month, str(MID_MONTH))})
        case [month, year] if len(year) == 4:
            return _valid({"": (year, month, str(MID_MONTH))})
    return {}


def _named_readings(numbers: list[str], month: str) -> Readings:
    match numbers:
        case [year, day] if len(year) == 4:
            return _valid({"": (year, month, day)})
        case [day, year]:
            return _valid({"": (year, month, day)})
        case [year] if len(year) == 4:  # "Mar-19" may be a day without its year
            return _valid({"": (year, month, str(MID_MONTH))})
    return {}


def _valid(candidates: Mapping[str, Sequence[str]]) -> Readings:
    """Those of the (year, month, day) that exist."""
    readings = {}
    for order, (year, month, day) in candidates.items():
        if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
            continue
        century = 0 if len(year) == 4 else 1900 if int(year) >= CENTURY_PIVOT else 2000
        with suppress(ValueError):
            readings[order] = date(century + int(year), int(month), int(day))
    return readings
