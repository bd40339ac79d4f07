"""Text files, saved in every way, give the same table."""

import codecs
import unicodedata

import pytest

from ecofit import InputError
from ecofit.tables.header import find_table
from ecofit.tables.sources import read_sheets

TEXT = "name,x,value\nMüller,1,2.5\nRené,2,3.5\n"
COLUMNS = [("Müller", "René"), ("1", "2"), ("2.5", "3.5")]
ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 latin-1 mac_roman cp850"
SAVED = {
    **{name: TEXT.encode(name) for name in ENCODINGS.split()},
    **{repr(end): TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{
        repr(gap): TEXT.replace(",", gap).encode()
        for gap in (";", "\t", "|", " ", "   ", " , ", ",\t", "\xa0;")
    },
    "marked big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "two encodings": TEXT.encode().replace("é".encode(), b"\xe9"),
    "separate accents": unicodedata.normalize("NFD", TEXT).encode(),
    "padded with zeros": TEXT.replace("René", "René\0\0").encode(),
    "end of file mark": TEXT.encode() + b"\x1a",
    "quoted": ('"' + TEXT.strip().replace(",", '" , "').replace("\n", '"\n"') + '"').encode(),
    "title": f"Survey, second part\n\n{TEXT},,\n".encode(),
    "comments": f"# made up\n# on: 2024-01-05\n{TEXT}".encode(),
}


@pytest.fixture
def table(tmp_path):
    def read(content):
        path = tmp_path / "my table.xls"  # the name says nothing of the content
        path.write_bytes(content)
        return find_table(read_sheets(path)[0])

    return read


@pytest.mark.parametrize("way", SAVED)
def test_ways_to_save(table, way):
    found = table(SAVED[way])
    assert (found.names, found.columns) == (["name", "x", "value"], COLUMNS)


def test_a_guessed_encoding_is_noted(table):
    assert "Windows-1252" in table(TEXT.encode("cp1252")).notes[0]
    assert table(TEXT.encode()).notes == ()


def test_the_longest_preamble(table):
    assert table(b"title\n" * 198 + b"x,y\n1,2\n").names == ["x", "y"]


def test_lines_are_those_of_the_file(table):
    assert table(b'title\n\nx,y,note\n1,2,"two\nlines"\n\n3,4,\n').lines == [4, 7]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n,,\n", "empty"),
        (b"x,y\n", "no row of values"),
        (b'x,y\n1,2\n"3,4\n5,6\n', "line 3.*quotation mark"),
        (b"x,y\n1,2.5\n3,4,5\n", "line 3.*3 cells"),
        pytest.param(b"title\n" * 199 + b"x,y\n1,2\n", "first 200 rows", id="long preamble"),
        (b"%PDF-1.7", "PDF"),
        (b"<html><table>", "web page"),
        (b'[{"x": 1}]', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "password"),
    ],
)
def test_what_is_no_table(table, content, cause):
    with pytest.raises(InputError, match=f"my table.xls.*{cause}"):
        table(content)


def test_missing_files_and_folders(tmp_path):
    (tmp_path / "clinic.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'clinic\.csv'"):
        read_sheets(tmp_path / "clinc.csv")
    with pytest.raises(InputError, match="folder"):
        read_sheets(tmp_path)
