"""A table: the named columns of a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecofit.errors import InputError, suggest
from ecofit.tables.sheet import Cell, Sheet


class MissingColumn(InputError):
    """A needed column is absent. In a workbook, the sheet may be about something else."""


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    names: Sequence[str]  # a column without a header is named "column 3"
    columns: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    titles: Sequence[str] = ()  # the text of each row above the header
    notes: tuple[str, ...] = ()

    def find(self, name: str) -> int:
        """The column that an option names, in any letter case, or by its number from 1."""
        name = str(name)  # a DataFrame's columns may be numbered
        for fold in (str, _folded):
            found = [index for index, own in enumerate(self.names) if fold(own) == fold(name)]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " or ".join(str(index + 1) for index in found)
                raise self.sheet.fault(
                    f"several columns are named {name!r}. Give the number of one: {numbers}."
                )
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise self.lacks(f"there is no column {name!r}. {suggest(name, self.names)}")

    def lacks(self, message: str) -> MissingColumn:
        return MissingColumn(str(self.sheet.fault(message)))


def unnamed(index: int) -> str:
    return f"column {index + 1}"


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()
