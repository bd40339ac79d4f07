"""A driver's own file: the right two columns, or a message that names the cause."""

import pytest

from ecofit import InputError
from ecofit.tables.series import read_series


@pytest.fixture
def read(tmp_path):
    def series(text):
        (path := tmp_path / "driver.csv").write_text(text, encoding="utf-8")
        return read_series(path, "rain", most_rows=100)

    return series


@pytest.mark.parametrize("header", ["Jahr,T", "Tag,day_length", "year,t_max", "T,heat"])
def test_a_quantity_that_is_named_a_little_like_a_time_is_none(read, header):
    assert read(f"{header}\n1,8.1\n30,9.4\n60,11") == ([1, 30, 60], [8.1, 9.4, 11])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,rain\n1,30\n2,-999\n3,40", "line 3: -999 .* code for a gap"),
        ("year,rain,note\n1,830\n2,1,352\n3,940", "line 3: 1,352 may be one number"),
        ("year,rain\n1,\n2,20\n3,40", "line 2: there is a gap: the value of 'rain'"),
        ("year,rain\n,30\n2,20\n3,40", "line 2: there is a gap: the value of 'year'"),
    ],
)
def test_what_is_no_value_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_second_quantity_is_no_split_number(read):
    assert read("year,rain,sun,note\n1,830,120,wet\n2,640,150") == ([1, 2], [830, 640])
