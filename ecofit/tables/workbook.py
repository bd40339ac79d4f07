"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ecofit.errors import InputError, suggest
from ecofit.tables import limits
from ecofit.tables.number_formats import chunks, column_number, telling_formats
from ecofit.tables.sheet import Cell, Sheet, as_cell

ZIP_MARK = b"PK\x03\x04"
WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")  # the second is .xls, or an encrypted .xlsx
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError)


def read_workbook(content: bytes, origin: str, sheet: str | None) -> list[Sheet]:
    """The named sheet, or else every visible one."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(ZIP_MARK) else None
        if archive:
            _check_archive(archive, origin)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            names = _sheet_names(workbook, origin, sheet)
            return [_read_sheet(workbook, archive, name, origin) for name in names]
    except BaseException as error:
        # The Rust reader's panics are no Exception, and their class cannot be imported.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        raise InputError(
            f"{origin}: this is no workbook, or it is damaged or has a password ({error}). "
            "Open it in a spreadsheet and save a copy as .xlsx or CSV, without a password."
        ) from error


def _sheet_names(workbook: CalamineWorkbook, origin: str, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return [name]
    raise InputError(f"{origin}: there is no sheet {wanted!r}. {suggest(wanted, names)}")


def _read_sheet(
    workbook: CalamineWorkbook, archive: zipfile.ZipFile | None, name: str, origin: str
) -> Sheet:
    origin = f"{origin}, sheet {name!r}"
    sheet = workbook.get_sheet_by_name(name)
    limits.check_extent(origin, sheet.height, sheet.width)
    top, left = (offset + 1 for offset in sheet.start or (0, 0))
    rows: dict[int, list[Cell]] = {}
    for line, row in enumerate(sheet.to_python(), start=top):
        cells = [as_cell(value) for value in row]
        if cells.count("") < len(cells):
            rows[line] = cells
    for line, column, shown in telling_formats(archive, name) if archive else ():
        if 0 <= column - left < len(rows.get(line, ())):
            rows[line][column - left] = shown.show(rows[line][column - left])
    return Sheet(origin, list(rows.values()), list(rows), name=name)


def _check_archive(archive: zipfile.ZipFile, origin: str) -> None:
    """The reader allocates a sheet's whole rectangle, so measure each one before it does."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(origin, unpacked, limits.MOST_UNPACKED_BYTES, "the unpacked workbook")
    cells = 0
    for name in archive.namelist():
        if name == "content.xml":
            extents = _open_document_extents(archive, name)
        elif re.search(r"sheets/[^/]*\.xml$", name, re.IGNORECASE):
            extents = [_excel_extent(archive, name)]
        else:
            continue
        for rows, columns in extents:
            limits.check_extent(origin, rows, columns)
            cells += rows * columns
    limits.check_cells(origin, cells)


def _excel_extent(archive: zipfile.ZipFile, name: str) -> tuple[int, int]:
    """From the cells themselves: the size that a sheet declares is often wrong."""
    rows, letters, tail = 0, {b""}, b""
    for chunk in chunks(archive, name):
        if found := _FILLED_CELL.findall(tail + chunk):
            letters.update(column for column, _ in found)
            rows = max(rows, *(int(row[:12]) for _, row in found))
        tail = chunk[-200:]  # a tag may straddle two chunks
    last = max(letters, key=lambda column: (len(column), column))[:6]
    return rows, column_number(last)


def _open_document_extents(archive: zipfile.ZipFile, name: str) -> list[tuple[int, int]]:
    """One tag may stand for a million repeated rows or columns; only filled ones count."""
    extents: list[tuple[int, int]] = []
    row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            extents.append((0, 0))
            row = 0
        elif tag == "table:table-row":
            row, column = row + _repeats(attributes, "rows"), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += _repeats(attributes, "columns")
            if "office:value-type" in attributes and extents:
                extents[-1] = row, max(column, extents[-1][1])

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    for chunk in chunks(archive, name):
        parser.Parse(chunk)
    return extents


def _repeats(attributes: dict[str, str], what: str) -> int:
    count = attributes.get(f"table:number-{what}-repeated", "1")
    return int(count[:12]) if count.isdecimal() else 1
