"""A sheet: rows of cells as they stand in a file, before any has been given a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from math import isnan
from numbers import Real
from string import whitespace
from unicodedata import normalize

from ecofit.errors import InputError

# Workbooks and DataFrames know their numbers and dates; all else is text, and "" is empty.
Cell = str | float | date

LONGEST_QUOTE = 60  # characters of a cell that a message repeats
_INVISIBLE = dict.fromkeys([0x00AD, 0x200B, 0x200E, 0x200F, 0x202A, 0x202C, 0x2060, 0xFEFF])
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SPACES = dict.fromkeys([0x00A0, 0x2007, 0x2009, 0x202F, 0x3000], 0x20)
_STRAY = whitespace + "\x1a"  # DOS ends a file with this
_PLAIN = {**_INVISIBLE, **_FULL_WIDTH, **_SPACES, 0x2212: ord("-")}


class Moment(date):
    """A date that also knows its time of day, for the readers that want it."""

    seconds = 0.0  # since midnight, in UTC if the time had a zone


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each with its line in the file."""

    origin: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    name: str = ""  # in a workbook
    separator: str = ""  # in a text file
    header: Sequence[str] | None = None  # known beforehand only for a DataFrame
    notes: tuple[str, ...] = ()

    def place(self, lines: Iterable[int]) -> str:
        """Such as "line 3", or "rows 2-5, 9" where the source has no lines."""
        numbers = sorted(set(lines))
        runs = (
            [number for _, number in run]
            for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
        )
        listed = (f"{r[0]}-{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs)
        word = "line" if self.separator else "row"
        return f"{word}{'s' if len(numbers) > 1 else ''} {', '.join(listed)}"

    def fault(self, message: str, line: int | None = None) -> InputError:
        place = "" if line is None else f", {self.place([line])}"
        return InputError(f"{self.origin}{place}: {message}")


def clean_text(text: str) -> str:
    """Text without stray spaces, invisible marks, or Excel's ="007" guard for leading zeros."""
    text = (text if text.isascii() else normalize("NFC", text.translate(_PLAIN))).strip(_STRAY)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def as_cell(value: object) -> Cell:
    """What a workbook or a DataFrame holds, as a cell."""
    if isinstance(value, str):
        return clean_text(value)
    if isinstance(value, float | Real) and not isinstance(value, bool):
        if isinstance(value, int) and abs(value) >= 2**53:
            return str(value)  # a long id would lose digits
        return "" if isnan(value) else float(value)
    if isinstance(value, date):
        return _moment(value) if isinstance(value, datetime) else value
    if isinstance(value, timedelta):
        return f"{value / timedelta(days=1):.18f} days"  # so that seconds keep their digits
    return "" if value is None else str(value)


def _moment(value: datetime) -> Moment:
    moment = Moment(value.year, value.month, value.day)
    clock = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    moment.seconds = (clock - (value.utcoffset() or timedelta())).total_seconds()
    return moment


def as_text(cell: Cell) -> str:
    """A cell as a person would type it: 7, not 7.0."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def quote(cell: Cell) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}...")
