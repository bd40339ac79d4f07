from datetime import date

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
