"""The number formats of an .xlsx workbook that change what a cell says.

The number 7 may be shown as the id 007, and 0.1 as the limit <0.1. Calamine gives only the number.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from ecofit.tables.sheet import Cell, as_text

CHUNK_BYTES = 1 << 22
_PADDED = re.compile(r"((?:[^\W\d]|[ -])*)(0{2,})")  # such as 000 or "P-"000
_LIMIT = re.compile(r"([<>≤≥]) ?(?:general|[0#][0#.,]*)", re.IGNORECASE)


class Format(NamedTuple):
    prefix: str
    digits: int  # that a whole number is padded to; 0 for a limit

    def show(self, cell: Cell) -> Cell:
        if not isinstance(cell, float) or cell < 0 or (self.digits and not cell.is_integer()):
            return cell
        return self.prefix + as_text(cell).zfill(self.digits)


def telling_formats(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, Format]]:
    """The row and column, from 1, of each of the sheet's cells that has such a format."""
    if not (formats := _formats_by_style(archive)):
        return
    for tag, attributes in _elements(archive, _sheet_member(archive, sheet)):
        if tag != "c" or not (found := formats.get(attributes.get("s", "0"))):
            continue
        if place := re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", attributes.get("r", "")):
            yield int(place[2]), column_number(place[1].encode()), found


def column_number(letters: bytes) -> int:
    """
    >>> column_number(b"A"), column_number(b"AB")
    (1, 28)
    """
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while chunk := member.read(CHUNK_BYTES):
            yield chunk


def _formats_by_style(archive: zipfile.ZipFile) -> dict[str, Format]:
    codes: dict[str | None, Format | None] = {}
    styles, section = [], ""
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes.get("numFmtId")] = _parse(attributes.get("formatCode", ""))
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(codes.get(attributes.get("numFmtId")))
    return {str(number): found for number, found in enumerate(styles) if found}


def _parse(code: str) -> Format | None:
    plain = re.sub(r'["\\]', "", code.partition(";")[0])
    if padded := _PADDED.fullmatch(plain):
        return Format(padded[1].lstrip(), len(padded[2]))
    return Format(limit[1], 0) if (limit := _LIMIT.fullmatch(plain)) else None


def _sheet_member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = (own for tag, own in _elements(archive, "xl/workbook.xml") if tag == "sheet")
    named = next((own for own in sheets if own.get("name") == sheet), {})
    link = next((value for key, value in named.items() if key.endswith(":id")), None)
    links = (own for _, own in _elements(archive, "xl/_rels/workbook.xml.rels"))
    target = next((own.get("Target", "") for own in links if own.get("Id") == link), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _elements(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each tag without its prefix, and its attributes. A missing member has none."""
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, own: found.append((tag.rpartition(":")[2], own))
    for chunk in chunks(archive, name) if name in archive.namelist() else ():
        parser.Parse(chunk)
        yield from found
        found.clear()
