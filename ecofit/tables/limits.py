"""How large a table may be. Each limit is checked before the memory for it is taken."""

from ecofit.errors import InputError

MEGABYTE = 1_000_000
MOST_FILE_BYTES = 200 * MEGABYTE  # two million points at full precision fit
MOST_UNPACKED_BYTES = 500 * MEGABYTE  # a full Excel sheet of ten columns fits
MOST_ROWS = 2_000_000  # about twice what Excel holds
MOST_COLUMNS = 16_384  # what Excel holds
MOST_CELLS = 20_000_000  # rows times columns; about 1.5 GB once read


def check_bytes(origin: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(
            f"{origin}: {what} is over the limit of {most // MEGABYTE} MB. "
            "Keep only the rows and columns that are needed, or split the file."
        )


def check_extent(origin: str, rows: int, columns: int) -> None:
    _check_count(origin, rows, MOST_ROWS, "rows")
    _check_count(origin, columns, MOST_COLUMNS, "columns")
    check_cells(origin, rows * columns)


def check_cells(origin: str, cells: int) -> None:
    _check_count(origin, cells, MOST_CELLS, "cells")


def _check_count(origin: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{origin}: the table spans {count:,} {what}, over the limit of {most:,}. "
            "Delete what is not needed (a stray cell far from the rest counts), or split it."
        )
