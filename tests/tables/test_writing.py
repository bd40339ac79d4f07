import csv
import re

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ecofit.tables.writing import file_stems, write_table


def test_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1", "@A", " =2", "a=b", "Müller"]
    write_table(pd.DataFrame({"=id": texts, "x": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        ids, numbers = zip(*csv.reader(file), strict=True)
    assert ids == ("'=id", "'=1+1", "'+1", "'-1", "'@A", "' =2", "a=b", "Müller")
    assert set(numbers[1:]) == {"-1.5"}


@given(
    st.lists(
        st.text("aA._/\\:* \né患", max_size=5)
        | st.just("患" * 300)
        | st.sampled_from(["a", "A", "a_2", "con", "..", "a.", "COM1"])
    )
)
def test_stems_are_valid_on_windows_and_distinct(names):
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    for stem in stems:
        assert stem and len(stem.encode()) < 100
        assert not re.search(r'[<>:"/\\|?*.\s\x00-\x1f]', stem)
        assert stem.lower() not in ("con", "com1")
