"""Each limit, at its stated size: a refusal that takes little memory and time."""

import subprocess
import sys
import zipfile

import openpyxl
import pytest

from ecofit.tables import limits

MEMORY_CAP = 1_500_000_000  # of address space, most of which the imports reserve
CAPPED_READ = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY_CAP}, {MEMORY_CAP}))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from ecofit import InputError
from ecofit.tables.sources import read_sheets
for path in sys.argv[1:]:
    try:
        read_sheets(path)
        print("read")
    except InputError as error:
        print(error)
"""
REPEATED = """<office:document-content><table:table table:name="a">
<table:table-row table:number-rows-repeated="1000000">
<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>
</table:table-row></table:table></office:document-content>"""


def large_file(path):
    with path.open("wb") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)


def large_unpacked(path):
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive:
        archive.writestr("xl/sharedStrings.xml", b"")
        archive.filelist[0].file_size = limits.MOST_UNPACKED_BYTES + 1  # as its index declares


def stray_cell(path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1048576"] = 1
    workbook.save(path)


def repeated_cells(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", REPEATED)


TOO_LARGE = {
    "the file is over the limit of 200 MB": large_file,
    "the unpacked workbook is over the limit of 500 MB": large_unpacked,
    "2,000,001 rows": lambda path: path.write_bytes(b"1,2\n" * (limits.MOST_ROWS + 1)),
    "16,385 columns": lambda path: path.write_bytes(b"1," * limits.MOST_COLUMNS + b"1"),
    "20,001,000 cells": lambda path: path.write_bytes((b"1," * 999 + b"1\n") * 20_001),
    "30,010,000 cells": lambda path: path.write_bytes(b"1," * 9999 + b"1\n" + b"1,2\n" * 3000),
    "17,179,869,184 cells": stray_cell,
    "1,000,000,000 cells": repeated_cells,
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_each_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    paths = [tmp_path / f"{number}.xlsx" for number in range(len(TOO_LARGE))]
    for path, write in zip(paths, TOO_LARGE.values(), strict=True):
        write(path)
    command = [sys.executable, "-c", CAPPED_READ, *paths]
    messages = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for cause, message in zip(TOO_LARGE, messages.splitlines(), strict=True):
        assert cause in message
