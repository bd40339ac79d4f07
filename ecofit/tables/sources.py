"""Where sheets come from: a file, known by its content and not its name, or a DataFrame."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ecofit.errors import InputError, suggest
from ecofit.tables import limits
from ecofit.tables.header import find_table, without_comment_marks
from ecofit.tables.numbers import is_number
from ecofit.tables.sheet import Cell, Sheet, as_cell, as_text, quote
from ecofit.tables.table import Table
from ecofit.tables.text import read_text
from ecofit.tables.workbook import WORKBOOK_MARKS, read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
SAMPLE_ROWS = 200  # enough to tell whether a sheet holds numbers
_TABLE_NAME = re.compile(r"(?i)(?!read_?me|licen[cs]e).*\.(csv|tsv|txt|tab|dat|xls[xm]?|ods)")


def read_sheets(source: Source, sheet: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. A text file or a DataFrame is one sheet."""
    if isinstance(source, pd.DataFrame):
        origin, sheets = "DataFrame", [_frame_sheet(source)]
    elif isinstance(source, str | os.PathLike):
        origin, content = os.fspath(source), _read_bytes(Path(source))
        if content.startswith(WORKBOOK_MARKS):
            sheets = read_workbook(content, origin, sheet)
        elif sheet is not None:
            raise InputError(f"{origin}: a text file has no sheets. Leave out --sheet.")
        else:
            sheets = [read_text(content, origin)]
    else:
        raise InputError(f"Give the path of a file, or a DataFrame, not a {type(source).__name__}.")
    if filled := [each for each in sheets if each.rows]:
        return filled
    raise InputError(f"{origin}: this is empty. Give a table with a header and rows of values.")


def only_table(source: Source, sheet: str | None) -> Table:
    """The table of a source that must have just one with numbers in it."""
    sheets = read_sheets(source, sheet)
    filled = [
        s for s in sheets if sum(any(map(is_number, row)) for row in s.rows[:SAMPLE_ROWS]) > 1
    ]
    if len(filled) > 1:
        names = ", ".join(quote(each.name) for each in filled)
        raise InputError(f"{source}: the sheets {names} all hold numbers. Choose one with --sheet.")
    return without_comment_marks(find_table((filled or sheets)[0]))


def tables_in(folder: Path) -> tuple[list[Path], list[str]]:
    """The files of a folder that are named like tables, and the names of its other entries.

    Hidden files, and the lock files of office programs, are in neither list.
    """
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot read this folder ({error.strerror}).") from error
    tables = [path for path in entries if _TABLE_NAME.fullmatch(path.name) and path.is_file()]
    if not tables:
        raise InputError(f"{folder}: this folder has no file such as .csv, .txt or .xlsx in it.")
    return tables, sorted({path.name for path in entries} - {path.name for path in tables})


def _read_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(str(path), path.stat().st_size, limits.MOST_FILE_BYTES, "the file")
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file in it.")
        with path.open("rb") as file:  # a pipe has no size, so count again
            chunks = []
            while chunk := file.read(limits.MEGABYTE):
                chunks.append(chunk)
                size = (len(chunks) - 1) * limits.MEGABYTE + len(chunk)
                limits.check_bytes(str(path), size, limits.MOST_FILE_BYTES, "the file")
        return b"".join(chunks)
    except FileNotFoundError as error:
        hint = suggest(path.name, (neighbour.name for neighbour in path.parent.glob("*.*")))
        advice = hint if hint.endswith("?") else "Check its name and its folder."
        raise InputError(f"{path}: there is no such file. {advice}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read this file ({error.strerror}).") from error


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    """Rows are numbered by position, from 0. An index that holds data becomes a column."""
    limits.check_extent("DataFrame", *frame.shape)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index.dtype):
        frame = frame.reset_index(allow_duplicates=True)
    header = [
        " ".join(as_text(as_cell(part)) for part in (name if isinstance(name, tuple) else [name]))
        for name in frame.columns
    ]
    columns = [_frame_column(frame.iloc[:, index]) for index in range(frame.shape[1])]
    rows = {n: row for n, row in enumerate(zip(*columns, strict=True)) if set(row) != {""}}
    return Sheet("DataFrame", list(rows.values()), list(rows), header=header)


def _frame_column(column: pd.Series) -> list[Cell]:
    if str(column.dtype).lower() == "float32":  # widened in binary, 0.2 would exceed 0.2
        column = pd.to_numeric(column.astype(str), errors="coerce")
    return [as_cell(value) for value in column.astype(object).where(column.notna(), None)]
