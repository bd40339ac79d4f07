"""Which columns of a table are the coordinates, and which holds the values.

A named pair, such as x and y, or a column of dates says that the table is a survey: only columns
named like coordinates are then coordinates, and the rest are measurements. Any other table has its
values last. Where more than one reading is left, a survey's user is asked. Any other is warned,
since scripts rely on the order of the columns.
"""

import shlex
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ecofit.errors import MOST_NAMES_LISTED, InputError
from ecofit.tables.numbers import is_number
from ecofit.tables.point_cells import (
    SAMPLE_CELLS,
    holds_dates,
    holds_numbers,
    is_constant,
    is_label,
    is_note,
    numbers_at,
)
from ecofit.tables.point_names import PAIRS, Role, qualifiers, role_of
from ecofit.tables.sheet import quote
from ecofit.tables.table import Table

SAME_PLACES = 0.95  # two pairs give the same places if a plane explains this share of each other
_TIMES = (Role.TIME, Role.CALENDAR)
_EXTRAS = (Role.VERTICAL, *_TIMES)

Pair = tuple[int, int]  # the columns that run across and up


def usable_columns(table: Table) -> list[int]:
    """Those of numbers or dates, without ids unless there would be too few."""
    found = [
        index
        for index, cells in enumerate(table.columns)
        if holds_numbers(cells) or holds_dates(table, index) or _holds_degrees(table, index)
    ]
    unlabelled = [index for index in found if not is_label(table, index)]
    return unlabelled if len(unlabelled) > 1 else found


def _holds_degrees(table: Table, index: int) -> bool:
    """Longitudes that are written as W3.5 or (3.5) must be refused, and not passed over."""
    name, cells = table.names[index], table.columns[index][:SAMPLE_CELLS]
    named = role_of(name) in (Role.LONGITUDE, Role.LATITUDE) and not qualifiers(name)
    return named and any(map(str.isdecimal, "".join(map(str, cells))))


def named_pairs(table: Table, columns: Sequence[int]) -> list[Pair]:
    """If some share their other words, as "start lon" and "start lat" do, only those."""
    roles = {index: role_of(table.names[index]) for index in columns}
    pairs = [
        (a, b)
        for across, up in PAIRS
        for a in columns
        if roles[a] is across
        for b in columns
        if roles[b] is up
    ]
    alike = [(a, b) for a, b in pairs if qualifiers(table.names[a]) == qualifiers(table.names[b])]
    return alike or pairs


def coordinate_options(table: Table, columns: Sequence[int]) -> str:
    return " ".join(f"--coordinate {shlex.quote(table.names[index])}" for index in columns)


class Columns:
    """The choice for one table. `value`, `axes` and `sd` are those that the user named."""

    def __init__(self, table: Table, value: int | None, axes: Sequence[int], sd: int | None):
        self._table, self._value, self._axes = table, value, [a for a in axes if a != value]
        self._free = [i for i in usable_columns(table) if i not in (value, sd, *axes)]
        self._dates = [index for index in self._free if holds_dates(table, index)]
        self._roles = {index: role_of(table.names[index]) for index in self._free}
        self._roles |= dict.fromkeys(self._dates, Role.CALENDAR)
        self._pairs = named_pairs(table, self._free)
        self._paired = {index for pair in self._pairs for index in pair}
        for index in set(self._free) - self._paired - set(self._dates):
            if qualifiers(table.names[index]):  # "long-tailed tit" has no latitude beside it
                self._roles[index] = None
        self.notes: list[str] = []

    def choose(self) -> tuple[list[int], int]:
        """The coordinates and the values."""
        named = self._having(Role.VALUE)
        if self._value is None and len(named) == 1:
            self._value = named[0]
            self._free.remove(self._value)
        if self._axes:
            return self._axes, self._last_value() if self._value is None else self._value
        if len(self._free) + (self._value is not None) < 2:
            raise self._too_few()
        if self._dates == self._free[-1:] and self._value is None and len(self._free) == 2:
            return self._dates, self._free[0]
        if self._pairs and (self._value is not None or len(self._free) > 2):
            return self._survey(self._one_pair(self._pairs))
        return self._survey(()) if self._dates else self._plain(bool(named))

    def _having(self, *roles: Role | None) -> list[int]:
        return [index for index in self._free if self._roles[index] in roles]

    def _survey(self, pair: Sequence[int]) -> tuple[list[int], int]:
        value = self._only_value([index for index in self._free if index not in self._paired])
        alike = self._having(*_EXTRAS) if pair else self._having(*_EXTRAS, *sum(PAIRS, ()))
        extras = [i for i in alike if i != value and not is_constant(self._table.columns[i])]
        if set(self._dates) & set(extras):  # a year or a month beside a date only repeats it
            extras = [i for i in extras if i in self._dates or self._roles[i] is not Role.CALENDAR]
            if sum(self._roles[index] in _TIMES for index in extras) > 1:
                raise self._ask_for_axes([*pair, *extras], pair or extras[:1])
        if pair and extras:
            self.notes.append(f"For a flat map, give {coordinate_options(self._table, pair)}.")
        return sorted([*pair, *extras]) or self._dates[:1], value

    def _only_value(self, columns: Sequence[int]) -> int:
        if self._value is not None:
            return self._value
        found = self._likeliest_values(columns)
        if len(found) > 1:
            raise self._ask_for_value(found)
        return found[0]

    def _likeliest_values(self, columns: Sequence[int]) -> list[int]:
        """The measurements among the columns, or else those that could be measurements."""
        columns = [index for index in columns if index not in self._dates]
        varying = [index for index in columns if not is_note(self._table.columns[index])]
        for roles in ((None, Role.VALUE), (Role.VERTICAL,), tuple(Role)):
            if found := [index for index in varying or columns if self._roles[index] in roles]:
                return found
        raise self._too_few()

    def _last_value(self) -> int:
        """The values, when the user has named the coordinates alone."""
        found = self._likeliest_values(self._free)
        if self._roles[self._free[-1]] in (Role.VERTICAL, Role.TIME):
            found = sorted({*found, self._free[-1]})
        if len(found) > 1:
            self._warn_of_reading(self._axes, found[-1], "--value-column")
        return found[-1]

    def _plain(self, value_is_named: bool) -> tuple[list[int], int]:
        """Every column is a coordinate but one, which as a rule is the last."""
        columns = [index for index in self._free if self._roles[index] is not Role.ERROR]
        if len(columns) + (self._value is not None) < 2 or self._ends_in_error():
            columns = self._free
        unknown = [index for index in columns if self._roles[index] is None]
        value = columns[-1] if self._value is None else self._value
        if self._value is None and unknown:
            if self._roles[value] is Role.CALENDAR:
                value = self._only_value(unknown)
            elif self._roles[value] is Role.X and len(unknown) == 1:
                value = unknown[0]
        axes = [index for index in columns if index != value]
        guessed = [index for index in axes if index in unknown]
        if self._value is None and guessed and self._roles[value] not in (None, Role.Y):
            self._warn_of_reading(axes, value, "--value-column")
        elif guessed and guessed != axes and not value_is_named:
            self._warn_of_reading(axes, value, "--value-column and --coordinate")
        return axes, value

    def _ends_in_error(self) -> bool:
        """A last column named just so may be the result of a computation, and no standard error."""
        return self._value is None and self._table.names[self._free[-1]].lower() == "error"

    def _one_pair(self, pairs: Sequence[Pair]) -> Pair:
        if len(pairs) > 1:
            columns = sorted({index for pair in pairs for index in pair})
            distinct = len(columns) == 2 * len(pairs)
            if not (distinct and all(self._same_places(pairs[0], pair) for pair in pairs[1:])):
                raise self._ask_for_axes(columns, pairs[0])
        return pairs[0]

    def _same_places(self, first: Pair, second: Pair) -> bool:
        table, columns = self._table, (*first, *second)
        spread = range(0, len(table.lines), len(table.lines) // SAMPLE_CELLS + 1)
        rows = [row for row in spread if all(is_number(table.columns[i][row]) for i in columns)]
        if len(rows) <= len(columns):
            return False
        with suppress(InputError):
            found = np.column_stack([numbers_at(table, index, rows, None) for index in columns])
            ours, theirs = np.hsplit(found - found.mean(axis=0), 2)
            misses = theirs - ours @ np.linalg.lstsq(ours, theirs)[0]
            return bool((misses.var(axis=0) <= (1 - SAME_PLACES) * theirs.var(axis=0)).all())
        return False

    def _listed(self, columns: Sequence[int]) -> str:
        names = ", ".join(quote(self._table.names[index]) for index in columns[:MOST_NAMES_LISTED])
        return names + ", ..." * (len(columns) > MOST_NAMES_LISTED)

    def _ask_for_value(self, columns: Sequence[int]) -> InputError:
        return self._table.sheet.fault(
            f"the values could be any of {self._listed(columns)}. Name one with --value-column."
        )

    def _ask_for_axes(self, columns: Sequence[int], likely: Sequence[int]) -> InputError:
        return self._table.sheet.fault(
            f"the coordinates could be any of {self._listed(columns)}. Name each one that you "
            f"want, as in {coordinate_options(self._table, likely)}."
        )

    def _warn_of_reading(self, axes: Sequence[int], value: int, options: str) -> None:
        warnings.warn(
            f"{self._table.sheet.origin}: this was read as {self._listed([value])} over "
            f"{self._listed(axes)}. If that is not meant, choose with {options}.",
            stacklevel=2,
        )

    def _too_few(self) -> InputError:
        return self._table.sheet.fault(
            "there must be at least two columns of numbers, for coordinates and for values, among "
            f"{self._listed(range(len(self._table.names)))}. A coordinate may also be a date."
        )
