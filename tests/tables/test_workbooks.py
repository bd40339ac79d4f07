from datetime import date

import openpyxl
import pandas as pd
import pytest

from ecofit import InputError
from ecofit.tables.sources import read_sheets

FRAME = pd.DataFrame({"id": ["007", "012"], "date": [date(2020, 1, 2)] * 2, "x": [1.25, 2]})


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_cells_keep_their_types_and_rows(tmp_path, suffix):
    path = tmp_path / f"book{suffix}"
    FRAME.to_excel(path, sheet_name="Data", index=False, startrow=2, startcol=1)
    (sheet,) = read_sheets(path, "data")
    assert sheet.rows[1] == ["007", date(2020, 1, 2), 1.25]
    assert sheet.lines == [3, 4, 5]
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_sheets(path, "Daten")


def test_a_format_that_changes_what_a_cell_says_is_applied(tmp_path):
    cases = [
        (7, "000", "007"),
        (1234, "000", "1234"),
        (7, '"P-"0000', "P-0007"),
        (0.1, '"<"0.00', "<0.1"),
        (0.1, "\\<General", "<0.1"),
        (7.25, "000", 7.25),
        (7.25, "0.0", 7.25),
        (7, "[<10]0.0;0", 7),
        ("A", "000", "A"),
    ]
    book = openpyxl.Workbook()
    book.active["C2"], sheet = 7, book.create_sheet("Data")
    for column, (value, code, _) in enumerate(cases, start=3):
        sheet.cell(2, column, value).number_format = code
    sheet["A1"].number_format = sheet["A2"].number_format = "000"  # but empty
    book.save(tmp_path / "book.xlsx")
    plain, formatted = read_sheets(tmp_path / "book.xlsx")
    assert plain.rows == [[7]] and formatted.rows == [[shown for *_, shown in cases]]
